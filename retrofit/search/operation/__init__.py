"""The rules and prices of a station's operation, and the search for trigger levels."""
