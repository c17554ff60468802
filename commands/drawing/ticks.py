"""Ticks for a grid of character cells, where a label cannot stand between two rows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.commands.drawing.ink import cut
from odpac.sessions.charts.scales import Scale, Tick

_SPARE = 0.04  # at each end of a scale, where `framing` has left a margin beyond the data
_MOST_WIDENING = 1.3  # of a scale, for the sake of even ticks


class Ruler(NamedTuple):
    scale: Scale
    ticks: list[Tick]


def x_ticks(scale: Scale, columns: int) -> list[Tick]:
    longest = max(len(tick.label) for tick in scale.ticks(columns // 8))
    ticks = scale.ticks(min(columns // (longest + 2), columns // 12 + 3))
    return [Tick(value, cut(label, columns // 2)) for value, label in ticks]


def y_ruler(scale: Scale, rows: int, may_adjust: bool) -> Ruler:
    """If a slightly different scale puts the ticks a whole number of rows apart, that is taken."""
    most = rows if scale.axis.names else min(rows, max(3, rows // 3 + 2))
    if may_adjust and not (scale.axis.names or scale.axis.limits):
        for count in (*range(most, 2, -1), *range(most + 1, rows // 2 + 2)):
            ticks = scale.ticks(count)
            if len(ticks) > 2 and (fitted := _on_rows(scale, ticks, rows)):
                return Ruler(fitted, ticks)
    # No two in one row, where one label would hide part of the other.
    by_row = {min(int(scale.fractions(tick.value) * rows), rows - 1): tick for tick in scale.ticks(most)}
    return Ruler(scale, list(by_row.values()))


def _on_rows(scale: Scale, ticks: list[Tick], rows: int) -> Scale | None:
    """The tightest scale that has each tick in the middle of a row. Lengths are fractions of the old one."""
    places = scale.fractions(np.array([tick.value for tick in ticks]))
    gap = float(places[1] - places[0])
    if not np.allclose(np.diff(places), gap, rtol=0.01):
        return None
    is_of_sizes = scale.low == 0  # it has no margin below, and grows upwards alone
    lowest, highest = min(0 if is_of_sizes else _SPARE, places[0]), max(1 - _SPARE, places[-1])
    for rows_apart in range(math.ceil(gap * rows), 0, -1):
        row = gap / rows_apart
        if rows * row > _MOST_WIDENING:
            break
        bottom = places[0] - (math.ceil((places[0] - lowest) / row - 0.5) + 0.5) * row
        spare_rows = math.floor(rows - (highest - bottom) / row)
        if spare_rows >= 0:
            bottom -= 0 if is_of_sizes else spare_rows // 2 * row
            fitted = replace(scale, low=scale.at(bottom), high=scale.at(bottom + rows * row))
            return fitted if fitted.unit == scale.unit else None
    return None
