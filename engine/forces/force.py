"""A force's declaration. The force model, SOLVE, CHECK and the sim-file know a force by this alone."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types

from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.records import TRIPLE, RecordType, record_of
from odpac.engine.forces.context import CONTEXT
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Number, Numbers, Setting, Side

THIRD_BODIES, GRAVITY_FIELD = "third bodies", "gravity field"  # families of trials
Fields: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class ForceParameter:
    """A setting that SOLVE can estimate. The force's record gets two fields for it: the value, named like
    the setting in lower case, and `by_` and that name, for the partial of the acceleration. That is a VECTOR,
    or three numbers for each element of a setting that has several."""

    setting: Setting
    sigma: float  # the prior, in the setting's unit; a single number that was entered is known to a half
    trial: float = 0.0  # CHECK tries so much more of it, and fits the size; 0 for no trial
    greatest: float = math.inf  # CHECK takes a force that needs more than this for some other one
    elements: tuple[str, ...] = ()  # their names in a plot, if a number would say too little

    @property
    def field(self) -> str:
        return self.setting.name.lower()

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.setting.default)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def unit(self) -> str:
        form = self.setting.form
        number = form.each if isinstance(form, Numbers) else form
        assert isinstance(number, Number)
        return number.unit


class Tables(NamedTuple):
    """Fields of a force's record that serve from `start` up to `end`, which take in the two times that they
    were asked for. A value must depend on nothing but its own time, however the times were asked for."""

    start: float
    end: float
    fields: Fields


class Trial(NamedTuple):
    """A change of the estimator's forces that CHECK tries."""

    name: str  # the setting, with its value unless that is ON or is to be fitted
    title: str  # for a sentence
    setting: Setting
    value: Any
    family: str = ""  # see `Force`
    parameter: ForceParameter | None = None  # if its size is to be fitted
    needs: tuple["Trial", ...] = ()  # other changes, without which it would not act


@dataclass(frozen=True, eq=False)
class Force:
    """Making one adds it to `FORCES`. Its kernels are plain functions, compiled when a run first uses them.

    acceleration(force, context, t, r, v)    adds to the sums of `context`; `force` is its own record
    step_limit(force, context, t, r, v, h)   gives a step, h or shorter, that does not cross a jump in it
    """

    name: str
    title: str  # such as "the Sun's attraction"
    acceleration: Callable[..., None]
    switch: Setting | None = None  # it acts if this is ON, or if a parameter is solved for or is not zero
    parameters: tuple[ForceParameter, ...] = ()
    acts: Callable[[Setup, Side], bool] | None = None  # for a force with another rule
    fields: Fields = field(default_factory=dict)  # more of its record: the name and type of each
    values: Callable[[Setup, Side], Fields] | None = None  # of those; an array gives an ADDRESS
    tables: Callable[[Setup, Side, float, float], Tables] | None = None  # of those that serve only some times
    step_limit: Callable[..., float] | None = None
    failure: str = ""  # what has happened when the kernel sets `context.failed`
    uses_ephemeris: bool = False  # it reads `context.now`
    is_earth_fixed: bool = False  # it depends on the Earth's rotation angle
    moves_moon: bool = False  # it is an attraction that the Moon feels too; see `moon`
    trials: Callable[[Setup], Iterable[Trial]] | None = None  # if the switch and parameters do not give them
    family: str = ""  # CHECK also tries the THIRD_BODIES together, and with each GRAVITY_FIELD
    order: int = 0  # forces are summed in this order, the greatest last, so that rounding spares the small

    def __post_init__(self) -> None:
        if FORCES.setdefault(self.name, self) is not self:
            raise ValueError(f"the force {self.name} is declared twice")

    @cached_property
    def record(self) -> np.dtype[Any]:
        fields = dict(self.fields)
        for each in self.parameters:
            fields |= {each.field: ("f8", each.shape), f"by_{each.field}": ("f8", (*each.shape, 3))}
        return record_of(**fields)

    @cached_property
    def compiled(self) -> CFunction:
        return CFunction(self.acceleration, types.void(RecordType(self.record), *ARGUMENTS))

    @cached_property
    def compiled_limit(self) -> CFunction | None:
        signature = types.float64(RecordType(self.record), *ARGUMENTS, types.float64)
        return CFunction(self.step_limit, signature) if self.step_limit else None

    def is_on(self, setup: Setup, side: Side, solved: Collection[str] = ()) -> bool:
        if self.acts:
            return self.acts(setup, side)
        switched = self.switch is not None and setup.settings.get(self.switch, side)
        return switched or any(
            each.setting.name in solved or setup.settings.get(each.setting, side) not in (0, (0,) * each.size)
            for each in self.parameters
        )

    def trials_for(self, setup: Setup) -> list[Trial]:
        """By default: switching it on, and more of each parameter that is not solved for."""
        if self.trials:
            return list(self.trials(setup))
        found, solved = [], {parameter.kind for parameter in setup.parameters}
        if self.switch and not setup.settings[self.switch]:
            found.append(Trial(self.switch.name, self.title, self.switch, True, self.family))
        for each in self.parameters:
            if each.trial and each.setting.name not in solved:
                more = setup.settings[each.setting] + each.trial
                found.append(Trial(each.setting.name, self.title, each.setting, more, parameter=each))
        return found


FORCES: dict[str, Force] = {}
ARGUMENTS = RecordType(CONTEXT), types.float64, TRIPLE, TRIPLE  # of a kernel, after its own record


def declared_forces() -> list[Force]:
    return sorted(FORCES.values(), key=lambda force: (force.order, force.name))


def force_parameters() -> list[ForceParameter]:
    return [parameter for force in declared_forces() for parameter in force.parameters]
