"""A file's covariances, turned to GCRF and brought to the time of the state."""

from typing import NamedTuple

import numpy as np

from odpac.engine.astro.coasting import angular_rate
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.monitor import warn
from odpac.engine.numerics.covariance import correlations_of, sigmas_of, transformed
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.trajectory import Trajectory
from odpac.sessions.formats.records import Covariances, EphemerisSegment, FileFrame, from_lower
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frames import axes_to_gcrf, frame_of_part
from odpac.sessions.workspace.states import check_covariance

_BLENDED_RAD = 0.35  # covariances further apart than this are not interpolated
_ROUNDING = 1e-5  # the negative eigenvalue of the correlations that six or seven digits can cause
_SAME_S = 1e-5


class Stated(NamedTuple):
    t: float
    x: Array
    P: Array


def in_gcrf(load: Load, P: Array, frame: FileFrame, own: FileFrame, t: float, x: Array) -> Array | None:
    """None, with a warning, for one that cannot be used. `own` is the frame of the states."""
    if frame.label and not frame.name:
        warn(f"The file's covariance was left out: its frame, {quoted(frame.label)}, is not known.")
        return None
    try:
        P = _without_rounding(P)
        check_covariance(P)
    except InputError as error:
        warn(f"The file's covariance was left out: {error}")
        return None
    frame = frame_of_part(load, frame, own)
    if (effect := f"P is the file's covariance, given in {frame.name}.") not in load.effects:
        load.effects.append(effect)
    return transformed(axes_to_gcrf(load.work, frame, t, x), P)


def _without_rounding(P: Array) -> Array:
    """An orbit's covariance is so nearly singular that rounding alone can make it indefinite."""
    if not (np.all(np.diag(P) > 0) and np.all(np.abs(P) < 1e150)):
        return P
    with np.errstate(all="ignore"):
        values, vectors = np.linalg.eigh(np.clip(correlations_of(P), -2, 2))
    if not -_ROUNDING < values[0] < -1e-9:
        return P
    return transformed(sigmas_of(P)[:, None] * vectors, np.diag(np.abs(values)))


def covariance_near(load: Load, arcs: list[EphemerisSegment], orbit: Trajectory, t: float) -> Stated | None:
    """That of the segment which holds t: at t if it has one there or close on both sides, else nearest."""
    spans = [(load.elapsed(arc.times), arc) for arc in arcs]
    spans = [(times, arc) for times, arc in spans if times.min() - _SAME_S <= t <= times.max() + _SAME_S]
    if not spans:
        return None
    times, arc = min(spans, key=lambda each: (not _usable(load, each[1], t), each[0].min()))
    nearest: dict[bool, tuple[float, Covariances, int]] = {}  # up to t, and after it
    for group in arc.stated_covariances:
        own = load.elapsed(group.times)
        known = (own >= times.min() - _SAME_S) & (own <= times.max() + _SAME_S) & orbit.covers_each(own)
        for later in (False, True):
            rows = np.flatnonzero(known & ((own > t + _SAME_S) == later))
            if len(rows):
                row = int(rows[np.argmin(np.abs(own[rows] - t))])
                if later not in nearest or abs(own[row] - t) < abs(nearest[later][0] - t):
                    nearest[later] = float(own[row]), group, row
    x, sides = orbit.at(t), sorted(nearest.values(), key=lambda each: abs(each[0] - t))
    body, relative = primary(load.work.setup, t, x)
    if len(sides) == 2 and (
        abs(sides[0][0] - t) <= _SAME_S
        or abs(sides[1][0] - sides[0][0]) * angular_rate(relative, body.mu) > _BLENDED_RAD
    ):
        sides.pop()
    found = []
    for when, group, row in sides:
        state = x if abs(when - t) <= _SAME_S else orbit.at(when)
        if (
            P := in_gcrf(load, from_lower(group.lower[row]), group.frame, arc.frame, when, state)
        ) is not None:
            found.append(Stated(t if state is x else when, state, P))
            if group.doubt:
                warn(group.doubt)
    if not sides and any(each.stated_covariances for each in arcs):
        warn(f"{load.source.name} has covariances, but none within the segment of this state.")
    return _blended(load, found[0], found[1], t, x, body.name) if len(found) == 2 else next(iter(found), None)


def _usable(load: Load, arc: EphemerisSegment, t: float) -> bool:
    if not arc.usable:
        return True
    start, stop = load.elapsed(arc.times._replace(values=np.array(arc.usable)))
    return bool(start <= t <= stop)


def _blended(load: Load, first: Stated, second: Stated, t: float, x: Array, centre: str) -> Stated:
    """On radial, in-track and cross-track axes, where a covariance changes slowly."""
    ric, share = FileFrame("RIC", centre=centre), (t - first.t) / (second.t - first.t)
    a, b = (transformed(axes_to_gcrf(load.work, ric, each.t, each.x).T, each.P) for each in (first, second))
    load.source.notes.assume("the covariance was interpolated between the two nearest")
    return Stated(t, x, transformed(axes_to_gcrf(load.work, ric, t, x), a + share * (b - a)))
