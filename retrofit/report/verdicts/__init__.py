"""Each command's answer, in a few sentences."""
