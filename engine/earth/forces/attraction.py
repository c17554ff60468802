"""Point masses: the Earth, the Sun and the Moon."""

import math

from odpac.engine.earth.forces.context import ACCELERATION, BY_POSITION
from odpac.engine.earth.vectors import add, add_outer, combine, dot
from odpac.engine.pointers import Pointer, Record, inner, shifted
from odpac.engine.setup import Vector


@inner
def add_point_mass(forces: Record, data: Pointer, mu: float, d: Vector) -> None:
    """a = -mu d / |d|^3, where d leads from the mass to the satellite."""
    inverse_square = 1 / dot(d, d)
    k = mu * inverse_square * math.sqrt(inverse_square)
    add(shifted(data, ACCELERATION), -k, d)
    if forces.partials:
        add_outer(shifted(data, BY_POSITION), 3 * k * inverse_square, d, d, -k)


@inner
def add_third_body(forces: Record, data: Pointer, r: Vector, mu: float, body: Vector) -> None:
    """The body's pull on the satellite, less its pull on the Earth."""
    add_point_mass(forces, data, mu, combine(1.0, r, -1.0, body))
    square = dot(body, body)
    add(shifted(data, ACCELERATION), -mu / (square * math.sqrt(square)), body)


@inner
def position_ahead(mu: float, r: Vector, v: Vector, s: float) -> Vector:
    """Where the Earth's point mass alone puts the satellite s seconds on, by the series for f and g."""
    square = dot(r, r)
    u, p = mu / (square * math.sqrt(square)) * s * s, dot(r, v) / square * s
    q = dot(v, v) / square * s * s - u
    f = 1 + u * ((p - 1) / 2 + (3 * q - 15 * p * p + u) / 24 + p * (7 * p * p - 3 * q - u) / 8)
    g = s + s * u * (p / 4 - 1 / 6 + (9 * q - 45 * p * p + u) / 120)
    return combine(f, r, g, v)
