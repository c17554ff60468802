"""The truth of several files as one, such as the daily files of a precise orbit."""

import numpy as np

from odpac.engine.astro.coasting import ABOUT_THE_MOON
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import about, primary
from odpac.engine.scenario.trajectory import Trajectory, from_pieces
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.orbit_pieces import OrbitPieces
from odpac.sessions.loading.unmarked_burns import unexplained

_LONGEST_SEAM = 1.5  # steps
_SMOOTH_KM = 1e-3  # files that agree to this make one arc
_DISAGREE_KM = 0.1


def joined(load: Load, loaded: Trajectory, new: Trajectory) -> Trajectory:
    """Where they overlap, the arc that begins first holds. A step between two files is interpolated."""
    both = [(piece, file) for file, whole in enumerate((loaded, new)) for piece in whole.pieces()]
    both.sort(key=lambda each: (each[0].t[0], -each[0].t[-1]))
    orbit = None if load.work.model.epoch is None else OrbitPieces(load)
    own = [load.elapsed(arc.times) for arc in load.record.arcs]
    step = max(float(np.median(np.abs(np.diff(t)))) if len(t) > 1 else 0.0 for t in own)
    pieces, last_file = [both[0][0]], both[0][1]
    for piece, file in both[1:]:
        if piece.t[0] < pieces[-1].t[-1]:
            load.source.notes.assume("where files overlap, the one that begins first holds")
        if orbit and file != last_file:
            _compare(orbit, pieces[-1], piece)
        if piece.t[-1] > pieces[-1].t[-1]:
            pieces[-1:] = _sewn(orbit, pieces[-1], piece, step if file != last_file else None)
            last_file = file
    if orbit:
        orbit.report()
    return from_pieces(pieces, f"{loaded.source.removesuffix(' and others')} and others")


def _compare(orbit: OrbitPieces, first: Trajectory, second: Trajectory) -> None:
    # At one shared time they may differ by a burn, but not in position.
    shared = second.t[second.t <= first.t[-1]]
    apart = np.linalg.norm(first.at_each(shared)[:, :3] - second.states[: len(shared), :3], axis=1)
    if len(shared) and np.nanmax(apart, initial=0) > _DISAGREE_KM:
        _warn_apart(orbit, float(shared[np.nanargmax(apart)]), float(np.nanmax(apart)))


def _warn_apart(orbit: OrbitPieces, t: float, distance: float) -> None:
    name, date = orbit.load.source.name, orbit.date(t)
    warn(f"{name} is {distance:.3g} km from the other files at {date}. Are they of one orbit?")


def _sewn(
    orbit: OrbitPieces | None, first: Trajectory, second: Trajectory, step: float | None
) -> list[Trajectory]:
    """The second reaches further. `step` is the new file's, or None for two arcs of one file."""
    end = first.t[-1]
    if step is None and second.t[0] >= end:
        return [first, second]
    steps = [*np.diff(first.t[-20:]), *np.diff(second.t[:20]), step or 0.0]
    if second.t[0] - end > _LONGEST_SEAM * max(steps):
        return [first, second]
    later = second.t > end + 1e-3 * max(steps)
    if not later.any():
        return [first, second]
    t, states = np.concatenate([first.t, second.t[later]]), np.vstack([first.states, second.states[later]])
    if orbit is None:
        return [Trajectory(t, states)] if second.t[0] > end else [first, second]
    seam = slice(len(first.t) - 1, len(first.t) + 1)
    h = np.diff(t[seam])
    body, _ = primary(orbit.load.work.setup, end, first.states[-1])
    ends = about(orbit.load.work.setup, body, t[seam], states[seam])
    with np.errstate(all="ignore"):
        coasting = ABOUT_THE_MOON if body.name == "MOON" else orbit.coasting_for(t, states)
        miss = ends[1] - coasting.after(ends[:1], h)[0]
    leap, dv = np.linalg.norm(miss[:3] - miss[3:] * h / 2), np.linalg.norm(miss[3:])
    allowed = _SMOOTH_KM + unexplained(ends[0], coasting) * h[0] ** 2
    if max(leap, dv * h[0]) < allowed:
        return orbit.of(t, states, t[0], t[-1], burns=False)
    if second.t[0] <= end:
        return [first, *orbit.of(second.t, second.states, end, t[-1], burns=False)]
    if leap > _DISAGREE_KM + dv * h[0] / 2:
        _warn_apart(orbit, float(second.t[0]), float(leap))
    return [first, second]
