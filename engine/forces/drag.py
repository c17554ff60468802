"""Drag in an atmosphere that turns with the Earth."""

import math
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.extending import intrinsic

from odpac.engine.astro.ephemeris_table import look_up
from odpac.engine.astro.settings import force_setting
from odpac.engine.astro.two_body import position_ahead
from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.pointers import Pointer, at_address, emit_call, inner, shifted
from odpac.engine.compiled.records import ADDRESS, TRIPLE, Record, RecordType
from odpac.engine.compiled.vectors import add, add_outer, combine, cross, dot, length, scaled
from odpac.engine.core.arrays import Vector
from odpac.engine.core.monitor import warn
from odpac.engine.forces.atmosphere import ATMOSPHERES, density_table
from odpac.engine.forces.context import CONTEXT, accelerate
from odpac.engine.forces.force import Fields, Force, ForceParameter, Tables, Trial
from odpac.engine.forces.indices import AP, F107, is_measured
from odpac.engine.forces.msis import MSIS_FIELDS, msis_density, msis_tables, step_to_jump
from odpac.engine.forces.msis_tiles import BANDS
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import SIDES, Choice, Number, Side

DRAG = force_setting(
    "DRAG",
    Number("ratio", "m2/kg", low=0),
    0.0,
    "Air drag, as Cd x area / mass; 0 is off. With drag, an orbit ends at a height of 100 km.",
    "ENT DRAG 0.02",
)
ATMOSPHERE = force_setting(
    "ATMOSPHERE",
    Choice((*ATMOSPHERES, "MSIS")),
    "HARRIS",
    "The density for DRAG: Harris-Priester, with its afternoon bulge; piecewise exponential; or NRLMSISE-00, "
    "which follows the solar flux and geomagnetic storms.",
    "ENT ATMOSPHERE MSIS",
)

_LAG = math.radians(30)  # of the density's bulge, east of the Sun
_NEAR_CORNER = 0.02  # of a step; a corner so near to one of its ends does no harm
_UNIT_VECTORS = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


def _drag(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    """a = -DRAG density |w| w / 2, with w = v - spin x r."""
    pole, table = context.now.pole, at_address(force.densities)
    height, up = _height(context.body, r, context.now.pole)
    if not force.bottom <= height < force.top:
        context.failed = height < force.bottom
        return
    if force.msis:
        _call_msis(force.msis, force, context, t, height, up)
        density, density_by_r = force.density, force.density_by_r
    else:
        density, density_by_r = _density(table, height, up, r, _bulge(context.now.sun, pole))
    spin = scaled(context.body.rotation_rate, pole)
    w = combine(1.0, v, -1.0, cross(spin, r))
    speed, ratio = length(w), force.drag
    k = -500 * speed  # a half, and 1000 m in a km
    along = ratio * k * density
    accelerate(context, along, w)
    if context.partials and speed > 0:
        add_outer(context.by_velocity, along / (speed * speed), w, w, along)
        change = combine(ratio * k, density_by_r, along / (speed * speed), cross(spin, w))
        add_outer(context.by_position, 1.0, w, change, 0.0)
        for i in range(3):
            add(shifted(context.by_position, 3 * i), along, cross(spin, _UNIT_VECTORS[i]))
        force.by_drag = scaled(k * density, w)


def _step_to_corner(force: Record, context: Record, t: float, r: Vector, v: Vector, h: float) -> float:
    """End a step at the next row of the density table, whose corner the error estimate barely notices."""
    if force.msis:
        return _call_msis_limit(force.msis_limit, force, t, h)
    look_up(context.table, t, context.now)
    mu = context.body.mu
    near, far = _NEAR_CORNER, 1.0  # as shares of the step
    layer = _layer(force, context, position_ahead(mu, r, v, near * h))
    if _layer(force, context, position_ahead(mu, r, v, h)) == layer:
        return h
    while far - near > _NEAR_CORNER / 4:
        middle = (near + far) / 2
        if _layer(force, context, position_ahead(mu, r, v, middle * h)) == layer:
            near = middle
        else:
            far = middle
    return far * h


# MSIS is called through addresses, so that the other atmospheres never compile it.
@intrinsic
def _call_msis(typing: Any, address: Any, force: Any, context: Any, t: Any, height: Any, up: Any) -> Any:
    return types.void(types.intp, force, context, types.float64, types.float64, TRIPLE), emit_call


@intrinsic
def _call_msis_limit(typing: Any, address: Any, force: Any, t: Any, h: Any) -> Any:
    return types.float64(types.intp, force, types.float64, types.float64), emit_call


@inner
def _layer(force: Record, context: Record, r: Vector) -> int:
    """How many rows of the table lie below a position."""
    height, table = _height(context.body, r, context.now.pole)[0], at_address(force.densities)
    count = 0
    while count < force.layers and table[3 * count] < height:
        count += 1
    return count


@inner
def _height(body: Record, r: Vector, pole: Vector) -> tuple[float, Vector]:
    """The height above the ellipsoid and the upward normal, by one step of Bowring's iteration."""
    z, a, e2 = dot(r, pole), body.radius, body.eccentricity * body.eccentricity
    across, ratio = combine(1.0, r, -z, pole), math.sqrt(1 - e2)
    inverse = 1 / math.sqrt(z * z + ratio * ratio * dot(across, across))
    sine, cosine = z * inverse, ratio * length(across) * inverse  # of the reduced latitude
    shrunk = 1 - e2 * a * cosine * cosine * ratio * inverse
    up = combine(shrunk, across, z + e2 * a / ratio * sine * sine * sine, pole)
    up = scaled(1 / length(up), up)
    sine = dot(up, pole)
    return dot(r, up) - a * math.sqrt(1 - e2 * sine * sine), up


@inner
def _bulge(sun: Vector, pole: Vector) -> Vector:
    sun = scaled(1 / length(sun), sun)
    turned = combine(math.cos(_LAG), sun, math.sin(_LAG), cross(pole, sun))
    return combine(1.0, turned, (1 - math.cos(_LAG)) * dot(pole, sun), pole)


@inner
def _density(table: Pointer, height: float, up: Vector, r: Vector, bulge: Vector) -> tuple[float, Vector]:
    """least + (greatest - least) cos^4(half the angle from the bulge) in kg/m3, and its gradient."""
    while table[3] <= height:
        table = shifted(table, 3)
    least_slope = (table[4] - table[1]) / (table[3] - table[0])
    most_slope = (table[5] - table[2]) / (table[3] - table[0])
    least = math.exp(table[1] + least_slope * (height - table[0]))
    most = math.exp(table[2] + most_slope * (height - table[0]))
    inverse = 1 / length(r)
    cosine = dot(r, bulge) * inverse
    half = (1 + cosine) / 2
    by_height = least * least_slope + (most * most_slope - least * least_slope) * half * half
    cosine_by_r = combine(inverse, bulge, -cosine * inverse * inverse, r)
    return least + (most - least) * half * half, combine(by_height, up, (most - least) * half, cosine_by_r)


def uses_msis(setup: Setup) -> bool:
    return any(setup.settings.get(ATMOSPHERE, side) == "MSIS" for side in SIDES)


def _values(setup: Setup, side: Side) -> Fields:
    if setup.settings.get(ATMOSPHERE, side) == "MSIS":
        return {"bottom": BANDS[0], "top": BANDS[-1]}
    densities = density_table(setup.settings.get(ATMOSPHERE, side))
    return {
        "densities": densities,
        "layers": len(densities),
        "bottom": densities[0, 0],
        "top": densities[-1, 0],
    }


def _tables(setup: Setup, side: Side, t0: float, t1: float) -> Tables:
    if setup.settings.get(ATMOSPHERE, side) == "MSIS":
        start, end, fields = msis_tables(setup, side, t0, t1)
        return Tables(start, end, {**fields, "msis": _MSIS.address, "msis_limit": _MSIS_LIMIT.address})
    if not uses_msis(setup) and any(setup.settings.get(each, side) is not None for each in (F107, AP)):
        warn("F107 and AP have no effect on this atmosphere; ENT ATMOSPHERE MSIS to use them.")
    return Tables(-math.inf, math.inf, {})


def _trials(setup: Setup) -> Iterator[Trial]:
    (ratio,) = _FORCE.parameters
    is_solved = any(parameter.kind == DRAG.name for parameter in setup.parameters)
    if not is_solved:
        yield Trial(DRAG.name, _FORCE.title, DRAG, setup.settings[DRAG] + ratio.trial, parameter=ratio)
    if not is_measured(setup):
        return
    if setup.settings[ATMOSPHERE] != "MSIS":
        msis = Trial("ATMOSPHERE MSIS", "an atmosphere that follows space weather", ATMOSPHERE, "MSIS")
        if is_solved or setup.settings[DRAG]:
            yield msis
        else:  # it reaches higher than the others
            yield Trial("DRAG IN MSIS", _FORCE.title, DRAG, ratio.trial, parameter=ratio, needs=(msis,))
        return
    if not (is_solved or setup.settings[DRAG]):
        return
    for index, title in ((F107, "the measured solar flux"), (AP, "the measured geomagnetic activity")):
        if setup.settings[index] is not None:
            yield Trial(f"{index.name} OFF", title, index, None)


_FORCE = Force(
    "DRAG",
    "air drag",
    _drag,
    parameters=(ForceParameter(DRAG, sigma=0.02, trial=0.01, greatest=0.3),),
    fields={"densities": ADDRESS, "layers": "i8", "bottom": "f8", "top": "f8"}
    | {"msis": ADDRESS, "msis_limit": ADDRESS, **MSIS_FIELDS},
    values=_values,
    tables=_tables,
    trials=_trials,
    step_limit=_step_to_corner,
    failure="re-entry: the orbit sinks below 100 km",
    uses_ephemeris=True,
    order=40,
)
_RECORD, _NUMBER = RecordType(_FORCE.record), types.float64
_MSIS = CFunction(msis_density, types.void(_RECORD, RecordType(CONTEXT), _NUMBER, _NUMBER, TRIPLE))
_MSIS_LIMIT = CFunction(step_to_jump, _NUMBER(_RECORD, _NUMBER, _NUMBER))
