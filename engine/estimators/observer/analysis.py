"""How well a state can be seen, and how much an observer's stability can bear."""

from typing import NamedTuple

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError, NumericalError
from odpac.engine.estimators.observer.luenberger import Luenberger
from odpac.engine.estimators.observer.scales import scales_of
from odpac.engine.observations import Observations
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings, Sensors

THRESHOLD = 1e-6  # of a singular value that counts towards the rank, relative to the largest


class Observability(NamedTuple):
    values: Array  # singular values, the largest first; one for each of the filter's coordinates
    weakest: Array  # the least seen unit change of the model's own state, in scaled units
    size: int  # the rank of an observable system

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.values > THRESHOLD * self.values[0]))


def frozen_observability(problem: Problem, x: Array, readings: Readings) -> Observability:
    """Of [H; H F; H F^2; ...], with F and H as they are at x, the estimate in the filter's coordinates."""
    scales = scales_of(problem, problem.coordinates.own(x), readings.channels)
    size = len(scales.state)
    F = scales.dynamics(problem.dynamics.jacobian(readings.t, x)[:size, :size])
    blocks = [scales.partials(readings.linearise(x)[1][:, :size])]
    for _ in range(size - 1):
        blocks.append(blocks[-1] @ F)
    return _decomposed(problem, x, np.vstack(blocks))


def stacked_observability(problem: Problem, t: float, x: Array, observations: Observations) -> Observability:
    """Of the rows H(t_k) Phi(t_k, t) of some observations. Scheduled ones below the horizon are left out."""
    model, own, rows = problem.model, problem.coordinates.own(x), observations.rows
    states, transitions = model.dynamics("EST").sample(t, own, rows["t"].copy(), len(own))
    sensors, scales = Sensors(model, observations), scales_of(problem, own, observations.channels)
    partials = np.einsum("ki,kij->kj", sensors.residuals(states)[1], transitions)
    partials = partials @ problem.coordinates.lowered(x, np.eye(len(x), len(scales.state)))
    read = [sensors.measurement.simulate(k, k + 1, state, np.zeros(1))[0] for k, state in enumerate(states)]
    seen = ~(np.isnan(rows["value"]) & np.isnan(read))
    if not seen.any():
        raise InputError("EST is below the horizon at every observation; schedule some that can be made.")
    return _decomposed(
        problem, x, scales._replace(outputs=scales.outputs[rows["channel"]]).partials(partials)[seen]
    )


def _decomposed(problem: Problem, x: Array, matrix: Array) -> Observability:
    if not np.isfinite(matrix).all():
        raise NumericalError("the observability matrix is not finite at this estimate.")
    coordinates, size = problem.coordinates, len(problem.model.layout)
    own, padded = coordinates.own(x), np.vstack([matrix, np.zeros((matrix.shape[1],) * 2)])
    # The direction is sought among the real changes of the state, not in the length of a quaternion.
    changes = coordinates.lifted(x, np.eye(len(own), size) * scales_of(Problem(problem.model), own, ()).state)
    tangents = changes[: matrix.shape[1]] / scales_of(problem, own, ()).state[:, None]
    weakest = np.linalg.svd(padded @ tangents, full_matrices=False)[2][-1]
    weakest *= np.sign(weakest[np.argmax(np.abs(weakest))])
    return Observability(np.linalg.svd(padded, compute_uv=False), weakest, size)


def error_dynamics(observer: Luenberger, x: Array, readings: Readings, gain: Array) -> Array:
    """A = F + G H, in coordinates that weigh the elements of the error alike.

    For the WORKING design those are the position, and the velocity over the poles' geometric mean.
    """
    problem, H = observer.problem, readings.linearise(x)[1]
    coordinates, model, own = problem.coordinates, problem.model, problem.coordinates.own(x)
    if observer.designer.is_working:
        feedback = coordinates.lowered(x, gain) @ H @ coordinates.lifted(x, np.eye(len(own)))
        A, sizes = model.dynamics("EST").jacobian(readings.t, own) + feedback, np.ones(len(own))
        sizes[list(model.layout.velocity)] = np.exp(np.mean(np.log(-observer.designer.poles)))
    else:
        A, sizes = problem.dynamics.jacobian(readings.t, x) + gain @ H, scales_of(problem, own, ()).state
    if not np.isfinite(A).all():
        raise NumericalError("the observer's error dynamics are not finite at this estimate.")
    return A / sizes[:, None] * sizes


def lyapunov_margin(A: Array) -> float:
    """1 / (2 max eig R), with A' R + R A = -I: the error decays under any disturbance of A of a smaller norm.

    It is 0 where A is not stable, or so nearly unstable that R cannot be computed.
    """
    from scipy.linalg import solve_continuous_lyapunov

    poles = np.linalg.eigvals(A).real
    if poles.max() >= -1e-14 * np.abs(A).max():
        return 0.0
    R = solve_continuous_lyapunov(A.T, -np.eye(len(A)))
    values = np.linalg.eigvalsh((R + R.T) / 2)
    return float(0.5 / values[-1]) if values[0] > 0 else 0.0
