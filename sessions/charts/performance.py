"""How well a run has gone, from its history: errors over time, settling, overshoot and delta-v."""

from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.models.registry import model_of
from odpac.engine.run.history import Segment
from odpac.sessions.charts.runs import state_columns
from odpac.sessions.workspace.work import Work

ERRORS = ("POSITION", "ESTIMATE", "VELOCITY")


class Figures(NamedTuple):
    """One figure at each step."""

    t: Array
    values: Array

    def within(self, start: float, end: float) -> "Figures":
        kept = (self.t >= start - slack(start)) & (self.t <= end + slack(end))
        if not kept.any():
            raise InputError(f"no step lies in that span; the run goes from {self.t[0]:g} to {self.t[-1]:g}.")
        return Figures(self.t[kept], self.values[kept])


def error_sizes(segment: Segment, which: str) -> Array:
    """At each step, the truth's distance from where it is wanted (POSITION), or the estimate's error in
    position (ESTIMATE) or in VELOCITY. NaN where it is unknown."""
    model = model_of(segment.setup)  # each segment has its own TARGET
    rows = model.layout.velocity if which == "VELOCITY" else model.layout.position
    labels = [model.layout.labels[row] for row in rows]
    other = (
        model.wanted(segment.steps[:, 0]) if which == "POSITION" else state_columns(segment, "EST", labels)
    )
    if other is None:
        raise InputError("this model has no position to hold; ask for ESTIMATE or VELOCITY.")
    if not labels:
        raise InputError(f"this model's state has no {'velocity' if which == 'VELOCITY' else 'position'}.")
    return np.linalg.norm(state_columns(segment, "TST", labels) - other, axis=1)


def errors(work: Work, which: str) -> Figures:
    """`error_sizes` over the whole run, where it is known."""
    values = np.concatenate([np.zeros(0), *(error_sizes(each, which) for each in work.history.segments())])
    known = ~np.isnan(values)
    if not known.any():
        raise InputError(
            f"no step has {'TST' if which == 'POSITION' else 'both TST and EST'} yet. RUN first."
        )
    return Figures(work.history.column("T")[known], values[known])


def settling_time(course: Figures, band: float, unit: str) -> float:
    """The time from which the error has stayed within a band."""
    outside = np.flatnonzero(course.values > band)
    if course.values[-1] > band:
        last = f"{course.values[-1]:.3g} {unit}"
        raise NumericalError(f"the error has not settled: it is {last}, and SETTLEBAND is {band:g} {unit}.")
    return float(course.t[outside[-1] + 1 if len(outside) else 0])


def overshoot(course: Figures) -> Figures:
    """The greatest local maximum, as a course of one step."""
    v = course.values
    peaks = np.flatnonzero((v[1:-1] > v[:-2]) & (v[1:-1] >= v[2:])) + 1
    if not len(peaks):
        raise NumericalError("the error has no peak in that span, and so no overshoot.")
    highest = peaks[[np.argmax(v[peaks])]]
    return Figures(course.t[highest], v[highest])


def spent(segment: Segment) -> Array:
    """The delta-v of each step: the integral of |u|. A thrust that varies has its mean size in U.A."""
    labels = ("A",) if "U.A" in segment.columns else ("AX", "AY", "AZ")
    thrust = np.linalg.norm(np.nan_to_num(state_columns(segment, "U", labels)), axis=1)
    return thrust * np.diff(segment.steps[:, 0], prepend=segment.start.t)


def delta_v(work: Work) -> Figures:
    """What the controller has spent by the end of each step."""
    if not work.history.length:
        raise InputError("no step has been taken yet. RUN first.")
    return Figures(
        work.history.column("T"), np.cumsum(np.concatenate([*map(spent, work.history.segments())]))
    )
