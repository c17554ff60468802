"""Orbit files as sides of a comparison. They are read as for LOAD TRUTH, and nothing is loaded."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from odpac.engine.astro.ric import ric_axes
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import about, primary
from odpac.engine.scenario.trajectory import Trajectory
from odpac.sessions.formats.records import EphemerisSegment, from_lower
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.covariances import in_gcrf
from odpac.sessions.loading.joining import joined
from odpac.sessions.loading.mean_elements import adopt_latest_epoch, ephemeris_of, pooled
from odpac.sessions.loading.orbit_files import check_satellite, has_mean_elements
from odpac.sessions.loading.several import adopt_earliest_epoch
from odpac.sessions.loading.truth import trajectory_of
from odpac.sessions.operations.compare import ComparedOrbit

_BLENDED_RAD = 1.0  # covariances further apart along the orbit say little of the times between
_SAME_S = 1e-5


def orbit_of_files(name: str, loads: Sequence[Load]) -> ComparedOrbit:
    if has_mean_elements(loads):
        adopt_latest_epoch(loads)
        return ComparedOrbit(name, loads[0].work.model.epoch or 0, partial(_by_sgp4, pooled(loads)))
    check_satellite(loads)
    adopt_earliest_epoch(loads)
    dated = loads[0].work
    for load in loads:
        load.work = dated
    parts = sorted(((trajectory_of(load), load) for load in loads), key=lambda each: each[0].t[0])
    whole = parts[0][0]
    for trajectory, load in parts[1:]:
        whole = joined(load, whole, trajectory)

    def at(t: Array) -> tuple[Array, Array | None]:
        return whole.at_each(t), _covariances(name, [load for _, load in parts], whole, t)

    span = float(whole.t[0]), float(whole.t.max())
    times = np.unique(np.concatenate([load.elapsed(arc.times) for load in loads for arc in load.record.arcs]))
    return ComparedOrbit(name, dated.model.epoch or 0, at, span, is_bounded=True, times=times)


def _by_sgp4(load: Load, t: Array) -> tuple[Array, None]:
    ephemeris = ephemeris_of(load, float(t[0]), max(float(t[-1]), float(t[0]) + 2))
    return trajectory_of(replace(load, record=ephemeris)).at_each(t), None


def _covariances(name: str, loads: Sequence[Load], orbit: Trajectory, t: Array) -> Array | None:
    """Of the position. Where segments overlap, the first holds."""
    arcs = [(load, arc) for load in loads for arc in load.record.arcs if arc.stated_covariances]
    found, covered = np.full((len(t), 3, 3), np.nan), orbit.covers_each(t)
    for load, arc in arcs:
        wanted = np.flatnonzero(np.isnan(found[:, 0, 0]) & covered)
        if len(wanted):
            found[wanted] = _within(load, arc, orbit, t[wanted])
    if 2 * np.sum(~np.isnan(found[:, 0, 0])) >= max(covered.sum(), 1):
        return found
    if arcs:
        warn(f"{name} has too few covariances to give sigmas over these times, so they were left out.")
    return None


def _within(load: Load, arc: EphemerisSegment, orbit: Trajectory, t: Array) -> Array:
    """Interpolated on radial, in-track and cross-track axes, where a covariance changes slowly."""
    stated = sorted(
        (when, number, row)
        for number, group in enumerate(arc.stated_covariances)
        for row, when in enumerate(load.elapsed(group.times).tolist())
    )
    times, found = np.array([each[0] for each in stated]), np.full((len(t), 3, 3), np.nan)
    before, after = np.searchsorted(times, t + _SAME_S, "right") - 1, np.searchsorted(times, t - _SAME_S)
    inside = (before >= 0) & (after < len(times))
    if not inside.any():
        return found
    t, before, after = t[inside], before[inside], after[inside]
    local, states = np.full((len(times), 3, 3), np.nan), orbit.at_each(times)
    needed = np.union1d(before, after)
    needed = needed[~np.isnan(states[needed, 0])]
    for place in needed.tolist():
        monitor.check_stop()
        when, group = stated[place][0], arc.stated_covariances[stated[place][1]]
        P = in_gcrf(
            load, from_lower(group.lower[stated[place][2]]), group.frame, arc.frame, when, states[place]
        )
        local[place] = np.nan if P is None else P[:3, :3]
        if group.doubt:
            warn(group.doubt)
    (there, _), (axes, rate) = _axes(load, orbit, times[needed]), _axes(load, orbit, t)
    local[needed] = there @ local[needed] @ there.mT
    gap = np.maximum(times[after] - times[before], 0.0)
    share = np.where(gap * rate > _BLENDED_RAD, np.nan, (t - times[before]) / np.where(gap > 0, gap, np.inf))
    found[inside] = axes.mT @ (local[before] + share[:, None, None] * (local[after] - local[before])) @ axes
    return found


def _axes(load: Load, orbit: Trajectory, t: Array) -> tuple[Array, Array]:
    """With the angular rate in rad/s."""
    setup, states = load.work.setup, orbit.at_each(t)
    if len(t):
        states = about(setup, primary(setup, float(t[0]), states[0])[0], t, states)
    r, v = states[:, :3], states[:, 3:]
    return ric_axes(r, v), np.linalg.norm(np.cross(r, v), axis=1) / np.sum(r**2, axis=1)
