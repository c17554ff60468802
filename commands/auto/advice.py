"""Following CHECK until nothing more is justified."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from odpac.commands.auto import regime
from odpac.commands.auto.fitting import with_burns_solved
from odpac.commands.auto.job import Job, Step
from odpac.commands.auto.trials import day_by_day
from odpac.commands.auto.verdict import unexplained
from odpac.commands.auto.weights import reweighed, rms_by_type
from odpac.commands.auto.worth import gain_in_words, has_same_rows, is_worth, least_share, unknowns_of
from odpac.commands.findings import Finding, Review, reviewed
from odpac.commands.findings.proof import is_followed
from odpac.engine.core.errors import InputError, NumericalError, listed
from odpac.engine.core.monitor import Monitor, watched_by
from odpac.engine.iod.weaknesses import spreads
from odpac.sessions.workspace.work import Work

_ROUNDS, _MOST_DECLINED = 12, 2
_OURS = ("sigma", "outliers")  # AUTO sets the sigmas and the gate by itself
_MODELS = ("force",)  # for a long arc, these were chosen on its first day
_RESTARTING = ("FIT", "ENT EST ", "ENT P ")
# Times the RMS of the rest: the least error for which observations are left out, unless that mends the fit.
_BAD, _MENDING_BAD, _MENDING = 10.0, 4.0, 0.7
_AFTER_A_BURN = 0.5  # the most that it may leave of the RMS: a burn at a chosen time mimics many things
_LEAST_BURN_KM_S, _BURN_SIGMAS = 1e-6, 8  # errors of the force models add up to as much
# A closer fit would only bring the errors of the data into the orbit.
_CLOSE_KM = {"POS": 1e-4, "RANGE": 1.5e-5}
_MODEST, _WEAKER = 0.5, 3.0  # shares of the RMS, and of the sigma of the position
_SIGHTING_S, _FEW_UNKNOWNS = 1800, 12
_LEAST_KEPT = 0.6  # of the observations


def advised(job: Job, slight: bool = True) -> tuple[Job, list[Finding]]:
    """The job with CHECK's recipes followed, and the findings that are left. One cause is taken at a time,
    since the next shows more plainly once the sigmas match the residuals again. Without `slight`,
    only large faults are looked for."""
    left, declined = list[Finding](), list[str]()
    for _ in range(_ROUNDS):
        if regime.has_positions(job.work) and _is_close(job.work):
            return job, []
        review = _review(job, slight, declined)
        mended, left = _after(job, review)
        mended = day_by_day(mended)
        if mended is job and any(unexplained(job.work)):
            mended = _with_leak(job) or job
        if mended is not job:
            job = reweighed(mended)
            continue
        # A cause that was turned down may hide the next.
        offered = [f.kind for f, work in zip(review.findings, review.works, strict=True) if work]
        kinds = [kind for kind in offered if kind not in (*_OURS, *declined)]
        if not kinds or len(declined) >= _MOST_DECLINED or _is_close(job.work) or any(f.severe for f in left):
            break
        declined += kinds
    return job, left


def _after(job: Job, review: Review) -> tuple[Job, list[Finding]]:
    left, is_in_step = [], True  # each recipe was proven on top of those before it
    for finding, work in zip(review.findings, review.works, strict=True):
        if followed := work and _followed(job, finding, work if is_in_step else None):
            job = followed
        else:
            left.append(finding)
            is_in_step &= work is None
    return job, left


def _review(job: Job, slight: bool, declined: Collection[str] = ()) -> Review:
    theirs = job.origin.monitor
    with watched_by(Monitor(theirs.stop, theirs.on_progress, theirs.on_notice)):
        return reviewed(job.work, slight, most=1, ruled_out=declined if slight else (*declined, *_MODELS))


def in_their_frame(job: Job) -> Job:
    """Positions show by themselves, before there is any orbit, whether they were read in the right frame."""
    if regime.has_positions(job.work) and not job.work.residual_parts():
        for finding in _review(job, False).findings:
            if finding.kind == "frame" and finding.steps[-1].startswith("LOAD OBS"):
                return job.then(finding.summary, *finding.steps)
    return job


def _followed(job: Job, finding: Finding, proven: Work | None) -> Job | None:
    if finding.kind in _OURS and not finding.severe:
        return None
    try:
        if proven and not job.unfitted and finding.steps[-1].endswith("NOPRIOR"):
            trial = replace(job, work=proven, steps=(*job.steps, Step("", tuple(finding.steps))))
        elif changes := _changes(job, finding):
            trial = job.tried(*changes).fitted()
        else:
            return None
        if len(trial.work.setup.burns) > len(job.work.setup.burns):
            solved = with_burns_solved(trial, with_times=True)
            trial = trial if solved.work is trial.work else solved.fitted()
    except (InputError, NumericalError):
        return None
    if overruled := job.overrules(trial.work):
        job.diary.tell(f"{listed(overruled)} stays as entered, though CHECK finds this: {finding.summary}")
        return None
    if simpler := _on_fixed_axes(job, trial):
        return simpler
    if not _is_justified(job.work, trial.work, finding):
        return None
    gain = gain_in_words(job.work, trial.work)
    return trial.kept(job, f"{finding.summary} {gain}".strip())


def _on_fixed_axes(job: Job, trial: Job) -> Job | None:
    """Terms that turn with the orbit can half mimic a leak, and then hide it for good."""
    return _with_leak(job, trial) if trial.solves("EMPIRICAL") and not job.solves("EMPIRICAL") else None


def _with_leak(job: Job, rival: Job | None = None) -> Job | None:
    if job.solves("ACCEL") or regime.is_low(job.work) or regime.is_by_laser(job.work):
        return None
    why = "The residuals are those of a steady acceleration on fixed axes, as from a leak"
    with suppress(InputError, NumericalError):
        other = reweighed(job.tried("SOLVE ACCEL").fitted())
        if is_worth(job.work, other.work) and not (rival and is_worth(other.work, reweighed(rival).work)):
            return other.kept(job, f"{why}. {gain_in_words(job.work, other.work)}")
    return None


def _changes(job: Job, finding: Finding) -> list[str]:
    """A job with a prior has its own way back to it."""
    steps = [step for step in finding.steps if not step.startswith(_RESTARTING)]
    return [step for step in steps if not is_followed(job.unfitted or job.work, step)]


def _is_close(work: Work) -> bool:
    return all(rms < _CLOSE_KM.get(name, 0.0) for name, rms, _ in rms_by_type(work))


def _outnumbers_the_passes(before: Work, after: Work) -> bool:
    """With more unknown forces than sightings, an orbit meets every pass and strays between them."""
    assert before.fit and after.fit
    if regime.has_positions(before) or regime.is_on_board(before):
        return False
    sightings = len(set(regime.times_of(before) // _SIGHTING_S))
    return unknowns_of(after.fit) - unknowns_of(before.fit) > max(sightings / 2, _FEW_UNKNOWNS)


def _weakens(before: Work, after: Work) -> bool:
    """Whether a modest gain is bought with parameters that the data cannot tell from the orbit."""
    share = least_share(before, after)
    old, new = (spreads(work.need_covariance())[0] for work in (before, after))
    return share > _MODEST and share * new > _WEAKER * old


def _is_justified(before: Work, after: Work, finding: Finding) -> bool:
    """Leaving out the worst pass always lowers the RMS, so it must lie far outside the others."""
    assert before.fit and after.fit
    if len(after.fit.observations) < _LEAST_KEPT * len(before.setup.observations):
        return False
    if finding.severe or finding.cause == "convention":
        return True
    least = max(_LEAST_BURN_KM_S, _BURN_SIGMAS * (finding.size_sigma or 0.0))
    is_faint = (finding.size or least) < least or least_share(before, after) > _AFTER_A_BURN
    if finding.kind == "burn" and is_faint:
        return False
    if finding.cause == "dynamics" and _outnumbers_the_passes(before, after):
        return False
    if has_same_rows(before, after):
        return is_worth(before, after) and not (_is_close(before) or _weakens(before, after))
    rms = next((rms for _, rms, unit in rms_by_type(after) if unit == finding.unit), None)
    if rms is None or finding.size is None:
        return True
    is_mended = least_share(before, after) < _MENDING and not _is_close(before)
    return abs(finding.size) > (_MENDING_BAD if is_mended else _BAD) * rms
