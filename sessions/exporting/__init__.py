"""Gathers from the work what EXPORT writes."""
