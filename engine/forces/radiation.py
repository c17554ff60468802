"""Radiation pressure on a sphere: the Sun's, less what the Moon hides, and the Earth's.

One SRP scales all three, so they are one force. The last two are reached through their addresses, which are
zero while they are off, so that they are compiled only when used.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from odpac.engine.astro.constants import AU_KM, MOON_INFLUENCE_KM, SOLAR_PRESSURE
from odpac.engine.astro.ephemeris_table import look_up, moon_motion
from odpac.engine.astro.settings import EPOCH, TIDES, force_setting
from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.pointers import emit_call, inner
from odpac.engine.compiled.records import ADDRESS, Record, RecordType
from odpac.engine.compiled.vectors import add_outer, combine, dot, length, scaled
from odpac.engine.core.arrays import Vector
from odpac.engine.forces.albedo import ALBEDO, YEAR_S, earthlight, since_solstice
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import ARGUMENTS, Fields, Force, ForceParameter, Tables, Trial
from odpac.engine.forces.moon_shadow import (
    MOONSHADOW,
    is_observed_at_new_moon,
    past_the_moon,
    step_to_penumbra,
)
from odpac.engine.forces.shadow import SHADOW_MODEL, SHADOWS, step_to_edge, sunlight
from odpac.engine.forces.third_body import MOON
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Choice, Number, Side

SRP = force_setting(
    "SRP",
    Number("ratio", "m2/kg", low=0),
    0.0,
    "Solar radiation pressure, as Cr x area / mass; 0 is off.",
    "ENT SRP 0.02",
)
SHADOW = force_setting(
    "SHADOW",
    Choice(SHADOWS),
    "CONE",
    "The Earth's shadow for SRP: CONE has umbra and penumbra, HALF is dark at 50 % light or less, CYLINDER "
    "takes the Sun for a distant point.",
    "ENT SHADOW CYLINDER",
)

_PUSH = SOLAR_PRESSURE * AU_KM**2 / 1000  # km3/s2 for 1 m2/kg
_RATIO = ForceParameter(SRP, sigma=0.02, trial=0.01, greatest=0.3)
_KEPLERIAN_KM = 10_000.0  # nearer to the Moon, two-body motion about it foretells the shadow's edge
_NUDGE_KM = 1e-3  # for the gradient of the Earth's light


@intrinsic
def _call(typing: Any, address: Any, force: Any, context: Any, t: Any, r: Any, v: Any) -> Any:
    return types.void(types.intp, force, *ARGUMENTS), emit_call


@intrinsic
def _call_limit(typing: Any, address: Any, force: Any, context: Any, t: Any, r: Any, v: Any, h: Any) -> Any:
    return types.float64(types.intp, force, *ARGUMENTS, types.float64), emit_call


@inner
def _is_within(reach: float, r: Vector, moon: Vector) -> bool:
    d = combine(1.0, r, -1.0, moon)
    return dot(d, d) < reach * reach


def _push(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    if force.sun_past_moon and _is_within(force.moon_reach, r, context.now.moon):
        _call(force.sun_past_moon, force, context, t, r, v)
    else:
        light, light_by_r = sunlight(force.shadow, context.body.radius, r, context.now.sun)
        _add_sunlight(force, context, r, light, light_by_r)
    if force.earth:
        _call(force.earth, force, context, t, r, v)


@inner
def _add_sunlight(force: Record, context: Record, r: Vector, light: float, light_by_r: Vector) -> None:
    """a = light SRP P (1 AU)^2 d / |d|^3, where d leads from the Sun to the satellite."""
    d, ratio = combine(1.0, r, -1.0, context.now.sun), force.srp
    square = dot(d, d)
    k = _PUSH / (square * math.sqrt(square))
    accelerate(context, ratio * k * light, d)
    if context.partials:
        change = combine(1.0, light_by_r, -3 * light / square, d)
        add_outer(context.by_position, ratio * k, d, change, ratio * k * light)
        force.by_srp = scaled(k * light, d)


def _sun_past_moon(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    earth, earth_by_r = sunlight(force.shadow, context.body.radius, r, context.now.sun)
    moon, moon_by_r = past_the_moon(force.cone, r, context.now.sun, context.now.moon)
    _add_sunlight(force, context, r, earth * moon, combine(moon, earth_by_r, earth, moon_by_r))


def _earth(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    """The gradient is taken by differences: it is at most a part in a million of gravity's."""
    distance, season = length(context.now.sun), math.cos(math.tau / YEAR_S * (force.since_solstice + t))
    sunward, k = scaled(1 / distance, context.now.sun), _PUSH / (distance * distance)
    flux = earthlight(context.body.radius, r, sunward, context.now.pole, season)
    accelerate(context, force.srp * k, flux)
    if context.partials:
        force.by_srp = combine(1.0, force.by_srp, k, flux)
        for i in range(3):
            axis = 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)
            nudged = combine(1.0, r, _NUDGE_KM, axis)
            moved = earthlight(context.body.radius, nudged, sunward, context.now.pole, season)
            change = combine(1.0, moved, -1.0, flux)
            add_outer(context.by_position, force.srp * k / _NUDGE_KM, change, axis, 0.0)


def _limit_step(force: Record, context: Record, t: float, r: Vector, v: Vector, h: float) -> float:
    if force.moon_limit:
        h = _call_limit(force.moon_limit, force, context, t, r, v, h)
    return step_to_edge(force.shadow, context, t, r, v, h, np.False_)


def _moon_limit(force: Record, context: Record, t: float, r: Vector, v: Vector, h: float) -> float:
    moon, velocity, _ = moon_motion(context.table, t)
    if _is_within(_KEPLERIAN_KM, r, moon):
        r, v = combine(1.0, r, -1.0, moon), combine(1.0, v, -1.0, velocity)
        return step_to_edge(force.cone, context, t, r, v, h, np.True_)
    if not _is_within(force.moon_reach, r, moon):
        return h
    look_up(context.table, t, context.now)
    return step_to_penumbra(r, v, context.now.sun, context.now.moon, h)


def _values(setup: Setup, side: Side) -> Fields:
    return {"shadow": SHADOWS[setup.settings.get(SHADOW, side)], "cone": SHADOWS["CONE"]}


def _moon_reach(setup: Setup, side: Side) -> float:
    """In km, how far from the Moon its shadow falls."""
    settings = setup.settings
    if settings.has(MOONSHADOW, side):
        return math.inf if settings.get(MOONSHADOW, side) else 0.0
    return MOON_INFLUENCE_KM if settings.get(MOON, side) and settings.get(SHADOW, side) != "NONE" else 0.0


def _parts(setup: Setup, side: Side, t0: float, t1: float) -> Tables:
    """Not among the values, which ENT asks for, since taking an address compiles."""
    fields: dict[str, float] = {}
    if reach := _moon_reach(setup, side):
        fields |= {
            "moon_reach": reach,
            "sun_past_moon": _SUN_PAST_MOON.address,
            "moon_limit": _MOON_LIMIT.address,
        }
    if setup.settings.get(ALBEDO, side):
        fields |= {"earth": _EARTH.address, "since_solstice": since_solstice(setup.settings[EPOCH])}
    return Tables(-math.inf, math.inf, fields)


def _trials(setup: Setup) -> Iterator[Trial]:
    """Each costs a propagation, so the small ones are tried only where they could be what is missing."""
    settings, is_solved = setup.settings, any(each.kind == SRP.name for each in setup.parameters)
    if not is_solved:
        yield Trial(SRP.name, _FORCE.title, SRP, settings[SRP] + _RATIO.trial, parameter=_RATIO)
    if is_solved or settings[SRP]:
        if settings[TIDES] and not settings[ALBEDO]:
            yield Trial(ALBEDO.name, "the Earth's reflected and infrared light", ALBEDO, True)
        if not settings[MOONSHADOW] and is_observed_at_new_moon(setup):
            yield Trial(MOONSHADOW.name, "the Moon's shadow", MOONSHADOW, True)


_FORCE = Force(
    "SRP",
    "radiation pressure",
    _push,
    parameters=(_RATIO,),
    fields={"shadow": SHADOW_MODEL, "cone": SHADOW_MODEL, "since_solstice": "f8", "moon_reach": "f8"}
    | dict.fromkeys(("sun_past_moon", "moon_limit", "earth"), ADDRESS),
    values=_values,
    tables=_parts,
    step_limit=_limit_step,
    uses_ephemeris=True,
    trials=_trials,
    order=30,
)
_GIVEN = RecordType(_FORCE.record), *ARGUMENTS
_SUN_PAST_MOON, _EARTH = (CFunction(kernel, types.void(*_GIVEN)) for kernel in (_sun_past_moon, _earth))
_MOON_LIMIT = CFunction(_moon_limit, types.float64(*_GIVEN, types.float64))
