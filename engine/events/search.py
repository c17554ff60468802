"""Where a function of a trajectory changes sign, and where it is greatest.

The function is taken at the trajectory's nodes, and each turning point among them is refined. So a sign that
holds for less than a step is found too, as long as the function turns no more than once in two steps.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import check_stop
from odpac.engine.scenario.trajectory import Trajectory

Function: TypeAlias = Callable[[Array], Array]  # one value for each row of a trajectory

_GOLDEN = (math.sqrt(5) - 1) / 2
_TOLERANCE_S = 1e-3


class Search:
    """Over a trajectory without gaps. A value within `noise` of 0 has no sign."""

    def __init__(self, trajectory: Trajectory, function: Function, noise: float = 0.0) -> None:
        check_stop()
        self._trajectory, self._function, self._noise = trajectory, function, noise
        values = function(trajectory.states)
        turns = self._turning_points(trajectory.t, values)
        t = np.concatenate([trajectory.t, turns])
        order = np.argsort(t, kind="stable")
        self._t, self._values = t[order], np.concatenate([values, self.at(turns)])[order]

    def at(self, t: Array) -> Array:
        return self._function(self._trajectory.at_each(t))

    def crossings(self) -> tuple[Array, Array]:
        """The times at which the sign changes, and whether it turns positive there."""
        signed = np.abs(self._values) >= self._noise
        t, positive = self._t[signed], self._values[signed] > 0
        changes = np.flatnonzero(positive[1:] != positive[:-1])
        low, high, rising = t[changes], t[changes + 1], positive[changes + 1]
        for _ in range(_rounds(high - low, 0.5)):
            middle = (low + high) / 2
            is_past = (self.at(middle) > 0) == rising
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return (low + high) / 2, rising

    def spans(self) -> Array:
        """The starts and ends (n, 2) of the times in which it is positive, cut off where the search ends."""
        first, last = (self._t[[end]][self._values[[end]] > 0] for end in (0, -1))
        return np.concatenate([first, self.crossings()[0], last]).reshape(-1, 2)

    def peaks(self, spans: Array) -> Array:
        """The time of the greatest value in each span."""
        peaks, at_ends = np.empty(len(spans)), self.at(spans.ravel()).reshape(-1, 2)
        for number, (first, last) in enumerate(np.searchsorted(self._t, spans).tolist()):
            t = np.concatenate([spans[number], self._t[first:last]])
            peaks[number] = t[np.argmax(np.concatenate([at_ends[number], self._values[first:last]]))]
        return peaks

    def _turning_points(self, t: Array, values: Array) -> Array:
        """By golden sections."""
        nodes, sign = _near_turns(t, values)
        low, high = t[np.maximum(nodes - 1, 0)], t[np.minimum(nodes + 1, len(t) - 1)]
        best = low + _GOLDEN * (high - low)
        at_best = sign * self.at(best)
        for _ in range(_rounds(high - low, _GOLDEN)):
            other = low + high - best
            at_other = sign * self.at(other)
            best, worse = np.where(at_other > at_best, (other, best), (best, other))
            low, high = np.where(worse < best, (worse, high), (low, worse))
            at_best = np.maximum(at_best, at_other)
        return best


def _near_turns(t: Array, values: Array) -> tuple[Array, Array]:
    """The nodes next to a maximum (1) or a minimum (-1) that may be above 0. One may also hide in the first
    step or the last, or on either side of a burn, where a time repeats and there may be a corner."""
    repeats, changes = np.flatnonzero(np.diff(t) == 0), np.diff(values)
    ends = np.concatenate([[0, len(t) - 1], repeats, repeats + 1])
    inner = np.flatnonzero((changes[1:] > 0) != (changes[:-1] > 0)) + 1
    inner = inner[values[inner] + np.abs(changes[inner] - changes[inner - 1]) > 0]
    signs = np.where(changes[inner] > 0, -1, 1), np.ones(len(ends)), -np.ones(len(ends))
    return np.concatenate([inner, ends, ends]), np.concatenate(signs)


def _rounds(widths: Array, factor: float) -> int:
    return math.ceil(math.log(_TOLERANCE_S / widths.max(initial=_TOLERANCE_S), factor))


def common(spans: Array, others: Array) -> Array:
    """The times that lie in both of two lists of spans."""
    t = np.concatenate([spans.ravel(), others.ravel()])
    order = np.argsort(t, kind="stable")
    t, depth = t[order], np.cumsum(np.resize([1, -1], len(t))[order])
    starts = np.flatnonzero((depth[:-1] == 2) & (np.diff(t) > 0))
    return np.column_stack([t[starts], t[starts + 1]])


def time_within(spans: Array, others: Array) -> Array:
    """How long each of the spans lies within the others."""
    if not len(others):
        return np.zeros(len(spans))
    so_far = np.cumsum(np.column_stack([np.zeros(len(others)), np.diff(others)]))
    return np.diff(np.interp(spans, others.ravel(), so_far))[:, 0]
