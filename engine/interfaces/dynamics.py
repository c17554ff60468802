"""The Dynamics interface: how a state moves."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from odpac.engine.core.arrays import Array


class Dynamics(ABC):
    """One side's equations of motion.

    The simulator's `x` is the model's state. The estimator's also holds `Setup.parameters`, in order;
    those that the dynamics do not know (biases) are carried along unchanged. `control` is the
    controller's output for the step, or None. Time may run either way. A result depends on the
    arguments alone, never on earlier calls. Re-entry and the like raise NumericalError.
    """

    @abstractmethod
    def derivative(self, t: float, x: Array, control: Array | None = None) -> Array: ...

    @abstractmethod
    def advance(self, t0: float, x: Array, t1: float, control: Array | None = None) -> Array:
        """The state at t1."""

    @abstractmethod
    def flow(self, t0: float, x: Array, t1: float, control: Array | None = None) -> tuple[Array, Array]:
        """The state at t1 and its (n, n) transition matrix."""

    def jacobian(self, t: float, x: Array, control: Array | None = None) -> Array:
        """The (n, n) partials of `derivative`."""
        return central_differences(lambda y: self.derivative(t, y, control), x)

    def for_filter(self) -> "Dynamics":
        """The same motion, for an estimate that is corrected on the way."""
        return self

    def impulse_noise(self, t0: float, x: Array, t1: float) -> Array | None:
        """The covariance that uncertain burns within the step add at t1, if there are any."""
        return None

    def sample(self, t0: float, x: Array, times: Array, rows: int = 0) -> tuple[Array, Array]:
        """States (m, n) at ascending times on either side of t0, and the first `rows` rows of their
        transition matrices from t0, (m, rows, n)."""
        states, matrices = np.empty((len(times), len(x))), np.empty((len(times), rows, len(x)))
        split = int(np.searchsorted(times, t0))
        for order in (range(split, len(times)), range(split - 1, -1, -1)):
            t, state, total = t0, x, np.eye(len(x))
            for i in order:
                if rows and times[i] != t:
                    state, matrix = self.flow(t, state, times[i])
                    total = matrix @ total
                elif times[i] != t:
                    state = self.advance(t, state, times[i])
                t, states[i], matrices[i] = times[i], state, total[:rows]
        return states, matrices


def central_differences(function: Callable[[Array], Array], x: Array, step: float = 1e-6) -> Array:
    """The Jacobian of a function, with steps relative to each element or to 1, whichever is greater."""
    steps = np.diag(step * np.maximum(np.abs(x), 1.0))
    return np.column_stack([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps])
