"""The warning, and the comment in the file, for an orbit from a fit that is far above its sigmas."""

import numpy as np

from odpac.engine.batch.calibration import DOUBTFUL, sigma_factor
from odpac.engine.batch.fit import Fit
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.monitor import warn
from odpac.sessions.operations.double_counting import rests_on_fit
from odpac.sessions.workspace.work import Work

_FAR_ABOVE = 3.0  # the RMS of the residuals, in their sigmas


def is_far_above_sigmas(fit: Fit) -> bool:
    return fit.iterations[-1].rms > _FAR_ABOVE


def warn_of_poor_fit(work: Work) -> tuple[str, ...]:
    """Warns if EST came from such a fit, and returns the comment's lines, each short enough for SP3."""
    fit = work.standing_fit
    if not (fit and is_far_above_sigmas(fit) and rests_on_fit(work)):
        return ()
    times = f"{fit.iterations[-1].rms:.3g} times"
    said = f"This orbit comes from a fit whose residuals are {times} SIGMA. CHECK looks for the cause"
    if _is_calibrated(fit):
        warn(f"{said}. Its covariance has been widened to allow for that.")
        consequence = "The covariance of that fit has been widened to allow for this."
    else:
        warn(f"{said}. The covariance is too small until that is mended, or CALIBRATE widens it.")
        consequence = "The orbit is less accurate than the covariance of that fit says."
    return f"WARNING: the residuals of the fit are {times} their sigmas.", consequence


def _is_calibrated(fit: Fit) -> bool:
    try:
        return fit.verb == "FIT" and (sigma_factor(fit) or DOUBTFUL) < DOUBTFUL
    except (NumericalError, np.linalg.LinAlgError):
        return False
