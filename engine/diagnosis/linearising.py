"""Builds the linear problem of a stretch of history, or of a fit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from odpac.engine import monitor
from odpac.engine.arrays import Array
from odpac.engine.batch.fit import Fit
from odpac.engine.covariance import sigmas_of
from odpac.engine.diagnosis.linear import Leg, Linear
from odpac.engine.earth.model import EarthModel
from odpac.engine.earth.settings import STM
from odpac.engine.estimators.base import NOISE
from odpac.engine.history import Segment
from odpac.engine.models import model_of
from odpac.engine.observations import Channel
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings, Sensors
from odpac.engine.setup import Setup
from odpac.engine.state import Estimate
from odpac.engine.stepper import Step
from odpac.engine.stepping import replay

_LEG_ANGLE = 0.15  # radians of orbit in one leg: the finest that a manoeuvre can be placed
_MOST_LEGS = 200  # in one step or gap
_DIFFUSE = 1e3  # a fit without a prior is given its own sigmas times this


class _Builder:
    def __init__(self, setup: Setup, t: float, x: Array) -> None:
        self.size = len(x)
        self.times, self.legs = [t], [Leg(setup, x, x, None)]
        self.transitions, self.shifts = [np.eye(self.size)], [np.zeros(self.size)]
        self.noises: dict[int, Array] = {}
        self.truths: dict[int, tuple[Array, Array]] = {}  # by node: the error and the drift
        self.channels: list[Channel] = []
        self.rows: list[tuple[Array, ...]] = []
        self.bend = (
            math.inf,
            math.inf,
        )  # at the latest look: the position variance, and curvature over noise

    def advance(self, problem: Problem, x: Array, t1: float, control: Array | None = None) -> Array:
        """Add the legs up to t1, and return the state there."""
        t0, count = self.times[-1], 1
        if isinstance(problem.model, EarthModel):
            rate = math.sqrt(problem.model.mu / math.hypot(*x[:3]) ** 3)
            count = min(math.ceil((t1 - t0) * rate / _LEG_ANGLE), _MOST_LEGS)
        for start, end in pairwise([t0, t1] if count <= 1 else np.linspace(t0, t1, count + 1).tolist()):
            moved, transition = problem.dynamics.flow(start, x, end, control)
            self.times.append(end)
            self.legs.append(Leg(problem.model.setup, x, moved, control))
            self.transitions.append(transition)
            self.shifts.append(np.zeros(self.size))
            x = moved
        return x

    def jump(self, old: Array, new: Array) -> None:
        """The trajectory moves at the latest node, and its error by as much the other way."""
        self.shifts[-1] = self.shifts[-1] + (old - new)

    def observe(self, readings: Readings, x: Array, variances: Array, curvature: Array | None = None) -> None:
        computed, partials = readings.linearise(x)
        residuals, nodes = (
            readings.difference(readings.z, computed),
            np.full(len(computed), len(self.times) - 1),
        )
        self.channels += readings.channels
        self.rows.append(
            (nodes, partials, residuals, variances, 0 * residuals if curvature is None else curvature)
        )

    def curvature(self, readings: Readings, estimate: Estimate, position: list[int]) -> Array | None:
        """Half the trace of h'' P, by second differences. Skipped while it is known to be negligible."""
        assert estimate.P is not None
        spread = float(estimate.P[position, position].sum())
        if self.bend[1] * spread < 0.02 * self.bend[0] and len(self.rows) % 64:
            return None
        values, vectors = np.linalg.eigh(estimate.P[np.ix_(position, position)])
        middle, total = readings.predict(estimate.x), np.zeros(len(readings.z))
        for axis in (vectors * np.sqrt(np.maximum(values, 0))).T:
            step = np.zeros(self.size)
            step[position] = axis
            sides = [readings.difference(readings.predict(estimate.x + s * step), middle) for s in (1, -1)]
            total += np.nan_to_num(np.abs(sides[0] + sides[1]) / 2)
        self.bend = (spread, float(np.max(total / np.sqrt(readings.variance))))
        return total

    def finish(self, setup: Setup, prior: Array) -> Linear | None:
        if not self.rows:
            return None
        noise = np.zeros((len(self.times), self.size, self.size if self.noises else 0))
        if self.noises:
            noise[list(self.noises)] = roots_of(np.array(list(self.noises.values())))
        channels = tuple(sorted(set(self.channels)))
        numbers = {channel: number for number, channel in enumerate(channels)}
        errors, drift = np.zeros((2, len(self.times), self.size))
        for node, (error, moved) in self.truths.items():
            errors[node, : len(error)], drift[node, : len(error)] = error, moved
        linear = Linear(
            model_of(setup),
            self.legs,
            np.array(self.times),
            np.ascontiguousarray(prior),
            np.array(self.transitions),
            noise,
            np.array(self.shifts),
            channels,
            np.array([numbers[channel] for channel in self.channels]),
            *(np.concatenate(column) for column in zip(*self.rows, strict=True)),
        )
        return replace(linear, errors=errors, drift=drift) if self.truths else linear


def roots_of(covariances: Array) -> Array:
    """L with L L' = P, for one matrix or a stack; singular ones too."""
    sigmas = sigmas_of(covariances)
    safe = np.where(sigmas > 0, sigmas, 1.0)
    values, vectors = np.linalg.eigh(covariances / safe[..., :, None] / safe[..., None, :])
    return sigmas[..., :, None] * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]


def _exact_problem(setup: Setup) -> Problem:
    return Problem(model_of(setup.put(STM, "VARIATIONAL")))


def of_history(segments: Sequence[Segment]) -> Linear | None:
    """Of consecutive segments with no edit of EST or P between them; None if they hold no update."""
    first = segments[0].start
    assert first.estimate and first.estimate.P is not None
    built, x = _Builder(segments[0].setup, first.t, first.estimate.x), first.estimate.x
    has_truth = all(any(name.startswith("TST.") for name in segment.columns) for segment in segments)
    for number, segment in enumerate(segments):
        monitor.check_stop()
        monitor.progress("Checking", number / len(segments) / 2)
        problem, truth = _exact_problem(segment.setup), segment.start.truth
        if "TRUTH" in segment.setup.loaded:
            truth = segment.setup.loaded["TRUTH"].at(segment.start.t)
        if has_truth and truth is not None and not number:
            built.truths[0] = (truth - x[: len(truth)], 0 * truth)
        for step in replay(segment):
            assert step.estimate
            t0 = built.times[-1]
            _add_step(built, problem, x, step)
            if has_truth and truth is not None and step.truth is not None:
                drift = step.truth - _carried(problem, t0, truth, x, step)
                built.truths[len(built.times) - 1] = (step.truth - step.estimate.x[: len(truth)], drift)
            x, truth = step.estimate.x, step.truth
    return built.finish(segments[-1].setup, roots_of(first.estimate.P))


def _add_step(built: _Builder, problem: Problem, x: Array, step: Step) -> None:
    assert step.predicted and step.estimate
    if step.t > built.times[-1]:
        noise = problem.noise.over(built.times[-1], x, step.t)
        x = built.advance(problem, x, step.t, step.control)
        if noise.any():
            built.noises[len(built.times) - 1] = noise
    built.jump(x, step.estimate.x)
    if step.readings and step.update:
        layout = problem.model.layout
        curvature = built.curvature(
            step.readings, step.predicted, list(layout.position or range(len(layout)))
        )
        variances = step.update.scores[:, NOISE] ** 2  # as they were used: an adaptive filter has its own
        built.observe(step.readings, step.estimate.x, variances, curvature)


def _carried(problem: Problem, t0: float, truth: Array, x: Array, step: Step) -> Array:
    """Where the estimator's dynamics would have taken the true state."""
    if step.t <= t0:
        return truth
    start = np.concatenate([truth, x[len(truth) :]])
    return problem.dynamics.advance(t0, start, step.t, step.control)[: len(truth)]


def of_fit(fit: Fit, most: int) -> Linear | None:
    """Of a batch solution, which has no process noise. Of more than `most` observations, a share is taken."""
    problem = _exact_problem(fit.setup)
    problem.dynamics = problem.model.dynamics("EST")  # a fit holds Gauss-Markov parameters constant
    kept = np.random.default_rng(0).permutation(len(fit.observations))[:most]
    sensors = Sensors(problem.model, fit.observations[np.sort(kept)])
    times = sensors.observations.rows["t"]
    x, back = problem.dynamics.flow(fit.t, fit.solution.x, float(times[0]))
    built, (mean, root) = _Builder(fit.setup, float(times[0]), x), _prior_of(fit)
    built.jump(back @ (mean - fit.solution.x), 0 * x)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(times)) + 1).tolist(), len(times)]):
        monitor.check_stop()
        if first:
            x = built.advance(problem, x, float(times[first]))
        readings = Readings(sensors, float(times[first]), first, sensors.values[first:last], None)
        built.observe(readings, x, readings.variance)
    return built.finish(fit.setup, back @ root)


def _prior_of(fit: Fit) -> tuple[Array, Array]:
    """Its mean and root, with a very wide one about the solution for the rows that had none."""
    assert fit.solution.P is not None
    mean, P = fit.solution.x, fit.solution.P * _DIFFUSE**2
    if fit.prior and fit.prior.P is not None:
        held = np.isfinite(np.diag(fit.prior.P))
        mean = np.where(held, fit.prior.x, mean)
        P = np.where(np.outer(held, held), fit.prior.P, P * np.outer(~held, ~held))
    return mean, roots_of(P)
