"""Search for the best equipment, setpoints and operation."""
