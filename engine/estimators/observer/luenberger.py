"""The nonlinear Luenberger observer: dx/dt = f(x) + G (h(x) - y), with no covariance.

Predict  x <- f(x).
Update   x <- x + dt G (h(x) - y), where dt is the time since the update before.

dt counts as half the time constant of the fastest pole at most: a longer one would overshoot.
"""

import math
from typing import NamedTuple

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.earth.model import EarthModel
from odpac.engine.errors import InputError, NumericalError
from odpac.engine.estimators.base import Estimator, Update, fingerprint, scores_of
from odpac.engine.estimators.observer.design import Designer
from odpac.engine.estimators.observer.settings import DESIGN, OBSERVER
from odpac.engine.estimators.observer.stored import GAINS
from odpac.engine.estimators.observer.watch import ADVICE, SETTLING, VERDICTS, WINDOW, Watch
from odpac.engine.monitor import warn
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.state import Estimate, Memory

# Keys of the memory. ORIGIN is the x at which GAIN was designed; AGE is its count of updates and its purpose.
_WAITED, _WATCH, _GAIN, _ORIGIN, _AGE = "waited", "watch", "gain", "origin", "age"
_WAITED_BEFORE = "waited before"
_ZERO = np.zeros(1)


class Gain(NamedTuple):
    matrix: Array  # G (n, m), in the filter's coordinates
    memory: Memory  # what is to be remembered of it, once it has been used


class Luenberger(Estimator):
    has_covariance = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.model.setup.parameters:
            raise InputError(
                "FILTER LUENBERGER corrects the state alone, and has no P in which to carry parameters. Drop "
                "those of SOLVE and CONSIDER, or choose a Kalman filter."
            )
        if problem.gate < math.inf:
            raise InputError("FILTER LUENBERGER has no covariance to judge a residual by; ENT GATE OFF.")
        self.designer = Designer(problem)
        self._source, *self._values = problem.settings[OBSERVER]
        self._stored = problem.model.setup.loaded.get(GAINS)
        if self._source == "STORED" and (
            not self._stored or self._stored.states.shape[1] != len(problem.coordinates.labels)
        ):
            raise InputError("no gains are stored for these COORDS. STORE GAINS, or ENT OBSERVER RENEWED.")
        poles = self.designer.poles
        self._longest, self._window = -0.5 / poles.min(), -WINDOW / poles.max()
        self._purpose = fingerprint(poles.tolist(), problem.settings[DESIGN], problem.coordinates.labels)
        self._purposes: dict[tuple[object, ...], float] = {}

    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        try:
            x = self.problem.dynamics.advance(t0, estimate.x, t1, control)
        except NumericalError as error:
            if _WATCH not in estimate.memory:
                raise
            raise NumericalError(f"{error} The observer may have diverged. {ADVICE}") from None
        waited = estimate.memory.get(_WAITED, _ZERO) + (t1 - t0)
        return Estimate(x, estimate.P, {**estimate.memory, _WAITED: waited})

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        residual = readings.difference(readings.z, readings.predict(estimate.x))
        noise = np.sqrt(readings.variance)
        watch = Watch(*estimate.memory[_WATCH].tolist()) if _WATCH in estimate.memory else Watch(readings.t)
        watch = watch.after(readings.t, float(np.abs(residual / noise).max()), self._window)
        matrix, memory = self.gain(estimate, readings)
        waited = estimate.memory.get(_WAITED, _ZERO)
        gain = -self._interval(waited[0], estimate.memory.get(_WAITED_BEFORE, _ZERO)[0]) * matrix.T
        x = estimate.x + residual @ gain
        self._check_leap(estimate.x, x)
        scores = scores_of(residual, noise, np.nan, np.nan, np.nan, True)
        memory = {**memory, _WATCH: np.array(watch, dtype=float), _WAITED_BEFORE: waited}
        return Update(Estimate(x, estimate.P, memory), scores, gain)

    def gain(self, estimate: Estimate, readings: Readings) -> Gain:
        """The gain that an update would use now."""
        x, memory, coordinates = estimate.x, estimate.memory, self.problem.coordinates
        if self._source == "FIXED":
            return Gain(coordinates.lifted(x, self._fixed(readings)), {})
        if self._source == "STORED":
            assert self._stored
            row = self._stored.row(readings)
            return Gain(coordinates.carried(self._stored.gains[row], self._stored.states[row], x), {})
        purpose, life = self._purpose_of(readings), self._values[0] if self._source == "RENEWED" else math.inf
        age, served = memory[_AGE].tolist() if _AGE in memory else (0, 0)
        if served == purpose and age < life:
            matrix = coordinates.carried(memory[_GAIN], memory[_ORIGIN], x)
        else:
            matrix, age = self.designer.gain(x, readings), 0
        return Gain(matrix, {_GAIN: matrix, _ORIGIN: x, _AGE: np.array([age + 1, purpose])})

    def _purpose_of(self, readings: Readings) -> float:
        """A gain that is held is designed anew when the poles, the design or the observations change."""
        channels = tuple(readings.channels)
        if channels not in self._purposes:
            self._purposes[channels] = fingerprint(self._purpose, channels)
        return self._purposes[channels]

    def _fixed(self, readings: Readings) -> Array:
        model, gains = self.problem.model, self._values[0]
        rows, scales = len(model.layout), [model.types[channel.type].scale for channel in readings.channels]
        if len(gains) != rows * len(scales):
            raise InputError(
                f"OBSERVER FIXED needs {rows * len(scales)} gains, a row of {len(scales)} for each of the "
                f"{rows} elements of the state, and has {len(gains)}."
            )
        return np.reshape(gains, (rows, -1)) / scales

    def _interval(self, waited: float, waited_before: float) -> float:
        if min(waited, waited_before) > self._longest:  # one long wait is a mere gap between passes
            warn(
                f"These POLES need an observation every {self._longest:.3g} {self.problem.model.units.time} "
                "or less. After a longer wait the correction is cut short, and the observer may not converge."
            )
        return min(waited, self._longest)

    def _check_leap(self, before: Array, after: Array) -> None:
        """Gains that are far too large throw an orbit away long before a window of the watch has passed."""
        if not isinstance(self.problem.model, EarthModel):
            return
        if np.abs(after - before).max() > 0.25 * np.abs(before).max():
            raise NumericalError(
                f"the observer has diverged: one correction is as large as the orbit. {ADVICE}"
            )


def verdict_of(memory: Memory) -> str:
    return VERDICTS[int(Watch(*memory[_WATCH].tolist()).verdict) if _WATCH in memory else SETTLING]
