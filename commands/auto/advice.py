"""Following CHECK until nothing more is justified."""

from collections.abc import Sequence
from dataclasses import replace

from odpac.commands.auto.job import Job, Step
from odpac.commands.auto.weights import reweighed
from odpac.commands.auto.worth import gain_in_words
from odpac.commands.findings import Finding, reviewed
from odpac.engine.core.errors import InputError, NumericalError, listed
from odpac.engine.core.monitor import Monitor, check_stop, watched_by
from odpac.sessions.workspace.work import Work

_ROUNDS = 8
_RESTARTING = ("FIT", "ENT EST", "ENT P ")


def advised(job: Job) -> tuple[Job, list[Finding]]:
    """The job with CHECK's recipes followed, and the findings that are left."""
    left: list[Finding] = []
    for _ in range(_ROUNDS):
        check_stop()
        theirs = job.origin.monitor
        with watched_by(Monitor(theirs.stop, theirs.on_progress, theirs.on_notice)):
            review = reviewed(job.work, slight=True)
        before, left = job, []
        is_in_step = True  # each recipe was proven on top of those before it
        for finding, work in zip(review.findings, review.works, strict=True):
            followed = work and _followed(job, finding, work if is_in_step else None)
            if not followed:
                left.append(finding)
                is_in_step &= work is None
            job = followed or job
        if job is before:
            break
        job = reweighed(job)
    return job, left


def _followed(job: Job, finding: Finding, proven: Work | None) -> Job | None:
    if any(set(finding.steps) <= set(step.commands) for step in job.steps):
        return None
    try:
        if proven and not job.unfitted and finding.steps[-1].endswith("NOPRIOR"):
            trial = replace(job, work=proven, steps=(*job.steps, Step("", tuple(finding.steps))))
        else:
            trial = job.tried(*_changes(finding)).fitted()
    except (InputError, NumericalError):
        return None
    if overruled := job.overrules(trial.work):
        job.diary.tell(
            f"{listed(overruled)} stays as entered, though CHECK would change it: {finding.summary}"
        )
        return None
    return trial.kept(job, f"{finding.summary.rstrip('.')} ({gain_in_words(job.work, trial.work)}).")


def _changes(finding: Finding) -> Sequence[str]:
    """A job with a prior has its own way back to it."""
    return [step for step in finding.steps if not step.startswith(_RESTARTING)]
