"""Statistical quadratization (Mahalanabis): the quadratic in xi that fits a function best in the mean.

    m = E[g];   B = E[(g - m) xi'];   C_i = E[(g_i - m_i) xi xi'];   E = [tr(C_i C_j) / 2].

The expectations come from a cubature rule of degree 5 with 2 rank^2 + 1 points: the centre, +-sqrt(3) on
one axis with the weight (4 - rank) / 18, and +-sqrt(3) on two axes with the weight 1 / 36.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError
from odpac.engine.estimators.moments import Fit, MomentFilter, Sampler, quadratic_excess
from odpac.engine.problem import Problem

_MOST_ELEMENTS = 40


class Quadratizing(MomentFilter):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = len(problem.model.labels)
        if size > _MOST_ELEMENTS:
            raise InputError(
                f"FILTER QUADRATIC would need {2 * size**2 + 1:,} points a step for {size} elements, and "
                f"serves {_MOST_ELEMENTS} at most. Solve for fewer parameters, or ENT FILTER UKF."
            )

    def fit(self, sample: Sampler, rank: int, occasion: str) -> Fit:
        points, weights = _rule(rank)
        weighted = sample(points).T * weights
        shift = weighted.sum(axis=1)
        curvatures = (weighted[:, None, :] * points.T) @ points - shift[:, None, None] * np.eye(rank)
        return Fit(shift, weighted @ points, quadratic_excess(curvatures))


@cache
def _rule(rank: int) -> tuple[Array, Array]:
    """The points and their weights. The centre is left out: values are counted from its own."""
    axes, signs = np.sqrt(3) * np.eye(rank), (1, -1)
    single = [sign * axis for axis in axes for sign in signs]
    double = [a * u + b * v for u, v in combinations(axes, 2) for a, b in product(signs, signs)]
    weights = np.array([(4 - rank) / 18] * len(single) + [1 / 36] * len(double))
    return np.reshape(single + double, (len(weights), rank)), weights
