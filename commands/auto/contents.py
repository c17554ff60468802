"""What a file holds, as far as AUTO must know before it loads it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.sessions.formats import registry
from odpac.sessions.formats.element_sets import ElementSets, catalogue_number, designator_of
from odpac.sessions.formats.headings import POSITION, VELOCITY
from odpac.sessions.formats.receiver_signals import ReceiverFile
from odpac.sessions.formats.records import LIKELY, Ephemeris, FileFrame, Network, OrbitState, TrackingData
from odpac.sessions.formats.source import Hints, plain_name

FAR_KM = 100_000.0  # beyond this, the error of the built-in Moon shows
_HOLD_KM = 2e6


class Kind(IntEnum):
    """Of the first four, the earliest that a satellite has is what its orbit is fitted to."""

    TRACKING = 1
    FIXES = 2
    EPHEMERIS = 3
    PREDICTION = 4
    STATE = 5
    ELEMENTS = 6
    MODEL = 7  # sites, products and tables, which serve every satellite


@dataclass(frozen=True, eq=False)
class File:
    path: Path  # absolute
    format: str
    kind: Kind
    word: str = ""  # that of LOAD, for a model
    satellites: tuple[str, ...] = ()
    aliases: frozenset[str] = frozenset()  # every name and number of those, as `plain_name` has them
    span: tuple[int, int] | None = None  # instants, for the satellite that was read
    epochs: int = 0
    sites: frozenset[str] = frozenset()  # that it defines, or that it was observed from
    is_on_board: bool = False  # a GNSS receiver's
    is_against_stars: bool = False
    is_far: bool = False  # it has states about the Moon, or on the way there

    def knows(self, name: str) -> bool:
        forms = (name, catalogue_number(name), designator_of(name))
        return any(plain_name(each) in self.aliases for each in forms if each)


def described(path: Path, data: bytes, purpose: str, hints: Hints) -> File:
    """Reads a file as LOAD `purpose` would. Its warnings are left for that."""
    with monitor.watched_by(monitor.Monitor(monitor.current().stop)):
        name, record, source = registry.read_content(data, path.name, purpose, hints)
    if isinstance(record, ElementSets):
        return _of_elements(File(path, name, Kind.ELEMENTS), record)
    if purpose == "SITES":
        return File(path, name, Kind.MODEL, purpose, sites=_sites_of(record))
    names = tuple(filter(None, source.satellites or (record.satellite,)))
    file = File(path, name, Kind.TRACKING, satellites=names, aliases=frozenset(map(plain_name, names)))
    file, instants = _with_record(file, record)
    if not len(instants):
        if isinstance(record, TrackingData) and record.series:
            raise source.error(0, "its times have no dates. Load it yourself, after ENT TO.")
        raise source.nothing("observations or states")
    return replace(file, span=(int(instants.min()), int(instants.max())), epochs=len(np.unique(instants)))


def _sites_of(record: Any) -> frozenset[str]:
    """Ocean loading defines none."""
    if not isinstance(record, Network):
        return frozenset()
    names = [site.name for site in (*record.sites, *record.markers.values())]
    return frozenset(name.upper() for name in (*names, *(key.split()[0] for key in record.eccentricities)))


def _with_record(file: File, record: Any) -> tuple[File, Array]:
    if isinstance(record, ReceiverFile):
        return replace(file, is_on_board=True), record.rows["instant"]
    if isinstance(record, OrbitState):
        return replace(file, kind=Kind.STATE, is_far=_is_far(record.frame, record.state)), np.array(
            [record.instant]
        )
    if isinstance(record, Ephemeris):
        times = [arc.times.values.clip(*arc.usable or (0, None)) for arc in record.arcs if arc.times.dated]
        kind = Kind.PREDICTION if "CPF" in file.format else Kind.EPHEMERIS
        kind = Kind.STATE if sum(map(len, times)) == 1 else kind
        return replace(
            file, kind=kind, is_far=any(_is_far(arc.frame, arc.states) for arc in record.arcs)
        ), _joined(times)
    series = record.series
    instants = _joined([each.times.values for each in series if each.times.dated])
    if all(each.type in (*POSITION, *VELOCITY) for each in series):
        kind = Kind.STATE if len(np.unique(instants)) == 1 else Kind.FIXES
        return replace(file, kind=kind, is_far=any(_is_far(each.frame) for each in series)), instants
    sites = {name.upper() for each in series for name in (each.site, each.transmitter or each.site)}
    return replace(file, sites=frozenset(sites), is_against_stars=record.aberration == LIKELY), instants


def _is_far(frame: FileFrame, states: Array | None = None) -> bool:
    """Beyond the Earth's hold, the states are in metres."""
    reach = 0.0 if states is None else np.linalg.norm(states[..., :3], axis=-1).max(initial=0.0)
    return "MOON" in (frame.centre, frame.name[:4]) or bool(FAR_KM < reach < _HOLD_KM)


def _joined(parts: list[Array]) -> Array:
    return np.concatenate(parts) if parts else np.zeros(0)


def _of_elements(file: File, record: ElementSets) -> File:
    names = (name for each in record.sets for name in (each.name, each.number, each.designator))
    keys, epochs = tuple(dict.fromkeys(each.key for each in record.sets)), []
    for each in record.sets[:1] + record.sets[-1:]:
        with suppress(InputError):
            epochs.append(each.parse().epoch)
    span = (min(epochs), max(epochs)) if epochs else None
    return replace(file, satellites=keys, aliases=frozenset(map(plain_name, filter(None, names))), span=span)
