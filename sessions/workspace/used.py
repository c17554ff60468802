"""The observations that have gone into P, where the latest fit and the history no longer tell."""

import math
from dataclasses import dataclass

from odpac.engine.run.residuals import Residuals

FORGOTTEN = 25.0  # a P that has been widened so many times has forgotten the observations in it


@dataclass(frozen=True, eq=False)
class Used:
    residuals: Residuals  # only their times and channels are filled in
    first: float  # the time of the earliest, which may have been dropped
    dropped: float = -math.inf  # that of the latest that was; all from `first` to here count as used
