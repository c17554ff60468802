"""Places the panels of a chart within a rectangle of cells."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.commands.drawing.canvas import canvas_lines
from odpac.commands.drawing.heat import heat_lines
from odpac.commands.drawing.ink import Ink, cut, in_cells, padded, uncoloured
from odpac.commands.drawing.ticks import x_ticks, y_ruler
from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, HeatMap, Panel
from odpac.sessions.charts.framing import Viewport, are_stacked, frames_of
from odpac.sessions.charts.scales import Scale, Tick

_STACKED_HEIGHT = 4  # the least for a panel in a stack: a title and three rows
_LEAST_HEIGHT = 13  # ... and for one with an x axis of its own, unless it is alone
_LEAST_WIDTH = 30
_GAP = 2


class Area(NamedTuple):
    """The cells that hold a panel's data."""

    frame: Viewport
    ticks: list[Tick]  # of y
    left: int
    top: int
    columns: int
    rows: int

    def cells(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The column and line of each point. One off the scale is at the edge, and NaN at the bottom."""
        across, up = self.frame.x.fractions(x), np.nan_to_num(self.frame.y.fractions(y))
        column = np.clip(across * self.columns, 0, self.columns - 1).astype(int)
        row = np.clip(up * self.rows, 0, self.rows - 1).astype(int)
        return self.left + column, self.top + self.rows - 1 - row


def capacity(panels: Sequence[Panel | HeatMap], width: int, height: int) -> int:
    """How many panels like these can be read at this size."""
    down = (height - 2) // _STACKED_HEIGHT if are_stacked(panels) else height // _LEAST_HEIGHT
    return max(down, 1) * max((width + _GAP) // (_LEAST_WIDTH + _GAP), 1)


def panel_lines(panels: Sequence[Panel | HeatMap], width: int, height: int, ink: Ink) -> list[str]:
    across, down, each = _grid(panels, width, height)
    if are_stacked(panels):
        columns = [_stack(frames, each, height, ink) for frames in _stacks(panels, down)]
    else:
        cells = [_alone(panel, each, height // down, ink) for panel in panels]
        columns = [[line for cell in cells[i::across] for line in cell] for i in range(across)]
    filled = [[padded(line, each) for line in lengthened(column, height)] for column in columns]
    return [(" " * _GAP).join(parts) for parts in zip(*filled, strict=True)]


def stacked_areas(panels: Sequence[Panel | HeatMap], width: int, height: int) -> list[Area]:
    """Where `panel_lines` puts the data of panels that share their x axis."""
    _, down, each = _grid(panels, width, height)
    return [
        area._replace(left=area.left + number * (each + _GAP))
        for number, frames in enumerate(_stacks(panels, down))
        for area in _areas(frames, each, height)
    ]


def _grid(panels: Sequence[Panel | HeatMap], width: int, height: int) -> tuple[int, int, int]:
    """How many across and down, and the width of each. Panels that share their x axis fill as few columns as
    they can; others are made nearly square."""
    across = math.ceil(len(panels) / capacity(panels, 0, height))
    if not are_stacked(panels):
        counts = range(across, min(len(panels), capacity(panels, width, 0)) + 1)
        across = max(counts, key=lambda n: min(width / n, 2 * height / math.ceil(len(panels) / n)))
    return across, math.ceil(len(panels) / across), (width - _GAP * (across - 1)) // across


def _stacks(panels: Sequence[Panel | HeatMap], down: int) -> list[list[Viewport]]:
    frames = frames_of([panel for panel in panels if isinstance(panel, Panel)])
    return [frames[i : i + down] for i in range(0, len(frames), down)]


def lengthened(lines: list[str], height: int) -> list[str]:
    """Exactly that many lines."""
    return [*lines, *[""] * height][:height]


def _alone(panel: Panel | HeatMap, width: int, height: int, ink: Ink) -> list[str]:
    if isinstance(panel, HeatMap):
        return lengthened(heat_lines(panel, width, height, ink), height)
    return lengthened(_stack(frames_of([panel]), width, min(height, width // 2 + 2), ink), height)


def _stack(frames: Sequence[Viewport], width: int, height: int, ink: Ink) -> list[str]:
    """Panels one above the other, with the x axis under the last."""
    lines, areas = [], _areas(frames, width, height)
    for area in areas:
        frame, margin = area.frame, area.left - 1
        if frame.y.title:
            lines.append(_title(frame, width, ink))
        labelled = [Tick(value, cut(label, margin).rjust(margin)) for value, label in area.ticks]
        below = x_ticks(frame.x, area.columns) if area is areas[-1] else []
        lines += canvas_lines(frame, area.columns, area.rows, below, labelled, ink)
    lines[-2] = _with_title(lines[-2], frame.x, margin, ink)
    return lines


def _areas(frames: Sequence[Viewport], width: int, height: int) -> list[Area]:
    room = height - 2 - sum(bool(frame.y.title) for frame in frames)
    shares = [room // len(frames) + (i < room % len(frames)) for i in range(len(frames))]
    heights = [_evenly(frame.y, rows) for frame, rows in zip(frames, shares, strict=True)]
    margin = 0
    for _ in range(2):  # the room for labels decides the shape of a canvas, and that an equal scale's labels
        ruled = [_ruled(frame, width - margin - 1, rows) for frame, rows in zip(frames, heights, strict=True)]
        longest = max(len(in_cells(tick.label)) for _, ticks in ruled for tick in ticks)
        margin = min(longest, width // 3)
    areas, top = [], 0
    for (frame, ticks), rows in zip(ruled, heights, strict=True):
        top += bool(frame.y.title)
        areas.append(Area(frame, ticks, margin + 1, top, width - margin - 1, rows))
        top += rows
    return areas


def _ruled(frame: Viewport, columns: int, rows: int) -> tuple[Viewport, list[Tick]]:
    """The frame as it fits these cells, which are twice as high as wide, and the ticks of its y axis."""
    frame = frame.squared(columns / (2 * rows))
    ruler = y_ruler(frame.y, rows, may_adjust=not frame.panel.equal)
    return replace(frame, y=ruler.scale), ruler.ticks


def _evenly(scale: Scale, rows: int) -> int:
    """Categories get the same number of rows each: an odd one, so that name and points share the middle."""
    count = len(scale.axis.names)
    if not 0 < count <= rows:
        return rows
    each = rows // count
    return count * (each if each % 2 else each - 1)


def _title(frame: Viewport, width: int, ink: Ink) -> str:
    title = cut(frame.y.title, width)
    room = width - len(title)
    return title + ink.painted(frame.beyond.rjust(room), GREY) if room > len(frame.beyond) + 1 else title


def _with_title(axis_line: str, scale: Scale, margin: int, ink: Ink) -> str:
    """The title of x is set into the right end of its axis, which saves a line."""
    line = uncoloured(axis_line)
    title = cut(scale.title, len(line) - margin - 4)
    return ink.painted(line[: len(line) - len(title) - 1], GREY) + f" {title}" if title else axis_line
