"""The sources of duty, which say what flow and head each pump must give."""
