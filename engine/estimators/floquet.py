"""The modal observer of MODEL FOURBODY: linear about the periodic orbit, with a periodic gain.

    d' = A(t) d + B u + K(t) (y - C(t) d)

d is the estimate less the periodic orbit, and y is the range and range rate less that orbit's.
"""

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError
from odpac.engine.estimators.base import Update
from odpac.engine.estimators.holding import residual_of
from odpac.engine.estimators.steered import Gains, Steered
from odpac.engine.fourbody.design import OUTPUTS, observer_gain
from odpac.engine.fourbody.dynamics import Linearised
from odpac.engine.fourbody.model import FourBodyModel
from odpac.engine.fourbody.settings import modes_of
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.state import Estimate


class FloquetObserver(Steered):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model = problem.model
        if not isinstance(model, FourBodyModel):
            raise InputError("FILTER FLOQUET needs the periodic orbit of MODEL FOURBODY; choose another.")
        if model.setup.parameters:
            raise InputError(
                "FILTER FLOQUET has gains for the state alone; use FILTER EKF to solve for more."
            )
        if any(channel.type not in OUTPUTS for channel in model.setup.channels()):
            raise InputError(
                "FILTER FLOQUET has gains for RANGE and RATE alone; use FILTER EKF for the rest."
            )
        modes = modes_of(problem.settings)
        self.orbit = modes.orbit
        self.gain = observer_gain(model.setup)
        self.linearised = Linearised(modes.system, modes.orbit, model.method("EST"))
        self.lags = False  # the range of the periodic orbit itself moves far more in a step than y does

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        nominal = self.orbit.at(readings.t)
        computed, C = readings.linearise(nominal)
        residual = residual_of(readings.difference(readings.z, computed), C, estimate.x - nominal)
        gain = self.gain.at(readings.t)[[OUTPUTS.index(channel.type) for channel in readings.channels]]
        return self.observed(estimate, readings, residual, C, Gains(gain))

    def coast(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        return Estimate(self.linearised.advance(t0, estimate.x, t1, control), estimate.P, estimate.memory)
