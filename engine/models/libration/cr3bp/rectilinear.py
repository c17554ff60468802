"""Near-rectilinear halo orbits: the far end of a halo family, which passes close to the smaller primary.

The greatest z turns back along the way, so the family is followed in x or in z, whichever changes faster,
and a member is named by its period or by its least distance from that primary.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.monitor import check_stop
from odpac.engine.models.libration.cr3bp.correction import PeriodicOrbit, X, Z, corrected
from odpac.engine.models.libration.cr3bp.dynamics import libration_point
from odpac.engine.models.libration.cr3bp.families import halo_family, member

# As fractions of the distance from the point to the smaller primary.
_FIRST_HEIGHT, _LONGEST_STEP, _SHORTEST_STEP, _CLOSEST = 0.2, 0.08, 1e-4, 0.02
_MOST_STEPS, _MOST_REFINEMENTS = 200, 30


class OutsideFamily(NumericalError):
    """`span` has the least and the greatest value of the measure along the family."""

    def __init__(self, span: tuple[float, float]) -> None:
        super().__init__(f"this family of halos reaches from {span[0]:.4g} to {span[1]:.4g} only.")
        self.span = span


def periapsis(orbit: PeriodicOrbit) -> float:
    """A halo is closest to the smaller primary half a period after its start."""
    return float(np.linalg.norm(orbit.states(np.array([orbit.period / 2]))[0, :3] - [1 - orbit.mu, 0, 0]))


_MEASURES = {"PERIOD": lambda orbit: orbit.period, "PERILUNE": periapsis}


def rectilinear_halo(mu: float, point: str, side: str, size: tuple[str, float]) -> PeriodicOrbit:
    """The first member of the family whose PERIOD or PERILUNE has this value."""
    measure, wanted, seen = _MEASURES[size[0]], size[1], list[float]()
    for before, after in pairwise(_members(mu, point, 1 if side == "NORTH" else -1)):
        seen += [measure(before), measure(after)]
        if (seen[-2] - wanted) * (seen[-1] - wanted) <= 0:
            break
    else:
        raise OutsideFamily((min(seen), max(seen)))
    held = _faster(after.start - before.start)
    for _ in range(_MOST_REFINEMENTS):  # the secant method
        if abs(measure(after) - wanted) < 1e-10:
            return after
        share = (wanted - measure(before)) / (measure(after) - measure(before))
        before, after = after, corrected(mu, before.start + share * (after.start - before.start), held)
    raise NumericalError(f"the search for the halo of this {size[0]} does not converge.")


def _faster(change: Array) -> int:
    return X if abs(change[X]) > abs(change[Z]) else Z


def _members(mu: float, point: str, sign: int) -> Iterator[PeriodicOrbit]:
    reach = abs(libration_point(mu, point)[X] - (1 - mu))
    first = list(halo_family(mu, point, sign * _FIRST_HEIGHT * reach))
    yield from first
    before, last, step = first[-2].start, first[-1].start, _LONGEST_STEP * reach
    for _ in range(_MOST_STEPS):
        check_stop()
        tangent = (last - before) / np.linalg.norm(last - before)
        orbit = member(mu, last + step * tangent, _faster(tangent), step / 2)
        step = step / 2 if orbit is None else min(1.5 * step, _LONGEST_STEP * reach)
        if orbit is not None:
            yield orbit
            before, last = last, orbit.start
        if step < _SHORTEST_STEP * reach or (orbit is not None and periapsis(orbit) < _CLOSEST * reach):
            return
