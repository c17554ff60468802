"""Point masses that pull on the satellite and on the central body; the Sun is one."""

import math

from odpac.engine.astro.constants import SUN_MU
from odpac.engine.astro.settings import force_setting
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import Record
from odpac.engine.compiled.vectors import combine, dot
from odpac.engine.core.arrays import Vector
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import THIRD_BODIES, Force
from odpac.engine.forces.point_mass import add_point_mass
from odpac.engine.settings import Switch

SUN = force_setting("SUN", Switch(), False, "The Sun's attraction.", "ENT SUN ON")
MOON = force_setting("MOON", Switch(), False, "The Moon's attraction.", "ENT SIM.MOON ON")


@inner
def add_third_body(context: Record, r: Vector, mu: float, body: Vector) -> None:
    add_point_mass(context, mu, combine(1.0, r, -1.0, body))
    square = dot(body, body)
    accelerate(context, -mu / (square * math.sqrt(square)), body)


def _sun(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    add_third_body(context, r, SUN_MU, context.now.sun)


Force(
    "SUN",
    "the Sun's attraction",
    _sun,
    SUN,
    uses_ephemeris=True,
    moves_moon=True,
    family=THIRD_BODIES,
    order=10,
)
