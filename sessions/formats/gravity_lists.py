"""Gravity fields as lists of degree, order, C and S: bare (EGM), or under the header of GRGS, GMAT or
the Planetary Data System (SHADR).

All were written in Fortran's fixed columns, so numbers may touch.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from odpac.engine.astro.constants import EARTH_MU, EARTH_RADIUS_KM
from odpac.engine.astro.gravity import GravityField
from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.gravity_terms import (
    Coefficients,
    as_constant,
    field_by_its_c20,
    field_constants,
    is_earths_c20,
)
from odpac.sessions.formats.numbers import number, whole
from odpac.sessions.formats.source import Source

_FLAGS = re.IGNORECASE | re.ASCII | re.MULTILINE
_NUMBER = r"[+-]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[ED][+-]?\d{1,2})?"
_TOUCHING = re.compile(r"(?<=\d)(?=[+-])|(?<=[ED][+-]\d\d)(?=\d?\.)", _FLAGS)
_PLACE = re.compile(r"\s*(?:(\d{3})(\d{3})|(\d{4})(\d{4})|(\d{1,5})[\s,;]+(\d{1,5}))(?![\d.])", _FLAGS)
_BARE_C20 = re.compile(rf"^[ \t]{{0,40}}2[ \t,;]{{1,40}}0[ \t,;]{{0,40}}({_NUMBER})", _FLAGS)
_GRGS_TITLES = re.compile(r"^[ \t]{0,40}AE[ \t]+1/F[ \t]+GM[ \t]+OMEGA", _FLAGS)
_POTFIELD = re.compile(r"^[ \t]{0,40}POTFIELD(?=[ \t\d])", _FLAGS)
_SHADR = re.compile(
    rf"^[ \t]{{0,40}}(?:{_NUMBER} {{0,40}}, {{0,40}}){{3}}"
    r"(?:\d{1,5} {0,40}, {0,40}){2}[012] {0,40},",
    _FLAGS,
)
_SHADR_START = re.compile(_SHADR.pattern + r".{0,300}\n\s{0,300}[012] {0,40}, {0,40}0 {0,40},", _FLAGS)
_J2000_MJD = 51544.0  # the start of the year 2000


def is_egm(head: str) -> bool:
    return any(is_earths_c20(number(match[1])) for match in islice(_BARE_C20.finditer(head), 10))


def read_egm(source: Source) -> GravityField:
    """Lines of text before the list may give GM and the radius."""
    lines, terms, stated = source.lines(), Coefficients(source), dict[str, float]()

    def take(text: str) -> None:
        if not text.lstrip().startswith(("#", "%")):
            _add(terms, text)

    for line, text in lines:
        if _PLACE.match(text) and len(_fields(text)) > 2:
            _each(source, chain([(line, text)], lines), take)
        else:
            source.notes.skip("text before the coefficients", line)
            for value in map(number, re.findall(_NUMBER, text, _FLAGS)[:100]):
                stated |= {word: found for word in ("MU", "RADIUS") if (found := as_constant(word, value))}
    mu, radius = field_constants(source, stated.get("MU", EARTH_MU), stated.get("RADIUS", EARTH_RADIUS_KM))
    for word, taken in (("MU", f"{mu:.12g} km3/s2"), ("RADIUS", f"{radius:.12g} km")):
        if word not in source.hints.options:
            origin = "a number in its first lines" if word in stated else "that of EGM96 and EGM2008"
            monitor.warn(
                f"{source.name} has no field for {word}, so {taken} was taken, {origin}. {word} and a value "
                "after the file's name give another."
            )
    return field_by_its_c20(source, terms.finished(), mu, radius)


def read_gmat(source: Source) -> GravityField:
    """POTFIELD has the degree, the order, a flag, GM and the radius in m; each RECOEF has one coefficient."""
    lines = source.lines()
    line, text = _line_with(source, lines, _POTFIELD, "POTFIELD")
    try:
        degree, order, rest = _place(text.lstrip()[len("POTFIELD") :])
        mu, radius = _numbers(rest, 3, "a flag, GM and the radius")[1:]
    except InputError as fault:
        raise source.error(line, fault) from None
    mu, radius = field_constants(source, mu / 1e9, radius / 1e3)
    terms = Coefficients(source, _field_degree(source, line, degree), order)

    def take(text: str) -> None:
        word = text.lstrip()[:6].upper()
        if word == "RECOEF":
            _add(terms, text.lstrip()[6:])
        elif not word.startswith(("C", "END", "99999")):
            raise InputError(f"{quoted(text.split()[0])} is not RECOEF, END or a comment that starts with C.")

    _each(source, lines, take)
    return field_by_its_c20(source, terms.finished(), mu, radius)


def read_shadr(source: Source) -> GravityField:
    """The first record has the radius, GM and its sigma, the degree, the order, and 1 if it is normalised.
    Some files have GM first, and some are in metres. A label may stand before it."""
    lines = source.lines()
    line, text = _line_with(source, lines, _SHADR, "of radius, GM, degree and order")
    *constants, _, degree, order = _numbers(text, 5, "the header")
    radius, mu = sorted(constants)
    mu, radius = field_constants(source, *((mu / 1e9, radius / 1e3) if radius > 1e5 else (mu, radius)))
    terms = Coefficients(source, _field_degree(source, line, int(degree)), int(order))
    _each(source, lines, lambda text: _add(terms, text))
    return field_by_its_c20(source, terms.finished(), mu, radius)


def read_grgs(source: Source) -> GravityField:
    """A line with DOT after the order is a change in a year, counted from the reference date."""
    lines = source.lines()
    line = _line_with(source, lines, _GRGS_TITLES, "AE 1/F GM OMEGA")[0]
    try:
        line, text = next(lines, (line, ""))
        radius, _, mu = _numbers(text, 3, "the radius, the inverse flattening and GM")
        line, text = next(lines, (line, ""))
        year = number(_after("REFERENCE DATE", text))
        line, text = next(lines, (line, ""))
        degree = whole(_after("MAXIMAL DEGREE", text))
    except InputError as fault:
        raise source.error(line, fault) from None
    mu, radius = field_constants(source, mu / 1e9, radius / 1e3)
    terms = Coefficients(source, _field_degree(source, line, degree))

    def take(text: str) -> None:
        if "CBAR" in text.upper():
            return
        n, m, rest = _place(text)
        tag = rest.lstrip()[:3].upper()
        if not tag[:1].isalpha():
            _add(terms, text)
        elif tag != "DOT":
            raise InputError(f"of terms that vary only DOT is read, not {quoted(tag)}; use the ICGEM form.")
        elif not 1900 < year < 2200:
            raise InputError(f"a DOT needs a REFERENCE DATE such as 1997.00, not {year:g}.")
        elif terms.has_room_for(n, m):
            years = terms.years_since(_J2000_MJD + 365.25 * (year - 2000))
            terms.add_change(n, m, years * _coefficient(m, rest.lstrip()[3:]))

    _each(source, lines, take)
    return field_by_its_c20(source, terms.finished(), mu, radius)


def _each(source: Source, lines: Iterable[tuple[int, str]], take: Callable[[str], None]) -> None:
    for line, text in lines:
        try:
            take(text)
        except InputError as fault:
            raise source.error(line, fault) from None


def _line_with(
    source: Source, lines: Iterator[tuple[int, str]], pattern: re.Pattern[str], name: str
) -> tuple[int, str]:
    for line, text in lines:
        if pattern.match(text):
            return line, text
    raise source.error(0, f"it has no line {name}.")


def _after(title: str, text: str) -> str:
    match = re.match(rf"{title} ?: ?(\S+)", " ".join(text.split()), _FLAGS)
    if not match:
        raise InputError(f"expected {title}, a colon and a number.")
    return match[1]


def _field_degree(source: Source, line: int, degree: int) -> int:
    if degree < 2:
        raise source.error(line, "the degree must be 2 or more.")
    return degree


def _add(terms: Coefficients, text: str) -> None:
    n, m, rest = _place(text)
    if terms.has_room_for(n, m):
        terms.add(n, m, _coefficient(m, rest))


def _place(text: str) -> tuple[int, int, str]:
    """The degree, the order and the rest of the line."""
    match = _PLACE.match(text)
    if not match:
        raise InputError(f"expected a degree and an order, but found {quoted(text.strip())}.")
    n, m = (int(part) for part in match.groups() if part)
    return n, m, text[match.end() :]


def _coefficient(order: int, text: str) -> complex:
    """S may be left out where it is zero by definition."""
    return complex(*_numbers(text, 2 if order else 1, "C and S"))


def _numbers(text: str, count: int, what: str) -> list[float]:
    fields = _fields(text)
    if len(fields) < count:
        raise InputError(f"the line is cut short; expected {what}.")
    return [number(field) for field in fields[:count]]


def _fields(text: str) -> list[str]:
    return _TOUCHING.sub(" ", text).replace(",", " ").replace(";", " ").split()


Format("GMAT", lambda head: _POTFIELD.search(head) is not None, read_gmat, ("GRAVITY",), order=46)
Format("GRGS", lambda head: _GRGS_TITLES.search(head) is not None, read_grgs, ("GRAVITY",), order=46)
Format("PDS SHADR", lambda head: _SHADR_START.search(head) is not None, read_shadr, ("GRAVITY",), order=89)
Format("EGM", is_egm, read_egm, ("GRAVITY",), order=90)
