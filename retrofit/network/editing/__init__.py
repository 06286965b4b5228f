"""Writing a scenario into the model's text, and exporting it."""
