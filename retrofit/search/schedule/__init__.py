"""The search for the cheapest pump schedule."""
