"""CALIBRATE: a fit's sigmas, widened to what its subset solutions show."""

from dataclasses import replace

import numpy as np

from odpac.engine.batch.calibration import sigma_factor, with_sigmas_scaled
from odpac.engine.core.errors import InputError
from odpac.sessions.workspace.work import Work


def needed_factor(work: Work) -> float:
    fit = work.standing_fit
    if fit is None or fit.verb != "FIT":
        raise InputError(
            "the sigmas are tested on a fit, so FIT first. NIS and CHECK test those of a filter."
        )
    factor = sigma_factor(fit)
    if factor is None:
        raise InputError(
            "the observations are too few to leave any out, so the fit's sigmas cannot be tested. "
            "Add another pass."
        )
    return factor


def calibrated(work: Work) -> Work:
    factor, fit, estimate = needed_factor(work), work.fit, work.need_estimate()
    assert fit
    solution = work.carried.estimate if work.carried else fit.solution
    assert solution and solution.P is not None
    state = slice(len(work.model.layout))
    if estimate.P is None or not np.array_equal(estimate.P[state, state], solution.P[state, state]):
        raise InputError("P has changed since the fit. CALIBRATE belongs straight after FIT.")
    work = work.with_state(estimate=estimate.edited(estimate.x, estimate.P * factor**2))
    return replace(work, fit=with_sigmas_scaled(fit, factor), carried=work.state if work.carried else None)
