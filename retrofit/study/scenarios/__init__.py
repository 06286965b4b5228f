"""Building the baseline and each scenario from the tables of a study."""
