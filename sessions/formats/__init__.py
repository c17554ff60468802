"""Readers and writers of the files that operators exchange. They know nothing of the session."""
