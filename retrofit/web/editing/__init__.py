"""Edit a study's text, and keep it as a draft until it is saved."""
