"""The bodies that an orbit can be about, and that a frame can have its origin in."""

from typing import NamedTuple

from odpac.engine.astro.constants import (
    EARTH_J2,
    EARTH_MU,
    EARTH_RADIUS_KM,
    EARTH_RATE,
    MOON_MU,
    MOON_RADIUS_KM,
    SUN_MU,
    SUN_RADIUS_KM,
    WGS84,
)
from odpac.engine.compiled.records import record_of


class Body(NamedTuple):
    name: str
    mu: float  # km3/s2
    radius: float  # km, at the equator
    eccentricity: float = 0.0  # of its meridian
    rotation_rate: float = 0.0  # rad/s
    oblateness: float = 0.0  # J2 times the square of its field's radius, km2


EARTH = Body("EARTH", EARTH_MU, *WGS84, EARTH_RATE, EARTH_J2 * EARTH_RADIUS_KM * EARTH_RADIUS_KM)
MOON_BODY = Body("MOON", MOON_MU, MOON_RADIUS_KM, 0.0, 2.6617e-6)
SUN_BODY = Body("SUN", SUN_MU, SUN_RADIUS_KM)
BODY = record_of(**dict.fromkeys(Body._fields[1:], "f8"))  # a body's numbers, for kernels
