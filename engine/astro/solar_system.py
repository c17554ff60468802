"""Where the Sun and the Moon are: from pyerfa's series, or from a piece of a JPL ephemeris."""

from dataclasses import dataclass

import erfa
import numpy as np

from odpac.engine.astro.constants import AU_KM
from odpac.engine.core.arrays import Array
from odpac.engine.core.timescales import DAY_S


@dataclass(frozen=True, eq=False)
class Chebyshev:
    """A position in km on ICRF axes, as consecutive records of equal length (SPK type 2)."""

    start: float  # of the first record, in seconds of TDB after J2000
    interval: float  # of each record, in seconds
    coefficients: Array  # (records, 3, terms), the constant term first

    @property
    def end(self) -> float:
        return self.start + self.interval * len(self.coefficients)

    def at(self, seconds: Array) -> Array:
        """Positions (m, 3) at times within the span."""
        place = (seconds - self.start) / self.interval
        record = np.clip(place.astype(int), 0, len(self.coefficients) - 1)
        terms = np.polynomial.chebyshev.chebvander(2 * (place - record) - 1, self.coefficients.shape[2] - 1)
        return np.einsum("ijk,ik->ij", self.coefficients[record], terms)


@dataclass(frozen=True, eq=False)
class BodyEphemeris:
    name: str
    sun: Chebyshev  # from the solar system's barycentre
    barycentre: Chebyshev  # of the Earth and the Moon, likewise
    earth: Chebyshev  # from that barycentre
    moon: Chebyshev  # likewise

    @property
    def span(self) -> tuple[float, float]:
        """In seconds of TDB after J2000."""
        parts = (self.sun, self.barycentre, self.earth, self.moon)
        return max(part.start for part in parts), min(part.end for part in parts)

    def covers(self, day: float, fraction: Array) -> bool:
        """Whether it holds these two-part Julian dates in TT."""
        seconds = seconds_tdb(day, fraction)
        return bool(self.span[0] <= seconds.min() and seconds.max() <= self.span[1])


def sun_and_moon(day: float, fraction: Array, ephemeris: BodyEphemeris | None = None) -> tuple[Array, Array]:
    """Geometric positions (m, 3) in km from the Earth's centre, at two-part Julian dates in TT."""
    if ephemeris is None:
        earth = erfa.ufunc.epv00(day, fraction)[0]
        return -AU_KM * earth["p"], moon_at(day, fraction, None)
    seconds = seconds_tdb(day, fraction)
    earth = ephemeris.earth.at(seconds)
    sun = ephemeris.sun.at(seconds) - ephemeris.barycentre.at(seconds)
    return sun - earth, ephemeris.moon.at(seconds) - earth


def moon_at(day: float, fraction: Array, ephemeris: BodyEphemeris | None) -> Array:
    """Likewise the Moon alone."""
    if ephemeris is None:
        return AU_KM * erfa.ufunc.moon98(day, fraction)["p"]
    seconds = seconds_tdb(day, fraction)
    return ephemeris.moon.at(seconds) - ephemeris.earth.at(seconds)


def seconds_tdb(day: float, fraction: Array) -> Array:
    return (day - erfa.DJ00 + fraction) * DAY_S + erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0)
