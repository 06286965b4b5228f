"""Sweeps over many scenarios, and searches for the best one."""
