"""The first fits: from a first orbit to the whole arc, with the parameters that such an orbit always has."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller

import numpy as np

from odpac.commands.auto import physics, regime
from odpac.commands.auto.cases import Case
from odpac.commands.auto.first_orbit import covered_until
from odpac.commands.auto.job import Job
from odpac.commands.auto.verdict import unexplained
from odpac.commands.auto.weights import (
    figure,
    loosened,
    reweighed,
    rms_by_type,
    tightened,
    with_typical_sigmas,
)
from odpac.commands.auto.worth import gain_in_words, is_worth, residuals_in_words
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.harmonics import GRAVITY
from odpac.engine.iod.weaknesses import WEAK, spreads
from odpac.engine.scenario.parameters import BURN

_FEWEST_TO_GATE, _MANY = 30, 10_000  # observations
_MASK_DEG, _MOST_MASKED = 5, 0.2
_MASKED_TYPES = {"RANGE", "RATE", "EL"}
_GROWTH = 10  # of the arc, from one fit to the next
_LOOSE = 100  # times the typical sigma, while the arc grows
_ROUGH_SHARE = 0.002  # of the position and the velocity: the doubt of a first guess that states none
_MOST_AREA_TO_MASS = 30.0  # m2/kg
_PRECISE_KM, _FINE_KM = 0.002, 0.05  # an RMS that is worth PHYSICS PRECISE; a sigma worth the whole field
_LONG_DAYS, _QUICK_DEGREE, _LITTLE_WORSE = 4, 50, 1.3
_STEADY_DAYS, _DAILY = 2, "SOLVE PERREV SIGMA 0 3e-8 3e-8 m/s2 EVERY 1 d"
_NEARLY = 20
_OFFSET, _DRIFT = 2e-5, 1e-8  # of a crystal's frequency, and of that in a second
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
        free = _with_oscillator(job, job.fitted())
        if not (is_guessed and regime.uncertain_share(free.work) > WEAK):
            return free
    except NumericalError:
        if not is_guessed:
            raise
    return _leaning_on_the_guess(job)


def _with_oscillator(start: Job, fitted: Job) -> Job:
    """A free-running transmitter warms up in each pass. A fit without that bends the orbit so far that it is
    no start for one with it, so this trial begins at the first orbit."""
    work = start.work
    is_free = regime.types_of(work) == {"FREQ"} and not (start.solves("BIAS") or start.solves("DRIFT"))
    if not (is_free and regime.is_low(work) and any(unexplained(fitted.work))):
        return fitted
    carrier = float(np.median(work.setup.observations.rows["value"]))
    with suppress(InputError, NumericalError):
        trial = start.tried(
            f"SOLVE BIAS(FREQ) SIGMA {figure(_OFFSET * carrier, 'Hz', 1)} EVERY PASS",
            f"SOLVE DRIFT(FREQ) SIGMA {figure(_DRIFT * carrier, 'Hz/s', 1)} EVERY PASS",
        ).fitted()
        if is_worth(fitted.work, trial.work) and not any(unexplained(trial.work)):
            gain = gain_in_words(fitted.work, trial.work)
            return trial.kept(start, f"The oscillator gets an offset and a drift in each pass. {gain}")
    return fitted


def _until(job: Job, end: float) -> Job:
    """A short rest of the arc is taken along."""
    times = regime.times_of(job.work)
    days = max(math.ceil(min(end, times[-1]) / DAY_S - 0.01), 1)
    is_whole = days * DAY_S - times[0] > (times[-1] - times[0]) / 1.5 or job.work.state.t > end
    return replace(job, window="" if is_whole or job.has_prior else f" TO {days} d")


def with_burns_solved(job: Job, *kinds: str) -> Job:
    """FIT adjusts a burn within its SIGMA, but the orbit that is exported has only one that is solved for."""
    setup = job.work.setup
    solved = {(parameter.kind, parameter.burn_number) for parameter in setup.parameters}
    loose = [n for n, burn in enumerate(setup.burns, 1) if any(burn.sigma) and "EST" in burn.sides]
    numbers = [n for n in loose if (BURN, n) not in solved]
    return job.tried(*(f"SOLVE {kind}({n})" for n in numbers for kind in (BURN, *kinds)))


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
    for why, command in _usual_parameters(job):
        job = if_worth(loosened(job), why, methodcaller("tried", command))
    _, first_rms, _ = next(rms_by_type(job.work))
    if job.window:  # finer or coarser physics cost little to try on the short arc
        finer = refined(job, case)
        job = _hastened(job) if finer is job else finer
    while job.window:
        job = _until(job, _GROWTH * _days(job) * DAY_S)
        job = with_typical_sigmas(job, _LOOSE).kept(job, "").fitted()
        job.diary.tell(
            f"The fit{_span_in_words(job) or ' of the whole arc'} leaves {residuals_in_words(job.work)}."
        )
    # If these leave far more than the first day did, they would only blur the cause for CHECK.
    return reweighed(_masked(day_by_day(job, _NEARLY * first_rms)))


def day_by_day(job: Job, enough: float = math.inf) -> Job:
    """Neither the air nor a satellite's attitude stays as it is for days, and positions show that."""
    work = job.work
    is_long = np.ptp(regime.times_of(work)) > _STEADY_DAYS * DAY_S
    if not (is_long and regime.has_positions(work) and regime.is_low(work)):
        return job
    if any(parameter.is_piecewise or parameter.kind == "PERREV" for parameter in work.setup.parameters):
        return job
    drag = ["SOLVE DRAG EVERY 6 h TAU 1 d"] * job.solves("DRAG")
    why = "The forces that models know least get values of their own as the days go by"
    return if_worth(job, why, lambda job: tightened(job).tried(*drag, _DAILY), enough)


def _span_in_words(job: Job) -> str:
    return job.window and (" of the first day" if _days(job) == 1 else f" of the first {_days(job)} days")


def _days(job: Job) -> int:
    return int(job.window.split()[1])


def _hastened(job: Job) -> Job:
    """Over many days, the error of the drag outgrows what the highest degrees of the field add."""
    work = job.work
    is_long = np.ptp(regime.times_of(work)) > _LONG_DAYS * DAY_S
    if not is_long or job.is_given("GRAVITY") or work.setup.settings[GRAVITY][0] <= _QUICK_DEGREE:
        return job
    with suppress(NumericalError):
        trial = job.tried(f"ENT GRAVITY {_QUICK_DEGREE} {_QUICK_DEGREE}").fitted()
        if misfit_of(trial) < _LITTLE_WORSE * misfit_of(job):
            return trial.kept(job, "A lower degree does nearly as well over a long arc, in half the time.")
    return job


def misfit_of(job: Job) -> float:
    """In sigmas. A fit of under half of the observations is none."""
    assert job.work.fit
    last = job.work.fit.iterations[-1]
    return last.rms if last.used > last.rejected else math.inf


def _usual_parameters(job: Job) -> Iterator[tuple[str, str]]:
    work = job.work
    assert work.fit
    if regime.is_on_board(work) and job.solves("EMPIRICAL"):
        return
    span = work.fit.window[1] - work.fit.window[0]
    if work.setup.settings[DRAG] and not job.solves("DRAG") and span > regime.period_of(work):
        yield "Drag is solved for", "SOLVE DRAG"
    if not (job.solves("SRP") or physics.is_coarse(job)) and span > DAY_S / 4:
        yield "Radiation pressure is solved for", "SOLVE SRP"


def refined(job: Job, case: Case) -> Job:
    """With finer physics, if the residuals have become small enough to show it."""
    work = job.work
    lengths = [rms for _, rms, unit in rms_by_type(work) if unit == "km"]
    if physics.is_coarse(job) and spreads(work.need_covariance())[0] < _FINE_KM:
        return if_worth(job, "The data feel the whole field after all", physics.standard)
    if min(lengths, default=math.inf) < _PRECISE_KM and not (
        regime.is_by_laser(work) or regime.is_on_board(work)
    ):
        return if_worth(job, "Forces and corrections to a centimetre", lambda job: physics.precise(job, case))
    return job


def if_worth(job: Job, why: str, change: Callable[[Job], Job], enough: float = math.inf) -> Job:
    """The job with a change, if that is worth its parameters and leaves an RMS of no more than `enough`."""
    try:
        trial = change(job).fitted()
    except (InputError, NumericalError):
        return job
    if (
        not (is_worth(job.work, trial.work) and _is_physical(trial))
        or next(rms_by_type(trial.work))[1] > enough
    ):
        return job
    return trial.kept(job, f"{why}. {gain_in_words(job.work, trial.work)}")


def _is_physical(job: Job) -> bool:
    """A coefficient that no satellite has only stands in for something else."""
    work = job.work
    values = zip(work.setup.parameters, work.need_estimate().x[len(work.model.layout) :], strict=True)
    return all(0 < x < _MOST_AREA_TO_MASS for p, x in values if p.kind in ("DRAG", "SRP") and not p.every)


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
