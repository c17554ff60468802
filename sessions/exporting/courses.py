"""Where the states of an exported ephemeris come from. Writing them is another module's job."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine import monitor
from odpac.engine.arrays import Array
from odpac.engine.batch.smoother import Smoothing, smoothed_at
from odpac.engine.errors import InputError
from odpac.engine.history import Segment
from odpac.engine.limits import MAX_EXPORTED_STATES
from odpac.engine.models import model_of
from odpac.engine.prediction import predicted
from odpac.engine.problem import Problem
from odpac.engine.settings import Side
from odpac.engine.state import State
from odpac.engine.timeline import DT, Timeline, series, slack
from odpac.engine.timescales import DAY_S
from odpac.sessions.work import Work

_EARTH_STEP_S = 60.0  # close enough to interpolate any Earth orbit to a millimetre
_JUST_AFTER = 1e-6  # the state at a burn's own time is the one before it


@dataclass(frozen=True)
class Grid:
    """What the operator asked for; None takes the default."""

    start: float | None = None
    end: float | None = None
    every: float | None = None


class Course(NamedTuple):
    """States as the model holds them, at ascending times with no burn between them."""

    t: Array
    states: Array
    covariances: Array | None = None


class Courses(NamedTuple):
    arcs: list[Course]
    origin: str  # how they were made, for the file and the report


def best_estimate(work: Work, grid: Grid) -> Courses:
    """By default, over the observations if any are still ahead, as after a FIT; else into the future."""
    if work.smoothing:
        return _smoothed(work, work.smoothing, grid)
    work.need_estimate()
    now = work.state.t
    last = min(Timeline(work.setup).last_observation(), now + work.model.horizon())
    if last > now + slack(now):
        span = min([now, *work.setup.observations.rows["t"][:1].tolist()]), last
    else:
        span = now, _a_while_after(work, now)
    arcs = grid_times(work, grid, span, "EST")
    return Courses(_parted(arcs, *_propagated(work, np.concatenate(arcs))), "propagated from EST")


def _smoothed(work: Work, smoothing: Smoothing, grid: Grid) -> Courses:
    """By default over the smoothed run. Times before it come from its start, and those after it from EST."""
    (start, end), size = smoothing.span, len(work.model.layout)
    last, present = smoothing.ends[-1], work.need_estimate()
    moved_on = work.history.used > smoothing.history.used or (
        work.state.t == end and not np.array_equal(present.x, last.x)
    )
    arcs = grid_times(work, grid, (start, end), "EST", [*smoothing.breaks, *[end] * moved_on])
    times = np.concatenate(arcs)
    before, within, after = np.split(times, np.searchsorted(times, [start - slack(start), end + slack(end)]))
    states, covariances = np.empty((len(times), size)), np.empty((len(times), size, size))
    for row, (_, _, estimate) in enumerate(smoothed_at(smoothing, within), len(before)):
        assert estimate.P is not None
        states[row], covariances[row] = estimate.x[:size], estimate.P[:size, :size]
    if len(before):
        _, setup, first = next(smoothed_at(smoothing, np.array([start])))
        states[: len(before)], covariances[: len(before)] = _propagated(
            Work(setup, State(start, estimate=first)), before
        )
    if len(after):
        states[-len(after) :], covariances[-len(after) :] = _propagated(work, after)
    origin = (
        "smoothed"
        if len(within) == len(times)
        else f"smoothed from {start:.9g} to {end:.9g}, propagated beyond"
    )
    return Courses(_parted(arcs, states, covariances), origin)


def truth(work: Work, grid: Grid) -> Courses:
    """By default, the steps of the run so far; before a run, or on a grid, the present truth carried on."""
    now, loaded = work.state.t, work.setup.loaded.get("TRUTH")
    if loaded:
        ends = (*loaded.arcs[1:], len(loaded.t))
        arcs = [Course(loaded.t[a:b], loaded.states[a:b]) for a, b in zip(loaded.arcs, ends, strict=True)]
        if grid != Grid():
            times = np.concatenate(grid_times(work, grid, (loaded.t[0], loaded.t.max()), None))
            covered = [times[(times >= arc.t[0]) & (times <= arc.t[-1])] for arc in arcs]
            arcs = [Course(t, np.array([loaded.at(each) for each in t])) for t in covered if len(t)]
        if not arcs:
            raise InputError(f"the loaded truth covers {loaded.t[0]:.9g} to {loaded.t.max():.9g} only.")
        return Courses(arcs, f"from {loaded.source}")
    x, recorded = work.need_truth(), _recorded(work)
    if recorded and grid == Grid():
        return Courses(recorded, "the truth at each step of the run")
    span = (recorded[0].t[0], now) if recorded else (now, _a_while_after(work, now))
    parts = grid_times(work, grid, span, "SIM")
    states, _ = work.model.dynamics("SIM").sample(now, x, np.concatenate(parts))
    return Courses(_parted(parts, states, None), "propagated from TST")


def grid_times(
    work: Work, grid: Grid, span: tuple[float, float], side: Side | None, jumps: Sequence[float] = ()
) -> list[Array]:
    """A regular grid, by default covering `span`, parted at one side's burns and at other jumps of the
    state, each of which it brackets."""
    every = grid.every or (work.setup.settings[DT] if work.model.epoch is None else _EARTH_STEP_S)
    start = span[0] if grid.start is None else grid.start
    if grid.end is not None and grid.end < start:
        raise InputError(f"TO lies before the start, which is at {start:.9g}; give an earlier FROM.")
    end = grid.end if grid.end is not None else span[1] if span[1] > start else _a_while_after(work, start)
    steps = (end - start) / every
    if steps >= MAX_EXPORTED_STATES or every < max(10 * _JUST_AFTER, 100 * slack(end)):
        raise InputError(
            f"that makes {steps + 1:.3g} states, and the limit is {MAX_EXPORTED_STATES:,}; lengthen EVERY."
        )
    # A default end is covered, not fallen short of; a loaded truth has nothing past its own.
    count = math.ceil(steps - 1e-9) if grid.end is None and side else math.floor(steps + 1e-9)
    times = series(start, every, np.arange(count + 1.0))
    jumps = [*jumps, *(burn.t for burn in work.setup.burns if side in burn.sides)]
    burns = sorted({t for t in jumps if start <= t < times[-1]})
    return list(_between_burns(times, burns, every / 10))


def _between_burns(times: Array, burns: list[float], margin: float) -> Iterator[Array]:
    for before, after in pairwise([-math.inf, *burns, math.inf]):
        inside = times[(times > before + margin) & (times < after - margin)]
        ends = np.concatenate([[before + _JUST_AFTER], inside, [after]])
        yield ends[np.isfinite(ends)]


def _a_while_after(work: Work, t: float) -> float:
    return t + (100 * work.setup.settings[DT] if work.model.epoch is None else DAY_S)


def _parted(arcs: list[Array], states: Array, covariances: Array | None) -> list[Course]:
    bounds = np.cumsum([0, *map(len, arcs)])
    rows = [slice(a, b) for a, b in pairwise(bounds)]
    return [
        Course(t, states[each], None if covariances is None else covariances[each])
        for t, each in zip(arcs, rows, strict=True)
    ]


def _propagated(work: Work, times: Array) -> tuple[Array, Array | None]:
    """Outwards from the present in both directions, adding Q as PREDICT does."""
    problem, size, present = Problem(work.model), len(work.model.layout), work.need_estimate()
    if present.P is None:
        return problem.dynamics.sample(work.state.t, present.x, times)[0][:, :size], None
    states, covariances = np.empty((len(times), size)), np.empty((len(times), size, size))
    split, done = int(np.searchsorted(times, work.state.t)), 0
    for order in (range(split, len(times)), range(split - 1, -1, -1)):
        t, estimate = work.state.t, present
        for i in order:
            t, estimate = float(times[i]), predicted(problem, t, estimate, float(times[i]))
            assert estimate.P is not None
            states[i], covariances[i], done = estimate.x[:size], estimate.P[:size, :size], done + 1
            if done % 1024 == 0:
                monitor.check_stop()
                monitor.progress("Propagating", done / len(times))
    return states, covariances


def _recorded(work: Work) -> list[Course]:
    """The history's true states, parted wherever a burn or an ENT TST made them jump."""
    arcs: list[list[Array]] = []
    for segment in work.history.segments():
        for rows, jumped in _stretches(segment):
            if jumped or not arcs or not np.array_equal(arcs[-1][-1][-1], rows[0]):
                arcs.append([rows[:1]])
            arcs[-1] += [rows[1:]] if len(rows) > 1 else []
    tables = [np.concatenate(parts) for parts in arcs]
    return [Course(rows[:, 0], rows[:, 1:]) for rows in tables if len(rows) > 1]


def _stretches(segment: Segment) -> Iterator[tuple[Array, bool]]:
    """Rows of time and state from the segment's start, and whether a burn came just before them."""
    names = [name for name in segment.columns if name.startswith("TST.")]
    if not names:
        return
    rows = segment.steps[:, [0, *map(segment.columns.index, names)]]
    if segment.start.truth is not None and segment.start.t < rows[0, 0]:
        rows = np.vstack([[segment.start.t, *segment.start.truth], rows])
    burns = {b.t for b in segment.setup.burns if "SIM" in b.sides and rows[0, 0] <= b.t < rows[-1, 0]}
    jumped = False
    for t in sorted(burns) if segment.start.truth is not None else ():
        before, rows = rows[rows[:, 0] <= t + slack(t)], rows[rows[:, 0] > t + _JUST_AFTER]
        yield before, jumped
        after = model_of(segment.setup).dynamics("SIM").advance(t, before[-1, 1:].copy(), t + _JUST_AFTER)
        rows, jumped = np.vstack([[t + _JUST_AFTER, *after], rows]), True
    yield rows, jumped
