"""The gain G that gives the error of dx/dt = f(x) + G (h(x) - y) the wanted poles.

WORKING, for a position and its velocity, where the observations fix the position. With the acceleration's
partials A by position and D by velocity, and the poles of each axis the roots of s^2 + a1 s + a0:

    G = -[a1 + D;  a0 + A + D (a1 + D)] (dy/dr)^+

Each axis then obeys e'' + a1 e' + a0 e = 0, however the geometry changes. Other states have the next design.

CANONICAL freezes F and H. The rows h_i F^k, for k below the index n_i, make a square matrix. q_i is the
column of its inverse for the last row of output i, and p_i has n_i of the poles as its roots:

    G = -[p_i(F) q_i] (H [F^(n_i - 1) q_i])^-1
"""

from collections.abc import Sequence

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.earth.model import EarthModel
from odpac.engine.errors import InputError
from odpac.engine.estimators.observer.scales import scales_of
from odpac.engine.estimators.observer.settings import DESIGN, POLES
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings

_ORBIT_POLE = -2e-3  # 1/s
_INDEPENDENT = 1e-13  # relative to the largest singular value


def poles_of(problem: Problem) -> Array:
    poles = problem.settings[POLES]
    if poles is None and not isinstance(problem.model, EarthModel):
        raise InputError("FILTER LUENBERGER needs the poles of its error, such as ENT POLES -2.")
    return np.array(poles or [_ORBIT_POLE])


class Designer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._own_dynamics = problem, problem.model.dynamics("EST")
        (design, *indices), layout = problem.settings[DESIGN], problem.model.layout
        self.is_working = design == "WORKING" and layout.is_mechanical
        self._indices = [int(index) for index in indices if index]
        poles, size = poles_of(problem), len(layout if self.is_working else problem.coordinates.labels)
        if size % len(poles):
            raise InputError(
                f"this observer has {size} poles; give POLES one value, or a number that divides {size}."
            )
        self.poles = np.tile(poles, size // len(poles))

    def gain(self, x: Array, readings: Readings) -> Array:
        """G (n, m) at x, both in the filter's coordinates."""
        H = readings.linearise(x)[1]
        if self.is_working:
            return self._working(x, readings, H)
        problem = self._problem
        scales = scales_of(problem, problem.coordinates.own(x), readings.channels)
        F = scales.dynamics(problem.dynamics.jacobian(readings.t, x))
        gain = canonical_gain(F, scales.partials(H), self.poles * scales.time, self._indices)
        return gain * scales.state[:, None] / scales.outputs / scales.time

    def _working(self, x: Array, readings: Readings, H: Array) -> Array:
        coordinates, layout = self._problem.coordinates, self._problem.model.layout
        position, velocity = list(layout.position), list(layout.velocity)
        fix = self._fix(readings, H @ coordinates.lifted(x, np.eye(len(layout))[:, position]))
        accelerations = self._own_dynamics.jacobian(readings.t, coordinates.own(x))[velocity]
        A, D, pairs = accelerations[:, position], accelerations[:, velocity], self.poles.reshape(-1, 2)
        gain = np.empty((len(layout), len(position)))
        gain[position] = D - np.diag(pairs.sum(axis=1))
        gain[velocity] = np.diag(pairs.prod(axis=1)) + A + D @ gain[position]
        return -coordinates.lifted(x, gain @ fix)

    def _fix(self, readings: Readings, partials: Array) -> Array:
        """(dy/dr)^+, with each observation weighted by its SIGMA."""
        model, noise = self._problem.model, np.sqrt(readings.variance)
        for channel in readings.channels:
            if model.types[channel.type].unit.endswith(f"/{model.units.time}"):
                raise InputError(
                    f"the observer's WORKING design takes no rates. SITE {channel.site} {channel.type} OFF "
                    "leaves them out; a Kalman filter can use them."
                )
        fix, _, rank, _ = np.linalg.lstsq(partials / noise[:, None], np.diag(1 / noise), rcond=_INDEPENDENT)
        if rank < partials.shape[1]:
            names = ", ".join(dict.fromkeys(channel.type for channel in readings.channels))
            raise InputError(
                "the observer needs observations that fix the position at each time, such as a range with "
                f"two angles, and t = {readings.t:.9g} has only {names}. A Kalman filter can use those."
            )
        return fix


def canonical_gain(F: Array, H: Array, poles: Array, indices: Sequence[int] = ()) -> Array:
    """G such that F + G H has the poles."""
    indices = _checked(indices, F, H) if indices else _observability_indices(F, H)
    outputs = [i for i, index in enumerate(indices) if index]
    rows = np.array([H[i] @ np.linalg.matrix_power(F, k) for i in outputs for k in range(indices[i])])
    if len(rows) < len(F) or not _independent(rows):
        raise InputError(
            "the system frozen at the estimate is not observable, so its poles cannot be placed. SHOW "
            "OBSERVABILITY FROZEN names the direction that is hidden."
        )
    ends, inverse = np.cumsum(indices), np.linalg.inv(rows)
    placed, last = np.empty((2, len(F), len(outputs)))
    for column, i in enumerate(outputs):
        q = inverse[:, ends[i] - 1]
        last[:, column] = np.linalg.matrix_power(F, indices[i] - 1) @ q
        for pole in poles[ends[i] - indices[i] : ends[i]]:
            q = F @ q - pole * q
        placed[:, column] = q
    gain = np.zeros(H.T.shape)
    gain[:, outputs] = -placed @ np.linalg.inv(H[outputs] @ last)
    return gain


def _checked(indices: Sequence[int], F: Array, H: Array) -> Sequence[int]:
    if len(indices) != len(H) or sum(indices) != len(F) or max(indices) - min(indices) > 1:
        raise InputError(
            f"DESIGN CANONICAL needs {len(H)} indices here, which add up to {len(F)} and differ by 1 at most."
        )
    return indices


def _observability_indices(F: Array, H: Array) -> Sequence[int]:
    """Take the rows of H, H F, ... in turn, while they add to the rank."""
    indices, rows, block = [0] * len(H), np.empty((0, len(F))), H
    for power in range(len(F)):
        for i, row in enumerate(block):
            if indices[i] == power and len(rows) < len(F) and _independent(np.vstack([rows, row])):
                indices[i], rows = power + 1, np.vstack([rows, row])
        block = block @ F
    return indices


def _independent(rows: Array) -> bool:
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(np.all((sizes > 0) & (sizes < np.inf)) and np.linalg.cond(rows / sizes) * _INDEPENDENT < 1)
