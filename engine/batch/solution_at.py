"""A fit's whole solution at another time of its arc, as if the fit had been made there."""

import numpy as np

from odpac.engine.batch.arc import Reduction
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.fitted_orbit import fitted_estimate
from odpac.engine.batch.piecewise import Elimination
from odpac.engine.core.grids import slack
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import transformed
from odpac.engine.scenario.state import Estimate

_WITHIN_S = 1e-6  # from a node into its own part


def solution_at(fit: Fit, t: float, reduction: Reduction | None = None) -> Estimate:
    """With the `reduction` that a piecewise fit ended on, the biases keep their correlations with the orbit,
    but for those whose interval has changed since the nearest node."""
    model, solution, piecewise = model_of(fit.setup), fit.solution, fit.piecewise
    dynamics, size, times = model.dynamics("EST"), len(model.layout), np.array([t])
    assert solution.P is not None
    if t == fit.t:
        return solution
    if piecewise is None:
        states, matrices = dynamics.sample(fit.t, solution.x, times, len(solution.x))
        return Estimate(states[0], transformed(matrices[0], solution.P))
    found = fitted_estimate(fit, t)
    if not isinstance(reduction, Elimination):
        return found
    part = int(np.searchsorted(piecewise.edges, t + slack(t), "right"))
    node, x = float(piecewise.node_times[part]), found.x.copy()
    x[:size] = piecewise.node_states[part]
    P = transformed(dynamics.sample(node, x, times, len(x))[1][0], reduction.covariance_at(part, solution.P))
    assert found.P is not None
    is_earlier = part < np.searchsorted(piecewise.edges, fit.t + slack(fit.t), "right")
    inside = node - _WITHIN_S if is_earlier else node  # the node of an earlier part lies at its end
    for row in np.unique(piecewise.table.rows).tolist():
        if piecewise.table.lines_at(row, t) != piecewise.table.lines_at(row, inside):
            P[row] = P[:, row] = 0.0
            P[row, row] = found.P[row, row]
    return Estimate(found.x, P)
