"""Monte Carlo runs: an initial error drawn from P, and the statistics of many runs along time."""

from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.numerics.covariance import symmetric_root
from odpac.engine.numerics.random_numbers import MRS, gaussians, stream
from odpac.engine.run.residuals import USED
from odpac.engine.scenario.parameters import BURN, Parameter
from odpac.engine.settings import CATALOGUE
from odpac.sessions.charts.axes import Axes
from odpac.sessions.workspace.states import with_estimate
from odpac.sessions.workspace.study import Column, Ensemble
from odpac.sessions.workspace.work import Work

_TIMES = 120  # at most, in an ensemble


def with_drawn_error(work: Work) -> Work:
    """EST = TST + P^1/2 z, with z a function of MRS alone. Parameters err about the simulator's values."""
    estimate, truth = work.state.estimate, work.truth
    if estimate is None or estimate.P is None or truth is None:
        raise InputError("DRAW needs TST, EST and P to be entered before the first RUN, STEP or FIT.")
    parameters = zip(work.setup.parameters, estimate.x[len(truth) :], strict=True)
    centre = np.concatenate([truth, [_true_value(work, *each) for each in parameters]])
    keys = [stream(work.setup.settings[MRS], "DRAW", label) for label in work.model.labels]
    z = gaussians(np.array(keys, np.int64), np.zeros(len(keys)))
    return with_estimate(work, centre + symmetric_root(estimate.P) @ z)


def _true_value(work: Work, parameter: Parameter, estimated: float) -> float:
    if parameter.burn_number:
        burn = work.setup.burns[parameter.burn_number - 1]
        true = burn.dv[parameter.element - 1] if parameter.kind == BURN else 0.0
        return true if "SIM" in burn.sides else estimated
    if parameter.kind not in CATALOGUE:
        return estimated
    value = work.model.value(CATALOGUE[parameter.kind], "SIM", *parameter.qualifiers)
    return float((value[parameter.element - 1] if parameter.element else value) * parameter.scale)


def ensemble_of(work: Work) -> Ensemble | None:
    """One run as an ensemble of one, at steps spread evenly over its time; None if it filtered nothing."""
    model, t = work.model, work.history.column("T")
    if not len(t) or not work.state.estimate:
        return None
    evenly = np.linspace(t[0], t[-1], _TIMES)
    steps = np.unique(np.searchsorted(t, evenly + slack(evenly)) - 1)
    rows = list(model.layout.position if len(model.layout.position) > 1 else range(len(model.layout)))
    axes = Axes(model, ric=model.central_body is not None)
    errors, sigmas = np.hsplit(_errors_and_sigmas(work, axes, rows, steps), 2)
    nis, observations = _innovations(work, t[steps])
    return Ensemble(
        runs=1,
        elements=tuple(Column(axes.label(row), model.layout.units[row]) for row in rows),
        t=t[steps],
        least=errors,
        greatest=errors,
        squares=errors**2,
        variances=sigmas**2,
        nees=work.history.column("NEES")[steps],
        nis=nis,
        observations=observations,
        size=len(model.layout),
        time_unit=model.units.time,
    )


def _errors_and_sigmas(work: Work, axes: Axes, rows: list[int], steps: Array) -> Array:
    parts, first = [], 0
    for segment in work.history.segments():
        here = steps[(steps >= first) & (steps < first + len(segment.steps))] - first
        first += len(segment.steps)
        if len(here):
            parts.append(axes.errors_and_sigmas(replace(segment, steps=segment.steps[here]), rows))
    return np.concatenate(parts)


def _innovations(work: Work, t: Array) -> tuple[Array, Array]:
    used = work.history.residuals().of(status=USED)
    used = used[~np.isnan(used["whitened"])]
    places = np.minimum(np.searchsorted(t + slack(t), used["t"]), len(t) - 1)
    squares = np.bincount(places, used["whitened"] ** 2, len(t))
    counts = np.bincount(places, minlength=len(t))
    return squares.astype(float), counts.astype(float)


def pooled(a: Ensemble | None, b: Ensemble | None) -> Ensemble | None:
    """Both as one. A later run with other steps than the first cannot join it, and is left out."""
    if a is None or b is None or a.elements != b.elements or not np.array_equal(a.t, b.t):
        return a or b
    summed = ("runs", "squares", "variances", "nees", "nis", "observations")
    return replace(
        a,
        least=np.minimum(a.least, b.least),
        greatest=np.maximum(a.greatest, b.greatest),
        **{name: getattr(a, name) + getattr(b, name) for name in summed},
    )
