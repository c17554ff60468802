"""A fit's record without its earlier observations. The solution stays that of them all."""

from dataclasses import replace

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.interval_table import IntervalTable, interval_table, passes_at
from odpac.engine.batch.piecewise import PiecewiseSolution
from odpac.engine.batch.solution_at import solution_at
from odpac.engine.core.grids import slack
from odpac.engine.models.registry import model_of
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.observations import in_use


def later_part(fit: Fit, start: float, orbit_start: float) -> Fit:
    """With the observations from `start` on, of which there must be some, and the values by interval that
    they need, or that the orbit does from `orbit_start` on."""
    kept = fit.observations.rows["t"] >= start
    observations, rows = in_use(fit.observations[kept]), fit.residuals.rows[kept]
    rows["channel"] = observations.rows["channel"]
    later = replace(fit, observations=observations, residuals=Residuals(observations.channels, rows))
    if fit.piecewise is None:
        return later
    if fit.t < orbit_start:  # its own time would lie among the intervals that go
        t = later.window[0] if orbit_start == start else orbit_start
        later = replace(later, t=t, solution=solution_at(fit, t), prior=None, guess=None)
    return replace(later, piecewise=_later_values(later, fit.piecewise))


def _later_values(fit: Fit, parts: PiecewiseSolution) -> PiecewiseSolution:
    model, old, first = model_of(fit.setup), parts.table, fit.span[0]
    rows, starts, ends = interval_table(model, fit.observations, fit.t, passes_at(model, old, fit.t))
    lines = np.concatenate(
        [old.lines_at(row, np.maximum(starts[rows == row], first)) for row in np.unique(rows).tolist()]
    )
    # A pass that the cut divides keeps its start, from which a DRIFT counts.
    table = IntervalTable(rows, np.where(np.isfinite(starts), old.starts[lines], starts), ends)
    later = slice(int(np.searchsorted(parts.edges, first + slack(first), "right")), None)
    nodes = parts.edges, parts.node_times, parts.node_states, parts.node_covariances
    return PiecewiseSolution(
        table, parts.values[lines], parts.sigmas[lines], *(each[later] for each in nodes)
    )
