"""Lines cut to the unit square, which plotext does not do itself."""

from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array

_SLACK = 1e-9


class Pieces(NamedTuple):
    """Straight pieces from `starts` to `ends`, each (2, pieces). A lone point is one of no length."""

    starts: Array
    ends: Array

    def polyline(self) -> tuple[Array, Array]:
        """Points (2, m), and for each whether a line leads to it from the one before."""
        apart = np.any(self.starts != np.roll(self.ends, 1, axis=1), axis=0)
        apart[:1] = True
        needed = np.column_stack([apart, np.ones_like(apart)]).ravel()
        points = np.stack([self.starts, self.ends], axis=2).reshape(2, -1)
        return points[:, needed], (np.arange(len(needed)) % 2 == 1)[needed]

    def dots(self, across: int, up: int) -> Array:
        """A point (2, m) for each dot that the pieces pass on a grid of that many."""
        step = self.ends - self.starts
        counts = np.ceil(np.maximum(np.abs(step[0]) * across, np.abs(step[1]) * up)).astype(int) + 1
        piece = np.repeat(np.arange(len(counts)), counts)
        along = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        return self.starts[:, piece] + step[:, piece] * along / np.maximum(counts - 1, 1)[piece]


def clipped(x: Array, y: Array) -> Pieces:
    """The parts of a line within the square, by Liang and Barsky's method. NaN breaks the line."""
    points = np.array([x, y])
    following = np.append(points[:, 1:], points[:, -1:], axis=1)
    starts, ends = points, np.where(np.isnan(following).any(axis=0), points, following)
    with np.errstate(all="ignore"):
        crossings = np.array([-_SLACK - starts, 1 + _SLACK - starts]) / (ends - starts)
        enters = crossings.min(axis=0).max(axis=0, initial=0)
        leaves = crossings.max(axis=0).min(axis=0, initial=1)
        cut = starts + enters * (ends - starts), ends - (1 - leaves) * (ends - starts)
    return Pieces(*(np.clip(each[:, enters <= leaves], 0, 1) for each in cut))
