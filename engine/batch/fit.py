"""The weighted least-squares fit of an estimate to observations on both sides of its time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from odpac.engine.batch.arc import Arc
from odpac.engine.batch.arc_extension import extend_arc
from odpac.engine.batch.gating import whitened
from odpac.engine.batch.gauss_newton import (
    SINGULAR,
    GaussNewtonResult,
    Iteration,
    first_problem,
    gauss_newton,
)
from odpac.engine.batch.least_squares import LeastSquares
from odpac.engine.batch.period_search import rms_at, search_period
from odpac.engine.batch.phase_search import search_phase
from odpac.engine.batch.piecewise import Elimination, PiecewiseSolution
from odpac.engine.batch.prior import Prior
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.run.residuals import REJECTED, RESIDUAL, USED, Residuals
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Estimate

POOR_RMS = 30.0  # a fit that ends above this may have found a false minimum
_ITERATIONS, _TRIAL_ITERATIONS = 50, 25
_FIRST_ROWS = 6  # of the shortest arc
_PASS_ROWS = 12  # of the arc by which other first guesses are judged
_WEAK = 1e-6  # a scaled singular value that can explain a failure to converge


@dataclass(frozen=True, eq=False)
class Fit:
    """What FIT or IOD found. `fitted_orbit` gives its estimate at other times.

    In `residuals`, row for row those of `observations`, `after` is against the solution. `before` is against
    the solution without that row, so that it, its `sigma` and `whitened` mean what they do for a filter.
    """

    setup: Setup
    t: float
    solution: Estimate
    prior: Estimate | None  # with an infinite variance for each row that had no prior; None if none had
    observations: Observations
    residuals: Residuals
    iterations: tuple[Iteration, ...]
    verb: str = "FIT"
    guess: Estimate | None = None  # EST and P as the fit found them
    history_length: int = 0  # that of the run when the fit was made
    filtered: int = 0  # how many observations the filter had met by then
    pending: float = 0.0  # those later than this were still to come for it
    piecewise: PiecewiseSolution | None = None  # if any parameter has intervals

    @property
    def window(self) -> tuple[float, float]:
        """The times of the first and the last observation."""
        return float(self.observations.rows["t"][0]), float(self.observations.rows["t"][-1])

    @property
    def span(self) -> tuple[float, float]:
        """The window, with the fit's own time."""
        return min(self.window[0], self.t), max(self.window[1], self.t)


def least_squares(arc: Arc, prior: Prior, gate: float) -> GaussNewtonResult:
    """Iterate to the solution, or raise a NumericalError that says why there is none."""
    try:
        start = first_problem(arc, prior, np.zeros(len(prior.bound)))
    except NumericalError as error:
        result = _restarted(arc, prior, gate, None)
        if result is None:
            raise NumericalError(
                f"the orbit of EST does not reach the observations: {error} Try IOD first."
            ) from None
    else:
        _refuse_singular(start)
        direct = gauss_newton(start, gate, _TRIAL_ITERATIONS if monitor.current().is_trial else _ITERATIONS)
        result = direct if _rms(direct) < POOR_RMS else _restarted(arc, prior, gate, direct) or direct
    if not result.converged:
        raise NumericalError(_failure(result))
    _refuse_singular(result.linear)
    return result


def _rms(result: GaussNewtonResult | None) -> float:
    return result.rms if result and result.converged else np.inf


def _restarted(
    arc: Arc, prior: Prior, gate: float, direct: GaussNewtonResult | None
) -> GaussNewtonResult | None:
    """A better fit than the direct one, by way of shorter arcs: from the first guess, then from others."""
    if monitor.current().is_trial:
        return None
    nearest = np.argsort(np.abs(arc.observations.rows["t"] - arc.t))
    first_pass = arc.over(arc.observations[np.sort(nearest[:_PASS_ROWS])])
    best = direct
    for u in _first_guesses(arc, first_pass, prior, direct):
        other = _by_widening(arc, prior, gate, nearest[:_FIRST_ROWS], u)
        if 1.01 * _rms(other) < _rms(best):
            best = other
        if _rms(best) < POOR_RMS:
            break
    if best is None or best is direct:
        return None
    first, *rest = best.iterations
    tried = direct.iterations if direct else []
    return best._replace(iterations=[*tried, first._replace(restarted=True), *rest])


def _first_guesses(
    arc: Arc, first_pass: Arc, prior: Prior, direct: GaussNewtonResult | None
) -> Iterator[Array]:
    yield np.zeros(len(prior.bound))
    # If the direct fit is poor only because its models are, no other guess beats it, and none is tried.
    to_beat = rms_at(first_pass, prior.state(direct.u)) if direct and direct.converged else np.inf
    yield from search_phase(arc, prior)
    yield from search_period(first_pass, prior, to_beat)


def _by_widening(
    arc: Arc, prior: Prior, gate: float, first_rows: Array, u: Array
) -> GaussNewtonResult | None:
    for stage in extend_arc(arc.over, arc.observations, prior, gate, first_rows, u):
        u = stage.u
    try:
        return gauss_newton(first_problem(arc, prior, u), gate, _ITERATIONS)
    except NumericalError:
        return None


def _names(linear: LeastSquares, limit: float) -> str:
    labels, rows = linear.point.arc.model.labels, linear.undetermined(limit)
    return ", ".join(labels[row] for row in rows)


def _refuse_singular(linear: LeastSquares) -> None:
    if names := _names(linear, SINGULAR):
        used, unknowns = int(linear.used.sum()), int(np.sum(~linear.prior.bound))
        few = f" {unknowns} unknowns need as many observations, not {used}." if used < unknowns else ""
        gate = "" if linear.used.all() else f" GATE has rejected {np.sum(~linear.used):,} observations."
        raise NumericalError(
            f"the problem is singular: the data cannot determine {names}.{few}{gate} Use a prior (ENT P, and "
            "FIT without NOPRIOR), more observations, or fewer parameters (SOLVE name OFF)."
        )


def _failure(result: GaussNewtonResult) -> str:
    first, last, names = result.iterations[0], result.iterations[-1], _names(result.linear, _WEAK)
    advice = (
        f"The data can hardly determine {names}: use a prior, more observations or fewer parameters."
        if names
        else "Start from a better EST or from IOD, or fit a shorter arc first with FROM and TO."
    )
    return (
        f"the fit did not converge, and EST and P are unchanged. By iteration {len(result.iterations)} the "
        f"weighted RMS had gone from {first.rms:.4g} to {last.rms:.4g}, with {last.used:,} observations "
        f"used and {last.rejected:,} rejected. {advice}"
    )


def solution_of(result: GaussNewtonResult) -> Estimate:
    return Estimate(result.linear.prior.state(result.u), result.linear.covariance())


def piecewise_of(result: GaussNewtonResult, solution: Estimate) -> PiecewiseSolution | None:
    linear = result.linear
    if not isinstance(linear.reduction, Elimination):
        return None
    assert solution.P is not None
    return linear.reduction.solution(linear.prior.basis @ result.last_step, solution.P, result.share)


def residuals_of(result: GaussNewtonResult, simulated: Array) -> Residuals:
    arc, used = result.linear.point.arc, result.linear.used
    after, leverages = result.linear.outcome(result.last_step, result.share)
    scores, widths = whitened(after, leverages, used)
    table, rows = arc.observations.rows, np.zeros(len(used), RESIDUAL)
    rows["t"], rows["channel"], rows["observed"] = table["t"], table["channel"], table["value"]
    rows["status"], rows["simulated"] = np.where(used, USED, REJECTED), simulated
    rows["noise"], rows["after"], rows["whitened"] = arc.noise, after * arc.noise, scores
    rows["sigma"] = rows["conditional"] = widths * arc.noise
    rows["before"] = scores * rows["sigma"]
    arc.restore_timing(result.linear.point, rows)
    return Residuals(arc.observations.channels, rows)
