"""The format of a study file: its tables, its keys and the values that they take."""
