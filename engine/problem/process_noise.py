"""Process noise Q for a step of length h.

BROGAN  a random acceleration of size sigma_a held over the step, seen from axes that turn at w:
        Q = sigma_a^2 G G', with G = [h^2/2 I; h I - h^2 [w x]].
WHITE   continuous white acceleration of spectral density A: Q = [[A h^3/3, A h^2/2], [A h^2/2, A h]].
SNC     the operator's own matrix: Q = SNC h.
"""

import numpy as np

from odpac.engine.astro.ric import ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.interfaces.model import Model
from odpac.engine.settings import Flag, Method, Number, Numbers, Setting

Q = Setting(
    "Q",
    Method(
        {
            "NONE": (),
            "BROGAN": (Number("sigma_a", "{L}/{T}2", low=0, high=1e50),),
            "WHITE": (Numbers(Number("psd", "{L}2/{T}3", low=0, high=1e100), (1, 3)), Flag("RIC")),
            "SNC": (),
        }
    ),
    ("NONE",),
    "Process noise, worked out anew for each step. BROGAN is a random acceleration held over the step; "
    "WHITE is continuous, on all axes alike or on each its own; SNC is the matrix SNC times the step. "
    "SHOW Q gives the matrix for a step of DT.",
    "ENT Q BROGAN 1e-9\nENT Q WHITE 1e-18 1e-16 1e-18 RIC",
    topic="Filter",
)
SNC = Setting(
    "SNC",
    Numbers(),
    None,
    "The matrix Q' in Q = Q' x step, over the model's state, entered like P. Entering it selects Q SNC.",
    "ENT SNC DIAG 0 0 0 1e-16 1e-16 1e-16",
    topic="Filter",
)

_MOST_KNOWN = 16


class ProcessNoise:
    """Q over the whole estimate: the chosen kind, parameters that vary by step, and uncertain burns."""

    def __init__(self, model: Model, dynamics: Dynamics) -> None:
        self.model, self.dynamics = model, dynamics
        self.kind, *self.values = model.setup.settings[Q]
        layout = model.layout
        self.axes = len(layout.position)
        if self.kind in ("BROGAN", "WHITE") and not self.axes == len(layout.velocity) > 0:
            raise InputError(f"Q {self.kind} needs a state with position and velocity; use ENT SNC instead.")
        if self.kind == "WHITE" and self.axes != 3 and (len(self.values[0]) == 3 or self.values[1]):
            raise InputError("this model does not have three axes; give Q WHITE a single value.")
        self.motion = np.ix_(layout.position + layout.velocity, layout.position + layout.velocity)
        self.turns = self.kind == "WHITE" and self.values[1]
        self.has_burns = bool(model.setup.burns)
        self._known: dict[float, Array] = {}  # equal steps differ by rounding, so one is not enough

    def over(self, t0: float, x: Array, t1: float) -> Array:
        """Q for the step from x at t0 to t1. Do not write into it."""
        h = abs(t1 - t0)
        if self.turns or h not in self._known:
            if len(self._known) >= _MOST_KNOWN:
                self._known.clear()
            self._known[h] = self.without_burns(h, x, t0)
        impulse = self.dynamics.impulse_noise(t0, x, t1) if self.has_burns else None
        return self._known[h] if impulse is None else self._known[h] + impulse

    def without_burns(self, h: float, x: Array, t: float | None = None) -> Array:
        """Without the time of x, RIC axes are those about the origin of the held states."""
        size, snc = len(self.model.layout), self.model.setup.settings[SNC]
        matrix = np.zeros((len(x), len(x)))
        if self.kind == "BROGAN":
            matrix[self.motion] = self._brogan(h)
        elif self.kind == "WHITE":
            matrix[self.motion] = self._white(
                h, self.model.about_centre(t, x) if self.turns and t is not None else x
            )
        elif self.kind == "SNC" and snc:
            matrix[:size, :size] = h * np.reshape(snc, (size, size))
        for row, parameter in enumerate(self.model.setup.parameters, size):
            if parameter.varies_by_step and parameter.walk:
                matrix[row, row] = parameter.walk**2 * h
            elif parameter.varies_by_step:
                matrix[row, row] = -(parameter.sigma**2) * np.expm1(-2 * h / parameter.tau)
        return matrix

    def _brogan(self, h: float) -> Array:
        unit = np.eye(self.axes)
        turning = np.cross(unit, self.model.spin()) if self.axes == 3 else 0.0
        shape = self.values[0] * np.vstack([h * h / 2 * unit, h * unit - h * h * turning])
        return shape @ shape.T

    def _white(self, h: float, x: Array) -> Array:
        density = np.eye(self.axes) * self.values[0]
        if self.turns:
            axes = ric_axes(x[list(self.model.layout.position)], x[list(self.model.layout.velocity)])
            density = axes.T @ density @ axes
        weights = np.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
        return (weights[:, None, :, None] * density[None, :, None, :]).reshape(2 * self.axes, -1)
