"""The Moon's orientation: from a binary PCK, or else from the IAU's series.

Gravity fields are given on the principal axes, and maps on the mean-Earth axes. The two are 860 m apart on
the ground.
"""

from dataclasses import dataclass

import erfa
import numpy as np

from odpac.engine.astro.solar_system import Chebyshev, seconds_tdb
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S

# From the principal axes to the mean-Earth ones, for DE421. The angles for DE440 differ by about a metre.
TO_MEAN_EARTH = erfa.rx(
    -0.30 * erfa.DAS2R, erfa.ry(-78.56 * erfa.DAS2R, erfa.rz(-67.92 * erfa.DAS2R, np.eye(3)))
)

# The IAU working group's report of 2009, in degrees. Each row has an argument at J2000 and its daily rate,
# then the amplitudes in the pole's right ascension (sine) and declination (cosine), and the meridian (sine).
_SERIES = np.array(
    [
        (125.045, -0.0529921, -3.8787, 1.5419, 3.5610),
        (250.089, -0.1059842, -0.1204, 0.0239, 0.1208),
        (260.008, 13.0120009, 0.0700, -0.0278, -0.0642),
        (176.625, 13.3407154, -0.0172, 0.0068, 0.0158),
        (357.529, 0.9856003, 0.0, 0.0, 0.0252),
        (311.589, 26.4057084, 0.0072, -0.0029, -0.0066),
        (134.963, 13.0649930, 0.0, 0.0009, -0.0047),
        (276.617, 0.3287146, 0.0, 0.0, -0.0046),
        (34.226, 1.7484877, 0.0, 0.0, 0.0028),
        (15.134, -0.1589763, -0.0052, 0.0008, 0.0052),
        (119.743, 0.0036096, 0.0, 0.0, 0.0040),
        (239.961, 0.1643573, 0.0, 0.0, 0.0019),
        (25.053, 12.9590088, 0.0043, -0.0009, -0.0044),
    ]
)


@dataclass(frozen=True, eq=False)
class Libration:
    """A piece of a binary PCK."""

    name: str
    angles: Chebyshev  # rad: Euler's angles about z, x and z, from ICRF's axes to the principal ones

    @property
    def span(self) -> tuple[float, float]:
        """In seconds of TDB after J2000."""
        return self.angles.start, self.angles.end


def principal_axes(day: float, fraction: Array, libration: Libration | None) -> Array:
    """The matrices (m, 3, 3) from GCRF's axes, at two-part Julian dates in TT."""
    seconds = seconds_tdb(day, fraction)
    axes = TO_MEAN_EARTH.T @ _by_euler(_iau_angles(seconds / DAY_S))
    if libration:
        covered = (libration.angles.start <= seconds) & (seconds <= libration.angles.end)
        axes[covered] = _by_euler(libration.angles.at(seconds[covered]))
        if not covered.all():
            warn(
                f"{libration.name} does not reach the times in use; the IAU's model of the Moon's rotation "
                "stands in where it ends. LOAD EPHEMERIS again keeps the years around the present time."
            )
    return axes


def _iau_angles(days: Array) -> Array:
    """Euler's angles (m, 3) of the mean-Earth axes, at days of TDB after J2000."""
    arguments, centuries = np.radians(_SERIES[:, 0] + days[:, None] * _SERIES[:, 1]), days / erfa.DJC
    right_ascension = 269.9949 + 0.0031 * centuries + np.sin(arguments) @ _SERIES[:, 2]
    declination = 66.5392 + 0.0130 * centuries + np.cos(arguments) @ _SERIES[:, 3]
    meridian = 38.3213 + 13.17635815 * days - 1.4e-12 * days**2 + np.sin(arguments) @ _SERIES[:, 4]
    return np.radians(np.stack([90 + right_ascension, 90 - declination, meridian], axis=1))


def _by_euler(angles: Array) -> Array:
    return erfa.rz(angles[:, 2], erfa.rx(angles[:, 1], erfa.rz(angles[:, 0], np.eye(3))))
