"""What COMPARE leaves in the work: how far one orbit lies from another."""

from dataclasses import dataclass

import numpy as np

from odpac.engine.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """The first orbit less the second, in km, on the second's radial, in-track and cross-track axes."""

    names: tuple[str, str]
    epoch: int
    t: Array  # s after that epoch
    differences: Array  # (times, 3)
    sigmas: Array  # (2, times, 3): of each orbit on the same axes; NaN where it has none

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.differences, axis=1)

    @property
    def has_sigmas(self) -> Array:
        """For each of the two orbits."""
        return np.asarray(~np.isnan(self.sigmas).all(axis=(1, 2)))

    @property
    def combined(self) -> Array:
        """The sigmas of the differences, if the two errors were independent; NaN where unknown."""
        known = self.sigmas[self.has_sigmas]
        return np.sqrt(np.sum(known**2, axis=0)) if len(known) else self.sigmas[0]

    @property
    def ratios(self) -> Array:
        """The differences in those sigmas."""
        combined = self.combined
        return np.asarray(self.differences / np.where(combined > 0, combined, np.nan))


def rms(values: Array) -> float | None:
    """Of those that are known; None if none is."""
    known = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else None
