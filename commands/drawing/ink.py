"""Colours and markers for the terminal, and text that takes a known number of cells."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, RED, Band, Points, Series

# Numbers of the 256 terminal colours; the last two of each are RED and GREY.
_ON_DARK = (75, 214, 78, 177, 44, 228, 211, 147, 203, 245)
_ON_LIGHT = (26, 166, 28, 91, 30, 136, 162, 60, 160, 244)
_MARKERS = "•o+*#@%="
_FILLER = "\ue000"  # stands for the second cell of a wide character until the line is finished
_CODES = re.compile(r"\x1b\[[0-9;]*m")
_RUNS = re.compile(r"(?:\x1b\[([0-9;]*)m)*([^\x1b]*)")  # text with the last code before it


@dataclass(frozen=True)
class Ink:
    colour: bool
    dark: bool

    def number(self, colour: int) -> int:
        palette = _ON_DARK if self.dark else _ON_LIGHT
        return palette[colour if colour in (GREY, RED) else colour % (len(palette) - 2)]

    def painted(self, text: str, colour: int) -> str:
        return self.coded(text, f"38;5;{self.number(colour)}")

    def bold(self, text: str) -> str:
        return self.coded(text, "1")

    def coded(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.colour and text else text

    def shaded(self, line: str, first: int, cells: Array) -> str:
        """The line with a faint background in those cells, counted from `first`, that are True."""
        if not self.colour or not cells.any():
            return line
        edges = (first + np.flatnonzero(np.diff(cells, prepend=False, append=False))).tolist()
        shade, parts, start = f"48;5;{236 if self.dark else 254}", [], 0
        for code, text in _RUNS.findall(line):
            end = start + len(text)
            for a, b in pairwise([start, *(edge for edge in edges if start < edge < end), end]):
                codes = [] if code in ("", "0") else [code]
                if bisect_right(edges, a) % 2:
                    codes.append(shade)
                part = text[a - start : b - start]
                parts.append(self.coded(part, ";".join(codes)) if codes else part)
            start = end
        return "".join(parts)

    def marker(self, series: Series) -> str:
        """The character that draws a series; empty for fine dots. Without colour each has its own."""
        own = _MARKERS[series.colour % len(_MARKERS)]
        if isinstance(series, Points):
            return {RED: "x", GREY: "·"}.get(series.colour, _MARKERS[0] if self.colour else own)
        if self.colour:
            return ""
        if isinstance(series, Band):
            return "·" if series.colour <= 0 else ":"
        if series.dashed:
            return "-"
        return {RED: "x", GREY: "", 0: ""}.get(series.colour, own)


def in_cells(text: str) -> str:
    """A user's text with one character to each cell, and none that a terminal would obey."""
    cells = []
    for character in unicodedata.normalize("NFC", text):
        if not character.isprintable() or ord(character) > 0xFFFF:
            cells.append("?")
        elif not _has_no_cell(character):
            cells.append(character + _FILLER if _is_wide(character) else character)
        elif not cells:  # an accent is dropped, unless it has no letter to stand on
            cells.append("?")
    return "".join(cells)


def cut(text: str, width: int) -> str:
    """A user's text in that many cells at most."""
    text = in_cells(text)
    return text if len(text) <= width else (text[: max(width - 1, 0)] + "…")[: max(width, 0)]


def width_of(line: str) -> int:
    return len(uncoloured(line))


def uncoloured(line: str) -> str:
    return _CODES.sub("", line)


def padded(line: str, width: int) -> str:
    return line + " " * (width - width_of(line))


def finished(line: str) -> str:
    """The line without its fillers. Half of a wide character, left by a cut, becomes a blank."""
    if _FILLER not in line and not any(map(_is_wide, set(line))):
        return line
    shown = []
    for before, character, after in zip(f" {line}", line, f"{line[1:]} ", strict=False):
        if character == _FILLER:
            shown.append("" if _is_wide(before) else " ")
        else:
            shown.append(" " if _is_wide(character) and after != _FILLER else character)
    return "".join(shown)


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def _has_no_cell(character: str) -> bool:
    return unicodedata.category(character).startswith("M")
