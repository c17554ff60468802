"""The times of an exported ephemeris, and the stretches of states that it is made of."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import series, slack
from odpac.engine.core.limits import MAX_EXPORTED_STATES
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.engine.models.orbit.burns import modelled_burns
from odpac.engine.numerics.interpolation import NODES
from odpac.engine.scenario.timeline import DT
from odpac.engine.settings import Side
from odpac.sessions.workspace.work import Work

EARTH_STEP_S = 60.0  # close enough to interpolate any Earth orbit to a millimetre
_SHORTEST_S = 0.01  # within which a straight line will do
JUST_AFTER = 1e-6  # the state at a burn's own time is the one before it


@dataclass(frozen=True)
class Grid:
    """What the operator asked for; None takes the default."""

    start: float | None = None
    end: float | None = None
    every: float | None = None
    even: bool = False  # no states are added at burns, and the default start is a round GPS time


class ExportedArc(NamedTuple):
    """States as the model holds them, at ascending times with no burn between them."""

    t: Array
    states: Array
    covariances: Array | None = None


class ExportedArcs(NamedTuple):
    arcs: list[ExportedArc]
    origin: str  # how they were made, for the file and the report


def grid_times(
    work: Work, grid: Grid, span: tuple[float, float], side: Side | None, jumps: Sequence[float] = ()
) -> list[Array]:
    """A regular grid, by default covering `span`, parted at one side's burns and at other jumps of the
    state, each of which it brackets."""
    every = grid.every or (work.setup.settings[DT] if work.model.epoch is None else EARTH_STEP_S)
    start = span[0] if grid.start is None else grid.start
    if grid.even and grid.start is None:
        start = _round_time(work, start, every, grid.end)
    if grid.end is not None and grid.end < start:
        raise InputError(f"TO lies before the start, which is at {start:.9g}; give an earlier FROM.")
    usual_end = span[1] if span[1] > start else a_while_after(work, start)
    end = usual_end if grid.end is None else grid.end
    steps = (end - start) / every
    if steps >= MAX_EXPORTED_STATES or every < max(10 * JUST_AFTER, 100 * slack(end)):
        raise InputError(
            f"that makes {steps + 1:.3g} states, and the limit is {MAX_EXPORTED_STATES:,}; lengthen EVERY."
        )
    # A default end is covered, not fallen short of; a loaded truth has nothing past its own.
    count = math.ceil(steps - 1e-9) if grid.end is None and side else math.floor(steps + 1e-9)
    times = series(start, every, np.arange(count + 1.0))
    jumps = [*jumps, *burn_times(work, side)]
    burns = sorted({t for t in jumps if start <= t < times[-1]})
    if grid.even:
        return [arc for arc in np.split(times, np.searchsorted(times, burns, side="right")) if len(arc)]
    arcs = list(_between_burns(times, burns, every / 10))
    own_choice = grid.every is None and work.model.epoch is not None
    return [_enough(arc) for arc in arcs] if burns and own_choice else arcs


def _round_time(work: Work, t: float, every: float, end: float | None) -> float:
    """The next time that is a whole number of steps into its GPS day, unless that lies after the end."""
    _, nanoseconds = timescales.to_mjd(timescales.after(work.model.epoch or 0, t), "GPS")
    wait = min(-int(nanoseconds) % max(round(every * NANO), 1), DAY_S * NANO - int(nanoseconds)) / NANO
    return t + wait if end is None or t + wait <= end else t


def _enough(times: Array) -> Array:
    """With each step divided evenly, until a reader's polynomial has its full degree."""
    if not 1 < len(times) < NODES or times[-1] - times[0] < _SHORTEST_S:
        return times
    parts = math.ceil((NODES - 1) / (len(times) - 1))
    return np.append(np.linspace(times[:-1], times[1:], parts, endpoint=False).T, times[-1])


def burn_times(work: Work, side: Side | None) -> list[float]:
    """Those of the estimator's burns are as estimated."""
    estimate = work.state.estimate if side == "EST" else None
    known = modelled_burns(work.setup, side, work.setup.parameters) if side else []
    return [t + (each.delay(estimate.x) if estimate else 0.0) for each in known for t in each.burn.times]


def _between_burns(times: Array, burns: list[float], margin: float) -> Iterator[Array]:
    for before, after in pairwise([-math.inf, *burns, math.inf]):
        inside = times[(times > before + margin) & (times < after - margin)]
        ends = np.concatenate([[before + JUST_AFTER], inside, [after]])
        yield ends[np.isfinite(ends)]


def a_while_after(work: Work, t: float) -> float:
    return t + (100 * work.setup.settings[DT] if work.model.epoch is None else DAY_S)


def parted(arcs: list[Array], states: Array, covariances: Array | None) -> list[ExportedArc]:
    bounds = np.cumsum([0, *map(len, arcs)])
    rows = [slice(a, b) for a, b in pairwise(bounds)]
    return [
        ExportedArc(t, states[each], None if covariances is None else covariances[each])
        for t, each in zip(arcs, rows, strict=True)
    ]
