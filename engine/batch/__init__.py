"""Estimates from a whole arc at once: the least-squares fit and the smoother."""
