"""Turns what the readers return into the work: times after the epoch, GCRF, the units of the model."""
