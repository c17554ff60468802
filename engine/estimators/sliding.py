"""The sliding mode observer: a linear correction and a switching one, with gains that the operator enters.

    x' = f(x) + sum_i H_i r_i + K switch(sum_i r_i)     with SURFACES ONE
    x' = f(x) + sum_i (H_i r_i + K_i switch(r_i))       with SURFACES EACH

r_i is the residual of measurement i, and H_i and K_i are the columns of the gains for its type.
"""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError
from odpac.engine.estimators.base import Update
from odpac.engine.estimators.holding import Observer
from odpac.engine.problem import Problem
from odpac.engine.sensors import Readings
from odpac.engine.settings import Choice, Method, Number, Numbers, Setting
from odpac.engine.state import Estimate

_GAINS = Numbers(Number("gain", low=-1e100, high=1e100))

LINEARGAIN = Setting(
    "LINEARGAIN",
    _GAINS,
    None,
    "The gain H of FILTER SLIDING, row by row: a row for each element of the state, and a column for each "
    "measurement type in use, in the model's order. It is in default units, with angles in radians.",
    "ENT MODEL FORMATION\nENT FILTER SLIDING\nENT LINEARGAIN(9) -30",
    topic="Filter",
)
SWITCHGAIN = Setting(
    "SWITCHGAIN",
    _GAINS,
    None,
    "The gain K of FILTER SLIDING: a value for each element of the state or, with SURFACES EACH, also a "
    "matrix like LINEARGAIN.",
    "ENT MODEL FORMATION\nENT FILTER SLIDING\nENT SWITCHGAIN 0 0 0 0 0 0",
    topic="Filter",
)
SWITCHING = Setting(
    "SWITCHING",
    Method({"SIGN": (), "SATURATION": (Number("boundary", positive=True),)}),
    ("SIGN",),
    "The switching function of FILTER SLIDING: the sign of the surface, or the surface over a boundary "
    "layer, clipped to 1 either way.",
    "ENT SWITCHING SATURATION 0.006",
    topic="Filter",
)
SURFACES = Setting(
    "SURFACES",
    Choice(("ONE", "EACH")),
    "ONE",
    "The sliding surfaces of FILTER SLIDING: the sum of all the residuals, or each residual alone.",
    "ENT SURFACES EACH",
    topic="Filter",
)


class SlidingMode(Observer):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model, settings = problem.model, problem.settings
        used = {channel.type for channel in model.setup.channels()}
        self.types = [kind for kind in model.types if kind in used]
        self.each = settings[SURFACES] == "EACH"
        self.boundary = float(settings[SWITCHING][1]) if settings[SWITCHING][0] == "SATURATION" else 0.0
        if settings[LINEARGAIN] is None and settings[SWITCHGAIN] is None:
            raise InputError("FILTER SLIDING needs its gains. Enter LINEARGAIN, SWITCHGAIN or both.")
        self.linear = self._columns(LINEARGAIN, [len(self.types)])
        self.switching = self._columns(SWITCHGAIN, [1, len(self.types)] if self.each else [1])
        self._gains: dict[object, tuple[Array, ...]] = {}

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        computed, C = readings.linearise(estimate.x)
        residual, key = readings.difference(readings.z, computed), readings.pattern
        if key not in self._gains:
            columns = [self.types.index(channel.type) for channel in readings.channels]
            surfaces = np.eye(len(columns)) if self.each else np.ones((1, len(columns)))
            self._gains[key] = (self.linear[columns], self.switching[columns if self.each else [0]], surfaces)
        return self.observed(estimate, readings, residual, C, self._gains[key])

    def _columns(self, setting: Setting, widths: list[int]) -> Array:
        """A gain with a row for each type, over the whole estimate. The parameters get none."""
        size, values = len(self.problem.coordinates.labels), self.problem.settings[setting]
        gain = np.zeros((len(self.types), len(self.problem.corrected)))
        if values is None or not self.types:
            return gain
        if len(values) not in [size * width for width in widths]:
            counts = " or ".join(dict.fromkeys(str(size * width) for width in widths))
            raise InputError(
                f"{setting.name} has {len(values)} values, and FILTER SLIDING needs {counts}: the state has "
                f"{size} elements, and the types in use are {' '.join(self.types)}."
            )
        gain[:, :size] = np.reshape(values, (size, -1)).T
        return gain
