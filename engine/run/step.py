"""The step: control, advance the truth, observe, predict, renew, update."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from odpac.engine.compiled.jit import kernel
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.core.limits import MAX_FILTER_PARAMETERS
from odpac.engine.estimators.base import Update
from odpac.engine.estimators.registry import estimator_of
from odpac.engine.models.controllers import FEEDBACK, controller_of
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import diagonalised
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.intervals import Intervals, Renewal
from odpac.engine.problem.measurement_model import EpochObservations, MeasurementModel, MeasurementSimulator
from odpac.engine.problem.preparation import Preparation
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Estimate, Memory, Passes, State
from odpac.engine.scenario.timeline import Block, Timeline
from odpac.engine.settings import Number, Setting

NDPK = Setting(
    "NDPK",
    Number("steps", low=0, high=1e15, whole=True),
    0,
    "P is made diagonal, as seen in FRAME, at the end of each step up to the time NDPK x DT, with DT as "
    "it is when NDPK is entered.",
    "ENT DT 10\nENT NDPK 518",
    topic="Filter",
)

_NO_COVARIANCE = np.zeros((0, 0))
_SOUND, _NOT_FINITE, _NOT_DEFINITE = 0, 1, 2


class Step(NamedTuple):
    """All that one step did."""

    t: float
    truth: Array | None
    predicted: Estimate | None  # as the update found it
    estimate: Estimate | None
    control: Array | None
    controller: Memory
    values: Array | None  # one for each of the step's observations; NaN below the horizon
    epoch_obs: EpochObservations | None
    update: Update | None
    after: Array | None  # the residuals left by the update
    renewal: Renewal | None  # of piecewise parameters, at the end of the prediction
    passes: Passes

    def state(self) -> State:
        return State(self.t, self.truth, self.estimate, self.controller, observed=True, passes=self.passes)


class Recorded(NamedTuple):
    """What a history holds of a block's steps, which then stands in for the simulator."""

    values: Array  # of each row; NaN for one that was below the horizon
    truths: Array | None  # (steps, state)


class Stepper:
    """Takes steps under one set-up. Making one checks that a run can start from the state."""

    def __init__(self, setup: Setup, state: State) -> None:
        self.setup, self.model, self.timeline = setup, model_of(setup), Timeline(setup)
        self.trajectory = setup.loaded.get("TRUTH")
        self.has_truth = state.truth is not None or self.trajectory is not None
        if not self.has_truth and state.estimate is None:
            raise InputError("there is no state to advance. Enter one with ENT EST, ENT TST or LOAD STATE.")
        if state.estimate and len(setup.parameters) > MAX_FILTER_PARAMETERS:
            raise InputError(
                f"a filter carries {MAX_FILTER_PARAMETERS:,} parameters at a time, not "
                f"{len(setup.parameters):,}. Use FIT, or take some out with SOLVE name OFF."
            )
        self.intervals = Intervals(self.model)
        self.simulator = self.model.dynamics("SIM") if self.has_truth and not self.trajectory else None
        self.estimator = estimator_of(Problem(self.model)) if state.estimate else None
        if self.estimator and state.estimate:
            self.estimator.check(state.estimate)
        self.controller = controller_of(setup)
        self.feeds_truth = setup.settings[FEEDBACK] == "TRUTH"
        if self.controller and not (self.has_truth if self.feeds_truth else state.estimate):
            missing, other = ("TST", "ESTIMATE") if self.feeds_truth else ("EST", "TRUTH")
            raise InputError(f"the controller is fed by {missing}; enter it, or ENT FEEDBACK {other}.")
        if self.controller and self.trajectory:
            raise InputError("a controller cannot steer a loaded truth; ENT TST, or ENT CONTROL NONE.")
        until = setup.diagonal_until
        self.diagonal_until = -math.inf if until is None else until + slack(until)

    def steps(self, state: State, block: Block, recorded: Recorded | None = None) -> Iterator[Step]:
        table = block.observations
        loaded, truths = recorded or (table.rows["value"].copy(), None)
        simulated = (
            MeasurementSimulator(self.model, table) if not recorded and np.isnan(loaded).any() else None
        )
        measurements = MeasurementModel(self.model, table) if self.estimator and len(table) else None
        t0, truth, estimate, memory = state.t, state.truth, state.estimate, state.controller
        passes, prepare = state.passes, Preparation(self.model, self.intervals) if self.intervals else None
        for k, (t, first, last) in enumerate(zip(block.times, block.bounds, block.bounds[1:], strict=False)):
            control = values = epoch_obs = update = after = renewal = None
            if t > t0 and self.controller:
                control, memory = self._control(t0, t, truth, estimate, memory)
            truth = self._advance_truth(t0, truth, t, control) if truths is None else truths[k]
            predicted = estimate = self._predict(t0, estimate, t, control) if t > t0 else estimate
            if last > first:
                values = _read(simulated, first, last, truth) if simulated else loaded[first:last]
                epoch_obs = _epoch_observations(measurements, t, first, values) if measurements else None
            if prepare and self.estimator and estimate:
                estimate, renewal, passes = prepare(self.estimator.renew, estimate, t0, t, epoch_obs, passes)
                predicted = estimate
            if epoch_obs and self.estimator and estimate:
                update = self.estimator.update(estimate, epoch_obs)
                estimate = _checked(update.estimate)
                after = epoch_obs.difference(epoch_obs.z, epoch_obs.predict(estimate.x))
            if t <= self.diagonal_until and (t > t0 or update) and estimate and estimate.P is not None:
                estimate = estimate.edited(estimate.x, diagonalised(estimate.P, self.model.view(t)))
            yield Step(
                t,
                truth,
                predicted,
                estimate,
                control,
                memory,
                values,
                epoch_obs,
                update,
                after,
                renewal,
                passes,
            )
            t0 = t

    def _control(
        self, t0: float, t: float, truth: Array | None, estimate: Estimate | None, memory: Memory
    ) -> tuple[Array, Memory]:
        """For an input that varies, the fed-back side first tries the step with the input held."""
        estimate = None if self.feeds_truth else estimate
        start = estimate.x if estimate else truth
        assert self.controller and start is not None
        held, memory = self.controller.command(t0, t, start, memory)
        if not self.controller.is_continuous:
            return held, memory
        if estimate and self.estimator and (ahead := self._predict(t0, estimate, t, held)):
            return self.controller.varied(t0, t, self.estimator.departure(estimate, t0, t), ahead.x), memory
        end = self._advance_truth(t0, start, t, held)
        assert end is not None
        return self.controller.varied(t0, t, start, end), memory

    def _advance_truth(self, t0: float, x: Array | None, t: float, control: Array | None) -> Array | None:
        if self.trajectory:
            return self.trajectory.at(t)
        if x is None or not self.simulator or t <= t0:
            return x
        try:
            x = self.simulator.advance(t0, x, t, control)
        except NumericalError as error:
            raise NumericalError(f"in the simulator, {error}") from None
        if _fault(x, _NO_COVARIANCE):
            raise NumericalError("the true state is no longer finite.")
        return x

    def _predict(self, t0: float, start: Estimate | None, t: float, control: Array | None) -> Estimate | None:
        if not (start and self.estimator):
            return None
        try:
            predicted = self.estimator.predict(start, t0, t, control)
        except NumericalError as error:
            raise NumericalError(f"in the estimator, {error}") from None
        return _checked(predicted)


def _read(simulated: MeasurementSimulator, first: int, last: int, truth: Array | None) -> Array:
    if truth is not None:
        return simulated.read(first, last, truth)
    if np.isnan(simulated.loaded[first:last]).any():
        raise InputError("scheduled observations need a truth: ENT TST or LOAD TRUTH, or else OBS CLEAR.")
    return simulated.loaded[first:last]


def _epoch_observations(
    measurements: MeasurementModel, t: float, first: int, values: Array
) -> EpochObservations | None:
    if not _fault(values, _NO_COVARIANCE):
        return EpochObservations(measurements, t, first, values, None)
    seen = np.flatnonzero(~np.isnan(values))
    return EpochObservations(measurements, t, first, values, seen) if len(seen) else None


def _checked(estimate: Estimate) -> Estimate:
    fault = _fault(estimate.x, _NO_COVARIANCE if estimate.P is None else estimate.P)
    if fault == _NOT_FINITE:
        raise NumericalError("the filter has diverged: its estimate is no longer finite.")
    if fault == _NOT_DEFINITE:
        raise NumericalError("P has lost its definiteness. Try ENT FILTER SRIF, or a smaller P.")
    return estimate


@kernel
def _fault(x: Array, P: Array) -> int:
    """_SOUND, which is false, unless x is not finite or P has a variance that is negative or not finite."""
    for i in range(len(x)):
        if not math.isfinite(x[i]):
            return _NOT_FINITE
    for i in range(len(P)):
        if not 0 <= P[i, i] < math.inf:
            return _NOT_DEFINITE
    return _SOUND
