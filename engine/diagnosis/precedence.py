"""Which of two good explanations goes first where the gain alone would mislead, and which fit alike."""

from dataclasses import replace

from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.scoring import CLEAR, Candidate, Judge

_OF_MEASUREMENTS = (FaultKind.BIAS, FaultKind.DRIFT, FaultKind.CLOCK, FaultKind.PARAMETER)
MUST_STAND_OUT = (*_OF_MEASUREMENTS, FaultKind.PASS, FaultKind.JUMP, FaultKind.IMPULSE)  # of process noise
STAND_INS = (FaultKind.EMPIRICAL, FaultKind.VARYING, FaultKind.PRIOR, FaultKind.IMPULSE)  # for a model
_OF_A_SITE = (FaultKind.BIAS, FaultKind.CLOCK, FaultKind.PASS, FaultKind.JUMP)
_RICH = 3  # fitted numbers
WHITE = 1.4  # the correlation length of residuals that count as white
# Shares of the best explanation's level.
POOR = 0.5  # a rival that explains less is not worth offering
_MOSTLY, _NEARLY = 0.62, 0.8  # a far simpler cause, and a model, go first with these
_ALIKE = 4.0  # in -2 log likelihood


def simple_first(good: list[Candidate], judge: Judge) -> list[Candidate]:
    """A smooth or many-valued term takes up some of a fault, and some of what real residuals always have.
    So it gives way to a clear burn or jump, and to a far simpler cause that does nearly as well."""
    lead, level = good[0], judge.level(good[0])
    if judge.is_whitened_by(lead, WHITE):
        return good
    clearest = max(good, key=lambda each: each.clarity)
    is_smooth = lead.fault.kind in (*STAND_INS, clearest.fault.kind) or lead.fault.terms
    is_rich = lead.fault.kind is FaultKind.EMPIRICAL or any(
        term.every for term in (lead.fault.beside or lead.fault).terms
    )
    is_rich |= lead.fault.kind is FaultKind.PASS and len(lead.fault.parts) > 2
    first = [clearest] * bool(is_smooth and clearest.clarity > CLEAR and judge.level(clearest) < POOR * level)
    for each in good if is_rich else ():
        is_simple = (
            2 * each.freedom < lead.freedom
            and each.fault.kind is not lead.fault.kind
            and each.fault.kind in MUST_STAND_OUT
            and not each.dropped
        )
        if is_simple and judge.level(each) < _MOSTLY * level and not any(each is other for other in first):
            first.append(each)
    if not first and lead.fault.kind is FaultKind.CLOCK and lead.freedom > 1:  # one site's, or every site's
        alone = (each for each in good if each.fault.kind is FaultKind.CLOCK and each.freedom == 1)
        first = [each for each in alone if judge.level(each) < _NEARLY * level][:1]
    return [*first, *(each for each in good if not any(each is other for other in first))]


def is_sufficient(candidate: Candidate, judge: Judge) -> bool:
    """One number of one site that accounts for all that is above the sigmas."""
    is_single = candidate.freedom == 1 and not candidate.fault.beside
    return is_single and candidate.fault.kind in _OF_A_SITE and judge.is_enough(candidate)


def sufficient_first(good: list[Candidate], judge: Judge) -> list[Candidate]:
    """With few passes, several numbers fit anything, the errors of a healthy fit included."""
    is_rich = good[0].freedom >= _RICH or good[0].fault.beside
    if not is_rich or not (enough := [each for each in good if is_sufficient(each, judge)]):
        return good
    first = max(enough, key=judge.gain)
    return [first, *(each for each in good if each is not first)]


def models_first(good: list[Candidate], judge: Judge) -> list[Candidate]:
    """A term with numbers to fit always does a little better than the model that it stands in for."""
    models = next((each for each in good if each.fault.kind is FaultKind.MODEL), None)
    if not (
        models
        and good[0].clarity <= CLEAR
        and good[0].fault.kind in STAND_INS
        and judge.level(models) < _NEARLY * judge.level(good[0])
    ):
        return good
    rival = () if good[0].fault.kind is not FaultKind.IMPULSE else (replace(good[0].fault, alike=()),)
    first = models._replace(fault=replace(models.fault, alike=rival or models.fault.alike))
    return [first, *(each for each in good if each is not models)]


def is_variant(fault: Fault, other: Fault) -> bool:
    """Whether it is the same fault with more or fewer parts, and so no other cause."""
    own, theirs = set(fault.channels), set(other.channels)
    names = [{term.name for term in each.terms} for each in (fault, other)]
    is_nested = (own <= theirs or theirs <= own) and (names[0] <= names[1] or names[1] <= names[0])
    return fault.kind is other.kind and is_nested


def with_alike(candidate: Candidate, good: list[Candidate], scores: dict[int, float]) -> Candidate:
    score = scores[id(candidate.fault)]
    others = [each.fault for each in good if each is not candidate]
    alike = tuple(fault for fault in others if abs(scores[id(fault)] - score) < _ALIKE)
    return candidate._replace(fault=replace(candidate.fault, alike=alike))
