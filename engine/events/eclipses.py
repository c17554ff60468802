"""The shadows of the Earth and the Moon, as spheres, on the satellite."""

from dataclasses import replace
from functools import partial

import numpy as np

from odpac.engine.astro.bodies import EARTH, MOON_BODY, SUN_BODY, Body
from odpac.engine.core.arrays import Array
from odpac.engine.events.course import Columns, Course, joined, lengths
from odpac.engine.events.search import Search, common
from odpac.engine.scenario.trajectory import Trajectory

_BODIES = (EARTH, MOON_BODY)
_ANY, _HALF, _ALL = 1, 0, -1  # how much of the Sun is hidden: by how many of its radii a limb may miss it


def eclipses(course: Course) -> Columns:
    """`entry` and `exit` are the penumbra's. At `sunset` and `sunrise` the Sun's centre is on the limb."""
    return joined([_eclipses_by(body, course) for body in _BODIES], "entry")


def sunlit_spans(course: Course) -> Array:
    """The times in which the satellite sees the Sun's centre."""
    return common(*(Search(_view(course, body), partial(_clearance, body)).spans() for body in _BODIES))


def _eclipses_by(body: Body, course: Course) -> Columns:
    view = _view(course, body)
    spans = _hidden(view, body, _ANY)
    sunset, sunrise = _within(spans, _hidden(view, body, _HALF)).T
    umbra_entry, umbra_exit = _within(spans, _hidden(view, body, _ALL)).T
    return {
        "body": np.full(len(spans), body.name),
        "entry": spans[:, 0],
        "exit": spans[:, 1],
        "duration": spans[:, 1] - spans[:, 0],
        "umbra_entry": umbra_entry,
        "umbra_exit": umbra_exit,
        "sunset": sunset,
        "sunrise": sunrise,
        "enters": course.is_inside(spans[:, 0]),
        "exits": course.is_inside(spans[:, 1]),
    }


def _view(course: Course, body: Body) -> Trajectory:
    """The body and the Sun, from the satellite."""
    (sun, moon), satellite = course.sun_and_moon.swapaxes(0, 1), course.orbit.states[:, :3]
    place = moon if body is MOON_BODY else 0.0
    return replace(course.orbit, states=np.hstack([place - satellite, sun - satellite]))


def _clearance(body: Body, view: Array, share: int = _HALF) -> Array:
    """The angle from the body's limb to the Sun's centre, less `share` times the Sun's radius."""
    near, far = view[:, :3], view[:, 3:]
    apart = np.arctan2(lengths(np.cross(near, far)), np.vecdot(near, far))
    limb = np.arcsin(np.minimum(body.radius / lengths(near), 1))
    return apart - limb - share * np.arcsin(SUN_BODY.radius / lengths(far))


def _hidden(view: Trajectory, body: Body, share: int) -> Array:
    return Search(view, lambda rows: -_clearance(body, rows, share)).spans()


def _within(spans: Array, inner: Array) -> Array:
    """For each span, the first start and the last end of the inner ones in it; NaN if it has none."""
    found = np.full(spans.shape, np.nan)
    owners = np.searchsorted(spans[:, 0], inner.mean(axis=1)) - 1
    np.fmin.at(found[:, 0], owners, inner[:, 0])
    np.fmax.at(found[:, 1], owners, inner[:, 1])
    return found
