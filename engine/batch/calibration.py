"""By what factor a fit's formal sigmas are too small, from its subset solutions (Lerch 1991).

If the errors are as the fit assumes, the solution without some observations differs from the whole one with
the covariance P_subset - P. Correlated noise and faulty models make it differ by more. The two are compared
as positions along the arc, for stretches of time and for groups of sites left out in turn.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.fitted_orbit import parts_of
from odpac.engine.batch.gauss_newton import SINGULAR
from odpac.engine.batch.least_squares import LeastSquares
from odpac.engine.batch.piecewise import Elimination, motion_rows
from odpac.engine.batch.relinearised import linear_problem
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.model import Model
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.state import Estimate

DOUBTFUL = 2.0  # chance gives a healthy fit a greater factor about once in sixty
_STRETCHES = (6, 3)
_GROUPS_OF_SITES = 6
_TIMES = 100
_LEAST_WEIGHT = 0.01  # if the subsets widen P by less than this share, it rests on the prior, and stands

_known: WeakKeyDictionary[Fit, float | None] = WeakKeyDictionary()


def sigma_factor(fit: Fit) -> float | None:
    """At least 1; None if the data are too few to leave any out."""
    if fit not in _known:
        _known[fit] = _sigma_factor(fit)
    return _known[fit]


def with_sigmas_scaled(fit: Fit, factor: float) -> Fit:
    assert fit.solution.P is not None
    parts = fit.piecewise and replace(
        fit.piecewise,
        sigmas=fit.piecewise.sigmas * factor,
        node_covariances=fit.piecewise.node_covariances * factor**2,
    )
    scaled = replace(fit, solution=fit.solution._replace(P=fit.solution.P * factor**2), piecewise=parts)
    if factor >= 1 and (known := _known.get(fit)):
        _known[scaled] = max(known / factor, 1.0)
    return scaled


def _sigma_factor(fit: Fit) -> float | None:
    whole = linear_problem(fit)
    positions = _Positions(fit, whole.point.arc.model)
    formal = positions.of(_solved(fit, whole))
    ratios = [_ratio(fit, whole, groups, positions, formal) for groups in _groupings(fit.observations)]
    if not (known := [ratio for ratio in ratios if ratio is not None]):
        return None
    # The fit's own P is wider than the formal one by what was considered, and by an earlier scaling.
    allowed = math.sqrt(positions.of(fit)[1].sum() / formal[1].sum())
    return max(max(*known, fit.iterations[-1].rms) / allowed, 1.0)


def _groupings(observations: Observations) -> Iterator[Array]:
    """Ways to number the rows. Those of one time stay together."""
    times = observations.rows["t"]
    for count in _STRETCHES:
        yield np.searchsorted(times, times) * count // len(times)
    sites = sorted({channel.participant for channel in observations.channels})
    if len(sites) > 1:
        numbers = [sites.index(channel.participant) % _GROUPS_OF_SITES for channel in observations.channels]
        yield observations.each(numbers, int)


class _Positions:
    """Along the arc of a fit, to first order about its orbit."""

    def __init__(self, fit: Fit, model: Model) -> None:
        size, dynamics = len(model.layout), model.dynamics("EST")
        self._model, self._rows, self._times = model, motion_rows(model), np.linspace(*fit.window, _TIMES)
        self._nodes = list(parts_of(fit, model, self._times))
        matrices = np.concatenate(
            [dynamics.sample(t, x, self._times[own], size)[1] for own, t, x, _ in self._nodes]
        )
        self._matrices = matrices[:, list(model.layout.position or range(size))][:, :, self._rows]

    def of(self, other: Fit) -> tuple[Array, Array]:
        """Another solution's offsets from that orbit, and the traces of their covariances."""
        offsets, variances = np.empty(self._matrices.shape[:2]), np.empty(_TIMES)
        theirs = parts_of(other, self._model, self._times)
        for (own, _, x, P), (_, _, reference, _) in zip(theirs, self._nodes, strict=True):
            offsets[own] = self._matrices[own] @ (x - reference)[self._rows]
            variances[own] = np.sum(self._matrices[own] @ P * self._matrices[own], axis=(1, 2))
        return offsets, variances


def _solved(fit: Fit, linear: LeastSquares) -> Fit:
    dx, root = linear.prior.basis @ linear.step()[0], linear.root()
    P = root @ root.T
    parts = linear.reduction.solution(dx, P, 1.0) if isinstance(linear.reduction, Elimination) else None
    return replace(fit, solution=Estimate(fit.solution.x + dx, P), piecewise=parts)


def _ratio(
    fit: Fit, whole: LeastSquares, groups: Array, positions: _Positions, formal: tuple[Array, Array]
) -> float | None:
    """Each difference is counted in the subset's own sigma, lest a gap in the data outweigh the rest."""
    found, expected = 0.0, list[float]()
    motion = motion_rows(whole.point.arc.model)
    for group in np.unique(groups[whole.used]):
        monitor.check_stop()
        subset = LeastSquares(whole.point, whole.prior, whole.u, whole.used & (groups != group))
        if not np.isin(subset.undetermined(SINGULAR), motion).any():
            offsets, variances = positions.of(_solved(fit, subset))
            found += float(np.mean(np.sum((offsets - formal[0]) ** 2, axis=1) / variances))
            expected.append(float(np.mean(1 - formal[1] / variances)))
    if not (expected and math.isfinite(found)):
        return None
    return math.sqrt(found / sum(expected)) if sum(expected) > _LEAST_WEIGHT else 1.0
