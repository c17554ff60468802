"""A heat map as lines of text: coloured cells, with their values where those fit."""

import math

import numpy as np

from odpac.commands.drawing.ink import Ink, cut, in_cells
from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, HeatMap
from odpac.sessions.charts.scales import Scale, number, scale_over

# Backgrounds from the low end of the scale to the high one, as numbers of the 256 terminal colours.
_SIGNED_ON_DARK = (27, 26, 25, 24, 236, 95, 131, 167, 196)
_SIGNED_ON_LIGHT = (33, 75, 117, 153, 255, 224, 217, 210, 203)
_RISING = (54, 61, 25, 31, 30, 36, 78, 149, 226)
_SIGNED_SHADES, _RISING_SHADES = "≡=-· ·+*#", " .:-=+*#@"


def heat_lines(heat: HeatMap, width: int, height: int, ink: Ink) -> list[str]:
    """A caption if the map has one, the names of the columns, the rows, and the key to the colours."""
    cells = _Cells(scale_over(heat.scale, heat.values.ravel()), ink)
    ways = [f"{axis.label} {way}" for axis, way in ((heat.y, "down"), (heat.x, "across")) if axis.label]
    caption = ", ".join(filter(None, [cells.scale.title, *ways]))
    lines = [cut(caption, width)] if caption else []
    room = height - len(lines) - 2
    rows, columns = _names(heat, width)
    margin = min(max(len(in_cells(name)) for name in rows), width // 4) + 1
    values, down, across = _pooled(heat.values, max(room, 1), max((width - margin) // 2, 1))
    size = min((width - margin) // values.shape[1], 18)
    padding = max(min(room // len(values), (size - 1) // 2) - 1, 0) // 2  # lines above and below a value
    lines.append(" " * margin + _header(columns[::across], size))
    for name, row in zip(rows[::down], values, strict=True):
        named = cut(name, margin - 1).ljust(margin) + "".join(cells.cell(each, size, True) for each in row)
        blank = " " * margin + "".join(cells.cell(each, size, False) for each in row)
        lines += [*[blank] * padding, named, *[blank] * padding]
    remark = f"greatest of {down} x {across} in each cell" if down * across > 1 else ""
    return [*lines, cells.key(remark, width)]


def _names(heat: HeatMap, width: int) -> tuple[list[str], list[str]]:
    """Of the rows and the columns. A square map whose names are too long for a heading is numbered."""
    rows, columns = list(heat.y.names), list(heat.x.names)
    if rows == columns and max(map(len, rows)) > max(width // (len(rows) + 3), 4):
        columns = [str(number) for number in range(1, len(rows) + 1)]
        rows = [f"{number:>{len(columns[-1])}} {name}" for number, name in zip(columns, rows, strict=True)]
    return rows, columns


def _pooled(values: Array, rows: int, columns: int) -> tuple[Array, int, int]:
    """No more cells than that, each with the value of greatest size among those that it stands for."""
    down, across = math.ceil(len(values) / rows), math.ceil(values.shape[1] / columns)
    least = most = values
    for axis, every in enumerate((down, across)):
        starts = np.arange(0, values.shape[axis], every)
        least, most = np.fmin.reduceat(least, starts, axis), np.fmax.reduceat(most, starts, axis)
    return np.where(-least > most, least, most), down, across


def _header(names: list[str], size: int) -> str:
    """Where the cells are too narrow for a name each, some go without."""
    every = math.ceil(min(max(len(in_cells(name)) for name in names) + 1, 4) / size)
    room = size * every
    text = [cut(name, room - 1) for name in names[::every]]
    header = "".join(each.center(room) if every == 1 else each.ljust(room) for each in text)
    return header[: size * len(names)]


class _Cells:
    def __init__(self, scale: Scale, ink: Ink) -> None:
        self.scale, self.ink = scale, ink
        self.signed = scale.low == -scale.high
        self.colours = (_SIGNED_ON_DARK if ink.dark else _SIGNED_ON_LIGHT) if self.signed else _RISING
        self.factor = scale.factor

    def cell(self, value: float, size: int, with_text: bool) -> str:
        place = float(self.scale.fractions(value))
        if math.isnan(place):
            return " " * size
        level = min(max(int(place * len(self.colours)), 0), len(self.colours) - 1)
        text = next((each for each in self._texts(value * self.factor) if max(len(each), 4) < size), "")
        if not self.ink.colour and not text:
            return self._shade(level, size)
        return self._filled((text if with_text else "").center(size), level)

    def key(self, remark: str, width: int) -> str:
        low, high = (number(end * self.factor) for end in (self.scale.low, self.scale.high))
        ramp = "".join(self._shade(level, 1) for level in range(len(self.colours)))
        room = width - len(low) - len(high) - len(self.colours) - 4
        return f"{low} {ramp} {high}  {self.ink.painted(cut(remark, room), GREY)}" if room >= 0 else ""

    def _texts(self, value: float) -> list[str]:
        """The value, ever shorter."""
        if self.signed and self.scale.high == 1:
            return [f"{value:z.3f}", f"{value:z.2f}", f"{value:z.2f}".replace("-0.", "-.")]
        return [number(value), number(value, 2)]

    def _shade(self, level: int, size: int) -> str:
        shades = _SIGNED_SHADES if self.signed else _RISING_SHADES
        return self._filled(" " * size, level) if self.ink.colour else shades[level] * size

    def _filled(self, text: str, level: int) -> str:
        bright = not self.ink.dark if self.signed else level > 5
        return self.ink.coded(text, f"38;5;{16 if bright else 231};48;5;{self.colours[level]}")
