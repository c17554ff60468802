"""The first fits: from a first orbit to the whole arc."""

import math
from dataclasses import replace
from operator import methodcaller

import numpy as np

from odpac.commands.auto import regime
from odpac.commands.auto.cases import Case
from odpac.commands.auto.first_orbit import covered_until
from odpac.commands.auto.job import Job
from odpac.commands.auto.trials import (
    day_by_day,
    hastened,
    if_worth,
    refined,
    usual_parameters,
    with_oscillator,
)
from odpac.commands.auto.weights import (
    figure,
    loosened,
    reweighed,
    rms_by_type,
    with_typical_sigmas,
)
from odpac.commands.auto.worth import residuals_in_words
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.iod.weaknesses import WEAK
from odpac.engine.scenario.parameters import BURN

_FEWEST_TO_GATE, _MANY = 30, 10_000  # observations
_MASK_DEG, _MOST_MASKED = 5, 0.2
_MASKED_TYPES = {"RANGE", "RATE", "EL"}
_GROWTH = 10  # of the arc, from one fit to the next
_LOOSE = 100  # times the typical sigma, while the arc grows
_NEARLY, _HOPELESS = 20, 2000  # times the RMS of the first day
_ROUGH_SHARE = 0.002  # of the position and the velocity: the doubt of a first guess that states none
_ON_BOARD = "SOLVE EMPIRICAL SIGMA 1e-8 2e-8 2e-8 m/s2 EVERY 10 min"


def first_fit(job: Job) -> Job:
    """Over as much of the arc as the first orbit can be relied on for."""
    times, work = regime.times_of(job.work), job.work
    end = min(covered_until(work), times[0] + DAY_S if regime.has_positions(work) else math.inf)
    job = _until(job, max(end, times[0] + DAY_S))
    if regime.is_on_board(work):
        job = _for_a_receiver(job)
    if len(times) >= _FEWEST_TO_GATE and not job.is_given("GATE"):
        job = job.then("Outliers are rejected.", f"ENT GATE {4 if len(times) < _MANY else 5}")
    job = with_typical_sigmas(with_burns_solved(job))
    if job.has_prior:
        job.diary.tell("EST and P, as entered, are the prior.")
        return replace(job, unfitted=job.work).fitted()
    is_guessed = covered_until(work) == math.inf
    try:
        free = with_oscillator(job, job.fitted())
        if not (is_guessed and regime.uncertain_share(free.work) > WEAK):
            return free
    except NumericalError:
        if not is_guessed:
            raise
    return _leaning_on_the_guess(job)


def _until(job: Job, end: float) -> Job:
    """A short rest of the arc is taken along."""
    times = regime.times_of(job.work)
    days = max(math.ceil(min(end, times[-1]) / DAY_S - 0.01), 1)
    is_whole = days * DAY_S - times[0] > (times[-1] - times[0]) / 1.5 or job.work.state.t > end
    return replace(job, window="" if is_whole or job.has_prior else f" TO {days} d")


def with_burns_solved(job: Job, with_times: bool = False) -> Job:
    """FIT adjusts a burn within its SIGMA, but the orbit that is exported has only one that is solved for.
    A later burn looks much like one with a radial part, so the time is free only if the direction is held."""
    setup, commands = job.work.setup, []
    solved = {(parameter.kind, parameter.burn_number) for parameter in setup.parameters}
    for number, burn in enumerate(setup.burns, 1):
        if any(burn.sigma) and "EST" in burn.sides and (BURN, number) not in solved:
            commands.append(f"SOLVE BURN({number})")
            commands += [f"SOLVE BURNDELAY({number})"] * (with_times and burn.sigma.count(0) == 2)
    return job.tried(*commands)


def _for_a_receiver(job: Job) -> Job:
    job = job.then("Signals from near the horizon are the noisiest.", f"EXCLUDE BELOW {_MASK_DEG}")
    if "PHASE" not in regime.types_of(job.work):
        return job
    is_long = np.ptp(regime.times_of(job.work)) > 2 * regime.period_of(job.work)
    if is_long and not (job.is_given("ANTENNA") or job.solves("ANTENNA")):
        job = job.then("The antenna's offset is not given, and is solved for.", "SOLVE ANTENNA SIGMA 1 0 1 m")
    if job.solves("EMPIRICAL"):
        return job
    drag = ["SOLVE DRAG"] * (regime.is_low(job.work) and not job.solves("DRAG"))
    return job.then("Phases are finer than any force model: a reduced-dynamic orbit.", *drag, _ON_BOARD)


def _leaning_on_the_guess(job: Job) -> Job:
    x = job.work.need_estimate().x
    doubt = "The observations alone do not fix the orbit, which rests on the first guess."
    if job.work.covariance is None:
        sizes = (figure(_ROUGH_SHARE * np.linalg.norm(part), "", 1) for part in (x[:3], x[3:6]))
        sigmas = " ".join(f"{size} {size} {size}" for size in sizes)
        job = job.then("The data are too weak alone, so the first guess is a prior.", f"ENT P SIGMA {sigmas}")
        job = replace(job, doubts=(*job.doubts, f"{doubt} Its sigmas were assumed; ENT P gives them."))
    else:
        job.diary.tell("The data are too weak alone, so the first guess and its covariance are the prior.")
    return replace(job, unfitted=job.work, window="").fitted()


def settled(job: Job, case: Case) -> Job:
    """From the first fit to one of the whole arc."""
    job.diary.tell(f"The first fit{_span_in_words(job)} leaves {residuals_in_words(job.work)}.")
    for why, command in usual_parameters(job):
        job = if_worth(loosened(job), why, methodcaller("tried", command))
    _, first_rms, _ = next(rms_by_type(job.work))
    if job.window:  # finer or coarser physics cost little to try on the short arc
        finer = refined(job, case)
        job = hastened(job) if finer is job else finer
    while job.window:
        job = _until(job, _GROWTH * _days(job) * DAY_S)
        job = with_typical_sigmas(job, _LOOSE).kept(job, "").fitted()
        job.diary.tell(
            f"The fit{_span_in_words(job) or ' of the whole arc'} leaves {residuals_in_words(job.work)}."
        )
    # Terms that leave far more than the first day did would only blur the cause for CHECK.
    if next(rms_by_type(job.work))[1] < _HOPELESS * first_rms:
        job = day_by_day(job, _NEARLY * first_rms)
    return reweighed(_masked(job))


def _span_in_words(job: Job) -> str:
    return job.window and (" of the first day" if _days(job) == 1 else f" of the first {_days(job)} days")


def _days(job: Job) -> int:
    return int(job.window.split()[1])


def _masked(job: Job) -> Job:
    """No model of the air is good for radio waves near the horizon."""
    work = job.work
    if not regime.types_of(work) & _MASKED_TYPES or regime.is_by_laser(work) or job.unfitted:
        return job
    try:
        trial = job.tried(f"EXCLUDE BELOW {_MASK_DEG}")
        count, left = len(regime.times_of(work)), len(regime.times_of(trial.work))
        if not count * (1 - _MOST_MASKED) < left < count:
            return job
        trial = trial.fitted()
    except (InputError, NumericalError):
        return job
    return trial.kept(job, f"{count - left:,} observations below {_MASK_DEG} degrees are left out.")
