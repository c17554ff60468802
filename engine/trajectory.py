"""A trajectory given as a table of states, which stands in for the simulator."""

from dataclasses import dataclass

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError
from odpac.engine.jit import kernel

NODES = 10  # of the Lagrange polynomial: under 1 cm with 30 states a revolution


class Uncovered(InputError):
    """A time lies outside a trajectory, or in a gap of it."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """States as the model holds them, at ascending times.

    Interpolation stays within one arc, so that it never smooths over a manoeuvre or a gap. An arc's
    first time may repeat the last of the one before; the earlier arc then answers for that time.
    """

    t: Array
    states: Array
    arcs: tuple[int, ...] = (0,)  # the first row of each
    source: str = ""

    def covers(self, t: float) -> bool:
        return self._arc(t) is not None

    def at(self, t: float) -> Array:
        arc = self._arc(t)
        if arc is None:
            span = f"{self.t[0]:.9g} to {self.t[-1]:.9g}{', with gaps' if len(self.arcs) > 1 else ''}"
            raise Uncovered(
                f"the loaded truth has no state at t = {t:.9g}; it covers {span}. ENT TST NONE drops it."
            )
        return _interpolate(self.t[arc], self.states[arc], t)

    def _arc(self, t: float) -> slice | None:
        for first, last in zip(self.arcs, (*self.arcs[1:], len(self.t)), strict=True):
            if self.t[first] - 1e-9 <= t <= self.t[last - 1] + 1e-9:
                return slice(first, last)
        return None


@kernel
def _interpolate(times: Array, states: Array, t: float) -> Array:
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= t else (low, middle)
    count = min(NODES, len(times))
    first = min(max(high - count // 2, 0), len(times) - count)
    state = np.zeros(states.shape[1])
    for i in range(first, first + count):
        weight = 1.0
        for j in range(first, first + count):
            if j != i:
                weight *= (t - times[j]) / (times[i] - times[j])
        for k in range(len(state)):
            state[k] += weight * states[i, k]
    return state
