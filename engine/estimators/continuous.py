"""The continuous extended Kalman filter (Kalman and Bucy), with the spectral densities Q and R.

    x' = f(x) + P C' R^-1 (z - h(x));   P' = F P + P F' + Q - P C' R^-1 C P.

Over a time h the terms in C have an exact solution, which is a discrete update with the variance R / h. So
P stays positive semidefinite however large it starts.
"""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.estimators.base import USED, Update
from odpac.engine.estimators.holding import Holding, residual_of
from odpac.engine.estimators.kalman import correct, propagate
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.settings import Number, Setting
from odpac.engine.state import Estimate

QDENSITY = Setting(
    "QDENSITY",
    Number("density", low=0, high=1e100, off=True),
    None,
    "For FILTER CONTINUOUS, Q as this spectral density on every element of the state, in default units. "
    "With OFF it takes Q as the other filters do.",
    "ENT QDENSITY 1e-12",
    topic="Filter",
)
RDENSITY = Setting(
    "RDENSITY",
    Number("density", low=1e-100, high=1e100, off=True),
    None,
    "For FILTER CONTINUOUS, R as this spectral density on every measurement, in default units with angles "
    "in radians. With OFF it is each one's variance times DT.",
    "ENT RDENSITY 1e-4",
    topic="Filter",
)


class ContinuousKalman(Holding):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.r, q, size = (
            problem.settings[RDENSITY],
            problem.settings[QDENSITY],
            len(problem.coordinates.labels),
        )
        self.q = None if q is None else q * np.eye(size)

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        assert estimate.P is not None
        computed, C = readings.linearise(estimate.x)
        residual = readings.difference(readings.z, computed)
        variance = readings.variance if self.r is None else np.full(len(residual), self.r / self.dt)
        # What the reading will have done by the end of its hold serves to score it and to gate it.
        problem = self.problem
        _, _, scores, gain = correct(
            estimate.x, estimate.P, residual, C, variance, problem.gate, problem.corrected
        )
        if problem.gate < np.inf:
            used = scores[:, USED] > 0
            residual, C, variance = residual[used], C[used], variance[used]
        return Update(self.holding(estimate, readings.t, residual, C, variance=variance), scores, gain)

    def correct(self, estimate: Estimate, span: float) -> Estimate:
        assert estimate.P is not None
        held, rows = estimate.memory, self.problem.corrected
        residual, variance = residual_of(held["offset"], held["partials"], estimate.x), held["variance"]
        x, P, _, _ = correct(
            estimate.x, estimate.P, residual, held["partials"], variance * (self.dt / span), np.inf, rows
        )
        return Estimate(x, P, held)

    def coast(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        assert estimate.P is not None
        x, transition = self.problem.dynamics.flow(t0, estimate.x, t1, control)
        return Estimate(
            x, propagate(estimate.P, transition, self._noise(t0, estimate.x, t1)), estimate.memory
        )

    def _noise(self, t0: float, x: Array, t1: float) -> Array:
        if self.q is None:
            return self.problem.noise.over(t0, x, t1)
        size, matrix = len(self.q), self.problem.noise.over(t0, x, t1).copy()  # parameters keep their own
        matrix[:size, :size] = (t1 - t0) * self.q
        return matrix
