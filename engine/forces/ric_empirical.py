"""Empirical accelerations on radial, in-track and cross-track axes: constant, and once a revolution."""

import math

from odpac.engine.astro.ephemeris_table import moon_motion
from odpac.engine.astro.ric import RIC_LABELS
from odpac.engine.astro.settings import CENTRE, force_setting
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import ADDRESS, Record
from odpac.engine.compiled.vectors import (
    add_outer,
    apply_transpose,
    combine,
    cross,
    dot,
    length,
    scaled,
)
from odpac.engine.core.arrays import Vector
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import Force, ForceParameter, Tables
from odpac.engine.scenario.environment import table_of
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Number, Numbers, Side

EMPIRICAL = force_setting(
    "EMPIRICAL",
    Numbers(Number("acceleration", "km/s2"), (3,)),
    (0.0,) * 3,
    "A constant acceleration on radial, in-track and cross-track axes, about CENTRE.",
    "ENT SIM.EMPIRICAL 0 -2e-8 0 m/s2",
)
PERREV = force_setting(
    "PERREV",
    Numbers(Number("acceleration", "km/s2"), (6,)),
    (0.0,) * 6,
    "An acceleration that repeats once a revolution: the radial, in-track and cross-track amplitudes of the "
    "cosine of the argument of latitude, then those of its sine.",
    "ENT SIM.PERREV 0 1e-8 0 0 0 2e-8 m/s2",
)

_EQUATORIAL = 0.01  # the sine of an inclination so small that the node wanders; the x axis stands in for it


def _accelerate(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    """A change of the state turns the axes by a small angle about each of them, and the acceleration too."""
    if force.about_moon:
        moon, velocity, _ = moon_motion(force.about_moon, t)
        r, v = combine(1.0, r, -1.0, moon), combine(1.0, v, -1.0, velocity)
    radius, h = length(r), cross(r, v)
    momentum = length(h)
    if momentum == 0:
        context.failed = True
        return
    radial, normal = scaled(1 / radius, r), scaled(1 / momentum, h)
    along = cross(normal, radial)
    axes = radial, along, normal
    pole = 2 if radial[2] ** 2 + along[2] ** 2 > _EQUATORIAL**2 else 1
    tilt = math.hypot(radial[pole], along[pole])
    cos, sin = along[pole] / tilt, radial[pole] / tilt  # of the argument of latitude, u
    waves = force.perrev
    of_cos, of_sin = (waves[0], waves[1], waves[2]), (waves[3], waves[4], waves[5])
    a = apply_transpose(axes, combine(1.0, force.empirical, 1.0, combine(cos, of_cos, sin, of_sin)))
    accelerate(context, 1.0, a)
    if not context.partials:
        return
    for i in range(9):
        part = axes[i // 3][i % 3]
        force.by_empirical[i], force.by_perrev[i], force.by_perrev[9 + i] = part, cos * part, sin * part
    by_u, node = apply_transpose(axes, combine(-sin, of_cos, cos, of_sin)), -normal[pole] / tilt
    about_radial = _turned(a, radial, by_u, node * sin)
    tilting = combine(
        -1 / radius, _turned(a, along, by_u, node * cos), -dot(v, radial) / momentum, about_radial
    )
    add_outer(context.by_position, 1 / radius, _turned(a, normal, by_u, 1.0), along, 0.0)
    add_outer(context.by_position, 1.0, tilting, normal, 0.0)
    add_outer(context.by_velocity, radius / momentum, about_radial, normal, 0.0)


@inner
def _turned(a: Vector, axis: Vector, by_u: Vector, u_by_angle: float) -> Vector:
    """The change of the acceleration for each radian that the orbit turns about an axis."""
    return combine(1.0, cross(axis, a), u_by_angle, by_u)


def _tables(setup: Setup, side: Side, t0: float, t1: float) -> Tables:
    if setup.settings[CENTRE] != "MOON":
        return Tables(-math.inf, math.inf, {})
    start, end, table = table_of(setup, side).window(t0, t1)
    return Tables(start, end, {"about_moon": table})


Force(
    "EMPIRICAL",
    "an empirical acceleration on the orbit's axes",
    _accelerate,
    parameters=(
        ForceParameter(EMPIRICAL, sigma=1e-10, elements=RIC_LABELS),
        ForceParameter(
            PERREV,
            sigma=1e-10,
            elements=tuple(f"{axis} {wave}" for wave in ("cos", "sin") for axis in RIC_LABELS),
        ),
    ),
    fields={"about_moon": ADDRESS},  # of an ephemeris table, if the axes are those about the Moon
    tables=_tables,
    failure="the velocity lies along the position, so there are no radial, in-track and cross-track axes",
    order=75,
)
