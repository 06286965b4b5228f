"""Running a sweep, storing its rows and ranking them."""
