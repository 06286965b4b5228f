"""A report and its map as plain data, for a program that shows them in its own way."""
