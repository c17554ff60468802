"""The watch on observations that go into P twice: by the filter and a fit, or by two fits."""

import math
from bisect import bisect_right

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.estimators.registry import FILTER, FILTERS
from odpac.engine.run.residuals import RESIDUAL, UNFILTERED, USED, Residuals, joined
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.state import State
from odpac.engine.scenario.timeline import first_pending
from odpac.sessions.workspace.used import FORGOTTEN, Used
from odpac.sessions.workspace.work import Work


def among(table: Observations | Residuals, other: Observations | Residuals) -> Array:
    """For each row, whether the other table has one with the same site, type and time."""
    found = np.zeros(len(table), bool)
    for number, channel in enumerate(table.channels):
        if channel in other.channels:
            rows = table.rows["channel"] == number
            theirs = other.rows["t"][other.rows["channel"] == other.channels.index(channel)]
            found[rows] = np.isin(table.rows["t"][rows], theirs)
    return found


def _used(residuals: Residuals) -> Residuals:
    return Residuals(residuals.channels, residuals.of(status=USED))


def used_so_far(work: Work, with_run: bool = False) -> Used | None:
    """All that earlier fits have put into P, rejected or not; `with_run`, the filter's too."""
    parts = [work.used.residuals] if work.used else []
    if work.fit and _builds_on(work, work.fit):
        parts.append(work.fit.residuals)
    if with_run:
        parts += [segment.residuals for segment in work.history.segments()]
    whole = joined(parts)
    met = whole.rows[whole.rows["status"] != UNFILTERED]
    if not len(met):
        return work.used
    keys = np.unique(met["t"] + 1j * met["channel"])  # complex numbers sort by the real part first
    rows = np.zeros(len(keys), RESIDUAL)
    rows["t"], rows["channel"], rows["status"] = keys.real, keys.imag, USED
    first, dropped = (work.used.first, work.used.dropped) if work.used else (math.inf, -math.inf)
    return Used(Residuals(whole.channels, rows), min(first, float(rows["t"][0])), dropped)


def are_used(table: Observations | Residuals, used: Used) -> Array:
    t = table.rows["t"]
    return np.asarray(among(table, used.residuals) | ((t >= used.first) & (t <= used.dropped)))


def are_new(work: Work, table: Observations) -> Array:
    """Which rows P has not met. What is older than all that it has met was left out on purpose."""
    used = used_so_far(work, with_run=True)
    return ~are_used(table, used) & (table.rows["t"] >= used.first) if used else np.ones(len(table), bool)


def warn_if_prior_holds(work: Work, residuals: Residuals) -> None:
    own, earlier = _used(residuals), used_so_far(work)
    counts = {
        "the filter": among(own, _used(work.history.residuals())).sum(),
        "an earlier FIT" + " or run" * bool(work.used): are_used(own, earlier).sum() if earlier else 0,
    }
    for user, count in counts.items():
        if count:
            warn(
                f"{count:,} of these observations were already used by {user}. A prior that came from them "
                "counts them twice and makes P too small: UNDO, then FIT NOPRIOR, or FIT NEW for the rest."
            )


def _state_after(work: Work, fit: Fit) -> State:
    """That from which the run went on after the fit; the present one, if it has not."""
    state, link = work.state, work.history
    while link.last and link.earlier and link.length > fit.history_length:
        state, link = link.last.start, link.earlier
    return state


def rests_on_fit(work: Work) -> bool:
    """Whether EST was propagated from the latest fit's solution, and not from one entered in its place."""
    if work.fit is None:
        return False
    state, size = _state_after(work, work.fit), len(work.model.layout)
    for then in (work.carried, State(work.fit.t, estimate=work.fit.solution)):
        if then and then.estimate and state.estimate and then.t == state.t:
            return np.array_equal(state.estimate.x[:size], then.estimate.x[:size])
    return work.carried is None


def _builds_on(work: Work, fit: Fit) -> bool:
    """Whether the run has gone on from the fit's P, and not from a much wider one."""
    state = _state_after(work, fit)
    if fit.verb != "FIT" or not state.estimate or state.estimate.P is None or fit.solution.P is None:
        return False
    size = len(work.model.layout)
    return bool(np.any(np.diag(state.estimate.P)[:size] < FORGOTTEN * np.diag(fit.solution.P)[:size]))


def warn_if_fitted(before: Work, after: Work) -> None:
    """Warn once, when a run reaches the first of the observations that a fit has put into its P."""
    fit = before.fit
    if after.history.used == before.history.used:
        return
    if not FILTERS[after.setup.settings[FILTER]].has_covariance:
        return
    start, end = first_pending(before.state), first_pending(after.state)
    if before.used:
        times = before.used.residuals.rows["t"]
        if bisect_right(times, start) < bisect_right(times, end):
            warn(
                "P already holds observations that this run has taken, so the filter counts them twice and P "
                "becomes too small. Enter a wide P before the run, or PROPAGATE past them."
            )
            return
    if fit is None:
        return
    times = fit.residuals.rows["t"]
    first = bisect_right(times, fit.pending)
    if first < len(times) and start < times[first] <= end and _builds_on(after, fit):
        warn(
            "FIT has already used these observations, so the filter counts them twice and P becomes too "
            "small. Enter a wide P before the run, or FIT only up TO the present time."
        )
