"""MODEL EARTH: a satellite of a central body, tracked over links. States are held in GCRF, km and km/s."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from odpac.engine.astro.bodies import Body
from odpac.engine.astro.constants import LIGHT_KM_S
from odpac.engine.astro.frames import FRAMES
from odpac.engine.astro.settings import EPOCH, FRAME, MU
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.forces.force import force_parameters
from odpac.engine.forces.force_model import ForceModel
from odpac.engine.forces.third_body import MOON
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.interfaces.measurement import Measurement
from odpac.engine.interfaces.model import Layout, Model
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.measurements.parameter import MEASUREMENT_PARAMETERS
from odpac.engine.measurements.tracking import TrackingModel
from odpac.engine.models.orbit.burn_dynamics import BurnDynamics
from odpac.engine.models.orbit.cowell import CowellDynamics
from odpac.engine.models.orbit.sgp4_dynamics import Sgp4Dynamics, follows_sgp4
from odpac.engine.scenario.centres import about, centre_of, frame_of, primary
from odpac.engine.scenario.environment import central_body, frame_table
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.participants import navigates
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Setting, Side


class OrbitModel(Model):
    layout = Layout(("X", "Y", "Z", "VX", "VY", "VZ"), ("km",) * 3 + ("km/s",) * 3)
    types = OBSERVABLES
    groups = {"POS": ("X", "Y", "Z"), "VEL": ("VX", "VY", "VZ")}
    epoch: int
    central_body: Body
    centre: Body

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.epoch, self.central_body = setup.settings[EPOCH], central_body(setup)
        self.centre = centre_of(setup)

    def dynamics(self, side: Side) -> Dynamics:
        if side == "EST" and follows_sgp4(self.setup):
            return Sgp4Dynamics(self.setup)
        parameters = self.setup.parameters if side == "EST" else ()
        has_burns = any(side in burn.sides for burn in self.setup.burns)
        return (BurnDynamics if has_burns else CowellDynamics)(self.setup, side, parameters)

    def measurement(self, side: Side, observations: Observations) -> Measurement:
        def near_moon() -> ForceModel:
            """The Moon's pull counts even if it is off, as for a truth from a file."""
            return ForceModel(
                self.setup.put(MOON, True), side, (), only=("POINT MASS", "MOON", "MOONGRAVITY")
            )

        return TrackingModel(self.setup, side, observations, near_moon)

    def value(self, setting: Setting, side: Side, *qualifiers: str) -> Any:
        return (
            central_body(self.setup, side).mu if setting is MU else super().value(setting, side, *qualifiers)
        )

    def check_state(self, x: Array) -> None:
        radius, eccentricity = self.central_body.radius, self.central_body.eccentricity
        if math.hypot(x[0], x[1], x[2] / math.sqrt(1 - eccentricity**2)) < radius:
            raise InputError(
                f"that position, {math.hypot(*x[:3]):.6g} km from the centre, is inside the Earth, whose "
                f"radius is {radius:.6g} km. Give positions in km from the Earth's centre, or ENT "
                "CENTRE MOON."
            )
        if math.hypot(*x[3:6]) > LIGHT_KM_S / 100:
            raise InputError(
                f"a speed of {math.hypot(*x[3:6]):.6g} km/s is not that of an orbit. Give velocities in "
                "km/s, or follow them with their unit, such as m/s."
            )

    def check_channel(self, channel: Channel) -> None:
        observable, name = OBSERVABLES[channel.type], channel.participant
        if observable.needs_site and observable.on_board != navigates(self.setup.participants[name]):
            raise InputError(
                f"{channel.type} comes from a navigation satellite, and {name} is none. LOAD GNSS brings "
                "them."
                if observable.on_board
                else f"{name} is a navigation satellite, which gives CODE and PHASE, not {channel.type}."
            )

    def view(self, t: float | Array) -> Array | None:
        frame = self.setup.settings[FRAME]
        return None if frame == "GCRF" else FRAMES[frame].matrix(frame_table(self.setup), t)

    def origin(self, t: float | Array) -> Array:
        return -about(self.setup, frame_of(self.setup).origin, t, np.zeros((*np.shape(t), 6))) + 0.0

    def about_centre(self, t: float | Array, x: Array) -> Array:
        return about(self.setup, self.centre, t, x)

    def about_primary(self, t: float, x: Array) -> Array:
        return primary(self.setup, t, x)[1]

    def spin(self) -> Array:
        return self.central_body.rotation_rate * FRAMES["TOD"].matrix(frame_table(self.setup, True))[2, :3]

    def solvable(self) -> Mapping[str, list[tuple[Parameter, float, float]]]:
        """A single number that has been entered is taken to be known to half its value."""
        rows = {}
        for each in force_parameters():
            name, value = each.setting.name, self.setup.settings[each.setting]
            if each.shape:
                parts = enumerate(value, 1)
                rows[name] = [(Parameter(name, (), i, each.unit), part, each.sigma) for i, part in parts]
            else:
                rows[name] = [(Parameter(name, unit=each.unit), value, abs(value) / 2 or each.sigma)]
        for name, declared in sorted(MEASUREMENT_PARAMETERS.items()):
            values = zip(declared.rows, declared.values(self.setup, "EST"), strict=True)
            rows[name] = [(row, value, declared.share * abs(value) or row.sigma) for row, value in values]
        return rows
