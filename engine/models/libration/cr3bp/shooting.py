"""Multiple shooting: a motion of the real ephemeris that stays near a periodic orbit.

Patch points are laid along the orbit, at fixed times. Newton's method moves them as little as it can, in the
three-body problem's units, until the arc from each ends at the next.
"""

import math
from collections.abc import Iterator

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.monitor import check_stop
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.libration.cr3bp.primaries import PulsatingFrame
from odpac.engine.models.libration.cr3bp.track import NEAR, Track

_PATCHES = 3  # in a revolution; odd, so that none lies at the close approach opposite the first
_MARGINS = (3, 0)  # more of them at each end, where the motion is least like the orbit
_MOST_ITERATIONS, _MOST_HALVINGS, _ALIGNMENTS = 20, 5, 4
_CLOSED, _NEARLY_CLOSED = 1e-11, 1e-7  # gaps, as fractions of the distance from the smaller primary
_RECTILINEAR = 0.15  # an orbit's least distance from that primary over its greatest


def continuous_state(
    dynamics: Dynamics, frame: PulsatingFrame, track: Track, now: float, revolutions: int
) -> Array:
    """The state in GCRF at the epoch, when the orbit is `now` TU past its start."""
    nominal, found = track.at(np.array([now]))[0], list[tuple[float, Array]]()
    for t, guess in _guesses(frame, track, now, revolutions):
        try:
            state, points = _aligned(dynamics, frame, t, guess, nominal, track.reach)
        except NumericalError:
            continue
        found.append((float(track.distances(points[:, :3]).max()), state))
        if found[-1][0] < NEAR * track.size:
            break
    if not found:
        raise NumericalError("the multiple shooting does not converge.")
    return min(found, key=lambda each: each[0])[1]


def _guesses(
    frame: PulsatingFrame, track: Track, now: float, revolutions: int
) -> Iterator[tuple[Array, Array]]:
    """Times and patch points, the likeliest first. An orbit that the smaller primary rules keeps its size and
    its period as the primaries' distance changes; any other pulsates with the frame."""
    spacing = track.period / _PATCHES
    first = math.floor((now - track.farthest) / spacing)
    for margin in _MARGINS:
        times = track.farthest + spacing * (first + np.arange(-margin, _PATCHES * revolutions + 2 + margin))
        points, steady = track.at(times), (times - now) * frame.primaries.time_unit
        both = [(frame.seconds(times - now), points), (steady, frame.rigid(steady, points))]
        yield from reversed(both) if track.closest < _RECTILINEAR * track.reach else both


def _aligned(
    dynamics: Dynamics, frame: PulsatingFrame, t: Array, points: Array, nominal: Array, reach: float
) -> tuple[Array, Array]:
    """The state at the epoch, and the patch points. The correction slides the motion along the orbit, so the
    times are shifted to bring the phase back."""
    for _ in range(_ALIGNMENTS):
        points = _joined(_Arcs(dynamics, frame, t), points, reach)
        nearest = int(np.abs(t).argmin())
        state, lag = dynamics.advance(float(t[nearest]), frame.to_gcrf(t, points)[nearest], 0.0), 0.0
        for _ in range(_ALIGNMENTS):  # to the time at which it is abreast of the nominal state
            there = frame.from_gcrf(np.array([lag]), dynamics.advance(0.0, state, lag)[None])[0]
            lag += frame.primaries.time_unit * (nominal - there)[:3] @ there[3:] / (there[3:] @ there[3:])
            if abs(lag) > (t[1] - t[0]) / 2:  # too slow here for a position to tell the phase
                return state, points
        t = t - lag
    return state, points


def _joined(arcs: "_Arcs", points: Array, reach: float) -> Array:
    gaps, jacobian = arcs.gaps(points)
    for _ in range(_MOST_ITERATIONS):
        if np.abs(gaps).max() < _CLOSED * reach:
            break
        step = (jacobian.T @ np.linalg.solve(jacobian @ jacobian.T, gaps)).reshape(-1, 6)
        is_close = np.abs(gaps).max() < _NEARLY_CLOSED * reach
        better = arcs.improved(points, step, float(np.linalg.norm(gaps)), 1 if is_close else _MOST_HALVINGS)
        if better is None:  # at the level of the integrator's errors, if all is well
            break
        points, gaps, jacobian = better
    if np.abs(gaps).max() > _NEARLY_CLOSED * reach:
        raise NumericalError("the arcs do not join.")
    return points


class _Arcs:
    def __init__(self, dynamics: Dynamics, frame: PulsatingFrame, t: Array) -> None:
        self.dynamics, self.t = dynamics, t.tolist()
        self.matrices, self.offsets = frame.maps(t)
        self.inverses = np.linalg.inv(self.matrices)

    def gaps(self, points: Array) -> tuple[Array, Array]:
        """From each patch point but the first to the end of the arc before it, and their partials."""
        count = len(points) - 1
        gaps, jacobian = np.empty((count, 6)), -np.eye(6 * count, 6 * count + 6, 6)
        for k in range(count):
            check_stop()
            start = self.matrices[k] @ points[k] + self.offsets[k]
            end, transition = self.dynamics.flow(self.t[k], start, self.t[k + 1])
            gaps[k] = self.inverses[k + 1] @ (end - self.offsets[k + 1]) - points[k + 1]
            block = slice(6 * k, 6 * k + 6)
            jacobian[block, block] = self.inverses[k + 1] @ transition @ self.matrices[k]
        return gaps.ravel(), jacobian

    def improved(
        self, points: Array, step: Array, size: float, tries: int
    ) -> tuple[Array, Array, Array] | None:
        """The points after as much of a step as makes the gaps less than `size`, with their `gaps`."""
        for halvings in range(tries):
            moved = points - step / 2**halvings
            try:
                gaps, jacobian = self.gaps(moved)
            except NumericalError:  # an arc has hit a body
                continue
            if np.linalg.norm(gaps) < size:
                return moved, gaps, jacobian
        return None
