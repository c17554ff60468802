"""A kind of event, declared once. Its command, its EXPORT, the result and both tables follow from that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odpac.commands.events.request import Request
from odpac.commands.results import Cell, Table
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.events.course import Columns, Course, joined
from odpac.sessions.exporting.outlook import Outlook
from odpac.sessions.formats.table_output import heading
from odpac.sessions.workspace.work import Work

TIME = "time"  # in place of a unit: s after the epoch, which also has a column of UTC
_HALF_DAY_S = timescales.DAY_S / 2


@dataclass(frozen=True)
class Shown:
    """A column on the screen."""

    title: str
    key: str
    form: str | Callable[[Any], str] = ""  # a format, or a function; a time needs none
    unless: str = ""  # a time is starred where this column is false: the search was cut off there


@dataclass(frozen=True)
class EventKind:
    name: str  # of its command; in lower case, of the list in its result
    noun: str  # for one of them
    help: str
    find: Callable[[Course, Request, Work], Columns]
    units: Mapping[
        str, str
    ]  # of the columns that have one; the first time is the one that they are ordered by
    shown: Sequence[Shown]
    has_sites: bool = False

    @property
    def keywords(self) -> tuple[str, ...]:
        return ("FROM", "TO", "ABOVE") if self.has_sites else ("FROM", "TO")

    @property
    def syntax(self) -> str:
        return "[sites] [FROM t] [TO t] [ABOVE deg]" if self.has_sites else "[FROM t] [TO t]"

    @property
    def times(self) -> list[str]:
        return [key for key, unit in self.units.items() if unit == TIME]

    def counted(self, count: int) -> str:
        return f"{count:,} {self.noun if count == 1 else self.name.lower()}"

    def found(self, work: Work, outlook: Outlook, request: Request) -> Columns:
        """With each time in UTC too."""
        columns = joined([self.find(course, request, work) for course in outlook.courses], self.times[0])
        dates = {"utc" if key == "t" else f"{key}_utc": _utc(request, columns[key], 3) for key in self.times}
        return columns | dates

    def headed(self, columns: Columns) -> Columns:
        """For a file."""
        return {heading(key, self.units.get(key, "").replace(TIME, "s")): columns[key] for key in columns}

    def table(self, request: Request, columns: Columns) -> Table:
        cells = [self._cells(request, columns, each) for each in self.shown]
        return Table([each.title for each in self.shown], list(zip(*cells, strict=True)))

    def _cells(self, request: Request, columns: Columns, shown: Shown) -> list[Cell]:
        values, form = columns[shown.key], shown.form
        if shown.key not in self.times:
            return [form(each) if callable(form) else format(each, form) for each in values.tolist()]
        # Only the first time of a row has its date, unless that would leave the others in doubt.
        is_dated = shown.key == self.times[0] or np.any(columns["duration"] > _HALF_DAY_S)
        stars = np.where(columns[shown.unless], "", "*") if shown.unless else [""] * len(values)
        dates = zip(_utc(request, values, 0).tolist(), stars, strict=True)
        return [
            (date if is_dated else date.partition("T")[2]) + star if date else None for date, star in dates
        ]


def rows_of(columns: Columns) -> list[dict[str, Any]]:
    """For a result. What does not exist is None."""
    lists = [[None if each != each or each == "" else each for each in c.tolist()] for c in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _utc(request: Request, t: Array, digits: int) -> Array:
    """Empty for NaN."""
    dates = timescales.to_iso(timescales.after(request.epoch, np.nan_to_num(t)), digits=digits)
    return np.where(np.isnan(t), "", np.array(dates, str))


def clock(seconds: float) -> str:
    """Such as 1:05:30."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
