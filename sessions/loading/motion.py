"""What positions say by themselves: whether they move as an orbit does, and with which velocities."""

from typing import NamedTuple

import numpy as np

from odpac.engine.astro.coasting import ABOUT_THE_MOON, Coasting
from odpac.engine.astro.constants import EARTH_RATE
from odpac.engine.core.arrays import Array

_SAMPLES = 41
_APART_RAD, _APART_S = 0.15, 1800.0  # positions are compared over the lesser of these, to outgrow their noise
_WIDEST_RAD = 1.5
_ORBITAL = 0.01  # a misfit below this is an orbit's


class Motion(NamedTuple):
    misfit: float  # the median acceleration that gravity leaves unexplained, as a share of gravity
    rows: Array  # those sampled
    velocities: Array  # theirs, on the same axes as the positions
    doubt: float  # km/s; more than the error of those

    @property
    def orbital(self) -> bool:
        return self.misfit < _ORBITAL

    def rules_out(self, other: "Motion") -> bool:
        """Whether this reading of the positions is possible, and the other is not."""
        if self.orbital:
            return other.misfit > max(10 * self.misfit, _ORBITAL / 5)
        return self.misfit < 0.3 and 30 * self.misfit < other.misfit < np.inf  # under the Moon, or with noise


def spin(positions: Array) -> Array:
    """The velocity that the Earth's rotation gives to points fixed to it."""
    return np.cross([0, 0, EARTH_RATE], positions)


def motion_of(t: Array, states: Array, earth_fixed: bool, about_moon: bool = False) -> Motion:
    """Of states or positions in km, at times in s in any order. With too few of them, no row is sampled."""
    t, kept = np.unique(t, return_index=True)
    flights = (ABOUT_THE_MOON,) if about_moon else Coasting().choices()
    with np.errstate(all="ignore"):
        find = _of_pair if len(t) == 2 and states.shape[1] == 6 else _of_triples
        motion = min(
            (find(t, states[kept], earth_fixed, each) for each in flights),
            key=lambda each: each.misfit,
        )
    return motion._replace(rows=kept[motion.rows])


def _leaving(t: Array, r: Array, rows: Array, others: Array, earth_fixed: bool, coasting: Coasting) -> Array:
    """The velocities at `rows` of the free flights through the `others`."""
    seconds, (x, y, z) = t[others] - t[rows], r[others].T
    turn = EARTH_RATE * seconds * earth_fixed
    there = np.column_stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), z])
    return coasting.connecting(r[rows], there, seconds)[0] - spin(r[rows]) * earth_fixed


def _median(values: Array) -> float:
    return float(np.median(np.nan_to_num(values, nan=np.inf, posinf=np.inf))) if len(values) else np.inf


def _of_triples(t: Array, states: Array, earth_fixed: bool, coasting: Coasting) -> Motion:
    r = states[:, :3]
    rows = np.unique(np.linspace(1, len(t) - 2, _SAMPLES * (len(t) > 2)).astype(int))
    rate = coasting.rate(r[rows])
    apart = np.clip(np.nan_to_num(_APART_RAD / rate), 1e-3, _APART_S)
    # The furthest within reach, or else the next: a gap is crossed only where it must be.
    before = np.minimum(np.searchsorted(t, t[rows] - apart), rows - 1)
    after = np.maximum(np.searchsorted(t, t[rows] + apart, side="right") - 1, rows + 1)
    near = np.maximum(t[rows] - t[before], t[after] - t[rows]) * rate < _WIDEST_RAD
    rows, before, after = rows[near], before[near], after[near]
    back, ahead = (t[rows] - t[before])[:, None], (t[after] - t[rows])[:, None]
    arriving, leaving = (_leaving(t, r, rows, each, earth_fixed, coasting) for each in (before, after))
    jumps = np.linalg.norm(leaving - arriving, axis=1)
    gravity = coasting.mu / np.sum(r[rows] ** 2, axis=1)
    velocities = (arriving * ahead + leaving * back) / (back + ahead)  # a steady pull cancels
    return Motion(_median(2 * jumps / (back + ahead)[:, 0] / gravity), rows, velocities, _median(jumps))


def _of_pair(t: Array, states: Array, earth_fixed: bool, coasting: Coasting) -> Motion:
    """Any two positions lie on an orbit, so here the velocities are the witness."""
    r, h = states[:, :3], t[1] - t[0]
    rows = np.arange(2 * (h * coasting.rate(r).max() < _WIDEST_RAD))
    velocities = _leaving(t, r, rows, 1 - rows, earth_fixed, coasting)
    gained = coasting.mu / np.sum(r[0] ** 2) * h
    misfit = _median(2 * np.linalg.norm(states[rows, 3:] - velocities, axis=1) / gained)
    return Motion(misfit, rows, velocities, gained * 1e-3 + 1e-5 / h)
