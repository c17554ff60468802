"""Diagnoses the present work: the standing fit if there is one, or else the filter's run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.fitted_orbit import departure_of
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.limits import MAX_FILTER_PARAMETERS, MAX_OBSERVATIONS
from odpac.engine.core.monitor import warn
from odpac.engine.diagnosis import diagnose, fit_nodes, gated, nodes
from odpac.engine.diagnosis.conventions import convention_errors
from odpac.engine.diagnosis.diagnose import Rivals
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.diagnosis.fixed_frames import earth_fixed_fixes
from odpac.engine.diagnosis.linearised import linearised
from odpac.engine.diagnosis.receiver import receiver_faults, worst_stretch
from odpac.engine.diagnosis.search import Terms
from odpac.engine.diagnosis.statistics import ChannelTests, channel_tests
from odpac.engine.diagnosis.tracks import is_gross, spoilt_rows, track_faults
from odpac.engine.diagnosis.window import examined
from odpac.engine.interfaces.model import Model
from odpac.engine.models.registry import model_of
from odpac.engine.run.history import Segment
from odpac.engine.run.replay import Replay
from odpac.engine.run.residuals import Residuals, joined
from odpac.engine.scenario.observations import Observations, merged
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import State
from odpac.sessions.operations.navigation import navigation_keys
from odpac.sessions.operations.observations import simulated_by
from odpac.sessions.workspace.work import Work

THOROUGH, QUICK = 6000, 1500  # steps examined at most
_WORK_A_STEP = 8000  # each step and observation costs the square of the rows; beyond this, fewer are examined
_FEWEST = 200
_OF_THE_ORBIT = (FaultKind.ANTENNA, FaultKind.MODEL, FaultKind.IMPULSE, FaultKind.WANDER)
_MOST_TRACKS = 4  # faults of single tracks that are reported
_HARMLESS = (FaultKind.UNOBSERVABLE, FaultKind.QUIETER, FaultKind.LOOSE_Q)  # these come last


class Diagnosis(NamedTuple):
    subject: str  # "fit", "filter", or "observations" before either has used any
    model: Model  # under the set-up of what was examined
    faults: list[Rivals]  # the root cause first; those after it are as they look while it is unmended
    residuals: Residuals  # those that were examined
    start: float  # of the stretch that they lie in
    statistical: bool = True  # False for an estimator without a covariance
    departs: bool = False  # whether today's models give other figures than those recorded

    @property
    def tests(self) -> list[ChannelTests]:
        return channel_tests(self.residuals)


def diagnosis_of(work: Work, terms: Terms | None, most: int = THOROUGH) -> Diagnosis:
    """Without `terms`, only what needs no search among explanations."""
    if len(work.setup.parameters) > MAX_FILTER_PARAMETERS:
        raise InputError(
            f"CHECK follows {MAX_FILTER_PARAMETERS:,} parameters at a time, not "
            f"{len(work.setup.parameters):,}. Take some out with SOLVE name OFF."
        )
    most_rows = max(most * _WORK_A_STEP // len(work.model.labels) ** 2, _FEWEST)
    most = min(most, most_rows)
    with np.errstate(all="ignore"):
        if fit := work.standing_fit:
            faults, model = _faults_of_fit(work, fit, terms, most), model_of(fit.setup)
            return Diagnosis("fit", model, faults, fit.residuals, fit.window[0], departs=_departs(fit, most))
        if segments := examined(work.history.segments(), most, most_rows):
            return _of_receiver_run(work, terms, most) or _of_run(work, segments, terms)
        faults = _convention_errors(work.setup, work.state, work.setup.observations)
        faults += [[fault] for fault in diagnose.conditioning(work.state.t, work.covariance)]
        return Diagnosis("observations", work.model, faults, Residuals(), work.state.t)


def _faults_of_fit(work: Work, fit: Fit, terms: Terms | None, most: int) -> list[Rivals]:
    if navigation_keys(fit.setup, fit.residuals.channels):
        chain = fit_nodes.of_part_of_fit(fit, worst_stretch(fit.residuals, most))
        return _faults_of_receiver(fit.setup, fit.residuals, chain, terms)
    # A gross error drags the solution with it, unless a gate keeps it out, and shows against the first guess.
    for estimate in filter(None, (fit.guess, fit.solution) if terms else ()):
        state = State(fit.t, None, estimate)
        found = _convention_errors(fit.setup, state, fit.observations, fit.residuals)
        if faults := [rivals for rivals in found if terms and rivals[0].kind not in terms.ruled_out]:
            return faults
    aside = gated.set_aside_by_fit(fit.residuals, fit.setup.settings[PASSGAP])
    faults = diagnose.of_run(linearised(fit_nodes.of_fit(fit, ~aside, most)), terms)
    if fit.prior and fit.filtered and _any_harmful(faults):
        # The filter has carried the fault into the prior, where it would pass for a second one.
        of_data = diagnose.of_run(linearised(fit_nodes.of_fit(replace(fit, prior=None), ~aside, most)), terms)
        faults = of_data if _any_harmful(of_data) else faults
    return _with_gated(faults, fit.setup, fit.residuals, aside)


def _with_gated(faults: list[Rivals], setup: Setup, residuals: Residuals, aside: Array) -> list[Rivals]:
    """What a gate has dealt with comes after what does harm, and before the rest."""
    passes = list(gated.gated_passes(residuals, aside, setup.settings[PASSGAP]))
    rejected = [[fault] for fault in (*passes, *gated.gated_outliers(residuals, aside, passes))]
    count = sum(rivals[0].is_severe for rivals in faults[:1])
    return [*faults[:count], *rejected, *faults[count:]]


def _faults_of_receiver(
    setup: Setup, residuals: Residuals, chain: nodes.NodeChain, terms: Terms | None
) -> list[Rivals]:
    """A wrong orbit makes tracks look bad, and a very bad track bends the orbit. So the orbit is judged
    without the bad tracks, and is to blame if it is still wrong."""
    faults = track_faults(setup, residuals)
    shared = receiver_faults(chain, residuals, spoilt_rows(residuals, faults), terms)
    if any(rivals[0].kind in _OF_THE_ORBIT for rivals in shared):
        return shared
    if gross := [fault for fault in faults if is_gross(fault)]:
        return [[fault] for fault in gross[:_MOST_TRACKS]]
    faults.sort(key=lambda fault: fault.count > 0)
    every = [*shared, *([fault] for fault in faults[:_MOST_TRACKS])]
    return sorted(every, key=lambda rivals: rivals[0].kind in _HARMLESS)


def _of_receiver_run(work: Work, terms: Terms | None, most: int) -> Diagnosis | None:
    """None for a run without navigation satellites, or without a covariance."""
    if not navigation_keys(work.setup):
        return None
    whole = examined(work.history.segments(), MAX_OBSERVATIONS, MAX_OBSERVATIONS)
    residuals, setup, replay = joined([segment.residuals for segment in whole]), whole[-1].setup, Replay()
    if not (navigation_keys(setup, residuals.channels) and np.isfinite(residuals.rows["whitened"]).all()):
        return None
    try:
        faults = _faults_of_receiver(
            setup, residuals, nodes.of_history(examined(whole, most, most), replay), terms
        )
    except (NumericalError, np.linalg.LinAlgError):
        faults = [[fault] for fault in diagnose.divergence(whole)]
    replay.warn("The findings are about the replay; the table of tests is about the record.")
    start, departs = whole[0].start.t, replay.departure is not None
    return Diagnosis("filter", model_of(setup), faults, residuals, start, departs=departs)


def _departs(fit: Fit, most: int) -> bool:
    if sigmas := departure_of(fit, most):
        warn(
            f"With this odpac's models, the fit's residuals depart from the recorded ones by up to "
            f"{sigmas:.3g} times their SIGMA. The findings are about these models; FIT again to bring the "
            "solution up to date."
        )
    return sigmas > 0


def _any_harmful(faults: list[Rivals]) -> bool:
    return any(rivals[0].kind not in _HARMLESS for rivals in faults)


def _of_run(work: Work, segments: list[Segment], terms: Terms | None) -> Diagnosis:
    start = segments[0].start
    residuals = joined([segment.residuals for segment in segments])
    loaded = work.setup.observations
    observations = merged([loaded[loaded.rows["t"] >= start.t], *simulated_by(segments)])
    statistical = bool(np.isfinite(residuals.rows["whitened"]).all())
    faults, replay = _convention_errors(work.setup, start, observations), Replay()
    if not faults and statistical:
        faults = _faults_of_filter(work, segments, residuals, replay, terms)
    elif not faults:
        faults = [[fault] for fault in diagnose.divergence(segments)]
    replay.warn("The findings are about the replay; the table of tests is about the record.")
    departs = replay.departure is not None
    return Diagnosis("filter", model_of(segments[-1].setup), faults, residuals, start.t, statistical, departs)


def _faults_of_filter(
    work: Work, segments: list[Segment], residuals: Residuals, replay: Replay, terms: Terms | None
) -> list[Rivals]:
    aside = gated.set_aside_by_filter(residuals)
    wild, kept = (replace(residuals, rows=residuals.rows[each]) for each in (aside, ~aside))
    try:
        linear = linearised(nodes.of_history(segments, replay))
        faults = diagnose.of_run(
            linear.without(linear.rows_among(wild)), terms, kept, _last_nees(segments[-1])
        )
    except (NumericalError, np.linalg.LinAlgError):  # an estimate thrown too far to be followed again
        faults = [[fault] for fault in diagnose.divergence(segments)]
    prior = segments[0].start.estimate
    if prior and diagnose.is_regular(prior.P):  # a singular prior is the operator's choice
        faults += [[fault] for fault in diagnose.conditioning(work.state.t, work.covariance)]
    faults.sort(key=lambda rivals: rivals[0].kind in _HARMLESS)
    return _with_gated(faults, work.setup, residuals, aside)


def _last_nees(segment: Segment) -> float:
    return float(segment.steps[-1, segment.columns.index("NEES")]) if "NEES" in segment.columns else np.nan


def _convention_errors(
    setup: Setup, state: State, observations: Observations, own: Residuals | None = None
) -> list[Rivals]:
    # A receiver's clock is not known beforehand, and its files have no conventions to slip on.
    satellites = navigation_keys(setup)
    of_sites = observations.each([each.participant not in satellites for each in observations.channels], bool)
    on = observations[setup.rows_on(observations) & of_sites]
    if not (state.estimate and len(state.estimate.x) == len(model_of(setup).labels)):
        return [[fault] for fault in earth_fixed_fixes(setup, on)]
    return (
        [[fault] for fault in convention_errors(setup, state.t, state.estimate, on, own)] if len(on) else []
    )
