"""RUN and STEP."""

import math
from dataclasses import replace

from odpac.commands.quantities import read_count, when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.variables.measures import headline_texts
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import warn
from odpac.engine.run import loop
from odpac.engine.run.loop import Goal, RunResult
from odpac.engine.scenario.timeline import Timeline, first_pending
from odpac.sessions.operations.double_counting import warn_if_fitted
from odpac.sessions.operations.negative_forces import warn_if_negative
from odpac.sessions.operations.two_body_warning import warn_if_no_forces
from odpac.sessions.workspace.work import Work

_ORBIT = "ENT EST ELEMENTS 7000 0.001 51 0 0 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\n"


@verb(
    "RUN",
    syntax="RUN t\nRUN +dt\nRUN NEXT [n]\nRUN END",
    help="Advances to a time, by an interval, through the next n observation times, or through the last.",
    example=_ORBIT + "RUN 600\nRUN +1 h",
    topic="Running",
)
def run(call: Call) -> Result:
    words, work = call.words, call.work
    if words.accept("NEXT"):
        goal = Goal(_last_observation(work), observation_times=read_count(words, "the count", default=1))
    elif not words.peek(1).startswith(("+", "-")) and words.accept("END"):
        goal = Goal(_end_of_observations(work))
    elif words.peek().isalpha() and not words.at("END", "NOW", "START"):
        raise InputError(f"{unknown('word after RUN', words.take(''), ['NEXT', 'END'])} Or give a time.")
    elif not words:
        raise InputError("RUN needs a time, +interval, NEXT or END.")
    else:
        goal = Goal(call.time())
        if goal.until < work.state.t - slack(work.state.t):
            raise InputError(
                f"{when(work.model, goal.until)} is in the past: T is {when(work.model, work.state.t)}. "
                "RUN takes a later time or +interval; REWIND goes back."
            )
    return _advance(call, goal)


@verb(
    "STEP",
    syntax="STEP [n]",
    help="Advances n filter steps. A step ends after DT, or at the next observation or burn.",
    example=_ORBIT + "STEP 3",
    topic="Running",
)
def step(call: Call) -> Result:
    return _advance(call, Goal(steps=read_count(call.words, "the count of steps", default=1)))


def _end_of_observations(work: Work) -> float:
    """A run that has passed them all stays where it is, as it does for RUN to the present time."""
    if work.history.length and -math.inf < Timeline(work.setup).last_observation() < first_pending(
        work.state
    ):
        warn("The run is already through the last observation, so RUN END stays where it is.")
        return work.state.t
    return _last_observation(work)


def _last_observation(work: Work) -> float:
    last = Timeline(work.setup).last_observation()
    if last < first_pending(work.state):
        raise InputError("no observation lies ahead. Schedule some with OBS, LOAD OBS, or RUN to a time.")
    return last


def _advance(call: Call, goal: Goal) -> Result:
    call.words.end()
    before = call.work
    done = loop.run(before.setup, before.state, before.history, goal)
    if done.history is not before.history:
        call.work = replace(before, state=done.state, history=done.history)
        warn_if_fitted(before, call.work)
        if before.state.estimate and not before.history.length:
            warn_if_no_forces(before)
        _warn_if_coasting(before, call.work)
        if done.history.used > before.history.used:
            warn_if_negative(call.work)
    if done.stopped:
        call.partial = True
        call.replay = f"RUN {done.state.t!r}"
        place = when(before.model, done.state.t)
        raise type(done.stopped)(f"{done.stopped} The run stopped at its last whole step, T = {place}.")
    if done.observation_times < goal.observation_times < float("inf"):
        warn(f"Only {counted(done.observation_times, 'observation time')} lay ahead.")
    return _report(before, call.work, done)


def _warn_if_coasting(before: Work, work: Work) -> None:
    """The operator may not know where a schedule that came with the model ends."""
    if not (work.model.has_schedule and work.state.estimate):
        return
    last = Timeline(work.setup).last_observation()
    if before.state.t <= last + slack(last) < work.state.t:
        warn(
            f"The observations ended at T = {when(work.model, last)}, and the estimate has coasted since. "
            "OBS schedules more; SHOW OBS lists those so far."
        )


def _report(before: Work, work: Work, done: RunResult) -> Result:
    used = work.history.used - before.history.used
    rejected = work.history.rejected - before.history.rejected
    parts = [counted(done.steps, "step")]
    if used or rejected:
        parts.append(f"{counted(used, 'observation')} used")
    if rejected:
        parts.append(f"{rejected:,} rejected")
    if done.observations and not work.state.estimate:
        parts.append(f"{done.observations:,} simulated")
    if done.hidden:
        parts.append(f"{done.hidden:,} below the horizon")
    text = f"T = {when(work.model, work.state.t)}: {', '.join(parts)}."
    if figures := headline_texts(work, 4):
        text += f" {', '.join(figures)}."
    return said(text, t=work.state.t, steps=done.steps, used=used, rejected=rejected, hidden=done.hidden)
