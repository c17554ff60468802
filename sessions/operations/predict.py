"""The present estimate at other times. After a fit with intervals, that is the fitted orbit."""

import numpy as np

from odpac.engine.batch.fitted_orbit import fitted_orbit
from odpac.engine.batch.solution_at import solution_at
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.problem.estimation import Problem
from odpac.engine.run.prediction import predicted, predicted_blocks, predicted_states
from odpac.engine.scenario.parameters import change_parameters
from odpac.engine.scenario.state import Estimate
from odpac.sessions.operations.burn_numbers import renumbered
from odpac.sessions.operations.two_body_warning import warn_if_no_forces
from odpac.sessions.workspace.work import Work

_BETWEEN_REPORTS = 1024  # times


def estimate_at(work: Work, t: float) -> Estimate:
    t0, start = _start_for(work, t)
    if t != work.state.t:
        warn_if_no_forces(work)
    return predicted(
        Problem(work.model), t0, start._replace(P=None) if work.is_covariance_stale else start, t
    )


def states_at(work: Work, times: Array) -> tuple[Array, Array | None]:
    """The model's states at ascending times, and their covariances if there is a P."""
    size, present, fit = len(work.model.layout), work.need_estimate(), work.piecewise_fit
    problem = Problem(work.model)
    warn_if_no_forces(work)
    if present.P is None and not problem.intervals:
        return problem.dynamics.sample(work.state.t, present.x, times)[0][:, :size], None
    states, covariances = np.empty((len(times), size)), np.empty((len(times), size, size))
    first, last = np.searchsorted(times, fit.span if fit else [work.state.t] * 2).tolist()
    if fit and last > first:
        estimates, covariances[first:last] = fitted_orbit(fit, times[first:last])
        states[first:last] = estimates[:, :size]
    done = last - first
    for order in filter(None, (range(last, len(times)), range(first - 1, -1, -1))):
        t, estimate = _start_for(work, float(times[order[0]]))
        if present.P is None:
            states[order] = predicted_states(problem, t, estimate.x, times[order])[:, :size]
            continue
        left = order
        for x, P in predicted_blocks(problem, t, estimate, times[order]):
            rows, left, done = left[: len(x)], left[len(x) :], done + len(x)
            states[rows], covariances[rows] = x[:, :size], P[:, :size, :size]
            if done % _BETWEEN_REPORTS < len(x):
                monitor.check_stop()
                monitor.progress("Propagating", done / len(times))
    return states, None if present.P is None else covariances


def _start_for(work: Work, t: float) -> tuple[float, Estimate]:
    """The time nearest to t at which the estimate is known, and that estimate."""
    fit, now = work.piecewise_fit, work.state.t
    nearest = min(max(t, fit.span[0]), fit.span[1]) if fit else now
    if fit is None or min(nearest, t) <= now <= max(nearest, t):
        return now, work.need_estimate()
    solved = renumbered(fit.setup, work.setup)
    return nearest, change_parameters(solution_at(fit, nearest), nearest, solved, work.setup.parameters)
