"""A batch fit of the operator's observations."""

from dataclasses import replace

import numpy as np

from odpac.engine.astro.two_body import apsides
from odpac.engine.batch.arc import Arc
from odpac.engine.batch.fit import POOR_RMS, Fit, least_squares, piecewise_of, residuals_of, solution_of
from odpac.engine.batch.gauss_newton import GaussNewtonResult
from odpac.engine.batch.interval_table import passes_at
from odpac.engine.batch.piecewise import PiecewiseArc
from odpac.engine.batch.prior import prior_of
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import warn
from odpac.engine.models.controllers import controller_of
from odpac.engine.problem.estimation import GATE
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.observations import Observations, in_use
from odpac.engine.scenario.parameters import OF_CHANNELS
from odpac.engine.scenario.state import Estimate
from odpac.engine.scenario.timeline import first_pending
from odpac.sessions.operations.carrier import needs_prior
from odpac.sessions.operations.double_counting import among, are_new, used_so_far, warn_if_prior_holds
from odpac.sessions.operations.negative_forces import warn_if_negative
from odpac.sessions.operations.observations import all_observations, channels_of
from odpac.sessions.operations.propagate import fit_moved
from odpac.sessions.operations.solve import burn_rows, with_parameters
from odpac.sessions.operations.two_body_warning import warn_if_no_forces
from odpac.sessions.workspace.work import Work


def fitted(
    work: Work, start: float, end: float, use_prior: bool, at: float | None = None, only_new: bool = False
) -> Work:
    """The work with EST and P fitted to the observations from `start` to `end`, and moved to `at`."""
    work.need_estimate()
    observations = observations_between(work, start, end, only_new)
    _refuse_control(work, observations)
    warn_if_no_forces(work)
    wide = _with_uncertain_burns(work, observations)
    x, P, free = prior_for(wide, observations, use_prior, len(work.setup.parameters))
    arc = arc_of(wide, observations, use_prior)
    gate = work.setup.settings[GATE] or np.inf
    result = least_squares(arc, prior_of(wide.model, x, P, free, work.state.t), gate)
    prior = None if free.all() else Estimate(x, P + np.diag(np.where(free, np.inf, 0.0)))
    work = with_solution(work, wide, result, solution_of(result), prior, use_prior)
    return work if at is None else fit_moved(work, at, result.linear.reduction)


def with_solution(
    work: Work,
    wide: Work,
    result: GaussNewtonResult,
    solution: Estimate,
    prior: Estimate | None,
    use_prior: bool,
) -> Work:
    """The work after a fit, which was made of `wide`: the same with more parameters."""
    observations = result.linear.point.arc.observations
    residuals = residuals_of(result, simulated_rows(work, observations))
    fit = Fit(wide.setup, work.state.t, solution, prior, observations, residuals, tuple(result.iterations))
    fit = replace(fit, guess=wide.state.estimate, piecewise=piecewise_of(result, solution))
    if result.rms > POOR_RMS:
        warn(
            f"The residuals are {result.rms:.3g} times SIGMA, so P is far too small: the models do not "
            "match the data, or this is a false minimum. CHECK looks for the cause; UNDO takes the fit back."
        )
    if use_prior and work.covariance is not None:
        warn_if_prior_holds(work, residuals)
        work = replace(work, used=used_so_far(work))
    else:
        work = replace(work, used=None)
    solved = with_parameters(wide.with_state(estimate=solution), work.setup.parameters).need_estimate()
    passes = passes_at(wide.model, fit.piecewise.table, fit.t) if fit.piecewise else {}
    work = work.with_state(estimate=work.need_estimate().edited(solved.x, solved.P), passes=passes)
    warn_if_negative(work, fit.piecewise)
    _warn_if_underground(work)
    return with_fit(work, fit)


def _warn_if_underground(work: Work) -> None:
    if work.model.central_body is None:
        return
    body, x = primary(work.setup, work.state.t, work.need_estimate().x)
    if (height := apsides(x, body.mu).nearest - body.radius) < 0:
        warn(
            f"The fitted orbit has its perigee {-height:.0f} km underground. Unless it is launching or "
            "re-entering, the arc is too short to fix it: add another pass, or FIT with a prior."
        )


def arc_of(work: Work, observations: Observations, use_prior: bool) -> Arc:
    piecewise = [parameter for parameter in work.setup.parameters if parameter.is_piecewise]
    if not piecewise:
        return Arc(work.model, observations, work.state.t)
    if considered := [parameter.label for parameter in piecewise if parameter.consider]:
        raise InputError(
            f"FIT cannot consider a parameter with intervals, such as {considered[0]}. SOLVE it "
            "instead, or add EVERY OFF, FROM OFF and TO OFF to its CONSIDER."
        )
    return PiecewiseArc(work.model, observations, work.state.t, work.state.passes if use_prior else {})


def with_fit(work: Work, fit: Fit) -> Work:
    """The work with the record of a fit that was made just now."""
    history, pending = work.history, first_pending(work.state)
    met = history.used + history.rejected
    fit = replace(fit, history_length=history.length, filtered=met, pending=pending)
    return replace(work, fit=fit, carried=None, smoothing=None, is_dated=work.model.epoch is not None)


def observations_between(work: Work, start: float, end: float, only_new: bool = False) -> Observations:
    """Those that are switched on, whether past or still to come; both ends are included."""
    table = all_observations(work, end)
    t, on = table.rows["t"], work.setup.rows_on(table)
    chosen = on & (t >= start - slack(t)) & (t <= end + slack(t))
    if not chosen.any():
        raise InputError(_why_none(work, t[on]))
    if only_new and not (chosen := chosen & are_new(work, table)).any():
        raise InputError(
            "no observation is new: P holds them all. LOAD OBS adds more; FIT NOPRIOR starts afresh."
        )
    return in_use(table[chosen])


def _why_none(work: Work, times: Array) -> str:
    channels, schedule = channels_of(work), work.setup.schedule
    if channels and not any(map(work.setup.is_on, channels)):
        return "every observation is switched off; SITE name ON brings a site back."
    if "RECEIVER" in work.setup.loaded and not channels:
        return "the receiver's data need the orbits and clocks of their satellites, from LOAD GNSS."
    if work.setup.exclusions and not len(times):
        return "every observation is excluded; INCLUDE brings them back."
    if len(times):
        return f"no observation lies between FROM and TO; they run from {times[0]:.12g} to {times[-1]:.12g}."
    if schedule and work.truth is None:
        return "scheduled observations need a truth: ENT TST or LOAD TRUTH."
    if schedule and controller_of(work.setup):
        return "with a controller in the loop, observations exist only once RUN has simulated them."
    if schedule:
        return "no scheduled observation lies above the horizon and before TO; SHOW OBS lists them."
    return "there are no observations. LOAD OBS, or schedule some with OBS and ENT TST."


def simulated_rows(work: Work, observations: Observations) -> Array:
    return ~among(observations, work.setup.observations)


def _span(work: Work, observations: Observations) -> tuple[float, float]:
    times = observations.rows["t"]
    return min(times[0], work.state.t), max(times[-1], work.state.t)


def _refuse_control(work: Work, observations: Observations) -> None:
    start, end = _span(work, observations)
    steered = [
        segment.end
        for segment in work.history.segments()
        if segment.end > start and any(name.startswith("U.") for name in segment.columns)
    ]
    if steered or (controller_of(work.setup) and end > work.state.t):
        raise InputError(
            "FIT follows free motion, and a controller steers over this arc. Use SMOOTH, or ENT CONTROL NONE"
            + (f" and FIT FROM {steered[-1]:.12g}." if steered else ".")
        )


def _with_uncertain_burns(work: Work, observations: Observations) -> Work:
    """A filter allows for the SIGMA of a burn with process noise; a fit, with rows of its own."""
    (start, end), labels = _span(work, observations), work.model.labels
    rows = [
        row
        for number, burn in enumerate(work.setup.burns, 1)
        if "EST" in burn.sides and any(burn.sigma) and start <= burn.times[-1] and burn.t < end
        for row in burn_rows(work.setup, number)
        if row.label not in labels
    ]
    return with_parameters(work, [*work.setup.parameters, *rows])


def prior_for(
    work: Work, observations: Observations, use_prior: bool, asked: int
) -> tuple[Array, Array, Array]:
    """Its mean, its covariance and the rows that have none. The operator asked for `asked` parameters."""
    size, parameters = len(work.model.layout), work.setup.parameters
    x, P = work.need_estimate().x.copy(), work.covariance
    free = np.zeros(len(x), bool)
    if not use_prior:
        free[: size + asked] = True
    if P is None:
        free[:size] = True
        P = np.diag([0.0] * size + [p.sigma_at(work.state.t) ** 2 for p in parameters])
    observed = {(kind, site) for site, kind in observations.channels}
    everywhere = {pattern.qualifiers for pattern in work.setup.site_biases}
    P = P.copy()
    for row, p in enumerate(parameters, size):
        # SIGMA is part of the process of a piecewise one, so NOPRIOR only forgets what P has learnt.
        if free[row] and (p.is_piecewise or needs_prior(work.setup, p)):
            P[row] = P[:, row] = 0.0
            x[row], P[row, row], free[row] = p.mean, p.sigma_at(work.state.t) ** 2, False
        idle = p.kind in OF_CHANNELS and p.qualifiers[:1] in everywhere and p.qualifiers not in observed
        if free[row] and idle and not p.consider:
            warn(f"{p.label} has no observations in this fit, and keeps its value and sigma.")
        free[row] &= not (idle or p.consider or p.sigma == 0)
    return x, P * np.outer(~free, ~free), free
