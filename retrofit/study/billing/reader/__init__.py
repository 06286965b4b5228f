"""Read the tables that describe tariffs, meters and the calendar."""
