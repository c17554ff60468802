"""Ranks the faults that could explain the residuals about one trajectory. Each is a rival of the others."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.diagnosis import biases, burns, force_parameters, noise_faults, stretches
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.missing_models import coarse_integrator, missing_models, with_models
from odpac.engine.diagnosis.precedence import (
    MUST_STAND_OUT,
    POOR,
    STAND_INS,
    WHITE,
    is_sufficient,
    is_variant,
    models_first,
    simple_first,
    sufficient_first,
    with_alike,
)
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import CLEAR, Candidate, Judge, regress
from odpac.engine.diagnosis.wander import is_credible, wander, with_wander
from odpac.engine.forces.drag import DRAG

LARGE, SLIGHT = 0.8, 0.95  # the share of the residuals that an explanation may leave
_DECISIVE = 0.5  # ... if they are within their sigmas
_NEARLY_ALL = 0.95  # one that leaves more of a type that is not is beside the point
_FAINT = 0.3  # sigmas of a filter's residuals, under which only its Q or SIGMA can be at fault
# What each must gain: the less common a fault, or the more it could stand in for others, the more.
_ODDS = {
    FaultKind.MODEL: 2.0,
    FaultKind.INTEGRATOR: 2.0,
    FaultKind.VARYING: 6.0,
    FaultKind.CLOCK: 11.0,
    FaultKind.TIMING: 2.0,
}
_USUAL_ODDS = 9.0
_KINK = 0.35  # by how much a burn's level must lie under that of any steady force
_STRONG = -0.4  # the level of a fault of the measurements that spares a long search for burns
_RIVALS = 4
_FEW = 4  # numbers of a simple explanation
_PAIRED = (FaultKind.EMPIRICAL, FaultKind.VARYING, FaultKind.BIAS, FaultKind.CLOCK)
_MOVING = (FaultKind.IMPULSE, FaultKind.CLOCK, FaultKind.JUMP)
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
# What those propose besides.
_ALSO = {FaultKind.BIAS: (FaultKind.DRIFT,), FaultKind.CLOCK: (FaultKind.PARAMETER,)}


class Terms(NamedTuple):
    """Of a search."""

    ruled_out: Collection[FaultKind] = ()
    most_left: float = LARGE
    more: tuple[Proposer, ...] = ()


class Search:
    def __init__(self, judge: Judge, effects: Effects, terms: Terms) -> None:
        self.judge, self.effects, self.terms = judge, effects, terms
        self.every: list[Candidate] = []

    def most_promising(self, lead: Candidate | None) -> Candidate | None:
        """Of those that move the orbit, if one does more than the `lead` for the type that is worst. About
        a poor trajectory, the right one may not yet look good."""

        def fall(candidate: Candidate) -> float:
            return float(np.divide(*self.judge.effect(candidate, whole=True)))

        if lead and lead.fault.kind in (FaultKind.MODEL, FaultKind.OUTLIERS, FaultKind.TIMING):
            return None
        to_beat = fall(lead) if lead and lead.fault.kind is not FaultKind.NOISIER else 1.0
        best = max((each for each in self.every if each.fault.kind in _MOVING), key=fall, default=None)
        return best if best and fall(best) > to_beat / LARGE else None

    def ranked(self) -> list[Candidate]:
        judge = self.judge
        if judge.counts.sum() < 3:
            return []
        self.every = every = [each for each in self._candidates() if np.isfinite(each.left).all()]
        good = [self._measured(each) for each in (*every, *self._pairs(every)) if self._is_good(each)]
        if good:
            lengths = judge.lengths(max(good, key=lambda each: each.fault.gain).left)
            scores = {id(each.fault): judge.gain(each, lengths) - _odds(each) for each in good}
            good = simple_first(sorted(good, key=lambda each: -scores[id(each.fault)]), judge)
            good = self._standing(sufficient_first(good, judge))
            good = [with_alike(each, good, scores) for each in good]
        return [*models_first(good, judge), *self._last_resort(good)]

    def _last_resort(self, good: list[Candidate]) -> Iterator[Candidate]:
        is_wanted = self.terms.most_left >= SLIGHT or self._is_troubled
        is_wanted &= not good or good[0].fault.kind in STAND_INS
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
    def _is_troubled(self) -> bool:
        return bool(noise_faults.troubled_types(self.judge))

    @cached_property
    def _is_quiet(self) -> bool:
        """White residuals that are no larger than expected hide no force, and forces are costly to try."""
        return max(self.judge.lengths(self.judge.whitened)) < WHITE and not self._is_troubled

    @cached_property
    def _background(self) -> Candidate | None:
        return wander(self.judge)

    def _candidates(self) -> list[Candidate]:
        judge, effects = self.judge, self.effects
        found = self._proposed(_PROPOSERS)
        rival = min(
            [0.0, *(judge.level(each) for each in found if each.freedom < _FEW and not each.widening)]
        )
        rival *= rival < _STRONG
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
        if is_sufficient(candidate, judge) and judge.gain(candidate) > 0:
            return True
        before, after = judge.effect(candidate)
        share = math.exp(judge.level(candidate)) if kind in _OF_NOISE else after / before
        whole, mended = judge.effect(candidate, whole=True)
        is_beside_the_point = whole >= noise_faults.TOO_LARGE and mended > _NEARLY_ALL * whole
        if not judge.linear.is_fit and min(before, whole) < _FAINT:
            return False
        # A filter takes up most of a fault as it goes, so there even a great one leaves small residuals.
        is_harmless = judge.linear.is_fit and self.terms.most_left < SLIGHT and whole < noise_faults.TOO_LARGE
        if (
            self._is_troubled
            and candidate.fault.terms
            and (is_beside_the_point or whole < noise_faults.TOO_LARGE)
        ):
            return False  # it may have its turn once the trouble is mended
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
            is_new = not any(is_variant(candidate.fault, other.fault) for other in kept)
            is_poor = kept and self.judge.level(candidate) > POOR * self.judge.level(kept[0])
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

    def _is_a_clock(self, candidate: Candidate) -> bool:
        """One site's time bias that halves a type, and does better than any named fault of the dynamics."""
        judge, fault = self.judge, candidate.fault
        if (
            fault.kind is not FaultKind.CLOCK
            or candidate.freedom > 1
            or fault.after > _DECISIVE * fault.before
        ):
            return False
        return all(judge.gain(each) < fault.gain for each in self.every if each.fault.kind in STAND_INS)

    def _stands_out(self, candidate: Candidate) -> bool:
        """Whether process noise with it is more likely than process noise alone."""
        if candidate.fault.kind not in MUST_STAND_OUT or FaultKind.WANDER in self.terms.ruled_out:
            return True
        if is_sufficient(candidate, self.judge):
            return True
        if self._is_quiet or candidate.clarity > CLEAR or self.judge.is_whitened_by(candidate):
            return True
        if self._is_a_kink(candidate) or self._is_a_clock(candidate) or self._background is None:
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


def _odds(candidate: Candidate) -> float:
    return _ODDS.get((candidate.fault.beside or candidate.fault).kind, _USUAL_ODDS)
