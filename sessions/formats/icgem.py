"""ICGEM gravity fields, in the formats of 2006, 2011 and 2.0.

A coefficient that varies is  gfct + trnd y + sum of (acos cos(2 pi y / p) + asin sin(2 pi y / p)),
y being the years since its reference date.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from odpac.engine.astro.gravity import GravityField
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.ccsds import Item, Keywords
from odpac.sessions.formats.dates import day_of
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.gravity_terms import Coefficients, field_constants, given_tide_system, normalised
from odpac.sessions.formats.numbers import number, whole
from odpac.sessions.formats.source import Source

_KEYS = ("MODELNAME", "PRODUCT_TYPE", "BODY", "RADIUS", "MAX_DEGREE", "NORM", "TIDE_SYSTEM", "FORMAT")


def is_icgem(head: str) -> bool:
    return re.search(r"^[ \t]*end_of_head", head, re.IGNORECASE | re.MULTILINE) is not None


def read_icgem(source: Source) -> GravityField:
    lines = source.lines()
    header = _header(source, lines)
    header.choice("PRODUCT_TYPE", ("GRAVITY_FIELD",), "GRAVITY_FIELD")
    stated = header.number("GRAVITY_CONSTANT") / 1e9, header.number("RADIUS") / 1e3
    mu, radius = field_constants(source, *stated, body=header.text("BODY", ""))
    degree = header.parsed("MAX_DEGREE", whole)
    if degree < 2:
        raise header.error("MAX_DEGREE", "it must be 2 or more.")
    field = _Field(source, degree, header.text("FORMAT", "").lower() == "icgem2.0")
    for line, text in lines:
        try:
            field.take(text.lower().split())
        except InputError as fault:
            raise source.error(line, fault) from None
        except IndexError:
            raise source.error(line, "the line is cut short.") from None
    terms = field.finished()
    if header.choice("NORM", ("FULLY_NORMALIZED", "UNNORMALIZED"), "FULLY_NORMALIZED") == "UNNORMALIZED":
        terms = normalised(terms)
    if not np.abs(terms[1:]).max() < 1:
        raise source.error(0, "a coefficient is 1 or more, which no planet's field has.")
    name, tides = header.text("MODELNAME", source.name), given_tide_system(source) or _tide_system(header)
    return GravityField(name, mu, radius, terms.real.copy(), terms.imag.copy(), tides)


def _tide_system(header: Keywords) -> str:
    tides = header.text("TIDE_SYSTEM", "").lower()
    if tides in ("tide_free", "zero_tide", "mean_tide"):
        return tides
    header.source.notes.assume("the field is tide-free, since it names no tide system")
    return "tide_free"


def _header(source: Source, lines: Iterator[tuple[int, str]]) -> Keywords:
    """Free text comes first, and may begin a line with a keyword: the last such line counts."""
    found: dict[str, Item] = {}
    for line, text in lines:
        key, *rest = text.split(None, 2)
        key = "GRAVITY_CONSTANT" if key.upper().endswith("GRAVITY_CONSTANT") else key.upper()
        if key.startswith("END_OF_HEAD"):
            break
        if key.startswith("BEGIN_OF_HEAD"):
            found.clear()
        if rest and key in (*_KEYS, "GRAVITY_CONSTANT"):
            found[key] = Item(line, key, rest[0])
    header = Keywords(source)
    for item in found.values():
        header.add(item)
    return header


class _Field(Coefficients):
    def __init__(self, source: Source, degree: int, piecewise: bool) -> None:
        super().__init__(source, degree)
        self._piecewise, self._reference = piecewise, dict[tuple[int, int], float]()

    def take(self, fields: list[str]) -> None:
        if fields[0].startswith("#"):
            return
        if fields[0] not in ("gfc", "gfct", "trnd", "dot", "acos", "asin"):
            raise InputError(f"{quoted(fields[0])} is not one of gfc, gfct, trnd, dot, acos and asin.")
        n, m = whole(fields[1]), whole(fields[2])
        if not self.has_room_for(n, m):
            return
        value = complex(number(fields[3]), number(fields[4]))
        weight = 1.0 if fields[0] == "gfc" else self._weight(n, m, fields)
        if fields[0] not in ("gfc", "gfct"):
            self.add_change(n, m, weight * value)
        elif weight:
            self.add(n, m, value)

    def _weight(self, n: int, m: int, fields: list[str]) -> float:
        """What multiplies a term that varies with time."""
        periodic = fields[0] in ("acos", "asin")
        if self._piecewise:
            if self.day is None:
                raise InputError("this field changes from period to period, so ENT TO before loading it.")
            start, end = map(_day_in, fields[-3:-1] if periodic else fields[-2:])
            if not start <= self.day < end:
                return 0.0
        elif fields[0] == "gfct":
            start = self._reference[n, m] = _day_in(fields[-1])
        elif (n, m) in self._reference:
            start = self._reference[n, m]
        else:
            raise InputError("no gfct line before this one gives its reference date.")
        years = self.years_since(start)
        if not periodic:
            return 1.0 if fields[0] == "gfct" else years
        if not number(fields[-1]) > 1e-6:
            raise InputError(f"{quoted(fields[-1])} is not a period in years.")
        return (math.cos if fields[0] == "acos" else math.sin)(math.tau * years / number(fields[-1]))


def _day_in(text: str) -> float:
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.(\d\d)(\d\d)|\.0?)?", text, re.ASCII)
    if not match:
        raise InputError(f"{quoted(text)} is not a date such as 20050101.")
    year, month, day, hour, minute = (int(part or 0) for part in match.groups())
    return day_of(year, month, day) + (hour + minute / 60) / 24


Format("ICGEM", is_icgem, read_icgem, ("GRAVITY",), order=45)
