"""Other first guesses, for a lunar orbiter that is on the right orbit but somewhere else along it.

From the Earth, the whole orbit is always in the same direction, so nothing says beforehand where on it the
satellite is; and an old ephemeris loses that first.
"""

import math

import numpy as np

from odpac.engine.astro.elements import from_elements, to_elements
from odpac.engine.astro.two_body import apsides
from odpac.engine.batch.arc import Arc
from odpac.engine.batch.arc_extension import thinned
from odpac.engine.batch.prior import Prior
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.scenario.centres import primary

_PLACES = 36
_MOST = 3


def search_phase(arc: Arc, prior: Prior) -> list[Array]:
    """Values of u at other places on the first guess's orbit, each of which fits the nearest revolution's
    observations better than its neighbours; the best first."""
    if arc.model.central_body is None:
        return []
    body, own = primary(arc.model.setup, arc.t, prior.mean)
    period = apsides(own, body.mu).period
    if body.name != "MOON" or math.isinf(period):
        return []
    distances = np.abs(arc.observations.rows["t"] - arc.t)
    near = arc.over(thinned(arc.observations[distances <= distances.min() + period]))
    changes = np.zeros((len(own), _PLACES))
    changes[:6] = (_around(own[:6], body.mu) - own[:6]).T
    starts = np.linalg.lstsq(prior.basis, changes)[0].T
    misfits = np.array([_scatter(near, prior.state(u)) for u in starts])
    dips = np.flatnonzero((misfits < np.roll(misfits, 1)) & (misfits <= np.roll(misfits, -1)))
    return [starts[i] for i in sorted(dips, key=lambda i: misfits[i])[:_MOST]]


def _around(x: Array, mu: float) -> Array:
    """States on the same ellipse, at even steps of the eccentric anomaly."""
    *shape, _ = to_elements(x, mu)
    e, half = shape[1], np.linspace(0, np.pi, _PLACES, endpoint=False)
    anomalies = 2 * np.arctan2(math.sqrt(1 + e) * np.sin(half), math.sqrt(1 - e) * np.cos(half))
    return np.array([from_elements(np.array([*shape, each]), mu) for each in anomalies])


def _scatter(arc: Arc, x: Array) -> float:
    """In sigmas, about each channel's mean, since a carrier or a bias may be unknown too."""
    try:
        residuals = arc.linearise(x).residuals
    except NumericalError:
        return math.inf
    channels = arc.observations.rows["channel"]
    means = np.bincount(channels, residuals) / np.maximum(np.bincount(channels), 1)
    return float(np.std(residuals - means[channels]))
