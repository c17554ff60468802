"""Faults that move the true state away from the estimate: a wrong start, a force that varies, an
acceleration that no model has."""

from collections.abc import Iterator

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind, Term
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.scoring import Candidate, Judge, Regression, Signature, regress
from odpac.engine.forces.force import ForceParameter, declared_forces

INTERVALS_S = tuple(60.0 * minutes for minutes in (5, 10, 20, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080))
_GREATEST_KM_S2 = 1e-6  # of a lasting acceleration; one of a short arc could take up anything
_SIGMAS = 3.0  # by which some element must differ from 0, or the factor by which the residuals fall
_COUNTS = (3, 48)  # the fewest and the most intervals that are tried
_SHORTEST_S = 3 * 3600.0  # within a revolution or two, a coefficient would stand in for any force


def initial_error(judge: Judge) -> Iterator[Candidate]:
    """A first error that P did not allow for: of the state, or of one parameter."""
    linear = judge.linear
    size, n = len(linear.model.layout), len(linear.prior)
    driven = np.eye(n)[None]
    columns = judge.reference.respond(driven=driven)[0]
    sigmas = np.linalg.norm(linear.prior, axis=1)
    lasting = [row for row, p in enumerate(linear.model.setup.parameters, size) if not p.every and p.sigma]
    for rows in (list(range(size)), *([row] for row in lasting)):
        signature, labels = (
            Signature(driven=driven[:, :, rows]),
            tuple(linear.model.labels[row] for row in rows),
        )
        for fit in _by_direction(columns[:, rows], judge.whitened, sigmas[rows]):
            if np.any(np.abs(fit.sizes) > 3 * sigmas[rows]):
                since, assumed = float(linear.t[0]), tuple(sigmas[rows])
                fault = Fault(FaultKind.PRIOR, since, (), tuple(fit.sizes), assumed, labels)
                yield judge.candidate(fault, signature, fit, n if fit.rank < size else 1)


def _by_direction(columns: Array, target: Array, sigmas: Array) -> Iterator[Regression]:
    """In the best seen directions alone, ever more of them: in the others, noise would make it huge."""
    yield regress(columns, target)
    directions = sigmas[:, None] * np.linalg.svd(columns * sigmas, full_matrices=False)[2].T
    for count in range(1, directions.shape[1]):
        fit = regress(columns @ directions[:, :count], target)
        yield fit._replace(sizes=directions[:, :count] @ fit.sizes)


def empirical_terms(judge: Judge, effects: Effects) -> Iterator[Candidate]:
    """The parameters that stand for no physical force, each alone and those of one force together."""
    linear = judge.linear
    if linear.model.central_body is None:
        yield from _steady_push(judge)
    solved = {parameter.kind for parameter in linear.model.setup.parameters}
    for force in declared_forces():
        own = [
            p for p in force.parameters if not p.trial and p.setting.name in effects.partials.keys() - solved
        ]
        for group in [[each] for each in own[:1]] + [own] * (len(own) > 1):
            signature = Signature(driven=np.concatenate([effects.partials[p.setting.name] for p in group], 2))
            fit = judge.fitted(signature)
            edges = np.cumsum([each.size for each in group])[:-1]
            figures = zip(group, np.split(fit.sizes, edges), np.split(judge.sigmas(fit), edges), strict=True)
            terms = tuple(Term(p.setting.name, (), p.unit, 0.0, tuple(v), tuple(s)) for p, v, s in figures)
            candidate = judge.candidate(Fault(FaultKind.EMPIRICAL, judge.since, terms=terms), signature, fit)
            is_evident = np.divide(*judge.effect(candidate, whole=True)) > _SIGMAS  # as a whole
            is_clear = np.max(np.abs(fit.sizes) / (judge.sigmas(fit) + 1e-300)) > _SIGMAS
            if np.abs(terms[0].values).max() < _GREATEST_KM_S2 and (is_clear or is_evident):
                yield candidate


def _steady_push(judge: Judge) -> Iterator[Candidate]:
    """For a model without such parameters."""
    signature = Signature(driven=judge.linear.pushed(0.5) * judge.linear.steps[:, None, None])
    fit = judge.fitted(signature)
    yield judge.candidate(Fault(FaultKind.EMPIRICAL, judge.since, size=tuple(fit.sizes)), signature, fit)


def varying_forces(judge: Judge, effects: Effects) -> Iterator[Candidate]:
    """The coefficient of a physical force that is solved for, by interval."""
    linear = judge.linear
    span = float(np.ptp(linear.row_times))
    solved = {p.kind: p for p in linear.model.setup.parameters if not p.varies_by_step or linear.is_fit}
    for each in (p for force in declared_forces() for p in force.parameters if p.trial):
        if (row := solved.get(each.setting.name)) and each.setting.name in effects.partials:
            for every in INTERVALS_S:
                if (
                    _SHORTEST_S <= every < (row.interval or np.inf)
                    and _COUNTS[0] <= span / every <= _COUNTS[1]
                ):
                    yield from _by_interval(judge, each, effects.partials[each.setting.name], every)


def _by_interval(
    judge: Judge, parameter: ForceParameter, partials: Array, every: float
) -> Iterator[Candidate]:
    linear, name = judge.linear, parameter.setting.name
    numbers = np.floor((linear.t - linear.steps / 2) / every)
    signature = Signature(driven=partials * (numbers[:, None] == np.unique(numbers))[:, None, :])
    fit = judge.fitted(signature)
    present = abs(float(np.mean(linear.states[:, linear.model.labels.index(name)])))
    # The mean is solved for already. A force that would have to change its sign is another one.
    sizes = fit.sizes - np.median(fit.sizes)
    if np.quantile(np.abs(sizes), 0.7) < present:
        term = Term(name, (), parameter.unit, every, tuple(sizes), tuple(judge.sigmas(fit)))
        yield judge.candidate(Fault(FaultKind.VARYING, judge.since, terms=(term,)), signature, fit)
