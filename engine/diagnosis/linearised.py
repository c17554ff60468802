"""A chain of nodes as a linear problem in the error d of a trajectory.

At node k:  d <- Phi_k d + shift_k + (noise with the root noise_k).   Row i there:  r_i = H_i d + v_i.
Node 0 is the start: Phi_0 = I, and d before it has the root `prior`.

A parameter depends on nothing but its own past. So of Phi only the s rows of the model's state and the
diagonal are held, and of the noise only the state's block and the diagonal: memory grows with n, not n^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.legs import Legs, followed
from odpac.engine.diagnosis.nodes import NodeChain
from odpac.engine.diagnosis.recursions import SparseModel, sparse_model
from odpac.engine.interfaces.model import Model
from odpac.engine.models.registry import model_of
from odpac.engine.numerics.covariance import roots_of
from odpac.engine.problem.measurement_model import MeasurementModel
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.observations import Channel, Observations, in_use, merged
from odpac.engine.scenario.setup import Setup


@dataclass(frozen=True, eq=False)
class LinearisedRun:
    model: Model
    chain: NodeChain
    legs: Legs
    states: Array  # (k, n) the trajectory
    t: Array  # (k,)
    prior: Array  # (n, n)
    transitions: Array  # (k, s, n)
    kept: Array  # (k, n) the diagonal of Phi, with ones for the state
    noise: Array  # (k, s, q)
    wander: Array  # (k, n) the sigma that each parameter gains, with zeros for the state
    shifts: Array  # (k, n)
    channels: tuple[Channel, ...]
    channel: Array  # (m,) of each row
    node: Array  # (m,)
    partials: Array  # (m, n)
    residuals: Array  # (m,)
    variances: Array  # (m,)
    curvature: Array  # (m,) the size of the second-order term that the partials leave out
    sparse: SparseModel  # Phi and H again, for the kernels
    entered: Array  # (m,) the variances as the estimator had them
    ignored: Array  # (m,) the rows that are given no weight

    @property
    def row_times(self) -> Array:
        return self.t[self.node]

    @property
    def driven(self) -> list[int]:
        """The elements that an unknown force acts on."""
        return list(self.model.layout.velocity or range(len(self.model.layout)))

    @cached_property
    def steps(self) -> Array:
        return np.diff(self.t, prepend=self.t[0])

    @cached_property
    def numbers(self) -> dict[Channel, int]:
        return {channel: number for number, channel in enumerate(self.channels)}

    @property
    def is_fit(self) -> bool:
        return self.chain.measurements is not None

    @cached_property
    def observations(self) -> Observations:
        if self.chain.measurements:
            return self.chain.measurements.observations
        return in_use(merged([node.epoch_obs.table for node in self.chain.nodes if node.epoch_obs]))

    def measured_by(self, setup: Setup, more: Sequence[float] = ()) -> tuple[Array, Array]:
        """The residuals and partials under another set-up, whose `more` parameters have these values."""
        states = np.hstack([self.states[self.node], np.tile(more, (len(self.node), 1))])
        return MeasurementModel(model_of(setup), self.observations).residuals(states)

    def without(self, rows: Array) -> "LinearisedRun":
        return replace(self, ignored=self.ignored | rows)

    def rows_among(self, residuals: Residuals) -> Array:
        found = np.zeros(len(self.channel), bool)
        for channel in self.channels if len(residuals) else ():
            times = residuals.of(channel.type, channel.participant)["t"]
            found |= self.rows_of((channel,)) & np.isin(self.row_times, times)
        return found

    def pushed(self, share: float) -> Array:
        """(k, s, driven): the effect at each node of a unit impulse that share of its leg earlier."""
        at_end = np.eye(len(self.model.layout))[:, self.driven]
        return (1 - share) * at_end + share * self.transitions[:, :, self.driven]

    def rows_of(self, channels: tuple[Channel, ...]) -> Array:
        wanted = np.zeros(len(self.channels), bool)
        wanted[[self.numbers[channel] for channel in channels]] = True
        return wanted[self.channel]

    def first_time(self, rows: Array) -> float:
        return float(self.row_times[np.argmax(rows)])

    def gathered(self, name: str) -> Array:
        """(k, n) of one vector of the nodes, with zeros wherever they lack it."""
        table = np.zeros(self.states.shape)
        for k, node in enumerate(self.chain.nodes):
            if (vector := getattr(node, name)) is not None:
                table[k, : len(vector)] = vector
        return table


def linearised(chain: NodeChain, states: Array | None = None) -> LinearisedRun:
    """About the chain's own states or, where those are far from the truth, about better ones."""
    nodes = chain.nodes
    legs = followed(chain, np.array([node.state for node in nodes]) if states is None else states)
    size = legs.transitions.shape[1]
    ends, kept, variances = legs.ends.copy(), legs.kept.copy(), np.zeros(legs.states.shape)
    for k, node in enumerate(nodes):
        if node.wander is not None:
            variances[k, size:] = node.wander
        if renewal := node.renewal:
            ends[k] = renewal.of_state(ends[k])
            kept[k, renewal.rows] *= renewal.kept
            variances[k, renewal.rows] += renewal.sigma**2
        if node.defect is not None:
            ends[k] += node.defect
    channels, channel, row_nodes, partials, residuals, row_variances, curvature = _rows(chain, legs.states)
    return LinearisedRun(
        nodes[-1].problem.model,
        chain,
        legs,
        legs.states,
        np.array([node.t for node in nodes]),
        np.ascontiguousarray(chain.root),
        legs.transitions,
        kept,
        _noise_roots(chain, size),
        np.sqrt(variances),
        ends - legs.states,
        channels,
        channel,
        row_nodes,
        partials,
        residuals,
        row_variances,
        curvature,
        sparse_model(legs.transitions, kept, row_nodes, partials),
        row_variances,
        np.zeros(len(residuals), bool),
    )


def _noise_roots(chain: NodeChain, size: int) -> Array:
    noisy = {
        k: node.noise for k, node in enumerate(chain.nodes) if node.noise is not None and node.noise.any()
    }
    roots = np.zeros((len(chain.nodes), size, size if noisy else 0))
    if noisy:
        roots[list(noisy)] = roots_of(np.array(list(noisy.values())))
    return roots


def _rows(chain: NodeChain, states: Array) -> tuple[Any, ...]:
    """The fields of Linear from `channels` to `curvature`."""
    if chain.measurements:
        table, variances = chain.measurements.observations, chain.measurements.variance
        residuals, partials = chain.measurements.residuals(states[chain.row_nodes])
        return (
            table.channels,
            table.rows["channel"],
            chain.row_nodes,
            partials,
            residuals,
            variances,
            0 * variances,
        )
    named: list[Channel] = []
    rows = []
    for k, node in enumerate(chain.nodes):
        if node.epoch_obs:
            computed, partials = node.epoch_obs.linearise(states[k])
            residuals = node.epoch_obs.difference(node.epoch_obs.z, computed)
            curvature = np.zeros(len(computed)) if node.curvature is None else node.curvature
            named += node.epoch_obs.channels
            rows.append((np.full(len(computed), k), partials, residuals, node.variances, curvature))
    numbers = {channel: number for number, channel in enumerate(sorted(set(named)))}
    columns = (np.concatenate(column) for column in zip(*rows, strict=True))
    return (tuple(numbers), np.array([numbers[channel] for channel in named]), *columns)
