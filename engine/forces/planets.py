"""The five nearest planets, as point masses that pull on the satellite and on the central body."""

import math
from collections.abc import Iterator
from functools import lru_cache

import erfa
import numpy as np

from odpac.engine.astro.constants import AU_KM
from odpac.engine.astro.settings import EPOCH, RELATIVITY, force_setting
from odpac.engine.compiled.pointers import at_address
from odpac.engine.compiled.records import ADDRESS, Record
from odpac.engine.compiled.vectors import combine, vector
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.core.timescales import DAY_S, julian_tt
from odpac.engine.forces.force import Force, Tables, Trial
from odpac.engine.forces.third_body import MOON, SUN, add_third_body
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side, Switch

PLANETS = force_setting(
    "PLANETS",
    Switch(),
    False,
    "The attraction of Mercury, Venus, Mars, Jupiter and Saturn.",
    "ENT PLANETS ON",
)

_NUMBERS = (1, 2, 4, 5, 6)  # counted from the Sun
_MU = (22031.868551, 324858.592, 42828.375816, 126712764.1, 37940584.8418)  # km3/s2, with their moons; DE440
_ROW = 3 * len(_NUMBERS)
_SPACING_S = DAY_S / 4  # straight lines between such rows miss Venus by 700 km, no more than the series does
_BLOCK = 32  # rows that are made at a time
_TITLE = "the planets' attraction"


def _attract(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    place = t / _SPACING_S
    row = min(max(np.floor(place), force.first), force.last - 1)
    table, start, part = at_address(force.table), int(row - force.first) * _ROW, place - row
    for i in range(len(_MU)):
        from_sun = combine(1 - part, vector(table, start + 3 * i), part, vector(table, start + _ROW + 3 * i))
        add_third_body(context, r, _MU[i], combine(1.0, context.now.sun, 1.0, from_sun))


@lru_cache(maxsize=8)
def _positions(epoch: int, first: int, last: int) -> Array:
    """(rows, planets, 3) in km from the Sun."""
    day, fraction = julian_tt(epoch, _SPACING_S * np.arange(first, last + 1))
    return AU_KM * erfa.plan94(day, fraction[:, None], _NUMBERS)["p"]


def _tables(setup: Setup, side: Side, t0: float, t1: float) -> Tables:
    first, last = (_BLOCK * math.floor(t / _SPACING_S / _BLOCK) for t in (t0, t1))
    last += _BLOCK
    table = np.ascontiguousarray(_positions(setup.settings[EPOCH], first, last))
    return Tables(first * _SPACING_S, last * _SPACING_S, {"table": table, "first": first, "last": last})


def _trials(setup: Setup) -> Iterator[Trial]:
    """They cannot be what is missing while a far greater force is."""
    if all(setup.settings[each] for each in (SUN, MOON, RELATIVITY)) and not setup.settings[PLANETS]:
        yield Trial("PLANETS", _TITLE, PLANETS, True)


Force(
    "PLANETS",
    _TITLE,
    _attract,
    PLANETS,
    fields={"table": ADDRESS, "first": "f8", "last": "f8"},
    tables=_tables,
    uses_ephemeris=True,
    moves_moon=True,
    trials=_trials,
    order=5,
)
