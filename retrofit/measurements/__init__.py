"""Measurements from the field: flow logs, pressure loggers, and tests of pumps and motors."""
