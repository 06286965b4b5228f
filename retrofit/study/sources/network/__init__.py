"""An EPANET model as the source of duty."""
