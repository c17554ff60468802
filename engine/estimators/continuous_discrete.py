"""What the continuous estimators share: they hold each reading and are corrected by it as time passes.

An update changes nothing but the memory. The reading is held until the next one is due, and its residual
follows the estimate to first order: z - h(x) = offset - C x. Correction and motion are taken in turn, each
by its own method, so a large gain needs no shorter DT.
"""

from abc import abstractmethod

import numpy as np

from odpac.engine.compiled.jit import kernel
from odpac.engine.core.arrays import Array
from odpac.engine.core.grids import slack
from odpac.engine.estimators.base import Estimator
from odpac.engine.problem.estimation import Problem
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import PARTIALS, Estimate
from odpac.engine.scenario.timeline import Timeline, last_of
from odpac.engine.settings import Choice, Setting

TOPIC = "Continuous filters"

HOLD = Setting(
    "HOLD",
    Choice(("RESIDUAL", "READING")),
    "RESIDUAL",
    "What FILTER CONTINUOUS and SLIDING keep of an observation until the next is due. RESIDUAL lets the "
    "reading move on with the predicted motion. READING keeps its value, as a sample-and-hold circuit does, "
    "and so lags.",
    "ENT HOLD READING",
    topic=TOPIC,
)


class Cadence:
    """The time between observations: the shortest EVERY of the spans in force, or else the median spacing
    of the loaded observations. A lone observation is given DT."""

    def __init__(self, setup: Setup) -> None:
        timeline = Timeline(setup)
        repeated = [span for span in timeline.spans if span.count > 1]
        self._spans = sorted((span.every, span.start, last_of(span)) for span in repeated)
        gaps = np.diff(np.unique(timeline.loaded.rows["t"]))
        self._otherwise = float(np.median(gaps) if len(gaps) else timeline.dt)

    def at(self, t: float) -> float:
        margin = slack(t)
        for every, first, last in self._spans:
            if first - margin <= t <= last + margin:
                return every
        return self._otherwise


class ContinuousDiscreteEstimator(Estimator):
    """The memory has `until`, `offset`, `partials` (C) and whatever else `correct` needs."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.cadence = Cadence(problem.model.setup)
        self.lags = problem.settings[HOLD] == "READING"

    @abstractmethod
    def correct(self, estimate: Estimate, span: float) -> Estimate:
        """The effect of the held reading alone, over a span of time."""

    def coast(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        """The effect of the motion alone."""
        x = self.problem.dynamics.advance(t0, estimate.x, t1, control)
        return Estimate(x, estimate.P, estimate.memory)

    def hold(self, estimate: Estimate, until: float, residual: Array, C: Array, **more: Array) -> Estimate:
        """The estimate with a reading in its memory."""
        held = {"until": np.array([until]), "offset": _offset_of(residual, C, estimate.x), PARTIALS: C}
        return Estimate(estimate.x, estimate.P, held | more)

    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        held, margin, until = estimate.memory, slack(t1), _held_until(estimate, t0)
        if until <= t0 + margin:
            return self.coast(estimate, t0, t1, control)
        if until < t1 - margin:
            return self.coast(self.predict(estimate, t0, until, control), until, t1, control)
        if self.lags:
            half = (t1 - t0) / 2
            return self.correct(self.coast(self.correct(estimate, half), t0, t1, control), half)
        corrected = self.correct(estimate, t1 - t0)
        moved = self.coast(corrected, t0, t1, control)
        if until <= t1 + margin:
            return moved
        residual = residual_of(held["offset"], held[PARTIALS], corrected.x)
        C = self.propagate_partials(held[PARTIALS], corrected.x, t0, t1, control)
        return moved._replace(memory={**held, "offset": _offset_of(residual, C, moved.x), PARTIALS: C})

    def departure(self, estimate: Estimate, t0: float, t1: float) -> Array:
        span = min(_held_until(estimate, t0), t1) - t0
        if span <= slack(t1):
            return estimate.x
        return self.correct(estimate, span / 2 if self.lags else span).x

    def propagate_partials(self, C: Array, x: Array, t0: float, t1: float, control: Array | None) -> Array:
        """The partials of a held reading after a step from x. Fixed gains are made for those it came with."""
        return C


def _held_until(estimate: Estimate, now: float) -> float:
    held = estimate.memory
    # SOLVE may have changed the rows of the estimate since the reading was taken.
    return float(held["until"].item()) if held and held[PARTIALS].shape[1] == len(estimate.x) else now


@kernel
def residual_of(offset: Array, C: Array, x: Array) -> Array:
    """offset - C x."""
    residual = offset.copy()
    for i in range(len(residual)):
        for j in range(len(x)):
            residual[i] -= C[i, j] * x[j]
    return residual


def _offset_of(residual: Array, C: Array, x: Array) -> Array:
    return residual_of(residual, C, -x)
