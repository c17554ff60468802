"""The settings of a pair of primaries and of a periodic orbit about them. The defaults are the Sun and the
Earth with its Moon."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.core.units import LENGTH, SPEED, TIME, Unit
from odpac.engine.models.libration.cr3bp.correction import PeriodicOrbit, X, Z, corrected
from odpac.engine.models.libration.cr3bp.families import halo_family, planar_family
from odpac.engine.models.libration.cr3bp.rectilinear import rectilinear_halo
from odpac.engine.settings import Choice, Flag, Method, Number, Setting, Settings

_AU_KM = 149597870.7
_SUN_KM3_S2 = 1.32712440018e11
_EARTH_AND_MOON_KM3_S2 = 4.03503236e5
_BOTH_KM3_S2 = _SUN_KM3_S2 + _EARTH_AND_MOON_KM3_S2
TOPIC = "Three bodies"
_MODELS = ("CR3BP", "FORMATION")
_POINT = Choice(("L1", "L2", "L3"))
NRHO_SIZE = Method(
    {"PERIOD": (Number("time", "TU", positive=True),), "PERILUNE": (Number("distance", "LU", positive=True),)}
)


def _check_periodic(choice: tuple) -> None:
    if choice[0] == "HALO" and abs(choice[2]) < 1e-9:
        raise InputError("a halo leaves the plane: give a z of at least 1e-9 LU either way, or use PLANAR.")


MASSRATIO = Setting(
    "MASSRATIO",
    Number("mu", low=1e-10, high=0.5),
    _EARTH_AND_MOON_KM3_S2 / _BOTH_KM3_S2,
    "The smaller primary's share of the mass of both. States stay as they are; ENT PERIODIC puts TST on an "
    "orbit of the new system.",
    "ENT MODEL CR3BP\nENT MASSRATIO 0.01215056494\nSHOW L1",
    models=_MODELS,
    topic=TOPIC,
)
SEPARATION = Setting(
    "SEPARATION",
    Number("distance", "km", low=1e-3, high=1e15),
    _AU_KM,
    "The distance between the primaries, which is the unit LU.",
    "ENT MODEL CR3BP\nENT SEPARATION 384400",
    models=_MODELS,
    topic=TOPIC,
)
REVOLUTION = Setting(
    "REVOLUTION",
    Number("period", "d", low=1e-5, high=1e12),
    2 * math.pi * math.sqrt(_AU_KM**3 / _BOTH_KM3_S2) / DAY_S,
    "The time in which the primaries circle each other: 2 pi of the unit TU. VU is LU/TU.",
    "ENT MODEL CR3BP\nENT REVOLUTION 27.321661",
    models=_MODELS,
    topic=TOPIC,
)
PERIODIC = Setting(
    "PERIODIC",
    Method(
        {
            "HALO": (_POINT, Number("z", "LU", low=-10, high=10)),
            "PLANAR": (_POINT, Number("amplitude", "LU", low=1e-9, high=10)),
            "NEAR": (
                Number("x", "LU", low=-100, high=100),
                Number("z", "LU", low=-100, high=100),
                Number("vy", "VU", low=-100, high=100),
                Flag("HOLDX"),
            ),
            "NRHO": (Choice(("L1", "L2")), Choice(("NORTH", "SOUTH")), NRHO_SIZE),
        }
    ),
    ("HALO", "L2", 300000 / _AU_KM),
    "A periodic orbit, found by differential correction: the halo with this greatest z, the planar orbit "
    "that reaches this far from the point on the side away from the smaller primary, or the orbit near a "
    "crossing of the x-z plane, keeping its z (its x, if planar or with HOLDX). NRHO is a near-rectilinear "
    "halo; alone, the southern one about L2 that goes round 9 times in 2 synodic months, written 9:2. In "
    "CR3BP, entering it puts TST on the orbit. In FORMATION it is the leader's.",
    "ENT MODEL CR3BP\nENT PERIODIC HALO L1 120000 km\nSHOW PERIOD JACOBI",
    models=_MODELS,
    topic=TOPIC,
    check=_check_periodic,
)


@lru_cache(maxsize=16)
def periodic_orbit(mu: float, choice: tuple[Any, ...]) -> PeriodicOrbit:
    """The orbit that a value of PERIODIC names."""
    kind, *values = choice
    if kind == "NRHO":
        return rectilinear_halo(mu, *values)
    if kind != "NEAR":
        family = halo_family if kind == "HALO" else planar_family
        return list(family(mu, *values))[-1]
    x, z, vy, holds_x = values
    try:
        return corrected(mu, np.array([x, 0.0, z, 0.0, vy, 0.0]), X if holds_x else Z)
    except NumericalError as error:
        raise NumericalError(f"{error} Give a closer guess, or ENT PERIODIC HALO or PLANAR.") from None


def orbit_of(settings: Settings) -> PeriodicOrbit:
    return periodic_orbit(settings[MASSRATIO], settings[PERIODIC])


def time_unit_s(settings: Settings) -> float:
    return float(settings[REVOLUTION] * DAY_S / (2 * math.pi))


def canonical_units(length_name: str, length_km: float, time_s: float) -> dict[str, Unit]:
    """A unit of length with TU and VU, for `UnitSystem.extra`."""
    length, time = Fraction(length_km), Fraction(time_s)
    return {length_name: Unit(length, LENGTH), "tu": Unit(time, TIME), "vu": Unit(length / time, SPEED)}


def units_of(settings: Settings) -> dict[str, Unit]:
    return canonical_units("lu", settings[SEPARATION], time_unit_s(settings))
