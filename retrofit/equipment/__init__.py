"""Pumps, motors and drives, as array functions in SI units with power in kW."""
