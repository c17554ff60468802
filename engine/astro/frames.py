"""The frames in which states are entered and shown. Inside, everything is in GCRF.

EME2000 differs from GCRF by the frame bias. MOD (IAU 2006), TOD (IAU 2006/2000A with the observed pole
offsets) and TEME count as inertial: velocities are turned like positions. ITRF rotates. Of the Moon's
frames, MOON_EQ counts as inertial likewise, and the others rotate.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import erfa
import numpy as np

from odpac.engine.astro.bodies import EARTH, MOON_BODY, SUN_BODY, Body
from odpac.engine.astro.ephemeris_table import EphemerisTable, intermediate_axes
from odpac.engine.astro.lunar_axes import TO_MEAN_EARTH
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import unknown
from odpac.engine.core.timescales import DAY_S, after, julian_tt, to_mjd

_TURNING = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])  # the derivative of Rz at 0
_DIFFERENCE_S = 30.0  # for the rates of axes that turn once a month
Rotation: TypeAlias = tuple[Array, Array]  # the matrices (m, 3, 3) from GCRF's axes, and their rates


class Frame(NamedTuple):
    """An origin and axes. Times are seconds after the epoch of the table."""

    name: str
    origin: Body
    axes: Callable[[EphemerisTable, Array], Rotation]
    rotates: bool = False
    is_tied: bool = False  # to its origin; other axes may be set at either centre

    @property
    def title(self) -> str:
        is_plain = self.is_tied or self.origin.name == EARTH.name
        return self.name if is_plain else f"{self.name} about the {self.origin.name.title()}"

    def matrix(self, table: EphemerisTable, t: Any = 0.0) -> Array:
        """(6, 6), or (m, 6, 6) for m times, from a state about the origin on GCRF's axes to this frame."""
        return _for_states(*self._axes_at(table, t), t)

    def inverse(self, table: EphemerisTable, t: Any = 0.0) -> Array:
        matrix, rate = self._axes_at(table, t)
        inverse = np.linalg.inv(matrix)
        return _for_states(inverse, -inverse @ rate @ inverse, t)

    def from_gcrf(self, table: EphemerisTable, t: Array, states: Array) -> Array:
        """States (m, 6), or positions (m, 3), in this frame."""
        width = states.shape[1]
        about_origin = states - table.state_of(self.origin, t)[:, :width]
        return (self.matrix(table, t)[:, :width, :width] @ about_origin[:, :, None])[:, :, 0]

    def to_gcrf(self, table: EphemerisTable, t: Array, states: Array) -> Array:
        width = states.shape[1]
        about_origin = (self.inverse(table, t)[:, :width, :width] @ states[:, :, None])[:, :, 0]
        return about_origin + table.state_of(self.origin, t)[:, :width]

    def _axes_at(self, table: EphemerisTable, t: Any) -> Rotation:
        t = np.atleast_1d(np.asarray(t, dtype=float))
        return self.axes(table, t) if len(t) else _celestial(table, t)


def _for_states(matrix: Array, rate: Array, t: Any) -> Array:
    whole = np.zeros((len(matrix), 6, 6))
    whole[:, :3, :3], whole[:, 3:, 3:], whole[:, 3:, :3] = matrix, matrix, rate
    return whole if np.ndim(t) else whole[0]


def _inertial(matrices: Array, t: Array) -> Rotation:
    still = np.zeros((len(t), 3, 3))
    return still + matrices, still


def _dates(table: EphemerisTable, t: Array) -> Array:
    """Without precession, the axes stay as they are at the epoch."""
    return t if table.precession else np.zeros(len(t))


def _celestial(table: EphemerisTable, t: Array) -> Rotation:
    return _inertial(np.eye(3), t)


def _mean_of_2000(table: EphemerisTable, t: Array) -> Rotation:
    return _inertial(erfa.bp06(erfa.DJ00, 0.0)[0], t)


def _mean_of_date(table: EphemerisTable, t: Array) -> Rotation:
    return _inertial(erfa.pmat06(*julian_tt(table.epoch, _dates(table, t))), t)


def _true_of_date(table: EphemerisTable, t: Array) -> Rotation:
    values = table.at(t)[0]
    return _inertial(erfa.rz(values["origins"], intermediate_axes(values)), t)


def _true_equator_mean_equinox(table: EphemerisTable, t: Array) -> Rotation:
    """TEME's x axis lies the mean sidereal time of 1982 west of Greenwich. UTC serves for UT1 here."""
    axes = intermediate_axes(table.at(t)[0])
    day, nanoseconds = to_mjd(after(table.epoch, _dates(table, t)))
    date = erfa.DJM0 + day, nanoseconds / (1e9 * DAY_S)
    return _inertial(erfa.rz(erfa.era00(*date) - erfa.gmst82(*date), axes), t)


def _earth_fixed(table: EphemerisTable, t: Array) -> Rotation:
    values, rates = table.at(t)
    table.warn_beyond_tables(t.min(), t.max())
    turn, axes = (
        erfa.pom00(values["polar_x"], values["polar_y"], values["rotation"]),
        intermediate_axes(values),
    )
    matrix, wobble = turn @ axes, np.zeros_like(turn)
    wobble[:, 0, 2], wobble[:, 2, 1] = rates["polar_x"], rates["polar_y"]
    daily = rates["rotation"][:, None, None] * _TURNING @ axes
    return matrix, turn @ (daily + intermediate_axes(rates)) + (wobble - wobble.mT) @ matrix


def _turning(axes: Callable[[Array], Array], t: Array) -> Rotation:
    return axes(t), (axes(t + _DIFFERENCE_S) - axes(t - _DIFFERENCE_S)) / (2 * _DIFFERENCE_S)


def _with_pole(first: Array, pole: Array) -> Array:
    """Axes from the directions (m, 3) of x and z, which are at right angles."""
    first, pole = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (first, pole))
    return np.stack([first, np.cross(pole, first), pole], axis=1)


def _principal(table: EphemerisTable, t: Array) -> Rotation:
    return _turning(table.lunar_axes, t)


def _mean_earth(table: EphemerisTable, t: Array) -> Rotation:
    matrix, rate = _principal(table, t)
    return TO_MEAN_EARTH @ matrix, TO_MEAN_EARTH @ rate


def _lunar_equator(table: EphemerisTable, t: Array) -> Rotation:
    """The equator of the mean-Earth axes, which is the IAU's. x points to its ascending node on GCRF's."""
    pole = TO_MEAN_EARTH[2] @ table.lunar_axes(t)
    return _inertial(_with_pole(np.cross([0.0, 0.0, 1.0], pole), pole), t)


def _following(motion: Callable[[Array], Array], t: Array) -> Rotation:
    """x points from one body to another, and z along the angular momentum of that motion."""

    def axes(times: Array) -> Array:
        r, v = np.hsplit(motion(times), 2)
        return _with_pole(r, np.cross(r, v))

    return _turning(axes, t)


def _earth_moon(table: EphemerisTable, t: Array) -> Rotation:
    return _following(partial(table.state_of, MOON_BODY), t)


def sun_to_barycentre(table: EphemerisTable, t: Array) -> Array:
    """The states (m, 6) of the barycentre of the Earth and the Moon, from the Sun."""
    share = MOON_BODY.mu / (EARTH.mu + MOON_BODY.mu)
    return share * table.state_of(MOON_BODY, t) - table.state_of(SUN_BODY, t)


def _sun_earth(table: EphemerisTable, t: Array) -> Rotation:
    return _following(partial(sun_to_barycentre, table), t)


FRAMES = {
    frame.name: frame
    for frame in (
        Frame("GCRF", EARTH, _celestial),
        Frame("EME2000", EARTH, _mean_of_2000),
        Frame("MOD", EARTH, _mean_of_date),
        Frame("TOD", EARTH, _true_of_date),
        Frame("TEME", EARTH, _true_equator_mean_equinox),
        Frame("ITRF", EARTH, _earth_fixed, rotates=True, is_tied=True),
        Frame("MOON_EQ", MOON_BODY, _lunar_equator, is_tied=True),
        Frame("MOON_PA", MOON_BODY, _principal, rotates=True, is_tied=True),
        Frame("MOON_ME", MOON_BODY, _mean_earth, rotates=True, is_tied=True),
        Frame("EARTH_MOON", EARTH, _earth_moon, rotates=True),
        Frame("SUN_EARTH", EARTH, _sun_earth, rotates=True),
    )
}


def get_frame(name: str) -> Frame:
    if name not in FRAMES:
        raise unknown("frame", name, FRAMES)
    return FRAMES[name]
