"""From a TLE's or an OMM's mean elements, through SGP4, to a state or an ephemeris in TEME."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.limits import MAX_EXPORTED_STATES
from odpac.engine.core.monitor import check_stop, warn
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.engine.scenario.timeline import last_of
from odpac.sessions.formats.element_sets import (
    Elements,
    ElementSet,
    ElementSets,
    mean_elements_of,
    of_one_satellite,
)
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, FileFrame, OrbitState, Times
from odpac.sessions.formats.source import Notes
from odpac.sessions.loading.common import Load, present

_TEME = FileFrame("TEME")
_FRESH_DAYS = 3
_USUAL_DAYS = 7  # of a truth
_LOWEST = 1.01  # Earth radii: 64 km up, where nothing stays in orbit
_MOST_GROWTH = 1.1  # of the mean semi-major axis; past it, SGP4's series for drag has run away


def pooled(loads: Sequence[Load]) -> Load:
    """Some files of element sets as one. Its notes and effects are those of the first."""
    first, more = loads[0], len(loads) - 1
    source = replace(first.source, name=f"{first.source.name} (with {more:,} more)") if more else first.source
    return replace(
        first, record=ElementSets([each for load in loads for each in load.record.sets]), source=source
    )


def state_of(load: Load) -> OrbitState:
    """At the present time, from the set nearest to it; with no epoch yet, at the latest set's."""
    now = present(load.work)
    names, elements = _nearest(load, now)
    instant = elements.epoch if now is None else now
    seconds = (instant - elements.epoch) / NANO
    _check_life(load, elements, seconds)
    _warn_if_old(seconds, "the present time")
    load.source.notes.assume(f"SGP4 gave the state, from elements of {timescales.to_iso(elements.epoch)} UTC")
    state = _states(load, elements, np.array([seconds]))[0]
    load.keep(TLE=mean_elements_of(names, elements))
    return OrbitState(instant, state, _TEME, names.name or names.key)


def adopt_latest_epoch(loads: Sequence[Load]) -> None:
    """As a state would, so that FROM and TO can count from it."""
    load = pooled(loads)
    if present(load.work) is None:
        quiet = replace(load.source, notes=Notes())
        loads[0].adopt_epoch(max(each.epoch for each in of_one_satellite(quiet, load.record.sets)[1]))


def ephemeris_of(load: Load, start: float | None, end: float | None) -> Ephemeris:
    """From `start` to `end`, in s after the epoch. By default it covers the observations and the week from
    the present time, as far as the satellite lasts."""
    epoch, now = load.work.model.epoch or 0, load.work.state.t
    first, last = _span(load, start, end)
    names, elements = _nearest(load, int(timescales.after(epoch, min(max(now, first), last))))
    ahead = (epoch - elements.epoch) / NANO
    _check_life(load, elements, first + ahead)
    if end is None and (life := _life(elements, last + ahead)) < last + ahead and life - 60 > first + ahead:
        last = life - 60 - ahead
        date = timescales.to_iso(timescales.after(epoch, last), digits=0)
        warn(f"By these elements the satellite decays soon after {date} UTC, so the truth ends there.")
    _check_life(load, elements, last + ahead)
    _warn_if_old(min(max(now, first), last) + ahead, "the span in which they are used")
    # A minute in low orbit, and longer as the perigee is slower.
    step = 60 * max(math.floor((1 + max(elements.orbit.altp, 0)) ** 1.5), 1)
    count = max(math.ceil((last - first) / step), 10)
    if count > MAX_EXPORTED_STATES:
        raise InputError(f"that span needs more than {MAX_EXPORTED_STATES:,} states; narrow FROM and TO.")
    instants = timescales.after(epoch, np.linspace(first, last, count + 1))
    states = _states(load, elements, (instants - elements.epoch) / NANO)
    load.source.notes.assume(
        f"SGP4 gave the states, from elements of {timescales.to_iso(elements.epoch)} UTC; such an orbit is "
        "about a km off, and more with each day"
    )
    if end is None:
        load.effects.append("FROM and TO give another span.")
    return Ephemeris([EphemerisSegment(Times(instants), states, _TEME)], names.name or names.key)


def _span(load: Load, start: float | None, end: float | None) -> tuple[float, float]:
    setup, now = load.work.setup, load.work.state.t
    times = [now, *setup.observations.rows["t"][:1], *setup.observations.rows["t"][-1:]]
    times += [last_of(span) for span in setup.schedule]
    first = float(min(times)) if start is None else start
    last = float(max(*times, max(now, first) + _USUAL_DAYS * DAY_S)) if end is None else end
    if last < first + 1:
        raise InputError("TO must lie a second or more after FROM, which is the present time unless given.")
    return first, last


def _nearest(load: Load, instant: int | None) -> tuple[ElementSet, Elements]:
    """With no instant, the latest."""
    names, sets = of_one_satellite(load.source, load.record.sets)
    chosen = min(sets, key=lambda each: -each.epoch if instant is None else abs(each.epoch - instant))
    load.source.notes.skip("element sets of other epochs", count=len(sets) - 1)
    if chosen.doubt:
        warn(chosen.doubt)
    return names, chosen


def _warn_if_old(seconds: float, what: str) -> None:
    if abs(seconds) > _FRESH_DAYS * DAY_S:
        warn(f"the elements are {abs(seconds) / DAY_S:.1f} days from {what}; expect errors of many km.")


def _states(load: Load, elements: Elements, seconds: Array) -> Array:
    """Rows in km and km/s, at times after the elements' epoch."""
    from sgp4.api import SGP4_ERRORS

    states = np.empty((len(seconds), 6))
    for row, each in enumerate(seconds.tolist()):
        check_stop()
        status, position, velocity = elements.orbit.sgp4_tsince(each / 60)
        if status or not math.isfinite(sum(position + velocity)):
            cause = SGP4_ERRORS.get(status, "no finite state")
            raise load.source.error(
                0, f"SGP4 fails {each / DAY_S:.1f} days from the elements' epoch: {cause}."
            )
        states[row] = position + velocity
    return states


def _check_life(load: Load, elements: Elements, seconds: float) -> None:
    life = _life(elements, seconds)
    if life == seconds:
        return
    date, days = timescales.to_iso(timescales.after(elements.epoch, life), digits=0), abs(life) / DAY_S
    if seconds < 0:
        cause = f"SGP4 breaks down before {date} UTC, {days:.1f} days before the elements' epoch"
    else:
        cause = f"the satellite decays, or SGP4 breaks down, by {date} UTC, {days:.1f} days after their epoch"
    raise load.source.error(
        0,
        f"these elements cannot be used {abs(seconds) / DAY_S:.1f} days from their epoch: {cause}. ENT TO a "
        "date nearer to them, or load others.",
    )


def _life(elements: Elements, seconds: float) -> float:
    """How far towards `seconds` after their epoch the elements hold.

    The whole way is tried, since SGP4 squares a polynomial in time for the semi-major axis: some time after
    a decay it gives states again, and reports nothing.
    """
    if elements.gone is not None:
        seconds = min(seconds, max((elements.gone - elements.epoch) / NANO, 0.0))
    if abs(seconds) < 1:
        return seconds
    held = 0.0
    for each in math.copysign(1, seconds) * np.geomspace(1, abs(seconds), 2000):
        if not _holds(elements.orbit, each / 60):
            return held
        held = float(each)
    return seconds


def _holds(orbit: Any, minutes: float) -> bool:
    status, position, _ = orbit.sgp4_tsince(minutes)
    has_gone_round = abs(minutes) * orbit.no_kozai > 2 * math.pi
    return (
        not status
        and math.hypot(*position) > _LOWEST * orbit.radiusearthkm
        and orbit.am < _MOST_GROWTH * orbit.a
        and not (has_gone_round and orbit.am * (1 - orbit.em) < _LOWEST)
    )
