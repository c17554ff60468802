"""The iteration of a fit: Gauss-Newton, damped only once a full step has failed.

Precise observations make the cost a narrow, curved valley. A good step along it often lands on the valley's
wall, so each step may be followed by shorter ones, and is judged by where those end.
"""

from typing import NamedTuple

import numpy as np

from odpac.engine.batch.arc import Arc
from odpac.engine.batch.curved_step import bend_of
from odpac.engine.batch.gating import gated
from odpac.engine.batch.least_squares import LeastSquares
from odpac.engine.batch.prior import Prior
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.interfaces.model import state_scales

SINGULAR = 1e-10  # a scaled singular value below which the data say nothing
# A step is short if it is under _NEAR sigmas of the solution, and negligible if it changes the state by
# under _NEGLIGIBLE of its size. If such a step does not help, rounding and the integrator have the last word.
# One that is both, or is under _SETTLED sigmas, is the last, and is taken without another pass.
_SETTLED, _NEAR, _NEGLIGIBLE = 0.01, 0.2, 1e-9
_FOLLOW_UPS = (0.3, 0.1, 0.1)  # the reach of each step after the first, as a share of the one before
_ATTEMPTS = 8
_FAR = 30.0  # sigmas
_LAST_GATING = 25  # after this iteration the choice of rows stands, lest it go round in circles


class Iteration(NamedTuple):
    rms: float  # of the used residuals, in sigmas of their noise, before the iteration's step
    used: int
    rejected: int
    step: float  # the size of the undamped step, in the solution's own sigmas
    restarted: bool = False  # from an orbit that was found on shorter arcs


class GaussNewtonResult(NamedTuple):
    linear: LeastSquares  # about the last point
    last_step: Array  # of u, from there to the solution
    iterations: list[Iteration]
    converged: bool
    share: float = 1.0  # of their own last step that the eliminated unknowns take

    @property
    def u(self) -> Array:
        return self.linear.u + self.last_step

    @property
    def rms(self) -> float:
        return self.iterations[-1].rms


def gauss_newton(start: LeastSquares, gate: float, most: int) -> GaussNewtonResult:
    """Iterate from a first linear problem, `most` times at most."""
    linear, reach = start, np.inf
    iterations: list[Iteration] = []
    while True:
        if len(iterations) < _LAST_GATING:
            linear = gated(linear, gate)
        iterations.append(_reported(linear, len(iterations) + 1))
        sigmas = linear.size / max(iterations[-1].rms, 1.0)
        short, negligible = sigmas < _NEAR, _is_negligible(linear)
        if sigmas < _SETTLED or (short and negligible):
            return GaussNewtonResult(linear, linear.step()[0], iterations, True)
        near = short or negligible
        better = _improved(linear, reach, 1 if near else _ATTEMPTS) if len(iterations) < most else None
        if better is None:
            return GaussNewtonResult(linear, np.zeros(len(linear.u)), iterations, near, share=0.0)
        linear, reach = better


def first_problem(arc: Arc, prior: Prior, u: Array) -> LeastSquares:
    """The linear problem over every row. It raises NumericalError if the orbit of u does not last."""
    return LeastSquares(arc.linearise(prior.state(u)), prior, u, np.ones(len(arc.noise), bool))


def _reported(linear: LeastSquares, number: int) -> Iteration:
    used = linear.point.residuals[linear.used]
    rms, rejected = float(np.sqrt(np.mean(used**2))), len(linear.used) - len(used)
    activity = f"Iteration {number}: RMS {rms:.4g}, {len(used):,} used, {rejected:,} rejected"
    monitor.progress(activity, number / (number + 2))
    return Iteration(rms, len(used), rejected, linear.size)


def _is_negligible(linear: LeastSquares) -> bool:
    scales = state_scales(linear.point.arc.model, linear.point.x)
    dx = (linear.prior.basis @ linear.step()[0])[: len(scales)]
    return bool(dx.any() and np.all(np.abs(dx) < _NEGLIGIBLE * scales) and linear.reduction.size < 1)


def _cost(linear: LeastSquares) -> float:
    point = linear.point
    return float(
        np.sum(point.residuals[linear.used] ** 2)
        + np.sum(linear.u[linear.prior.bound] ** 2)
        + point.w @ point.w
    )


def _improved(start: LeastSquares, reach: float, attempts: int) -> tuple[LeastSquares, float] | None:
    """A point of lower cost and the reach for the next step, or None if there is none to be found."""
    for attempt in range(attempts):
        trial, length = _stepped(start, reach)
        shorter = length
        for number, share in enumerate((*_FOLLOW_UPS, 0.0)):
            if trial and _cost(trial) < _cost(start):
                return trial, reach * (4.0 if number < 2 else 1.0)
            if trial and share:
                trial, shorter = _stepped(trial, share * shorter)
        reach = length / 5
        if (
            not attempt
            and start.reduction.size > _FAR
            and (trial := _settled(start))
            and _cost(trial) < _cost(start)
        ):
            return trial, reach
    return None


def _settled(linear: LeastSquares) -> LeastSquares | None:
    """After the whole step of the eliminated unknowns alone. A damped step takes only its share of that, and
    would crawl for as long as a large bias in each pass is left in the residuals."""
    return _at(linear, np.zeros(len(linear.u)), linear.reduction.w_after(np.zeros(len(linear.point.x)), 1.0))


def _stepped(linear: LeastSquares, reach: float) -> tuple[LeastSquares | None, float]:
    """The problem after one step, or None if that leads to no orbit; and the step's length."""
    du, length = linear.step(reach)
    whole = linear.step()[1]
    w = linear.reduction.w_after(linear.prior.basis @ du, length / whole if whole else 1.0)
    arc, basis = linear.point.arc, linear.prior.basis
    if (bend := bend_of(arc.model, arc.t, linear.point.x, basis @ du)) is not None:
        du = du + np.linalg.lstsq(basis, bend)[0]
    return _at(linear, du, w), length


def _at(linear: LeastSquares, du: Array, w: Array | None) -> LeastSquares | None:
    try:
        point = linear.point.arc.linearise(linear.prior.state(linear.u + du), w)
    except NumericalError:
        return None
    return LeastSquares(point, linear.prior, linear.u + du, linear.used)
