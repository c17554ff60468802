"""A fit's solution propagated across its arc, as the steps that a run would have recorded."""

from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.fitted_orbit import fitted_orbit
from odpac.engine.core.arrays import Array
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import sigmas_of
from odpac.engine.run.history import Segment
from odpac.engine.run.residuals import Residuals
from odpac.sessions.workspace.truth import true_states
from odpac.sessions.workspace.work import Work

_TIMES = 1000
_made: WeakKeyDictionary[Work, Segment] = WeakKeyDictionary()


def fit_without_run(work: Work) -> Fit | None:
    """The fit that plots of the state show for want of any steps, as long as EST and P are its own."""
    fit, estimate = work.fit, work.state.estimate
    if work.history.length or fit is None or estimate is None or estimate.P is None:
        return None
    solution = work.carried.estimate if work.carried else fit.solution
    if solution is None or solution.P is None:
        return None
    rows = slice(len(work.model.layout))
    has_its_state = np.array_equal(estimate.x[rows], solution.x[rows])
    return fit if has_its_state and np.array_equal(estimate.P[rows, rows], solution.P[rows, rows]) else None


def fit_note(work: Work) -> str:
    return "The fit's solution, propagated across its arc." if fit_without_run(work) else ""


def segment_across(work: Work, fit: Fit) -> Segment:
    if work not in _made:
        t = np.unique(np.linspace(*fit.span, _TIMES))
        columns = {
            "T": t,
            **_estimates(fit, t),
            **_named("TST", work.model.layout.labels, true_states(work, t)),
        }
        steps = np.column_stack(list(columns.values()))
        _made[work] = Segment(fit.setup, work.state, tuple(columns), steps, Residuals(), np.zeros((0, 0)))
    return _made[work]


def _estimates(fit: Fit, t: Array) -> dict[str, Array]:
    labels = model_of(fit.setup).layout.labels
    estimates, P = fitted_orbit(fit, t)
    columns = _named("EST", labels, estimates[:, : len(labels)]) | _named("SIGMA", labels, sigmas_of(P))
    return columns | {
        f"P.{labels[i]}.{labels[j]}": P[:, i, j] for i, j in combinations(range(len(labels)), 2)
    }


def _named(prefix: str, labels: tuple[str, ...], table: Array) -> dict[str, Array]:
    return {f"{prefix}.{label}": column for label, column in zip(labels, table.T, strict=True)}
