"""What the advisers share: the facts of a case, and ways to write them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from odpac.commands.quantities import date_of
from odpac.commands.results import quantity
from odpac.commands.sizes import unit_for
from odpac.commands.words import as_argument, as_name
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.fault import Fault
from odpac.engine.interfaces.model import Model
from odpac.engine.scenario.observations import Channel
from odpac.sessions.operations.check import Diagnosis
from odpac.sessions.operations.navigation import navigation_keys
from odpac.sessions.workspace.work import Work

_SMALLER = {"km": "m", "km/s": "m/s", "km/s2": "m/s2", "km/s3": "m/s3"}
_HALF_MS = 4.99e-4  # s
_NAMED = 4  # navigation satellites


class Then(Enum):
    """What else the commands of some advice need."""

    REDO = auto()  # going back, and processing the same data again
    AGAIN = auto()  # the same, with no commands of its own
    REFIT = auto()  # likewise, and without the prior
    UNDO = auto()  # going back alone: the operator has to bring other data
    NOTHING = auto()
    SHOW = auto()  # nothing, and they only show something


class Size(NamedTuple):
    """In default units."""

    value: float
    sigma: float | None
    unit: str

    def __str__(self) -> str:
        unit, factor = unit_for([self.value], self.unit)
        value, sigma = (
            float(f"{factor * (each or 0):.{n}g}") for each, n in ((self.value, 3), (self.sigma, 2))
        )
        return quantity(value, unit) + f" (sigma {quantity(sigma, unit)})" * bool(sigma)


class Piece(NamedTuple):
    """One of several passes, burns or biases."""

    channels: Sequence[Channel]
    since: float
    until: float | None
    size: Size


class Advice(NamedTuple):
    cause: str
    kind: str
    summary: str
    commands: Sequence[str]  # none if nothing is known to mend it
    then: Then = Then.REDO
    evidence: str = ""  # if the fall of the residuals is not it
    start: float | None = None  # where the filter takes the data up again, if not at their beginning
    size: Size | None = None
    pieces: Sequence[Piece] = ()  # the greatest first; a single one gives the finding its own figures
    otherwise: Sequence[Sequence[str]] = ()  # other commands, should those fail


@dataclass(frozen=True)
class Case:
    work: Work
    diagnosis: Diagnosis
    fault: Fault

    @property
    def model(self) -> Model:
        """As it was in the stretch that was examined."""
        return self.diagnosis.model

    @property
    def is_fit(self) -> bool:
        return self.diagnosis.subject == "fit"

    @property
    def has_receiver(self) -> bool:
        return bool(navigation_keys(self.model.setup, self.diagnosis.residuals.channels))

    @property
    def sites(self) -> list[str]:
        return list(
            dict.fromkeys(self.work.setup.site_name(channel.participant) for channel in self.fault.channels)
        )

    @property
    def types(self) -> list[str]:
        return list(dict.fromkeys(channel.type for channel in self.fault.channels))

    @property
    def subject(self) -> str:
        """Such as `RANGE and AZ from OTT`."""
        if len(navigation_keys(self.model.setup, self.fault.channels)) == len(self.sites) > _NAMED:
            return listed(self.types)
        return f"{listed(self.types)} from {listed(self.sites)}"

    def site(self, key: str) -> str:
        """A site's name as a command takes it."""
        return as_name(self.work.setup.site_name(key))

    def brackets(self, channel: Channel) -> str:
        return f"({channel.type},{as_argument(self.work.setup.site_name(channel.participant))})"

    def measured(self, channel: Channel, value: float, digits: int = 3) -> str:
        """A value of a measurement, given as it is held inside."""
        kind = self.work.model.types[channel.type]
        return amount(value / kind.scale, kind.unit, digits)

    def size(self, channel: Channel, value: float, sigma: float | None = None) -> Size:
        """Likewise."""
        kind = self.work.model.types[channel.type]
        return Size(float(value) / kind.scale, sigma and float(sigma) / kind.scale, kind.unit)

    def time(self, t: float, side: int = 0) -> str:
        """As a command takes it: a date to the millisecond, rounded down or up if `side` is -1 or 1."""
        return date_of(self.model, t + side * _HALF_MS) or f"{t:.15g}"

    def evidence(self) -> str:
        fault = self.fault
        if fault.by_truth:
            return f"The residuals do not show it, but against TST the error is {fault.before:.3g} sigmas."
        return f"Allowing for it takes one type's weighted RMS from {fault.before:.3g} to {fault.after:.3g}."


Adviser = Callable[[Case], Advice]


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number with its unit, in metres where kilometres would give a small fraction."""
    if abs(value) < 1 and unit in _SMALLER:
        value, unit = 1000 * value, _SMALLER[unit]
    return f"{float(f'{value:.{digits}g}'):g} {unit}".rstrip()
