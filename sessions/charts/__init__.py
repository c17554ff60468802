"""Charts as plain data, the kinds of them that PLOT offers, and figures written to files."""
