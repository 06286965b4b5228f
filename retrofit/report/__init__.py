"""Results as tables, terminal output, plots and files."""
