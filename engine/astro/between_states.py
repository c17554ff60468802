"""An orbit between tabulated states, however few or uneven they are.

What is interpolated is the departure from free flight, which is thousands of times smaller than the orbit.
Of the polynomials through more and more neighbours, with their velocities (Hermite) or without (Lagrange),
the one whose last terms are least is taken. So noise, or velocities that are poorer than the positions, lower
the degree and do no harm. The times must ascend, with no burn among them.
"""

from typing import NamedTuple

import numpy as np

from odpac.engine.astro.coasting import Coasting, angular_rate
from odpac.engine.astro.constants import EARTH_MU
from odpac.engine.core.arrays import Array
from odpac.engine.numerics.interpolation import NODES

_HERMITE_NODES = 6
_CLOSEST = 0.45  # neighbours are at least this share of the step apart, lest they magnify rounding
_BLOCK = 10_000


class _Fit(NamedTuple):
    value: Array
    slope: Array
    doubt: Array  # the size of the last two terms, which is about twice the error
    last: Array  # and of the last alone


def states_between(t: Array, states: Array, coasting: Coasting, times: Array) -> tuple[Array, Array]:
    """The states at `times`, and the likely error of each position."""
    found, errors = np.empty((len(times), 6)), np.empty(len(times))
    for start in range(0, len(times), _BLOCK):
        rows = slice(start, start + _BLOCK)
        steps = np.clip(np.searchsorted(t, times[rows], side="right") - 1, 0, len(t) - 2)
        found[rows], errors[rows] = _states(t, states, coasting, times[rows], steps)
    return found, errors


def velocities_of(t: Array, positions: Array, leaving: Array, coasting: Coasting) -> Array:
    """At each of two or more positions. `leaving` has those of the free flight from each to the next."""
    lengths = np.concatenate([[0.0], np.diff(t), [0.0]])
    steps = np.arange(len(t)) - (lengths[:-1] > lengths[1:])  # the longer of the two beside each
    found = np.empty(positions.shape)
    for start in range(0, len(t), _BLOCK):
        own, times = steps[start : start + _BLOCK], t[start : start + _BLOCK]
        nodes, x = _neighbours(t, own, times)
        free, there = _free(coasting, np.hstack([positions[own], leaving[own]]), x)
        fit = _best(x, positions[nodes] - free[:, :, :3], None, by_slope=True)
        found[start : start + _BLOCK] = there[:, 3:] + fit.slope
    return found


def polynomial_errors(t: Array, states: Array, mu: float = EARTH_MU) -> Array:
    """In km, in each step, of Lagrange's polynomial through the positions themselves.

    That of n nodes an angle a apart on a circle is about r (a / 2)^n / 4.
    """
    angles = np.diff(t) * angular_rate(states[1:], mu)
    return np.linalg.norm(states[1:, :3], axis=1) * np.minimum(angles / 2, 1.2) ** min(NODES, len(t)) / 4


def _states(t: Array, states: Array, coasting: Coasting, times: Array, steps: Array) -> tuple[Array, Array]:
    nodes, x = _neighbours(t, steps, times)
    free, there = _free(coasting, states[steps], x)
    r, v = np.split(states[nodes] - free, 2, axis=2)
    few = slice(_HERMITE_NODES)
    hermite, plain, speed = _best(x[:, few], r[:, few], v[:, few]), _best(x, r, None), _best(x, v, None)
    use_plain = (plain.doubt < hermite.doubt) & np.isfinite(x[:, min(3, x.shape[1] - 1)]) & (len(t) > 3)
    use_slope = ~use_plain & (4 * hermite.last / (x[:, 1] - x[:, 0]) < speed.doubt)
    position = np.where(use_plain[:, None], plain.value, hermite.value)
    velocity = np.where(use_slope[:, None], hermite.slope, speed.value)
    return there + np.hstack([position, velocity]), np.where(use_plain, plain.doubt, hermite.doubt) / 2


def _neighbours(t: Array, steps: Array, times: Array) -> tuple[Array, Array]:
    """The rows at the ends of each step and then outwards, nearest first; and their times after `times`,
    which are NaN where the rows have run out."""
    low, high = steps, steps + 1
    apart, middle = _CLOSEST * (t[high] - t[low]), (t[high] + t[low]) / 2
    nodes, padded = [low, high], np.concatenate([t, [np.inf, -np.inf]])  # for the rows len(t) and -1
    for _ in range(min(NODES, len(t)) - 2):
        before = np.searchsorted(t, padded[low] - apart, side="right") - 1
        after = np.searchsorted(t, padded[high] + apart)
        back = middle - padded[before] < padded[after] - middle
        low, high = np.where(back, before, low), np.where(back, high, after)
        nodes.append(np.where(back, before, after))
    rows = np.column_stack(nodes)
    x = padded[rows] - times[:, None]
    return np.minimum(rows, len(t) - 1), np.where(np.isfinite(x), x, np.nan)


def _free(coasting: Coasting, first: Array, x: Array) -> tuple[Array, Array]:
    """The free flight from the states at x[:, 0]: at each x, and at 0."""
    seconds = np.column_stack([x, np.zeros(len(x))]) - x[:, :1]
    found = np.full((*seconds.shape, 6), np.nan)
    for side in (seconds >= 0, seconds < 0):
        order = np.argsort(np.where(side, np.abs(seconds), np.inf), axis=1)
        flown = coasting.through(first, np.take_along_axis(np.where(side, seconds, np.nan), order, axis=1))
        found[side] = np.take_along_axis(flown, np.argsort(order, axis=1)[:, :, None], axis=1)[side]
    return found[:, :-1], found[:, -1]


@np.errstate(invalid="ignore")
def _best(x: Array, values: Array, slopes: Array | None, by_slope: bool = False) -> _Fit:
    """At 0, by Newton's divided differences. Each node counts twice if it has a slope."""
    each = 1 if slopes is None else 2
    x, table = np.repeat(x, each, axis=1), np.repeat(values, each, axis=1)
    product, rate = np.ones((len(x), 1)), np.zeros((len(x), 1))
    terms, rates = [table[:, 0]], [0 * table[:, 0]]
    for order in range(1, x.shape[1]):
        table = np.diff(table, axis=1) / (x[:, order:] - x[:, :-order])[:, :, None]
        if order == 1 and slopes is not None:
            table[:, ::2] = slopes
        product, rate = -x[:, order - 1 : order] * product, product - x[:, order - 1 : order] * rate
        terms.append(table[:, 0] * product)
        rates.append(table[:, 0] * rate)
    sizes = np.linalg.norm(rates if by_slope else terms, axis=2)
    doubts = np.nan_to_num(sizes + np.roll(sizes, 1, axis=0), nan=np.inf)
    # The first terms vanish whatever the error, as the free flight starts from the same state.
    least = np.minimum(3, np.sum(np.isfinite(sizes), axis=0) - 1)
    doubts[np.arange(len(doubts))[:, None] < least] = np.inf
    chosen = np.argmin(doubts, axis=0), np.arange(len(x))
    return _Fit(
        np.cumsum(terms, axis=0)[chosen], np.cumsum(rates, axis=0)[chosen], doubts[chosen], sizes[chosen]
    )
