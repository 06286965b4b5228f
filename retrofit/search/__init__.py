"""Sweeps: which scenarios to run, the workers that run them, and the rows that they give."""
