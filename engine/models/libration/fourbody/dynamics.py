"""A satellite of the Earth, the Moon and the Sun, which are at R1 = -mu r, R2 = (1 - mu) r and R3 = rho.

    R' = p - w k x R;   p' = -w k x p - sum m_i g(R - R_i) - m3 rho + u

p is the inertial velocity relative to the barycentre, on the turning axes. The state is in the order
(x, px, y, py, z, pz).
"""

import math
from typing import Any

import numpy as np

from odpac.engine.compiled.pointers import Pointer, address_of, at_address
from odpac.engine.compiled.records import record_at
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.models.libration.common.motion import PAIRED, PRECISE, Motion, attract, place_of
from odpac.engine.models.libration.common.periodic_table import PeriodicTable, interpolate
from odpac.engine.models.libration.fourbody.system import (
    AU_KM,
    DATA,
    PX,
    PY,
    YEAR_D,
    System,
    X,
    Y,
    Z,
    sun_at,
    turn,
)
from odpac.engine.numerics.integrators.derivative import derivative


def ramp(axis: Array, first: float, last: float, t0: float, t1: float) -> Array:
    """The control for a thrust that goes evenly from `first` to `last` times `axis` over a step: its mean,
    the mean of its size, its slope, and the middle of the step."""
    mean = (first + last) / 2
    size = abs(mean) if first * last >= 0 else (first**2 + last**2) / (2 * abs(last - first))
    slope = (last - first) / (t1 - t0)
    return np.array([*(mean * axis), size * math.hypot(*axis), *(slope * axis), (t0 + t1) / 2])


class FourBodyDynamics(Motion):
    def __init__(
        self, system: System, method: tuple[Any, ...] = PRECISE, rows: int = 6, driven: int = 0
    ) -> None:
        self.moon = system.moon  # the record has only its address
        record = system.record()
        record["moon"] = address_of(self.moon.values)
        record["driven"] = driven
        super().__init__(_rates, record, method, system.typical, rows)
        self._change = self.data[place_of(DATA, "slope") : place_of(DATA, "middle") + 1]

    def driven_by(self, control: Array | None) -> Array:
        """`control` is a steady acceleration, or comes from `ramp`."""
        is_steady = control is None or len(control) == 3
        self._change[:] = 0.0 if control is None or is_steady else control[-4:]
        return super().driven_by(None if control is None else control[:3])


class Watched(FourBodyDynamics):
    """The simulator's satellite. It is lost once it is farther than `radius` from the periodic orbit."""

    def __init__(self, system: System, method: tuple[Any, ...], orbit: PeriodicTable, radius: float) -> None:
        super().__init__(system, method)
        self.orbit, self.radius = orbit, radius

    def advance(self, t0: float, x: Array, t1: float, control: Array | None = None) -> Array:
        x = super().advance(t0, x, t1, control)
        offset = (x - self.orbit.at(t1))[::2]
        if math.hypot(*offset.tolist()) > self.radius:
            raise NumericalError(
                f"the orbit is lost by day {t1 * YEAR_D / (2 * math.pi):.1f}: the satellite is more than "
                f"LOSSRADIUS, {self.radius * AU_KM:,.0f} km, from the periodic orbit."
            )
        return x


class Linearised:
    """d' = A(t) d + B u for the deviation d from the periodic orbit, integrated beside that orbit."""

    def __init__(self, system: System, orbit: PeriodicTable, method: tuple[Any, ...]) -> None:
        self.orbit = orbit
        self.motion = FourBodyDynamics(system, method, driven=6)

    def advance(self, t0: float, x: Array, t1: float, control: Array | None) -> Array:
        nominal = self.orbit.at(t0)
        both = self.motion.advance(t0, np.concatenate((nominal, x - nominal)), t1, control)
        return self.orbit.at(t1) + both[6:]


@derivative
def _rates(t: float, y: Pointer, dy: Pointer, data: Pointer, size: int) -> int:
    p = record_at(data, DATA, 0)
    r = p.place
    mu = p.moon_mass / (p.earth_mass + p.moon_mass)
    sun_x, sun_y = sun_at(p, t)
    interpolate(at_address(p.moon), 6, t / p.period, r)
    turn(p.rate, y, dy, p.rows, size)
    attract(p.sun_mass, (y[X] - sun_x, y[Y] - sun_y, y[Z]), y, dy, p.rows, size, PAIRED)
    dy[PX] -= p.sun_mass * sun_x
    dy[PY] -= p.sun_mass * sun_y
    attract(p.earth_mass, (y[X] + mu * r[X], y[Y] + mu * r[Y], y[Z]), y, dy, p.rows, size, PAIRED)
    from_moon = (y[X] - (1 - mu) * r[X], y[Y] - (1 - mu) * r[Y], y[Z])
    attract(p.moon_mass, from_moon, y, dy, p.rows, size, PAIRED)
    for k in range(3):
        dy[p.driven + PX + 2 * k] += p.thrust[k] + p.slope[k] * (t - p.middle)
    return 0
