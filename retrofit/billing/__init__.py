"""Tariffs, and the bills that follow from the power that a meter records."""
