"""What a fit may change, and what is known of it beforehand.

The unknowns are u, with x = mean + basis u. Those under a prior are independent, with unit variance:
their columns of the basis are a square root of P. So P is never inverted and may be singular, and what it
holds to be exactly known has no unknown and stays as it is.
"""

from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.model import Model, state_scales
from odpac.engine.numerics.covariance import regular_axes, sigmas_of

_LOOSE = 0.05  # the scale of an unknown without a prior, as a share of the position or the velocity


class Prior(NamedTuple):
    mean: Array
    basis: Array  # (n, k)
    bound: Array  # for each unknown, whether it has a prior
    considered: Array  # the covariance (n, n) among the considered rows, with zeros for all the others
    shared: Array  # the covariance (k, n) of the unknowns with the considered rows

    def state(self, u: Array) -> Array:
        return self.mean + self.basis @ u

    def loosely_bound(self) -> "Prior":
        """The same with a wide prior wherever there was none, for arcs too short to determine everything."""
        return self._replace(bound=np.ones_like(self.bound))


def prior_of(model: Model, mean: Array, P: Array, free: Array, t: float | None = None) -> Prior:
    """`free` marks the rows for which P is to be ignored, and t is the time of the mean. Considered rows
    are never unknowns."""
    size, parameters = len(model.layout), model.setup.parameters
    consider = np.array([False] * size + [parameter.consider for parameter in parameters])
    held = ~consider & ~free & (np.diag(P) > 0)
    sigmas = sigmas_of(P)[held]
    variances, axes = regular_axes(P[np.ix_(held, held)])
    roots = np.sqrt(variances)
    scales = np.concatenate([_LOOSE * state_scales(model, mean, t), [p.sigma for p in parameters]])
    basis = np.hstack(
        [np.zeros((len(mean), len(roots))), np.diag(scales)[:, free & ~consider & (scales > 0)]]
    )
    basis[held, : len(roots)] = sigmas[:, None] * axes * roots
    shared = np.zeros(basis.T.shape)
    shared[: len(roots)] = (axes / roots).T @ (P[held] * consider / sigmas[:, None])
    bound = np.arange(basis.shape[1]) < len(roots)
    return Prior(mean, basis, bound, P * np.outer(consider, consider), shared)
