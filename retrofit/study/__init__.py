"""The study file, and running its scenarios end to end."""
