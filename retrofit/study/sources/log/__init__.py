"""A logger's flows as the source of duty."""
