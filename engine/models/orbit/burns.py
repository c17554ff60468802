"""The burns that one side knows, and what an impulse does to the state."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.ric import ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.interfaces.dynamics import central_differences
from odpac.engine.scenario.centres import about, centre_of
from odpac.engine.scenario.parameters import BURN, BURNDELAY, Parameter
from odpac.engine.scenario.setup import Burn, Setup
from odpac.engine.settings import Side


class Transition(NamedTuple):
    x: Array
    matrix: Array
    noise: Array  # the covariance that the burns' own errors have added

    def then(self, later: "Transition") -> "Transition":
        noise = later.matrix @ self.noise @ later.matrix.T + later.noise
        return Transition(later.x, later.matrix @ self.matrix, noise)


@dataclass(frozen=True, eq=False)
class ModelledBurn:
    burn: Burn
    solved: dict[int, int]  # for each solved element of dv, its row in the estimate
    delay_row: int | None  # that of its BURNDELAY, if that is solved
    about_centre: Callable[[float, Array], Array]  # a state at a time, as it is from the burn's centre

    def dv(self, x: Array) -> Array:
        return np.array([x[self.solved[i]] if i in self.solved else dv for i, dv in enumerate(self.burn.dv)])

    def delay(self, x: Array) -> float:
        return 0.0 if self.delay_row is None else float(x[self.delay_row])

    @property
    def unsolved_sigma(self) -> Array:
        return np.array([0.0 if i in self.solved else sigma for i, sigma in enumerate(self.burn.sigma)])

    def jump(self, x: Array, forward: bool) -> Array:
        """The state after an impulse from the one before it, or the other way round."""
        dv, jumped = self.dv(x), np.array(x, dtype=float)
        own = self._own(x)
        jumped[3:6] += dv @ self._axes(own) if forward else -dv @ self._axes_from_after(own, dv)
        return jumped

    def impulse(self, before: Array) -> Transition:
        own = self._own(before)
        axes, dv = self._axes(own), self.dv(before)
        matrix = np.eye(len(before))
        errors = np.zeros((len(before), 3))  # what one sigma of each part of dv does to the estimate
        if self.burn.ric:
            by_state = central_differences(lambda y: dv @ self._axes(y), own)
            matrix[3:6, :6] += by_state
            if self.delay_row is not None:  # the centre moves on meanwhile
                matrix[3:6, self.delay_row] = by_state @ (self._own(before, 0.5) - self._own(before, -0.5))
        errors[3:6] = axes.T * self.unsolved_sigma
        for element, row in self.solved.items():
            matrix[3:6, row] = axes[element]
        return Transition(self.jump(before, True), matrix, errors @ errors.T)

    def _own(self, x: Array, later: float = 0.0) -> Array:
        return self.about_centre(self.burn.t + self.delay(x) + later, x[:6])

    def _axes(self, before: Array) -> Array:
        return ric_axes(before[:3], before[3:6]) if self.burn.ric else np.eye(3)

    def _axes_from_after(self, after: Array, dv: Array) -> Array:
        """The cross-track part of a burn has turned the orbit's plane about the radius; turn it back."""
        if not self.burn.ric:
            return np.eye(3)
        axes = self._axes(after)
        sine = dv[2] / (after[3:6] @ axes[1])
        if abs(sine) > 1:
            raise NumericalError(f"no orbit leads to this one through the burn at t = {self.burn.t:.9g}.")
        cosine = math.sqrt(1 - sine * sine)
        return np.array([(1, 0, 0), (0, cosine, -sine), (0, sine, cosine)]) @ axes


def modelled_burns(setup: Setup, side: Side, parameters: tuple[Parameter, ...]) -> list[ModelledBurn]:
    """The burns that one side knows, in time order."""
    found = []
    for number, burn in enumerate(setup.burns, 1):
        own = [(row, p) for row, p in enumerate(parameters, 6) if p.burn_number == number]
        solved = {p.element - 1: row for row, p in own if p.kind == BURN}
        if side in burn.sides:
            delay_row = next((row for row, p in own if p.kind == BURNDELAY), None)
            found.append(
                ModelledBurn(burn, solved, delay_row, partial(about, setup, centre_of(setup, burn.centre)))
            )
    return sorted(found, key=lambda each: each.burn.t)
