"""A fit's step for a lunar orbiter, taken in equinoctial elements.

Doppler from the Earth fixes the period well, and a turn of the orbit about the line of sight hardly at all.
A straight step along that turn spoils the period, and fails unless it is tiny. This one begins the same way,
and keeps the period to what the linear problem asked for.
"""

import math

import numpy as np

from odpac.engine.astro.elements import from_elements, to_elements
from odpac.engine.astro.ric import ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.model import Model
from odpac.engine.scenario.centres import circles_moon, primary

_NUDGE = 1e-6  # of the position or the velocity; a shorter step is as good as straight
_MOST_ECCENTRIC, _KEPLER_ROUNDS = 0.97, 15


def bend_of(model: Model, t: float, x: Array, dx: Array) -> Array | None:
    """What is to be added to a step dx from x; None unless x is in orbit about the Moon."""
    if model.central_body is None or not circles_moon(model.setup, t, x[:6]):
        return None
    body, own = primary(model.setup, t, x[:6])
    turn = np.kron(np.eye(2), ric_axes(own[:3], own[3:]))  # on its own axes, no orbit is singular
    start, step = turn @ own, turn @ dx[:6]
    size = max(np.linalg.norm(step[part]) / np.linalg.norm(start[part]) for part in (slice(3), slice(3, 6)))
    if size < _NUDGE:
        return None
    before, after = (_equinoctial(start + way * _NUDGE / size * step, body.mu) for way in (-1, 1))
    elements = _equinoctial(start, body.mu) + (after - before) * size / (2 * _NUDGE)
    if not (elements[0] > 0 and math.hypot(*elements[1:3]) < _MOST_ECCENTRIC):
        return None
    return np.pad(turn.T @ (_cartesian(elements, body.mu) - start - step), (0, len(x) - 6))


def _equinoctial(x: Array, mu: float) -> Array:
    """The mean motion, the vectors of eccentricity and inclination, and the mean longitude."""
    a, e, i, node, argument, anomaly = to_elements(x, mu)
    eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(anomaly), e + math.cos(anomaly))
    apse, tilt = e * np.exp(1j * (node + argument)), math.tan(i / 2) * np.exp(1j * node)
    longitude = math.remainder(node + argument + eccentric - e * math.sin(eccentric), math.tau)
    return np.array([math.sqrt(mu / a**3), apse.real, apse.imag, tilt.real, tilt.imag, longitude])


def _cartesian(elements: Array, mu: float) -> Array:
    apse, tilt = complex(*elements[1:3]), complex(*elements[3:5])
    e, ahead, node = abs(apse), float(np.angle(apse)), float(np.angle(tilt))
    mean, eccentric = (elements[5] - ahead) % math.tau, math.pi  # from where Newton's method always converges
    for _ in range(_KEPLER_ROUNDS):
        eccentric -= (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
    anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
    a = (mu / elements[0] ** 2) ** (1 / 3)
    return from_elements(np.array([a, e, 2 * math.atan(abs(tilt)), node, ahead - node, anomaly]), mu)
