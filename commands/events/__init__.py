"""Predicted events: how each kind is asked for, shown and written."""
