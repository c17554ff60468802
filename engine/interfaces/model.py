"""The Model interface: a world to estimate in, with its labels, units, dynamics and sensors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from odpac.engine.astro.bodies import Body
from odpac.engine.core.arrays import Array
from odpac.engine.core.units import STANDARD, UnitSystem
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.interfaces.measurement import Measurement, MeasurementType
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import State
from odpac.engine.settings import Setting, Side


@dataclass(frozen=True)
class Layout:
    """The elements of a state. DR and SIGR are taken over `position`, DV and SIGV over `velocity`."""

    labels: tuple[str, ...]
    units: tuple[str, ...]
    position: tuple[int, ...] = (0, 1, 2)
    velocity: tuple[int, ...] = (3, 4, 5)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def is_mechanical(self) -> bool:
        """Whether the state is a position and its velocity, and nothing else."""
        return 2 * len(self.position) == 2 * len(self.velocity) == len(self.labels)


class Model(ABC):
    """A cheap view of a set-up. States and times are held in the model's own default units."""

    layout: Layout
    types: Mapping[str, MeasurementType]
    groups: Mapping[str, tuple[str, ...]] = {}  # one word for several types: POS is X, Y and Z
    unit_vectors: tuple[str, ...] = ()  # the groups that are directions, and so have no noise along them
    units: UnitSystem = STANDARD
    epoch: int | None = None  # the instant of t = 0, if the model has dates
    central_body: Body | None = None  # if the state is a position and a velocity in orbit about one
    centre: Body | None = None  # that of elements and RIC axes; states are held about `central_body`
    has_schedule = False  # whether `start` schedules observations, whose end may come as a surprise

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Of the rows of the estimate: the state, then the parameters."""
        return self.layout.labels + tuple(parameter.label for parameter in self.setup.parameters)

    @abstractmethod
    def dynamics(self, side: Side) -> Dynamics: ...

    @abstractmethod
    def measurement(self, side: Side, observations: Observations) -> Measurement: ...

    def start(self) -> tuple[Setup, State]:
        """What the operator finds on choosing this model: its own DT, sensors and states."""
        return self.setup, State()

    def value(self, setting: Setting, side: Side, *qualifiers: str) -> Any:
        """The value in force, which for a setting that was never entered may come from a loaded file."""
        return self.setup.settings.get(setting, side, *qualifiers)

    def check_state(self, x: Array) -> None:
        """Raise InputError for a state that cannot be, such as one inside the Earth."""
        return None

    def check_channel(self, channel: Channel) -> None:
        """Raises InputError if a participant that exists cannot observe a type that does."""
        return None

    def view(self, t: float | Array) -> Array | None:
        """The matrix that takes a state, as held, to the operator's FRAME; None if they are the same.
        Given several times, it may give a matrix for each."""
        return None

    def origin(self, t: float | Array) -> Array:
        """The state, as held, of the origin of FRAME, which `view` leaves out. Given several times, it may
        give a row for each."""
        return np.zeros(len(self.layout))

    def about_centre(self, t: float | Array, x: Array) -> Array:
        """A held state, or a row for each of several times, as it is from `centre`, on the same axes."""
        return x

    def about_primary(self, t: float, x: Array) -> Array:
        """A held state, as it is from the body that rules its motion."""
        return x

    def wanted(self, times: Array) -> Array | None:
        """The positions at which a controller should hold the truth, (times, axes), if there are such."""
        return None

    def horizon(self) -> float:
        """How far ahead the free motion says anything of a run, if a controller holds it in a place that
        it would soon leave."""
        return math.inf

    def spin(self) -> Array:
        """The angular velocity that Q BROGAN allows for."""
        return np.zeros(3)

    def solvable(self) -> Mapping[str, list[tuple[Parameter, float, float]]]:
        """For each word that SOLVE takes besides BIAS: its rows, with the value and default prior sigma
        of each, as held inside."""
        return {}


def state_scales(model: Model, x: Array, t: float | None = None) -> Array:
    """For each element of the model's state, the size of the vector that it belongs to, or 1 if that is 0.
    Given its time, that is about the body which rules the motion."""
    x = x if t is None else model.about_primary(t, x)
    scales = np.abs(x[: len(model.layout)])
    for rows in map(list, (model.layout.position, model.layout.velocity)):
        scales[rows] = np.linalg.norm(x[rows])
    return np.where(scales > 0, scales, 1.0)
