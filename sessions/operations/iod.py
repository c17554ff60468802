"""IOD: an estimate at the present time from the observations alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.batch.arc_extension import thinned
from odpac.engine.batch.fit import Fit, residuals_of, solution_of
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.forces.harmonics import GRAVITY
from odpac.engine.interfaces.model import state_scales
from odpac.engine.iod.choice import InitialOrbit, Outline
from odpac.engine.iod.weaknesses import spreads, weaknesses_of
from odpac.engine.measurements.receiver import RECEIVER_ROWS
from odpac.engine.numerics.covariance import transformed
from odpac.engine.receiver.fixes import as_positions, fixes_of
from odpac.engine.scenario.observations import Observations, in_use, merged
from odpac.engine.scenario.state import Estimate
from odpac.sessions.operations.fit import observations_between, simulated_rows, with_fit
from odpac.sessions.operations.iod_tracks import found_in, from_tracks, nearest_tracks
from odpac.sessions.operations.receiver import RECEIVER
from odpac.sessions.operations.solve import with_parameters
from odpac.sessions.workspace.states import with_covariance, with_estimate
from odpac.sessions.workspace.work import Work

_REACH_S, _FEWEST = 3.0 * DAY_S, 60  # the observations that a first orbit is made from: so near, or so many
# The rough P has sigmas so many times the formal ones, and at least this share of the position and the
# velocity: it must not outweigh the observations in a FIT, nor hide what unsolved biases have done.
_CAUTION, _LEAST = 10.0, 1e-3
_DENSE_REACH_S, _ENOUGH_CODES = 6 * 3600.0, 10_000  # a receiver's observations: so near, or so many
_FIELD, _FAR_RMS = (20, 20), 100.0  # for point positions; and the sigmas by which it may be wrong for them


class IodResult(NamedTuple):
    work: Work
    method: str
    weaknesses: list[str]
    field: tuple[int, int] | None  # the GRAVITY that was used, if not the set-up's
    rivals: tuple[Outline, ...]


def with_initial_orbit(work: Work, start: float, end: float) -> IodResult:
    """EST from the observations between two times, and a rough P unless there is one."""
    model = work.model
    if model.central_body is None:
        raise InputError("IOD belongs to MODEL EARTH; in this model, ENT EST and FIT.")
    if RECEIVER in work.setup.loaded and not work.setup.channels():
        raise InputError("none of the receiver's records has an orbit and a clock yet; LOAD GNSS gives them.")
    observations, is_from_codes = _with_point_positions(work, observations_between(work, start, end))
    near = _nearest(observations, work.state.t)
    if is_from_codes:
        used_for, orbit = _from_point_positions(work, near)
    elif (tracks := nearest_tracks(work, observations)) is not None:
        used_for, orbit, near = from_tracks(work, near, tracks)
    else:
        used_for, orbit = found_in(work, near)
    result, now = orbit.result, _at_present(used_for, orbit)
    assert now.P is not None
    new = with_estimate(work, now.x[:6])
    if work.covariance is None:
        sigmas = np.maximum(_CAUTION * spreads(now.P), _LEAST * state_scales(model, now.x, work.state.t))
        new = with_covariance(new, np.diag(sigmas**2))
    used = result.linear.point.arc.observations
    residuals = residuals_of(result, simulated_rows(work, used))
    fit = Fit(used_for.setup, work.state.t, now, None, used, residuals, tuple(result.iterations), "IOD")
    method = "point positions" if is_from_codes and orbit.method == "positions" else orbit.method
    field = (
        used_for.setup.settings[GRAVITY]
        if used_for.setup.settings[GRAVITY] != work.setup.settings[GRAVITY]
        else None
    )
    weaknesses = weaknesses_of(orbit, now, work.state.t, len(near))
    if field and not is_from_codes:
        weaknesses.append(
            "The entered forces cannot follow this orbit from track to track, since they lack J2. Enter "
            "PHYSICS STANDARD, or at least GRAVITY 2 0, before a FIT."
        )
    return IodResult(with_fit(new, fit), method, weaknesses, field, orbit.rivals)


def _from_point_positions(work: Work, observations: Observations) -> tuple[Work, InitialOrbit]:
    """They are good to metres, and a two-body orbit would be kilometres from them. So until GRAVITY is
    entered, a field is tried too. The work that comes back is the one that the orbit was found in."""
    observed = {channel.type for channel in observations.channels}
    idle = {row.kind for row in RECEIVER_ROWS}
    work = with_parameters(
        work,
        [
            p
            for p in work.setup.parameters
            if p.kind not in idle and (p.kind != "BIAS" or p.qualifiers[0] in observed)
        ],
    )
    if work.setup.settings.has(GRAVITY, "EST") or "GRAVITY" in work.setup.loaded:
        return found_in(work, observations)
    found = [found_in(replace(work, setup=work.setup.put(GRAVITY, _FIELD, "EST")), observations)]
    if found[0][1].result.rms > _FAR_RMS or work.state.truth is not None:
        found.insert(0, found_in(work, observations))
    return min(found, key=lambda each: (-len(each[1].result.linear.used), each[1].result.rms))


def _with_point_positions(work: Work, observations: Observations) -> tuple[Observations, bool]:
    """With positions in the place of a receiver's CODE and PHASE; and whether there were any of those."""
    on_board = observations.each([work.model.types[c.type].on_board for c in observations.channels], bool)
    if not on_board.any():
        return observations, False
    distances = np.abs(observations.rows["t"] - work.state.t)
    nearest = np.sort(distances[on_board])[:_ENOUGH_CODES]
    near = distances <= max(nearest[0] + _DENSE_REACH_S, nearest[-1])
    fixes = fixes_of(work.setup, observations[on_board & near])
    positions = as_positions(fixes) if fixes else Observations()
    if len(positions) < 6 and on_board.all():
        raise InputError(
            "IOD needs point positions at 2 epochs, and so the codes of four satellites at each. Enter a "
            "rough EST, from ELEMENTS or LOAD STATE, and FIT."
        )
    return merged([observations[~on_board], positions]), bool(len(positions))


def _nearest(observations: Observations, now: float) -> Observations:
    distances = np.abs(observations.rows["t"] - now)
    reach = max(distances.min() + _REACH_S, np.sort(distances)[:_FEWEST][-1])
    return in_use(thinned(observations[distances <= reach]))


def _at_present(work: Work, orbit: InitialOrbit) -> Estimate:
    """The solution, with its covariance scaled up to the residuals."""
    (x, P, *_), t = solution_of(orbit.result), orbit.result.linear.point.arc.t
    assert P is not None
    try:
        states, matrices = work.model.dynamics("EST").sample(t, x, np.array([work.state.t]), len(x))
    except NumericalError as error:
        raise NumericalError(
            f"the orbit that fits the observations does not reach the present time: {error} Their geometry "
            "may be too weak; use a longer arc, or an epoch within it."
        ) from None
    return Estimate(states[0], transformed(matrices[0], P) * max(orbit.result.rms, 1.0) ** 2)
