"""The report of a piece of work, as one HTML page that needs no other file."""
