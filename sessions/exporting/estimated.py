"""The states of EXPORT EPHEMERIS: the smoothed run, or else the estimate propagated both ways."""

import numpy as np

from odpac.engine.batch.smoother import Smoothing, smoothed_at
from odpac.engine.core.arrays import Array
from odpac.engine.core.grids import slack
from odpac.engine.scenario.state import State
from odpac.engine.scenario.timeline import Timeline
from odpac.sessions.exporting.arcs import ExportedArcs, Grid, a_while_after, grid_times, parted
from odpac.sessions.operations.predict import states_at
from odpac.sessions.workspace.work import Work


def best_estimate(work: Work, grid: Grid) -> ExportedArcs:
    """By default, over the observations if any are still ahead, as after a FIT; else into the future."""
    if work.smoothing:
        return _smoothed(work, work.smoothing, grid)
    work.need_estimate()
    now = work.state.t
    last = min(Timeline(work.setup).last_observation(), now + work.model.horizon())
    if last > now + slack(now):
        span = min([now, *work.setup.observations.rows["t"][:1].tolist()]), last
    else:
        span = now, a_while_after(work, now)
    arcs = grid_times(work, grid, span, "EST")
    origin = "fitted with intervals, and propagated beyond" if work.piecewise_fit else "propagated from EST"
    return ExportedArcs(parted(arcs, *states_at(work, np.concatenate(arcs))), origin)


def _smoothed(work: Work, smoothing: Smoothing, grid: Grid) -> ExportedArcs:
    """By default over the smoothed run."""
    start, end = smoothing.span
    arcs = grid_times(work, grid, (start, end), "EST", smoothed_jumps(work, smoothing))
    times = np.concatenate(arcs)
    is_within = start - slack(start) <= times[0] and times[-1] < end + slack(end)
    beyond = "" if is_within else f" from {start:.9g} to {end:.9g}, propagated beyond"
    return ExportedArcs(parted(arcs, *smoothed_states(work, smoothing, times)), f"smoothed{beyond}")


def smoothed_states(work: Work, smoothing: Smoothing, times: Array) -> tuple[Array, Array]:
    """With their covariances. Times before the smoothed run come from its start, and later ones from EST."""
    (start, end), size = smoothing.span, len(work.model.layout)
    before, within, after = np.split(times, np.searchsorted(times, [start - slack(start), end + slack(end)]))
    states, covariances = np.empty((len(times), size)), np.empty((len(times), size, size))
    for row, (_, _, estimate) in enumerate(smoothed_at(smoothing, within), len(before)):
        assert estimate.P is not None
        states[row], covariances[row] = estimate.x[:size], estimate.P[:size, :size]
    if len(before):
        _, setup, first = next(smoothed_at(smoothing, np.array([start])))
        states[: len(before)], covariances[: len(before)] = states_at(
            Work(setup, State(start, estimate=first)), before
        )
    if len(after):
        states[-len(after) :], covariances[-len(after) :] = states_at(work, after)
    return states, covariances


def smoothed_jumps(work: Work, smoothing: Smoothing) -> list[float]:
    """The smoother's breaks; and its end, if EST has been corrected or replaced since."""
    end = smoothing.span[1]
    corrected = work.history.used > smoothing.history.used
    replaced = work.state.t == end and not np.array_equal(work.need_estimate().x, smoothing.ends[-1].x)
    return [*smoothing.breaks, end] if corrected or replaced else list(smoothing.breaks)
