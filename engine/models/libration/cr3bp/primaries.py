"""The two real pairs of primaries, and the map from their three-body problem to the real ephemeris.

The axes turn with the line between the primaries, and the unit of length is their distance d at each instant.
The unit of time is 1 / n, with n^2 d^3 = GM. So, from the smaller primary and on those axes,

    r = d rho;   r' = d' rho + d n rho'.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY, SUN_BODY
from odpac.engine.astro.constants import AU_KM, EARTH_MU, MOON_MU, SUN_MU
from odpac.engine.astro.ephemeris_table import EphemerisTable
from odpac.engine.astro.frames import FRAMES, sun_to_barycentre
from odpac.engine.core.arrays import Array
from odpac.engine.core.timescales import DAY_S

_PAIR_MU = EARTH_MU + MOON_MU
_LIKENESS = 0.02  # of mass ratios; that of the Earth alone to the Sun is 1.2 % off that with the Moon
_CLOCK_STEP_TU = 0.02


class Primaries(NamedTuple):
    gm: float  # km3/s2, of both
    mu: float
    separation: float  # km, the mean
    frame: str
    # States (m, 6) on GCRF's axes: the smaller primary's from the Earth, and from the larger.
    states: Callable[[EphemerisTable, Array], tuple[Array, Array]]

    @property
    def time_unit(self) -> float:
        """In s, by Kepler's third law."""
        return math.sqrt(self.separation**3 / self.gm)

    @property
    def revolution(self) -> float:
        """In days."""
        return 2 * math.pi * self.time_unit / DAY_S


def _earth_and_moon(table: EphemerisTable, t: Array) -> tuple[Array, Array]:
    moon = table.state_of(MOON_BODY, t)
    return moon, moon


def _sun_and_barycentre(table: EphemerisTable, t: Array) -> tuple[Array, Array]:
    apart = sun_to_barycentre(table, t)
    return apart + table.state_of(SUN_BODY, t), apart


EARTH_MOON = Primaries(_PAIR_MU, MOON_MU / _PAIR_MU, 384_400.0, "EARTH_MOON", _earth_and_moon)
SUN_EARTH = Primaries(
    SUN_MU + _PAIR_MU, _PAIR_MU / (SUN_MU + _PAIR_MU), AU_KM, "SUN_EARTH", _sun_and_barycentre
)


def primaries_with(mu: float) -> Primaries | None:
    """The real pair that has about this mass ratio."""
    return next((pair for pair in (EARTH_MOON, SUN_EARTH) if abs(mu / pair.mu - 1) < _LIKENESS), None)


class PulsatingFrame(NamedTuple):
    """For states of the three-body problem with the mass ratio `mu`. Times are s after the table's epoch."""

    primaries: Primaries
    mu: float
    table: EphemerisTable

    def maps(self, t: Array) -> tuple[Array, Array]:
        """Matrices (m, 6, 6) and offsets (m, 6): a state in GCRF is the matrix times one here, plus that."""
        matrices = FRAMES[self.primaries.frame].inverse(self.table, t) @ self._scales(t)
        secondary = self.primaries.states(self.table, t)[0]
        return matrices, secondary - (1 - self.mu) * matrices[:, :, 0]

    def to_gcrf(self, t: Array, states: Array) -> Array:
        matrices, offsets = self.maps(t)
        return (matrices @ states[:, :, None])[:, :, 0] + offsets

    def from_gcrf(self, t: Array, states: Array) -> Array:
        matrices, offsets = self.maps(t)
        return np.linalg.solve(matrices, (states - offsets)[:, :, None])[:, :, 0]

    def seconds(self, times: Array) -> Array:
        """When the three-body problem's own clock, which reads 0 at the epoch, has these times in TU."""
        ends = 1.2 * np.array([min(times.min(), 0), max(times.max(), 0)]) / _CLOCK_STEP_TU  # n varies by 12 %
        t = np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 2) * _CLOCK_STEP_TU * self.primaries.time_unit
        d = np.linalg.norm(self.primaries.states(self.table, t)[1][:, :3], axis=1)
        n = np.sqrt(self.primaries.gm / d**3)
        clock = np.concatenate([[0.0], np.cumsum((n[1:] + n[:-1]) / 2 * np.diff(t))])
        return np.interp(times, clock - np.interp(0.0, t, clock), t)

    def rigid(self, t: Array, states: Array) -> Array:
        """Here, the states that these would be if the units kept their mean values."""
        secondary = (1 - self.mu) * np.eye(6)[0]
        units = self.primaries.separation * np.repeat([1, 1 / self.primaries.time_unit], 3)
        return (
            secondary + np.linalg.solve(self._scales(t), (units * (states - secondary))[:, :, None])[:, :, 0]
        )

    def _scales(self, t: Array) -> Array:
        """(m, 6, 6) to km and km/s, on the same axes."""
        apart = self.primaries.states(self.table, t)[1]
        d = np.linalg.norm(apart[:, :3], axis=1)
        scales = np.zeros((len(t), 2, 2))
        scales[:, 0, 0], scales[:, 1, 1] = d, np.sqrt(self.primaries.gm / d)
        scales[:, 1, 0] = np.sum(apart[:, :3] * apart[:, 3:], axis=1) / d
        return np.kron(scales, np.eye(3))
