"""Where a receiver stands, from the Doppler shift of a known satellite, as in the Transit system.

Each pass has an offset, a drift and a level of noise of its own, so that a faulty one counts little.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.constants import LIGHT_KM_S
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import check_stop

FEWEST_PASSES, FEWEST_POINTS = 3, 10  # one pass fits either side of its track, and leaving one out needs two
_GRID_DEG, _STARTS = 3.0, 4
_BELOW = -0.1  # the sine of an elevation at which nothing is heard
_EXPLAINED = 0.1  # the most that may be left of a typical pass's curve


class DopplerPass(NamedTuple):
    t: Array  # s
    frequencies: Array  # Hz
    states: Array  # of the satellite, Earth-fixed, in km and km/s


class Position(NamedTuple):
    latitude: float  # degrees, at height 0
    longitude: float  # degrees east
    sigma: float  # km, from leaving out each pass in turn; the orbit's own error is not in it


def receiver_position(passes: Sequence[DopplerPass], radius: float, eccentricity: float) -> Position:
    """On the ellipsoid of that equatorial radius in km."""
    from scipy.optimize import minimize

    def ground(angles: Array) -> Array:
        latitude, longitude = np.radians(angles).T
        normal = radius / np.sqrt(1 - (eccentricity * np.sin(latitude)) ** 2)
        across, up = normal * np.cos(latitude), normal * (1 - eccentricity**2) * np.sin(latitude)
        return np.stack([across * np.cos(longitude), across * np.sin(longitude), up], axis=-1)

    def cost(angles: Array, used: Sequence[DopplerPass]) -> Array:
        check_stop()
        return np.mean([np.log(_left(each, ground(np.atleast_2d(angles)))) for each in used], axis=0)

    def refined(start: Array, used: Sequence[DopplerPass], step: float) -> Array:
        options = {"initial_simplex": start + step * np.eye(3, 2), "xatol": 1e-4, "fatol": 1.0}
        return minimize(lambda x: cost(x, used)[0], start, method="Nelder-Mead", options=options).x

    grid = np.mgrid[-89:90:_GRID_DEG, -180:180:_GRID_DEG].reshape(2, -1).T
    starts = grid[np.argsort(cost(grid, passes))[:_STARTS]]
    best = min((refined(start, passes, _GRID_DEG) for start in starts), key=lambda x: cost(x, passes)[0])
    if np.median([_left(each, ground(best[None]))[0] for each in passes]) > _EXPLAINED:
        raise InputError("no place on the ground gives these frequencies from that orbit.")
    others = ground(
        np.array([refined(best, [*passes[:k], *passes[k + 1 :]], 0.01) for k in range(len(passes))])
    )
    sigma = np.sqrt((len(passes) - 1) * others.var(axis=0).sum())
    return Position(float(best[0]), float((best[1] + 180) % 360 - 180), float(sigma))


def _left(heard: DopplerPass, places: Array) -> Array:
    """For each place, the share of the frequencies' departure from a line that it does not explain."""
    lines = heard.states[:, :3] - places[:, None]
    lines /= np.linalg.norm(lines, axis=2, keepdims=True)
    shifts = -np.sum(lines * heard.states[:, 3:], axis=2) * heard.frequencies.mean() / LIGHT_KM_S
    trend = np.linalg.qr(np.column_stack([np.ones(len(heard.t)), heard.t - heard.t.mean()]))[0]
    curves = heard.frequencies - heard.frequencies.mean() - np.vstack([np.zeros(len(heard.t)), shifts])
    sizes = np.linalg.norm(curves - curves @ trend @ trend.T, axis=1) + 1e-9
    heights = np.sum(lines * places[:, None], axis=2) / np.linalg.norm(places, axis=1, keepdims=True)
    return np.where(heights.min(axis=1) > _BELOW, sizes[1:] / sizes[0], 1 + sizes[1:] / sizes[0])
