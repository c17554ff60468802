"""The slowly changing surroundings of an orbit as polynomials in time: the Earth's axes, Sun, Moon, tides.

Time is cut into blocks anchored to the epoch. Each is fitted on first use, to its own nodes alone, so a
value depends on nothing but its time. Kernels read a `Window`: some consecutive blocks in one array.
"""

import math
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import erfa
import numpy as np

from odpac.engine.astro.bodies import EARTH, Body
from odpac.engine.astro.constants import EARTH_RATE
from odpac.engine.astro.lunar_axes import Libration, principal_axes
from odpac.engine.astro.orientation import (
    OrientationTable,
    days_around,
    likely_ut1_error,
    orientation,
    tabulated_days,
)
from odpac.engine.astro.solar_system import BodyEphemeris, moon_at, sun_and_moon
from odpac.engine.astro.solid_tides import tide_tensor
from odpac.engine.astro.subdaily import subdaily_orientation
from odpac.engine.astro.waves import doodson_arguments
from odpac.engine.compiled.pointers import Pointer, aligned_zeros, at_address, inner
from odpac.engine.compiled.records import VECTOR, Record, numbers_of, offset_of, record_of
from odpac.engine.compiled.simd import WIDTH, fma, load, spread, store
from odpac.engine.compiled.vectors import ZERO, Matrix, combine, scaled, vector
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import check_stop, progress, warn
from odpac.engine.core.timescales import DAY_S, after, date_of_day, julian_tt

# What the table gives for one time, on GCRF axes and from the Earth's centre.
EPHEMERIS = record_of(
    first_axis=VECTOR,  # this and the next two are the axes of the celestial intermediate frame
    second_axis=VECTOR,
    pole=VECTOR,
    rotation="f8",  # rad, like the polar motion
    polar_x="f8",
    polar_y="f8",
    sun=VECTOR,  # km
    moon=VECTOR,
    tide=("f8", 5),  # xx, xy, xz, yy and yz of `tide_tensor`
    origins="f8",  # the equation of the origins, rad
)
_NUMBERS = EPHEMERIS.itemsize // 8
assert _NUMBERS % WIDTH == 0, "`look_up` works on whole SIMD vectors; add spare fields"

BLOCK_S, START_S = 2.0 * DAY_S, -0.5 * DAY_S  # block 0 holds the epoch and the day after it
_PARTS = 8  # of a block, in a table that follows the Earth's orientation within the day
_TERMS = 8
_NODES = -np.cos(np.arange(_TERMS) * np.pi / (_TERMS - 1))  # the ends are nodes, so blocks join
_FIT = np.linalg.inv(np.vander(_NODES))
_MOON = offset_of(EPHEMERIS, "moon") // 8
_NEAR = np.arange(-3, 4) / 8  # about each end of a block, the places that give the Moon's derivatives there
_INSIDE = np.array([-0.3, 0.3])
_TT_MINUS_TAI_S = 32.184
_MANY_BLOCKS = 200
_STALE_DAYS, _LOW_ORBIT_M = 30, 7e6


class Window(NamedTuple):
    """The blocks for start <= t < end. `table` holds the first one's number, their count and their length
    in s, and then them."""

    start: float
    end: float
    table: Array


NO_WINDOW = Window(math.inf, -math.inf, np.zeros(0))


@dataclass(frozen=True, eq=False)
class EphemerisTable:
    epoch: int
    precession: bool
    tides: bool
    ephemeris: BodyEphemeris | None
    orientation: OrientationTable | None  # days that stand in for the installed ones
    subdaily: bool = False
    libration: Libration | None = None
    _blocks: dict[int, Array] = field(default_factory=dict)

    @property
    def block_s(self) -> float:
        return BLOCK_S / _PARTS if self.subdaily else BLOCK_S

    def window(self, t0: float, t1: float) -> Window:
        first, last = self.block_numbers(np.array([min(t0, t1), max(t0, t1)])).tolist()
        table = aligned_zeros(WIDTH + (last - first + 1) * _TERMS * _NUMBERS)
        table[:3] = first, last - first + 1, self.block_s
        table[WIDTH:] = self._stack(list(range(first, last + 1))).ravel()
        start, end = START_S + first * self.block_s, START_S + (last + 1) * self.block_s
        if self.ephemeris and not self.ephemeris.covers(*self._whole_blocks(min(t0, t1), max(t0, t1))):
            warn(
                f"The ephemeris {self.ephemeris.name} does not reach two days beyond the times in use; "
                "the built-in Sun and Moon stand in where it ends."
            )
        return Window(start, end, table)

    def at(self, t: Array) -> tuple[Array, Array]:
        """EPHEMERIS records at any times, and their rates."""
        numbers = self.block_numbers(t)
        distinct, index = np.unique(numbers, return_inverse=True)
        blocks = self._stack(distinct.tolist())
        s = (2 * ((t - START_S) / self.block_s - numbers) - 1)[:, None]
        values, rates = blocks[index, 0], np.zeros((len(t), _NUMBERS))
        for term in range(1, _TERMS):
            values, rates = values * s + blocks[index, term], rates * s + values
        return values.view(EPHEMERIS)[:, 0], (rates * (2 / self.block_s)).view(EPHEMERIS)[:, 0]

    def state_of(self, body: Body, t: Array) -> Array:
        """(m, 6) from the Earth's centre, in km and km/s."""
        if body.name == EARTH.name:
            return np.zeros((len(t), 6))
        return np.hstack([each[body.name.lower()] for each in self.at(t)])

    def lunar_axes(self, t: Array) -> Array:
        """The matrices (m, 3, 3) from GCRF's axes to the Moon's principal ones."""
        return principal_axes(*julian_tt(self.epoch, t), self.libration)

    def days_used(self, t0: float, t1: float) -> Array:
        """The days of Earth orientation that the blocks from t0 to t1 are made from."""
        return days_around(*_mjd_tai(*self._whole_blocks(t0, t1)))

    def _whole_blocks(self, t0: float, t1: float) -> tuple[float, Array]:
        """The Julian dates of TT at which the blocks of two days that hold these times begin and end."""
        first, last = np.floor((np.array([t0, t1]) - START_S) / BLOCK_S)
        return julian_tt(self.epoch, START_S + BLOCK_S * np.array([first, last + 1]))

    def warn_beyond_tables(self, t0: float, t1: float) -> None:
        """Of Earth orientation that is not known, or is an old prediction."""
        for day in (sum(julian_tt(self.epoch, t)) - erfa.DJM0 for t in (t0, t1)):
            first, measured, last = tabulated_days(self.orientation, day)
            if not first <= day <= last:
                warn(
                    f"Earth orientation is known from {date_of_day(first)} to {date_of_day(last)}. Beyond "
                    "that its nearest values are held, which can misplace a site by some hundred metres; a "
                    "newer astropy-iers-data reaches further."
                )
            elif day > measured + _STALE_DAYS:
                months = math.ceil(
                    (day - measured) / _STALE_DAYS
                )  # in whole months, so that a run warns once
                metres = likely_ut1_error(months * _STALE_DAYS) * EARTH_RATE * _LOW_ORBIT_M
                warn(
                    f"Earth orientation was last measured on {date_of_day(measured)}, and is a prediction "
                    f"for up to {months} months beyond. That typically turns a low orbit by {metres:.0f} m "
                    f"against the ground, and may do so by {2.5 * metres:.0f} m. Upgrade astropy-iers-data, "
                    "or LOAD EOP."
                )

    def block_numbers(self, t: Array) -> Array:
        if not np.isfinite(t).all():
            raise InputError("a time must be a finite number.")
        after(self.epoch, t)  # refuses a date past the calendar
        return np.floor((t - START_S) / self.block_s).astype(int)

    def _stack(self, numbers: list[int]) -> Array:
        missing = [number for number in numbers if number not in self._blocks]
        for done, number in enumerate(missing, 1):
            self._blocks[number] = self._fit_subdaily(number) if self.subdaily else self._fit(number)
            if done % _MANY_BLOCKS == 0:
                check_stop()
                progress("Tabulating the Earth's axes, the Sun and the Moon", done / len(missing))
        return np.array([self._blocks[number] for number in numbers]).reshape(-1, _TERMS, _NUMBERS)

    def _fit(self, number: int) -> Array:
        """The coefficients (terms, numbers) of a block, the highest power first, over -1 to 1."""
        t = START_S + BLOCK_S * (number + (_NODES + 1) / 2)
        day, tt = julian_tt(self.epoch, t)
        earth = orientation(_mjd_tai(day, tt), self.orientation)
        axes, origins = self._pole(day, tt, earth.dx, earth.dy)
        angle = erfa.era00(day, tt + (earth.ut1_minus_tai - _TT_MINUS_TAI_S) / DAY_S) + erfa.sp00(day, tt)
        angle += 2 * np.pi * np.rint((angle[0] + EARTH_RATE * (t - t[0]) - angle) / (2 * np.pi))
        ephemeris = self.ephemeris if self.ephemeris and self.ephemeris.covers(day, tt) else None
        sun, moon = sun_and_moon(day, tt, ephemeris)
        nodes = np.zeros(_TERMS, EPHEMERIS)
        nodes["first_axis"], nodes["second_axis"], nodes["pole"] = axes.transpose(1, 0, 2)
        nodes["rotation"], nodes["polar_x"], nodes["polar_y"] = angle, earth.xp, earth.yp
        nodes["sun"], nodes["moon"], nodes["origins"] = sun, moon, origins
        if self.tides:
            tensor = tide_tensor((day - erfa.DJ00 + tt) / erfa.DJC, axes, origins, sun, moon)
            nodes["tide"] = tensor.reshape(-1, 9)[:, [0, 1, 2, 4, 5]]
        block = _through(nodes)
        places, fit = _smooth_fit()
        moon = moon_at(*julian_tt(self.epoch, START_S + BLOCK_S * (number + (places + 1) / 2)), ephemeris)
        block[:, _MOON : _MOON + 3] = fit @ (moon - moon[0])
        block[-1, _MOON : _MOON + 3] += moon[0]
        return block

    def _fit_subdaily(self, number: int) -> Array:
        """Likewise, from a part of a block of the table that has only the daily orientation."""
        daily = ephemeris_table(self.epoch, self.precession, self.tides, self.ephemeris, self.orientation)
        (whole, part), along = divmod(number, _PARTS), (_NODES + 1) / 2
        values = np.vander(2 * (part + along) / _PARTS - 1) @ daily._stack([whole])[0]
        nodes = values.view(EPHEMERIS)[:, 0]
        day, tt = julian_tt(self.epoch, START_S + self.block_s * (number + along))
        x, y, ut1 = subdaily_orientation(doodson_arguments(day, tt, nodes["rotation"]))
        nodes["polar_x"] += x
        nodes["polar_y"] += y
        nodes["rotation"] += EARTH_RATE * ut1
        return _through(nodes)

    def _pole(self, day: float, tt: Array, dx: Array, dy: Array) -> tuple[Array, Array]:
        """The intermediate axes and the equation of the origins: IAU 2006/2000A with observed offsets."""
        if not self.precession:
            frozen = ephemeris_table(self.epoch, orientation=self.orientation).at(np.zeros(_TERMS))[0]
            return intermediate_axes(frozen), frozen["origins"]
        true_of_date = erfa.pnm06a(day, tt)
        x, y = erfa.bpn2xy(true_of_date)
        s = erfa.s06(day, tt, x, y)
        return erfa.c2ixys(x + dx, y + dy, s), erfa.eors(true_of_date, s)


def _through(nodes: Array) -> Array:
    """The polynomials through the EPHEMERIS records at a block's nodes."""
    values = nodes.view(float).reshape(_TERMS, _NUMBERS)
    block = _FIT @ (values - values[0])
    block[-1] += values[0]
    return block


@cache
def _smooth_fit() -> tuple[Array, Array]:
    """Places in a block, and the matrix from the values there to a polynomial that joins its neighbours in
    two derivatives. An orbit about the Moon would feel a step in the Moon's velocity as a burn."""
    powers, derivatives = np.eye(_TERMS), np.linalg.inv(np.vander(_NEAR, increasing=True))[:3]
    ends = [
        [np.polyval(np.polyder(p, k), end) / math.factorial(k) for p in powers]
        for end in (-1, 1)
        for k in range(3)
    ]
    wanted = np.zeros((_TERMS, 2 * len(_NEAR) + len(_INSIDE)))
    wanted[:6, :-2], wanted[6:, -2:] = np.kron(np.eye(2), derivatives), np.eye(2)
    places = np.concatenate([_NEAR - 1, _NEAR + 1, _INSIDE])
    return places, np.linalg.solve(np.vstack([ends, np.vander(_INSIDE, _TERMS)]), wanted)


def _mjd_tai(day: float, tt: Array) -> Array:
    return day - erfa.DJM0 + tt - _TT_MINUS_TAI_S / DAY_S


def intermediate_axes(records: Array) -> Array:
    """The matrices (m, 3, 3) from GCRF to the celestial intermediate frame."""
    return np.stack([records["first_axis"], records["second_axis"], records["pole"]], axis=1)


def ephemeris_table(
    epoch: int,
    precession: bool = True,
    tides: bool = False,
    ephemeris: BodyEphemeris | None = None,
    orientation: OrientationTable | None = None,
    subdaily: bool = False,
    libration: Libration | None = None,
) -> EphemerisTable:
    """The table for these choices, shared with whoever made them lately."""
    return recent_tables(epoch, precession, tides, ephemeris, orientation, subdaily, libration)


recent_tables = lru_cache(maxsize=12)(EphemerisTable)


class _LunarTable(EphemerisTable):
    def _fit(self, number: int) -> Array:
        nodes, axes = (
            np.zeros(_TERMS, EPHEMERIS),
            self.lunar_axes(START_S + BLOCK_S * (number + (_NODES + 1) / 2)),
        )
        nodes["first_axis"], nodes["second_axis"], nodes["pole"] = axes.transpose(1, 0, 2)
        return _through(nodes)


@lru_cache(maxsize=4)
def lunar_table(epoch: int, libration: Libration | None) -> EphemerisTable:
    """A table whose three axes are the Moon's principal ones, and which has nothing else."""
    return _LunarTable(epoch, True, False, None, None, libration=libration)


@inner
def _block_at(table: Pointer, t: float) -> tuple[float, int]:
    """The place of t in its block, from -1 to 1, and where the block's coefficients begin."""
    place = (t - START_S) / table[2]
    block = min(max(np.floor(place) - table[0], 0.0), table[1] - 1)
    return 2 * (place - (block + table[0])) - 1, WIDTH + int(block) * _TERMS * _NUMBERS


@inner
def moon_motion(address: int, t: float) -> tuple[Vector, Vector, Vector]:
    """The Moon's position, velocity and acceleration, from the address of a window's table."""
    table = at_address(address)
    (s, start), rate = _block_at(table, t), 2 / table[2]
    r = v = a = ZERO
    for term in range(_TERMS):
        a, v = combine(s, a, 2.0, v), combine(s, v, 1.0, r)
        r = combine(s, r, 1.0, vector(table, start + term * _NUMBERS + _MOON))
    return r, scaled(rate, v), scaled(rate * rate, a)


@inner
def look_up(address: int, t: float, now: Record) -> None:
    """Write the record for t to `now`, from the address of a window's table."""
    table = at_address(address)
    s, start = _block_at(table, t)
    for i in range(0, _NUMBERS, WIDTH):
        value = spread(0.0)
        for term in range(_TERMS):
            value = fma(s, value, load(table, start + term * _NUMBERS + i))
        store(numbers_of(now), i, value)


@inner
def earth_axes(now: Record) -> Matrix:
    """The rows of the matrix from GCRF to ITRF. Polar motion to first order is good to 0.03 mm."""
    cos, sin, xp, yp = math.cos(now.rotation), math.sin(now.rotation), now.polar_x, now.polar_y
    first, second, pole = now.first_axis, now.second_axis, now.pole
    x, y = combine(cos, first, sin, second), combine(-sin, first, cos, second)
    return (
        combine(1.0, x, xp, pole),
        combine(1.0, y, -yp, pole),
        combine(1.0, pole, 1.0, combine(-xp, x, yp, y)),
    )
