"""The full-screen console.

The screen must come up before numba has loaded. So `app` and what it imports know nothing of the engine,
and `director`, with what only it imports, is loaded once the worker is ready.
"""
