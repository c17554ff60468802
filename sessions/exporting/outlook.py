"""The orbit that passes and other events are predicted from: a TLE, the estimate, or else the truth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.mean_elements import MeanElements
from odpac.engine.astro.two_body import position_after
from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.limits import MAX_EXPORTED_STATES
from odpac.engine.core.timescales import DAY_S
from odpac.engine.events.course import Course
from odpac.engine.models.orbit.sgp4_dynamics import TLE, follows_sgp4, sgp4_states, since_epoch
from odpac.engine.numerics.interpolation import NODES
from odpac.engine.scenario.environment import central_body
from odpac.engine.scenario.trajectory import Trajectory, from_pieces
from odpac.engine.settings import Side
from odpac.sessions.exporting.arcs import EARTH_STEP_S, JUST_AFTER, burn_times
from odpac.sessions.exporting.estimated import smoothed_jumps, smoothed_states
from odpac.sessions.operations.predict import states_at
from odpac.sessions.operations.tles import standing_elements
from odpac.sessions.operations.two_body_warning import has_no_forces
from odpac.sessions.workspace.truth import true_states
from odpac.sessions.workspace.work import Work

_STALE_DAYS = 14
_COASTED_KM = 0.01  # allows for the integrator
_NO_GAP_S = 0.01  # between the segments of a loaded truth
_LOOKS_ON_THE_WAY = 200  # from a TLE to a later span; some time after a decay, SGP4 gives states again


class Source(NamedTuple):
    origin: str  # for the reply
    side: Side
    states: Callable[[Array], Array]  # at ascending times
    jumps: Sequence[float] = ()  # of the state, such as burns


class Outlook(NamedTuple):
    source: Source
    courses: list[Course]  # more than one if a loaded truth has gaps

    @property
    def span(self) -> tuple[float, float]:
        return float(self.courses[0].orbit.t[0]), float(self.courses[-1].orbit.t[-1])


def outlook(work: Work, start: float, end: float) -> Outlook:
    """It falls short, with a warning, where the orbit ends."""
    timescales.after(work.model.epoch or 0, [start, end])  # refuses a date past the calendar
    if end - start > MAX_EXPORTED_STATES * EARTH_STEP_S:
        most = math.floor(MAX_EXPORTED_STATES * EARTH_STEP_S / DAY_S)
        raise InputError(f"that span is {(end - start) / DAY_S:.4g} days, and the limit is {most}.")
    source, loaded = source_of(work), work.setup.loaded.get("TRUTH")
    if source.side == "SIM" and loaded:
        orbits = _covered(work, loaded, start, end)
    else:
        orbits = [_while_it_lasts(work, source, start, end)]
    return Outlook(source, [Course(work.setup, orbit) for orbit in orbits])


def source_of(work: Work) -> Source:
    estimate, loaded = work.state.estimate, work.setup.loaded.get("TRUTH")
    if estimate is None:
        if loaded is None and work.state.truth is None:
            raise InputError(
                "there is no orbit yet. LOAD STATE reads one from a TLE, an OPM or an ephemeris, and ENT EST "
                "or ENT TST enters one."
            )
        origin = "the loaded truth" if loaded else "TST"
        return Source(origin, "SIM", partial(true_states, work), burn_times(work, "SIM"))
    if elements := _elements_to_follow(work):
        return Source("the TLE and SGP4", "EST", partial(_by_sgp4, work, elements))
    bare, jumps = work.with_state(estimate=estimate._replace(P=None)), burn_times(work, "EST")
    origin = "the smoothed orbit" if work.smoothing else "EST"
    jumps += smoothed_jumps(work, work.smoothing) if work.smoothing else []
    return Source(origin, "EST", lambda times: _estimated(bare, times)[0], jumps)


def covariances_at(work: Work, times: Array) -> Array | None:
    """Of the estimate, at ascending times; None if there is none to go by."""
    if work.state.estimate is None or work.covariance is None or work.is_covariance_stale:
        return None
    # Two-body motion will do to carry a TLE's covariance, so there is nothing to warn of.
    with monitor.watched_by(replace(monitor.current(), warnings=[])):
        return _estimated(work, times)[1]


def _estimated(work: Work, times: Array) -> tuple[Array, Array | None]:
    return smoothed_states(work, work.smoothing, times) if work.smoothing else states_at(work, times)


def _elements_to_follow(work: Work) -> MeanElements | None:
    """The TLE of which EST is the state, unless forces or burns ask for more than SGP4 has. One that was
    fitted is followed whatever the forces are, as they took no part in the fit."""
    is_fitted = work.standing_fit is not None and follows_sgp4(work.standing_fit.setup)
    if work.setup.burn_times("EST") or not (is_fitted or has_no_forces(work.setup)):
        return None
    return standing_elements(work) or (None if is_fitted else _coasted_elements(work))


def _coasted_elements(work: Work) -> MeanElements | None:
    """The TLE, if EST is its first state carried on by two-body motion, as a new epoch leaves it."""
    if (elements := work.setup.loaded.get(TLE)) is None:
        return None
    age = since_epoch(work.setup, elements, np.array([work.state.t]))
    first = sgp4_states(work.setup, elements, work.state.t - age)[0]
    coasted = position_after(first[:3], first[3:], age, central_body(work.setup).mu)
    return elements if math.dist(coasted, work.need_estimate().x[:3]) < _COASTED_KM else None


def _by_sgp4(work: Work, elements: MeanElements, times: Array) -> Array:
    sgp4_states(work.setup, elements, np.linspace(work.state.t, times[0], _LOOKS_ON_THE_WAY))
    if np.abs(since_epoch(work.setup, elements, times[[0, -1]])).max() > _STALE_DAYS * DAY_S:
        monitor.warn(
            f"The span reaches more than {_STALE_DAYS} days from the TLE's epoch. In low orbit the times may "
            "then be off by a minute or more."
        )
    return sgp4_states(work.setup, elements, times)


def _while_it_lasts(work: Work, source: Source, start: float, end: float) -> Trajectory:
    """A re-entry is found by halving the span. With no orbit even at the start, the failure stands."""
    try:
        return _sampled(source, start, end)
    except NumericalError as error:
        cause = str(error)
    good, orbit = start + 1, _sampled(source, start, start + 1)
    while end - good > 1:
        middle = (good + end) / 2
        try:
            good, orbit = middle, _sampled(source, start, middle)
        except NumericalError:
            end = middle
    monitor.warn(f"The orbit ends at {utc_of(work, good)} UTC, and so does the prediction: {cause}")
    return orbit


def _sampled(source: Source, start: float, end: float) -> Trajectory:
    edges = [start, *sorted({t for t in source.jumps if start < t < end}), end]
    arcs = [_nodes(a, b) for a, b in pairwise(edges) if b - a > 2 * NODES * JUST_AFTER]
    t, firsts = np.concatenate(arcs), np.cumsum([0, *map(len, arcs[:-1])])
    taken = t.copy()
    taken[firsts] += JUST_AFTER
    t[firsts[1:]] = t[firsts[1:] - 1]
    return Trajectory(t, source.states(taken), tuple(firsts.tolist()))


def _nodes(start: float, end: float) -> Array:
    return np.linspace(start, end, max(math.ceil((end - start) / EARTH_STEP_S), NODES) + 1)


def _covered(work: Work, loaded: Trajectory, start: float, end: float) -> list[Trajectory]:
    """The stretches of a loaded truth that lie within a span."""
    stretches, reached = list[list[Trajectory]](), -math.inf
    for piece in loaded.pieces():
        first, last = max(start, reached, piece.t[0]), min(end, piece.t[-1])
        if last - first > _NO_GAP_S:
            t = _nodes(first, last)
            states = piece.at_each(t)
            if first - reached > _NO_GAP_S:
                stretches.append([])
            else:
                t[0] = reached
            stretches[-1].append(Trajectory(t, states))
            reached = last
    orbits = [from_pieces(pieces) for pieces in stretches]
    if sum(orbit.t[-1] - orbit.t[0] for orbit in orbits) < end - start - _NO_GAP_S or not orbits:
        covers = f"{utc_of(work, loaded.t[0])} to {utc_of(work, loaded.t.max())} UTC"
        if any(b.t[0] - a.t[-1] > _NO_GAP_S for a, b in pairwise(loaded.pieces())):
            covers += ", with gaps"
        if not orbits:
            raise InputError(f"the loaded truth has no states in that span; it covers {covers}.")
        monitor.warn(f"The loaded truth covers {covers}, and the prediction is of that part alone.")
    return orbits


def utc_of(work: Work, t: float) -> str:
    """To the second."""
    return str(timescales.to_iso(timescales.after(work.model.epoch or 0, t), digits=0))
