"""The linear least-squares problem of one iteration: min |r - J basis du|^2 + |u + du|^2 over the bound u.

The weighted partials J and residuals r come reduced to one triangle [R z] (`arc.Reduction`).
Its columns are scaled to unit length, and a singular value decomposition A = U S V' then gives the step
for any damping d, du = V S (S^2 + d)^-1 U' b, and the covariance. The normal equations are never formed.
"""

import math

import numpy as np

from odpac.engine.batch.arc import Linearisation
from odpac.engine.batch.prior import Prior
from odpac.engine.core.arrays import Array
from odpac.engine.numerics.covariance import transformed

_FLOOR = 1e-14  # singular values below this are rounding: no step goes their way, and their sigmas stay wide
_SHARE = 0.2  # of the greatest part in an undetermined direction, from which an unknown is named


class LeastSquares:
    def __init__(self, point: Linearisation, prior: Prior, u: Array, used: Array) -> None:
        self.point, self.prior, self.u, self.used = point, prior, u, used
        self.reduction = point.reduce(used)
        triangle = self.reduction.triangle
        self._partials = triangle[:-1, :-1]
        matrix = np.vstack([self._partials @ prior.basis, np.eye(len(u))[prior.bound]])
        lengths = np.linalg.norm(matrix, axis=0)
        self._lengths = np.where(lengths > 0, lengths, 1.0)
        self._scaled = matrix / self._lengths
        left, values, right = np.linalg.svd(self._scaled, full_matrices=False)
        self._values, self._directions = np.maximum(values, _FLOOR), right.T / self._lengths[:, None]
        self._wanted = left.T @ np.concatenate([triangle[:-1, -1], -u[prior.bound]]) * (values > _FLOOR)
        # That of the undamped step, in the solution's own sigmas.
        self.size = math.hypot(float(np.linalg.norm(self._wanted)), self.reduction.size)

    def step(self, reach: float = np.inf) -> tuple[Array, float]:
        """The change of u and its scaled length, damped (Levenberg-Marquardt) to be within `reach`."""
        damping = 0.0
        while True:
            divisors = self._values**2 + damping
            parts = self._wanted * self._values / divisors
            length = float(np.linalg.norm(parts))
            if not length > 1.05 * reach:
                return self._directions @ parts, length
            # Newton's method on 1 / length, which is nearly linear in the damping (Hebden).
            damping += (length / reach - 1) * length**2 / np.sum(parts**2 / divisors)

    def outcome(self, du: Array, share: float = 1.0) -> tuple[Array, Array]:
        """Each row's weighted residual after a step, and the variance of its computed value (leverage)."""
        return self.reduction.outcome(self.prior.basis @ du, self.root(), share)

    def root(self) -> Array:
        """A square root of the solution's computed covariance, which leaves out what is considered."""
        return self.prior.basis @ (self._directions / self._values)

    def covariance(self) -> Array:
        """That of the solution's error. With C the covariance of the considered parameters, and S the
        sensitivity of the error to theirs, it is the computed one plus S C S', plus what their correlation
        with the prior adds."""
        prior, root = self.prior, self._directions / self._values
        spread = prior.basis @ root
        sensitivity = np.eye(len(spread)) - spread @ (self._partials @ spread).T @ self._partials
        cross = spread @ root.T @ prior.shared @ sensitivity.T
        computed = spread @ spread.T
        return (computed + computed.T) / 2 + transformed(sensitivity, prior.considered) + (cross + cross.T)

    def undetermined(self, limit: float) -> list[int]:
        """The rows of the estimate that take part in a direction with a scaled singular value under the
        limit. Only those without a prior can."""
        free = ~self.prior.bound
        if not free.any():
            return []
        _, values, right = np.linalg.svd(self._scaled[:, free], full_matrices=False)
        parts = np.linalg.norm(right[values < limit], axis=0)
        rows = np.argmax(np.abs(self.prior.basis[:, free]), axis=0)
        return rows[parts > _SHARE * parts.max()].tolist()
