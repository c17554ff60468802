"""Other first guesses, for one whose period is wrong.

An error of 1 % in the speed puts a satellite 11 degrees further along its orbit with each revolution. By the
first pass it may be on the other side of the Earth, from where no small step leads to the right place.
"""

import numpy as np

from odpac.engine.batch.arc import Arc
from odpac.engine.batch.prior import Prior
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError

_SHIFTS = np.linspace(-np.pi, np.pi, 63)  # along the orbit at the arc's middle, in radians
_GREATEST_CHANGE = 0.05  # of the speed
_MOST = 4


def search_period(arc: Arc, prior: Prior, rms: float) -> list[Array]:
    """Values of u with other speeds, each of which fits a short arc better than its neighbours and than
    `rms`; the best first."""
    position, velocity = list(arc.model.layout.position), list(arc.model.layout.velocity)
    own = arc.model.about_primary(arc.t, prior.mean)
    radius, speed = np.linalg.norm(own[position]), np.linalg.norm(own[velocity])
    distance = speed * abs(np.median(arc.observations.rows["t"]) - arc.t)
    if not (radius and distance):
        return []
    faster = np.zeros(len(prior.mean))
    faster[velocity] = own[velocity]
    direction = np.linalg.lstsq(prior.basis, faster)[0]
    changes = _SHIFTS * radius / (3 * distance)
    starts = [change * direction for change in changes if abs(change) < _GREATEST_CHANGE]
    misfits = np.array([np.inf, *(rms_at(arc, prior.state(u)) for u in starts), np.inf])
    inner = misfits[1:-1]
    dips = np.flatnonzero((inner < misfits[:-2]) & (inner <= misfits[2:]) & (inner < rms))
    return [starts[i] for i in sorted(dips, key=lambda i: inner[i])[:_MOST]]


def rms_at(arc: Arc, x: Array) -> float:
    """In sigmas; infinite if the orbit does not last."""
    try:
        return float(np.sqrt(np.mean(arc.linearise(x).residuals ** 2)))
    except NumericalError:
        return np.inf
