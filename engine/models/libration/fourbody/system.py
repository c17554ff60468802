"""The Sun, the Earth and the Moon, in AU and TU, with a total mass of 1.

The axes turn uniformly with the mean Moon about the Earth-Moon barycentre. The Sun goes round them once a
month, at rho = (cos nu t, -sin nu t, 0), and t = 0 is new Moon. With g(d) = d / |d|^3, the Moon's place r
from the Earth and its inertial velocity u obey

    r' = u - w k x r;   u' = -w k x u - (m1 + m2) g(r) + m3 [g(rho - (1 - mu) r) - g(rho + mu r)].
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odpac.engine.compiled.pointers import Pointer, inner
from odpac.engine.compiled.records import Record, record_at
from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.dynamics import central_differences
from odpac.engine.models.libration.common.motion import COMMON, PAIRED, PRECISE, Motion, attract, drift
from odpac.engine.models.libration.common.periodic_table import SAMPLES, PeriodicTable, sample_times
from odpac.engine.models.libration.cr3bp.correction import newton
from odpac.engine.numerics.integrators.derivative import derivative

AU_KM = 149_597_870.0
YEAR_D = 365.256365  # a TU is this year over 2 pi
X, PX, Y, PY, Z, PZ = range(6)
DATA = np.dtype(
    [
        *COMMON,
        ("slope", "f8", 3),  # the rate of change of the thrust
        ("middle", "f8"),  # the time at which it has its mean value
        ("place", "f8", 6),  # room for the Moon's state
        ("moon", "i8"),  # the address of its table
        ("earth_mass", "f8"),
        ("moon_mass", "f8"),
        ("sun_mass", "f8"),
        ("period", "f8"),
        ("rate", "f8"),
        ("driven", "i8"),  # the first row of the block that the thrust acts on
    ]
)


@dataclass(frozen=True)
class System:
    earth_mass: float
    moon_mass: float
    period: float  # the synodic month
    circular: bool  # whether the Moon is at rest on the axes, and not on its periodic orbit
    radius: float | None  # of that circle, if it is not `distance`

    @property
    def sun_mass(self) -> float:
        return 1 - (self.earth_mass + self.moon_mass)

    @property
    def rate(self) -> float:
        """Of the axes, w = nu + 1."""
        return 2 * math.pi / self.period + 1

    @property
    def distance(self) -> float:
        """The Moon's, by Kepler's third law."""
        return float(((self.earth_mass + self.moon_mass) / self.rate**2) ** (1 / 3))

    @property
    def typical(self) -> list[float]:
        return [self.distance, self.distance * self.rate] * 3

    def barycentre_velocity(self, t: float) -> Array:
        """About the Sun: -m3 k x rho."""
        angle = 2 * math.pi * t / self.period
        return -self.sun_mass * np.array([math.sin(angle), math.cos(angle), 0.0])

    def record(self) -> Array:
        record = np.zeros(1, DATA)
        for name in ("earth_mass", "moon_mass", "sun_mass", "period", "rate"):
            record[name] = getattr(self, name)
        return record

    @cached_property
    def moon(self) -> PeriodicTable:
        """Its state from the Earth, in the order of the satellite's."""
        if self.circular:
            radius = self.radius or self.distance
            return PeriodicTable(self.period, np.tile([radius, 0, 0, radius * self.rate, 0, 0], (SAMPLES, 1)))
        motion = Motion(_moon_rates, self.record(), PRECISE, self.typical, 6)
        return self.symmetric_orbit(motion, x=0.992, speed=1.01)

    def symmetric_orbit(self, motion: Motion, x: float, speed: float) -> PeriodicTable:
        """The orbit that crosses the x axis at right angles at new and at full Moon. The guess of its start
        is in units of the Moon's mean distance and speed."""
        scale = np.array(self.typical)

        def start(values: Array) -> Array:
            return scale * [values[0], 0, 0, values[1], 0, 0]

        def miss(values: Array) -> Array:
            return (motion.advance(0.0, start(values), self.period / 2) / scale)[[Y, PX]]

        root, _ = newton(lambda v: (miss(v), central_differences(miss, v)), np.array([x, speed]), 1e-11)
        return PeriodicTable(self.period, motion.sample(0.0, start(root), sample_times(self.period))[0])


@inner
def sun_at(p: Record, t: float) -> tuple[float, float]:
    angle = 2 * math.pi / p.period * t
    return math.cos(angle), -math.sin(angle)


@inner
def turn(rate: float, y: Pointer, dy: Pointer, rows: int, size: int) -> None:
    """Start the rates of every block, as seen from the turning axes."""
    drift(y, dy, rows, size, PAIRED)
    for block in range(size // rows):
        for i in range(block * rows, block * rows + 2):
            dy[i] += rate * y[i + 2]
            dy[i + 2] -= rate * y[i]


@derivative
def _moon_rates(t: float, y: Pointer, dy: Pointer, data: Pointer, size: int) -> int:
    p = record_at(data, DATA, 0)
    both = p.earth_mass + p.moon_mass
    mu = p.moon_mass / both
    sun_x, sun_y = sun_at(p, t)
    sun_to_moon = ((1 - mu) * y[X] - sun_x, (1 - mu) * y[Y] - sun_y, 0.0)
    earth_to_sun = (mu * y[X] + sun_x, mu * y[Y] + sun_y, 0.0)
    turn(p.rate, y, dy, p.rows, size)
    attract(both, (y[X], y[Y], 0.0), y, dy, p.rows, size, PAIRED)
    attract(p.sun_mass, sun_to_moon, y, dy, p.rows, size, PAIRED)
    attract(p.sun_mass, earth_to_sun, y, dy, p.rows, size, PAIRED)  # less the Earth's own fall
    return 0
