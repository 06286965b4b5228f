"""The one reader for tables of measurements, as loggers and spreadsheets save them."""
