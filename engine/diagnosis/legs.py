"""The motion from each node of a chain to the next.

A fit's nodes are many and close, so they are taken in stretches, each of which is one run of the integrator.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.nodes import Node, NodeChain
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.models.registry import model_of
from odpac.engine.problem.estimation import Problem
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.setup import Setup

_STRETCH_ANGLE = 1.5  # radians of orbit; over more, another force would lead too far away to be linear
_ASTRAY_KM = 0.02  # a stretch ends where it has left the trajectory that is wanted by so much


class Legs(NamedTuple):
    states: Array  # (k, n) the trajectory, which is unbroken within each stretch
    ends: Array  # (k, n) where each leg leads from the state before
    transitions: Array  # (k, s, n)
    kept: Array  # (k, n) the diagonal of Phi, with ones for the state
    breaks: list[int]  # the nodes at which stretches begin or end


def followed(chain: NodeChain, wanted: Array) -> Legs:
    nodes, (count, n) = chain.nodes, wanted.shape
    model = nodes[0].problem.model
    size = len(model.layout)
    ends, transitions = np.tile(chain.mean, (count, 1)), np.tile(np.eye(size, n), (count, 1, 1))
    legs = Legs(wanted.copy(), ends, transitions, np.ones((count, n)), [0])
    if follows_sgp4(model.setup):
        return _by_elements(nodes, legs)
    reach = count
    while (first := legs.breaks[-1]) < count - 1:
        monitor.check_stop()
        last = min(_furthest(chain, first, wanted[first]), first + reach)
        reached, matrices = _flows(nodes[first + 1].problem.dynamics, nodes, first, last, wanted[first])
        astray = np.abs(reached[:-1, :3] - wanted[first + 1 : last, :3]).max(axis=1, initial=0) > _ASTRAY_KM
        taken = int(np.argmax(astray)) + 1 if astray.any() else last - first
        own, reach = slice(first + 1, first + taken + 1), taken + 1 if astray.any() else 2 * reach
        if last == first + 1:
            ends[last], legs.kept[last, size:] = reached[0], matrices[0].diagonal()[size:]
        else:
            ends[own] = np.hstack([reached[:taken, :size], wanted[first : first + taken, size:]])
        legs.states[first + 1 : first + taken, :size] = reached[: taken - 1, :size]
        transitions[own] = _of_each_leg(matrices[:taken, :size])
        legs.breaks.append(first + taken)
        reach = min(reach, count)
    return legs


def _by_elements(nodes: list[Node], legs: Legs) -> Legs:
    """SGP4's state follows from its elements alone."""
    times, x = np.array([node.t for node in nodes]), legs.states[0]
    states, legs.transitions[:] = nodes[0].problem.dynamics.sample(times[0], x, times, 6)
    legs.ends[1:] = legs.states[:-1]
    legs.ends[:, :6] = legs.states[:, :6] = states[:, :6]
    legs.ends[0, :6] += legs.transitions[0] @ (legs.ends[0] - x)
    return legs


def _furthest(chain: NodeChain, first: int, x: Array) -> int:
    """The node at which a stretch must end."""
    nodes, last = chain.nodes, first + 1
    model = nodes[first].problem.model
    if chain.measurements is None or model.central_body is None:
        return last
    body, about = primary(model.setup, nodes[first].t, x)
    end = nodes[first].t + _STRETCH_ANGLE * (float(about[:3] @ about[:3]) ** 1.5 / body.mu) ** 0.5
    motion = {row for row, p in enumerate(model.setup.parameters, 6) if p.acts_on_motion}
    while last + 1 < len(nodes) and nodes[last + 1].t < end and nodes[last].defect is None:
        if (renewal := nodes[last].renewal) and motion.intersection(renewal.rows.tolist()):
            break
        last += 1
    return last


def _flows(dynamics: Dynamics, nodes: list[Node], first: int, last: int, x: Array) -> tuple[Array, Array]:
    """The states at the nodes after the first, and the transition matrices from the first."""
    if last == first + 1:
        state, matrix = dynamics.flow(nodes[first].t, x, nodes[last].t, nodes[last].control)
        return state[None], matrix[None]
    return dynamics.sample(nodes[first].t, x, np.array([node.t for node in nodes[first + 1 : last + 1]]), 6)


def _of_each_leg(totals: Array) -> Array:
    """The state's rows of the transition over each leg, from those over the stretch so far."""
    size, legs = totals.shape[1], totals.copy()
    if len(totals) > 1:
        legs[1:, :, :size] = totals[1:, :, :size] @ np.linalg.inv(totals[:-1, :, :size])
        legs[1:, :, size:] -= legs[1:, :, :size] @ totals[:-1, :, size:]
    return legs


def _stretches(
    chain: NodeChain, legs: Legs, change: Callable[[Setup], Setup]
) -> Iterator[tuple[Dynamics, int, int]]:
    @cache
    def dynamics_of(problem: Problem) -> Dynamics:
        dynamics = model_of(change(problem.model.setup)).dynamics("EST")
        return dynamics if chain.measurements else dynamics.for_filter()

    for first, last in pairwise(legs.breaks):
        monitor.check_stop()
        yield dynamics_of(chain.nodes[last].problem), first, last


def drive_of(chain: NodeChain, legs: Legs, change: Callable[[Setup], Setup]) -> Array:
    """(k, s): by how much each leg would end elsewhere under a changed set-up."""
    nodes, size = chain.nodes, legs.transitions.shape[1]
    apart = np.zeros((len(nodes), size))
    for dynamics, first, last in _stretches(chain, legs, change):
        t, x, own = nodes[first].t, legs.states[first], slice(first + 1, last + 1)
        if last == first + 1:
            reached = dynamics.advance(t, x, nodes[last].t, nodes[last].control)
        else:
            reached = dynamics.sample(t, x, np.array([node.t for node in nodes[own]]))[0]
        apart[own] = reached[..., :size] - legs.ends[own, :size]
    before = apart.copy()
    before[legs.breaks] = 0.0
    apart[1:] -= np.einsum("kab,kb->ka", legs.transitions[1:, :, :size], before[:-1])
    return apart


def partials_of(
    chain: NodeChain, legs: Legs, change: Callable[[Setup], Setup], values: Sequence[float]
) -> Array:
    """(k, s, c): those of each leg's end by the c parameters that a change adds, at these values."""
    size, n = legs.transitions.shape[1:]
    partials = np.zeros((len(chain.nodes), size, len(values)))
    for dynamics, first, last in _stretches(chain, legs, change):
        matrices = _flows(dynamics, chain.nodes, first, last, np.append(legs.states[first], values))[1]
        partials[first + 1 : last + 1] = _of_each_leg(matrices[:, :size])[:, :, n:]
    return partials
