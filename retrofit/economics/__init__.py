"""Tariffs, bills and cash flow. Knows nothing of pumps."""
