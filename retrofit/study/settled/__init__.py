"""The settled year: a long run of a network with tanks, its bills, and how sure they are."""
