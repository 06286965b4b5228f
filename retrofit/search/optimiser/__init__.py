"""What all searches share, and the search for the lowest setpoint."""
