"""The text of an .inp file: reading it, checking it and repairing it."""
