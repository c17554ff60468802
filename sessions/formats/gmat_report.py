"""GMAT's report files, whose headings are parameters such as Sat.UTCGregorian and Sat.EarthMJ2000Eq.X."""

import re
from collections import defaultdict
from itertools import islice

import numpy as np

from odpac.engine.core import monitor, timescales
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.dates import split_date
from odpac.sessions.formats.ecliptic import on_equator
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.frame_names import lunar_frame, stated_frame
from odpac.sessions.formats.headings import POSITION, VELOCITY
from odpac.sessions.formats.numbers import number
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, FileFrame, RowCollector, Times
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.time_systems import asked_scale
from odpac.sessions.formats.vector_units import length_unit, speed_unit

_TIME = re.compile(r"\w+\.(?:(UTC|TAI|TT|TDB|A1)(Gregorian|ModJulian)|Elapsed(Secs|Days))", re.IGNORECASE)
_PART = re.compile(r"(\w+)\.(?:(\w+)\.)?(V?[XYZ])", re.IGNORECASE)
_CELL = re.compile(r'\d\d? [A-Za-z]{3} \d{4} [\d:.]+|[^\s,;|"]+')
_DEFAULT_AXES = "EarthMJ2000Eq"
_OTHER_CENTRES = r"(?i)Luna|Moon|Sun|Sol|Mercury|Venus|Mars|Jupiter|Saturn|Uranus|Neptune|Pluto|SSB"
_MOON = re.compile(r"(?i)^(Lunar?|Moon)_?")
_ZERO_MJD = 29999.5  # GMAT's modified Julian dates count from noon of 1941-01-05


def is_gmat_report(head: str) -> bool:
    return any(_is_header(text) for text in head[:20_000].split("\n")[:20])


def _is_header(text: str) -> bool:
    return (
        not text.lstrip().startswith("%")
        and "=" not in text
        and any(map(_TIME.fullmatch, _CELL.findall(text)))
    )


def read_gmat_report(source: Source) -> Ephemeris:
    lines = source.lines()
    line, header = next(((line, text) for line, text in lines if _is_header(text)), (0, ""))
    headings = _CELL.findall(header)
    try:
        satellite, axes, columns = _state_columns(source, headings)
        at, time = _time_column(source, headings, satellite)
    except InputError as fault:
        raise source.error(line, fault) from None
    tally = RowCollector()
    for line, text in lines:
        cells = _CELL.findall(text)
        try:
            if len(cells) != len(headings) and cells:
                raise InputError(f"it has {len(cells)} cells for {len(headings)} columns.")
            if cells and cells != headings:  # GMAT repeats the header in each run of a solver
                tally.add("", (*_day_and_second(cells[at], time), *(number(cells[each]) for each in columns)))
        except InputError as fault:
            source.reject(line, fault)
    if (rows := tally.tables().get("")) is None:
        return Ephemeris([], satellite)
    if time[1]:
        scale = asked_scale(source) or time[1].upper()
        source.notes.assume(f"times are {scale}")
        times = Times(timescales.from_mjd(rows[:, 0], rows[:, 1], scale))
    else:
        monitor.warn(f"{time[0]} counts from the spacecraft's epoch in GMAT, which was taken to be TO.")
        times = Times(rows[:, 1].copy(), dated=False)
    states = rows[:, 2:] * np.repeat([length_unit(source), speed_unit(source)], 3)[: len(columns)]
    if _is_ecliptic(axes):
        source.notes.assume("the states were turned from the ecliptic of J2000 to the equator")
        states = on_equator(states)
    return Ephemeris([EphemerisSegment(times, states, _frame(axes))], satellite)


def _state_columns(source: Source, headings: list[str]) -> tuple[str, str, list[int]]:
    """The spacecraft, the name of its coordinate system, and the places of its position and velocity."""
    found: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for index, heading in enumerate(headings):
        if part := _PART.fullmatch(heading):
            found[part[1], part[2] or _DEFAULT_AXES].setdefault(part[3].upper(), index)
    whole = [key for key, parts in found.items() if all(axis in parts for axis in POSITION)]
    if not whole:
        raise InputError("the report has no position. Add X, Y and Z to it, as in Sat.EarthMJ2000Eq.X.")
    satellite = source.choose(name for name, _ in whole)
    systems = [axes for name, axes in whole if name == satellite]
    axes = min(systems, key=lambda each: (not _frame(each).name, -len(found[satellite, each])))
    if re.search(_OTHER_CENTRES, _MOON.sub("", axes)):
        raise InputError(
            f"its states are in {quoted(axes)}; only orbits about the Earth or the Moon are read."
        )
    if len(systems) > 1:
        source.notes.assume(f"of its coordinate systems, {axes} was read")
    parts = found[satellite, axes]
    moving = all(axis in parts for axis in VELOCITY)
    return satellite, axes, [parts[axis] for axis in (*POSITION, *(VELOCITY if moving else ()))]


def _time_column(source: Source, headings: list[str], satellite: str) -> tuple[int, re.Match[str]]:
    """The spacecraft's own time if there is one. A Gregorian date ends at the millisecond."""
    times = [(index, time) for index, each in enumerate(headings) if (time := _TIME.fullmatch(each))]

    rows = [_CELL.findall(text) for _, text in islice(source.lines(), 50)]

    def rank(at: int, time: re.Match[str]) -> tuple[bool, bool, int]:
        finer = any(re.fullmatch(r"\d+\.\d{9,}", cells[at]) for cells in rows if at < len(cells))
        gregorian = (time[2] or "").lower() == "gregorian"
        return not time[1], not time[0].startswith(f"{satellite}."), 1 if gregorian else 0 if finer else 2

    return min(times, key=lambda each: rank(*each))


def _day_and_second(cell: str, time: re.Match[str]) -> tuple[float, float]:
    if time[3]:
        return 0.0, number(cell) * (timescales.DAY_S if time[3].lower() == "days" else 1)
    if time[2].lower() == "gregorian":
        return split_date(cell)
    day, fraction = divmod(number(cell) + _ZERO_MJD, 1)
    if not timescales.FIRST_MJD <= day <= timescales.LAST_MJD:
        raise InputError(f"{quoted(cell)} lies outside the years 1900 to 2199.")
    return day, round(fraction * timescales.DAY_S, 6)


def _is_ecliptic(axes: str) -> bool:
    return _MOON.sub("Earth", axes).upper() == "EARTHMJ2000EC"


def _frame(axes: str) -> FileFrame:
    """A script may give a coordinate system any name, such as TEME_Earth."""
    named = stated_frame(_DEFAULT_AXES if _is_ecliptic(axes) else axes)
    if _MOON.match(axes):
        plain = lunar_frame(named.name or _MOON.sub("", axes))
        return plain if plain.name else plain._replace(label=axes)
    bare = stated_frame(re.sub("(?i)earth", "", axes))
    return named if named.name or not bare.name else bare


Format("GMAT report", is_gmat_report, read_gmat_report, ("TRUTH", "OBS", "STATE"), order=44)
