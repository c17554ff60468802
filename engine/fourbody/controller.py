"""CONTROL MODAL: u = G eta_3, a thrust along THRUSTAXIS in proportion to the unstable mode alone."""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.controller import Controller
from odpac.engine.cr3bp.cycle import Cycle
from odpac.engine.fourbody.design import controller_gain
from odpac.engine.fourbody.modes import UNSTABLE
from odpac.engine.fourbody.settings import THRUSTAXIS, modes_of
from odpac.engine.setup import Setup
from odpac.engine.state import Memory


class Modal(Controller):
    labels = ("AX", "AY", "AZ")
    model = "FOURBODY"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        modes = modes_of(setup.settings)
        self.orbit, self.row = modes.orbit, Cycle(modes.system.period, modes.inverse.values[:, UNSTABLE])
        self.thrust = controller_gain(setup.settings) * np.array(setup.settings[THRUSTAXIS])

    def command(self, t0: float, t1: float, x: Array, memory: Memory) -> tuple[Array, Memory]:
        return self.thrust * (self.row.at(t0) @ (x[:6] - self.orbit.at(t0))), memory
