"""LOAD TRUTH: from a file's arcs to a trajectory that can be interpolated."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odpac.engine.astro.constants import MOON_RADIUS_KM
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import inside_the_moon
from odpac.engine.scenario.trajectory import Trajectory, from_pieces
from odpac.sessions.formats.records import EphemerisSegment, Times
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frames import frame_for, origin_of, to_gcrf
from odpac.sessions.loading.joining import joined
from odpac.sessions.loading.orbit_pieces import OrbitPieces
from odpac.sessions.loading.plausibility import FARTHEST_KM, checked_ephemeris

_GAP = 3.5  # a step this many times longer than its neighbours, and than nine steps in ten
_DEEPEST_KM = 10.0  # of the Moon's ground, below its mean radius
_BLOCK = 50_000


def load_truth(load: Load, join: bool = False) -> Trajectory:
    """Returns the whole truth. With `join`, the file's arcs are added to those already loaded."""
    trajectory = trajectory_of(load)
    if join and (loaded := load.work.setup.loaded.get("TRUTH")):
        trajectory = joined(load, loaded, trajectory)
    load.work = load.work.with_state(truth=None)
    load.keep(TRUTH=trajectory)
    if not trajectory.covers(load.work.state.t):
        warn("The loaded truth does not cover the present time. ENT TO a date within it before you RUN.")
    return trajectory


def trajectory_of(load: Load, no_gap_s: float = 0.0, wanted: float | None = None) -> Trajectory:
    """Leaves the file's record as it was checked and mended. No step up to `no_gap_s` counts as a gap. If one
    time is `wanted`, and cannot be interpolated, the nearest state stands alone."""
    load.record = checked_ephemeris(load, load.record)
    arcs = load.record.arcs
    if arcs and arcs[0].times.dated:
        load.adopt_epoch(min(arc.usable[0] if arc.usable else arc.times.values.min() for arc in arcs))
    orbit = None if load.work.model.epoch is None else OrbitPieces(load, wanted)
    pieces = [piece for arc in arcs for piece in _pieces(load, arc, orbit, no_gap_s)]
    if not pieces:
        raise load.source.nothing("states")
    pieces.sort(key=lambda piece: piece.t[0])
    if any(later.t[0] < earlier.t[-1] for earlier, later in pairwise(pieces)):
        load.source.notes.assume("where segments overlap, the one that begins first holds")
    if orbit:
        orbit.report()
    load.name_satellite(load.record.satellite)
    return from_pieces(pieces, load.source.name)


def _pieces(
    load: Load, arc: EphemerisSegment, orbit: OrbitPieces | None, no_gap_s: float
) -> Iterator[Trajectory]:
    """The stretches of an arc that have no gap or jump, as the model holds states."""
    t, states = _ordered(load, load.elapsed(arc.times), arc.states)
    if orbit:
        states = _in_gcrf(load, arc, t, states)
    start, stop = load.elapsed(Times(np.array(arc.usable))) if arc.usable else (t[0], t[-1])
    for rows in np.split(np.arange(len(t)), _breaks(load, t, no_gap_s if orbit else 0.0)):
        monitor.check_stop()
        if not orbit:
            yield Trajectory(t[rows], states[rows])
            continue
        if states.shape[1] == 3:
            if len(rows) < 2:
                load.source.notes.skip("lone positions, from which no velocity can be derived")
                continue
            load.source.notes.assume("velocities were derived from the positions")
        _check_orbit(load, np.pad(states[rows], ((0, 0), (0, 6 - states.shape[1]))))
        for piece in orbit.of(t[rows], states[rows], start, stop):
            if states.shape[1] == 3:
                _check_orbit(load, piece.states)  # now with its speed
            yield piece


def _ordered(load: Load, t: Array, states: Array) -> tuple[Array, Array]:
    if np.any(np.diff(t) < 0):
        load.source.notes.assume("states out of order were sorted")
    order = np.argsort(t, kind="stable")
    t, states = t[order], states[order]
    repeats = np.append(False, (np.diff(t) == 0) & np.all(states[1:] == states[:-1], axis=1))
    load.source.notes.skip("exact repeats of another state", count=int(repeats.sum()))
    return t[~repeats], states[~repeats]


def _in_gcrf(load: Load, arc: EphemerisSegment, t: Array, states: Array) -> Array:
    frame, size, turned = frame_for(load, arc.frame), states.shape[1], np.empty(states.shape)
    for start in range(0, len(t), _BLOCK):
        rows = slice(start, start + _BLOCK)
        turned[rows] = np.einsum(
            "mij,mj->mi", to_gcrf(load.work, frame, t[rows])[:, :size, :size], states[rows]
        )
    if frame.centre != "MOON":
        return turned
    if (nearest := np.linalg.norm(turned[:, :3], axis=1).min()) < MOON_RADIUS_KM - _DEEPEST_KM:
        raise load.source.error(0, inside_the_moon(nearest))
    return turned + origin_of(load.work, frame, t)[:, :size]


def _breaks(load: Load, t: Array, no_gap_s: float) -> Array:
    """The rows that follow a gap, or repeat a time with another state, as at a manoeuvre."""
    steps = np.diff(t)
    common = np.quantile(steps, 0.9, method="lower") if len(steps) else 0.0
    padded = np.concatenate([[0.0], steps, [0.0]])
    usual = np.maximum(np.maximum(padded[:-2], padded[2:]), common)
    breaks = np.flatnonzero((steps == 0) | (steps > np.maximum(_GAP * usual, no_gap_s))) + 1
    if len(breaks) > 10_000:
        raise load.source.error(
            0, "most of its times are repeated. If they have lost their seconds, save it again."
        )
    if len(breaks):
        load.source.notes.assume("nothing is interpolated across a gap, or across two states with one time")
    return breaks


def _check_orbit(load: Load, states: Array) -> None:
    radii = np.linalg.norm(states[:, :3], axis=1)
    if radii.min() > FARTHEST_KM:
        raise load.source.error(
            0, "its positions lie far beyond the Earth's hold; add UNIT and their unit, such as M."
        )
    try:
        load.work.model.check_state(states[np.argmin(radii)])
    except InputError as error:
        raise load.source.error(0, error) from None
