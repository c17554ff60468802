"""More states for an orbit, where a trajectory's polynomial could not be trusted between the file's own."""

import numpy as np

from odpac.engine.astro.between_states import states_between
from odpac.engine.astro.coasting import Coasting
from odpac.engine.core.arrays import Array
from odpac.engine.core.limits import MAX_OBSERVATIONS
from odpac.engine.numerics.interpolation import NODES
from odpac.engine.scenario.trajectory import Trajectory

_TOLERATED_KM, _AIM_KM = 1e-5, 1e-6  # the error that calls for more states, and that which they then reach
_MOST_GAIN = 40  # by which errors of the states may be magnified; even steps reach 15 at the ends
_ROUNDS = 30
_BLOCK = 20_000


def filled(piece: Trajectory, coasting: Coasting, start: float, stop: float) -> tuple[Trajectory, float]:
    """The part of a smooth piece from start to stop, and the likely error in km of what was added to it.

    Steps are halved until Lagrange's polynomial serves. The states outside still shape those that are added.
    """
    margin = 1e-3 * np.diff(piece.t).min()
    inside = (piece.t > start + margin) & (piece.t < stop - margin)
    t = np.unique(np.concatenate([[start], piece.t[inside], [stop]]))
    rows = np.minimum(np.searchsorted(piece.t, t), len(piece.t) - 1)
    states, new, worst = piece.states[rows], piece.t[rows] != t, 0.0
    if new.any():
        states[new], errors = states_between(piece.t, piece.states, coasting, t[new])
        worst = float(errors.max())
    steps, tolerance = np.arange(len(t) - 1), _TOLERATED_KM if len(t) >= NODES else _AIM_KM
    for _ in range(_ROUNDS):
        steps = steps[_doubtful(t, states, coasting, steps, tolerance)]
        times = (t[steps] + t[steps + 1]) / 2
        if not len(steps) or len(t) + len(steps) > MAX_OBSERVATIONS:
            break
        added, errors = states_between(piece.t, piece.states, coasting, times)
        t, states = np.insert(t, steps + 1, times), np.insert(states, steps + 1, added, axis=0)
        worst, tolerance = max(worst, errors.max()), _AIM_KM
        near = np.searchsorted(t, times)[:, None] + np.arange(-NODES, NODES)
        steps = np.unique(np.clip(near, 0, len(t) - 2))
    return Trajectory(t, states), worst


def _doubtful(t: Array, states: Array, coasting: Coasting, steps: Array, tolerance: float) -> Array:
    """Whether, half way through each step, the polynomial magnifies errors or strays from a free flight that
    is tabulated at the same times. Noise in the states has no part in either."""
    count, found = min(NODES, len(t)), np.zeros(len(steps), dtype=bool)
    for start in range(0, len(steps), _BLOCK):
        own = steps[start : start + _BLOCK]
        first = np.clip(own + 1 - count // 2, 0, len(t) - count)
        length = t[own + 1] - t[own]
        x = t[first[:, None] + np.arange(count)] - (t[own] + length / 2)[:, None]
        weights = np.column_stack([_weight(x, node) for node in range(count)])
        bad = np.abs(weights).sum(axis=1) > _MOST_GAIN
        radius, speed = (np.linalg.norm(part, axis=1) for part in np.split(states[own], 2, axis=1))
        rate = np.maximum(coasting.rate(states[own]), speed / radius)
        # Far more than the error of any orbit, so as to spare most of the flights.
        bound = radius * np.prod(np.abs(x) * rate[:, None], axis=1) / (100 if count == NODES else 1)
        tried = np.flatnonzero(~bad & (bound > tolerance))
        seconds = np.column_stack([np.zeros(len(x)), x])[tried] + length[tried, None] / 2
        flown = coasting.through(states[own[tried]], seconds)[:, :, :3]
        stray = np.einsum("mk,mki->mi", weights[tried], flown[:, 1:]) - flown[:, 0]
        bad[tried] = np.linalg.norm(stray, axis=1) > tolerance
        found[start : start + _BLOCK] = bad & (length > 1e-5)
    return found


def _weight(x: Array, node: int) -> Array:
    others = np.delete(x, node, axis=1)
    return np.prod(others / (others - x[:, node : node + 1]), axis=1)
