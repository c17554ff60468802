"""Ranks the faults that could explain the residuals. Each of them is a rival of the others."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.diagnosis import biases, burns, force_parameters, noise_faults, stretches
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.linearised import LinearisedRun, linearised
from odpac.engine.diagnosis.missing_models import coarse_integrator, missing_models, with_models
from odpac.engine.diagnosis.nodes import without_updates
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import CLEAR, Candidate, Judge, regress, rescaled, types_of
from odpac.engine.diagnosis.statistics import robust_sigma
from odpac.engine.diagnosis.wander import is_credible, wander, with_wander
from odpac.engine.forces.drag import DRAG
from odpac.engine.interfaces.model import state_scales

LARGE, SLIGHT = 0.8, 0.95  # the share of the residuals that an explanation may leave
_DECISIVE, _NEARLY_ALL = 0.5, 0.95
# What each must gain: the less common a fault, or the more it could stand in for others, the more.
_ODDS = {
    FaultKind.MODEL: 2.0,
    FaultKind.INTEGRATOR: 2.0,
    FaultKind.VARYING: 6.0,
    FaultKind.CLOCK: 11.0,
    FaultKind.TIMING: 2.0,
}
_USUAL_ODDS = 9.0
_ALIKE = 4.0  # in -2 log likelihood
_KINK = 0.35
_RIVALS = 4
_FEW = 4  # numbers of a simple explanation
_POOR = 0.5  # of the best one's level: a rival that explains less is not worth offering
_FEWEST_TO_SCALE = 15  # rows of each type; with fewer, the types share one scale
_WHITE = 1.4  # the correlation length of residuals that count as white
_PASSES = 5
_STILL = 1e-5  # of the state: a trajectory that moves less is linear enough
_OF_MEASUREMENTS = (FaultKind.BIAS, FaultKind.DRIFT, FaultKind.CLOCK, FaultKind.PARAMETER)
_MUST_STAND_OUT = (*_OF_MEASUREMENTS, FaultKind.PASS, FaultKind.JUMP, FaultKind.IMPULSE)
_PAIRED = (FaultKind.EMPIRICAL, FaultKind.VARYING, FaultKind.BIAS, FaultKind.CLOCK)
_STAND_INS = (FaultKind.EMPIRICAL, FaultKind.VARYING, FaultKind.PRIOR, FaultKind.IMPULSE)
_NEARLY, _MOSTLY = 0.8, 0.62  # of the level that it reaches
_FAINT = 0.3  # sigmas of a filter's residuals, under which only its Q or SIGMA can be at fault
_OF_NOISE = (FaultKind.TIMING, FaultKind.WANDER)

Proposer = Callable[[Judge], Iterable[Candidate]]
_PROPOSERS: dict[FaultKind, Proposer] = {
    FaultKind.OUTLIERS: noise_faults.outliers,
    FaultKind.NOISIER: noise_faults.noisier,
    FaultKind.PRIOR: force_parameters.initial_error,
    FaultKind.INTEGRATOR: coarse_integrator,
    FaultKind.BIAS: biases.biases,
    FaultKind.CLOCK: biases.declared_parameters,
    FaultKind.MIRRORED: biases.mirrored_sites,
    FaultKind.PASS: stretches.bad_passes,
    FaultKind.JUMP: stretches.jumps,
    FaultKind.TIMING: noise_faults.timing_noise,
}
_ALSO = {
    FaultKind.BIAS: (FaultKind.DRIFT,),
    FaultKind.CLOCK: (FaultKind.PARAMETER,),
}  # which those propose too


class Terms(NamedTuple):
    """Of a search."""

    ruled_out: Collection[FaultKind] = ()
    most_left: float = LARGE
    more: tuple[Proposer, ...] = ()


class Explanation(NamedTuple):
    suspects: list[Fault]  # the likeliest first
    linear: LinearisedRun  # about the best trajectory that was found, with the sigmas as entered
    left: float  # the typical residual that the first leaves, in those sigmas


def explain(reference: ReferenceFilter, terms: Terms) -> Explanation:
    """A sick estimate is a poor one to linearise about, and a large fault hides the noise of its type. So
    the search is repeated with the trajectory and the noise of the best explanation."""
    best = _closing_in(reference, terms)
    chain = reference.linear.chain
    if best.left > 3 and not reference.linear.is_fit:  # a wild point may have thrown the filter far off
        with contextlib.suppress(NumericalError):
            unbent = ReferenceFilter(_about(reference.linear, without_updates(chain)))
            if math.isfinite(unbent.squares) and (other := _closing_in(unbent, terms)).left < 0.9 * best.left:
                return other
    return best


def _closing_in(reference: ReferenceFilter, terms: Terms) -> Explanation:
    linear, effects, found = reference.linear, Effects(reference.linear), list[Explanation]()
    kinds = [linear.rows_of(kind) for kind in types_of(linear)]
    reference = _levelled(reference, kinds)
    least_misfit = Judge(reference).misfit()
    if linear.is_fit and kinds[1:]:
        reference = _by_white_noise(reference)
    for count in range(_PASSES):
        monitor.progress("Checking", (count + 1) / (_PASSES + 1))
        search = _Search(Judge(reference, least_misfit), effects, terms)
        least_misfit = min(least_misfit, search.judge.misfit())
        ranked, linear = search.ranked(), reference.linear
        lead = next(iter(ranked), None)
        if lead is None or lead.fault.kind is FaultKind.NOISIER:
            lead = search.most_promising() or lead
        left = search.judge.misfit(lead.left if lead else None)
        left *= math.exp(lead.widening / (2 * len(lead.left))) if lead else 1.0
        if found and not left < 1.3 * found[-1].left:
            break
        found.append(
            Explanation([each.fault for each in ranked], replace(linear, variances=linear.entered), left)
        )
        if (count and left > 0.8 * found[-2].left) or not (lead or noise_faults.troubled_types(search.judge)):
            break
        if not (better := _improved(reference, lead, kinds)):
            break
        reference, moved = better
        if moved > 100 * _STILL and lead and lead.fault.kind is FaultKind.MODEL:
            effects = Effects(reference.linear)  # a strong force differs along the better trajectory
    return found[-1]


def _levelled(reference: ReferenceFilter, kinds: list[Array]) -> ReferenceFilter:
    """With the likeliest sigma for each type. One that Q or P hides stays near its own."""
    if (
        min(rows.sum() for rows in kinds) < _FEWEST_TO_SCALE
        and len(reference.whitened) < 4 * _FEWEST_TO_SCALE
    ):
        kinds = [np.ones(len(reference.whitened), bool)]
    return rescaled(reference, kinds, least=1e-6 if reference.linear.is_fit else 1e-2)


def _by_white_noise(reference: ReferenceFilter) -> ReferenceFilter:
    """With each type weighed by its scatter from row to row. By its RMS, the type that shows a fault best
    would count for least."""
    judge, scales = Judge(reference), np.ones(len(reference.whitened))
    for rows, kind in zip(
        judge.series,
        (k for k in types_of(judge.linear) if judge.counted[judge.linear.rows_of(k)].any()),
        strict=True,
    ):
        if len(rows) > _FEWEST_TO_SCALE:
            share = robust_sigma(np.diff(judge.whitened[rows])) ** 2 / 2
            scales[judge.linear.rows_of(kind)] = np.clip(4 * share, 1e-4, 1.0)
    if scales.min() > scales.max() / 4:
        return reference
    return ReferenceFilter(replace(judge.linear, variances=judge.linear.variances * scales))


def _improved(
    reference: ReferenceFilter, lead: Candidate | None, kinds: list[Array]
) -> tuple[ReferenceFilter, float] | None:
    """The same problem about an explanation, and how far that has moved; None if there is no change."""
    linear = reference.linear
    is_noise = lead and lead.fault.kind in (FaultKind.NOISIER, FaultKind.TIMING, FaultKind.WANDER)
    mended = ReferenceFilter(lead.mended()) if lead else reference
    mended = mended if is_noise else _levelled(mended, kinds)
    variances = linear.variances if is_noise else mended.linear.variances
    states, size = mended.smoothed(), len(linear.model.layout)
    moved = float(np.max(np.abs(states - linear.states)[:, :size] / state_scales(linear.model, states[-1])))
    changes = variances / linear.variances
    if moved > _STILL:
        with contextlib.suppress(NumericalError):  # too wild to follow
            linear = _about(linear, states)
    if linear is reference.linear and changes.max() < 4 * changes.min() and changes.min() > 0.01:
        return None
    new = ReferenceFilter(replace(linear, variances=variances))
    return (new, moved) if math.isfinite(new.squares) else None


def _about(linear: LinearisedRun, states: Array) -> LinearisedRun:
    return linearised(linear.chain, states).without(linear.ignored)


class _Search:
    def __init__(self, judge: Judge, effects: Effects, terms: Terms) -> None:
        self.judge, self.effects, self.terms = judge, effects, terms
        self.every: list[Candidate] = []

    def most_promising(self) -> Candidate | None:
        """Of those that move the orbit. About a poor trajectory, the right one may not yet look good."""
        own = [
            each
            for each in self.every
            if each.fault.kind in (FaultKind.IMPULSE, FaultKind.CLOCK, FaultKind.JUMP)
        ]
        shares = {id(each): np.divide(*self.judge.effect(each, whole=True)) for each in own}
        best = max(own, key=lambda each: shares[id(each)], default=None)
        return best if best and shares[id(best)] > 1 / LARGE else None

    def ranked(self) -> list[Candidate]:
        judge = self.judge
        if judge.counts.sum() < 3:
            return []
        self.every = every = [each for each in self._candidates() if np.isfinite(each.left).all()]
        good = [self._measured(each) for each in (*every, *self._pairs(every)) if self._is_good(each)]
        if good:
            lengths = judge.lengths(max(good, key=lambda each: each.fault.gain).left)
            scores = {id(each.fault): judge.gain(each, lengths) - _odds(each) for each in good}
            good = self._standing(
                _simple_first(sorted(good, key=lambda each: -scores[id(each.fault)]), judge)
            )
            good = [_with_alike(each, good, scores) for each in good]
        return [*_models_first(good, judge), *self._last_resort(good)]

    def _last_resort(self, good: list[Candidate]) -> Iterator[Candidate]:
        is_wanted = self.terms.most_left >= SLIGHT or bool(noise_faults.troubled_types(self.judge))
        is_wanted &= not good or good[0].fault.kind in _STAND_INS
        if is_wanted and not self._is_quiet and FaultKind.WANDER not in self.terms.ruled_out:
            noise = self._background
            if noise and is_credible(noise, self.judge.linear) and self._is_good(noise):
                yield self._measured(noise)

    def _pairs(self, candidates: list[Candidate]) -> Iterator[Candidate]:
        """Models beside the best of each kind of parameter, since either may hide the need for the other."""
        judge = self.judge
        if self._is_quiet or FaultKind.MODEL in self.terms.ruled_out:
            return
        for kind in _PAIRED:
            if own := [each for each in candidates if each.fault.kind is kind]:
                yield from with_models(judge, self.effects, max(own, key=judge.gain))

    @cached_property
    def _is_quiet(self) -> bool:
        """White residuals that are no larger than expected hide no force, and forces are costly to try."""
        return max(self.judge.lengths(self.judge.whitened)) < _WHITE and not noise_faults.troubled_types(
            self.judge
        )

    @cached_property
    def _background(self) -> Candidate | None:
        return wander(self.judge)

    def _candidates(self) -> list[Candidate]:
        judge, effects = self.judge, self.effects
        found = self._proposed(_PROPOSERS)
        rival = min(
            [0.0, *(judge.level(each) for each in found if each.freedom < _FEW and not each.widening)]
        )
        found += self._proposed({FaultKind.IMPULSE: lambda judge: burns.burns(judge, rival)})
        costly: dict[FaultKind, Proposer] = {
            FaultKind.MODEL: lambda judge: missing_models(judge, effects),
            FaultKind.VARYING: lambda judge: force_parameters.varying_forces(judge, effects),
            FaultKind.EMPIRICAL: lambda judge: force_parameters.empirical_terms(judge, effects),
        }
        found += [] if self._is_quiet else self._proposed(costly)
        found += self._proposed({FaultKind.JUMP: lambda judge: self._jumps_in_noise(found)})
        return found + [each for propose in self.terms.more for each in propose(judge)]

    def _jumps_in_noise(self, found: list[Candidate]) -> Iterator[Candidate]:
        """Where the dynamics are poor too, a jump is better timed and sized under process noise."""
        judge, own = self.judge, [each for each in found if each.fault.kind is FaultKind.JUMP]
        if not own or judge.level(best := min(own, key=judge.level)) > -0.2 or judge.is_whitened_by(best):
            return
        if FaultKind.WANDER not in self.terms.ruled_out and self._background:
            loose = Judge(ReferenceFilter(self._background.mended()))
            if clear := [each for each in stretches.jumps(loose) if loose.gain(each) > CLEAR]:
                best = max(clear, key=loose.gain)
                assert best.signature
                plain = judge.candidate(
                    best.fault, best.signature, judge.fitted(best.signature), best.choices
                )
                yield plain._replace(rows=best.rows, clarity=loose.gain(best))

    def _proposed(self, proposers: dict[FaultKind, Proposer]) -> list[Candidate]:
        found = []
        for kind, propose in proposers.items():
            monitor.check_stop()
            found += (
                [] if {kind, *_ALSO.get(kind, ())} <= set(self.terms.ruled_out) else list(propose(self.judge))
            )
        return [each for each in found if each.fault.kind not in self.terms.ruled_out]

    def _is_good(self, candidate: Candidate) -> bool:
        """Large, as well as significant; and larger still if the residuals are within their sigmas."""
        judge, kind = self.judge, candidate.fault.kind
        before, after = judge.effect(candidate)
        share = math.exp(judge.level(candidate)) if kind in _OF_NOISE else after / before
        whole, mended = judge.effect(candidate, whole=True)
        is_beside_the_point = whole >= noise_faults.TOO_LARGE and mended > _NEARLY_ALL * whole
        if not judge.linear.is_fit and min(before, whole) < _FAINT:
            return False
        # A filter takes up most of a fault as it goes, so there even a great one leaves small residuals.
        is_harmless = judge.linear.is_fit and self.terms.most_left < SLIGHT and whole < noise_faults.TOO_LARGE
        is_harmless |= is_beside_the_point and kind not in _OF_NOISE
        limit = _DECISIVE if is_harmless else self.terms.most_left
        return share < limit and max(judge.gain(candidate), candidate.clarity - CLEAR) > _odds(candidate)

    def _measured(self, candidate: Candidate) -> Candidate:
        (before, after), gain = (
            self.judge.effect(candidate, whole=True),
            max(self.judge.gain(candidate), candidate.clarity),
        )
        if candidate.fault.before:  # of its own part in a pair
            before, after = candidate.fault.before, candidate.fault.after
        fault = replace(candidate.fault, before=before, after=after, gain=gain, freedom=candidate.freedom)
        return candidate._replace(fault=fault)

    def _standing(self, good: list[Candidate]) -> list[Candidate]:
        """The best few that differ, without those that only take up some of a fault of the dynamics."""
        kept: list[Candidate] = []
        for candidate in good[: 3 * _RIVALS]:
            is_new = not any(_is_variant(candidate.fault, other.fault) for other in kept)
            is_poor = kept and self.judge.level(candidate) > _POOR * self.judge.level(kept[0])
            if len(kept) < _RIVALS and is_new and not is_poor and self._stands_out(candidate):
                kept.append(candidate)
        return kept

    def _is_a_kink(self, candidate: Candidate) -> bool:
        """A burn that explains far more than any steady force, where no drag can have done the same."""
        setup, judge = self.judge.linear.model.setup, self.judge
        has_drag = setup.settings[DRAG] or any(p.kind == DRAG.name for p in setup.parameters)
        steady = [
            judge.level(each)
            for each in self.every
            if each.fault.kind in (FaultKind.EMPIRICAL, FaultKind.MODEL)
        ]
        is_burn = candidate.fault.kind is FaultKind.IMPULSE and len(candidate.fault.parts) == 1
        return is_burn and not has_drag and judge.level(candidate) < min([0.0, *steady]) - _KINK

    def _stands_out(self, candidate: Candidate) -> bool:
        """Whether process noise with it is more likely than process noise alone."""
        if candidate.fault.kind not in _MUST_STAND_OUT or FaultKind.WANDER in self.terms.ruled_out:
            return True
        if self._is_quiet or candidate.clarity > CLEAR or self.judge.is_whitened_by(candidate):
            return True
        if self._is_a_kink(candidate) or self._background is None:
            return True
        mended = candidate.mended()
        if beside := wander(Judge(ReferenceFilter(mended)), near=self._background.fault.size[0] / 100):
            mended = with_wander(mended, beside.fault.size[0])
        judge, new = Judge(ReferenceFilter(self._background.mended())), ReferenceFilter(mended)
        left = new.whitened
        if candidate.signature:
            left = regress(new.respond(*candidate.signature)[0], left).left
        widening = float(np.log(new.variances / judge.reference.variances)[~mended.ignored].sum())
        return judge.gain(candidate._replace(left=left, widening=widening)) > 0


def _simple_first(good: list[Candidate], judge: Judge) -> list[Candidate]:
    """A smooth or many-valued term takes up some of a fault, and some of what real residuals always have.
    So it gives way to a clear burn or jump, and to a far simpler cause that does nearly as well."""
    lead, level = good[0], judge.level(good[0])
    if judge.is_whitened_by(lead, _WHITE):
        return good
    clearest = max(good, key=lambda each: each.clarity)
    is_smooth = lead.fault.kind in (*_STAND_INS, clearest.fault.kind) or lead.fault.terms
    is_rich = lead.fault.kind is FaultKind.EMPIRICAL or any(
        term.every for term in (lead.fault.beside or lead.fault).terms
    )
    is_rich |= lead.fault.kind is FaultKind.PASS and len(lead.fault.parts) > 2
    first = [clearest] * bool(
        is_smooth and clearest.clarity > CLEAR and judge.level(clearest) < _POOR * level
    )
    for each in good if is_rich else ():
        is_simple = (
            2 * each.freedom < lead.freedom
            and each.fault.kind is not lead.fault.kind
            and each.fault.kind in _MUST_STAND_OUT
            and not each.dropped
        )
        if is_simple and judge.level(each) < _MOSTLY * level and not any(each is other for other in first):
            first.append(each)
    return [*first, *(each for each in good if not any(each is other for other in first))]


def _models_first(good: list[Candidate], judge: Judge) -> list[Candidate]:
    """A term with numbers to fit always does a little better than the model that it stands in for."""
    models = next((each for each in good if each.fault.kind is FaultKind.MODEL), None)
    if not (
        models
        and good[0].clarity <= CLEAR
        and good[0].fault.kind in _STAND_INS
        and judge.level(models) < _NEARLY * judge.level(good[0])
    ):
        return good
    rival = () if good[0].fault.kind is not FaultKind.IMPULSE else (replace(good[0].fault, alike=()),)
    first = models._replace(fault=replace(models.fault, alike=rival or models.fault.alike))
    return [first, *(each for each in good if each is not models)]


def _odds(candidate: Candidate) -> float:
    return _ODDS.get((candidate.fault.beside or candidate.fault).kind, _USUAL_ODDS)


def _is_variant(fault: Fault, other: Fault) -> bool:
    """Whether it is the same fault with more or fewer parts, and so no other cause."""
    own, theirs = set(fault.channels), set(other.channels)
    names = [{term.name for term in each.terms} for each in (fault, other)]
    is_nested = (own <= theirs or theirs <= own) and (names[0] <= names[1] or names[1] <= names[0])
    return fault.kind is other.kind and is_nested


def _with_alike(candidate: Candidate, good: list[Candidate], scores: dict[int, float]) -> Candidate:
    score = scores[id(candidate.fault)]
    others = [each.fault for each in good if each is not candidate]
    alike = tuple(fault for fault in others if abs(scores[id(fault)] - score) < _ALIKE)
    return candidate._replace(fault=replace(candidate.fault, alike=alike))
