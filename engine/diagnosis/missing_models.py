"""The set of models that best explains the residuals, of those that are off, too coarse or wrongly sized.

Several are often missing together, and then none need help alone. So the search starts from all of them as
well as from none, and changes one at a time. A switch is taken whole; the size of a parameter is fitted.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind, Term
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.scoring import Candidate, Judge, Regression, Signature, regress
from odpac.engine.forces.force import THIRD_BODIES

_EACH = (
    0.03  # the share of the residuals' RMS that a model must remove to be named, or twice it if it is sized
)
_BEYOND_CHANCE = 4.0  # ... and what it must gain in chi-squared
_NEEDED = 0.15  # the fall of the level at which a set of models counts as needed
_MASKED = 0.05  # of what the others explain
_SEEN = 16.0  # in chi-squared
_ONSETS = 12  # tried in each round


def missing_models(judge: Judge, effects: Effects) -> Iterator[Candidate]:
    search = _Search(judge, effects, None)
    if chosen := search.best():
        yield search.candidate(search.completed(chosen))
    for k in range(len(search.trials)) if not judge.linear.is_fit else ():
        if search.driven[:, :, k].any():
            yield from search.setting_in(k)


def with_models(judge: Judge, effects: Effects, other: Candidate) -> Iterator[Candidate]:
    """The models that are needed even beside another fault. They are offered alone if they then help much,
    since the other is better judged once they are on; their rank is that of the pair."""
    search = _Search(judge, effects, other.signature)
    if not (other.signature and (chosen := search.best())):
        return
    models = search.candidate(search.completed(chosen))
    fit = regress(search.others, models.left)
    pair = other._replace(left=fit.left, freedom=models.freedom + other.freedom, rows=None)
    if judge.level(pair) > judge.level(other) - _NEEDED:
        return
    signature, alone = other.signature, judge.effect(models, whole=True)
    fault = replace(models.fault, before=alone[0], after=alone[1])
    if judge.level(models) > -_NEEDED:
        fault = replace(models.fault, beside=_resized(other.fault, fit.sizes))
    yield pair._replace(
        fault=fault,
        mended=lambda: signature.taken_out(models.mended(), fit.sizes),
        choices=models.choices * other.choices,
        signature=None,
    )


def _resized(fault: Fault, sizes: Array) -> Fault:
    if fault.kind is FaultKind.VARYING:
        sizes = sizes - np.median(sizes)
    values = np.split(sizes, np.cumsum([len(term.values) for term in fault.terms])[:-1])
    terms = (term._replace(values=tuple(own)) for term, own in zip(fault.terms, values, strict=False))
    return replace(fault, terms=tuple(terms))


def coarse_integrator(judge: Judge) -> Iterator[Candidate]:
    linear = judge.linear
    if (defects := linear.gathered("defect")).any():
        signature = Signature(driven=-defects[:, : len(linear.model.layout), None])
        yield judge.candidate(
            Fault(FaultKind.INTEGRATOR, judge.since), signature, judge.taken_whole(signature)
        )


class _Search:
    def __init__(self, judge: Judge, effects: Effects, rival: Signature | None) -> None:
        self.judge, linear = judge, judge.linear
        drives = effects.drives | effects.sized
        names = [
            name for name in effects.forces | effects.switches if name in drives or name in effects.offsets
        ]
        self.trials = [(effects.forces | effects.corrections)[name] for name in names]
        self.measured = np.zeros((len(linear.node), len(names)))
        self.driven = np.zeros((*linear.transitions.shape[:2], len(names)))
        for k, name in enumerate(names):
            self.measured[:, k], self.driven[:, :, k] = effects.offsets.get(name, 0.0), drives.get(name, 0.0)
        self.columns = judge.reference.respond(self.measured, self.driven)[0]
        self.others = judge.reference.respond(*rival)[0] if rival else self.columns[:, :0]
        self.is_sized = np.array([trial.parameter is not None for trial in self.trials], bool)
        both = np.column_stack([self.columns, judge.whitened])
        basis = np.linalg.qr(self.others)[0]
        self.beside = both - basis @ (basis.T @ both)
        self.costs: dict[frozenset[int], float] = {}

    def best(self) -> frozenset[int]:
        finest = {trial.setting: k for k, trial in enumerate(self.trials)}
        every = frozenset(finest.values())
        starts = [frozenset[int](), every, frozenset(k for k in every if not self.is_sized[k])]
        return min(map(self._improved, starts), key=self._cost)

    def completed(self, chosen: frozenset[int]) -> frozenset[int]:
        """An estimator that lacks one of the greatest forces is told of all that it lacks of them, unless
        the data speak against one or cannot see it."""
        judge, whole = self.judge, self.beside[:, :-1]
        bodies = [k for k, trial in enumerate(self.trials) if trial.family == THIRD_BODIES]
        for k in bodies if any(self.trials[k].family for k in chosen) else ():
            old, new = (self._fit(each, whole, self.beside[:, -1]).left for each in (chosen, chosen | {k}))
            left, harm, effect = (
                float(old @ old),
                float(new @ new - old @ old),
                self.columns[:, k] @ self.columns[:, k],
            )
            scatter, length = left / judge.counts.sum(), judge.lengths(old).max()
            # Another fault, if one is left, may happen to cancel a part of it.
            is_masked = (
                length > 2
                and effect > left / 100
                and harm < _MASKED * (judge.squares(judge.whitened).sum() - left)
            )
            if is_masked or (effect > _SEEN * scatter and harm < _BEYOND_CHANCE * scatter * length):
                chosen |= {k}
        return chosen

    def _improved(self, chosen: frozenset[int]) -> frozenset[int]:
        while True:
            moves = (self._toggled(chosen, k) for k in range(len(self.trials)))
            better = min(moves, key=self._cost, default=chosen)
            if not self._cost(better) < self._cost(chosen):
                return chosen
            chosen = better

    def _toggled(self, chosen: frozenset[int], k: int) -> frozenset[int]:
        others = frozenset(j for j in chosen if self.trials[j].setting is not self.trials[k].setting)
        return others if k in chosen else others | {k}

    def _cost(self, chosen: frozenset[int]) -> float:
        if chosen not in self.costs:
            judge, fit = self.judge, self._fit(chosen, self.beside[:, :-1], self.beside[:, -1])
            total, count = max(judge.counts.sum(), 1.0), len(chosen) + fit.rank
            level = judge.counts @ np.log(judge.squares(fit.left)) / (2 * total)
            is_plausible = all(self._is_plausible(k, fit.sizes[k]) for k in chosen)
            each = max(_EACH / len(judge.counts), _BEYOND_CHANCE / (2 * total))
            self.costs[chosen] = (
                level + each * (count + sum(len(self.trials[k].needs) for k in chosen))
                if is_plausible
                else np.inf
            )
        return self.costs[chosen]

    def _fit(self, chosen: frozenset[int], columns: Array, target: Array) -> Regression:
        own = np.isin(np.arange(len(self.trials)), list(chosen))
        sized, sizes = own & self.is_sized, (own & ~self.is_sized).astype(float)
        fit = regress(columns[:, sized], target - columns @ sizes)
        covariance = np.zeros((len(own), len(own)))
        sizes[sized], covariance[np.ix_(sized, sized)] = fit.sizes, fit.covariance
        return Regression(sizes, covariance, fit.left, fit.rank)

    def _is_plausible(self, k: int, size: float) -> bool:
        if not (parameter := self.trials[k].parameter):
            return True
        entered = self.judge.linear.model.setup.settings[parameter.setting]
        return bool(-0.1 * parameter.trial < entered + size < max(5 * entered, parameter.greatest))

    def candidate(self, chosen: frozenset[int]) -> Candidate:
        fit = self._fit(chosen, self.beside[:, :-1], self.beside[:, -1])
        sigmas = self.judge.sigmas(fit)
        fit = fit._replace(left=self.judge.whitened - self.columns @ fit.sizes)
        own = sorted(chosen)
        fault = self._fault(own, fit.sizes[own], sigmas[own])
        signature = Signature(self.measured @ fit.sizes[:, None], self.driven @ fit.sizes[:, None])
        return self.judge.candidate(fault, signature, fit._replace(sizes=np.ones(1)), 1 + len(own))

    def _fault(self, chosen: list[int], sizes: Array, sigmas: Array) -> Fault:
        trials = tuple(self.trials[k] for k in chosen)
        terms = tuple(
            Term(trial.setting.name, (), trial.parameter.unit, 0.0, (size,), (sigma,))
            for trial, size, sigma in zip(trials, sizes.tolist(), sigmas.tolist(), strict=True)
            if trial.parameter
        )
        linear, offset = self.judge.linear, self.measured[:, chosen].any(axis=1)
        channels = tuple(linear.channels[number] for number in np.unique(linear.channel[offset]))
        channels = () if self.driven[:, :, chosen].any() else channels
        return Fault(FaultKind.MODEL, self.judge.since, channels, trials=trials, terms=terms)

    def setting_in(self, k: int) -> Iterator[Candidate]:
        """One force, from the node at which it most likely began: a grid is tried, and closed in on."""
        judge, nodes = self.judge, np.arange(len(self.driven))

        def from_nodes(firsts: Array) -> Signature:
            return Signature(driven=self.driven[:, :, [k]] * (nodes[:, None, None] > firsts))

        first, reach = len(nodes) // 2, len(nodes) / 2
        while reach > 0.5:
            grid = np.linspace(first - reach, first + reach, _ONSETS).round()
            tried = np.unique(np.clip(grid, 0, max(len(nodes) - 2, 0))).astype(int)
            columns = judge.reference.respond(*from_nodes(tried))[0]
            explained = np.nan_to_num((judge.whitened @ columns) ** 2 / np.sum(columns**2, axis=0))
            first, reach = int(tried[np.argmax(explained)]), 2 * reach / (_ONSETS - 1)
        signature = from_nodes(np.array([first]))
        fit = judge.fitted(signature)
        if first and (self._is_plausible(k, fit.sizes[0]) if self.is_sized[k] else 0.5 < fit.sizes[0] < 1.5):
            fault = self._fault([k], fit.sizes, judge.sigmas(fit))
            fault = replace(fault, since=float(judge.linear.t[first]), sets_in=True)
            yield judge.candidate(fault, signature, fit, len(nodes))
