"""STK ephemeris files (.e): Cartesian, geodetic or spherical points, with their segments and covariances."""

import re
from collections.abc import Iterator
from itertools import pairwise

import erfa
import numpy as np

from odpac.engine.astro.constants import WGS84
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.ccsds import Item, Keywords
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.frame_names import is_orbital, lunar_frame, stated_centre, stated_frame
from odpac.sessions.formats.numbers import number, whole
from odpac.sessions.formats.records import (
    Covariances,
    Ephemeris,
    EphemerisSegment,
    FileFrame,
    RowCollector,
    Times,
)
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.stk_times import StkClock
from odpac.sessions.formats.vector_units import LENGTHS, lower_units, state_units

_POINTS = re.compile(r"EPHEMERIS(LLA|LLR|ECF|ECI|J2000)?TIMEPOS(VEL)?(ACC)?")
_OLD_FRAMES = {"ECF": "Fixed", "ECI": "ECI", "J2000": "J2000"}  # early versions name it with the points
_COVARIANCE, _BOUNDARIES = "COVARIANCETIMEPOSVEL", "SEGMENTBOUNDARYTIMES"
_UNUSED = {
    "COVARIANCETIMEPOS": "covariances of the position alone",
    "STATEERRORTRANSITION": "transition matrices",
}
_UNITS = {"METERS": "M", "KILOMETERS": "KM", "CENTIMETERS": "CM", "MILLIMETERS": "MM", "FEET": "FT"}
_UNITS |= {"NAUTICALMILES": "NMI", "STATUTEMILES": "MI", "MILES": "MI"}
_OF_EPOCH = {"MEANOFEPOCH": "MOD", "TRUEOFEPOCH": "TOD", "TEMEOFEPOCH": "TEME"}
_ELEMENTS = 21


def is_stk(head: str) -> bool:
    return re.search(r"^[ \t]*BEGIN[ \t]+Ephemeris[ \t]*$", head, re.IGNORECASE | re.MULTILINE) is not None


def read_stk(source: Source) -> Ephemeris:
    keys = Keywords(source)
    # Keywords govern the numbers wherever they stand, so they are read first.
    sections = {section for section, _, _ in _data(source, keys)}
    kinds = [match for section in sections if (match := _POINTS.fullmatch(section))]
    if len(kinds) > 1:
        raise source.error(0, "it holds points of more than one kind; split the file.")
    if _is_lunar(keys) and kinds and kinds[0][1] in ("LLA", "LLR"):
        raise keys.error("CENTRALBODY", "about the Moon, only Cartesian points are read.")
    clock = StkClock(keys)
    tables = _tables(source, clock)
    if not kinds or kinds[0][0] not in tables:
        return Ephemeris([])
    rows, units = tables[kinds[0][0]], state_units(source, _length(keys))
    _check_count(keys, len(rows))
    frame = _frame(keys, "COORDINATESYSTEM", _OLD_FRAMES.get(kinds[0][1], "Fixed"))
    times, states = clock.times(rows), _states(source, kinds[0][1], rows[:, 2:], units)
    boundaries = clock.times(tables[_BOUNDARIES]).values if _BOUNDARIES in tables else np.zeros(0)
    covariances = (
        _covariances(keys, clock, tables[_COVARIANCE], units, frame) if _COVARIANCE in tables else ()
    )
    return Ephemeris(
        [
            EphemerisSegment(
                times._replace(values=times.values[each]), states[each], frame, stated_covariances=covariances
            )
            for each in _segments(times, boundaries)
        ]
    )


def _data(source: Source, keys: Keywords | None = None) -> Iterator[tuple[str, int, list[str]]]:
    """The section, number and fields of each line of data. The keywords go into `keys`."""
    section, ended = "", False
    for line, text in source.lines():
        fields = text.partition("#")[0].split()
        if not fields:
            continue
        if not fields[0][0].isalpha() or fields[0].upper() in ("NAN", "INF"):
            yield section, line, fields
            continue
        words = [field.upper() for field in fields[:2]]
        name = words[-1] if words[0] == "BEGIN" else words[0]
        if words[0] == "END":
            section, ended = "", ended or words[-1] == "EPHEMERIS"
        elif name.startswith("EPHEMERIS") and "TIMEPOS" in name and not _POINTS.fullmatch(name):
            valid = "EphemerisTimePos, EphemerisLLATimePos and EphemerisLLRTimePos, each also with Vel"
            raise source.error(line, f"{quoted(fields[-1])} is not supported. Valid: {valid}.")
        elif words[0] == "BEGIN" or name in (_COVARIANCE, *_UNUSED) or _POINTS.fullmatch(name):
            section = name
        elif keys:
            keys.add(Item(line, name, " ".join(fields[1:])))
    if not ended:
        monitor.warn(f"{source.name} ends without END Ephemeris: it may be cut short.")


def _tables(source: Source, clock: StkClock) -> dict[str, Array]:
    """For each section, rows of the two numbers of a time and of those that follow it."""
    tally = RowCollector()
    matrix: list[str] = []  # one may run over several lines
    for section, line, fields in _data(source):
        try:
            if kind := _POINTS.fullmatch(section):
                tally.add(section, _row(clock, fields, 9 if kind[3] else 6 if kind[2] else 3)[:8])
            elif section == _BOUNDARIES:
                tally.add(section, _row(clock, fields, 0))
            elif section == _COVARIANCE:
                matrix += fields
                if len(matrix) >= clock.fields + _ELEMENTS:
                    fields, matrix = matrix, []
                    tally.add(section, _row(clock, fields, _ELEMENTS))
            elif section in _UNUSED:
                source.notes.skip(f"lines of {_UNUSED[section]}", line)
        except InputError as fault:
            source.reject(line, fault)
    tables = tally.tables()
    if matrix:  # after a line is lost, nothing shows where a matrix begins
        monitor.warn(f"The covariances of {source.name} were left out: they are not all of 21 numbers.")
        tables.pop(_COVARIANCE, None)
    return tables


def _row(clock: StkClock, fields: list[str], count: int) -> tuple[float, ...]:
    if len(fields) != clock.fields + count:
        raise InputError(f"a time and {count} numbers belong here, not {quoted(' '.join(fields))}.")
    return *clock.read(" ".join(fields[: clock.fields])), *map(number, fields[clock.fields :])


def _length(keys: Keywords) -> float:
    name = keys.text("DISTANCEUNIT", "METERS").upper().replace(" ", "")
    unit = _UNITS.get(name) or _UNITS.get(f"{name}S", name)
    if unit not in LENGTHS and "UNIT" not in keys.source.hints.options:
        raise keys.error(
            "DISTANCEUNIT", f"{quoted(name)} is not supported. Add UNIT and one of {', '.join(LENGTHS)}."
        )
    return LENGTHS.get(unit, 1.0)


def _check_count(keys: Keywords, found: int) -> None:
    try:
        stated = whole(keys.text("NUMBEROFEPHEMERISPOINTS", str(found)))
    except InputError:  # nothing depends on it
        return
    if stated != found:
        monitor.warn(f"{keys.source.name} announces {stated} points; it holds {found}, and those were read.")


def _is_lunar(keys: Keywords) -> bool:
    return "CENTRALBODY" in keys and keys.parsed("CENTRALBODY", stated_centre) == "MOON"


def _frame(keys: Keywords, key: str, default: str) -> FileFrame:
    name = keys.text(key, default)
    if _is_lunar(keys) and not is_orbital(stated_frame(name, key != "COORDINATESYSTEM")):
        return lunar_frame(name)
    if name.upper() in _OF_EPOCH:
        epoch = f"{key}EPOCH" if f"{key}EPOCH" in keys else "COORDINATESYSTEMEPOCH"
        return FileFrame(_OF_EPOCH[name.upper()], keys.instant(epoch, "UTC"))
    # For the Earth, Inertial is the ICRF; in old versions J2000, which is within a metre in low orbit.
    return FileFrame("GCRF") if name.upper() == "INERTIAL" else stated_frame(name, key != "COORDINATESYSTEM")


def _states(source: Source, kind: str | None, rows: Array, units: Array) -> Array:
    if kind not in ("LLA", "LLR"):
        return rows * units[: rows.shape[1]]
    if np.abs(rows[:, 0]).max() > 90:
        raise source.error(0, "a latitude lies beyond 90 degrees.")
    places = rows[:, :3] * [np.pi / 180, np.pi / 180, units[0]]
    latitude, longitude, height = places.T
    radius, eccentricity = WGS84 if kind == "LLA" else (0.0, 0.0)
    squeeze = 1 - (eccentricity * np.sin(latitude)) ** 2
    across = radius / np.sqrt(squeeze)  # the radii of curvature
    along = across * (1 - eccentricity**2) / squeeze
    up = erfa.s2c(longitude, latitude)
    positions = (across + height)[:, None] * up - np.outer(across * eccentricity**2 * up[:, 2], [0, 0, 1])
    if rows.shape[1] == 3:
        return positions
    north, east = erfa.s2c(longitude, latitude + np.pi / 2), erfa.s2c(longitude + np.pi / 2, 0.0)
    rates = rows[:, 3:] * [np.pi / 180, np.pi / 180, units[3]]
    speeds = rates * np.column_stack([along + height, (across + height) * np.cos(latitude), np.ones(len(up))])
    return np.hstack([positions, np.einsum("mk,kmi->mi", speeds, np.array([north, east, up]))])


def _segments(times: Times, boundaries: Array) -> list[slice]:
    """At a boundary, one point ends a segment and the next begins another; a lone point does both."""
    values, slack = times.values, 1000 if times.dated else 1e-6
    if np.any(np.diff(values) < 0):
        return [slice(None)]
    inner = np.unique(boundaries[(boundaries > values[0] + slack) & (boundaries < values[-1] - slack)])
    firsts, stops = np.searchsorted(values, inner - slack), np.searchsorted(values, inner + slack)
    joints = [(first, stop - 1) for first, stop in zip(firsts, stops, strict=True) if stop > first]
    return [slice(a[1], b[0] + 1) for a, b in pairwise([(0, 0), *joints, (len(values), 0)])]


def _covariances(
    keys: Keywords, clock: StkClock, rows: Array, units: Array, own: FileFrame
) -> tuple[Covariances, ...]:
    try:
        order = keys.choice("COVARIANCEFORMAT", ("LOWERTRIANGULAR", "LT", "UPPERTRIANGULAR", "UT"), "LT")
        frame = _frame(keys, "COVARIANCECOORDINATESYSTEM", "")
    except InputError as error:
        monitor.warn(f"The file's covariances were left out: {error}")
        return ()
    numbers, doubt = rows[:, 2:], ""
    if order.startswith("U"):
        places = np.zeros((6, 6), dtype=int)
        places[np.triu_indices(6)] = np.arange(_ELEMENTS)
        numbers = numbers[:, places.T[np.tril_indices(6)]]
    if units[0] != LENGTHS["M"]:
        doubt = (
            f"The covariance of {keys.source.name} was taken to be in the unit of its positions. Some "
            "programs write it in metres regardless; SHOW SIGR tells which is likely."
        )
    stated = FileFrame() if frame == own else frame
    return (Covariances(clock.times(rows), numbers * lower_units(units), stated, doubt),)


Format("STK ephemeris", is_stk, read_stk, ("TRUTH", "OBS", "STATE"), order=35)
