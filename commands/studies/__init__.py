"""SWEEP and MONTE: one script, run many times in fresh executors. `conduct` is the way in."""
