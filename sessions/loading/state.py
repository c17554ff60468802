"""LOAD STATE: a file's state becomes the estimate at the present time."""

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.monitor import warn
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.radiation import SRP
from odpac.engine.forces.third_body import MOON
from odpac.engine.problem.estimation import Problem
from odpac.engine.run.prediction import predicted
from odpac.engine.scenario.centres import check_outside_moon, circles_moon
from odpac.engine.scenario.setup import Burn
from odpac.engine.scenario.state import Estimate
from odpac.sessions.formats.frame_names import is_orbital
from odpac.sessions.formats.records import OrbitState
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.covariances import covariance_near, in_gcrf
from odpac.sessions.loading.frames import axes_to_gcrf, frame_for, frame_of_part, origin_of, to_gcrf
from odpac.sessions.loading.plausibility import checked_state
from odpac.sessions.loading.truth import trajectory_of
from odpac.sessions.operations.ent import entered
from odpac.sessions.operations.two_body_warning import warn_if_no_forces
from odpac.sessions.workspace.states import with_covariance, with_estimate

_REACH_DAYS = 100  # a state further from the present is more likely a slip than a plan
_NO_GAP_S = 600.0  # over such a gap, the states on both sides give more than the nearer one carried


def load_state(load: Load) -> float:
    """Sets EST, and all else that the file has. Returns the time of the file's state."""
    if isinstance(load.record, OrbitState):
        t, x, P = _from_orbit(load, checked_state(load, load.record))
    else:
        t, x, P = _from_ephemeris(load)
    _turn_moon_on(load, t, x)
    if P is None and load.work.covariance is not None:
        load.effects.append("P is as it was.")
    _set_estimate(load, t, x, P)
    return t


def _turn_moon_on(load: Load, t: float, x: Array) -> None:
    """Unless MOON was entered. Carried or fitted without it, a lunar orbiter would fly off."""
    setup = load.work.setup
    if load.work.model.central_body and not setup.settings.has(MOON) and circles_moon(setup, t, x):
        load.work = entered(load.work, MOON, True)
        load.effects.append("The satellite goes round the Moon, so MOON is now ON. See also CENTRE.")


def _from_ephemeris(load: Load) -> tuple[float, Array, Array | None]:
    now = load.work.state.t
    trajectory = trajectory_of(load, _NO_GAP_S, wanted=now)
    t = now if trajectory.covers(now) else float(trajectory.t[np.argmin(np.abs(trajectory.t - now))])
    x, stated = trajectory.at(t), covariance_near(load, load.record.arcs, trajectory, t)
    if stated is None or stated.t == t:
        return t, x, stated.P if stated else None
    carried = predicted(Problem(load.work.model), stated.t, _whole(load, stated.x, stated.P), t)
    assert carried.P is not None
    load.effects.append(f"The nearest covariance in the file was propagated {t - stated.t:+.9g} s.")
    return t, x, carried.P[:6, :6]


def _from_orbit(load: Load, orbit: OrbitState) -> tuple[float, Array, Array | None]:
    load.adopt_epoch(orbit.instant)
    load.name_satellite(orbit.satellite)
    t = _elapsed(load, orbit.instant)
    frame, times = frame_for(load, orbit.frame), np.array([t])
    x = to_gcrf(load.work, frame, times)[0] @ orbit.state + origin_of(load.work, frame, times)[0]
    try:
        check_outside_moon(load.work.setup, t, x)
        load.work.model.check_state(x)
    except InputError as error:
        raise load.source.error(0, error) from None
    _check_reach(load, t)
    for setting, value in ((SRP, orbit.srp), (DRAG, orbit.drag)):
        if value:
            load.work = entered(load.work, setting, value, "EST")
            load.effects.append(f"EST.{setting.name} is now {value:.6g} m2/kg.")
    _add_burns(load, orbit, t, x)
    if orbit.covariance is None:
        return t, x, None
    return t, x, in_gcrf(load, orbit.covariance, orbit.covariance_frame, orbit.frame, t, x)


def _elapsed(load: Load, instant: int) -> float:
    return float(timescales.seconds_between(load.work.model.epoch or 0, instant))


def _check_reach(load: Load, t: float) -> None:
    epoch, days = load.work.model.epoch, abs(t - load.work.state.t) / timescales.DAY_S
    if epoch is not None and days > _REACH_DAYS:
        date = timescales.to_iso(timescales.after(epoch, t))
        raise load.source.error(
            0, f"its state is of {date}, {days:.0f} days from the present time. ENT TO a date near it first."
        )


def _add_burns(load: Load, orbit: OrbitState, t: float, x: Array) -> None:
    for instant, dv, frame, duration in sorted(orbit.manoeuvres, key=lambda each: each.instant):
        when, setup = _elapsed(load, instant), load.work.setup
        if when + duration / 2 < t:
            load.source.notes.skip("manoeuvres from before the state's epoch")
            continue
        if any(abs(burn.t + burn.duration / 2 - when) < 1e-6 and "EST" in burn.sides for burn in setup.burns):
            load.source.notes.skip("manoeuvres at the time of a BURN already entered")
            continue
        if frame.label and not frame.name:
            warn(
                f"The manoeuvre of {timescales.to_iso(instant)} was left out: its frame, "
                f"{quoted(frame.label)}, is not known. Enter it with BURN."
            )
            continue
        frame = frame_of_part(load, frame, orbit.frame)
        ric = frame.name.startswith("RIC")
        if not ric:
            then = x
            if is_orbital(frame):
                _check_reach(load, when)
                then = load.work.model.dynamics("EST").advance(t, _whole(load, x, None).x, when)
            vx, vy, vz = (axes_to_gcrf(load.work, frame, when, then)[:3, :3] @ dv).tolist()
            dv = (vx, vy, vz)
        burn = Burn(when - duration / 2, dv, ric=ric, sides=("EST",), duration=duration, centre=frame.centre)
        load.work = load.work.with_setup(burns=(*setup.burns, burn))
        load.effects.append(
            f"The manoeuvre of {timescales.to_iso(instant)} is BURN({len(setup.burns) + 1}) of EST."
        )


def _whole(load: Load, x: Array, P: Array | None) -> Estimate:
    """With the rows of the solved parameters."""
    work = with_estimate(load.work, x)
    estimate = (work if P is None else with_covariance(work, P)).need_estimate()
    return estimate if P is not None else Estimate(estimate.x)


def _set_estimate(load: Load, t: float, x: Array, P: Array | None) -> None:
    model, now, estimate = load.work.model, load.work.state.t, _whole(load, x, P)
    if t != now:
        _check_reach(load, t)
        estimate = predicted(Problem(model), t, estimate, now)
        load.effects.append(
            f"The state was propagated {now - t:+.9g} {model.units.time} to the present time, under the "
            "estimator's forces as they are now: enter those first."
        )
    work = with_estimate(load.work, estimate.x, dated=model.epoch is not None)
    load.work = work if estimate.P is None else with_covariance(work, estimate.P)
    if abs(t - now) > _NO_GAP_S:
        warn_if_no_forces(load.work)
