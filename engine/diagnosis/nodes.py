"""A run as a chain of nodes: a trajectory, with what was observed along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.curvature import CurvatureGauge
from odpac.engine.estimators.base import NOISE
from odpac.engine.models.orbit.transition import STM
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import roots_of
from odpac.engine.numerics.integrators.integrator import INTEGRATOR
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.intervals import Renewal
from odpac.engine.problem.measurement_model import EpochObservations, MeasurementModel
from odpac.engine.run.history import Segment
from odpac.engine.run.replay import Replay
from odpac.engine.run.step import Step
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.setup import Setup

LEG_ANGLE = 0.15  # radians of orbit between nodes at most, so that a manoeuvre in a gap can be placed
_MOST_LEGS = 200  # in one step or gap


@dataclass
class Node:
    """The end of a leg. What is not known, or does not happen here, is None."""

    t: float
    state: Array
    problem: Problem  # that of the leg, with the exact transition matrix and an exact integrator
    control: Array | None = None
    noise: Array | None = None  # Q of the step that ends here, over the model's state
    wander: Array | None = None  # ... and the variance that it adds to each parameter
    renewal: Renewal | None = None  # of piecewise parameters, after that
    defect: Array | None = None  # what the estimator's own integrator added in that step
    epoch_obs: EpochObservations | None = None
    variances: Array | None = None  # of the readings, as the estimator had them
    curvature: Array | None = None  # the size of their second-order term across the estimator's P
    truth: Array | None = None
    drift: Array | None = None  # how far the truth left the estimator's dynamics in the step


class NodeChain(NamedTuple):
    nodes: list[Node]
    mean: Array  # of the prior at the first node
    root: Array
    measurements: MeasurementModel | None = None  # a fit has its rows here, and not in the nodes
    row_nodes: Array | None = None  # the node of each of those


def of_history(segments: Sequence[Segment], replay: Replay) -> NodeChain:
    """Of consecutive segments with no edit of EST or P between them."""
    start = segments[0].start
    gauge = CurvatureGauge()
    assert start.estimate and start.estimate.P is not None
    nodes = [
        Node(start.t, start.estimate.x, exact_problem(segments[0].setup), truth=_first_truth(segments[0]))
    ]
    for segment in segments:
        monitor.check_stop()
        exact, own = exact_problem(segment.setup), Problem(model_of(segment.setup))
        position = own.model.layout.position or range(len(own.model.layout))
        for step in replay.steps(segment):
            assert step.predicted and step.estimate
            if step.t > nodes[-1].t:
                _add_step(nodes, exact, own, step)
            else:  # observations at a time that has a node already
                nodes.append(Node(step.t, step.estimate.x, exact, truth=step.truth))
            nodes[-1].renewal = step.renewal
            if step.epoch_obs and step.update:
                node = nodes[-1]
                node.epoch_obs = step.epoch_obs
                node.variances = step.update.scores[:, NOISE] ** 2
                node.curvature = gauge.read(step.epoch_obs, step.predicted, position)
    return NodeChain(nodes, start.estimate.x, roots_of(start.estimate.P))


def _first_truth(segment: Segment) -> Array | None:
    loaded = segment.setup.loaded.get("TRUTH")
    return segment.start.truth if loaded is None else loaded.at(segment.start.t)


def _add_step(nodes: list[Node], exact: Problem, own: Problem, step: Step) -> None:
    assert step.estimate
    t0, x, truth = nodes[-1].t, nodes[-1].state, nodes[-1].truth
    own_end = own.dynamics.advance(t0, x, step.t, step.control) if is_coarse(own.model.setup) else None
    node = extend(nodes, exact, step.t, step.estimate.x, step.control, own_end)
    noise, size = own.noise.over(t0, x, step.t), len(own.model.layout)
    node.noise, node.wander = noise[:size, :size].copy(), noise.diagonal()[size:].copy()
    node.truth = step.truth
    if truth is not None and step.truth is not None:
        carried = own.dynamics.advance(t0, np.concatenate([truth, x[len(truth) :]]), step.t, step.control)
        node.drift = step.truth - carried[: len(truth)]


def extend(
    nodes: list[Node], exact: Problem, t1: float, state: Array, control: Array | None, own_end: Array | None
) -> Node:
    """Add nodes up to one at t1. `own_end` is where a coarse integrator came to."""
    t0, x = nodes[-1].t, nodes[-1].state
    count = 1
    if exact.model.central_body is not None:
        body, about = primary(exact.model.setup, t0, x)
        rate = math.sqrt(body.mu / math.hypot(*about[:3]) ** 3)
        count = min(math.ceil((t1 - t0) * rate / LEG_ANGLE), _MOST_LEGS)
    for t in [t0 + (t1 - t0) * leg / count for leg in range(1, count)]:
        between = exact.dynamics.advance(nodes[-1].t, nodes[-1].state, t, control)
        nodes.append(Node(t, between, exact, control))
    node = Node(t1, state, exact, control)
    if own_end is not None:
        node.defect = own_end - exact.dynamics.advance(nodes[-1].t, nodes[-1].state, t1, control)
        node.defect[len(exact.model.layout) :] = 0.0
    nodes.append(node)
    return node


def without_updates(chain: NodeChain) -> Array:
    """(k, n) the trajectory of the prior's mean."""
    states = [chain.mean]
    for before, node in pairwise(chain.nodes):
        x = node.problem.dynamics.advance(before.t, states[-1], node.t, node.control)
        states.append(node.renewal.of_state(x) if node.renewal else x)
    return np.array(states)


def is_coarse(setup: Setup) -> bool:
    return bool(setup.settings[INTEGRATOR] != INTEGRATOR.default)


def exact_problem(setup: Setup) -> Problem:
    return Problem(model_of(setup.put(STM, "VARIATIONAL").put(INTEGRATOR, INTEGRATOR.default)))
