"""The worker processes in which the rows of a sweep are worked out."""
