"""A fit as a chain of nodes. It has no process noise."""

import math
from itertools import pairwise

import numpy as np

from odpac.engine.astro.two_body import apsides
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.fitted_orbit import fitted_states
from odpac.engine.batch.interval_table import IntervalTable
from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.nodes import LEG_ANGLE, Node, NodeChain, exact_problem, extend, is_coarse
from odpac.engine.diagnosis.statistics import robust_sigma
from odpac.engine.estimators.roots import narrowed
from odpac.engine.interfaces.model import Model
from odpac.engine.numerics.covariance import roots_of
from odpac.engine.problem.intervals import Change, renewal_of
from odpac.engine.problem.measurement_model import MeasurementModel
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.observations import in_use

_DIFFUSE = 1e3  # a fit without a prior is given its own sigmas times this
_FREE_ORBIT = (1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3)  # sigmas, in km and km/s
_EPOCHS = 1 / 3  # at most so many for each row that may be kept, since each is a node
_MOST_FILLERS = 5000  # nodes that only part a long leg
_WILD, _MOST_WILD = 5.0, 100  # rows beyond so many times the usual residual are never thinned out


def of_fit(fit: Fit, rows: Array, most: int) -> NodeChain:
    """Of the rows that are marked. More than `most` are thinned evenly, a participant with few the least."""
    chain = _chain(fit, _thinned(fit, np.flatnonzero(rows), most), fit.t)
    mean, root = _prior_at(fit, chain.nodes[0])
    return chain._replace(mean=mean, root=root)


def of_part_of_fit(fit: Fit, kept: Array) -> NodeChain:
    """Of some neighbouring rows of an orbit's fit, as if there were no others: the state starts free."""
    chain, parameters = _chain(fit, kept, math.inf), fit.setup.parameters
    first = chain.nodes[0]
    mean = first.state.copy()
    for row, parameter in enumerate(parameters, len(_FREE_ORBIT)):
        if parameter.is_piecewise:
            mean[row] = parameter.mean
    root = np.diag([*_FREE_ORBIT, *(p.sigma_at(first.t) for p in parameters)])
    return chain._replace(mean=mean, root=root)


def _thinned(fit: Fit, rows: Array, most: int) -> Array:
    table = fit.observations[rows]
    most = min(most, round(_EPOCHS * most * len(rows) / len(np.unique(table.rows["t"]))))
    if len(rows) <= most:
        return rows
    names = [channel.participant for channel in table.channels]
    owners = table.each([names.index(name) for name in names], int)
    groups = sorted((np.flatnonzero(owners == owner) for owner in np.unique(owners)), key=len)
    sizes = np.abs(np.nan_to_num(fit.residuals.rows["whitened"][rows]))
    worst = np.argsort(-sizes)[:_MOST_WILD]
    is_wild = sizes > _WILD * robust_sigma(sizes)
    kept, room = [worst[is_wild[worst]] if is_wild.sum() <= _MOST_WILD else worst[:0]], most
    for number, own in enumerate(groups):
        share = min(max(room / (len(groups) - number), 1.0) / len(own), 1.0)
        epochs = np.unique(table.rows["t"][own], return_inverse=True)[1]
        kept.append(own[np.floor(epochs * share) > np.floor((epochs - 1) * share)])
        room -= len(kept[-1])
    return rows[np.unique(np.concatenate(kept))]


def _chain(fit: Fit, kept: Array, t0: float) -> NodeChain:
    """From the first of those rows, or from t0, the fit's own time, if that is earlier. Without a prior."""
    exact = exact_problem(fit.setup)
    exact.dynamics = exact.model.dynamics("EST")  # a fit holds the parameters that vary by step
    measurements = MeasurementModel(exact.model, in_use(fit.observations[kept]))
    if fit.piecewise:
        measurements.drifts.count_from(fit.piecewise.table.starts_at)
    observed = measurements.observations.rows["t"]
    start, edges = min(t0, float(observed[0])), fit.piecewise.edges if fit.piecewise else observed[:0]
    times = np.union1d(np.append(observed, start), edges[(edges > start) & (edges < observed[-1])])
    if is_coarse(fit.setup):
        states = fitted_states(fit, times)
        nodes = [Node(start, states[0], exact)]
        own = nodes + [
            extend(nodes, exact, t, x, None, x) for t, x in zip(times[1:], states[1:], strict=True)
        ]
    else:
        times = _filled(times, _longest_leg(fit, exact.model, float(times[-1] - start)))
        own = nodes = [
            Node(t, x, exact) for t, x in zip(times.tolist(), fitted_states(fit, times), strict=True)
        ]
    if fit.piecewise:
        _add_renewals(own, fit.piecewise.table)
    row_nodes = np.searchsorted([node.t for node in nodes], observed)
    return NodeChain(nodes, np.zeros(0), np.zeros(0), measurements, row_nodes)


def _longest_leg(fit: Fit, model: Model, span: float) -> float:
    if model.central_body is None:
        return math.inf
    body, about = primary(fit.setup, fit.t, fit.solution.x)
    nearest = max(apsides(about, body.mu).nearest, body.radius)
    return max(LEG_ANGLE * math.sqrt(nearest**3 / body.mu), span / _MOST_FILLERS)


def _filled(times: Array, longest: float) -> Array:
    gaps = [(t0, t1) for t0, t1 in pairwise(times.tolist()) if t1 - t0 > longest]
    fillers = [np.linspace(t0, t1, math.ceil((t1 - t0) / longest) + 1)[1:-1] for t0, t1 in gaps]
    return np.sort(np.concatenate([times, *fillers]))


def _add_renewals(nodes: list[Node], table: IntervalTable) -> None:
    model, times = nodes[0].problem.model, np.array([node.t for node in nodes])
    changes: dict[int, list[Change]] = {}
    for row, parameter in enumerate(model.setup.parameters, len(model.layout)):
        starts = table.starts[table.lines_at(row, times)] if parameter.is_piecewise else times[:0]
        for k in np.flatnonzero(starts[1:] != starts[:-1]).tolist():
            changes.setdefault(k + 1, []).append(
                Change(row, parameter, float(starts[k]), float(starts[k + 1]))
            )
    for k, each in changes.items():
        nodes[k].renewal = renewal_of(each)


def _prior_at(fit: Fit, first: Node) -> tuple[Array, Array]:
    """The fit's prior, taken back to the first node. A piecewise parameter has its own prior there."""
    mean, root = _prior_of(fit)
    back = first.problem.dynamics.flow(fit.t, fit.solution.x, first.t)[1]
    mean, root = first.state + back @ (mean - fit.solution.x), back @ root
    for row, p in enumerate(fit.setup.parameters, len(mean) - len(fit.setup.parameters)):
        if p.is_piecewise and first.t < fit.t:
            own = np.eye(len(mean))[:, [row]] * p.sigma_at(first.t)
            mean[row], root[row] = p.mean, 0.0
            root = np.hstack([root, own])
    return mean, narrowed(root)


def _prior_of(fit: Fit) -> tuple[Array, Array]:
    """Its mean and root, with a very wide one about the solution for the rows that had none."""
    assert fit.solution.P is not None
    mean = fit.solution.x
    P = fit.solution.P * (_DIFFUSE * max(fit.iterations[-1].rms, 1.0)) ** 2
    if fit.prior and fit.prior.P is not None:
        held = np.isfinite(np.diag(fit.prior.P))
        mean = np.where(held, fit.prior.x, mean)
        P = np.where(np.outer(held, held), fit.prior.P, P * np.outer(~held, ~held))
    return mean, roots_of(P)
