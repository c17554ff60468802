"""Planar and halo orbits about L1, L2 and L3, for any mass ratio, by continuation.

The planar family grows out of the linear oscillation about the point. The halo family branches from it
where a small z at the start first gives vz = 0 half a period later. Each orbit starts at its crossing of
the x-z plane that is farther from the smaller primary; a halo has its greatest |z| there.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.monitor import check_stop
from odpac.engine.models.libration.cr3bp.correction import VZ, PeriodicOrbit, X, Z, corrected
from odpac.engine.models.libration.cr3bp.dynamics import libration_point

# Steps along a family, as fractions of the distance from the point to the nearer primary.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.005, 0.04, 1e-5
_MOST_STEPS = 400


def _reach(mu: float, x: float) -> float:
    """The distance to the nearer primary."""
    return min(abs(x + mu), abs(x - (1 - mu)))


def planar_family(mu: float, point: str, amplitude: float) -> Iterator[PeriodicOrbit]:
    x = libration_point(mu, point)[X]
    stiffness = (1 - mu) / abs(x + mu) ** 3 + mu / abs(x - (1 - mu)) ** 3
    frequency_squared = (2 - stiffness + math.sqrt(9 * stiffness**2 - 8 * stiffness)) / 2
    outward = math.copysign(1, x - (1 - mu))  # from the smaller primary
    slope = outward * np.array([1, 0, 0, 0, -(frequency_squared + 1 + 2 * stiffness) / 2, 0])
    return _continued(mu, np.array([x, 0, 0, 0, 0, 0]), slope, amplitude, _reach(mu, x))


def halo_family(mu: float, point: str, height: float) -> Iterator[PeriodicOrbit]:
    reach = _reach(mu, libration_point(mu, point)[X])
    slope = math.copysign(1, height) * np.eye(6)[Z]
    return _continued(mu, _branch(mu, point, reach), slope, abs(height), reach)


def _branch(mu: float, point: str, reach: float) -> Array:
    """The start of the planar orbit from which the halos branch."""
    for inside, outside in pairwise(planar_family(mu, point, reach)):
        before, after = inside.half_way[VZ, Z], outside.half_way[VZ, Z]
        if before * after <= 0:
            guess = inside.start + (outside.start - inside.start) * before / (before - after)
            guess[Z] = _SHORTEST_STEP * reach  # so low a halo lies at the branch itself
            start = corrected(mu, guess, Z).start
            start[Z] = 0.0
            return start
    raise NumericalError(f"no halo family was found about {point} for this MASSRATIO; try PLANAR or NEAR.")


def _continued(mu: float, start: Array, slope: Array, size: float, reach: float) -> Iterator[PeriodicOrbit]:
    """Members of a family up to a size, which is the distance gone in the element that is held."""
    held = Z if slope[Z] else X
    gone, step = 0.0, _FIRST_STEP * reach
    for _ in range(_MOST_STEPS):
        check_stop()
        step = min(step, size - gone)
        leeway = (step * np.linalg.norm(slope) + _FIRST_STEP * reach) / 2
        orbit = member(mu, start + step * slope, held, leeway)
        if orbit is None:
            step /= 2
            if step < _SHORTEST_STEP * reach:
                break
            continue
        yield orbit
        if step == size - gone:
            return
        slope = (orbit.start - start) / step
        start = orbit.start
        gone += step
        step = min(1.5 * step, _LONGEST_STEP * reach)
    raise NumericalError(
        f"this family of orbits can be followed only to a size of {gone:.4g} LU. Ask for a smaller one, or "
        "give a guess with ENT PERIODIC NEAR."
    )


def member(mu: float, guess: Array, held: int, leeway: float) -> PeriodicOrbit | None:
    """None if the correction fails, or goes so far that it may have found another family."""
    try:
        orbit = corrected(mu, guess, held)
    except NumericalError:
        return None
    return orbit if np.linalg.norm(orbit.start - guess) < leeway else None
