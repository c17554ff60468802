"""Apsides and nodes: where the distance from the centre turns, and where the orbit crosses its equator."""

import numpy as np

from odpac.engine.astro.settings import EPOCH
from odpac.engine.core.arrays import Array
from odpac.engine.core.timescales import DAY_S, NANO, after, to_mjd
from odpac.engine.events.course import Columns, Course, fixed_frame, lengths
from odpac.engine.events.search import Search
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.setup import Setup

# Below these an orbit is circular or equatorial, and what is left is the integrator's error.
_LEVEL_RAD, _FLAT_RAD = 1e-8, 1e-9
APSIDES = {"EARTH": ("PERIGEE", "APOGEE"), "MOON": ("PERILUNE", "APOLUNE")}


def apsides(course: Course) -> Columns:
    about_centre = course.mapped(lambda t, states: states - course.table.state_of(course.centre, t))
    t, is_nearest = Search(about_centre, _climb, _LEVEL_RAD).crossings()
    return {"kind": np.where(is_nearest, *APSIDES[course.centre.name]), "t": t, **_place(course, t)}


def nodes(course: Course) -> Columns:
    fixed = course.mapped(lambda t, states: course.centre_fixed.from_gcrf(course.table, t, states[:, :3]))
    t, ascends = Search(fixed, lambda rows: rows[:, 2] / lengths(rows), _FLAT_RAD).crossings()
    place = _place(course, t)
    return {
        "kind": np.where(ascends, "ASCENDING", "DESCENDING"),
        "t": t,
        "height": place["height"],
        "longitude": place["longitude"],
        "local_time": local_time(course.setup, t, place["longitude"]),
    }


def local_time(setup: Setup, t: Array, longitude: Array) -> Array:
    """Mean solar time in hours, for which UTC stands in for UT1. On the Moon it is that of the true Sun."""
    table, fixed = frame_table(setup), fixed_frame(setup)
    if fixed.origin.name == "EARTH":
        hours = 24 * to_mjd(after(setup.settings[EPOCH], t))[1] / (NANO * DAY_S)
    else:
        sun = fixed.from_gcrf(table, t, table.at(t)[0]["sun"])
        hours = 12 - longitude_of(sun) / 15
    return (hours + longitude / 15) % 24


def longitude_of(fixed: Array) -> Array:
    """East, from -180 to 180 degrees."""
    return np.degrees(np.arctan2(fixed[:, 1], fixed[:, 0]))


def _climb(states: Array) -> Array:
    """The sine of the flight-path angle."""
    r, v = states[:, :3], states[:, 3:]
    return np.vecdot(r, v) / (lengths(r) * lengths(v))


def _place(course: Course, t: Array) -> Columns:
    """The height is above the equatorial radius, and the latitude is seen from the centre."""
    fixed = course.centre_fixed.from_gcrf(course.table, t, course.orbit.at_each(t)[:, :3])
    return {
        "height": lengths(fixed) - course.centre.radius,
        "latitude": np.degrees(np.arcsin(fixed[:, 2] / lengths(fixed))),
        "longitude": longitude_of(fixed),
    }
