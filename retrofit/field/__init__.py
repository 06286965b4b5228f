"""Measurements from the field."""
