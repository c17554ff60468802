"""A pass can look bad only because of a fault that was mended later."""

from contextlib import suppress
from dataclasses import replace

from odpac.commands.auto.job import Job, Step
from odpac.commands.auto.trials import misfit_of
from odpac.engine.core.errors import InputError, NumericalError

_MOST_TRIED = 3
_RETURNING, _NO_WORSE = 0.8, 1.1  # shares of its observations that the gate takes, and of the RMS


def readmitted(job: Job) -> Job:
    """Without those of AUTO's exclusions whose observations fit by now."""
    for step in [step for step in job.steps if _exclusions(step)][:_MOST_TRIED]:
        with suppress(InputError, NumericalError):
            trial = job.tried(*(each.replace("EXCLUDE", "INCLUDE", 1) for each in _exclusions(step))).fitted()
            (used, rejected), (now, now_rejected) = job.work.counts(), trial.work.counts()
            added = now + now_rejected - used - rejected
            if now - used > _RETURNING * added and misfit_of(trial) < _NO_WORSE * misfit_of(job):
                job.diary.tell(
                    f"{added:,} observations that were left out fit after all, and are taken back."
                )
                job = replace(
                    trial, steps=(*(each for each in job.steps if each is not step), trial.steps[-1])
                )
    return job


def _exclusions(step: Step) -> list[str]:
    """If the step is AUTO's, and does nothing but leave out passes."""
    commands = [command for command in step.commands if not command.startswith("FIT")]
    is_plain = all(command.startswith("EXCLUDE") and "BELOW" not in command for command in commands)
    return commands if is_plain and not step.is_given else []
