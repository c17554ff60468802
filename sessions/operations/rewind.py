"""Going back to an earlier time of the run, under the set-up as it is now."""

from dataclasses import replace
from typing import NamedTuple

from odpac.engine.core.grids import slack
from odpac.engine.estimators.registry import FILTER
from odpac.engine.models.controllers import CONTROL
from odpac.engine.run.history import History, Segment
from odpac.engine.run.loop import Goal, run
from odpac.engine.run.replay import state_after
from odpac.engine.scenario.parameters import change_parameters, passes_kept
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Estimate, State
from odpac.engine.scenario.timeline import DT, Timeline
from odpac.sessions.operations.burn_numbers import renumbered
from odpac.sessions.operations.ent import CONSEQUENCES
from odpac.sessions.operations.observations import reopened
from odpac.sessions.workspace.work import Work


class Moment(NamedTuple):
    setup: Setup
    state: State
    history: History


def start_of(work: Work) -> float:
    """The time at which the run began."""
    segments = work.history.segments()
    return segments[0].start.t if segments else work.state.t


def moment_at(work: Work, t: float) -> Moment | None:
    """What `RUN t` left or would have left; for the run's start, what the first RUN found.

    None if that is before the start. At most one segment is stepped again, however long the run.
    """
    link, later = work.history, None
    while link.last and link.earlier and link.last.start.t >= t - slack(t):
        link, later = link.earlier, link.last
    if link.last is None or link.earlier is None:
        first = Moment(later.setup, later.start, link) if later else Moment(work.setup, work.state, link)
        return first if abs(first.state.t - t) <= slack(t) else None
    past, state, history = link.last.up_to(t), link.last.start, link.earlier
    if past is link.last:
        state, history = link.end or state_after(past), link
    elif len(past.steps):
        state = state_after(past)
        history = history.plus(past, state)
    done = run(past.setup, state, history, Goal(t))  # on from the last recorded step, if t lies between two
    if done.stopped:
        raise done.stopped
    if later and _brings_a_state(later, done.state):
        return Moment(later.setup, later.start, done.history)
    return Moment(past.setup, done.state, done.history)


def _brings_a_state(later: Segment, state: State) -> bool:
    """Whether EST, P or TST was first entered at this very time: that is a prior, and must not be lost."""
    gained = later.start.estimate and not state.estimate
    gained = gained or (later.start.truth is not None and state.truth is None)
    return bool(gained) and later.start.t <= state.t + slack(state.t)


def rewound(work: Work, then: Moment) -> Work:
    """The work with the states and history of a moment, and everything else as it is."""
    old = replace(work, setup=then.setup, state=then.state, history=then.history, smoothing=None)
    if work.fit and work.fit.history_length >= max(then.history.length, 1):  # it came after the moment
        old = replace(old, fit=None, carried=None, used=None)
    new = replace(old, setup=replace(work.setup, grid_start=_grid_start(work.setup, then)))
    if then.state.estimate and renumbered(then.setup, work.setup) != work.setup.parameters:
        new = new.with_state(
            estimate=_with_present_parameters(then.state.estimate, then, work.setup),
            passes=passes_kept(then.state.passes, then.setup.parameters, work.setup.parameters),
        )
    for setting in (FILTER, CONTROL):
        if then.setup.settings[setting] != work.setup.settings[setting]:
            new = CONSEQUENCES[setting](old, new)
    return reopened(new) if _due(new.setup, then.state) > _due(then.setup, then.state) else new


def _with_present_parameters(estimate: Estimate, then: Moment, now: Setup) -> Estimate:
    """A parameter that was added, or given another value, since then starts from that."""
    solved = renumbered(then.setup, now)
    estimate = change_parameters(estimate, then.state.t, solved, now.parameters)
    x, means = estimate.x.copy(), {parameter.label: parameter.mean for parameter in solved}
    for row, parameter in enumerate(now.parameters, len(x) - len(now.parameters)):
        if parameter.mean != means.get(parameter.label):
            x[row] = parameter.mean
    return estimate.edited(x, estimate.P)


def _grid_start(now: Setup, then: Moment) -> float:
    """A DT entered after the moment counts from the moment, unless it is the one that held then."""
    if now.grid_start <= then.state.t:
        return now.grid_start
    return then.setup.grid_start if now.settings[DT] == then.setup.settings[DT] else then.state.t


def _due(setup: Setup, state: State) -> int:
    """How many observations lie at the state's own time."""
    return Timeline(setup).block(replace(state, observed=False), state.t, 1).bounds[-1]
