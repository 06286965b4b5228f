"""Working out the rows of a sweep quickly, by sharing work between them."""
