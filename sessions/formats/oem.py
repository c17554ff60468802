"""CCSDS Orbit Ephemeris Messages (502.0-B)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats import ccsds
from odpac.sessions.formats.ccsds import COVARIANCE_KEYS, STATE_KEYS, Item, Keywords, is_message
from odpac.sessions.formats.dates import split_date
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.frame_names import part_frame
from odpac.sessions.formats.records import Covariances, Ephemeris, EphemerisSegment, RowCollector, Times
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.vector_units import lower_units, state_units


class _Matrices:
    """The covariances of a file, gathered item by item, under their segment and the name of their frame."""

    def __init__(self, source: Source) -> None:
        self.source, self.tally = source, RowCollector()
        self._clear()

    def _clear(self) -> None:
        self._named: dict[str, str] = {}
        self._fields: list[str] = []
        self._line = 0

    def add(self, meta: Keywords, item: Item) -> None:
        if item.key in self._named or (item.key in ("EPOCH", "COV_REF_FRAME") and self._fields):
            self.end(meta)
        self._line = self._line or item.line
        if item.key in ("EPOCH", "COV_REF_FRAME", *COVARIANCE_KEYS):
            self._named[item.key] = item.value
        elif not item.key and len(self._fields) <= len(COVARIANCE_KEYS):
            self._fields += item.value.split()

    def end(self, meta: Keywords) -> None:
        named, line = self._named, self._line
        fields = self._fields or [named[key] for key in COVARIANCE_KEYS if key in named]
        self._clear()
        if not (fields or named):
            return
        try:
            if len(fields) != len(COVARIANCE_KEYS) or "EPOCH" not in named:
                raise InputError("a covariance is an EPOCH and the 21 numbers of a lower triangle.")
            lower = map(partial(ccsds.state_number, self.source), fields, ccsds.COVARIANCE_UNITS)
            self.tally.add((meta, named.get("COV_REF_FRAME", "")), (*split_date(named["EPOCH"]), *lower))
        except InputError as fault:
            self.source.reject(line, fault)


def read_oem(source: Source) -> Ephemeris:
    tally, matrices, read = RowCollector(), _Matrices(source), partial(ccsds.state_number, source)
    for meta, line, fields in _states(source, matrices):
        try:
            if len(fields) not in (7, 10):
                raise InputError(f"a state is a date and 6 or 9 numbers, not {quoted(' '.join(fields))}.")
            tally.add(meta, (*split_date(fields[0]), *map(read, fields[1:], ccsds.STATE_UNITS)))
        except InputError as fault:
            source.reject(line, fault)
    tables = tally.tables()
    covariances: dict[Keywords, dict[str, Array]] = defaultdict(dict)
    for (meta, frame), rows in matrices.tally.tables().items():
        covariances[meta][frame] = rows
    chosen = source.choose(meta.text("OBJECT_NAME", "") for meta in tables)
    arcs = [
        _arc(meta, rows, covariances[meta])
        for meta, rows in tables.items()
        if meta.text("OBJECT_NAME", "") == chosen
    ]
    return Ephemeris(arcs, chosen)


def _arc(meta: Keywords, rows: Array, covariances: dict[str, Array]) -> EphemerisSegment:
    frame, scale, units = meta.orbit_frame(), meta.scale(), state_units(meta.source)
    instants = timescales.from_mjd(rows[:, 0], rows[:, 1], scale)
    first, last = int(instants.min()), int(instants.max())

    def stated(key: str, default: int) -> int:
        return meta.instant(key, scale) if key in meta else default

    meta.source.notes.assume(f"times are {scale}")
    if stated("STOP_TIME", last) > last + timescales.NANO:
        monitor.warn(f"A segment of {meta.source.name} ends before its STOP_TIME: it may be cut short.")
    usable = max(stated("USEABLE_START_TIME", first), first), min(stated("USEABLE_STOP_TIME", last), last)
    matrices = tuple(
        Covariances(
            Times(timescales.from_mjd(each[:, 0], each[:, 1], scale)),
            np.multiply(each[:, 2:], lower_units(units)),
            part_frame(name, meta.text("REF_FRAME", "")),
        )
        for name, each in covariances.items()
    )
    return EphemerisSegment(
        Times(instants),
        rows[:, 2:] * units,
        frame,
        usable=None if usable == (first, last) else usable,
        stated_covariances=matrices,
    )


def _states(source: Source, matrices: _Matrices) -> Iterator[tuple[Keywords, int, list[str]]]:
    """Each state's segment, line and fields."""
    meta, place = None, ""
    vector: dict[str, Item] = {}  # in XML, the elements of the state being read
    for item in ccsds.items(source):
        if meta and place == "covariance" and item.key.endswith(("_START", "_STOP")):
            matrices.end(meta)
        if item.key in ("META_START", "METADATA_START"):
            meta, place = Keywords(source, item.line), "metadata"
        elif item.key in ("COVARIANCE_START", "COVARIANCEMATRIX_START"):
            place = "covariance"
        elif item.key in ("META_STOP", "METADATA_STOP", "COVARIANCE_STOP", "COVARIANCEMATRIX_STOP"):
            place = "data"
        elif meta is None:
            continue
        elif place == "metadata":
            meta.add(item)
        elif place == "covariance":
            matrices.add(meta, item)
        elif item.key == "STATEVECTOR_STOP":
            yield meta, item.line, [vector.pop(key).value for key in ("EPOCH", *STATE_KEYS) if key in vector]
        elif item.key in ("EPOCH", *STATE_KEYS):
            vector[item.key] = item
        elif not item.key:
            fields = item.value.split()
            parted = len(fields) > 1 and ":" in fields[1]  # a blank for the date's T
            yield meta, item.line, [" ".join(fields[:2]), *fields[2:]] if parted else fields
    if meta:
        matrices.end(meta)


Format("CCSDS OEM", partial(is_message, "OEM"), read_oem, ("TRUTH", "OBS", "STATE"), order=10)
