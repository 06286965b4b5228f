"""From a study's tariffs and meters to the bills of each case."""
