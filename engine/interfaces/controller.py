"""The Controller interface: the input that both simulator and estimator receive."""

from abc import ABC, abstractmethod

from odpac.engine.core.arrays import Array
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Memory
from odpac.engine.settings import Number, Setting

SETTLEBAND = Setting(
    "SETTLEBAND",
    Number("distance", "{L}", positive=True),
    1e-3,
    "The error within which SETTLING counts a position as settled. MODEL FORMATION begins with 1 mm, and "
    "FOURBODY with 500 km.",
    "ENT SETTLEBAND 100 m",
    topic="Figures of a run",
)


class Controller(ABC):
    """Built afresh for each command, so whatever it must remember goes into its memory."""

    labels: tuple[str, ...]  # of the input's first elements, which the history records
    model: str  # the MODEL that it steers
    is_continuous = False  # whether its input varies within a step, as `varied` gives it

    def __init__(self, setup: Setup) -> None:
        """Raise InputError if the set-up cannot be served."""
        self.setup = setup

    @abstractmethod
    def command(self, t0: float, t1: float, x: Array, memory: Memory) -> tuple[Array, Memory]:
        """The input for the step from t0 to t1, given the fed-back state, and the memory after it.

        The memory is empty at first.
        """

    def varied(self, t0: float, t1: float, start: Array, end: Array) -> Array:
        """The input that follows the fed-back state from `start` to `end`, where `command` would take it."""
        raise NotImplementedError
