"""The figures by which an operator knows an orbit."""

import math

import numpy as np

from odpac.engine.astro.frames import Frame
from odpac.engine.astro.two_body import apsides, eccentricity_vector
from odpac.engine.core.arrays import Array
from odpac.engine.events.course import fixed_frame, lengths
from odpac.engine.events.orbital import local_time, longitude_of
from odpac.engine.scenario.centres import about, centre_of, frame_of
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.setup import Setup

_SYNCHRONOUS = 0.05  # the share by which such an orbit's period may differ from the centre's day
_EQUATORIAL_DEG = 0.5  # nearer to the equator than this, the node says little


def orbit_figures(setup: Setup, t: float, x: Array) -> tuple[dict[str, float | None], Frame]:
    """Of a held state, about the centre: in km, s, degrees and hours, and None where there is no such thing.
    The frame is that of `inclination`: FRAME, or the centre's own if that one rotates."""
    centre, fixed, table, times = centre_of(setup), fixed_frame(setup), frame_table(setup), np.array([t])
    frame = fixed if frame_of(setup).rotates else frame_of(setup)
    state, turn = about(setup, centre, t, x), fixed.axes(table, times)[0][0]
    r, v = state[:3], state[3:]
    conic, pole, place = apsides(state, centre.mu), np.cross(r, v), turn @ r
    inclination = 90 - _latitude(turn @ pole)
    is_synchronous = abs(conic.period * centre.rotation_rate / math.tau - 1) < _SYNCHRONOUS
    has_node = _EQUATORIAL_DEG < inclination < 180 - _EQUATORIAL_DEG and not is_synchronous
    node = longitude_of(np.cross([0.0, 0.0, 1.0], turn @ pole)[None])
    sun = about(setup, centre, t, table.at(times)[0]["sun"][0])
    figures = {
        "period": conic.period,
        "semi_major_axis": 1 / (2 / lengths(r) - v @ v / centre.mu),
        "eccentricity": lengths(eccentricity_vector(r, v, centre.mu)),
        "perigee": conic.nearest - centre.radius,
        "apogee": conic.furthest - centre.radius,
        "height": lengths(r) - centre.radius,
        "latitude": _latitude(place),
        "longitude": longitude_of(place[None])[0],
        "inclination": 90 - _latitude(frame.axes(table, times)[0][0] @ pole),
        "inclination_of_date": inclination,
        "node_local_time": local_time(setup, times, node)[0] if has_node else math.nan,
        "beta": math.degrees(math.atan2(pole @ sun, lengths(np.cross(pole, sun)))),
    }
    finite = {key: float(value) if math.isfinite(value) else None for key, value in figures.items()}
    return finite, frame._replace(origin=centre)


def _latitude(vector: Array) -> float:
    return math.degrees(math.atan2(vector[2], math.hypot(vector[0], vector[1])))
