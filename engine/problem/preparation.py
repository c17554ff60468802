"""What the measurement model needs of a filter between its prediction and its update."""

from collections.abc import Callable

from odpac.engine.interfaces.model import Model
from odpac.engine.problem.estimation import GATE
from odpac.engine.problem.intervals import Intervals, Renewal, is_free_clock, renewal_of, with_clock_set
from odpac.engine.problem.measurement_model import EpochObservations
from odpac.engine.problem.snooping import outliers
from odpac.engine.scenario.state import Estimate, Passes


class Preparation:
    """For a model with piecewise parameters. It renews those whose intervals begin, counts the drifts from
    the start of their passes, sets a receiver's clock, and gates the observations that share it."""

    def __init__(self, model: Model, intervals: Intervals) -> None:
        self._intervals = intervals
        self._gate = model.setup.settings[GATE] if any(map(is_free_clock, model.setup.parameters)) else 0

    def __call__(
        self,
        renew: Callable[[Estimate, Renewal], Estimate],
        estimate: Estimate,
        t0: float,
        t: float,
        observed: EpochObservations | None,
        passes: Passes,
    ) -> tuple[Estimate, Renewal | None, Passes]:
        """`estimate` has been predicted from t0 to t, and `renew` is the estimator's."""
        begun, passes = self._intervals.observing(observed, passes)
        changes = [*self._intervals.between(t0, t), *begun]
        if observed:
            observed.count_drifts_within(passes)
        if renewal := renewal_of(changes):
            renewal = with_clock_set(renewal, changes, observed, estimate.x) if observed else renewal
            estimate = renew(estimate, renewal)
        if observed and self._gate and estimate.P is not None:
            observed.outliers = outliers(observed, estimate.x, estimate.P, self._gate)
        return estimate, renewal, passes
