"""The iterated extended Kalman filter: Gauss-Newton on each update.

Pass i   nu_i = z - h(x_i) - H_i (x - x_i);  x_(i+1) = x + K_i nu_i,  with x_0 = x, the prediction.

P and the gain are those of the last pass. One pass is the EKF.
"""

import math

from odpac.engine.arrays import Array
from odpac.engine.estimators.base import BEFORE, Update
from odpac.engine.estimators.ekf import ExtendedKalman
from odpac.engine.monitor import warn
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.settings import Number, Setting
from odpac.engine.state import Estimate
from odpac.engine.units import LENGTH

IEKFTOL = Setting(
    "IEKFTOL",
    Number("distance", "{L}", low=0),
    None,
    "FILTER IEKF relinearises an update until a pass moves the position less than this. Until it is "
    "entered, 1 mm is used, or 1e-9 in a model that has no lengths.",
    "ENT FILTER IEKF\nENT IEKFTOL 1 cm",
    topic="Filter",
)
IEKFMAX = Setting(
    "IEKFMAX",
    Number("passes", low=1, high=1000, whole=True),
    10,
    "The most passes that FILTER IEKF makes in one update.",
    "ENT FILTER IEKF\nENT IEKFMAX 20",
    topic="Filter",
)


class IteratedKalman(ExtendedKalman):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        units, entered = problem.model.units, problem.settings[IEKFTOL]
        has_lengths = units.is_unit(units.length) and units.parse(units.length).dimension == LENGTH
        usual = units.convert(1.0, "mm", units.length) if has_lengths else 1e-9
        self._tolerance = usual if entered is None else entered
        self._passes, self._position = problem.settings[IEKFMAX], list(problem.model.layout.position)

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        update = super().update(estimate, readings)
        before, point = update.scores[:, BEFORE], estimate.x
        for _ in range(self._passes - 1):
            if self._distance(update.estimate.x, point) <= self._tolerance:
                break
            point = update.estimate.x
            computed, H = readings.linearise(point)
            innovation = readings.difference(readings.z, computed) + H @ (point - estimate.x)
            update = self.linear_update(estimate, innovation, H, readings.variance)
        else:
            if self._passes > 1 and self._distance(update.estimate.x, point) > self._tolerance:
                warn("An update of the IEKF had not settled after IEKFMAX passes; raise that, or IEKFTOL.")
        update.scores[:, BEFORE] = before
        return update

    def _distance(self, a: Array, b: Array) -> float:
        own = self.problem.coordinates.own
        return math.hypot(*(own(a) - own(b))[self._position])
