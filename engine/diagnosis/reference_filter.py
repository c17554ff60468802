"""The reference filter: a square-root Kalman filter and its smoother, on a linear problem.

It has no gate and no short cuts, so its innovations say what the data and the model are worth, whatever
became of the operator's filter. Being linear, it also carries *signatures*: the innovations that a fault
of unit size would cause.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.recursions import filter_faults, filter_gains, smooth_back

_CURVATURE_SIGMAS = 3.0  # a second-order term is a bias, not white noise, so it is given a wide berth
_WEIGHTLESS = 1e12


class BackwardPass(NamedTuple):
    """What all the residuals together say of one row or one node (de Jong and Penzer 1998)."""

    surprise: Array  # (m,) each row's residual from all the other rows, in its sigmas
    spread: Array  # (m,) that sigma
    pull: Array  # (k, n) the gradient of the log-likelihood for a jump just before each node's rows
    information: Array  # (k, driven, driven) the information on an impulse there


class ReferenceFilter:
    def __init__(self, linear: LinearisedRun) -> None:
        self.linear = linear
        self.noise = linear.variances + (_CURVATURE_SIGMAS * linear.curvature) ** 2
        self.noise += linear.ignored * _WEIGHTLESS * (self.noise + linear.residuals**2)
        (m, n), size = linear.partials.shape, linear.transitions.shape[1]
        self.gains, self.variances, columns = np.zeros((m, n)), self.noise.copy(), np.zeros((n, n))
        noises = linear.prior, linear.noise, linear.wander, self.variances
        filter_gains(linear.sparse, *noises, self.gains, columns, np.empty((size + 1, n)))
        self.root = columns.T
        whitened, left = self.respond(linear.residuals[:, None], -linear.shifts[:, :, None])
        self.whitened = whitened[:, 0]
        self.correction = -left[:, 0]  # its estimate of the last d
        self.squares = float(self.whitened @ self.whitened)
        self.log_determinant = float(np.log(self.variances[~linear.ignored]).sum())

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.squares / max(np.sum(~self.linear.ignored), 1)))

    def respond(self, measured: Array | None = None, driven: Array | None = None) -> tuple[Array, Array]:
        """The whitened innovations (m, c) and final errors (n, c) caused by c faults, each an offset of
        the rows, (m, c), or a drive of the true state at the nodes, (k, n, c). A drive may leave out
        the last nodes and the last elements, where it is zero."""
        linear = self.linear
        if measured is None:
            assert driven is not None
            measured = np.zeros((len(linear.node), driven.shape[2]))
        driven = np.zeros((0, 0, 0)) if driven is None else driven
        innovations, errors = (
            np.array(measured, float, order="C"),
            np.zeros((measured.shape[1], len(linear.prior))),
        )
        filter_faults(linear.sparse, self.gains, np.ascontiguousarray(driven, float), innovations, errors)
        return innovations / np.sqrt(self.variances)[:, None], errors.T

    @cached_property
    def backward_pass(self) -> BackwardPass:
        linear = self.linear
        pulls, weights, driven = (
            self.whitened / np.sqrt(self.variances),
            1 / self.variances,
            np.array(linear.driven),
        )
        k, size, n = linear.transitions.shape
        pull, information, room = (
            np.empty((k, n)),
            np.empty((k, len(driven), len(driven))),
            np.zeros((n + size + 2, n)),
        )
        smooth_back(linear.sparse, self.gains, driven, pulls, weights, pull, information, room)
        return BackwardPass(pulls / np.sqrt(weights), 1 / np.sqrt(weights), pull, information)

    def smoothed(self) -> Array:
        """The best trajectory, given all the rows."""
        linear, pull = self.linear, self.backward_pass.pull
        size, pushes = linear.noise.shape[1], linear.shifts + linear.wander**2 * pull
        pushes[:, :size] += np.einsum("kaq,kbq,kb->ka", linear.noise, linear.noise, pull[:, :size])
        pushes[0] += linear.prior @ (linear.prior.T @ pull[0])
        for k in range(1, len(pushes)):
            pushes[k, :size] += linear.transitions[k] @ pushes[k - 1]
            pushes[k, size:] += linear.kept[k, size:] * pushes[k - 1, size:]
        return linear.states + pushes
