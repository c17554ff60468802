"""Whether the gain of a change is worth its parameters."""

import math

import numpy as np

from odpac.commands.auto.weights import figure, groups_of, rms_by_type, rows_of
from odpac.engine.batch.fit import Fit
from odpac.engine.core.arrays import Array
from odpac.engine.run.residuals import USED
from odpac.sessions.workspace.work import Work

_WILD = 4.0  # a residual counts as if it were no more than so many times the RMS
_LEAST_GAIN = 0.1  # for each observation of the type that gains most, which is 5 % of its RMS
_PRICE = 3.0  # of a parameter, against the gain that independent observations would have given
_MOST_CORRELATED = 0.9


def is_worth(before: Work, after: Work) -> bool:
    """By the Bayesian information criterion, with each type's noise as an unknown. Both are fits of the same
    observations. Real residuals are correlated, and so the gain must also do for fewer independent ones."""
    assert before.fit and after.fit
    gains, shares, discounted = [], [], 0.0
    for kinds in groups_of(before).values():
        own = rows_of(before, kinds)
        if own.any():
            noise = before.fit.residuals.rows["noise"][own]
            gains.append(_cost(before.fit, own, noise) - _cost(after.fit, own, noise))
            shares.append(gains[-1] / own.sum())
            discounted += gains[-1] * _independent_share(after.fit, own)
    added = max(unknowns_of(after.fit) - unknowns_of(before.fit), 1.0)
    is_significant = sum(gains) > added * math.log(len(before.fit.residuals)) and discounted > added * _PRICE
    return is_significant and max(shares) > _LEAST_GAIN


def has_same_rows(before: Work, after: Work) -> bool:
    assert before.fit and after.fit
    return np.array_equal(before.fit.observations.rows["t"], after.fit.observations.rows["t"])


def _independent_share(fit: Fit, own: Array) -> float:
    """From the correlation of each residual with the next of its site and type."""
    rows = fit.residuals.rows[own & (fit.residuals.rows["status"] == USED)]
    rows = rows[np.argsort(rows["channel"], kind="stable")]
    sizes = rows["after"] / rows["noise"]
    together = np.sum(sizes[1:] * sizes[:-1] * (np.diff(rows["channel"]) == 0)) / max(sizes @ sizes, 1e-300)
    correlation = min(max(float(together), 0.0), _MOST_CORRELATED)
    return (1 - correlation) / (1 + correlation)


def _cost(fit: Fit, own: Array, noise: Array) -> float:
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


def _best_change(before: Work, after: Work) -> tuple[str, float, float, str]:
    """The type that gained most, its RMS before and after, and their unit."""
    old = {name: rms for name, rms, _ in rms_by_type(before)}
    changes = [(name, old.get(name, rms) or 1e-300, rms, unit) for name, rms, unit in rms_by_type(after)]
    return min(changes, key=lambda each: each[2] / each[1])


def least_share(before: Work, after: Work) -> float:
    """What is left of the RMS of the type that gained most."""
    _, old, new, _ = _best_change(before, after)
    return new / old


def gain_in_words(before: Work, after: Work) -> str:
    name, old, new, unit = _best_change(before, after)
    return f"The RMS of {name} falls from {figure(old, unit, 3)} to {figure(new, unit, 3)}." * (
        new < 0.99 * old
    )
