"""What the readers return: a file's content in its own times, frames and units."""

from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array, Vector
from odpac.engine.core.errors import InputError
from odpac.engine.core.limits import MAX_OBSERVATIONS
from odpac.engine.scenario.participants import SATELLITE, Link, Site


class Times(NamedTuple):
    """Instants; or, if they are not `dated`, times after the epoch in the model's unit."""

    values: Array
    dated: bool = True


class FileFrame(NamedTuple):
    name: str = ""  # a FRAME of the language; PEF; orbital axes such as RIC; "" if not stated
    frozen: int | None = None  # the instant at which a frame "of date" stands still
    label: str = ""  # the file's own word, if `name` is only a guess at it, or is empty for want of one
    centre: str = ""  # EARTH or MOON, if it is stated


UNSTATED = FileFrame()


@dataclass(frozen=True, eq=False)
class Series:
    """Observations of one type from one site."""

    site: str
    type: str
    times: Times
    values: Array
    unit: str  # a RANGE may be a light time
    columns: Mapping[str, Any] = field(default_factory=dict)  # more of ROW; sigma and modulus are in `unit`
    frame: FileFrame = UNSTATED  # of X, Y, Z, RA and DEC
    round_trip: bool | None = False  # whether a RANGE holds both legs; None if the format leaves that open
    delay: float = 0.0  # s spent in electronics along the whole path, still to be taken out of a RANGE
    transmitter: str = ""  # the site that sent the signal, if it is not the one that received it
    turnaround: float = 0.0  # of a FREQ that has both legs; 0 if the file does not say

    @property
    def link(self) -> Link | None:
        """That of a three-way series; the others have theirs in `columns`."""
        return Link((self.transmitter, SATELLITE, self.site)) if self.transmitter else None

    def converted(self, convert: Callable[[Any], Any]) -> "Series":
        """With a change of scale applied to all that is in `unit`."""
        sizes = {name: convert(self.columns.get(name, 0.0)) for name in ("sigma", "modulus")}
        return replace(self, values=convert(self.values), columns={**self.columns, **sizes})

    def taken(self, rows: Array) -> "Series":
        columns = {name: each[rows] if np.ndim(each) else each for name, each in self.columns.items()}
        times = self.times._replace(values=self.times.values[rows])
        return replace(self, times=times, values=self.values[rows], columns=columns)


class Transmission(NamedTuple):
    """What a site or the satellite sent. Each frequency and its rate hold until the next instant."""

    sender: str
    instants: Array
    frequencies: Array  # Hz
    rates: Array  # Hz/s


LIKELY, STATED = "likely", "stated"  # that annual aberration is in a file's RA and DEC


@dataclass(frozen=True, eq=False)
class TrackingData:
    series: list[Series]
    satellite: str = ""
    aberration: str = ""  # LIKELY or STATED
    transmissions: tuple[Transmission, ...] = ()


class Covariances(NamedTuple):
    """Those of a file in one frame, in km and km/s. A frame that is not stated is that of the states."""

    times: Times
    lower: Array  # (m, 21): the lower triangles, row by row
    frame: FileFrame = UNSTATED
    doubt: str = ""  # a warning for whoever uses them


def from_lower(triangle: Any) -> Array:
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = triangle
    return lower + np.tril(lower, -1).T


@dataclass(frozen=True, eq=False)
class EphemerisSegment:
    """Rows of states, or of positions alone, with no manoeuvre between them. Earth orbits: km and km/s."""

    times: Times
    states: Array
    frame: FileFrame = UNSTATED
    covariances: Array | None = None  # one for each state, in the same frame; written, never read
    usable: tuple[int, int] | None = None  # instants; states outside them only support interpolation
    stated_covariances: tuple[Covariances, ...] = ()  # read, never written


@dataclass(frozen=True, eq=False)
class Ephemeris:
    arcs: list[EphemerisSegment]
    satellite: str = ""


class Manoeuvre(NamedTuple):
    instant: int  # of the middle of the burn
    dv: Vector  # km/s
    frame: FileFrame
    duration: float = 0.0  # s


@dataclass(frozen=True, eq=False)
class OrbitState:
    """One state, in km and km/s."""

    instant: int
    state: Array
    frame: FileFrame
    satellite: str = ""
    covariance: Array | None = None
    covariance_frame: FileFrame = UNSTATED
    srp: float | None = None  # Cr x area / mass, m2/kg
    drag: float | None = None  # Cd x area / mass, m2/kg
    manoeuvres: tuple[Manoeuvre, ...] = ()


@dataclass(frozen=True)
class Eccentricity:
    """From a survey marker to the instrument, in km: up, north and east if `local`, else Earth-fixed."""

    offset: Vector
    local: bool


@dataclass(frozen=True)
class Network:
    """Sites, and survey markers with their eccentricities, both by site and point: `7090 A`."""

    sites: tuple[Site, ...] = ()
    markers: Mapping[str, Site] = field(default_factory=dict)
    eccentricities: Mapping[str, Eccentricity] = field(default_factory=dict)


class RowCollector:
    """Rows of numbers gathered under keys, at eight bytes a number."""

    def __init__(self) -> None:
        self._numbers: dict[Any, array[float]] = {}
        self._widths: dict[Any, int] = {}
        self._count = 0

    def add(self, key: Any, row: tuple[float, ...]) -> None:
        if (numbers := self._numbers.get(key)) is None:
            numbers = self._numbers[key] = array("d")
            self._widths[key] = len(row)
        numbers.extend(row)
        self._count += 1
        if self._count > MAX_OBSERVATIONS or len(self._numbers) > 100_000:
            raise Refusal(f"the limit is {MAX_OBSERVATIONS:,} records, in 100,000 passes; split the file.")

    def tables(self) -> dict[Any, Array]:
        return {
            key: np.frombuffer(rows).reshape(-1, self._widths[key]) for key, rows in self._numbers.items()
        }


class Refusal(InputError):
    """A fault of the whole file, met while reading one record: skipping that record would not help."""
