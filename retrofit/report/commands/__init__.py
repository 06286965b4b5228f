"""The output of the small commands: catalogue, fit, tariffs, tests and zones."""
