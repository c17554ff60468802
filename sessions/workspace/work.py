"""Everything that an operator has at one moment. It is immutable: a command makes a new one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from odpac.engine.batch.fit import Fit
from odpac.engine.batch.smoother import Smoothing
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.interfaces.model import Model
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.models.registry import model_of
from odpac.engine.run.history import History
from odpac.engine.run.residuals import REJECTED, USED, Residuals, joined
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Estimate, State
from odpac.sessions.workspace.comparison import Comparison
from odpac.sessions.workspace.log import Log
from odpac.sessions.workspace.study import Study
from odpac.sessions.workspace.used import Used


@dataclass(frozen=True, eq=False)
class Work:
    setup: Setup = field(default_factory=Setup)
    state: State = field(default_factory=State)
    history: History = field(default_factory=History)
    early_covariance: Array | None = None  # a P entered before there was an EST to go with it
    is_dated: bool = False  # whether EST came with a date, from a file or a fit, and was not typed
    fit: Fit | None = None  # the latest FIT or IOD
    carried: State | None = None  # that fit's solution, where AT or PROPAGATE has taken it
    used: Used | None = None  # what is in P besides the observations of that fit and of the history
    smoothing: Smoothing | None = None  # the latest SMOOTH, until a fit or REWIND outdates it
    values: Mapping[str, str] = field(default_factory=dict)  # of LET, by lower-case name
    kept: Mapping[str, "Work"] = field(default_factory=dict)  # by name as written; these keep none
    study: Study | None = None  # the last SWEEP or MONTE
    comparison: Comparison | None = None  # the latest COMPARE of two orbits
    log: Log = field(default_factory=Log, repr=False)  # the commands that led here

    @property
    def model(self) -> Model:
        return model_of(self.setup)

    @property
    def truth(self) -> Array | None:
        """The true state now, from the simulator or from a loaded trajectory."""
        trajectory = self.setup.loaded.get("TRUTH")
        if trajectory is None:
            return self.state.truth
        return trajectory.at(self.state.t) if trajectory.covers(self.state.t) else None

    @property
    def covariance(self) -> Array | None:
        return self.state.estimate.P if self.state.estimate else self.early_covariance

    @property
    def is_covariance_stale(self) -> bool:
        """Whether an observer has moved the estimate since P was last entered or updated."""
        last = self.history.last
        if not (last and last.start.estimate) or any(name.startswith("SIGMA.") for name in last.columns):
            return False
        then, now = last.start.estimate.P, self.covariance
        return then is not None and now is not None and np.array_equal(then, now)

    def with_setup(self, **changes: Any) -> "Work":
        return replace(self, setup=replace(self.setup, **changes))

    def with_state(self, **changes: Any) -> "Work":
        return replace(self, state=replace(self.state, **changes))

    def need_truth(self) -> Array:
        truth = self.truth
        if truth is None:
            raise InputError("there is no true state at this time. Enter one with ENT TST or LOAD TRUTH.")
        return truth

    def need_estimate(self) -> Estimate:
        if self.state.estimate is None:
            raise InputError("there is no estimate yet. Enter one with ENT EST, LOAD STATE or IOD.")
        return self.state.estimate

    def need_covariance(self) -> Array:
        if self.covariance is None:
            raise InputError("there is no covariance yet. Enter one with ENT P SIGMA and the sigmas.")
        return self.covariance

    def need_smoothing(self) -> Smoothing:
        if self.smoothing is None:
            raise InputError("there is no smoothed orbit. RUN the filter, and then SMOOTH.")
        return self.smoothing

    @property
    def standing_fit(self) -> Fit | None:
        """The latest fit, until the filter takes another observation."""
        met = self.history.used + self.history.rejected
        return self.fit if self.fit and self.fit.filtered == met else None

    @property
    def piecewise_fit(self) -> Fit | None:
        """The latest fit, if it gave parameters a value in each interval and EST is still its solution.
        Predictions follow it, so it is never a FIT TLE."""
        fit = self.fit
        return fit if fit and fit.piecewise and self.is_fit_solution and not follows_sgp4(fit.setup) else None

    @property
    def is_fit_solution(self) -> bool:
        """Whether EST is as the latest fit left it, or as it was carried from there."""
        if not (self.fit and self.state.estimate):
            return False
        then, x = self.carried or State(self.fit.t, estimate=self.fit.solution), self.state.estimate.x
        if then.estimate is None or then.t != self.state.t:
            return False
        return np.array_equal(x[: len(then.estimate.x)], then.estimate.x[: len(x)])

    def need_study(self) -> Study:
        if self.study is None:
            raise InputError("there is no study yet. SWEEP or MONTE makes one.")
        return self.study

    def residuals(self) -> Residuals:
        """Those that RMS, NIS and the plots speak of: the standing fit's, or else the filter's."""
        return joined(self.residual_parts())

    def residual_parts(self) -> list[Residuals]:
        """`residuals` as they are held, for whoever keeps what it has worked out from each part."""
        if fit := self.standing_fit:
            return [fit.residuals]
        return [segment.residuals for segment in self.history.segments()]

    def counts(self) -> tuple[int, int]:
        """How many of `residuals` were used and rejected, without gathering them."""
        if fit := self.standing_fit:
            return fit.residuals.count(USED), fit.residuals.count(REJECTED)
        return self.history.used, self.history.rejected
