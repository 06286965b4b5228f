"""`retrofit design`: the operating point, the ways to a design point, and first sizes."""
