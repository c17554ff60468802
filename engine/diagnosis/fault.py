"""What a diagnosis finds, as figures. Putting it into words is left to the caller."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from odpac.engine.forces.force import Trial
from odpac.engine.scenario.observations import Channel

_MATERIAL = 1.5  # sigmas of the residuals of a type
_STRIKING = 10.0  # a fall of the residuals that shows a wrong orbit, even if SIGMA was made to cover it


class FaultKind(Enum):
    """What a `Fault` holds follows each: its `size`, unless another field is named."""

    SCALE = auto()  # observed over computed
    FRAME = auto()  # `name` is the frame that the positions are in
    MIRRORED = auto()  # nothing: the site's longitude has the wrong sign
    SWAPPED = auto()  # nothing: its latitude and longitude are exchanged
    TIME_SCALE = auto()  # seconds by which the tags are late; `name` is the scale that they seem to be in
    MODEL = auto()  # `trials` are the settings to change, and `terms` the parameters of forces
    CLOCK = auto()  # `terms` of TIMEBIAS
    BIAS = auto()  # `terms`
    DRIFT = auto()  # `terms` of DRIFT, and of the BIAS that goes with it
    PARAMETER = auto()  # `terms` of another parameter of the measurements
    VARYING = auto()  # `terms` of a force's parameter, by interval
    EMPIRICAL = auto()  # `terms`
    PASS = auto()  # `parts`; `name` is "offset" if a constant describes each
    JUMP = auto()  # `parts`
    IMPULSE = auto()  # `parts`; `name` is "loose" if the rest of the dynamics are too poor to solve for them
    TIMING = auto()  # the scatter of the time tags
    NOISIER = auto()  # the sigma that each channel seems to have, and in `assumed` the one it was given
    UNEXPLAINED = auto()  # likewise, of residuals that are too large and not white
    QUIETER = auto()  # likewise
    LOOSE_Q = auto()  # the mean NIS
    OUTLIERS = auto()  # the largest, in sigmas
    WANDER = auto()  # the spectral density of white acceleration that fits
    PRIOR = auto()  # the first error of each element, and in `assumed` its sigma
    INTEGRATOR = auto()
    CURVATURE = auto()  # the measurements' second-order term over their noise
    INCONSISTENT = auto()  # nothing: the operator's filter fails where the reference filter does not
    CONDITIONING = auto()  # the least eigenvalue of P's correlations
    DIVERGED = auto()  # how much the residuals of an estimator without covariance have grown
    SLIP = auto()  # the step and the time at which its pass ends; in `assumed` the usual change in an epoch
    SATELLITE = auto()  # the scatter and the median of its first channel; in `assumed` that of the others
    ANTENNA = auto()  # the radial and the cross-track error, and in `assumed` their sigmas
    LONG_ARC = auto()  # the length of a stretch that fits well by itself
    UNOBSERVABLE = auto()  # the present sigma along each of `labels`


class Term(NamedTuple):
    """What one SOLVE would add. It has a value for each element, pass or interval, in its unit as shown."""

    name: str
    qualifiers: tuple[str, ...]
    unit: str
    every: float | str = 0.0
    values: tuple[float, ...] = ()  # what is to be added to the present one
    sigmas: tuple[float, ...] = ()


class Part(NamedTuple):
    """One pass, jump or burn. Figures are as held inside, and an offset is that of the first channel."""

    channels: tuple[Channel, ...]
    since: float
    until: float | None
    size: float
    sigma: float
    vector: tuple[float, ...] = ()  # a burn's, on radial, in-track and cross-track axes if it is in orbit
    sigmas: tuple[float, ...] = ()  # of those, with 0 for one that is not needed, and then of its time


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    since: float
    channels: tuple[Channel, ...] = ()
    size: tuple[float, ...] = ()
    assumed: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    name: str = ""
    count: int = 0  # of outliers, of weak directions, or of the rows that a gate rejected for this fault
    trials: tuple[Trial, ...] = ()
    terms: tuple[Term, ...] = ()
    parts: tuple[Part, ...] = ()
    before: float = 0.0  # the RMS in sigmas of the residuals that it bears on most, without this explanation
    after: float = 0.0  # ... and with it
    gain: float = math.nan  # in -2 log likelihood, net of the penalty
    freedom: int = 0  # how many numbers were fitted
    sets_in: bool = False  # a force that began at `since`, rather than one that shows from then on
    by_truth: bool = False  # seen against the true state, where the residuals alone do not show it
    is_gated: bool = False  # a gate has dealt with it
    beside: "Fault | None" = None  # a second fault, without which this one cannot be mended
    alike: tuple["Fault", ...] = ()  # other causes that fit as well

    @property
    def is_severe(self) -> bool:
        """Whether the orbit or its sigmas are materially wrong. Real data always have some slighter fault."""
        if self.is_gated or self.kind in (FaultKind.UNOBSERVABLE, FaultKind.QUIETER, FaultKind.LOOSE_Q):
            return False
        is_striking = self.before > max(_STRIKING * self.after, _MATERIAL / 2) and self.after > 0
        return is_striking or not 0 < self.before < _MATERIAL
