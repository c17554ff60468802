"""CONTROL MODAL: u = G eta_3, a thrust along THRUSTAXIS in proportion to the unstable mode alone."""

from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.controller import Controller
from odpac.engine.models.libration.common.periodic_table import PeriodicTable
from odpac.engine.models.libration.fourbody.design import thrust_per_mode
from odpac.engine.models.libration.fourbody.dynamics import ramp
from odpac.engine.models.libration.fourbody.modes import UNSTABLE
from odpac.engine.models.libration.fourbody.settings import MODALTHRUST, modes_of
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Memory


class Modal(Controller):
    labels: tuple[str, ...] = ("AX", "AY", "AZ")
    model = "FOURBODY"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        modes = modes_of(setup.settings)
        self.orbit = modes.orbit
        self.to_unstable = PeriodicTable(modes.system.period, modes.inverse.values[:, UNSTABLE])
        self.thrust = thrust_per_mode(setup.settings)
        self.is_continuous = setup.settings[MODALTHRUST] == "CONTINUOUS"
        if self.is_continuous:
            self.labels = (*self.labels, "A")  # the mean size, which is more than that of the mean

    def command(self, t0: float, t1: float, x: Array, memory: Memory) -> tuple[Array, Memory]:
        return self.thrust * self._unstable(t0, x), memory

    def varied(self, t0: float, t1: float, start: Array, end: Array) -> Array:
        return ramp(self.thrust, self._unstable(t0, start), self._unstable(t1, end), t0, t1)

    def _unstable(self, t: float, x: Array) -> float:
        return float(self.to_unstable.at(t) @ (x[:6] - self.orbit.at(t)))
