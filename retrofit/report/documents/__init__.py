"""Results as plain data: the JSON documents and the DataFrames."""
