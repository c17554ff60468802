"""The Moon as a point mass, from afar and from close by.

A satellite is integrated about the Earth all the way. But the Moon follows its ephemeris, not the forces
that are on, and near it any difference between the two would act as a false force on the orbit about it. So
there the satellite is given that difference as well: the ephemeris's acceleration of the Moon, less what the
other forces would give to a body at its centre. That is exactly the equation of motion about the Moon, with
the Earth as a third body. It fades out towards the edge of the Moon's sphere of influence.
"""

import math

from odpac.engine.astro.constants import MOON_INFLUENCE_KM, MOON_RADIUS_KM
from odpac.engine.astro.ephemeris_table import moon_motion
from odpac.engine.compiled.pointers import at_address, inner
from odpac.engine.compiled.records import ADDRESS, Record, record_at
from odpac.engine.compiled.vectors import ZERO, add_outer, combine, dot
from odpac.engine.core.arrays import Vector
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import THIRD_BODIES, Force
from odpac.engine.forces.force_model import TERM, call_force
from odpac.engine.forces.third_body import MOON, add_third_body
from odpac.engine.scenario.centres import moon_of

_FADING_KM = MOON_INFLUENCE_KM / 2


@inner
def nearness(distance: float) -> tuple[float, float]:
    """1 close to the Moon, falling smoothly to 0 at the edge of its sphere of influence; and its slope."""
    s = min(max((MOON_INFLUENCE_KM - distance) / _FADING_KM, 0.0), 1.0)
    return s * s * s * (10 + s * (6 * s - 15)), -30 * s * s * (1 - s) * (1 - s) / _FADING_KM


@inner
def _unmodelled(force: Record, context: Record, t: float) -> Vector:
    """The part of the Moon's acceleration that the forces leave out."""
    moon, velocity, acceleration = moon_motion(context.table, t)
    so_far, partials = context.acceleration, context.partials
    context.acceleration, context.partials = ZERO, False
    square = dot(moon, moon)
    accelerate(context, -force.mu / (square * math.sqrt(square)), moon)  # its own pull on the Earth
    for number in range(force.attraction_count):
        term = record_at(force.attractions, TERM, number)
        call_force(term.acceleration, at_address(term.record), context, t, moon, velocity)
    left_out = combine(1.0, acceleration, -1.0, context.acceleration)
    context.acceleration, context.partials = so_far, partials
    return left_out


def _attract(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    d = combine(1.0, r, -1.0, context.now.moon)
    if dot(d, d) < MOON_INFLUENCE_KM * MOON_INFLUENCE_KM:
        distance, left_out = math.sqrt(dot(d, d)), _unmodelled(force, context, t)
        share, slope = nearness(distance)
        accelerate(context, share, left_out)
        if context.partials:
            add_outer(context.by_position, slope / distance, left_out, d, 0.0)
        context.failed = distance < MOON_RADIUS_KM
    add_third_body(context, r, force.mu, context.now.moon)


Force(
    "MOON",
    "the Moon's attraction",
    _attract,
    MOON,
    fields={"mu": "f8", "attractions": ADDRESS, "attraction_count": "i8"},
    values=lambda setup, side: {"mu": moon_of(setup).mu},
    failure="impact: the orbit meets the Moon's surface",
    uses_ephemeris=True,
    family=THIRD_BODIES,
    order=20,
)
