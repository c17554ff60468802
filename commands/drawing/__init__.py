"""Charts as text for the terminal."""

from odpac.commands.drawing.page import draw, natural_height

__all__ = ["draw", "natural_height"]
