"""ENT TO: typed states read the same as before, and what came with a date keeps it."""

from dataclasses import replace

import numpy as np

from odpac.engine.astro.settings import EPOCH
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S, seconds_between
from odpac.engine.forces.empirical import ACCELRATE
from odpac.engine.scenario.ramps import RAMPS, Ramps
from odpac.engine.scenario.state import Estimate
from odpac.sessions.operations.double_counting import used_so_far
from odpac.sessions.operations.observations import reopened
from odpac.sessions.operations.predict import estimate_at
from odpac.sessions.workspace.states import View, with_covariance, with_estimate, with_truth
from odpac.sessions.workspace.used import Used
from odpac.sessions.workspace.work import Work

_REACH_DAYS = 100  # further than this, a new epoch is taken for the start of other work


def with_new_epoch(old: Work, new: Work) -> Work:
    """`new` is the `old` work with the epoch stored."""
    assert old.model.epoch is not None
    shift = seconds_between(new.setup.settings[EPOCH], old.model.epoch)  # is added to every time
    if shift == 0:
        return new
    if old.history.length:
        raise InputError("the epoch cannot change once the run has begun. UNDO the steps, or RESET.")
    before, after = View(old.model, old.state.t), View(new.model, 0.0)
    if old.state.truth is not None:
        new = with_truth(new, after.held(before.shown(old.state.truth)))
    new = replace(new, used=used_so_far(old)).with_state(t=0.0)  # PROPAGATE may have left the old epoch
    if old.state.t and old.state.truth is not None:
        raise InputError("the epoch cannot change once the truth has been propagated. UNDO that, or RESET.")
    if estimate := _propagated(old, -shift):
        return reopened(_with_dates_kept(_with_dated_motion(new, estimate, shift), shift))
    new = replace(new, used=None).with_state(observed=False)
    if old.state.estimate:
        new = with_estimate(new, after.held(before.shown(old.state.estimate.x)), dated=False)
    if old.covariance is not None:
        new = with_covariance(new, after.held_covariance(before.shown_covariance(old.covariance)))
    return _with_dates_kept(new, shift)


def _propagated(work: Work, t: float) -> Estimate | None:
    """A dated estimate at the new epoch."""
    if not (work.is_dated and work.state.estimate):
        return None
    days, instead = (
        abs(t - work.state.t) / DAY_S,
        "It keeps its numbers under the new date; enter or load another.",
    )
    if days > _REACH_DAYS:
        warn(f"EST is {days:.0f} days from the new epoch, too far to be propagated. {instead}")
        return None
    try:
        estimate = estimate_at(work, t)
    except NumericalError as error:
        warn(f"EST could not be propagated to the new epoch: {error} {instead}")
        return None
    warn(
        f"EST came with a date, so it was propagated {t - work.state.t:+.9g} s to the new epoch, under the "
        "forces entered so far."
    )
    return estimate


def _with_dated_motion(work: Work, estimate: Estimate, shift: float) -> Work:
    """The burns and the parameters' spans that a propagated estimate has met, or will, keep their dates."""
    setup, is_simulated = work.setup, work.state.truth is not None
    burns = tuple(
        burn if "SIM" in burn.sides and is_simulated else replace(burn, t=burn.t + shift)
        for burn in setup.burns
    )
    parameters = tuple(replace(p, start=p.start + shift, end=p.end + shift) for p in setup.parameters)
    if any(setup.settings[ACCELRATE]) or any(p.kind == ACCELRATE.name for p in parameters):
        warn(
            "ACCELRATE counts from the epoch, so the acceleration that it gives has changed. Enter or FIT it "
            "anew."
        )
    passes = {label: (first + shift, last + shift) for label, (first, last) in work.state.passes.items()}
    return work.with_setup(burns=burns, parameters=parameters).with_state(estimate=estimate, passes=passes)


def _with_dates_kept(work: Work, shift: float) -> Work:
    setup = work.setup
    rows, loaded = setup.observations.rows.copy(), dict(setup.loaded)
    rows["t"] = np.round(rows["t"] + shift, 9)
    if "TRUTH" in loaded:
        loaded["TRUTH"] = replace(loaded["TRUTH"], t=np.round(loaded["TRUTH"].t + shift, 9))
    entered = (key for key, value in setup.settings.entered.items() if key.startswith("EST.DRIFT(") and value)
    if len(rows) and (
        any(entered) or any(p.kind == "DRIFT" and not p.is_piecewise for p in setup.parameters)
    ):
        warn("DRIFT counts from the epoch, so the bias that it gives has changed. Enter or FIT BIAS anew.")
    if RAMPS in loaded:
        tables = loaded[RAMPS].by_site.items()
        loaded[RAMPS] = Ramps({site: table + np.array([shift, 0.0, 0.0]) for site, table in tables})
    exclusions = (
        tuple(
            rule._replace(start=round(rule.start + shift, 9), end=round(rule.end + shift, 9))
            for rule in setup.exclusions
        )
        if len(rows)
        else setup.exclusions
    )
    observations = replace(setup.observations, rows=rows)
    slips = (
        {key: np.round(times + shift, 9) for key, times in setup.slips.items()} if len(rows) else setup.slips
    )
    return replace(work, fit=None, carried=None, used=_shifted(work.used, shift)).with_setup(
        slips=slips, observations=observations, loaded=loaded, exclusions=exclusions
    )


def _shifted(used: Used | None, shift: float) -> Used | None:
    if used is None:
        return None
    rows = used.residuals.rows.copy()
    rows["t"] = np.round(rows["t"] + shift, 9)
    first, dropped = np.round(np.array([used.first, used.dropped]) + shift, 9).tolist()
    return Used(replace(used.residuals, rows=rows), first, dropped)
