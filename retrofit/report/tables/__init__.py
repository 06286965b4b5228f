"""Tables for people, built once for the terminal, the report and Jupyter."""
