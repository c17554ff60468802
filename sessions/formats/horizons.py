"""Vector tables of JPL Horizons: plain or CSV, as text or in the JSON of its API."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odpac.engine.core import monitor, timescales
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.units import STANDARD
from odpac.sessions.formats.dates import split_date
from odpac.sessions.formats.day_counts import split_count
from odpac.sessions.formats.ecliptic import on_equator
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.frame_names import stated_frame
from odpac.sessions.formats.numbers import number
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, FileFrame, RowCollector, Times
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.time_systems import asked_scale
from odpac.sessions.formats.vector_units import length_unit, speed_unit

_UNITS = {"KM-S": ("km", "km/s"), "KM-D": ("km", "km/d"), "AU-D": ("au", "au/d")}
_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")
_SCALES = {"TDB": "TDB", "CT": "TDB", "TT": "TT", "UT": "UTC", "UTC": "UTC"}
_TIME = re.compile(r"(?:(\d{7}\.\d+) *[=,]? *)?(?:A\.D\. +(\d{4}-\w{3}-\d\d [\d:.]+))?", re.IGNORECASE)
_SETTING = re.compile(r'[\s"]*([A-Za-z][A-Za-z -]{3,20}?) *: +(.*)')
_ASK = "Ask Horizons for a vector table of geometric states about the Earth (500@399) or the Moon (500@301)."


def is_horizons(head: str) -> bool:
    return "$$SOE" in head.upper() and re.search(r"Target body name|JDTDB|Date__", head, re.I) is not None


def read_horizons(source: Source) -> Ephemeris:
    source = _unwrapped(source)
    tables = list(_tables(source))
    if not tables:
        raise source.error(0, "there is no line $$SOE, with which the states begin.")
    chosen = source.choose(header.target for header, _ in tables)
    arcs = [_arc(source, header, tally) for header, tally in tables if header.target == chosen]
    return Ephemeris([arc for arc in arcs if arc], chosen)


class _Header:
    """What stands above $$SOE."""

    def __init__(self) -> None:
        self.settings: dict[str, str] = {}
        self.headings: list[str] = []
        self.target = self.scale = self.centre = ""

    def take(self, text: str) -> None:
        if re.match(r'[\s"]*(JD(TDB|CT|TT|UTC?)\b|Calendar Date|Date__)', text, re.IGNORECASE):
            self.headings = _words(text)
        elif self.headings and len(self.headings) < 100 and not text.lstrip(' "').startswith("*"):
            self.headings += _words(text)
        elif (setting := _SETTING.match(text[:300])) and len(self.settings) < 1000:
            self.settings[setting[1].lower()] = setting[2].partition("{")[0].strip(' \t",;')

    def check(self) -> None:
        """Refuses all but geometric states about the centre of the Earth or the Moon."""
        if any(word.startswith("DATE__") for word in self.headings):
            raise InputError(
                "it is an observer table. Its directions and distances are computed about the solar system's "
                f"barycentre, and differ from a site's measurements by up to 20 arcsec. {_ASK}"
            )
        if not set(_STATE[:3]) <= set(self.headings):
            raise InputError(f"its columns do not include X, Y and Z. {_ASK}")
        centre, site = self._setting("Center body name"), self.settings.get("center-site name", "BODY CENTER")
        if not re.match(r"Earth \(399\)|Moon \(301\)", centre, re.IGNORECASE):
            raise InputError(
                f"its centre is {quoted(centre)}; only orbits about the Earth or the Moon are read. {_ASK}"
            )
        self.centre = centre.split()[0].upper()
        if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
            raise InputError(f"its vectors begin at the site {quoted(site)}. {_ASK}")
        if not (kind := self.settings.get("output type", "GEOMETRIC")).upper().startswith("GEOMETRIC"):
            raise InputError(f"its states are {quoted(kind)}, so they are not where the target is. {_ASK}")
        if (units := self._setting("Output units").upper()) not in _UNITS:
            raise InputError(f"its units {quoted(units)} are not one of {', '.join(_UNITS)}.")
        scales = [_SCALES.get(word.removeprefix("JD").strip("()")) for word in self.headings]
        self.scale = next(filter(None, scales), "TDB")
        self.target = self.settings.get("target body name", "").partition(" (")[0]

    def axes(self) -> tuple[FileFrame, bool]:
        """The frame, and whether the states are on its ecliptic. Older tables give the plane apart."""
        frame = self.settings.get("reference frame", "not given")
        plane = self.settings.get("coordinate systm", self.settings.get("reference plane", ""))
        both = f"{frame} {plane}".upper()
        if re.search("ICRF|J2000", both) and not re.search("DATE|BODY|FK4|B1950", both):
            return FileFrame("GCRF"), "ECLIPTIC" in both
        if self.centre == "MOON" and "EQUATOR AND NODE OF DATE" in both and not re.search("FK4|B1950", both):
            return FileFrame("MOON_EQ"), False
        return stated_frame(f"{frame} {plane}".strip()), False

    def _setting(self, name: str) -> str:
        if name.lower() not in self.settings:
            raise InputError(f"the line '{name}' is missing above it; keep the whole of Horizons's output.")
        return self.settings[name.lower()]


def _unwrapped(source: Source) -> Source:
    if not re.match(r"\s*\{", source.text):
        return source
    try:
        text = json.loads(source.text).get("result")
    except (ValueError, RecursionError):
        text = None
    if not isinstance(text, str):
        raise source.error(0, "its JSON is damaged or cut short, or has no text under 'result'.")
    return replace(source, text=text)


def _words(text: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', text[:2000].upper())


def _tables(source: Source) -> Iterator[tuple[_Header, RowCollector]]:
    """Several outputs may have been joined end to end."""
    header, lines = _Header(), source.lines()
    for line, text in lines:
        if _words(text)[:1] != ["$$SOE"]:
            if re.match(r'[\s"]*Target body name', text, re.IGNORECASE):
                header = _Header()
            header.take(text)
            continue
        try:
            header.check()
        except InputError as fault:
            raise source.error(line, fault) from None
        tally = RowCollector()
        for first, record in _records(source, lines):
            try:
                tally.add("", _row(header, record))
            except InputError as fault:
                source.reject(first, fault)
        yield header, tally
        header = _Header()


def _records(source: Source, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Up to $$EOE. A record begins with its time and, unless it is CSV, goes on for some lines."""
    first, record = 0, ""
    for line, text in lines:
        text = text.strip(' \t"')
        ended = text.upper().startswith("$$EOE")
        if ended or re.match(r"\d{7}\.|A\.D\.", text, re.IGNORECASE):
            if record:
                yield first, record
            first, record = line, ""
        if ended:
            return
        first, record = first or line, f"{record} {text}"[:4000]
    monitor.warn(f"{source.name} ends without $$EOE: it may be cut short, so its last state was left out.")


def _row(header: _Header, record: str) -> tuple[float, ...]:
    """The day, its second and the state. The calendar date has more digits than the Julian one, if any."""
    record = re.sub(r"[;\t]", ",", record.replace('"', "")).strip()
    time = _TIME.match(record)
    if not time or not any(time.groups()):
        raise InputError(f"{quoted(record)} does not begin with a Julian or a calendar date.")
    precise = time[2] and (not time[1] or time[2].count(":") == 2)
    day, second = split_date(time[2]) if precise else split_count(time[1], "JD")
    wanted = _STATE if set(_STATE) <= set(header.headings) else _STATE[:3]
    rest = record[time.end() :].upper()
    if labelled := dict(re.findall(r"(?<![\w-])(V?[XYZ]) ?= ?(\S+)", rest)):
        cells = [labelled[label] for label in wanted if label in labelled]
    else:
        numbers = [word for word in _words(re.sub(r"DEL_T ?=", " ", rest)) if word not in _SCALES]
        ahead = "DELTA-T" in header.headings[: header.headings.index("X")] or "DEL_T" in rest
        cells = numbers[ahead : ahead + len(wanted)]
    if len(cells) < len(wanted):
        raise InputError(f"the state has {len(cells)} of its {len(wanted)} numbers.")
    return day, second, *map(number, cells)


def _arc(source: Source, header: _Header, tally: RowCollector) -> EphemerisSegment | None:
    if (rows := tally.tables().get("")) is None:
        return None
    length, speed = _UNITS[header.settings["output units"].upper()]
    sizes = length_unit(source, STANDARD.convert(1.0, length, "km"))
    speeds = speed_unit(source, STANDARD.convert(1.0, speed, "km/s"))
    states = rows[:, 2:] * np.repeat([sizes, speeds], 3)[: rows.shape[1] - 2]
    scale, (frame, ecliptic) = asked_scale(source) or header.scale, header.axes()
    source.notes.assume(f"times are {scale}")
    if ecliptic:
        source.notes.assume("the states were turned from the ecliptic of J2000 to the equator")
    times = Times(timescales.from_mjd(rows[:, 0], rows[:, 1], scale))
    return EphemerisSegment(
        times, on_equator(states) if ecliptic else states, frame._replace(centre=header.centre)
    )


Format("JPL Horizons", is_horizons, read_horizons, ("TRUTH", "OBS", "STATE"), order=42)
