"""The central body as a point mass."""

import math

from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import Record
from odpac.engine.compiled.vectors import add_outer, dot
from odpac.engine.core.arrays import Vector
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import Force


@inner
def add_point_mass(context: Record, mu: float, d: Vector) -> None:
    """a = -mu d / |d|^3, where d leads from the mass to the satellite."""
    inverse_square = 1 / dot(d, d)
    k = mu * inverse_square * math.sqrt(inverse_square)
    accelerate(context, -k, d)
    if context.partials:
        add_outer(context.by_position, 3 * k * inverse_square, d, d, -k)


def _attract(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    body = context.body
    e2 = body.eccentricity * body.eccentricity
    context.failed = (dot(r, r) - body.radius * body.radius) * (1 - e2) + e2 * r[2] * r[2] < 0
    add_point_mass(context, body.mu, r)


Force(
    "POINT MASS",
    "the central body's attraction",
    _attract,
    acts=lambda setup, side: True,
    failure="re-entry: the orbit meets the Earth's surface",
    moves_moon=True,
    order=100,
)
