"""Moving the present time, forwards or backwards, with no observations."""

from dataclasses import replace

import numpy as np

from odpac.engine.batch.arc import Reduction
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.interval_table import passes_at
from odpac.engine.batch.solution_at import solution_at
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.core.limits import MAX_STEPS
from odpac.engine.models.controllers import controller_of
from odpac.engine.models.registry import model_of
from odpac.engine.problem.estimation import Problem
from odpac.engine.run.history import History
from odpac.engine.run.loop import Goal, run
from odpac.engine.run.prediction import predicted
from odpac.engine.scenario.exclusions import Exclusion
from odpac.engine.scenario.observations import Observations, merged
from odpac.engine.scenario.parameters import change_parameters
from odpac.engine.scenario.state import Estimate
from odpac.engine.scenario.timeline import DT, first_pending
from odpac.sessions.operations.double_counting import used_so_far
from odpac.sessions.operations.observations import all_observations, reopened, schedule_without
from odpac.sessions.operations.predict import estimate_at
from odpac.sessions.operations.rewind import moment_at, start_of
from odpac.sessions.workspace.work import Work


def check_reach(work: Work, t: float) -> None:
    if abs(t - work.state.t) > MAX_STEPS * work.setup.settings[DT]:
        raise InputError(f"that is more than {MAX_STEPS:,} steps of DT away; choose a nearer time.")


def propagated(work: Work, t: float) -> Work:
    """The work at another time, with EST and P as PREDICT gives them."""
    check_reach(work, t)
    if work.state.estimate is None and work.state.truth is None and "TRUTH" not in work.setup.loaded:
        raise InputError("there is no state to propagate. Enter one with ENT EST, ENT TST or LOAD STATE.")
    is_filtering = work.history.last and work.history.last.start.estimate and not work.piecewise_fit
    return moved(work, t, None if is_filtering and t > work.state.t else _estimate(work, t))


def fit_moved(work: Work, t: float, reduction: Reduction | None = None) -> Work:
    """The work that a fit has just made, at another time. Within its arc there is no process noise."""
    fit = work.fit
    assert fit
    nearest = min(max(t, fit.span[0]), fit.span[1])
    solution = solution_at(fit, nearest, reduction)
    solution = change_parameters(solution, nearest, fit.setup.parameters, work.setup.parameters)
    new = ready_to_go_on(moved(work, t, predicted(Problem(work.model), nearest, solution, t)))
    # REWIND takes the fit back with the way that led to it.
    return replace(new, fit=replace(new.fit, history_length=new.history.length)) if new.fit else new


def ready_to_go_on(work: Work) -> Work:
    """After a fit with AT: a run does not take again what the fit has used at the present time itself."""
    return reopened(replace(work, used=used_so_far(work)).with_state(observed=True))


def seen_at(work: Work, t: float) -> Work:
    """With EST and P alone at another time, for a command that writes them and changes nothing."""
    check_reach(work, t)
    return _as_carried(work, work.with_state(t=t, truth=None, estimate=estimate_at(work, t)))


def _estimate(work: Work, t: float) -> Estimate | None:
    return estimate_at(work, t) if work.state.estimate else None


def moved(work: Work, t: float, estimate: Estimate | None) -> Work:
    """The work at t, with that estimate. A run that has begun records the way forward, so that REWIND and
    SMOOTH pass through it, and its filter gives the estimate if none is given. The way back cuts it short."""
    now = work.state.t
    if abs(t - now) <= slack(now):
        return work
    if controller_of(work.setup):
        raise InputError("a controller steers this motion. Use RUN and REWIND, or ENT CONTROL NONE.")
    new = replace(work, used=used_so_far(work, with_run=t < now))
    new = _forward(_with_schedule_simulated(new, t), t) if t > now else _back(new, t)
    if estimate and work.state.estimate:
        new = new.with_state(estimate=work.state.estimate.edited(estimate.x, estimate.P))
    return _as_carried(work, reopened(_with_passes(work, new).with_state(observed=True)))


def _as_carried(old: Work, new: Work) -> Work:
    return replace(new, carried=new.state) if old.is_fit_solution else new


def _with_schedule_simulated(work: Work, t: float) -> Work:
    """Scheduled observations that are passed over become loaded ones, so that FIT still has them."""
    if not work.setup.schedule or work.truth is None:
        return work
    bare = Work(replace(work.setup, observations=Observations(), exclusions=(), switched_off=()), work.state)
    schedule = schedule_without(work.setup.schedule, first_pending(work.state), t + slack(t))
    if schedule == work.setup.schedule:
        return work
    observations = merged([work.setup.observations, all_observations(bare, t)])
    return work.with_setup(schedule=schedule, observations=observations)


def _forward(work: Work, t: float) -> Work:
    setup, state, last = work.setup, work.state, work.history.last
    if last and state.estimate and state.estimate.P is None and not last.start.estimate:
        state = replace(state, estimate=None)  # no filter has had it, and none could
    if last is None or (state.truth is None and state.estimate is None):
        return _with_truth_at(work, t)
    # A loaded truth may end before t; the history is compared with it wherever it does reach.
    loaded = {word: each for word, each in setup.loaded.items() if word != "TRUTH"}
    done = run(replace(setup, exclusions=(Exclusion(),), loaded=loaded), state, work.history, Goal(t))
    if done.stopped:
        raise type(done.stopped)(f"{done.stopped} T is as it was.")
    return replace(work, state=done.state, history=done.history)


def _with_truth_at(work: Work, t: float) -> Work:
    truth = work.state.truth
    if truth is not None and t != work.state.t:
        truth = work.model.dynamics("SIM").advance(work.state.t, truth, t)
    return work.with_state(t=t, truth=truth)


def _back(work: Work, t: float) -> Work:
    then = moment_at(work, max(t, start_of(work)))
    assert then
    if work.state.truth is not None and then.state.truth is not None:  # the truth as it was recorded
        work = work.with_state(t=then.state.t, truth=then.state.truth)
    work = _with_truth_at(work, t)
    if then.history is work.history:
        return work
    fit = _refiled(work, then.history)
    return replace(work, history=then.history, smoothing=None, fit=fit)


def _refiled(work: Work, history: History) -> Fit | None:
    """A standing fit stands in the shorter history too."""
    fit = work.standing_fit
    met = history.used + history.rejected
    return replace(fit, history_length=min(fit.history_length, history.length), filtered=met) if fit else None


def _with_passes(old: Work, new: Work) -> Work:
    """A row with a value for each pass speaks of the pass that the new time lies in, or else of none."""
    t, fit, estimate, parameters = new.state.t, old.piecewise_fit, new.state.estimate, new.setup.parameters
    if fit and fit.piecewise:
        passes = passes_at(model_of(fit.setup), fit.piecewise.table, t)
        return new.with_state(passes={p.label: passes[p.label] for p in parameters if p.label in passes})
    later = {label for label, (first, _) in new.state.passes.items() if first > t + slack(t)}
    if not (later and estimate):
        return new
    estimate = change_parameters(estimate, t, parameters, parameters, later)
    rows = [row for row, p in enumerate(parameters, len(new.model.layout)) if p.label in later]
    estimate.x[rows] = np.array([p.mean for p in parameters if p.label in later])
    passes = {label: ends for label, ends in new.state.passes.items() if label not in later}
    return new.with_state(estimate=estimate, passes=passes)
