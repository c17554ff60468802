"""What the readers of gravity fields share: the coefficients, the constants and their options."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.constants import EARTH_MU, EARTH_RADIUS_KM, MOON_MU
from odpac.engine.astro.gravity import LUNAR_DEGREE_2, GravityField
from odpac.engine.astro.solid_tides import PERMANENT_TIDE
from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.limits import MAX_GRAVITY_DEGREE
from odpac.sessions.formats.format import FileOption
from odpac.sessions.formats.numbers import number
from odpac.sessions.formats.source import Source

FileOption("MU", (), ("GRAVITY",), "value")
FileOption("RADIUS", (), ("GRAVITY",), "value")
FileOption("TIDESYSTEM", ("TIDE_FREE", "ZERO_TIDE", "MEAN_TIDE"), ("GRAVITY",))


class _Known(NamedTuple):
    """What any field of a body is like."""

    name: str
    constants: Mapping[str, float]  # MU and RADIUS
    c20: float  # normalised and tide-free
    leeway: float  # the share by which fields differ in that
    greatest: float  # no other normalised coefficient reaches this


_EARTH = _Known("Earth", {"MU": EARTH_MU, "RADIUS": EARTH_RADIUS_KM}, -4.841652e-4, 1e-3, 1e-5)
_MOON = _Known("Moon", {"MU": MOON_MU, "RADIUS": LUNAR_DEGREE_2.radius}, LUNAR_DEGREE_2.C[2, 0], 2e-2, 1e-4)
# How far a file's value may be from the body's, its unit, and the factor to metres.
_CONSTANTS = {"MU": (1e-3, "km3/s2", 1e9), "RADIUS": (1e-2, "km", 1e3)}


class Coefficients:
    """C + iS by degree and order, at the present time."""

    def __init__(self, source: Source, degree: int | None = None, order: int | None = None) -> None:
        """With the degree and order that the file states, if it does."""
        self._source, self._stated, self._order = source, degree, order
        size = min(MAX_GRAVITY_DEGREE if degree is None else degree, MAX_GRAVITY_DEGREE) + 1
        self._terms, self._given = np.zeros((size, size), complex), np.zeros((size, size), bool)
        now = source.hints.now
        self.day = None if now is None else timescales.ORIGIN_MJD + now / timescales.NANO / timescales.DAY_S

    def has_room_for(self, n: int, m: int) -> bool:
        if not 0 <= m <= n <= (self._stated or n):
            field = f"a field of degree {self._stated}" if self._stated else "a field"
            raise InputError(f"degree {n} and order {m} do not belong in {field}.")
        if n > MAX_GRAVITY_DEGREE:
            self._source.notes.skip(f"coefficients above the limit of degree {MAX_GRAVITY_DEGREE}")
        return n <= MAX_GRAVITY_DEGREE

    def add(self, n: int, m: int, value: complex) -> None:
        if self._given[n, m]:
            raise InputError(f"degree {n} and order {m} were given before.")
        self._terms[n, m] += value
        self._given[n, m] = True

    def add_change(self, n: int, m: int, value: complex) -> None:
        self._terms[n, m] += value

    def years_since(self, day: float) -> float:
        """From the modified Julian date to which a term that varies refers."""
        when = "their reference dates, since there is no TO" if self.day is None else "the present time"
        self._source.notes.assume(f"coefficients that vary are fixed at {when}")
        return 0.0 if self.day is None else (self.day - day) / 365.25

    def finished(self) -> Array:
        if not self._given[2, 0]:
            raise self._source.error(0, "it has no coefficient of degree 2 and order 0 for the present time.")
        size = len(self._given) if self._stated else np.flatnonzero(self._given.any(axis=1))[-1] + 1
        missing = np.argwhere(~self._given[:size, :size] & np.tri(size, dtype=bool))
        missing = missing[
            (missing[:, 0] > 1) & (missing[:, 1] <= (size if self._order is None else self._order))
        ]
        if len(missing):
            monitor.warn(
                f"{self._source.name} lacks {len(missing)} coefficients, from degree {missing[0, 0]} "
                f"and order {missing[0, 1]}; they were taken as 0. It may be cut short."
            )
        self._terms[0, 0] = 1.0
        return self._terms[:size, :size]


def normalised(terms: Array) -> Array:
    """Divides by sqrt((2 - [m = 0]) (2n + 1) (n - m)! / (n + m)!), in logarithms lest it overflow."""
    result = np.zeros_like(terms)
    for n, m in np.argwhere(terms).tolist():
        log = math.lgamma(n + m + 1) - math.lgamma(n - m + 1) - math.log((2 if m else 1) * (2 * n + 1))
        result[n, m] = terms[n, m] * math.exp(min(log / 2, 400))
    return result


def is_lunar(mu: float) -> bool:
    """Of a GM in km3/s2 or in m3/s2."""
    return _in_km(_MOON, "MU", mu) is not None


def _body_of(mu: float) -> _Known:
    return _MOON if is_lunar(mu) else _EARTH


def as_constant(word: str, value: float) -> float | None:
    """MU or RADIUS in km, if the value can be the Earth's in km or in m."""
    return _in_km(_EARTH, word, value)


def _in_km(body: _Known, word: str, value: float) -> float | None:
    own, (leeway, _, factor) = body.constants[word], _CONSTANTS[word]
    return next((each for each in (value, value / factor) if abs(each / own - 1) <= leeway), None)


def field_constants(source: Source, mu: float, radius: float, body: str = "") -> tuple[float, float]:
    """The file's GM in km3/s2 and radius in km, which must be the Earth's or the Moon's, unless options
    replace them."""
    known = _body_of(mu)
    if _in_km(known, "MU", mu) != mu or _in_km(known, "RADIUS", radius) != radius:
        body = quoted(body) if body else "another body"
        raise source.error(
            0, f"with GM {mu:.9g} km3/s2 and radius {radius:.9g} km, it is {body}, not the Earth or the Moon."
        )
    return _given(source, known, "MU") or mu, _given(source, known, "RADIUS") or radius


def _given(source: Source, body: _Known, word: str) -> float | None:
    if (text := source.hints.options.get(word)) is None:
        return None
    own, unit = body.constants[word], _CONSTANTS[word][1]
    try:
        value = _in_km(body, word, number(text))
    except InputError:
        value = None
    if value is None:
        raise InputError(
            f"{word} {quoted(text)} is not the {body.name}'s; give it in {unit}, as in {word} {own}."
        )
    return value


def given_tide_system(source: Source) -> str:
    return source.hints.options.get("TIDESYSTEM", "").lower()


def is_earths_c20(value: float) -> bool:
    """Normalised or not."""
    return _is_c20(_EARTH, value)


def _is_c20(body: _Known, value: float) -> bool:
    return any(abs(value / (factor * body.c20) - 1) < body.leeway for factor in (1, math.sqrt(5)))


def field_by_its_c20(source: Source, terms: Array, mu: float, radius: float) -> GravityField:
    """For a form that cannot be trusted to say whether it is normalised, and names no tide system."""
    c20, body = terms[2, 0].real, _body_of(mu)
    if not _is_c20(body, c20):
        raise source.error(
            0, f"its C20 is {c20:.9g}, and the {body.name}'s is {body.c20:.5g} when normalised."
        )
    if c20 < 2 * body.c20:
        monitor.warn(
            f"{source.name} has a C20 of {c20:.6g}, so its coefficients were taken as not normalised."
        )
        terms = normalised(terms)
    for n, m in np.argwhere(~(np.abs(terms) < body.greatest)).tolist():
        if n > 1 and (n, m) != (2, 0):
            raise source.error(
                0,
                f"the coefficients of degree {n} and order {m} reach {abs(terms[n, m]):.3g}, and the "
                f"{body.name}'s stay below {body.greatest:g}. That line may be damaged or cut short.",
            )
    tides = given_tide_system(source) or (
        "tide_free" if body is _MOON else _likely_tide_system(source, terms[2, 0].real)
    )
    return GravityField(source.name, mu, radius, terms.real.copy(), terms.imag.copy(), tides)


def _likely_tide_system(source: Source, c20: float) -> str:
    shifts = {"tide_free": 0.0} | PERMANENT_TIDE
    nearest = min(shifts, key=lambda each: abs(c20 - _EARTH.c20 - shifts[each]))
    monitor.warn(
        f"{source.name} names no tide system. It was taken as {nearest.replace('_', ' ')}, which fits "
        "its C20 best; this matters with TIDES ON. TIDESYSTEM after the file's name decides it."
    )
    return nearest
