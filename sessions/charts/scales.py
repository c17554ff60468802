"""The range that an axis shows, the unit that suits it, and round ticks along it."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.timescales import after, to_iso
from odpac.engine.core.units import STANDARD
from odpac.sessions.charts.chart import Axis
from odpac.sessions.charts.date_ticks import LEAST_SPAN_S, date_ticks

# Each unit with the least size, in that unit, for which it is taken.
_LENGTHS = (("km", 2.0), ("m", 1.0), ("mm", 1.0), ("µm", 1.0), ("nm", 0.0))
_TIMES = (("d", 4.0), ("h", 3.0), ("min", 10.0), ("s", 0.0))
_LADDERS = {
    "AU": (("AU", 0.01), *_LENGTHS),
    "km": _LENGTHS,
    "m": _LENGTHS,
    "d": _TIMES,
    "s": _TIMES,
    "deg": (("deg", 0.1), ("mdeg", 0.0)),
    "rad": (("rad", 0.1), ("mrad", 1.0), ("µrad", 0.0)),
}
_OPTICAL = re.compile(r"(\w+\.)?(\w+\()?(RA|DEC)\b")  # a type, or a variable of it, as in EST.BIAS(RA,OTT)
_OPTICAL_LADDERS = _LADDERS | {"deg": (("deg", 0.1), ("arcsec", 0.0))}
_STEPS = {"h": (3, 6, 12, 24), "min": (10, 15, 30, 60), "deg": (10, 15, 30, 60, 90, 180)}
_MARGIN = 0.012  # of an axis: the most that lies before the first of its data
_FAR = 1e4  # lengths of an axis; places beyond that would overflow a renderer


class Tick(NamedTuple):
    value: float  # in the unit of the data
    label: str


@dataclass(frozen=True)
class Scale:
    axis: Axis
    low: float  # in the unit of the data
    high: float

    def fractions(self, values: Array | float) -> Array:
        """Places along the axis, 0 at `low` and 1 at `high`; NaN for values that have none."""
        low, high, places = self.low, self.high, np.asarray(values, dtype=float)
        with np.errstate(all="ignore"):
            if self.axis.log:
                low, high, places = np.log10(low), np.log10(high), np.log10(places)
            return np.where(np.isfinite(places), np.clip((places - low) / (high - low), -_FAR, _FAR), np.nan)

    def at(self, fraction: float) -> float:
        """The value at a place along the axis."""
        if self.axis.log:
            low, high = math.log10(self.low), math.log10(self.high)
            return float(10 ** np.clip(low + fraction * (high - low), -300, 300))
        return float(self.low + fraction * (self.high - self.low))

    @property
    def unit(self) -> str:
        """That of the tick labels."""
        if self.axis.unit in ("s", "d"):
            return suited(self.axis.unit, self.high - self.low)
        size = max(abs(self.low), abs(self.high))
        size = math.sqrt(self.low) * math.sqrt(size) if self.axis.log else size
        return suited(self.axis.unit, size, self.axis.label)

    @property
    def factor(self) -> float:
        """Takes a value from the unit of the data to that of the tick labels."""
        return ratio(self.axis.unit, self.unit)

    @property
    def first_date(self) -> str:
        """In UTC, if the ticks are dates: empty too for a span that is too short, or outside the calendar."""
        if self.axis.epoch is None or self.high - self.low < LEAST_SPAN_S:
            return ""
        try:
            first = self.at(0.0 if self.axis.limits else _MARGIN)
            return str(to_iso(after(self.axis.epoch, [first, self.low, self.high]))[0][:10])
        except InputError:
            return ""

    @property
    def title(self) -> str:
        if date := self.first_date:
            return f"UTC from {date}"
        return f"{self.axis.label} ({self.unit})".lstrip() if self.unit else self.axis.label

    def ticks(self, most: int) -> list[Tick]:
        """At round values; no more than `most` of them, unless that would leave fewer than two."""
        if self.axis.names:
            every = math.ceil(len(self.axis.names) / max(most, 1))
            return [Tick(place, name.strip() or "-") for place, name in enumerate(self.axis.names)][::every]
        if self.axis.epoch is not None and self.first_date:
            return [Tick(*each) for each in date_ticks(self.axis.epoch, self.low, self.high, most)]
        factor = self.factor
        low, high = self.low * factor, self.high * factor
        values = _logarithmic(low, high, most) if self.axis.log else []
        if len(values) > 1:
            write = _with_exponent if "e" in number(values[0]) + number(values[-1]) else number
            return [Tick(value / factor, write(value)) for value in values]
        values = _linear(low, high, most, _STEPS.get(self.unit, ()))
        digits = math.ceil(math.log10(max(abs(low), abs(high)) / (values[1] - values[0]))) + 2
        return [Tick(value / factor, number(value, digits)) for value in values]


def on_axis(places: Array) -> Array:
    """Which of some `fractions` lie between the ends, rounding apart."""
    return np.abs(places - 0.5) <= 0.5 + 1e-9


def suited(unit: str, size: float, of: str = "") -> str:
    """The unit in which a size reads best: m for 0.001 km, h for 86400 s. `of` names the quantity, since
    telescopes count in arcsec and antennas in mdeg."""
    first, slash, rest = unit.partition("/")
    for symbol, least in (_OPTICAL_LADDERS if _OPTICAL.match(of) else _LADDERS).get(first, ()):
        if STANDARD.convert(size, first, symbol) >= least and size:
            return symbol + slash + rest
    return unit


def number(value: float, digits: int = 3) -> str:
    """Short text: 20000, 0.005, 2e6, 1.5e-7."""
    mantissa, _, exponent = f"{value + 0.0:.{max(digits, 1) - 1}e}".partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    if exponent and not -4 < int(exponent) < max(6, len(mantissa)):
        return f"{mantissa}e{int(exponent)}"
    return np.format_float_positional(float(f"{value + 0.0:.{max(digits, 1)}g}"), trim="-")


def amount(value: float, unit: str, digits: int = 3, of: str = "") -> str:
    """A value with the unit that suits it: `7.62 m`."""
    best = suited(unit, abs(value), of)
    return f"{number(value * ratio(unit, best), digits)} {best}".rstrip()


def scale_over(axis: Axis, values: Array, margin: float = 0.0) -> Scale:
    """The scale that holds the values, with a margin in parts of their range."""
    if axis.names and not axis.limits:
        return Scale(axis, -0.5, len(axis.names) - 0.5)
    values = np.array(axis.limits) if axis.limits else values
    values = values[(np.abs(values) < 1e290) & ((values > 1e-290) | (not axis.log))]
    places = np.log10(values) if axis.log else values
    low, high = (float(places.min()), float(places.max())) if len(places) else (0.0, 0.0)
    if high - low <= max(1e-11 * max(abs(low), abs(high)), 1e-290):
        room = 0.5 if axis.log else abs(high) / 10 if abs(high) > 1e-280 else 1.0
    else:
        room = 0.0 if axis.limits else margin * (high - low)
    if axis.log:
        return Scale(axis, 10 ** max(low - room, -295), 10 ** min(high + room, 295))
    return Scale(axis, max(low - room, 0.0) if low >= 0 and high > low else low - room, high + room)


def _with_exponent(value: float) -> str:
    """For the ticks of a log scale, which should all be written alike: 1e-4, 1, 1e4."""
    mantissa, _, exponent = f"{value:.0e}".partition("e")
    return f"{mantissa}e{int(exponent)}" if int(exponent) else mantissa


def ratio(given: str, wanted: str) -> float:
    """The units differ in their first symbol alone, and the rest may be a model's own."""
    return float(STANDARD.convert(1.0, given.partition("/")[0], wanted.partition("/")[0]))


def _linear(low: float, high: float, most: int, special: tuple[int, ...]) -> list[float]:
    power = math.floor(math.log10(high - low))
    steps = [each * 10.0**p for p in range(power - 2, power + 2) for each in (1, 2, 5)]
    if special:
        steps = sorted([*special, *(step for step in steps if not special[0] <= step < 2 * special[-1])])
    best: list[float] = []
    for step in (each for each in steps if high - low < 1000 * each):
        counts = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
        if len(counts) >= 2 and (not best or len(best) > most):
            best = [count * step for count in counts]
    alternate = [value for value in best if round(value / (best[1] - best[0])) % 2 == 0]
    return alternate if len(best) > most and len(alternate) >= 2 else best


def _logarithmic(low: float, high: float, most: int) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    patterns = [((1, 2, 5), 1), ((1, 3), 1), *(((1,), every) for every in range(1, len(powers)))]
    best: list[float] = []
    for multiples, every in patterns:
        values = [each * 10.0**power for power in powers if power % every == 0 for each in multiples]
        values = [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
        if len(values) >= 2 and (not best or len(best) > most):
            best = values
    return best
