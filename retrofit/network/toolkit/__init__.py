"""The binding to EPANET's toolkit, which is its C library."""
