"""The search for the pumps, motors and drives that pay best."""
