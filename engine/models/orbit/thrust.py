"""Motion while finite burns are firing."""

from collections.abc import Sequence

import numpy as np

from odpac.engine.astro.settings import CENTRE
from odpac.engine.core.arrays import Array
from odpac.engine.forces.empirical import ACCEL
from odpac.engine.forces.ric_empirical import EMPIRICAL
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.orbit.burns import ModelledBurn
from odpac.engine.models.orbit.cowell import CowellDynamics
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side


class ThrustDynamics(Dynamics):
    """Each burn adds dv / duration to EMPIRICAL or to ACCEL, whichever has its axes.

    So the estimate x becomes `lift @ x + offset`, a longer one that has rows for those accelerations.
    """

    def __init__(
        self, setup: Setup, side: Side, parameters: tuple[Parameter, ...], firing: Sequence[ModelledBurn]
    ) -> None:
        settings = [EMPIRICAL if each.burn.ric else ACCEL for each in firing]
        rows = {p.label: p for p in parameters}
        for setting in settings:
            for element, value in enumerate(setup.settings.get(setting, side), 1):
                extra = Parameter(setting.name, (), element, mean=value)
                rows.setdefault(extra.label, extra)
        longer, size = tuple(rows.values()), 6 + len(parameters)
        if centres := [each.burn.centre for each in firing if each.burn.ric]:
            setup = setup.put(CENTRE, centres[0])
        self._cowell = CowellDynamics(setup, side, longer)
        self._lift = np.eye(6 + len(longer), size)
        self._offset = np.array([0.0] * size + [row.mean for row in longer[len(parameters) :]])
        self._densities = np.zeros(len(self._offset))  # km2/s3 of white noise that adds up to each SIGMA
        for each, setting in zip(firing, settings, strict=True):
            for row, parameter in enumerate(longer, 6):
                if parameter.kind == setting.name:
                    self._add(each, parameter.element - 1, row)

    def _add(self, firing: ModelledBurn, element: int, row: int) -> None:
        if element in firing.solved:
            self._lift[row, firing.solved[element]] = 1 / firing.burn.duration
        else:
            self._offset[row] += firing.burn.dv[element] / firing.burn.duration
        self._densities[row] += firing.unsolved_sigma[element] ** 2 / firing.burn.duration

    def derivative(self, t: float, x: Array, control: Array | None = None) -> Array:
        return self._cowell.derivative(t, self._lifted(x))[: len(x)]

    def jacobian(self, t: float, x: Array, control: Array | None = None) -> Array:
        return self._cowell.jacobian(t, self._lifted(x))[: len(x)] @ self._lift

    def advance(self, t0: float, x: Array, t1: float, control: Array | None = None) -> Array:
        return np.concatenate([self._cowell.advance(t0, self._lifted(x), t1)[:6], x[6:]])

    def flow(self, t0: float, x: Array, t1: float, control: Array | None = None) -> tuple[Array, Array]:
        (end, longer), matrix = self._cowell.flow(t0, self._lifted(x), t1), np.eye(len(x))
        matrix[:6] = longer[:6] @ self._lift
        return np.concatenate([end[:6], x[6:]]), matrix

    def impulse_noise(self, t0: float, x: Array, t1: float) -> Array | None:
        if t0 == t1 or not self._densities.any():
            return None
        by_thrust, noise = self._cowell.flow(t0, self._lifted(x), t1)[1][:6], np.zeros((len(x), len(x)))
        noise[:6, :6] = by_thrust * (self._densities / abs(t1 - t0)) @ by_thrust.T
        return noise

    def sample(self, t0: float, x: Array, times: Array, rows: int = 0) -> tuple[Array, Array]:
        states, longer = self._cowell.sample(t0, self._lifted(x), times, min(rows, 6))
        states, matrices = states[:, : len(x)].copy(), np.tile(np.eye(rows, len(x)), (len(times), 1, 1))
        states[:, 6:], matrices[:, :6] = x[6:], longer @ self._lift
        return states, matrices

    def _lifted(self, x: Array) -> Array:
        return self._lift @ x + self._offset
