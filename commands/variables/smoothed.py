"""SMOOTHED and CONSISTENCY."""

from dataclasses import replace

import numpy as np

from odpac.commands.quantities import read_time, when
from odpac.commands.variables.base import DECLARED, Reference, Value, selected, variable
from odpac.commands.variables.measures import TOPIC
from odpac.commands.words import Words
from odpac.engine.astro.settings import CENTRE, FRAME
from odpac.engine.batch.smoother import smoothed_at
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.scenario.state import State
from odpac.sessions.operations.smooth import consistency_of
from odpac.sessions.workspace.states import with_truth
from odpac.sessions.workspace.work import Work

# Each word after SMOOTHED, as the variable and the word that show the same of the filter's estimate.
_VIEWS = {
    "": ("EST", ""),
    "POSITION": ("EST", ""),
    "ELEMENTS": ("EST", "ELEMENTS"),
    "SIGMA": ("P", "SIGMA"),
    "COVARIANCE": ("P", ""),
    "RIC": ("P", "RIC"),
}


def smoothed_work(work: Work, t: float) -> Work:
    """A work whose EST and P are the smoothed ones at a time, seen in the present FRAME."""
    smoothing = work.need_smoothing()
    start, end = smoothing.span
    if not start - slack(t) <= t <= end + slack(t):
        raise InputError(
            f"the smoothed run goes from {start:.12g} to {when(work.model, end)}; PREDICT gives other times."
        )
    _, setup, estimate = next(smoothed_at(smoothing, np.array([t])))
    for setting in (FRAME, CENTRE):
        setup = setup.put(setting, work.setup.settings[setting])
    return with_truth(Work(setup, State(t, estimate=estimate)), None)


@variable(
    "SMOOTHED",
    help="The estimate that SMOOTH found for any time of the run, in FRAME; without a time, for its start. "
    "SIGMA, COVARIANCE and RIC give its uncertainty.",
    example="DO leo-pass\nSMOOTH\nSHOW SMOOTHED SMOOTHED(10 min) SIGMA",
    topic=TOPIC,
    arguments="[t]",
    views=[view for view in _VIEWS if view],
)
def read_smoothed(work: Work, reference: Reference) -> Value:
    t = work.need_smoothing().span[0]
    if reference.arguments:
        words = Words(", ".join(reference.arguments))
        t = read_time(words, work.model, t)
        words.end()
    name, view = _VIEWS[reference.view]
    like = Reference(DECLARED[name], reference.key, view=view)
    value = like.variable.read(smoothed_work(work, t), like)
    if reference.view == "POSITION":
        rows = work.model.layout.position
        if not rows:
            raise InputError("this model's state has no position.")
        return selected(value, replace(like, arguments=(f"{rows[0] + 1}:{rows[-1] + 1}",)))
    return value


@variable(
    "CONSISTENCY",
    help="The share of the differences between filter and smoother that lie within 3 of their own sigmas "
    "(McReynolds' test); near 1 for a healthy filter. WORST gives the greatest of them, in sigmas.",
    example="DO leo-pass\nSMOOTH\nSHOW CONSISTENCY CONSISTENCY WORST",
    topic=TOPIC,
    views=("WORST",),
)
def read_consistency(work: Work, reference: Reference) -> Value:
    test = consistency_of(work.need_smoothing())
    if work.need_smoothing().departure:
        raise InputError("the recorded run could not be taken again to test it. REWIND, RUN and SMOOTH anew.")
    if test is None:
        raise InputError("the smoother had no later observation to improve any step with. RUN through some.")
    return Value(test.worst, note=f"{test.label} at {test.t:.12g}") if reference.view else Value(test.within)
