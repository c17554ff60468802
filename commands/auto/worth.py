"""Whether the gain of a change is worth its parameters."""

import math

import numpy as np

from odpac.commands.auto.weights import figure, groups_of, rms_by_type, rows_of
from odpac.engine.batch.fit import Fit
from odpac.engine.run.residuals import USED
from odpac.sessions.workspace.work import Work

_WILD = 4.0  # a residual counts as if it were no more than so many times the RMS
_LEAST_GAIN = 0.04  # for each observation of the type that gains most, which is 2 % of its RMS


def is_worth(before: Work, after: Work) -> bool:
    """By the Bayesian information criterion, with each type's noise as an unknown. Both are fits of the same
    observations. Real residuals are correlated, so that a very small gain is not believed however many."""
    assert before.fit and after.fit
    gains, shares = [], []
    for kinds in groups_of(before).values():
        own = rows_of(before, kinds)
        if own.any():
            noise = before.fit.residuals.rows["noise"][own]
            gains.append(_cost(before.fit, own, noise) - _cost(after.fit, own, noise))
            shares.append(gains[-1] / own.sum())
    added = max(unknowns_of(after.fit) - unknowns_of(before.fit), 1.0)
    return sum(gains) > added * math.log(len(before.fit.residuals)) and max(shares) > _LEAST_GAIN


def _cost(fit: Fit, own: np.ndarray, noise: np.ndarray) -> float:
    """-2 log likelihood."""
    rows = fit.residuals.rows[own]
    squares, used = (rows["after"] / noise) ** 2, rows["status"] == USED
    variance = max(float(np.mean(squares[used] if used.any() else squares)), 1e-30)
    return len(rows) * math.log(variance) + float(np.minimum(squares / variance, _WILD**2).sum())


def unknowns_of(fit: Fit) -> float:
    """The sum of the leverages, to which a parameter that its prior holds adds little."""
    rows = fit.residuals.of(status=USED)
    return float(np.nan_to_num(1 - (rows["noise"] / rows["sigma"]) ** 2, nan=1.0).clip(0, 1).sum())


def residuals_in_words(work: Work) -> str:
    return ", ".join(f"{name} {figure(rms, unit, 3)}" for name, rms, unit in rms_by_type(work))


def gain_in_words(before: Work, after: Work) -> str:
    """Of the type that changed most."""
    old = {name: rms for name, rms, _ in rms_by_type(before)}
    name, rms, unit = min(rms_by_type(after), key=lambda each: each[1] / (old.get(each[0]) or math.inf))
    return f"RMS of {name} from {figure(old.get(name, rms), unit, 3)} to {figure(rms, unit, 3)}"
