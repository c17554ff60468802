"""The TLE that goes with EST: the one that was loaded or fitted, or one made from the numerical orbit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.mean_elements import MeanElements, nearest_to, osculating, tle_epoch
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.models.orbit.sgp4_dynamics import TLE, sgp4_states, since_epoch, teme_to_gcrf
from odpac.engine.scenario.centres import is_near_moon
from odpac.sessions.formats.element_sets import catalogue_number
from odpac.sessions.operations.predict import states_at
from odpac.sessions.workspace.work import Work

_SAME_KM = 1e-3
_SAME_ORBIT = 0.1  # the share by which the angular momentum of one satellite's orbits may differ
_STATES_A_REVOLUTION, _MOST_STATES = 24, 5000
_DRAG_HEIGHT_KM = 1500.0  # of the perigee; above it, B* would only stand in for other forces


class Approximation(NamedTuple):
    """A TLE, with the orbit that it was fitted to."""

    elements: MeanElements
    times: Array
    states: Array


def known_elements(work: Work) -> MeanElements | None:
    """The TLE that was last loaded or fitted, unless EST has since become another orbit altogether."""
    if (x := _state_of(work, work.setup.loaded.get(TLE))) is None:
        return None
    own, other = (np.cross(each[:3], each[3:6]) for each in (work.need_estimate().x, x))
    return work.setup.loaded[TLE] if math.dist(own, other) < _SAME_ORBIT * math.hypot(*own) else None


def standing_elements(work: Work) -> MeanElements | None:
    """That TLE, as long as EST is its state."""
    if (x := _state_of(work, work.setup.loaded.get(TLE))) is None:
        return None
    apart = (x - work.need_estimate().x[:6]) * np.repeat([1, 1000], 3)
    return work.setup.loaded[TLE] if math.hypot(*apart) < _SAME_KM else None


def _state_of(work: Work, elements: MeanElements | None) -> Array | None:
    try:
        return sgp4_states(work.setup, elements, np.array([work.state.t]))[0] if elements else None
    except NumericalError:
        return None


def elements_of_estimate(work: Work, source: MeanElements | None = None) -> MeanElements:
    """Those of the present time that give EST, or the state of `source`. B* and the names are the known
    TLE's."""
    now, epoch = np.array([work.state.t]), int(timescales.after(work.model.epoch or 0, work.state.t))
    x = sgp4_states(work.setup, source, now) if source else work.need_estimate().x[None, :6]
    if is_near_moon(work.setup, work.state.t, x[0]):
        raise InputError(
            "a TLE describes an orbit about the Earth, and EST is near the Moon. Use FIT, an OPM or an OEM."
        )
    like = replace(known_elements(work) or _unknown(work), epoch=tle_epoch(epoch))
    teme = _in_teme(work, now, x)
    return nearest_to(osculating(like, teme[0]), since_epoch(work.setup, like, now), teme)


def _unknown(work: Work) -> MeanElements:
    """No elements, with what the last file called the satellite."""
    last = work.setup.loaded.get("SATELLITE")
    name = last.name if last and last.name.upper() != "UNKNOWN" else ""
    return MeanElements(0, (0.0,) * 7, catalogue_number(name), "" if catalogue_number(name) else name)


def _in_teme(work: Work, times: Array, states: Array) -> Array:
    return np.einsum("mji,mj->mi", teme_to_gcrf(work.setup, times), states)


def approximation(work: Work, start: float | None, end: float | None) -> Approximation:
    """By default, over a day from the present time or two revolutions, whichever is longer."""
    elements, now = elements_of_estimate(work), work.state.t
    period = 60 * math.tau / elements.values[5]
    start = now if start is None else start
    end = max(start, now) + max(DAY_S, 2 * period) if end is None else end
    count = min(max(math.ceil(_STATES_A_REVOLUTION * (end - start) / period), 50), _MOST_STATES)
    times = np.linspace(start, end, count + 1)
    states = states_at(work.with_state(estimate=work.need_estimate()._replace(P=None)), times)[0]
    seconds, teme = since_epoch(work.setup, elements, times), _in_teme(work, times, states)
    is_low = np.linalg.norm(states[:, :3], axis=1).min() < _DRAG_HEIGHT_KM + _radius(work)
    elements = nearest_to(elements, seconds, teme, with_drag=is_low and end - start > 3 * period)
    return Approximation(elements, times, states)


def _radius(work: Work) -> float:
    assert work.model.central_body
    return work.model.central_body.radius


def distances(work: Work, elements: MeanElements, times: Array, states: Array) -> Array:
    """In km."""
    return np.linalg.norm((sgp4_states(work.setup, elements, times) - states)[:, :3], axis=1)
