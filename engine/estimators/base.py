"""The Estimator interface."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.numerics.random_numbers import stream
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.intervals import Renewal
from odpac.engine.problem.measurement_model import EpochObservations
from odpac.engine.scenario.state import PARTIALS, Estimate

# The columns of `Update.scores`; `residuals.RESIDUAL` says what each means.
BEFORE, SIGMA, NOISE, WHITENED, CONDITIONAL, USED = range(6)
SCORES = 6


class Update(NamedTuple):
    estimate: Estimate
    scores: Array  # (m, SCORES); NaN where an estimator has no such figure
    gain: Array  # (m, n): the change of the estimate for a unit of each residual


class Estimator(ABC):
    """Built afresh for each command, so whatever it must remember goes into `Estimate.memory`."""

    has_covariance = True  # if not, P is left as it is and no sigmas are recorded

    def __init__(self, problem: Problem) -> None:
        """Raise InputError, saying why, if the problem cannot be served."""
        self.problem = problem

    def check(self, estimate: Estimate) -> None:
        """Raise InputError if the estimator cannot start from this estimate."""
        if self.has_covariance and estimate.P is None:
            sigmas = " ".join(["1"] * 3 + ["1e-3"] * 3) if len(estimate.x) == 6 else "..."
            raise InputError(f"the filter needs a covariance. Enter one, such as ENT P SIGMA {sigmas}")

    @abstractmethod
    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate: ...

    @abstractmethod
    def update(self, estimate: Estimate, epoch_obs: EpochObservations) -> Update: ...

    def departure(self, estimate: Estimate, t0: float, t1: float) -> Array:
        """The state from which `predict` follows the motion."""
        return estimate.x

    def renew(self, estimate: Estimate, renewal: Renewal) -> Estimate:
        """The estimate where some parameters enter new intervals."""
        P = (
            renewal.of_covariance(estimate.P)
            if self.has_covariance and estimate.P is not None
            else estimate.P
        )
        # An observation that is being held speaks of the old values.
        return Estimate(
            renewal.of_state(estimate.x), P, {} if PARTIALS in estimate.memory else estimate.memory
        )

    def traces(self, estimate: Estimate) -> Mapping[str, float]:
        """Named figures of the estimator's own for the history, such as a learnt noise level."""
        return {}


def scores_of(before: Array, noise: Any, sigma: Any, whitened: Any, conditional: Any, used: Any) -> Array:
    """`Update.scores` from its columns; one number stands for a whole column."""
    scores = np.empty((len(before), SCORES))
    scores[:, BEFORE], scores[:, NOISE], scores[:, SIGMA] = before, noise, sigma
    scores[:, WHITENED], scores[:, CONDITIONAL], scores[:, USED] = whitened, conditional, used
    return scores


def settings_key(*values: Any) -> float:
    """A number that stands for some settings, by which a memory can tell that they have been changed."""
    return float(stream(0, json.dumps(values)))
