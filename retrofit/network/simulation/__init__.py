"""Running a model in EPANET, and recording the results."""
