"""How far the estimated orbit lies from the truth, over a whole arc."""

from typing import NamedTuple

import numpy as np

from odpac.engine.batch.fitted_orbit import fitted_states
from odpac.engine.batch.smoother import Smoothing
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.models.registry import model_of
from odpac.sessions.workspace.truth import compared_history, true_states
from odpac.sessions.workspace.work import Work

_POINTS = 2000


class Errors(NamedTuple):
    """EST - TST of the position on an even grid, where there is a truth."""

    source: str  # fit, smoother or run
    t: Array
    errors: Array
    states: Array  # the estimates
    share: float  # of the arc that the truth covers


def position_errors(work: Work) -> Errors:
    """Over the arc of the latest SMOOTH or FIT, or else over the run."""
    layout = work.model.layout
    if work.smoothing:
        source, (t, states, truth) = "smoother", _of_steps(work, work.smoothing)
    elif fit := work.standing_fit:
        source, t = "fit", np.linspace(*fit.window, _POINTS)
        states, truth = fitted_states(fit, t)[:, : len(layout)], truth_over(work, t)
    elif work.history.length:
        source, (t, states, truth) = "run", _of_steps(work, None)
    else:
        raise InputError("there is no arc to compare with the truth yet. FIT or RUN first.")
    known = ~np.isnan(states + truth).any(axis=1)
    if not known.any():
        raise InputError(
            f"there is no truth, or no estimate, over the arc of the {source}. LOAD TRUTH gives one."
        )
    errors = (states - truth)[np.ix_(known, layout.position)]
    return Errors(source, t[known], errors, states[known], float(known.mean()))


def _of_steps(work: Work, smoothing: Smoothing | None) -> tuple[Array, Array, Array]:
    """At the step nearest to each time of the grid, so that dense observations do not weigh more."""
    labels, history = (
        work.model.layout.labels,
        compared_history(work, smoothing.history if smoothing else None),
    )
    table = history.table("T", *(f"{side}.{label}" for side in ("EST", "TST") for label in labels))
    filtered = table[~np.isnan(table[:, 1]) & (table[:, 0] >= (smoothing.span[0] if smoothing else -np.inf))]
    table = filtered if len(filtered) else table
    t = table[:, 0]
    table = table[np.searchsorted((t[1:] + t[:-1]) / 2, np.linspace(t[0], t[-1], _POINTS))]
    states, truth = np.hsplit(table[:, 1:], 2)
    if smoothing:
        states = smoothing.x[np.searchsorted(smoothing.t, table[:, 0]), : len(labels)]
    return table[:, 0], states, truth


def truth_over(work: Work, t: Array) -> Array:
    """A simulated truth of the past is followed from the recorded steps, under the forces that it had
    then."""
    truth = true_states(work, t)
    for segment in work.history.segments() if "TRUTH" not in work.setup.loaded else ():
        own = (t >= segment.start.t) & (t <= segment.end)
        if own.any() and segment.start.truth is not None:
            simulator = model_of(segment.setup).dynamics("SIM")
            truth[own] = simulator.sample(segment.start.t, segment.start.truth, t[own])[0]
    return truth
