"""Free flight under a body's mass and oblateness alone, for many short arcs at once.

It is the reference against which an ephemeris is tested and interpolated. An arc with no solution gives NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.constants import EARTH_J2, EARTH_MU, EARTH_RADIUS_KM, MOON_MU
from odpac.engine.compiled.jit import kernel
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.vectors import combine, dot
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array, Vector

_STEP_RAD = 0.005  # of the Runge-Kutta steps: under 0.1 mm of error a radian in low orbit
_MOST_STEPS = 3000
_SHOTS = 40
_BLOCK = 20_000


def angular_rate(positions: Array, mu: float = EARTH_MU) -> Array:
    """In rad/s, of a circular orbit through each position."""
    return np.sqrt(mu / np.linalg.norm(positions[..., :3], axis=-1) ** 3)


class Coasting(NamedTuple):
    pole: Vector = (0.0, 0.0, 1.0)
    j2: float = EARTH_J2  # for the Earth's radius
    mu: float = EARTH_MU

    def rate(self, positions: Array) -> Array:
        return angular_rate(positions, self.mu)

    def choices(self) -> tuple["Coasting", "Coasting"]:
        """With and without oblateness, since a simulated orbit may have none."""
        return self, self._replace(j2=0.0)

    def through(self, states: Array, seconds: Array) -> Array:
        """From m states, those (m, k, 6) after each of their k times, which are best in order."""
        found = np.empty((*seconds.shape, 6))
        for start in range(0, len(states), _BLOCK):
            monitor.check_stop()
            rows = slice(start, start + _BLOCK)
            first, times = (np.array(each[rows], dtype=float, order="C") for each in (states, seconds))
            _coast(first, times, self.pole, self.j2, self.mu, found[rows])
        return found

    def after(self, states: Array, seconds: Array) -> Array:
        return self.through(states, seconds[:, None])[:, 0]

    def connecting(self, first: Array, last: Array, seconds: Array) -> tuple[Array, Array]:
        """The velocities at both ends of the arcs between positions, up to a quarter of a turn apart.

        Newton's method, with the partials of a circular orbit's gravity gradient half way.
        """
        h, middle = seconds[:, None], (first + last) / 2
        up = middle / np.linalg.norm(middle, axis=1, keepdims=True)
        angle = np.minimum(np.sqrt(self.rate(first) * self.rate(last)) * np.abs(seconds), 2.0)[:, None]
        level, radial = angle / np.sin(angle), np.sqrt(2) * angle / np.sinh(np.sqrt(2) * angle)
        leaving = (last - first) / h + (2 * first + last) / 6 * angle**2 / h
        arriving, rows = np.full(first.shape, np.nan), np.arange(len(first))
        for _ in range(_SHOTS):
            reached = self.after(np.hstack([first[rows], leaving[rows]]), seconds[rows])
            miss = last[rows] - reached[:, :3]
            size = np.linalg.norm(miss, axis=1) / np.linalg.norm(last[rows], axis=1)
            arriving[rows[size < 1e-14]] = reached[size < 1e-14, 3:]
            rows, miss = rows[size >= 1e-14], miss[size >= 1e-14]
            if not len(rows):
                break
            upward = np.sum(miss * up[rows], axis=1, keepdims=True) * up[rows]
            leaving[rows] += (level[rows] * (miss - upward) + radial[rows] * upward) / h[rows]
        return np.where(np.isnan(arriving), np.nan, leaving), arriving


ABOUT_THE_MOON = Coasting(j2=0.0, mu=MOON_MU)  # whose oblateness is no greater than the rest of its field


@inner
def _pull(r: Vector, pole: Vector, j2: float, mu: float) -> Vector:
    square, z = dot(r, r), dot(r, pole)
    central = -mu / (square * math.sqrt(square))
    oblate = 1.5 * j2 * EARTH_RADIUS_KM**2 / square * central
    return combine(central + oblate * (1 - 5 * z * z / square), r, 2 * oblate * z, pole)


@kernel
def _coast(states: Array, seconds: Array, pole: Vector, j2: float, mu: float, found: Array) -> None:
    for m in range(len(states)):
        r, v = (states[m, 0], states[m, 1], states[m, 2]), (states[m, 3], states[m, 4], states[m, 5])
        t = 0.0
        for k in range(seconds.shape[1]):
            for _ in range(_MOST_STEPS):
                left, square = seconds[m, k] - t, dot(r, r)
                longest = _STEP_RAD * math.sqrt(square / max(dot(v, v), mu / math.sqrt(square)))
                if not (abs(left) > 0 and abs(left) < _MOST_STEPS * longest):
                    break
                h = math.copysign(min(abs(left), longest), left)
                a = _pull(r, pole, j2, mu)  # Nystrom's method of the fourth order
                b = _pull(combine(1.0, combine(1.0, r, h / 2, v), h * h / 8, a), pole, j2, mu)
                ahead = combine(1.0, r, h, v)
                c = _pull(combine(1.0, ahead, h * h / 2, b), pole, j2, mu)
                r = combine(1.0, ahead, h * h / 6, combine(1.0, a, 2.0, b))
                v = combine(1.0, v, h / 6, combine(1.0, combine(1.0, a, 4.0, b), 1.0, c))
                t = seconds[m, k] if h == left else t + h
            for i in range(3):
                found[m, k, i] = r[i] if t == seconds[m, k] else math.nan
                found[m, k, i + 3] = v[i] if t == seconds[m, k] else math.nan
