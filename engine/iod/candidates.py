"""Two-body orbits through some sightings, as states at the first of them, the likeliest first."""

from collections.abc import Callable

import numpy as np

from odpac.engine.astro.constants import EARTH_RADIUS_KM
from odpac.engine.astro.two_body import (
    eccentricity_vector,
    gibbs,
    lambert,
    norms,
    perigee_radius,
    position_after,
)
from odpac.engine.core.arrays import Array
from odpac.engine.iod.sightings import Sightings

_BOTH_WAYS = np.array([[1.0], [-1.0]])
_RADII = np.geomspace(EARTH_RADIUS_KM + 200, 400_000, 20)  # at the first line of sight, for the search
_RISES = np.array([0.55, 1.0, 1.8])  # the radius at the last one, over that
_ROUNDS, _NUDGE, _LONGEST_STEP = 20, 1e-5, 0.5  # steps are in the logarithm of a range
_CIRCULAR = 2.0  # an eccentricity of 1 counts like a residual of this many sigmas
_MOST = 3


def through_positions(sightings: Sightings, mu: float, radius: float = EARTH_RADIUS_KM) -> list[Array]:
    """Lambert's orbits between the ends and, for positions revolutions apart, Gibbs's through the middle."""
    t, r = sightings.t, sightings.origins + sightings.vectors
    velocities = lambert(r[0], r[-1], t[-1] - t[0], _BOTH_WAYS, mu)
    if len(t) > 2:
        velocities = np.vstack([velocities, _BOTH_WAYS * gibbs(r[0], r[len(t) // 2], r[-1], mu)])
    states = np.hstack([np.broadcast_to(r[0], velocities.shape), velocities])
    misses = (_positions(states, t - t[0], mu) - r) / norms(r)
    return _likeliest(states, np.sum(misses**2, axis=(1, 2)), mu, radius)


def along_lines(sightings: Sightings, mu: float, noise: float) -> list[Array]:
    """A search over the first and last range. Lambert's orbit joins the two points, and Gauss-Newton steps
    bring it onto the lines between, as in Gooding's method, but from many starts at once. Where the lines
    leave the orbit open, a slight preference for a circle settles it."""
    t, origins, lines = sightings
    radius, rise, way = (each.reshape(-1, 1) for each in np.meshgrid(_RADII, _RISES, _BOTH_WAYS))
    ends = (0, radius), (-1, np.maximum(radius * rise, _RADII[0]))
    logs = np.log(np.hstack([_range_to(origins[end], lines[end], each) for end, each in ends]))

    def states_of(logs: Array) -> Array:
        first, last = (origins[end] + np.exp(logs[..., end, None]) * lines[end] for end in (0, -1))
        return np.concatenate([first, lambert(first, last, t[-1] - t[0], way, mu)], axis=-1)

    def misses_of(logs: Array) -> Array:
        states = states_of(logs)
        seen = _positions(states, t[1:-1] - t[0], mu) - origins[1:-1]
        off = (seen / norms(seen) - lines[1:-1]).reshape(*logs.shape[:-1], -1)
        shape = eccentricity_vector(states[..., :3], states[..., 3:], mu)
        return np.concatenate([off, _CIRCULAR * noise * shape], axis=-1)

    logs = _descended(misses_of, logs)
    return _likeliest(states_of(logs), np.sum(misses_of(logs) ** 2, axis=-1), mu)


def _range_to(origin: Array, line: Array, radius: Array) -> Array:
    along = origin @ line
    return np.sqrt(along**2 - origin @ origin + radius**2) - along


def _positions(states: Array, seconds: Array, mu: float) -> Array:
    """(..., times, 3)."""
    return position_after(states[..., None, :3], states[..., None, 3:], seconds[:, None], mu)


def _descended(misses_of: Callable[[Array], Array], points: Array) -> Array:
    """Gauss-Newton from each of many points in a plane, with partials by differences."""
    nudges = _NUDGE * np.array([[[0, 0]], [[1, 0]], [[0, 1]]])
    for _ in range(_ROUNDS):
        misses = np.nan_to_num(misses_of(points + nudges), posinf=0.0, neginf=0.0)
        partials = np.moveaxis(misses[1:] - misses[0], 0, -1) / _NUDGE
        steps = -(np.linalg.pinv(partials) @ misses[0, ..., None])[..., 0]
        points = points + steps * _LONGEST_STEP / np.maximum(norms(steps), _LONGEST_STEP)
    return points


def _likeliest(states: Array, costs: Array, mu: float, radius: float = EARTH_RADIUS_KM) -> list[Array]:
    """A few that differ, those that clear the ground before those that do not."""
    r, v = states[:, :3], states[:, 3:]
    falling = perigee_radius(r, v, mu)[:, 0] < radius
    found: list[Array] = []
    for row in np.lexsort([costs, falling]):
        possible = np.isfinite(costs[row]) and norms(r[row]) > radius
        if possible and len(found) < _MOST and all(differ(states[row], other) for other in found):
            found.append(states[row])
    return found


def differ(state: Array, other: Array) -> bool:
    """Whether two states are those of different orbits, and not two estimates of the same."""
    return bool(np.any(norms((state - other)[:6].reshape(2, 3)) > 0.05 * norms(state[:6].reshape(2, 3))))
