"""Building pumps and motors from a study's tables and its catalogues."""
