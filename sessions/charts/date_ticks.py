"""Round times of UTC along an axis of seconds after an epoch."""

import math

import numpy as np

from odpac.engine.core.timescales import DAY_S, NANO, after, from_mjd, seconds_between, to_iso, to_mjd

_STEPS_S = (
    *(each * 10.0**power for power in (-3, -2, -1) for each in (1, 2, 5)),
    *(each * unit for unit in (1, 60) for each in (1, 2, 5, 10, 15, 30)),
    *(each * 3600 for each in (1, 2, 3, 6, 12)),
    *(each * DAY_S for each in (1, 2, 4, 7, 14, 28, 56, 112, 224, 448, 896, 1792, 3584, 7168, 14336)),
)
LEAST_SPAN_S = 3 * _STEPS_S[0]
_WITH_YEARS_S = 300 * DAY_S


def date_ticks(epoch: int, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Times with their labels: no more than `most`, unless that would leave fewer than two. Midnight is
    labelled with its month and day."""
    # UTC is counted as if it had no leap seconds, so that the ticks after one are round too.
    days, rests = to_mjd(after(epoch, np.array([low, high])))
    first, last = (days - days[0]) * DAY_S + rests / NANO
    best, step = np.zeros(0), 0.0
    for each in (each for each in _STEPS_S if last - first < 1000 * each):
        shift = float(days[0] * DAY_S % each) if each > DAY_S else 0.0  # so that they stay put as a run grows
        counts = np.arange(math.ceil((first + shift) / each - 1e-6), (last + shift) / each + 1e-6)
        if len(counts) >= 2 and (not len(best) or len(best) > most):
            best, step = counts * each - shift, each
    whole_days, seconds = np.divmod(best.round(3), DAY_S)
    instants = from_mjd(days[0] + whole_days.astype(int), seconds)
    labels = [_label(date, step, high - low) for date in to_iso(instants)]
    return list(zip(seconds_between(epoch, instants).tolist(), labels, strict=True))


def _label(date: str, step: float, span: float) -> str:
    if step >= DAY_S or (step >= 60 and date[11:19] == "00:00:00"):
        return date[:10] if span > _WITH_YEARS_S else date[5:10]
    return date[11 : 16 if step >= 60 else 19 if step >= 1 else 20 + math.ceil(-math.log10(step) - 1e-9)]
