"""Charts as text for the terminal."""

from odpac.commands.drawing.page import areas, draw, natural_height

__all__ = ["areas", "draw", "natural_height"]
