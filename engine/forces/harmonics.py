"""The central body's gravity field beyond the point mass."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from odpac.engine.astro.gravity import GravityField, about_mean_pole, egm96, egm2008
from odpac.engine.astro.settings import EPOCH, POLETIDE, TIDES, force_setting
from odpac.engine.astro.solid_tides import PERMANENT_TIDE
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import Record
from odpac.engine.compiled.vectors import (
    length,
)
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.core.errors import InputError
from odpac.engine.core.limits import MAX_GRAVITY_DEGREE
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.engine.forces.force import GRAVITY_FIELD, Fields, Force, Trial
from odpac.engine.forces.spherical_harmonics import FIELD_FIELDS, add_field, field_values, harmonic_table
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Choice, Group, Number, Side, Switch


def check_order(value: Any, name: str = "GRAVITY") -> None:
    degree, order = value
    if order > degree:
        raise InputError(f"the order of {name} cannot pass its degree; give an order from 0 to {degree:g}.")


DEGREE_AND_ORDER = Group(
    tuple(Number(name, low=0, high=MAX_GRAVITY_DEGREE, whole=True) for name in ("degree", "order"))
)
GRAVITY = force_setting(
    "GRAVITY",
    DEGREE_AND_ORDER,
    (0, 0),
    "Degree and order of the Earth's gravity field: 0 0 is a point mass, 2 0 adds J2. FIELD chooses a "
    "built-in field, and LOAD GRAVITY reads another.",
    "ENT GRAVITY 20 20",
    check=check_order,
)
FIELD = force_setting(
    "FIELD",
    Choice(("EGM96", "EGM2008")),
    "EGM96",
    "The built-in gravity field: EGM96 to degree 70, or the more accurate EGM2008 to degree 120. GRAVITY "
    "chooses how much of it is used. A field from LOAD GRAVITY takes its place on both sides.",
    "ENT FIELD EGM2008\nENT GRAVITY 120 120",
)
MEANPOLE = force_setting(
    "MEANPOLE",
    Switch(),
    False,
    "Replaces the field's C21 and S21, so that its axis is the mean pole at the epoch TO. That pole moves "
    "12 cm a year, which laser ranges can tell.",
    "ENT GRAVITY 20 20\nENT MEANPOLE ON",
)

_FADED = 9.0  # a degree n is no longer felt once (R / r)^n is below exp(-_FADED)
_MOST_PHASE = 3.5  # rad of the shortest wave that is felt, in one step
_FIELDS_DIFFER = 20  # with a lower order, what is left out matters more than which field it is


@inner
def step_for_field(force: Record, radius: float, speed: float, h: float) -> float:
    """The longest step that follows the field's shortest waves; the error estimate misses finer ones."""
    degree = min(force.degree, _FADED / abs(math.log(radius / force.radius)))
    return math.copysign(min(abs(h), _MOST_PHASE * radius / (degree * speed)), h)


def _step_to_resolve(force: Record, context: Record, t: float, r: Vector, v: Vector, h: float) -> float:
    return step_for_field(force, length(r), length(v), h)


def _attract(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    add_field(force, context, r)


@lru_cache(maxsize=8)
def table_of_field(field: GravityField, degree: int, order: int, permanent_tide: float) -> Array:
    C = field.C.copy()
    C[2, 0] -= permanent_tide
    return harmonic_table(C, field.S, degree, order)


def _field(setup: Setup, side: Side, degree: int) -> GravityField:
    if "GRAVITY" in setup.loaded:
        return setup.loaded["GRAVITY"]
    return egm96(degree) if setup.settings.get(FIELD, side) == "EGM96" else egm2008()


def _values(setup: Setup, side: Side) -> Fields:
    degree, order = map(int, setup.settings.get(GRAVITY, side))
    field = _field(setup, side, degree)
    if degree > field.degree:
        built_in = "GRAVITY" not in setup.loaded and degree <= egm2008().degree
        larger = "ENT FIELD EGM2008" if built_in else "LOAD GRAVITY from a larger field"
        raise InputError(
            f"GRAVITY {degree} {order} is beyond {field.name}, which ends at degree {field.degree}. "
            f"Choose a lower degree, or {larger}."
        )
    if setup.settings.get(MEANPOLE, side):
        field = about_mean_pole(field, setup.settings[EPOCH] / NANO / DAY_S / 365.25)
    counted_by_tides = PERMANENT_TIDE.get(field.tide_system, 0.0) if setup.settings.get(TIDES, side) else 0.0
    return field_values(table_of_field(field, degree, order, counted_by_tides), degree, order, field.radius)


def _trials(setup: Setup) -> Iterator[Trial]:
    degree, order = setup.settings[GRAVITY]
    larger = [(size, size) for size in (2, 4, 8, 20, 50) if size > order][:4]
    for n, m in [(2, 0), *larger] if degree < 2 else larger:
        yield Trial(f"GRAVITY {n} {m}", f"the gravity field to degree {n}", GRAVITY, (n, m), GRAVITY_FIELD)
    if order < _FIELDS_DIFFER or "GRAVITY" in setup.loaded:
        return
    if setup.settings[POLETIDE] and not setup.settings[MEANPOLE]:
        yield Trial(MEANPOLE.name, "the drift of the mean pole", MEANPOLE, True)
    if setup.settings[FIELD] == "EGM96":
        yield Trial("FIELD EGM2008", "the gravity field EGM2008", FIELD, "EGM2008")
    elif order < (most := egm2008().degree):
        yield Trial(f"GRAVITY {most} {most}", f"the gravity field to degree {most}", GRAVITY, (most, most))


Force(
    "GRAVITY",
    "the gravity field",
    _attract,
    acts=lambda setup, side: setup.settings.get(GRAVITY, side)[0] >= 2,
    fields=FIELD_FIELDS,
    values=_values,
    step_limit=_step_to_resolve,
    uses_ephemeris=True,
    is_earth_fixed=True,
    moves_moon=True,
    trials=_trials,
    order=70,
)
