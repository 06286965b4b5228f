"""What a sweep or a search may vary, and the code that writes it into the study's tables."""
