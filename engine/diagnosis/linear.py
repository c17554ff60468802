"""A run or a fit as a linear problem in the error d of its own trajectory.

At node k:  d <- Phi_k d + shift_k + (noise with the root noise_k).   Row i there:  r_i = H_i d + v_i.
Node 0 is the start: Phi_0 = I, and d before it has the root `prior`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.model import Model
from odpac.engine.observations import Channel
from odpac.engine.setup import Setup


class Leg(NamedTuple):
    """The trajectory from one node to the next."""

    setup: Setup
    start: Array
    end: Array
    control: Array | None


@dataclass(frozen=True, eq=False)
class Linear:
    model: Model
    legs: list[Leg]
    t: Array  # (k,)
    prior: Array  # (n, n)
    transitions: Array  # (k, n, n)
    noise: Array  # (k, n, q)
    shifts: Array  # (k, n)
    channels: tuple[Channel, ...]
    channel: Array  # (m,) of each row
    node: Array  # (m,)
    partials: Array  # (m, n)
    residuals: Array  # (m,)
    variances: Array  # (m,) as the estimator had them
    curvature: Array  # (m,) the size of the second-order term that the partials leave out
    errors: Array | None = None  # (k, n) truth less trajectory, where there is a truth; 0 within a step
    drift: Array | None = None  # (k, n) how the truth left the estimator's dynamics in each step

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

    def pushed(self, share: float) -> Array:
        """(k, n, driven): the effect at each node of a unit impulse that share of its leg earlier."""
        at_end = np.eye(len(self.prior))[:, self.driven]
        return (1 - share) * at_end + share * self.transitions[:, :, self.driven]

    def rows_of(self, channels: tuple[Channel, ...]) -> Array:
        return np.array([channel in channels for channel in self.channels])[self.channel]
