"""Comparing a scenario with the baseline, and choosing the one to recommend."""
