"""The estimate at other times, with no observations and without moving the run."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.core.limits import MAX_STEPS
from odpac.engine.estimators.kalman import propagate
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.intervals import Renewal, renewal_of
from odpac.engine.problem.process_noise import Q
from odpac.engine.scenario.parameters import timed_parameters
from odpac.engine.scenario.state import Estimate
from odpac.engine.scenario.timeline import DT

_BLOCK, _BLOCK_NUMBERS = 1024, 2**22  # times, and elements of their transition matrices, worked on at once


def predicted(problem: Problem, t0: float, estimate: Estimate, t1: float) -> Estimate:
    """x and P at t1, before or after t0. Process noise is added in steps of DT, as a run would add it, and
    parameters are renewed where their intervals end; those that follow the observations are held."""
    x, P = estimate.x, estimate.P
    times = _stops(problem, t0, t1, P is not None).tolist()
    with np.errstate(all="ignore"):
        for number, (start, end) in enumerate(pairwise(times), 1):
            renewal = renewal_of(problem.intervals.between(start, end))
            if renewal and end < start:  # an interval includes its start, so it is left at once
                x, P = _renewed(renewal, x, P)
            x, P = (
                (problem.dynamics.advance(start, x, end), P)
                if P is None
                else _step(problem, start, x, P, end)
            )
            if renewal and end > start:
                x, P = _renewed(renewal, x, P)
            if number % 1024 == 0:
                monitor.check_stop()
                monitor.progress("Predicting", number / len(times))
    _check_finite(x, P)
    return Estimate(x, P)


def predicted_states(problem: Problem, t0: float, x: Array, times: Array) -> Array:
    """As `predicted` without a P, for many times that lead away from t0. Each interval is integrated once."""
    stops, way = _stops(problem, t0, float(times[-1]), False), 1 if times[-1] >= t0 else -1
    states, firsts = np.tile(x, (len(times), 1)), np.searchsorted(way * times, way * stops, "right")
    for (start, end), (first, last) in zip(pairwise(stops.tolist()), pairwise(firsts.tolist()), strict=True):
        monitor.check_stop()
        renewal = renewal_of(problem.intervals.between(start, end))
        x = renewal.of_state(x) if renewal and end < start else x
        sampled = problem.dynamics.sample(start, x, np.append(times[first:last], end)[::way])[0][::way]
        states[first:last], x = sampled[:-1], sampled[-1]
        x = renewal.of_state(x) if renewal and end > start else x
    return states


def predicted_blocks(
    problem: Problem, t0: float, estimate: Estimate, times: Array
) -> Iterator[tuple[Array, Array]]:
    """As `predicted` with a P, for many times that lead away from t0: their states and covariances, in turn.
    A stretch in which nothing is added to P is integrated once."""
    stops, way = _stops(problem, t0, float(times[-1]), False), 1 if times[-1] >= t0 else -1
    most = min(max(_BLOCK_NUMBERS // len(estimate.x) ** 2, 1), _BLOCK)
    firsts = np.union1d(np.searchsorted(way * times, way * stops[1:-1]), np.arange(0, len(times), most))
    for block in np.split(times, firsts[1:]):
        for number, t in enumerate(block.tolist()):
            t0, estimate = t, predicted(problem, t0, estimate, t)
            assert estimate.P is not None
            yield estimate.x[None], estimate.P[None]
            if number == 0 and len(block) > 2 and _is_noiseless(problem, t, estimate.x, float(block[-1])):
                states, covariances = _carried(problem, t, estimate.x, estimate.P, block[1:], way)
                t0, estimate = float(block[-1]), Estimate(states[-1], covariances[-1])
                yield states, covariances
                break


def _is_noiseless(problem: Problem, t0: float, x: Array, t1: float) -> bool:
    return not (problem.intervals.between(t0, t1) or problem.noise.over(t0, x, t1).any())


def _carried(problem: Problem, t0: float, x: Array, P: Array, times: Array, way: int) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        states, matrices = (each[::way] for each in problem.dynamics.sample(t0, x, times[::way], len(x)))
        covariances = matrices @ P @ matrices.mT
    _check_finite(states, covariances)
    return states, (covariances + covariances.mT) / 2


def _check_finite(x: Array, P: Array | None) -> None:
    if not (np.isfinite(x).all() and (P is None or np.isfinite(P).all())):
        raise NumericalError("the prediction is not finite; choose a nearer time.")


def _renewed(renewal: Renewal, x: Array, P: Array | None) -> tuple[Array, Array | None]:
    return renewal.of_state(x), None if P is None else renewal.of_covariance(P)


def _step(problem: Problem, t0: float, x: Array, P: Array, t1: float) -> tuple[Array, Array]:
    noise = problem.noise.over(t0, x, t1)
    x, transition = _flow(problem, t0, x, t1)
    # Q describes the later end of a step, which going backwards is where the step begins.
    return x, propagate(P, transition, noise) if t1 > t0 else propagate(P + noise, transition, 0 * P)


def _flow(problem: Problem, t0: float, x: Array, t1: float) -> tuple[Array, Array]:
    """`flow` may approximate its matrix (STM EXP), which serves a filter's step but not a long arc."""
    if abs(t1 - t0) < 2 * problem.settings[DT]:
        return problem.dynamics.flow(t0, x, t1)
    states, matrices = problem.dynamics.sample(t0, x, np.array([t1]), len(x))
    return states[0], matrices[0]


def _stops(problem: Problem, t0: float, t1: float, has_covariance: bool) -> Array:
    parameters, dt, (first, last) = problem.model.setup.parameters, problem.settings[DT], sorted((t0, t1))
    noisy = has_covariance and (problem.settings[Q][0] != "NONE" or any(p.varies_by_step for p in parameters))
    timed = timed_parameters(parameters)
    if t0 == t1 or not (noisy or timed):
        return np.array([t0] if t0 == t1 else [t0, t1])
    if noisy and (last - first) / dt > MAX_STEPS:
        raise InputError(f"that would take more than {MAX_STEPS:,} steps of DT; lengthen DT.")
    count = max(math.ceil((last - first) / dt - 1e-9), 1) if noisy else 1
    stops = np.append(t0 + math.copysign(dt, t1 - t0) * np.arange(count), t1)
    for parameter in timed:
        if (intervals := parameter.count_between(first, last)) > MAX_STEPS:
            raise InputError(
                f"that is more than {MAX_STEPS:,} intervals of {parameter.label} away; choose a nearer time."
            )
        edges = parameter.edges_after(first, int(intervals) + 3)
        stops = np.union1d(stops, edges[edges + slack(edges) < last])[:: 1 if t1 > t0 else -1]
    return stops
