"""How far the measurements depart from linear across the estimator's P."""

from collections.abc import Sequence

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.covariance import roots_of
from odpac.engine.sensors import Readings
from odpac.engine.state import Estimate

_NEGLIGIBLE = 0.02  # of the noise
_LOOK_EVERY = 64  # calls, even while it seems negligible


class CurvatureGauge:
    """Half the trace of h'' P, by second differences. It is skipped while it is known to be negligible."""

    def __init__(self) -> None:
        self.calls = 0
        self.spread = 0.0  # the trace of P's position block at the latest look
        self.bend = 0.0  # ... and the greatest curvature over its noise, which grows in step with that

    def read(self, readings: Readings, estimate: Estimate, position: Sequence[int]) -> Array | None:
        assert estimate.P is not None
        block = estimate.P[np.ix_(position, position)]
        self.calls += 1
        if self.bend * block.trace() < _NEGLIGIBLE * self.spread and self.calls % _LOOK_EVERY:
            return None
        middle = readings.predict(estimate.x)
        total = np.zeros(len(readings.z))
        for axis in roots_of(block).T:
            step = np.zeros(len(estimate.x))
            step[list(position)] = axis
            ahead = readings.difference(readings.predict(estimate.x + step), middle)
            behind = readings.difference(readings.predict(estimate.x - step), middle)
            total += np.nan_to_num(np.abs(ahead + behind) / 2)
        self.spread = block.trace()
        self.bend = np.max(total / np.sqrt(readings.variance))
        return total
