"""The registry of estimators."""

from odpac.engine.estimators.base import Estimator
from odpac.engine.estimators.continuous import ContinuousKalman
from odpac.engine.estimators.ekf import ExtendedKalman
from odpac.engine.estimators.floquet import FloquetObserver
from odpac.engine.estimators.iterated import IteratedKalman
from odpac.engine.estimators.sliding import SlidingMode
from odpac.engine.problem import Problem
from odpac.engine.settings import Choice, Setting

FILTERS: dict[str, type[Estimator]] = {
    "EKF": ExtendedKalman,
    "IEKF": IteratedKalman,
    "CONTINUOUS": ContinuousKalman,
    "SLIDING": SlidingMode,
    "FLOQUET": FloquetObserver,
}

FILTER = Setting(
    "FILTER",
    Choice(FILTERS),
    "EKF",
    "The estimator. It can be changed in mid-run; EST and P carry over.",
    "ENT FILTER EKF",
    topic="Filter",
)


def estimator_of(problem: Problem) -> Estimator:
    return FILTERS[problem.settings[FILTER]](problem)
