"""EPANET models: their text, their simulation and their export."""
