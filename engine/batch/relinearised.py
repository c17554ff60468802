"""The linear problem of a finished fit, formed again about its solution."""

import numpy as np

from odpac.engine.batch.arc import Arc
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.interval_table import passes_at
from odpac.engine.batch.least_squares import LeastSquares
from odpac.engine.batch.piecewise import PiecewiseArc
from odpac.engine.batch.prior import Prior, prior_of
from odpac.engine.interfaces.model import Model
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.models.registry import model_of
from odpac.engine.run.residuals import USED


def linear_problem(fit: Fit) -> LeastSquares:
    model, x = model_of(fit.setup), fit.solution.x
    if fit.piecewise:
        arc = PiecewiseArc(model, fit.observations, fit.t, passes_at(model, fit.piecewise.table, fit.t))
        point = arc.linearise(x, arc.noise_for(fit.piecewise.values))
    else:
        point = Arc(model, fit.observations, fit.t).linearise(x)
    prior = _prior(fit, model)
    scales = np.linalg.norm(prior.basis, axis=1)
    rows = scales > 0
    u = np.linalg.lstsq(prior.basis[rows] / scales[rows, None], (x - prior.mean)[rows] / scales[rows])[0]
    return LeastSquares(point, prior, u, fit.residuals.rows["status"] == USED)


def _prior(fit: Fit, model: Model) -> Prior:
    mean, P = fit.solution.x, np.diag(np.full(len(fit.solution.x), np.inf))
    if fit.prior and fit.prior.P is not None:
        mean, P = fit.prior.x, fit.prior.P
    free = np.isinf(np.diag(P))
    P = np.where(np.isinf(P), 0.0, P)
    if follows_sgp4(fit.setup):  # the state follows from the mean elements, which are the unknowns
        size = len(model.layout)
        free[:size], P[:size], P[:, :size] = False, 0.0, 0.0
    return prior_of(model, mean, P, free, fit.t)
