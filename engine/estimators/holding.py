"""What the continuous estimators share: they hold each reading and are corrected by it as time passes.

An update changes nothing but the memory. The reading is held for DT, or until the next one, and its residual
follows the estimate to first order: z - h(x) = offset - C x. Correction and motion are taken in turn, each
by its own method, so a large gain needs no shorter DT.
"""

import math
from abc import abstractmethod

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.estimators.base import BEFORE, NOISE, SCORES, USED, Estimator, Update
from odpac.engine.jit import kernel
from odpac.engine.monitor import warn
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.settings import Choice, Setting
from odpac.engine.state import Estimate
from odpac.engine.timeline import DT, slack

HOLD = Setting(
    "HOLD",
    Choice(("RESIDUAL", "READING")),
    "RESIDUAL",
    "What FILTER CONTINUOUS and SLIDING keep for DT after an observation. RESIDUAL lets the reading move on "
    "with the predicted motion. READING keeps its value, as a sample-and-hold circuit does, and so lags.",
    "ENT HOLD READING",
    topic="Filter",
)

_MOST_SUBSTEPS = 10_000


class Holding(Estimator):
    """The memory has `until`, `offset`, `partials` (C) and whatever else `correct` needs."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.dt, self.lags = problem.settings[DT], problem.settings[HOLD] == "READING"

    @abstractmethod
    def correct(self, estimate: Estimate, span: float) -> Estimate:
        """The effect of the held reading alone, over a span of time."""

    def coast(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        """The effect of the motion alone."""
        return Estimate(
            self.problem.dynamics.advance(t0, estimate.x, t1, control), estimate.P, estimate.memory
        )

    def holding(self, estimate: Estimate, t: float, residual: Array, C: Array, **more: Array) -> Estimate:
        held = {"until": np.array([t + self.dt]), "offset": _plus(residual, C, estimate.x), "partials": C}
        return Estimate(estimate.x, estimate.P, held | more)

    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        held, margin = estimate.memory, slack(t1)
        # SOLVE may have changed the rows of the estimate since the reading was taken.
        until = held["until"].item() if held and held["partials"].shape[1] == len(estimate.x) else t0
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
        offset = _plus(held["offset"], held["partials"], moved.x - corrected.x)
        return moved._replace(memory={**held, "offset": offset})


class Observer(Holding):
    """x' = f(x) + L r + K switch(S r), for the residual r. L, K and S are given at each update."""

    has_covariance = False
    boundary = 0.0  # switch(s) is s / boundary, clipped to +-1; the sign of s, if this is 0

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if math.isfinite(problem.gate):
            warn("This observer has no covariance to judge a residual by, so GATE has no effect.")

    def observed(
        self, estimate: Estimate, readings: Readings, residual: Array, C: Array, gains: tuple[Array, ...]
    ) -> Update:
        """`gains` is (L', K', S): a row of L' for each residual, and a row of K' and S for each surface."""
        linear, switching, surfaces = gains
        held = self.holding(estimate, readings.t, residual, C, L=linear, K=switching, S=surfaces)
        return Update(held, _scores(residual, readings.variance), linear * self.dt)

    def correct(self, estimate: Estimate, span: float) -> Estimate:
        m = estimate.memory
        x = _steer(estimate.x, m["offset"], m["partials"], m["L"], m["K"], m["S"], self.boundary, span)
        return Estimate(x, estimate.P, m)


@kernel
def _plus(values: Array, C: Array, x: Array) -> Array:
    """values + C x."""
    total = values.copy()
    for i in range(len(total)):
        for j in range(len(x)):
            total[i] += C[i, j] * x[j]
    return total


@kernel
def residual_of(offset: Array, C: Array, x: Array) -> Array:
    residual = offset.copy()
    for i in range(len(residual)):
        for j in range(len(x)):
            residual[i] -= C[i, j] * x[j]
    return residual


@kernel
def _scores(residual: Array, variance: Array) -> Array:
    scores = np.empty((len(residual), SCORES))
    for i in range(len(residual)):
        for j in range(SCORES):
            scores[i, j] = np.nan
        scores[i, BEFORE], scores[i, NOISE], scores[i, USED] = residual[i], np.sqrt(variance[i]), 1.0
    return scores


@kernel
def _steer(
    x: Array, offset: Array, C: Array, L: Array, K: Array, S: Array, boundary: float, span: float
) -> Array:
    """x' = L r + K switch(S r) by the midpoint rule, in steps that are short against the poles of L C."""
    pace = 0.0
    for i in range(C.shape[0]):
        for j in range(C.shape[1]):
            pace += abs(L[i, j] * C[i, j])
    count = int(min(5 * pace * span, _MOST_SUBSTEPS)) + 1
    for _ in range(count):
        middle = _nudged(x, residual_of(offset, C, x), L, K, S, boundary, span / count / 2)
        x = _nudged(x, residual_of(offset, C, middle), L, K, S, boundary, span / count)
    return x


@kernel
def _nudged(x: Array, residual: Array, L: Array, K: Array, S: Array, boundary: float, h: float) -> Array:
    moved = x.copy()
    for i in range(len(residual)):
        for j in range(len(x)):
            moved[j] += h * L[i, j] * residual[i]
    for k in range(len(S)):
        surface = 0.0
        for i in range(len(residual)):
            surface += S[k, i] * residual[i]
        switch = surface / max(abs(surface), boundary) if surface != 0 else 0.0
        for j in range(len(x)):
            moved[j] += h * K[k, j] * switch
    return moved
