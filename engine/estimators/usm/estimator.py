"""Any estimator, run in the unified elements.

The estimate is held in Cartesian form. Each prediction and update takes it to the elements with P <- M P M',
where it has rank 6, and back with P <- N P N'. As M N drops the length of e, the round trip is the quaternion
rule: e <- e / |e| and P <- J P J', with J = diag(I, (I - e e') / |e|).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.monitor import warn
from odpac.engine.estimators.base import Estimator, Update
from odpac.engine.estimators.roots import ROOT, held_root, square_of
from odpac.engine.estimators.usm.coordinates import QUATERNION
from odpac.engine.estimators.usm.elements import SingularOrbit
from odpac.engine.estimators.usm.problem import UsmProblem
from odpac.engine.problem.measurement_model import EpochObservations
from odpac.engine.scenario.centres import circles_moon
from odpac.engine.scenario.state import Estimate

# In `Estimate.derived`: the latest e, for its sign, and for its length, which Li's printed formulas keep.
_PREVIOUS = "quaternion"


class InUsm(Estimator):
    def __init__(self, problem: UsmProblem, inner: Estimator) -> None:
        super().__init__(problem)
        self._inner = inner
        self._coordinates = problem.coordinates
        self.has_covariance = inner.has_covariance

    def check(self, estimate: Estimate) -> None:
        self._inner.check(estimate)
        self._coordinates.of(estimate.x)

    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        if circles_moon(self.problem.model.setup, t0, estimate.x):
            warn("COORDS USM is about the Earth, and may fail in a lunar orbit. ENT COORDS CARTESIAN.")
        with _stopping_at_singularities():
            return self._in_cartesian(self._inner.predict(self._in_elements(estimate), t0, t1, control))

    def update(self, estimate: Estimate, epoch_obs: EpochObservations) -> Update:
        with _stopping_at_singularities():
            prior = self._in_elements(estimate)
            update = self._inner.update(prior, self._coordinates.epoch_obs(epoch_obs))
            gain = self._coordinates.lowered(prior.x, update.gain.T).T
            return Update(self._in_cartesian(update.estimate), update.scores, gain)

    def traces(self, estimate: Estimate) -> Mapping[str, float]:
        return self._inner.traces(estimate)

    def _in_elements(self, estimate: Estimate) -> Estimate:
        x = self._coordinates.of(estimate.x)
        if _PREVIOUS in estimate.derived:
            previous = estimate.derived[_PREVIOUS]
            length = math.hypot(*previous) if self._coordinates.printed else 1.0
            x[QUATERNION] *= math.copysign(length, previous @ x[QUATERNION])
        return self._mapped(estimate, x, partial(self._coordinates.lifted, x))

    def _in_cartesian(self, estimate: Estimate) -> Estimate:
        own = self._coordinates.own(estimate.x)
        back = self._mapped(estimate, own, partial(self._coordinates.lowered, estimate.x))
        return back._replace(derived={**back.derived, _PREVIOUS: estimate.x[QUATERNION].copy()})

    def _mapped(self, estimate: Estimate, x: Array, change: Callable[[Array], Array]) -> Estimate:
        if estimate.P is None or not self.has_covariance:
            return Estimate(x, estimate.P, estimate.memory)
        if (held := held_root(estimate)) is not None:
            root = change(held)
            return Estimate(x, square_of(root), estimate.memory, {ROOT: root})
        P = change(change(estimate.P).T)
        return Estimate(x, (P + P.T) / 2, estimate.memory)


@contextmanager
def _stopping_at_singularities() -> Iterator[None]:
    """A singular orbit that the run itself reaches is no fault of the input, and keeps the steps so far."""
    try:
        yield
    except SingularOrbit as error:
        raise NumericalError(f"the estimate has left the reach of COORDS USM: {error}") from None
