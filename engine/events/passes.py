"""When ground sites see the satellite. The elevation is geometric, with no light time and no refraction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.arrays import Array
from odpac.engine.events.course import Columns, Course, joined, lengths
from odpac.engine.events.eclipses import sunlit_spans
from odpac.engine.events.search import Search, common, time_within
from odpac.engine.scenario.participants import Site
from odpac.engine.scenario.sites import locate
from odpac.engine.scenario.trajectory import Trajectory

_SATELLITE, _SUN, _MOON = slice(0, 3), slice(3, 6), slice(6, 9)
_SHORT_OF_THE_MOON_KM = 340_000.0  # it cannot hide a satellite that stays nearer than this


def passes(course: Course, sites: Sequence[tuple[Site, float]]) -> Columns:
    """Each site comes with the least elevation that counts, in degrees."""
    sky, sunlit = _earth_fixed(course), sunlit_spans(course)
    return joined([_passes_over(site, mask, course, sky, sunlit) for site, mask in sites], "rise")


def _earth_fixed(course: Course) -> Trajectory:
    turns = course.mapped(lambda t, states: FRAMES["ITRF"].axes(course.table, t)[0].reshape(-1, 9)).states
    places = np.hstack([course.orbit.states[:, None, :3], course.sun_and_moon])
    return replace(course.orbit, states=(places @ turns.reshape(-1, 3, 3).mT).reshape(-1, 9))


def _passes_over(site: Site, mask: float, course: Course, sky: Trajectory, sunlit: Array) -> Columns:
    place = locate(site, course.setup.settings, float(sky.t[0]))
    axes = place.local_axes()

    def local(rows: Array, which: slice = _SATELLITE) -> Array:
        return (rows[:, which] - place.xyz) @ axes.T

    search = Search(sky, lambda rows: _elevation(local(rows)) - mask)
    spans = search.spans()
    if lengths(sky.states[:, _SATELLITE]).max() > _SHORT_OF_THE_MOON_KM:
        spans = common(
            spans, Search(sky, lambda rows: _past_the_moon(local(rows), local(rows, _MOON))).spans()
        )
    (rise, set_), culmination = spans.T, search.peaks(spans)
    highest = sky.at_each(culmination)
    return {
        "site": np.full(len(spans), site.name),
        "rise": rise,
        "set": set_,
        "duration": set_ - rise,
        "culmination": culmination,
        "max_elevation": _elevation(local(highest)),
        "rise_azimuth": _azimuth(local(sky.at_each(rise))),
        "culmination_azimuth": _azimuth(local(highest)),
        "set_azimuth": _azimuth(local(sky.at_each(set_))),
        "culmination_range": lengths(local(highest)),
        "sunlit": np.round(time_within(spans, sunlit) / (set_ - rise), 6),
        "sun_elevation": _elevation(local(highest, _SUN)),
        "rises": course.is_inside(rise),
        "sets": course.is_inside(set_),
    }


def _elevation(local: Array) -> Array:
    return np.degrees(np.arctan2(local[:, 2], np.hypot(local[:, 0], local[:, 1])))


def _azimuth(local: Array) -> Array:
    return np.degrees(np.arctan2(local[:, 0], local[:, 1])) % 360


def _past_the_moon(satellite: Array, moon: Array) -> Array:
    """By how many km the line of sight misses the Moon."""
    share = np.clip(np.vecdot(satellite, moon) / np.vecdot(satellite, satellite), 0, 1)
    return lengths(moon - share[:, None] * satellite) - MOON_BODY.radius
