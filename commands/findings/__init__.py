"""A diagnosis in the operator's words: for each fault its cause, the evidence, and a recipe that was tried.

A large fault hides the others. So each recipe that works is followed, on a copy, and the copy is diagnosed.
"""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from odpac.commands.findings.finding import Finding, advice_of, finding_of
from odpac.commands.findings.proof import is_followed, misfit_of, proof_of, quiet_monitor
from odpac.commands.findings.recipes import recipes_of
from odpac.commands.findings.wording import Advice, Case, Then
from odpac.engine.core import monitor
from odpac.engine.diagnosis.conventions import LOCAL_TIME
from odpac.engine.diagnosis.diagnose import Rivals
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.noise_faults import TOO_LARGE
from odpac.engine.diagnosis.search import LARGE, SLIGHT, Terms
from odpac.sessions.operations.check import QUICK, Diagnosis, diagnosis_of
from odpac.sessions.workspace.work import Work

_MOST = 4  # recipes that are followed one after another
_TRIED, _WAYS = 3, 4  # rivals, and recipes for each
_LOOK = "PLOT RESIDUALS"
_RESCALING = (FaultKind.UNEXPLAINED, FaultKind.QUIETER)  # these leave the other findings as they are
# Evident whether or not a cure is found. The other faults are hypotheses, which a trial must bear out.
_EVIDENT = ("convention", "numerical", "unobservable", "outliers", "noise")
_KINDS = {
    "bias": (FaultKind.BIAS,),
    "burn": (FaultKind.IMPULSE,),
    "drift": (FaultKind.DRIFT,),
    "empirical": (FaultKind.EMPIRICAL, FaultKind.WANDER),
    "force": (FaultKind.MODEL,),
    "jump": (FaultKind.JUMP,),
    "outliers": (FaultKind.OUTLIERS,),
    "parameter": (FaultKind.PARAMETER, FaultKind.VARYING),
    "pass": (FaultKind.PASS,),
    "prior": (FaultKind.PRIOR,),
    "sigma": (FaultKind.NOISIER,),
    "time bias": (FaultKind.CLOCK,),
    "timing noise": (FaultKind.TIMING,),
}


class Review(NamedTuple):
    diagnosis: Diagnosis  # of the work as it is
    findings: list[Finding]
    works: list[Work | None]  # where the steps of each lead, after those before it; None if nowhere


def reviewed(work: Work, slight: bool = False, most: int = _MOST, ruled_out: Collection[str] = ()) -> Review:
    """With `slight`, small improvements count too if they are worth their parameters. It stops once `most`
    recipes have changed the solution. The kinds of finding that are `ruled_out` are not looked for."""
    terms = Terms({kind for word in ruled_out for kind in _KINDS.get(word, ())}, SLIGHT if slight else LARGE)
    diagnosis = diagnosis_of(work, terms)
    with monitor.watched_by(quiet_monitor()):
        if _is_refuted_time_scale(work, diagnosis):
            terms = terms._replace(ruled_out={*terms.ruled_out, FaultKind.TIME_SCALE})
            diagnosis = diagnosis_of(work, terms)
        review = Review(diagnosis, [], [])
        for left in range(most, 0, -1):
            if (mended := _one_round(work, diagnosis, review)) is None or left == 1:
                break
            work = mended
            is_troubled = any(rms > TOO_LARGE for _, rms in misfit_of(work, diagnosis.start).by_type.values())
            diagnosis = diagnosis_of(work, terms if slight or is_troubled else None)
    return review


def _is_refuted_time_scale(work: Work, diagnosis: Diagnosis) -> bool:
    """A first guess that is off along its track looks like one, and so it must mend a fit to be believed."""
    fault = diagnosis.faults[0][0] if diagnosis.faults and diagnosis.subject == "fit" else None
    if not fault or fault.kind is not FaultKind.TIME_SCALE or fault.name == LOCAL_TIME:
        return False
    return _proven(work, diagnosis, [fault])[2] is None


def _one_round(work: Work, diagnosis: Diagnosis, review: Review) -> Work | None:
    """Adds findings, up to the first whose recipe calls for a new diagnosis, and returns where that leads."""
    for rivals in diagnosis.faults:
        is_new = all(own[0].kind is not rivals[0].kind for own in review.diagnosis.faults)
        if is_new and (rivals[0].kind is FaultKind.UNOBSERVABLE or rivals[0].by_truth):  # of the copy alone
            continue
        fault, finding, after = _proven(work, diagnosis, rivals)
        if finding is None or _is_repeated(finding, review.findings):
            continue
        review.findings.append(finding)
        review.works.append(after)
        is_rescaled = fault.kind in _RESCALING or (fault.kind is FaultKind.NOISIER and not fault.gain > 0)
        if after and finding.trial and not (fault.is_gated or is_rescaled):
            return after
        if finding.severe and not (is_rescaled or finding.cause == "convention"):
            break  # what comes after it may be no more than its effects
        work = after if after and finding.trial else work
    return None


def _is_repeated(finding: Finding, earlier: list[Finding]) -> bool:
    """Such as wild points that an earlier recipe has had the gate reject."""
    return any(
        each.kind == finding.kind
        and (finding.trial is None or each.steps == finding.steps)
        and (each.cause != "convention" or each.sites == finding.sites)
        for each in earlier
    )


def _proven(work: Work, diagnosis: Diagnosis, rivals: Rivals) -> tuple[Fault, Finding | None, Work | None]:
    for fault in rivals[:_TRIED]:
        case = Case(work, diagnosis, fault)
        advice = _still_to_do(case, advice_of(case))
        if advice.then is Then.SHOW:
            return fault, finding_of(case, advice, list(advice.commands)), None
        for steps in islice(recipes_of(case, advice), _WAYS):
            if proof := proof_of(case, advice, steps):
                return fault, finding_of(case, advice, steps, proof), proof.work
        if fault.kind in (FaultKind.QUIETER, FaultKind.LOOSE_Q):
            continue
        if (
            advice.cause in _EVIDENT
            or fault.by_truth
            or (fault.kind is FaultKind.WANDER and not advice.commands)
        ):
            evidence = f"{advice.evidence or case.evidence()} No recipe that was tried mends it."
            return fault, finding_of(case, advice._replace(evidence=evidence), [_LOOK]), None
    return rivals[0], None, None


def _still_to_do(case: Case, advice: Advice) -> Advice:
    """Without what the operator has entered since the fit or the run."""
    if advice.then is not Then.REDO or not advice.commands:
        return advice
    if commands := [command for command in advice.commands if not is_followed(case.work, command)]:
        return advice._replace(commands=commands)
    if all(is_followed(Work(case.model.setup), command) for command in advice.commands):
        return advice._replace(commands=[], otherwise=[])
    summary = f"{advice.summary} The set-up allows for that by now, but the data have not been taken again."
    return advice._replace(summary=summary, commands=[], then=Then.AGAIN)


def quick_findings(work: Work) -> list[Finding]:
    """What CHECK would likely say first, from a shorter stretch of a long run, and with nothing tried."""
    diagnosis = diagnosis_of(work, Terms(), QUICK)
    return list(islice(_untried(work, diagnosis), 1))


def _untried(work: Work, diagnosis: Diagnosis) -> Iterator[Finding]:
    for rivals in diagnosis.faults:
        case = Case(work, diagnosis, rivals[0])
        advice = advice_of(case)
        yield finding_of(case, advice, next(recipes_of(case, advice), [_LOOK]))
