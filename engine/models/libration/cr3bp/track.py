"""A periodic orbit as a closed curve: where on it a state lies, and how far from it a position is."""

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.models.libration.cr3bp.correction import PeriodicOrbit
from odpac.engine.models.libration.cr3bp.dynamics import three_body_motion

NEAR = 0.1  # of the orbit's size: a path within this of the orbit counts as staying near it
_SAMPLES, _REFINEMENTS = 2000, 6
_ON_ORBIT = 0.02  # likewise, for a state


class Track:
    """In LU and TU, with times from the orbit's start."""

    def __init__(self, orbit: PeriodicOrbit) -> None:
        self.orbit, self.period = orbit, orbit.period
        self._times = np.linspace(0, orbit.period, _SAMPLES + 1)
        self._states = orbit.states(self._times)
        distances = np.linalg.norm(self._states[:, :3] - [1 - orbit.mu, 0, 0], axis=1)
        self.closest, self.reach = float(distances.min()), float(distances.max())  # to the smaller primary
        self.farthest = float(self._times[distances.argmax()])  # the time of that
        self.size = float(np.ptp(self._states[:, :3], axis=0).max())

    def at(self, times: Array) -> Array:
        within, places = np.unique(times % self.period, return_inverse=True)
        return self.orbit.states(within)[places]

    def time_of(self, state: Array) -> float | None:
        """That of the nearest state of the orbit; None if this one is not on it."""
        motion = three_body_motion(self.orbit.mu)
        t = float(self._times[np.linalg.norm(self._states - state, axis=1).argmin()])
        for _ in range(_REFINEMENTS):
            there = self.at(np.array([t]))[0]
            rates = motion.derivative(t, there)
            t += float(rates @ (state - there) / (rates @ rates))
        is_on = np.linalg.norm(state - self.at(np.array([t]))[0]) < _ON_ORBIT * self.size
        return round(t, 12) % self.period if is_on else None

    def distances(self, positions: Array) -> Array:
        """From each position to the nearest point of the curve."""
        chords = np.diff(self._states[:, :3], axis=0)
        offsets = positions[:, None] - self._states[:-1, :3]
        along = np.clip(np.einsum("ijk,jk->ij", offsets, chords) / np.sum(chords**2, axis=1), 0, 1)
        return np.linalg.norm(offsets - along[:, :, None] * chords, axis=2).min(axis=1)
