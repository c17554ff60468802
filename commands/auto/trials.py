"""What a specialist tries on any such orbit, without waiting for a diagnosis. Each stays only for a gain."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from odpac.commands.auto import physics, regime
from odpac.commands.auto.cases import Case
from odpac.commands.auto.job import Job
from odpac.commands.auto.verdict import unexplained
from odpac.commands.auto.weights import (
    figure,
    rms_by_type,
    tightened,
)
from odpac.commands.auto.worth import gain_in_words, is_worth
from odpac.commands.words import as_argument
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import DAY_S
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.harmonics import GRAVITY
from odpac.engine.iod.weaknesses import spreads
from odpac.engine.problem.measurement_model import assumed_sigma

_MOST_AREA_TO_MASS = 30.0  # m2/kg
_PRECISE_KM, _FINE_KM = 0.002, 0.05  # an RMS that is worth PHYSICS PRECISE; a sigma worth the whole field
_LONG_DAYS, _QUICK_DEGREE, _LITTLE_WORSE = 4, 50, 1.3
_STEADY_DAYS, _DAILY = 2, "SOLVE PERREV SIGMA 0 3e-8 3e-8 m/s2 EVERY 1 d"
_FOR_DAYS = 0.5  # the most of the first day's RMS that PRECISE may leave, since it makes a long arc slow
_HIDDEN_BIAS, _FELT = 2.0, 2.0  # times the noise of a range; and the sigma of the position without it
_OFFSET, _DRIFT = 2e-5, 1e-8  # of a crystal's frequency, and of that in a second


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


def misfit_of(job: Job) -> float:
    """In sigmas. A fit of under half of the observations is none."""
    assert job.work.fit
    last = job.work.fit.iterations[-1]
    return last.rms if last.used > last.rejected else math.inf


def usual_parameters(job: Job) -> Iterator[tuple[str, str]]:
    work = job.work
    assert work.fit
    if regime.is_on_board(work) and job.solves("EMPIRICAL"):
        return
    span = work.fit.window[1] - work.fit.window[0]
    if work.setup.settings[DRAG] and not job.solves("DRAG") and span > regime.period_of(work):
        yield "Drag is solved for", "SOLVE DRAG"
    if not (job.solves("SRP") or physics.is_coarse(job)) and span > DAY_S / 4:
        yield "Radiation pressure is solved for", "SOLVE SRP"


def with_oscillator(start: Job, fitted: Job) -> Job:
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


def refined(job: Job, case: Case) -> Job:
    """With finer physics, if the residuals have become small enough to show it."""
    work = job.work
    lengths = [rms for _, rms, unit in rms_by_type(work) if unit == "km"]
    if physics.is_coarse(job) and spreads(work.need_covariance())[0] < _FINE_KM:
        return if_worth(job, "The data feel the whole field after all", physics.standard)
    if min(lengths, default=math.inf) < _PRECISE_KM and not (
        regime.is_by_laser(work) or regime.is_on_board(work)
    ):
        enough = _FOR_DAYS * lengths[0] if job.window else math.inf
        why = "Forces and corrections to a centimetre"
        return if_worth(job, why, lambda job: physics.precise(job, case), enough)
    return job


def hastened(job: Job) -> Job:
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


def with_biases_considered(job: Job) -> Job:
    """A bias of radio ranges can move an orbit far and leave no trace in the residuals."""
    work = job.work
    solved = {
        p.qualifiers[1] for p in work.setup.parameters if p.kind == "BIAS" and p.qualifiers[0] == "RANGE"
    }
    sites = [site for site, kind in work.setup.channels() if kind == "RANGE" and site not in solved]
    if not sites or regime.is_by_laser(work) or job.unfitted:
        return job
    sigma = figure(_HIDDEN_BIAS * assumed_sigma(work.model, "RANGE"), "km", 1)
    names = [f",{as_argument(work.setup.site_name(site))}" for site in sites] if solved else [""]
    with suppress(InputError, NumericalError):
        trial = job.tried(*(f"CONSIDER BIAS(RANGE{name}) SIGMA {sigma}" for name in names)).fitted()
        if spreads(trial.work.need_covariance())[0] > _FELT * spreads(work.need_covariance())[0]:
            return trial.kept(job, "The sigmas allow for range biases that the data would not show.")
    return job
