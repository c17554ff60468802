"""NRLMSISE-00, from pymsis, as polynomials of the logarithm of the density.

A tile spans three hours of UTC, in which the indices are constant, a sector of local time, a zone of latitude
and a band of height. It is fitted to its own nodes alone, so a density depends on nothing but its time and
place. Its edges in space are nodes, so neighbours join. An orbit needs a hundred or so of them a day.
"""

from functools import cache, lru_cache

import numpy as np

from odpac.engine.core.arrays import Array

SLOT_S = 3 * 3600
SECTORS, ZONES = 6, 6
# Edges in km. Those up to 200 km include the heights at which the model changes its form.
BANDS = np.r_[
    100, 105, 110, 113, 116, 123.435, 135, 160, 200, 250, 300:1001:100, 1200, 1400, 1700, 2100, 2500
]
TIME_TERMS, HEIGHT_TERMS = 3, 5
_QUIET_TERMS, _STORM_TERMS, _STORM_AP = 5, 7, 100  # in local time and in latitude
TILE_SIZE = 1 + TIME_TERMS * _STORM_TERMS**2 * HEIGHT_TERMS
_SECONDS = SLOT_S // 2 + np.array([-4680, 0, 4680])  # near Chebyshev's nodes; pymsis takes whole seconds
_JUMP_KM = 123.435  # the model's density jumps here, so each side keeps its nodes clear of it
# With a greater ap for days on end, as in no storm on record, the model fails near the poles at these
# heights, and prints its complaints.
_FRAGILE_KM, _FRAGILE_AP = (105, _JUMP_KM), 200
_MJD_ZERO = np.datetime64("1858-11-17", "s")


@lru_cache(maxsize=8192)  # 30 MB, and two months of a low orbit
def tile(slot: int, indices: tuple[float, ...], sector: int, zone: int, band: int) -> Array:
    """The number of terms in each angle, and then the coefficients by time, local time, latitude and height,
    each over -1 to 1 and with the highest power first. `slot` counts three hours from MJD 0."""
    flux, mean_flux, *ap = indices
    terms, (low, high) = _STORM_TERMS if max(ap) >= _STORM_AP else _QUIET_TERMS, BANDS[band : band + 2]
    heights = low + (high - low) * _nodes(HEIGHT_TERMS)
    heights[heights == _JUMP_KM] += 0.002 if low == _JUMP_KM else -0.002
    within_slot, east, north, levels = _grid(terms)
    seconds, local_times = slot * SLOT_S + within_slot, (sector + east) * 360 / SECTORS
    longitudes, latitudes = (local_times - seconds % 86400 / 240) % 360, (zone + north) * 180 / ZONES - 90
    places = _MJD_ZERO + seconds, longitudes, latitudes, heights[levels]
    is_fragile, milder = _FRAGILE_KM[0] <= low < _FRAGILE_KM[1], np.minimum(ap, _FRAGILE_AP).tolist()
    densities = _densities(places, flux, mean_flux, milder if is_fragile and min(ap) > _FRAGILE_AP else ap)
    if densities is None and is_fragile:
        densities = _densities(places, flux, mean_flux, milder)
    if densities is None:
        raise ArithmeticError(f"it breaks down at {low:g} km with F10.7 {flux:g} and ap {max(ap):g}")
    coefficients = np.log(densities)
    for fit in _fits(terms):  # each turn fits the first axis, and moves it to the end
        coefficients = (fit @ coefficients.reshape(len(fit), -1)).T
    return np.append(terms, coefficients)


def _densities(places: tuple[Array, ...], flux: float, mean_flux: float, ap: list[float]) -> Array | None:
    """In kg/m3, or None if the model fails. pymsis downloads any index that it is not given, so all are."""
    import pymsis

    count = len(places[0])
    found = pymsis.calculate(
        *places,
        f107s=np.full(count, flux),
        f107as=np.full(count, mean_flux),
        aps=np.broadcast_to(ap, (count, 7)),
        version=0,
        geomagnetic_activity=-1,
    )[:, 0].astype(float)
    return found if (np.isfinite(found) & (found > 0)).all() else None


@cache
def _nodes(count: int) -> Array:
    """Chebyshev's, with the ends, over 0 to 1."""
    return (1 - np.cos(np.arange(count) * np.pi / (count - 1))) / 2


@cache
def _grid(terms: int) -> list[Array]:
    """For each node of a tile: its second, its shares of the sector and the zone, and its height's number."""
    axes = _SECONDS, _nodes(terms), _nodes(terms), np.arange(HEIGHT_TERMS)
    return [each.ravel() for each in np.meshgrid(*axes, indexing="ij")]


@cache
def _fits(terms: int) -> list[Array]:
    shares = _SECONDS / SLOT_S, _nodes(terms), _nodes(terms), _nodes(HEIGHT_TERMS)
    return [np.linalg.inv(np.vander(2 * each - 1)) for each in shares]
