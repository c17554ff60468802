"""Square roots of covariances that may be singular, and whose elements may differ by many powers of ten."""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.covariance import correlations_of, sigmas_of
from odpac.engine.errors import NumericalError
from odpac.engine.state import Estimate

ROOT = "root"  # the key in `Estimate.derived` of a matrix L with P = L L'
_ROUNDING = 1e-15  # times the size: an eigenvalue of the correlations that counts as 0
_INDEFINITE = -1e-6


def root_of(P: Array) -> Array:
    """L (n, rank) with P = L L'."""
    sizes, axes = _principal_axes(P)
    return sigmas_of(P)[:, None] * axes * sizes


def held_root(estimate: Estimate) -> Array | None:
    """The root that a square-root filter has left with the estimate, unless P has been edited since."""
    root = estimate.derived.get(ROOT)
    return root if root is not None and root.ndim == 2 and len(root) == len(estimate.x) else None


def symmetric_root(P: Array) -> Array:
    """The L (n, n) whose column i belongs to element i, so that it changes smoothly with P."""
    sizes, axes = _principal_axes(P)
    return sigmas_of(P)[:, None] * (axes * sizes) @ axes.T


def square_of(root: Array) -> Array:
    """L L', exactly symmetric."""
    product = root @ root.T
    return (product + product.T) / 2


def narrowed(root: Array) -> Array:
    """A root of the same matrix with no more columns than rows."""
    return root if root.shape[1] <= len(root) else np.transpose(np.linalg.qr(root.T, mode="r")).copy()


def _principal_axes(P: Array) -> tuple[Array, Array]:
    correlations = correlations_of(P)
    if not np.isfinite(correlations).all():
        raise NumericalError("the filter has diverged: P is no longer finite.")
    values, axes = np.linalg.eigh(correlations)
    if values[0] < _INDEFINITE:
        raise NumericalError("P has lost its definiteness. Enter it anew, or use DIAG.")
    kept = values > _ROUNDING * len(P)
    return np.sqrt(values[kept]), axes[:, kept]
