"""One panel with its axes, as lines of text. This is the only module that knows plotext."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from odpac.commands.drawing.clipping import clipped
from odpac.commands.drawing.ink import Ink, cut
from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, RED, Band, Points, Series
from odpac.sessions.charts.framing import Viewport, edges_of, is_dashed
from odpac.sessions.charts.scales import Tick, on_axis
from odpac.sessions.charts.thinning import extremes, one_per_cell

_LOCK = threading.Lock()  # plotext has one figure for the whole process
_FEW_ROWS = 8  # with fewer, a marker that fills a cell says too little of its value


def canvas_lines(
    frame: Viewport, columns: int, rows: int, x_ticks: Sequence[Tick], y_ticks: Sequence[Tick], ink: Ink
) -> list[str]:
    """`columns` by `rows` cells of data, with the labels of `y_ticks` (all of one width) and an axis to
    their left. If there are `x_ticks`, two more lines hold their axis and labels."""
    import plotext  # takes a tenth of a second, which a script without plots should not pay

    with _LOCK:
        canvas = _Canvas(plotext, frame, columns, rows, ink)
        canvas.add_axes(x_ticks, y_ticks)
        canvas.add_backdrop()
        for series in sorted(frame.panel.series, key=_layer):
            canvas.add_series(series)
        canvas.add_cursor()
        canvas.add_marks()
        lines = plotext.figure.build().string(colorless=not ink.colour).splitlines()
    inside, margin = _within_bands(frame, columns, rows), len(y_ticks[0].label) + 1
    return [
        *(ink.shaded(line, margin, cells) for line, cells in zip(lines, inside, strict=False)),
        *lines[rows:],
    ]


def _within_bands(frame: Viewport, columns: int, rows: int) -> Array:
    """Which cells, from the top row down, have their middle within a grey band."""
    x, y = (np.arange(columns) + 0.5) / columns, (np.arange(rows)[::-1, None] + 0.5) / rows
    inside = np.zeros((rows, columns), bool)
    for band in frame.panel.series:
        if isinstance(band, Band) and band.colour == GREY and len(band.x):
            places = frame.x.fractions(band.x)
            low, high = (np.interp(x, places, frame.y.fractions(e), np.nan, np.nan) for e in edges_of(band))
            inside |= (low <= y) & (y <= high)
    return inside


def _layer(series: Series) -> int:
    """From the bottom: bands, grey series, coloured ones, RED ones."""
    return 0 if isinstance(series, Band) else {GREY: 1, RED: 3}.get(series.colour, 2)


class _Canvas:
    """Everything is placed in fractions of the canvas, so plotext meets no logarithm, NaN or infinity."""

    def __init__(self, plotext: Any, frame: Viewport, columns: int, rows: int, ink: Ink) -> None:
        self.plotext, self.figure = plotext, plotext.figure
        self.frame, self.columns, self.rows, self.ink = frame, columns, rows, ink
        self.crowded = ink.colour and self._is_crowded()
        plotext.terminal.limit(False, False)
        self.figure.clear()

    def add_axes(self, x_ticks: Sequence[Tick], y_ticks: Sequence[Tick]) -> None:
        figure, frame = self.figure, self.frame
        figure.plot_size(len(y_ticks[0].label) + 1 + self.columns, self.rows + 2 * bool(x_ticks))
        figure.axes(False)
        figure.axes(True, axis="y", side="left")
        figure.axes(bool(x_ticks), axis="x", side="lower")
        self.plotext.add_theme("odpac", text=self._pixel(GREY))  # a pixel given to `axes` gets a background
        figure.theme("odpac")
        for name, scale, ticks in (("x", frame.x, x_ticks), ("y", frame.y, y_ticks)):
            ruler = figure.ruler(name).lim(0, 1).alignment(lim="edge")
            places = _inside(scale.fractions(np.array([tick.value for tick in ticks])))
            if ticks:
                ruler.ticks(places.tolist(), [tick.label for tick in ticks])
            else:
                ruler.frequency(0)

    def add_cursor(self) -> None:
        cursor = self.frame.panel.cursor
        if cursor is not None and on_axis(place := self.frame.x.fractions(cursor)):
            self._add(np.full(self.rows, place), (np.arange(self.rows) + 0.5) / self.rows, "┃", RED)

    def add_backdrop(self) -> None:
        """Without colour it must not look like a series in fine dots."""
        if line := self.frame.panel.backdrop:
            pieces = clipped(self.frame.x.fractions(line.x), self.frame.y.fractions(line.y))
            x, y = pieces.dots(2 * self.columns, 4 * self.rows)
            self._add_distinct(x, y, "" if self.ink.colour else ".", GREY)

    def add_series(self, series: Series) -> None:
        marker, x = self.ink.marker(series), self.frame.x.fractions(series.x)
        for edge in edges_of(series):
            y = self.frame.y.fractions(edge)
            if isinstance(series, Points):
                self._add_points(x, y, marker, series.colour)
            else:
                self._add_line(x, y, marker, series.colour, is_dashed(series))

    def add_marks(self) -> None:
        """A name that would run into another is left out."""
        taken = set[tuple[int, int]]()
        for mark in self.frame.panel.marks:
            x, y = float(self.frame.x.fractions(mark.x)), float(self.frame.y.fractions(mark.y))
            if not (0 <= x <= 1 and 0 <= y <= 1):
                continue
            column, row = min(int(x * self.columns), self.columns - 1), min(int(y * self.rows), self.rows - 1)
            name = cut(mark.text, self.columns // 3)
            for text, first in ((f"+{name}", column), (f"{name}+", column - len(name)), ("+", column)):
                cells = {(row, place) for place in range(first, first + len(text))}
                if 0 <= first <= self.columns - len(text) and not cells & taken:
                    taken |= cells
                    for place, character in enumerate(text, first):
                        self._add([(place + 0.5) / self.columns], [y], character, mark.colour)
                    break

    def _add_points(self, x: Array, y: Array, marker: str, colour: int) -> None:
        shown = on_axis(x) & ~np.isnan(y)
        x, y = x[shown], y[shown]
        fine = self.crowded and colour != RED
        for chosen, symbol in ((np.abs(y - 0.5) <= 0.5, "" if fine else marker), (y > 1, "^"), (y < 0, "v")):
            self._add_distinct(x[chosen], y[chosen], symbol, colour)

    def _add_line(self, x: Array, y: Array, marker: str, colour: int, dashed: bool) -> None:
        grid, points = np.array([[2 * self.columns], [4 * self.rows]]), np.array([x, y])
        if np.all(x[1:] >= x[:-1]):
            points = points[:, extremes(np.floor(np.clip(x, -1e-6, 1 + 1e-6) * grid[0]), y[:, None])]
        pieces = clipped(*_moving(points, grid))
        if dashed:
            dots = _moving(pieces.dots(*grid[:, 0]), grid)
            x, y = dots[:, np.arange(dots.shape[1]) % 5 < 2]
            self._add_distinct(x, y, marker, colour)
        else:
            (x, y), joined = pieces.polyline()
            self._add(x, y, marker, colour, np.flatnonzero(joined).tolist())

    def _add_distinct(self, x: Array, y: Array, marker: str, colour: int) -> None:
        x, y = self._distinct(x, y, marker)
        self._add(x, y, marker, colour)

    def _is_crowded(self) -> bool:
        """Whether the points need finer marks than one to a cell."""
        points = [each for each in self.frame.panel.series if isinstance(each, Points)]
        x = self.frame.x.fractions(np.concatenate([[], *(each.x for each in points)]))
        y = self.frame.y.fractions(np.concatenate([[], *(each.y for each in points)]))
        coarse = self.rows < _FEW_ROWS and len(x) > self.columns / 4
        return not self.frame.y.axis.names and (coarse or len(x) > 2 * len(self._distinct(x, y, "•")[0]))

    def _distinct(self, x: Array, y: Array, marker: str) -> Array:
        """The middles (2, m) of the cells that hold a point; for fine dots, those of the dots.

        plotext can put a point at the edge of a cell into the next one, which would leave a gap.
        """
        grid = np.array([[self.columns], [self.rows]] if marker else [[2 * self.columns], [4 * self.rows]])
        cells = np.floor(_inside([x, y]) * grid)
        return (cells[:, one_per_cell(*cells)] + 0.5) / grid

    def _add(self, x: Any, y: Any, marker: str, colour: int, joined: Sequence[int] = ()) -> None:
        """`joined` numbers the points to which a line leads from the one before."""
        if len(x):
            symbol = self.plotext.marker(marker or "braille", self._pixel(colour))
            signal = self.figure.signal(_inside(x).tolist(), _inside(y).tolist(), marker=symbol)
            for number in joined:
                signal.line(number)
            self.figure.draw(signal)

    def _pixel(self, colour: int) -> Any:
        return self.plotext.pixel(foreground=self.ink.number(colour))


def _inside(places: Any) -> Array:
    return np.clip(places, 1e-4, 1 - 1e-4)


def _moving(points: Array, grid: Array) -> Array:
    """The points (2, m) that do not fall on the same dot as the one before."""
    return points[:, np.any(np.diff(np.floor(points * grid), prepend=np.nan) != 0, axis=0)]
