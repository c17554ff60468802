"""The shadow of a spherical Earth or Moon, and the steps that its edges call for."""

import math

import numpy as np

from odpac.engine.astro.constants import MOON_MU, MOON_RADIUS_KM, SUN_RADIUS_KM
from odpac.engine.astro.ephemeris_table import look_up
from odpac.engine.astro.two_body import position_ahead
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import Record
from odpac.engine.compiled.vectors import ZERO, combine, dot, length, scaled
from odpac.engine.core.arrays import Vector

SHADOW_MODEL = np.dtype([("exists", "?"), ("conical", "?"), ("sharp", "?")])  # a sharp one has no penumbra
SHADOWS = {
    "CONE": (True, True, False),
    "HALF": (True, True, True),
    "CYLINDER": (True, False, True),
    "NONE": (False, False, True),
}
_SPREAD = 0.005  # rad; no edge of the penumbra leaves the cylinder faster than this
_SOFT_MARGIN_S, _SHARP_MARGIN_S = 0.1, 0.005  # how closely an edge is found
_SHORT_OF_EDGE = 0.997  # allows for the forces that the look ahead leaves out
_LOOKS = 4  # at a step, for an edge within it


@inner
def sunlight(shadow: Record, radius: float, r: Vector, sun: Vector) -> tuple[float, Vector]:
    """The visible part of the Sun's disc, and its gradient."""
    behind = -dot(r, sun)
    if behind <= 0 or not shadow.exists:
        return 1.0, ZERO
    behind /= length(sun)
    outside = math.sqrt(abs(dot(r, r) - behind * behind)) - radius
    if not shadow.conical or abs(outside) > _SPREAD * (behind + radius):
        return (1.0 if outside > 0 else 0.0), ZERO
    light, gradient = _discs(radius, r, combine(1.0, sun, -1.0, r))
    if shadow.sharp:
        return (1.0 if light > 0.5 else 0.0), ZERO
    return light, gradient


@inner
def _discs(radius: float, r: Vector, sun: Vector) -> tuple[float, Vector]:
    """The Sun and the Earth as flat discs of angular radii a and b, c apart."""
    height, distance = length(r), length(sun)
    up, towards = scaled(1 / height, r), scaled(1 / distance, sun)
    a, b = math.asin(SUN_RADIUS_KM / distance), math.asin(min(radius / height, 1.0))
    cosine = max(-1.0, min(-dot(up, towards), 1.0))
    c, b_by_r = math.acos(cosine), scaled(-math.tan(b) / height, up)
    if c >= a + b or c <= b - a:
        return (1.0 if c >= a + b else 0.0), ZERO
    if c <= a - b:
        return 1 - b * b / (a * a), scaled(-2 * b / (a * a), b_by_r)
    x = (a * a + (c - b) * (c + b)) / (2 * c)  # from the Sun's centre to the common chord
    y, disc = math.sqrt(max(a * a - x * x, 0.0)), math.pi * a * a
    arc = math.atan2(y, c - x)
    c_by_r = combine(1 / (height * math.sin(c)), towards, 1 / (height * math.tan(c)), up)
    hidden = a * a * math.atan2(y, x) + b * b * arc - c * y
    return 1 - hidden / disc, combine(2 * y / disc, c_by_r, -2 * b * arc / disc, b_by_r)


@inner
def step_to_edge(
    shadow: Record, context: Record, t: float, r: Vector, v: Vector, h: float, of_moon: np.bool
) -> float:
    """End a step at the next edge of the shadow, which the error estimate would barely notice.

    A sharp edge is approached and then crossed in a very short step, as a stage just beyond it would
    count for a twentieth of a long one. r and v are about the body that casts the shadow.
    """
    sharp = shadow.sharp
    margin = math.copysign(_SHARP_MARGIN_S if sharp else _SOFT_MARGIN_S, h)
    if h / margin <= 3 or not shadow.exists:
        return h
    near, far, zone = 0.0 if sharp else margin, math.nan, -1
    ahead, reach = near, h / _SHORT_OF_EDGE + margin if sharp else h
    while not (far - near) / margin < 0.5:
        look_up(context.table, t + (ahead if ahead / h < 1 else h), context.now)
        found = _zone(shadow, context, r, v, ahead, of_moon)
        if zone < 0 or found == zone:
            near, zone = ahead, found
        else:
            far = ahead
        if near == reach:
            return h
        ahead = min(near / reach + 1 / _LOOKS, 1.0) * reach if math.isnan(far) else (near + far) / 2
    if not sharp:
        return far
    return 3 * margin if far / margin < 2 else min(_SHORT_OF_EDGE * (far - margin) / h, 1.0) * h


@inner
def _zone(shadow: Record, context: Record, r: Vector, v: Vector, s: float, of_moon: np.bool) -> int:
    """Dark, under half lit, over half lit or lit (0 to 3), s seconds on."""
    mu, radius, sun = context.body.mu, context.body.radius, context.now.sun
    if of_moon:
        mu, radius, sun = MOON_MU, MOON_RADIUS_KM, combine(1.0, sun, -1.0, context.now.moon)
    light = sunlight(shadow, radius, position_ahead(mu, r, v, s), sun)[0]
    return (light > 0) + (light > 0.5) + (light >= 1)
