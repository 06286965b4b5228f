"""Read tables of measurements, as loggers and spreadsheets save them."""
