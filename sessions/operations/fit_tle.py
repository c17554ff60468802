"""FIT TLE: the batch fit, with SGP4 for the motion and its mean elements among the parameters."""

from collections.abc import Sequence

import numpy as np

from odpac.engine.astro.mean_elements import ELEMENTS, MeanElements, coordinates_for, satrec
from odpac.engine.batch.fit import least_squares, solution_of
from odpac.engine.batch.period_search import rms_at
from odpac.engine.batch.prior import prior_of
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError, listed
from odpac.engine.core.monitor import Monitor, current, warn, watched_by
from odpac.engine.models.orbit.sgp4_dynamics import TLE, element_row
from odpac.engine.numerics.covariance import transformed, widened
from odpac.engine.problem.estimation import GATE
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.state import Estimate
from odpac.sessions.operations.fit import arc_of, observations_between, prior_for, with_solution
from odpac.sessions.operations.propagate import moved, ready_to_go_on
from odpac.sessions.operations.solve import with_parameters
from odpac.sessions.operations.tles import elements_of_estimate, known_elements, standing_elements
from odpac.sessions.workspace.work import Work

_LOOSE = (0.05, 0.05, 0.05, 0.05, 0.05)  # the scale of the first five coordinates
_LOOSE_MOTION = 0.01  # of the mean motion
_LOWEST_KM = 80.0
_DRAG_SIGMA = 1e-3  # a prior on B*, which a short arc or a high orbit does not show


def fitted_tle(
    work: Work,
    start: float,
    end: float,
    use_prior: bool,
    only: Sequence[str] = (),
    at: float | None = None,
    only_new: bool = False,
) -> Work:
    """The work with a TLE fitted to the observations from `start` to `end`, and with EST and P from it at
    the present time, which first moves to `at`."""
    if work.model.epoch is None:
        raise InputError("FIT TLE belongs to MODEL EARTH.")
    work.need_estimate()
    observations = observations_between(work, start, end, only_new)
    if at is None:
        return _fitted(work, observations, use_prior, only)
    work = _moved_by_sgp4(work, at, observations, use_prior, only)
    return ready_to_go_on(_fitted(work, observations, use_prior, only))


def _moved_by_sgp4(
    work: Work, t: float, observations: Observations, use_prior: bool, only: Sequence[str]
) -> Work:
    """The prior at another time. With none, a first fit is made here, where the guess is at its best."""
    if use_prior and work.covariance is not None:
        elements = _first_guess(work, observations, only, has_prior=True)
    else:
        with watched_by(Monitor(current().stop)):  # the second fit gives the warnings
            elements = _fitted(work, observations, use_prior, only).setup.loaded[TLE]
    return moved(_keeping(work, elements), t, estimate_by_sgp4(work, elements, t))


def tle_seen_at(work: Work, elements: MeanElements, t: float) -> Work:
    """For writing a TLE anew, with t for its epoch: it has the same state there, and the same B*."""
    then = work.with_state(t=t, estimate=estimate_by_sgp4(work, elements, t))
    return _keeping(then, elements_of_estimate(then))


def estimate_by_sgp4(work: Work, elements: MeanElements, t: float) -> Estimate:
    """The state of the elements at t, and P carried there along their orbit."""
    wide, present = _with_elements(work, elements, ELEMENTS), work.need_estimate()
    dynamics, guess, now = wide.model.dynamics("EST"), wide.need_estimate().x, work.state.t
    (_, here), (state, there) = dynamics.flow(now, guess, now), dynamics.flow(now, guess, t)
    transition = widened(there[:6, -7:-1] @ np.linalg.pinv(here[:6, -7:-1]), len(present.x))
    return Estimate(
        state[: len(present.x)], None if present.P is None else transformed(transition, present.P)
    )


def _fitted(work: Work, observations: Observations, use_prior: bool, only: Sequence[str]) -> Work:
    _warn_of_unused(work, observations)
    has_prior = use_prior and work.covariance is not None
    guess = _first_guess(work, observations, only, has_prior)
    wide = _with_elements(work, guess, only or ELEMENTS)
    x, P, free = _prior(wide, observations, use_prior, only)
    arc, gate = arc_of(wide, observations, use_prior), work.setup.settings[GATE] or np.inf
    try:
        result = least_squares(arc, prior_of(wide.model, x, P, free), gate)
    except NumericalError as error:
        raise NumericalError(f"{error} FIT TLE ONLY M N fits fewer elements.") from None
    found = solution_of(result)
    assert found.P is not None
    state, matrix = wide.model.dynamics("EST").flow(work.state.t, found.x, work.state.t)
    elements = guess.at([p.qualifiers[0] for p in wide.setup.parameters[-7:]], state[-7:])
    _warn_if_underground(elements)
    prior = Estimate(x, P + np.diag(np.where(free, np.inf, 0.0)))
    assert prior.P is not None
    prior.P[:6, :6] = work.need_covariance()[:6, :6] if has_prior else np.diag([np.inf] * 6)
    solution = Estimate(state, transformed(matrix, found.P))
    return _keeping(with_solution(work, wide, result, solution, prior, use_prior), elements)


def _keeping(work: Work, elements: MeanElements) -> Work:
    return work.with_setup(loaded={**work.setup.loaded, TLE: elements})


def _warn_of_unused(work: Work, observations: Observations) -> None:
    if held := [p.label for p in work.setup.parameters if p.acts_on_motion]:
        warn(f"SGP4 has forces of its own, so FIT TLE does not solve for {listed(held, 6)}.")
    first, last = observations.rows["t"][[0, -1]]
    if any(min(first, work.state.t) <= t < max(last, work.state.t) for t in work.setup.burn_times("EST")):
        warn("SGP4 knows no burns, and one lies within this arc. Fit one side of it, with FROM or TO.")


def _warn_if_underground(elements: MeanElements) -> None:
    orbit = satrec(elements.epoch, elements.values)
    if (height := orbit.altp * orbit.radiusearthkm) < _LOWEST_KM:
        warn(
            f"The perigee of this TLE is at a height of {height:.0f} km, which is no lasting orbit. "
            "Add another pass, or UNDO and fit ONLY some elements of an older TLE."
        )


def _first_guess(
    work: Work, observations: Observations, only: Sequence[str], has_prior: bool
) -> MeanElements:
    """With ONLY, the known TLE and its epoch. Otherwise the epoch is the present time."""
    known = known_elements(work)
    if known and only and (standing_elements(work) or not has_prior):
        return known
    guesses = [elements_of_estimate(work)]
    if known is None or has_prior or standing_elements(work):
        return guesses[0]
    try:  # EST has moved since the TLE was loaded, for better or for worse
        guesses.append(elements_of_estimate(work, known))
    except NumericalError:
        return guesses[0]
    trials = {guess: _with_elements(work, guess, ELEMENTS) for guess in guesses}
    return min(
        guesses, key=lambda g: rms_at(arc_of(trials[g], observations, False), trials[g].need_estimate().x)
    )


def _with_elements(work: Work, elements: MeanElements, free: Sequence[str]) -> Work:
    names, (*_, motion, drag) = coordinates_for(elements, free), elements.values
    scales = (*_LOOSE, _LOOSE_MOTION * motion, max(_DRAG_SIGMA, abs(drag)))
    rows = map(element_row, names, elements.coordinates(names).tolist(), scales)
    return with_parameters(_keeping(work, elements), [*work.setup.parameters, *rows])


def _prior(
    wide: Work, observations: Observations, use_prior: bool, only: Sequence[str]
) -> tuple[Array, Array, Array]:
    """As FIT's, with what it says of the state said of the elements instead."""
    parameters, t = wide.setup.parameters, wide.state.t
    x, P, free = prior_for(wide, observations, use_prior, len(parameters) - 7)
    forces = [row for row, p in enumerate(parameters[:-7], 6) if p.acts_on_motion and free[row]]
    P[forces, forces], free[forces] = [parameters[row - 6].sigma_at(t) ** 2 for row in forces], False
    chosen = np.array([name in (only or ELEMENTS) for name in ELEMENTS])
    free[-7:] = chosen & np.append(free[:6], "BSTAR" in only)
    # The rows of the state are no unknowns: SGP4 gives them.
    change = np.diag([0.0] * 6 + [1.0] * (len(x) - 13) + [0.0] * 6 + [float(not only)])
    if not free[:6].any():
        by_elements = wide.model.dynamics("EST").flow(t, x, t)[1][:6, -7:-1]
        change[-7:-1, :6] = np.linalg.pinv(by_elements) * chosen[:6, None]
    free[:6] = False
    return x, transformed(change, P), free
