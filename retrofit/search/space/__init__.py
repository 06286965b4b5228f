"""The rows of a sweep: the keys that it varies, their values and their combinations."""
