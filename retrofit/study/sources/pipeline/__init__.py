"""A pipeline as the source of duty."""
