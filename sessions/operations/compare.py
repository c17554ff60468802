"""The distance between two orbits, on radial, in-track and cross-track axes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.bodies import Body
from odpac.engine.astro.ric import ric_axes
from odpac.engine.astro.settings import CENTRE
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import series
from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.centres import about, primary
from odpac.sessions.workspace.comparison import Comparison
from odpac.sessions.workspace.work import Work

Span = tuple[float, float]
_MOST_TIMES, _REACH_DAYS, _SAME_S = 100_000, (30, 100), 1e-6
_USUAL_STEP_S, _USUAL_TIMES = 60.0, (20, 1500)


class ComparedOrbit(NamedTuple):
    """One side of a comparison. Its times are in s after its own epoch."""

    name: str
    epoch: int
    # At ascending times: states in GCRF, and covariances of which the position's is used. NaN where unknown.
    at: Callable[[Array], tuple[Array, Array | None]]
    span: Span | None = None  # that of a file, or the arc of a fit or a run
    is_bounded: bool = False  # whether it has no states beyond that
    residuals: Residuals | None = None  # of the observations that it was fitted to
    anchor: float | None = None  # the time from which it is propagated, if it is
    times: Array | None = None  # those of a file's own states

    def shift_from(self, epoch: int) -> float:
        return float(timescales.seconds_between(self.epoch, epoch))


class Asked(NamedTuple):
    """FROM, TO and EVERY; None takes the default."""

    start: float | None = None
    end: float | None = None
    every: float | None = None


def compared(
    work: Work, first: ComparedOrbit, second: ComparedOrbit, asked: Asked
) -> tuple[Comparison, Body]:
    """With the body that the axes go round. The work gives the epoch, the present time and CENTRE."""
    epoch, sides = work.model.epoch or 0, (first, second)
    t = _times(_window(work, sides, asked), asked.every)
    for side in sides:
        _check_reach(side, t + side.shift_from(epoch), asked)
        if side.times is not None and asked.every is None:
            t = _sparser(t, side.times - side.shift_from(epoch))
    (x, one), (y, other) = (side.at(t + side.shift_from(epoch)) for side in sides)
    known = ~np.isnan(x + y).any(axis=1)
    if not known.any():
        raise InputError(
            f"{first.name} and {second.name} have no states at the same times there; one has a gap."
        )
    t, x, y = t[known], x[known], y[known]
    middle, body = len(t) // 2, work.model.centre
    if body is None or not work.setup.settings.has(CENTRE):
        body = primary(work.setup, float(t[middle]), y[middle])[0]
    relative = about(work.setup, body, t, y)
    axes = ric_axes(relative[:, :3], relative[:, 3:6])
    sigmas = np.array([_sigmas(axes, None if P is None else P[known]) for P in (one, other)])
    differences = np.einsum("mij,mj->mi", axes, (x - y)[:, :3])
    return Comparison((first.name, second.name), epoch, t, differences, sigmas), body


def _check_reach(side: ComparedOrbit, t: Array, asked: Asked) -> None:
    """Orbits that lie far apart in time are more likely a slip than a test of a prediction."""
    if side.anchor is None:
        return
    known = [side.anchor, *(side.span or ())]
    days = max(min(known) - t[0], t[-1] - max(known)) / DAY_S
    if days > _REACH_DAYS[asked.start is not None or asked.end is not None]:
        date = timescales.to_iso(timescales.after(side.epoch, side.anchor), digits=0)
        raise InputError(
            f"{side.name} is of {date}, and would be propagated over {days:,.0f} days. The limit is "
            f"{_REACH_DAYS[0]} days, or {_REACH_DAYS[1]} with FROM or TO."
        )


def _sparser(grid: Array, own: Array) -> Array:
    """A file's own times, where they are the fewer, need no interpolation."""
    within = own[(own >= grid[0] - _SAME_S) & (own <= grid[-1] + _SAME_S)]
    return within if _USUAL_TIMES[0] <= len(within) < len(grid) else grid


def _sigmas(axes: Array, P: Array | None) -> Array:
    if P is None:
        return np.full((len(axes), 3), np.nan)
    return np.sqrt(np.maximum(np.einsum("mij,mjk,mik->mi", axes, P[:, :3, :3], axes), 0.0))


def _window(work: Work, sides: Sequence[ComparedOrbit], asked: Asked) -> Span:
    """By default the overlap. With none, an estimate is propagated over the file, or over the later arc."""
    epoch = work.model.epoch or 0
    spans = [
        (side.is_bounded, (side.span[0] - side.shift_from(epoch), side.span[1] - side.shift_from(epoch)))
        for side in sides
        if side.span
    ]
    limits, usual = (
        _overlap([span for is_bounded, span in spans if is_bounded]),
        _overlap([s for _, s in spans]),
    )
    if not spans:
        usual = work.state.t, work.state.t + DAY_S
    elif usual[1] <= usual[0]:
        usual = limits if math.isfinite(limits[0]) else max(span for _, span in spans)
    start = usual[0] if asked.start is None else asked.start
    end = (
        asked.end
        if asked.end is not None
        else usual[1]
        if usual[1] > start
        else min(start + DAY_S, limits[1])
    )
    if asked.start is None and end < start:
        start = max(end - DAY_S, limits[0])
    if asked.start is not None and asked.end is not None and end < start:
        raise InputError(f"TO {end:.12g} lies before FROM {start:.12g}.")
    first, last = _overlap([(start, end), limits])
    covers = "; ".join(_coverage(side) for side in sides if side.is_bounded)
    if last < first:
        raise InputError(f"the two orbits do not overlap{' there' * (asked[:2] != (None, None))}: {covers}.")
    if last - first < end - start - _USUAL_STEP_S:
        warn(f"Only a part of FROM and TO is compared: {covers}.")
    return first, last


def _overlap(spans: Sequence[Span]) -> Span:
    return max((s[0] for s in spans), default=-math.inf), min((s[1] for s in spans), default=math.inf)


def _coverage(side: ComparedOrbit) -> str:
    first, last = timescales.to_iso(timescales.after(side.epoch, np.array(side.span)), digits=0)
    return f"{side.name} covers {first} to {last}"


def _times(window: Span, every: float | None) -> Array:
    length = window[1] - window[0]
    if every is None:
        minutes = math.ceil(length / _USUAL_STEP_S / _USUAL_TIMES[1])
        every = min(minutes * _USUAL_STEP_S, length / _USUAL_TIMES[0]) or _USUAL_STEP_S
    if length / every >= _MOST_TIMES:
        raise InputError(
            f"that makes {length / every:.3g} times, and the limit is {_MOST_TIMES:,}; lengthen EVERY."
        )
    return np.minimum(series(window[0], every, np.arange(math.floor(length / every + 1e-9) + 1.0)), window[1])
