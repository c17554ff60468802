"""One satellite, from its files to its orbit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from odpac.commands.auto import fitting
from odpac.commands.auto.advice import advised, in_their_frame
from odpac.commands.auto.cases import Case
from odpac.commands.auto.first_orbit import Guess, guesses_of, starts
from odpac.commands.auto.given import with_lines
from odpac.commands.auto.job import Diary, Job
from odpac.commands.auto.loading import prepared, with_observations
from odpac.commands.auto.physics import with_physics
from odpac.commands.auto.readmitting import readmitted
from odpac.commands.auto.trials import misfit_of, refined, with_biases_considered
from odpac.commands.auto.unnamed_site import with_site_found
from odpac.commands.auto.weights import reweighed
from odpac.commands.findings import Finding
from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.errors import InputError, NumericalError


class Found(NamedTuple):
    job: Job
    findings: list[Finding]  # those of CHECK that could not be followed
    guesses: list[Guess]  # the orbits among the files


def solved(job: Job, case: Case) -> Found:
    job = with_site_found(prepared(job, case), case)
    loaded = in_their_frame(with_observations(job, case))
    work = loaded.work
    is_entered = work.state.estimate and work.covariance is not None and not (work.fit or work.history.length)
    loaded = replace(loaded, has_prior=bool(is_entered))
    guesses = guesses_of(loaded, case)
    first = _best_start(job, loaded, case, guesses)
    job, findings = advised(fitting.settled(first, case), slight=not first.window)  # a long arc is slow
    finer = job if first.window else refined(job, case)
    if finer is not job:
        job, findings = advised(reweighed(finer))
    return Found(with_biases_considered(readmitted(job)), findings, guesses)


def _best_start(prepared: Job, loaded: Job, case: Case, guesses: Sequence[Guess]) -> Job:
    """The first fit, from the first orbit that gives a good one, or else from the best."""
    best, failures = None, list[Exception]()
    for start in starts(prepared, loaded, case, guesses):
        if isinstance(start, Exception):
            failures.append(start)
            continue
        job = replace(start, diary=Diary(lines=list(start.diary.lines)))
        job = with_physics(with_lines(job, last=True), case)
        try:
            if job.carrying:
                job = job.then("These forces carry the first guess better.", job.carrying)
            job = fitting.first_fit(job)
        except NumericalError as error:
            failures.insert(0, error)
            continue
        if best is None or 1.5 * misfit_of(job) < misfit_of(best):
            best = job
        if misfit_of(best) < POOR_RMS or best.has_prior:
            break
    if best is None:
        raise next((each for each in failures if not isinstance(each, InputError)), failures[0])
    for line in best.diary.lines:
        loaded.diary.tell(line)
    return replace(best, diary=loaded.diary)
