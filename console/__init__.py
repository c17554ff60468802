"""The command line, the full-screen console and the line console."""
