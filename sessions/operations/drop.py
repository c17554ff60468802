"""DROP BEFORE: the work without its older data. EST and P keep what they have learnt from them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.batch.later_part import later_part
from odpac.engine.models.orbit.burns import modelled_burns
from odpac.engine.run.history import History, Segment
from odpac.engine.run.replay import state_after
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.state import State
from odpac.sessions.operations.double_counting import used_so_far
from odpac.sessions.operations.observations import schedule_without
from odpac.sessions.operations.older_data import Cut
from odpac.sessions.operations.solve import with_parameters, without_burn
from odpac.sessions.workspace.used import Used
from odpac.sessions.workspace.work import Work


class Dropped(NamedTuple):
    """How many of each."""

    observations: int
    exclusions: int
    steps: int
    intervals: int
    burns: int
    parameters: int


def without_older(work: Work, t: float) -> tuple[Work, Dropped]:
    now, epoch = work.state.t, work.model.epoch
    steps = _later_steps(work.history, Cut(t, t, epoch).t)
    cut = Cut(t, min(t, now, *(segment.start.t for segment, _ in steps[:1])), epoch)
    history = History()
    for segment, end in steps:
        history = history.plus(replace(segment, setup=cut.setup(segment.setup)), end)
    setup = cut.setup(work.setup)
    if (schedule := schedule_without(setup.schedule, -math.inf, cut.t)) != setup.schedule:
        setup = replace(setup, schedule=schedule)
    new = replace(
        _with_later_fit(work, history, cut), setup=setup, history=history, used=_later_used(work, cut)
    )
    if work.smoothing and history.length < work.history.length:
        new = replace(new, smoothing=None)
    new = _without_past_motion(cut.products(new), cut.edge)
    if new.fit and work.is_fit_solution and not new.is_fit_solution:
        new = replace(new, carried=new.state)
    return new, Dropped(*(before - after for before, after in zip(_counts(work), _counts(new), strict=True)))


def _counts(work: Work) -> Dropped:
    setup, parts = work.setup, work.fit.piecewise if work.fit else None
    simulated = sum(int(each.residuals.rows["simulated"].sum()) for each in work.history.segments())
    return Dropped(
        len(setup.observations) + simulated,
        len(setup.exclusions),
        work.history.length,
        len(parts.values) if parts else 0,
        len(setup.burns),
        len(setup.parameters),
    )


def _later_steps(history: History, t: float) -> list[tuple[Segment, State | None]]:
    """Oldest first, each with the state that it led to."""
    found = []
    link: History | None = history
    while link and link.last and link.last.end >= t:
        found.append((_from(link.last, t), link.end))
        link = link.earlier
    return found[::-1]


def _from(segment: Segment, t: float) -> Segment:
    count = int(np.searchsorted(segment.steps[:, 0], t))
    if not count:
        return segment
    past = segment.up_to(float(segment.steps[count - 1, 0]))
    later, met = replace(segment, start=state_after(past), steps=segment.steps[count:]), len(past.residuals)
    if met == len(segment.residuals):
        return replace(later, residuals=Residuals(), gains=np.zeros((0, 0)))
    residuals = replace(segment.residuals, rows=segment.residuals.rows[met:])
    return replace(later, residuals=residuals, gains=None if segment.gains is None else segment.gains[met:])


def _later_used(work: Work, cut: Cut) -> Used | None:
    """Of the dropped observations in P, only the span is remembered, in case they are loaded again."""
    whole, own = used_so_far(work, with_run=True), used_so_far(work)
    times = whole.residuals.rows["t"] if whole else np.zeros(0)
    if whole is None or not (times < cut.t).any():
        return work.used
    residuals = own.residuals if own else Residuals()
    later = replace(residuals, rows=residuals.rows[residuals.rows["t"] >= cut.t])
    return Used(later, whole.first, max(whole.dropped, float(times[times < cut.t][-1])))


def _with_later_fit(work: Work, history: History, cut: Cut) -> Work:
    fit, old = work.fit, work.history
    if fit is None:
        return work
    filtered = fit.filtered - (old.used + old.rejected - history.used - history.rejected)
    if fit.window[1] < cut.t or filtered < 0:  # it lies wholly before the cut, or was made before it
        return replace(work, fit=None, carried=None)
    later = later_part(fit, cut.t, min(cut.t, work.state.t)) if fit.window[0] < cut.t else fit
    length = max(fit.history_length - (old.length - history.length), 0)
    later = replace(later, setup=cut.setup(fit.setup), history_length=length, filtered=filtered)
    carried = work.carried or (State(fit.t, estimate=fit.solution) if later.t != fit.t else None)
    return replace(work, fit=later, carried=carried)


def _without_past_motion(work: Work, edge: float) -> Work:
    """Without the burns, and the parameters with a span, that have ended. The later burns move up."""
    work = with_parameters(work, [p for p in work.setup.parameters if p.end > edge])
    estimate, known = work.state.estimate, modelled_burns(work.setup, "EST", work.setup.parameters)
    delays = {each.burn: max(each.delay(estimate.x), 0.0) for each in known} if estimate else {}
    for number, burn in reversed(list(enumerate(work.setup.burns, 1))):
        if burn.times[-1] + delays.get(burn, 0.0) < edge:
            work = without_burn(work, number)
    return work
