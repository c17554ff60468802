"""A fit's estimate at other times than its own. Within its arc, a fit knows no process noise."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.piecewise import motion_rows, with_values
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.interfaces.measurement import wrapped_difference
from odpac.engine.interfaces.model import Model
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import sigmas_of, transformed
from odpac.engine.problem.measurement_model import MeasurementModel
from odpac.engine.scenario.state import Estimate

_DEPARTURE = 0.25  # of the scatter of the residuals


def fitted_states(fit: Fit, times: Array) -> Array:
    """The estimates (m, n) at ascending times."""
    return _followed(fit, times, with_covariance=False)[0]


def fitted_orbit(fit: Fit, times: Array) -> tuple[Array, Array]:
    """The estimates (m, n) at ascending times, and the covariances of the model's state."""
    return _followed(fit, times, with_covariance=True)


def fitted_estimate(fit: Fit, t: float) -> Estimate:
    """The whole estimate at a time within the arc of a piecewise fit. A parameter that does not act on the
    motion has its own variance there, and no correlations."""
    model, piecewise, times = model_of(fit.setup), fit.piecewise, np.array([t])
    assert piecewise and fit.solution.P is not None
    rows, size = motion_rows(model), len(model.layout)
    _, t0, x, at_node = next(parts_of(fit, model, times))
    states, matrices = model.dynamics("EST").sample(t0, x, times, len(x))
    sigmas = with_values(piecewise.table, piecewise.sigmas, sigmas_of(fit.solution.P)[None], times)[0]
    P = np.diag(sigmas**2)
    P[np.ix_(rows, rows)] = transformed(matrices[0][np.ix_(rows, rows)], at_node)
    x[:size] = states[0, :size]
    return Estimate(x, P)


def _followed(fit: Fit, times: Array, with_covariance: bool) -> tuple[Array, Array]:
    model = model_of(fit.setup)
    size, rows, dynamics = len(model.layout), motion_rows(model), model.dynamics("EST")
    estimates = np.empty((len(times), len(fit.solution.x)))
    covariances = np.empty((len(times) * with_covariance, size, size))
    for own, t0, x, P in parts_of(fit, model, times):
        monitor.check_stop()
        estimates[own], matrices = dynamics.sample(t0, x, times[own], size * with_covariance)
        if with_covariance:
            covariances[own] = matrices[:, :, rows] @ P @ matrices[:, :, rows].mT
    if fit.piecewise:
        with_values(fit.piecewise.table, fit.piecewise.values, estimates, times)
    return estimates, covariances


def parts_of(fit: Fit, model: Model, times: Array) -> Iterator[tuple[slice, float, Array, Array]]:
    """For each run of the times that one node serves: its time, estimate and covariance of the motion."""
    piecewise, rows = fit.piecewise, motion_rows(model)
    if piecewise is None:
        P = np.zeros((len(rows),) * 2) if fit.solution.P is None else fit.solution.P[np.ix_(rows, rows)]
        yield slice(None), fit.t, fit.solution.x, P
        return
    parts, firsts = np.unique(
        np.searchsorted(piecewise.edges, times + slack(times), "right"), return_index=True
    )
    nodes = with_values(
        piecewise.table, piecewise.values, np.tile(fit.solution.x, (len(parts), 1)), times[firsts]
    )
    nodes[:, : len(model.layout)] = piecewise.node_states[parts]
    for part, x, own in zip(parts, nodes, pairwise([*firsts.tolist(), len(times)]), strict=True):
        yield slice(*own), float(piecewise.node_times[part]), x, piecewise.node_covariances[part]


def departure_of(fit: Fit, most: int) -> float:
    """By how many sigmas of their noise the residuals, computed again, depart from those that a fit recorded;
    0 if that is no more than its last step and the integrator account for. About `most` of them are tried."""
    rows = slice(None, None, len(fit.observations) // most + 1)
    measurements, recorded = (
        MeasurementModel(model_of(fit.setup), fit.observations[rows]),
        fit.residuals.rows[rows],
    )
    if fit.piecewise:
        measurements.drifts.count_from(fit.piecewise.table.starts_at)
    try:
        residuals = measurements.plain_residuals(fitted_states(fit, recorded["t"].copy()))[0]
    except NumericalError:
        return math.inf
    apart = wrapped_difference(residuals, recorded["after"].copy(), measurements.period) / recorded["noise"]
    worst = float(np.abs(apart).max())
    return worst if worst > _DEPARTURE * max(fit.iterations[-1].rms, 1.0) else 0.0
