"""Burns that a file does not mark, found where the acceleration that gravity leaves unexplained jumps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.between_states import velocities_of
from odpac.engine.astro.coasting import ABOUT_THE_MOON, Coasting
from odpac.engine.astro.constants import EARTH_RADIUS_KM, MOON_RADIUS_KM
from odpac.engine.core.arrays import Array
from odpac.engine.scenario.trajectory import Trajectory

_STANDS_OUT = 10  # times the median of its neighbours; half of that, if nature cannot explain it either
_NEIGHBOURS = 7  # on each side
_LEAST_KM = 1e-5  # the effect on interpolation that is worth the trouble
_JUST_BEFORE_S = 1e-6


class Kink(NamedTuple):
    """A step within which the file leaves the motion open."""

    t: float  # of the burn, as far as that can be told
    dv: float  # km/s
    doubt: float  # km by which the orbit may be wrong within the step


def unexplained(positions: Array, coasting: Coasting) -> Array:
    """The most, in km/s2, that the rest of the body's field and the third bodies are likely to add."""
    radii = np.linalg.norm(positions[..., :3], axis=-1)
    if coasting == ABOUT_THE_MOON:
        return 3e-6 * (MOON_RADIUS_KM / radii) ** 4 + 2e-11 * radii
    return 5e-7 * (EARTH_RADIUS_KM / radii) ** 4 + 5e-8


def with_velocities(t: Array, positions: Array, coasting: Coasting) -> Array:
    """The states at two or more positions. No velocity is derived across a burn."""
    h = np.diff(t)
    leaving, arriving = coasting.connecting(positions[:-1], positions[1:], h)
    pull = (leaving[1:] - arriving[:-1]) / ((h[1:] + h[:-1]) / 2)[:, None]
    jumps = _size(np.diff(pull, axis=0))
    rough = np.zeros(len(h), dtype=bool)
    spans = (h[:-2] + h[1:-1] + h[2:]) / 3
    rough[1:-1] = _stand_out(jumps, _natural(positions, coasting)[1:-2], spans) & (
        jumps * h[1:-1] ** 2 / 8 > _LEAST_KM
    )
    rough[1:-1] |= rough[:-2] & rough[2:]
    # A burn shows in its own step, and in the one on each side.
    cut = rough & np.roll(rough, 1) & (np.roll(rough, -1) | ~np.roll(rough, 2))
    velocities = np.vstack([leaving[:1], (leaving[1:] + arriving[:-1]) / 2, arriving[-1:]])
    for first, stop in pairwise([0, *(np.flatnonzero(cut) + 1), len(t)]):
        if stop - first > 1:
            rows = slice(first, stop)
            velocities[rows] = velocities_of(t[rows], positions[rows], leaving[rows], coasting)
    return np.hstack([positions, velocities])


def smooth_parts(piece: Trajectory, coasting: Coasting) -> tuple[list[Trajectory], list[Kink]]:
    """The piece, parted at each impulse and wherever a thrust begins or ends."""
    t, states, h = piece.t, piece.states, np.diff(piece.t)
    miss = states[1:] - coasting.after(states[:-1], h)
    pull = miss[:, 3:] / h[:, None]
    leaps = _size(miss[:, :3] - miss[:, 3:] * h[:, None] / 2)  # what no steady pull explains
    rough = _rough(piece, coasting, pull, leaps)
    ends = {row: (t[row], states[row], t[row], states[row]) for row in np.flatnonzero(rough).tolist()}
    joints, kinks = [], []
    bounded = np.concatenate([[True], rough[1:-1], [True]])
    for step in np.flatnonzero(bounded[:-1] & bounded[1:] & rough.any()).tolist():
        sides = pull[step - 1 if step else 1], pull[step + 1 if step + 1 < len(h) else step - 1]
        joint, kink = _within_step(t[step : step + 2], states[step : step + 2], coasting, pull[step], sides)
        kinks.append(kink or Kink(t[step] + h[step] / 2, float(_size(miss[step, 3:])), leaps[step]))
        if joint:
            joints.append(joint.ends)
            for row in joint.smooth:
                ends.pop(step + row, None)
    return _parted(piece, sorted([*ends.values(), *joints], key=lambda each: each[0])), kinks


def _natural(positions: Array, coasting: Coasting) -> Array:
    """The most that is `unexplained` at each position or at those beside it."""
    own = np.pad(unexplained(positions, coasting), 1)
    return np.maximum.reduce([own[:-2], own[1:-1], own[2:]])


def _size(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def _levels(values: Array) -> tuple[Array, Array]:
    """The medians of those before and after each value, but for the next; NaN where there are too few."""
    padded = np.pad(values, _NEIGHBOURS + 1, constant_values=np.nan)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS), axis=1)
    counts = np.isfinite(windows).sum(axis=1)
    medians = np.where(counts >= 3, windows[np.arange(len(windows)), counts // 2], np.nan)
    return medians[: len(values)], medians[_NEIGHBOURS + 3 :]


def _stand_out(values: Array, natural: Array, steps: Array) -> Array:
    """`natural` is the most that a value can be without a burn. It alone decides for a value with too few
    neighbours, and must be passed by one of a longer step than theirs, or nearer to the Earth."""
    level = np.fmax(*_levels(values))
    least = np.clip(natural, _STANDS_OUT / 2 * level, _STANDS_OUT * level)
    unlike = steps * natural > 1.5 * np.fmax(*_levels(steps * natural))
    least = np.where(unlike, np.maximum(least, natural), least)
    return values > np.where(np.isnan(level), natural, least)


def _rough(piece: Trajectory, coasting: Coasting, pull: Array, leaps: Array) -> Array:
    """The states across which nothing may be interpolated."""
    h, natural = np.diff(piece.t), _natural(piece.states, coasting)
    jumps, shorter = _size(np.diff(pull, axis=0)), np.minimum(h[1:], h[:-1])
    rounding = jumps * shorter < _STANDS_OUT * np.fmin(*_levels(jumps * shorter))  # as in a very short step
    longer = np.maximum(h[1:], h[:-1])
    matter = jumps * longer**2 / 8 > _LEAST_KM
    leapt = _stand_out(leaps, natural[1:] * h**2, h) & (
        leaps > np.maximum(natural[1:] * h**2, 10 * _LEAST_KM)
    )
    inner = (_stand_out(jumps, natural[1:-1], longer) & matter & ~rounding) | leapt[1:] | leapt[:-1]
    return np.concatenate([[False], inner, [False]])


_Ends = tuple[
    float, Array, float, Array
]  # the time and state that end one part, and those that begin the next


class _Joint(NamedTuple):
    ends: _Ends
    smooth: tuple[int, ...]  # which of the step's two states then lie within a smooth part


def _within_step(
    t: Array, states: Array, coasting: Coasting, pull: Array, sides: tuple[Array, Array]
) -> tuple[_Joint | None, Kink | None]:
    """An impulse lies where the flights from the two ends meet. If a thrust goes on in the next step, or went
    on in the last, that is the middle of its share of this one."""
    h, quiet = t[1] - t[0], int(_size(sides[1]) < _size(sides[0]))
    impulse = _size(sides[0] - sides[1]) < _size(pull - (sides[0] + sides[1]) / 2) / 3
    steady = np.array(sides if impulse else [sides[quiet]] * 2)

    def flown(when: float) -> Array:
        seconds = (when - t)[:, None]
        return coasting.after(states, when - t) + np.hstack([steady * seconds**2 / 2, steady * seconds])

    when = t[0] + h / 2
    for _ in range(4):
        apart, dv = np.split(np.diff(flown(when), axis=0)[0], 2)
        when = float(np.clip(when - apart @ dv / (dv @ dv), *t))
    speed, (apart, _) = float(_size(dv)), np.split(np.diff(flown(when), axis=0)[0], 2)
    if not _size(apart) < speed * h / 20 or not (impulse or _size(sides[quiet]) < _size(pull) / 2):
        return None, None
    kink = Kink(when, speed, speed * min(when - t[0], t[1] - when) / 4 + float(_size(apart)))
    if not impulse:
        when = 2 * when - t[1 - quiet]
        if not t[0] + h / 100 < when < t[1] - h / 100:
            return None, kink._replace(doubt=0.0) if abs(when - t[quiet]) <= h / 100 else kink
        return _Joint((when, flown(when)[quiet], when, flown(when)[quiet]), (quiet,)), kink
    if when > t[1] - h / 1000:  # the file's state is the one after the burn
        return _Joint((t[1] - _JUST_BEFORE_S, flown(t[1] - _JUST_BEFORE_S)[0], t[1], states[1]), (0, 1)), kink
    when = t[0] if when < t[0] + h / 1000 else when
    return _Joint((when, flown(when)[0], when, flown(when)[1]), (0, 1)), kink


def _parted(piece: Trajectory, joints: list[_Ends]) -> list[Trajectory]:
    t, states, parts = piece.t, piece.states, []
    first, last = (t[0], states[0]) * 2, (t[-1], states[-1]) * 2
    for (_, _, start, x0), (stop, x1, _, _) in pairwise([first, *joints, last]):
        rows = slice(np.searchsorted(t, start, side="right"), np.searchsorted(t, stop))
        if stop > start:
            parts.append(
                Trajectory(np.concatenate([[start], t[rows], [stop]]), np.vstack([x0, states[rows], x1]))
            )
        elif start in (t[0], t[-1]):
            parts.append(Trajectory(np.array([start]), states[[0 if start == t[0] else -1]]))
    return parts
