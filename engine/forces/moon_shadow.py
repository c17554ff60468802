"""The Moon's shadow, and the steps that it calls for."""

import math

import numpy as np

from odpac.engine.astro.constants import MOON_RADIUS_KM, SUN_RADIUS_KM
from odpac.engine.astro.settings import force_setting
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import Record
from odpac.engine.compiled.vectors import combine, dot, length, scaled
from odpac.engine.core.arrays import Vector
from odpac.engine.core.timescales import DAY_S
from odpac.engine.forces.shadow import sunlight
from odpac.engine.scenario.environment import table_of
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Switch

MOONSHADOW = force_setting(
    "MOONSHADOW",
    Switch(),
    False,
    "The Moon's shadow on SRP, with umbra and penumbra whatever SHADOW is. Until it is entered, the "
    "shadow falls only within 66,000 km of the Moon, while MOON is on and SHADOW is not NONE.",
    "ENT SRP 0.02\nENT MOONSHADOW ON",
)

_SHADOW_KM_S = 1.5  # the shadow is no faster, out to two million km
_STEPS_ACROSS = 16  # the penumbra, from full light to the umbra
_NEW_MOON = math.cos(math.radians(10))  # further from the Sun, its shadow misses the geostationary ring
_LOOK_S, _MONTH_S = DAY_S / 4, 30.0 * DAY_S


@inner
def past_the_moon(cone: Record, r: Vector, sun: Vector, moon: Vector) -> tuple[float, Vector]:
    """The part of the Sun's disc that the Moon leaves visible, and its gradient."""
    r, sun = combine(1.0, r, -1.0, moon), combine(1.0, sun, -1.0, moon)
    light, gradient = sunlight(cone, MOON_RADIUS_KM, r, sun)
    return light, scaled(1 - length(r) / length(sun), gradient)  # the Sun's parallax is 1/400 of the Moon's


@inner
def step_to_penumbra(r: Vector, v: Vector, sun: Vector, moon: Vector, h: float) -> float:
    """Go no further than the penumbra can be, and cross it in short steps. One long step could span it."""
    r, sun = combine(1.0, r, -1.0, moon), combine(1.0, sun, -1.0, moon)
    distance = length(sun)
    behind = -dot(r, sun) / distance
    outside = math.sqrt(abs(dot(r, r) - behind * behind)) - MOON_RADIUS_KM
    half_width = max(behind, MOON_RADIUS_KM) * SUN_RADIUS_KM / distance
    aside, before = max(abs(outside) - half_width, 0.0), min(behind, 0.0)
    way = max(math.sqrt(aside * aside + before * before), 2 * half_width / _STEPS_ACROSS)
    return math.copysign(min(abs(h), way / (length(v) + _SHADOW_KM_S)), h)


def is_observed_at_new_moon(setup: Setup) -> bool:
    """Whether the shadow can have come near the Earth between the first observation and the last."""
    ends = [span.start + span.every * count for span in setup.schedule for count in (0, span.count - 1)]
    times = np.concatenate([setup.observations.rows["t"], ends])
    if not len(times):
        return False
    looks = np.arange(times.min(), min(times.max(), times.min() + _MONTH_S) + _LOOK_S, _LOOK_S)
    now = table_of(setup, "EST").at(looks)[0]
    sun, moon = (now[body] / np.linalg.norm(now[body], axis=1, keepdims=True) for body in ("sun", "moon"))
    return bool(np.vecdot(sun, moon).max() > _NEW_MOON)
