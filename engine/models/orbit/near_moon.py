"""The warnings of an orbit that comes near the Moon, wherever it began."""

import math

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.forces.third_body import MOON
from odpac.engine.scenario.centres import is_near_moon, warn_of_built_in_moon
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side

_LOOK_S = 3600.0  # it takes many times as long to cross the Moon's sphere of influence


class MoonWatch:
    def __init__(self, setup: Setup, side: Side) -> None:
        self._setup, self._is_pulling = setup, setup.settings.get(MOON, side)
        # Simulated observations come from the same Moon as the estimate, however far off that is.
        self._is_done = self._is_pulling and bool("EPHEMERIS" in setup.loaded or setup.schedule)
        self._latest = -math.inf

    def passing(self, t: float, x: Array) -> None:
        """Cheap enough for every step."""
        if abs(t - self._latest) > _LOOK_S:
            self._latest = t
            self.along(np.array([t]), x[None])

    def along(self, t: Array, states: Array) -> None:
        if self._is_done or not is_near_moon(self._setup, t, states).any():
            return
        self._is_done = True
        if self._is_pulling:
            warn_of_built_in_moon(self._setup)
        else:
            warn("The orbit comes within 66,000 km of the Moon, whose attraction is off. ENT MOON ON.")
