"""One station on one pipeline: friction, fittings, operating points and first sizes."""
