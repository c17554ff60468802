"""TRANSITION: from the three-body problem to the real ephemeris at a date."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.constants import MOON_RADIUS_KM
from odpac.engine.astro.settings import CENTRE, EPOCH
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.monitor import check_stop
from odpac.engine.forces.third_body import MOON, SUN
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.libration.cr3bp.dynamics import three_body_motion
from odpac.engine.models.libration.cr3bp.primaries import (
    EARTH_MOON,
    Primaries,
    PulsatingFrame,
    primaries_with,
)
from odpac.engine.models.libration.cr3bp.settings import MASSRATIO, orbit_of
from odpac.engine.models.libration.cr3bp.shooting import continuous_state
from odpac.engine.models.libration.cr3bp.track import Track
from odpac.engine.models.registry import MODEL
from odpac.engine.numerics.covariance import transformed
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.timeline import DT
from odpac.sessions.operations.ent import restarted
from odpac.sessions.workspace.states import with_covariance, with_estimate, with_truth
from odpac.sessions.workspace.work import Work

_GONE = 0.5  # of the orbit's size: a path this far from it is followed no farther
_LEAST_FOLLOWED, _SAMPLES = 4, 100  # revolutions, and the positions that are looked at in each
_TRIAL_TU = 1.0
_STEP_S = 3600.0


class Transition(NamedTuple):
    """Lengths are in km and times in s."""

    work: Work
    phase: float | None = None  # as a fraction of the period; None for a state that is not on the orbit
    size: float = 0.0  # of the orbit
    correction: tuple[float, float] = (0.0, 0.0)  # of position and velocity
    departures: tuple[tuple[float, float], ...] = ()  # the end of each span, and the greatest distance in it
    failure: str = ""  # why the path ends early


def primaries_of(work: Work) -> Primaries:
    if work.setup.settings[MODEL] != "CR3BP":
        raise InputError("TRANSITION starts from MODEL CR3BP. Enter that, and an orbit with ENT PERIODIC.")
    mu = work.setup.settings[MASSRATIO]
    if primaries := primaries_with(mu):
        return primaries
    raise InputError(
        f"a MASSRATIO of {mu:.6g} is that of no pair in the ephemeris. Valid: ENT PRIMARIES EARTH MOON, or "
        "SUN EARTH."
    )


def real_world(old: Work, epoch: int) -> Work:
    """MODEL EARTH at the epoch, with the Sun and the Moon, and no states yet."""
    setup = Setup().put(MODEL, "EARTH").put(EPOCH, epoch).put(SUN, True).put(MOON, True).put(DT, _STEP_S)
    if primaries_of(old) is EARTH_MOON:
        setup = setup.put(CENTRE, "MOON")
    return restarted(old.with_setup(participants={}), setup)  # the model's own sites are no loss to warn of


def transition(old: Work, new: Work, phase: float | None, revolutions: int) -> Transition:
    """`new` with the states of `old`. TST leads, or else EST, and the other keeps its offset from it."""
    frame = PulsatingFrame(primaries_of(old), old.setup.settings[MASSRATIO], frame_table(new.setup))
    lead = old.need_estimate().x[:6] if old.truth is None and old.state.estimate else old.need_truth()
    track, dynamics = Track(orbit_of(old.setup.settings)), new.model.dynamics("SIM")
    now = track.time_of(lead) if phase is None else phase * track.period
    if now is None:
        if revolutions:
            raise InputError(
                "the state is not on the orbit PERIODIC, so it has no revolutions to follow. Leave out "
                "REVOLUTIONS, or add PHASE to put it on the orbit."
            )
        return _off_orbit(old, new, frame, lead)
    _check_clear(frame, track)
    nominal, epoch = track.at(np.array([now])), np.zeros(1)
    start = frame.to_gcrf(epoch, lead[None] if phase is None else nominal)[0]
    change = np.zeros(6)
    if revolutions:
        try:
            change = continuous_state(dynamics, frame, track, now, revolutions)
        except NumericalError as error:
            raise NumericalError(
                f"no motion was found that stays near this orbit for {revolutions} revolutions: {error} Try "
                "fewer REVOLUTIONS, another PHASE or another date."
            ) from None
        change = change - frame.to_gcrf(epoch, nominal)[0]
    work = _with_states(old, new, frame, lead, start + change)
    departures, failure = _followed(dynamics, frame, track, start + change, max(revolutions, _LEAST_FOLLOWED))
    correction = float(np.linalg.norm(change[:3])), float(np.linalg.norm(change[3:]))
    size = track.size * frame.primaries.separation
    return Transition(work, now / track.period, size, correction, departures, failure)


def _check_clear(frame: PulsatingFrame, track: Track) -> None:
    closest = track.closest * frame.primaries.separation
    if frame.primaries is EARTH_MOON and closest < MOON_RADIUS_KM:
        raise InputError(
            f"this orbit passes {closest:,.0f} km from the centre of the Moon, whose radius is "
            f"{MOON_RADIUS_KM:,.0f} km. Enter a higher one, such as ENT PERIODIC NRHO."
        )


def _with_states(old: Work, new: Work, frame: PulsatingFrame, lead: Array, start: Array) -> Work:
    """`lead` becomes `start`."""
    matrix = frame.maps(np.zeros(1))[0][0]
    if old.truth is not None:
        new = with_truth(new, start)
    if estimate := old.state.estimate:
        new = with_estimate(new, start + matrix @ (estimate.x[:6] - lead))
    P = estimate.P if estimate else old.early_covariance
    new = new if P is None else with_covariance(new, transformed(matrix, P[:6, :6]))
    return replace(new, is_dated=True)


def _followed(
    dynamics: Dynamics, frame: PulsatingFrame, track: Track, x: Array, revolutions: int
) -> tuple[tuple[tuple[float, float], ...], str]:
    """The path's greatest distance from the orbit in each revolution, until it has left."""
    times = frame.seconds(np.arange(1, revolutions * _SAMPLES + 1) * track.period / _SAMPLES)
    t0, departures = 0.0, list[tuple[float, float]]()
    for t in times.reshape(revolutions, _SAMPLES):
        check_stop()
        try:
            states = dynamics.sample(t0, x, t)[0]
        except NumericalError as error:
            return tuple(departures), str(error)
        t0, x = float(t[-1]), states[-1]
        distance = float(track.distances(frame.from_gcrf(t, states)[:, :3]).max())
        departures.append((t0, distance * frame.primaries.separation))
        if distance > _GONE * track.size:
            break
    return tuple(departures), ""


def _off_orbit(old: Work, new: Work, frame: PulsatingFrame, lead: Array) -> Transition:
    """Such a state is judged by its own path in the three-body problem."""
    start, times = frame.to_gcrf(np.zeros(1), lead[None])[0], np.linspace(0, _TRIAL_TU, _SAMPLES + 1)[1:]
    work, t = _with_states(old, new, frame, lead, start), frame.seconds(times)
    try:
        real = frame.from_gcrf(t, new.model.dynamics("SIM").sample(0.0, start, t)[0])
        ideal = three_body_motion(frame.mu).sample(0.0, lead, times)[0]
    except NumericalError as error:
        return Transition(work, failure=str(error))
    distance = float(np.linalg.norm((real - ideal)[:, :3], axis=1).max()) * frame.primaries.separation
    return Transition(work, departures=((float(t[-1]), distance),))
