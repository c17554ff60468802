"""The times of a table: dates in any usual spelling, day counts, or times after the epoch."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from odpac.engine import timescales
from odpac.engine.arrays import Array
from odpac.engine.errors import InputError, quoted
from odpac.engine.timescales import DAY_S, NANO
from odpac.sessions.formats.dates import YEAR_LAST, split_date
from odpac.sessions.formats.numbers import number
from odpac.sessions.formats.records import Refusal, Times
from odpac.sessions.formats.table import Table, spellings, squeezed

_SCALES = {"utc": "UTC", "utcg": "UTC", "gmt": "UTC", "tai": "TAI", "tt": "TT", "tdb": "TDB"}
_SCALES |= {"gps": "GPS", "gpst": "GPS"}
_STEMS = ("time", "epoch", "datetime", "timestamp", "")
TIME_NAMES = spellings(
    {
        "time": "timetag obstime dateandtime isotime iso timeofday "
        + " ".join(f"{stem} {stem}{scale} {scale}{stem}" for stem in _STEMS for scale in _SCALES),
        "date": "dateutc utcdate",
        "t": "elapsed elapsedtime seconds sec secs",
        "mjd": "mjdutc mjdtai mjdtt modifiedjuliandate",
        "jd": "jdutc jdtai jdtt jdtdb juliandate",
        "unix": "unixtime posix",
    }
)


class _Count(NamedTuple):
    """A way to write a date as one number."""

    meaning: str
    zero: float  # the MJD at which it reads 0
    per_day: int = 1


_COUNTS = {
    "MJD": _Count("modified Julian dates", 0),
    "SERIAL": _Count("spreadsheet dates (days from 1899-12-30)", 15018),
    "JD": _Count("Julian dates", -2400000.5),
    "UNIX": _Count("Unix times", 40587, DAY_S),
}
DATE_OPTIONS = ("DMY", "MDY", *_COUNTS, "ELAPSED")
_SPACE_AGE = (36000, 69807)  # MJD of 1957 and of 2050


def has_time(words: Collection[str]) -> bool:
    return any(word in words for word in TIME_NAMES.values())


class TimeColumn:
    """`read` gives two numbers for each row, and `times` turns rows of those into Times."""

    def __init__(self, table: Table) -> None:
        self._table, self._source, hints = table, table.source, table.source.hints
        order = ("time", "date", "mjd", "jd", "unix", "t") if hints.dated else ("t", "time", "date")
        word = next((word for word in order if word in table.header), None)
        if word is None:
            raise self._source.error(0, "this model has no dates; give its times in a column named t.")
        self._column = table.header[word]
        self._date = table.header.get("date") if word == "time" else None
        self._day_first: bool | None = {"DMY": True, "MDY": False}.get(hints.dates)
        self._qualifiers = [squeezed(part) for part in re.split(r"[ ,]+", self._column.unit)]
        self._scale = self._time_scale()
        self._kind = self._kind_of_number(word)
        if self._kind != "ELAPSED" and not hints.dated:
            raise self._source.error(0, "this model has no dates; give its times as plain numbers.")
        self._check_whole(word)

    def read(self, cells: list[str]) -> tuple[float, float]:
        cell = cells[self._column.index]
        if self._kind == "ELAPSED":
            value, unit = self._table.quantity(cell)
            units = self._source.hints.units
            return 0.0, units.convert(value, unit or self._unit() or units.time, units.time)
        if self._kind and ":" not in cell:  # a spreadsheet leaves the dates that it cannot read as text
            return self._counted(self._table.plain(cell))
        if self._date and ":" in cell[:3]:
            cell = f"{cells[self._date.index]} {cell}"
        return split_date(cell, self._is_day_first)

    def times(self, rows: Array) -> Times:
        if self._kind == "ELAPSED":
            return Times(rows[:, 1].copy(), dated=False)
        return Times(timescales.from_mjd(rows[:, 0], rows[:, 1], self._scale))

    def _check_whole(self, word: str) -> None:
        """Days in one column and seconds in another must not pass for either alone."""
        columns = {each: column for each, column in self._table.header.items() if each in TIME_NAMES.values()}
        distinct = {each: len(set(self._table.sampled(column))) for each, column in columns.items()}
        days_alone = word in ("date", "mjd", "jd") and distinct[word] < max(distinct.values())
        seconds_alone = word == "time" and self._kind == "ELAPSED" and columns.keys() & {"date", "mjd"}
        if days_alone or seconds_alone:
            advice = "Write the time as 12:00:00, beside a column of dates."
            raise self._source.error(0, f"the day and the time within it stand apart. {advice}")

    def _unit(self) -> str:
        return self._column.unit if self._source.hints.units.is_unit(self._column.unit) else ""

    def _time_scale(self) -> str:
        name = re.sub("datetime|timestamp|time|epoch|date|m?jd", "", self._column.name)
        named = [_SCALES[word] for word in (*self._qualifiers, name) if word in _SCALES]
        harmless = re.compile(r"|iso(8601)?|m?jd|unix|z|[ymdhst]{6,}[sfz]*|hhmm")
        if not self._unit() and not all(w in _SCALES or harmless.fullmatch(w) for w in self._qualifiers):
            valid = ", ".join(timescales.SCALES)
            raise self._source.error(
                0, f"{quoted(self._column.heading)} names none of the time scales {valid}."
            )
        return named[0] if named else "UTC"

    def _kind_of_number(self, word: str) -> str:
        """A key of `_COUNTS`, or ELAPSED; "" if the column holds dates."""
        hints, notes = self._source.hints, self._source.notes
        cells = self._table.sampled(self._column)
        values = [value for value in map(self._number_in, cells) if value is not None]
        if 2 * len(values) <= len(cells):
            notes.assume(f"times are {self._scale}")
            return ""
        named = [each.upper() for each in (word, *self._qualifiers) if each.upper() in _COUNTS]
        if hints.dates not in ("", "DMY", "MDY") or named:
            kind = named[0] if hints.dates in ("", "DMY", "MDY") else hints.dates
        else:
            kind = (
                "ELAPSED" if word == "t" or self._unit() or not hints.dated else self._infer(np.array(values))
            )
        if kind == "ELAPSED":
            notes.assume(f"times are in {self._unit() or hints.units.time} after the epoch")
        else:
            notes.assume(f"times are {_COUNTS[kind].meaning} in {self._scale}")
        return kind

    def _number_in(self, cell: str) -> float | None:
        try:
            return self._table.quantity(cell)[0]
        except InputError:
            return None

    def _infer(self, values: Array) -> str:
        """A count of days is believed if it alone falls near the epoch, or else within the space age."""
        now = self._source.hints.now
        days = {kind: count.zero + np.median(values) / count.per_day for kind, count in _COUNTS.items()}
        fine = np.ptp(values) < 400 and bool(np.any(values % 0.5))  # too close together to be seconds
        possible = [
            kind
            for kind, day in days.items()
            if _SPACE_AGE[0] < day < _SPACE_AGE[1] and (np.min(values) > 1e8 if kind == "UNIX" else fine)
        ]
        if now is not None:
            near = [kind for kind in possible if abs(days[kind] - timescales.to_mjd(now)[0]) < 3650]
            possible = near or [*possible, "ELAPSED"]
        if len(possible) > 1 or (not possible and self._column.name not in ("time", "epoch")):
            options = " or ".join(possible or DATE_OPTIONS[2:])
            raise self._source.error(
                0,
                f"times such as {values[0]:.12g} can be read in more than one way. Add {options} to the "
                "command (SERIAL is a spreadsheet's date, ELAPSED the time after the epoch).",
            )
        return possible[0] if possible else "ELAPSED"

    def _counted(self, text: str) -> tuple[float, float]:
        """The fraction is read apart from the whole days: together they would lose microseconds."""
        count, value = _COUNTS[self._kind], number(text)
        digits = re.fullmatch(r"\d+(\.\d+)", text)
        fraction = float(digits[1]) if digits else value - math.floor(value)
        days, rest = divmod(round(value - fraction) + count.zero * count.per_day, count.per_day)
        carried, second = divmod((rest + fraction) * DAY_S / count.per_day, DAY_S)
        if not timescales.FIRST_MJD <= days + carried <= timescales.LAST_MJD:
            raise InputError(f"{quoted(text)} lies outside the years 1900 to 2199.")
        # A spreadsheet keeps milliseconds; further digits come from its binary fractions.
        return days + carried, round(second, 3) if self._kind == "SERIAL" else round(second * NANO) / NANO

    def _is_day_first(self, date: str) -> bool:
        if self._day_first is None:
            self._day_first = self._order_shown(date)
            self._source.notes.assume(
                f"dates such as {date} put the {'day' if self._day_first else 'month'} first"
            )
        return self._day_first

    def _order_shown(self, date: str) -> bool:
        first = second = 0
        for match in YEAR_LAST.finditer(self._source.text):
            first, second = max(first, int(match[1])), max(second, int(match[3]))
        if "." in date or (first > 12) != (second > 12):  # nobody writes month.day.year
            return "." in date or first > 12
        raise Refusal(
            f"{quoted(date)} is ambiguous: day or month may come first. Add DMY or MDY to the command."
        )
