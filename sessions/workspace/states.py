"""States and covariances as the operator sees them (in FRAME, angles in degrees), and edits of them."""

from dataclasses import replace

import numpy as np

from odpac.engine.astro.ric import RIC_LABELS, ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.interfaces.model import Model
from odpac.engine.numerics.covariance import correlations_of, transformed, widened
from odpac.engine.scenario.state import Estimate
from odpac.sessions.workspace.used import FORGOTTEN
from odpac.sessions.workspace.work import Work


class View:
    """The map from an estimate as held to the same as shown, with its labels and units."""

    def __init__(self, model: Model, t: float, ric_of: Array | None = None) -> None:
        """With `ric_of`, position and velocity are on that state's radial, in-track and cross-track axes,
        which serve for differences of states alone."""
        layout, parameters = model.layout, model.setup.parameters
        self.labels = list(model.labels)
        self.units = [*layout.units, *(parameter.unit for parameter in parameters)]
        frame = model.view(t) if ric_of is None else self._ric(model, model.about_centre(t, ric_of))
        self._origin = np.zeros(len(self.labels))
        if ric_of is None:
            self._origin[: len(layout)] = model.origin(t)
        self.matrix = widened(np.eye(len(layout)) if frame is None else frame, len(self.labels))
        for row, parameter in enumerate(parameters, len(layout)):
            self.matrix[row, row] = 1 / parameter.scale

    def shown(self, x: Array) -> Array:
        """A state, or an estimate with its parameters."""
        return self.turned(x - self._origin[: len(x)])

    def turned(self, change: Array) -> Array:
        """A difference of two."""
        return self.matrix[: len(change), : len(change)] @ change

    def held(self, x: Array) -> Array:
        return np.linalg.solve(self.matrix[: len(x), : len(x)], x) + self._origin[: len(x)]

    def shown_covariance(self, P: Array) -> Array:
        shown = transformed(self.matrix[: len(P), : len(P)], P)
        shown[np.abs(correlations_of(shown)) < 1e-13] = 0.0  # what a turn there and back leaves of a zero
        return shown

    def held_covariance(self, P: Array) -> Array:
        return transformed(np.linalg.inv(self.matrix[: len(P), : len(P)]), P)

    def _ric(self, model: Model, x: Array) -> Array:
        position, velocity = list(model.layout.position), list(model.layout.velocity)
        if not len(position) == len(velocity) == 3:
            raise InputError("RIC axes need a model with a position and a velocity in three dimensions.")
        matrix = np.eye(len(model.layout))
        for rows, prefix in ((position, ""), (velocity, "V")):
            matrix[np.ix_(rows, rows)] = ric_axes(x[position], x[velocity])
            for row, label in zip(rows, RIC_LABELS, strict=True):
                self.labels[row] = prefix + label
        return matrix


def ric_view(work: Work) -> View:
    state = work.state.estimate.x if work.state.estimate else work.truth
    if state is None:
        raise InputError("RIC axes are those of EST; enter it first.")
    return View(work.model, work.state.t, state)


def with_truth(work: Work, x: Array | None) -> Work:
    """The work with a new true state, or none; either way a loaded trajectory is dropped."""
    if x is not None:
        work.model.check_state(x)
    if "TRUTH" in work.setup.loaded:
        work = work.with_setup(loaded={k: v for k, v in work.setup.loaded.items() if k != "TRUTH"})
    return work.with_state(truth=x)


def with_estimate(work: Work, x: Array, dated: bool | None = None) -> Work:
    """The work with a new estimate. Given the model's state alone, the parameters keep their values."""
    size, old = len(work.model.layout), work.state.estimate
    work.model.check_state(x[:size])
    work = work if dated is None else replace(work, is_dated=dated)
    if len(x) == size:
        x = np.concatenate([x, old.x[size:] if old else [p.mean for p in work.setup.parameters]])
    if old:
        return work.with_state(estimate=old.edited(x, old.P))
    early = work.early_covariance
    work = replace(work, early_covariance=None).with_state(estimate=Estimate(x))
    return work if early is None else with_covariance(work, early)


def with_covariance(work: Work, P: Array) -> Work:
    """The work with a new P. Given the state's block alone, the parameters keep theirs, uncorrelated."""
    size, old = len(work.model.layout), work.state.estimate
    if old is None:
        if len(P) > size:
            raise InputError(f"enter EST first, or give P for the {size} elements of the state alone.")
        return replace(work, early_covariance=P)
    if len(P) < len(old.x):
        whole = np.zeros((len(old.x), len(old.x)))
        priors = np.diag([parameter.sigma_at(work.state.t) ** 2 for parameter in work.setup.parameters])
        whole[:size, :size] = P
        whole[size:, size:] = priors if old.P is None else old.P[size:, size:]
        P = whole
    if work.used and old.P is not None and np.all(np.diag(P)[:size] >= FORGOTTEN * np.diag(old.P)[:size]):
        work = replace(work, used=None).with_state(observed=work.state.observed and bool(work.history.length))
    return work.with_state(estimate=old.edited(old.x, P))


def check_covariance(P: Array, name: str = "P") -> None:
    """Raise InputError, naming the worst element, unless P is symmetric and positive semidefinite."""
    variances = np.diag(P)
    if np.any(variances < 0):
        i = int(np.argmin(variances)) + 1
        raise InputError(f"{name}({i},{i}) is a variance and cannot be negative.")
    if not np.all(np.abs(P) < 1e150):
        raise InputError(f"{name} is too large to compute with; keep its elements under 1e150.")
    bound = np.outer(np.sqrt(variances), np.sqrt(variances))
    lopsided = np.abs(P - P.T) > 1e-9 * np.maximum(bound, np.abs(P))
    if lopsided.any():
        i, j = np.argwhere(lopsided)[0] + 1
        raise InputError(f"{name} must be symmetric, but {name}({i},{j}) differs from {name}({j},{i}).")
    too_large = np.abs(P) > (1 + 1e-9) * bound
    if too_large.any():
        i, j = np.argwhere(too_large)[0] + 1
        raise InputError(
            f"{name} would not be positive semidefinite: {name}({i},{j}) can be at most "
            f"{bound[i - 1, j - 1]:.6g} in size, the product of the two sigmas."
        )
    least = np.linalg.eigvalsh(correlations_of(P))[0]
    if least < -1e-9:
        raise InputError(
            f"{name} would not be positive semidefinite: its correlations contradict each other (their "
            f"least eigenvalue is {least:.3g}). Use smaller off-diagonal elements, or more digits."
        )
