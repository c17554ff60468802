"""Places the panels of a chart within a rectangle of cells."""

import math
from collections.abc import Sequence

from odpac.console.drawing.canvas import canvas_lines
from odpac.console.drawing.heat import heat_lines
from odpac.console.drawing.ink import Ink, cut, in_cells, padded, uncoloured
from odpac.sessions.charts.chart import GREY, HeatMap, Panel
from odpac.sessions.charts.framing import Frame, are_stacked, frames_of
from odpac.sessions.charts.scales import Scale, Tick

_STACKED_HEIGHT = 4  # the least for a panel in a stack: a title and three rows
_LEAST_HEIGHT = 13  # ... and for one with an x axis of its own, unless it is alone
_LEAST_WIDTH = 30
_GAP = 2


def capacity(panels: Sequence[Panel | HeatMap], width: int, height: int) -> int:
    """How many panels like these can be read at this size."""
    down = (height - 2) // _STACKED_HEIGHT if are_stacked(panels) else height // _LEAST_HEIGHT
    return max(down, 1) * max((width + _GAP) // (_LEAST_WIDTH + _GAP), 1)


def panel_lines(panels: Sequence[Panel | HeatMap], width: int, height: int, ink: Ink) -> list[str]:
    """Panels that share their x axis fill as few columns as they can; others are made nearly square."""
    across = math.ceil(len(panels) / capacity(panels, 0, height))
    if not are_stacked(panels):
        counts = range(across, min(len(panels), capacity(panels, width, 0)) + 1)
        across = max(counts, key=lambda n: min(width / n, 2 * height / math.ceil(len(panels) / n)))
    down, each = math.ceil(len(panels) / across), (width - _GAP * (across - 1)) // across
    if are_stacked(panels):
        frames = frames_of([panel for panel in panels if isinstance(panel, Panel)])
        columns = [_stack(frames[i : i + down], each, height, ink) for i in range(0, len(frames), down)]
    else:
        cells = [_alone(panel, each, height // down, ink) for panel in panels]
        columns = [[line for cell in cells[i::across] for line in cell] for i in range(across)]
    filled = [[padded(line, each) for line in _lengthened(column, height)] for column in columns]
    return [(" " * _GAP).join(parts) for parts in zip(*filled, strict=True)]


def _lengthened(lines: list[str], height: int) -> list[str]:
    return [*lines, *[""] * height][:height]


def _alone(panel: Panel | HeatMap, width: int, height: int, ink: Ink) -> list[str]:
    if isinstance(panel, HeatMap):
        return _lengthened(heat_lines(panel, width, height, ink), height)
    return _lengthened(_stack(frames_of([panel]), width, min(height, width // 2 + 2), ink), height)


def _stack(frames: Sequence[Frame], width: int, height: int, ink: Ink) -> list[str]:
    room = height - 2 - sum(bool(frame.y.title) for frame in frames)
    heights = [room // len(frames) + (i < room % len(frames)) for i in range(len(frames))]
    heights = [_evenly(frame.y, rows) for frame, rows in zip(frames, heights, strict=True)]
    margin = 0
    for _ in range(2):  # the room for labels decides the shape of a canvas, and that an equal scale's labels
        shapes = [(width - margin - 1) / (2 * rows) for rows in heights]
        fitted = [frame.squared(shape) for frame, shape in zip(frames, shapes, strict=True)]
        y_ticks = [_y_ticks(frame.y, rows) for frame, rows in zip(fitted, heights, strict=True)]
        margin = min(max(len(in_cells(tick.label)) for ticks in y_ticks for tick in ticks), width // 3)
    lines, columns = [], width - margin - 1
    for frame, rows, ticks in zip(fitted, heights, y_ticks, strict=True):
        labelled = [Tick(value, cut(label, margin).rjust(margin)) for value, label in ticks]
        x_ticks = _x_ticks(frame.x, columns) if frame is fitted[-1] else []
        lines += [_title(frame, width, ink)] * bool(frame.y.title)
        lines += canvas_lines(frame, columns, rows, x_ticks, labelled, ink)
    lines[-2] = _with_title(lines[-2], fitted[-1].x, margin, ink)
    return lines


def _evenly(scale: Scale, rows: int) -> int:
    """Categories get the same number of rows each."""
    count = len(scale.axis.names)
    return rows - rows % count if 0 < count <= rows else rows


def _y_ticks(scale: Scale, rows: int) -> list[Tick]:
    """No two in one row of cells, where one label would hide part of the other."""
    ticks = scale.ticks(rows if scale.axis.names else min(rows, max(3, rows // 3 + 2)))
    return list({min(int(scale.fractions(tick.value) * rows), rows - 1): tick for tick in ticks}.values())


def _x_ticks(scale: Scale, columns: int) -> list[Tick]:
    longest = max(len(tick.label) for tick in scale.ticks(columns // 8))
    ticks = scale.ticks(min(columns // (longest + 2), columns // 12 + 3))
    return [Tick(value, cut(label, columns // 2)) for value, label in ticks]


def _title(frame: Frame, width: int, ink: Ink) -> str:
    title = cut(frame.y.title, width)
    room = width - len(title)
    return title + ink.painted(frame.beyond.rjust(room) * (room > len(frame.beyond) + 1), GREY)


def _with_title(axis_line: str, scale: Scale, margin: int, ink: Ink) -> str:
    """The title of x is set into the right end of its axis, which saves a line."""
    line = uncoloured(axis_line)
    title = cut(scale.title, len(line) - margin - 4)
    return ink.painted(line[: len(line) - len(title) - 1], GREY) + f" {title}" if title else axis_line
