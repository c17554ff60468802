"""What the declarations offer to try, and what each would do to a run: models that are off or too coarse,
and the parameters of the forces."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.monitor import current, watched_by
from odpac.engine.diagnosis.legs import drive_of, partials_of
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.forces.force import Trial, declared_forces, force_parameters
from odpac.engine.interfaces.model import Model
from odpac.engine.measurements.light_time import LIGHTTIME
from odpac.engine.measurements.observable import CORRECTIONS, DISPLACEMENTS, SITE_TIDES
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import CATALOGUE, Setting, Switch


def has_forces(model: Model) -> bool:
    return model.central_body is not None and not follows_sgp4(model.setup)


def trials_of(model: Model) -> dict[str, Trial]:
    """What the declared forces offer to try, by name."""
    if not has_forces(model):
        return {}
    return {trial.name: trial for force in declared_forces() for trial in force.trials_for(model.setup)}


def corrections_of(linear: LinearisedRun) -> dict[str, Trial]:
    """Each switch that acts on these observations, the other way: on, or off if a provider may have
    applied it already."""
    model, setup = linear.model, linear.model.setup
    types = {channel.type for channel in linear.channels}
    if model.central_body is None or not any(model.types[kind].needs_site for kind in types):
        return {}
    own = [each for each in CORRECTIONS if each.observable in types and _is_switch(each.setting)]
    off = [each.setting for each in own if each.provided and setup.settings[each.setting]]
    on = [LIGHTTIME, *(each.setting for each in own), *_moving_sites(setup)]
    return {
        setting.name: Trial(setting.name, setting.name, setting, not setup.settings[setting])
        for setting in (*off, *(each for each in on if not setup.settings[each]))
    }


def _is_switch(setting: Setting) -> bool:
    return isinstance(setting.form, Switch)


def _moving_sites(setup: Setup) -> Iterator[Setting]:
    idle = [each.acts for each in DISPLACEMENTS] + [each.acts for each in SITE_TIDES]
    idle = [acts for acts in idle if not acts(setup, "EST")]
    for setting in filter(_is_switch, CATALOGUE.values()):
        if any(acts(setup.put(setting, True), "EST") for acts in idle):
            yield setting


def _tried(trial: Trial, setup: Setup) -> Setup:
    for each in (*trial.needs, trial):
        setup = setup.put(each.setting, each.value)
    return setup


@contextlib.contextmanager
def _on_trial() -> Iterator[None]:
    """A model that cannot serve is passed over, and its warnings are not the operator's concern."""
    with contextlib.suppress(InputError, NumericalError), watched_by(replace(current(), warnings=[])):
        yield


class Effects:
    """Each costs a propagation, so it is worked out once, and serves for nearby trajectories too."""

    def __init__(self, linear: LinearisedRun) -> None:
        self.linear, self.forces = linear, trials_of(linear.model)
        self.corrections: dict[str, Trial] = {}
        with _on_trial():
            self.corrections = corrections_of(linear)
        self.switches = {
            name: trial for name, trial in (self.forces | self.corrections).items() if not trial.parameter
        }

    @cached_property
    def drives(self) -> dict[str, Array]:
        """By the name of a trial: (k, s), how it would have moved each leg."""
        linear, drives = self.linear, {}
        also_forces = {force.switch for force in declared_forces()} if has_forces(linear.model) else set()
        for name, trial in self.switches.items():
            if name in self.forces or trial.setting in also_forces:
                with _on_trial():  # such as an orbit that would then re-enter
                    drives[name] = drive_of(linear.chain, linear.legs, partial(_tried, trial))
        return {name: drive for name, drive in drives.items() if drive.any()}

    @cached_property
    def sized(self) -> dict[str, Array]:
        """Likewise, for a unit of each trial whose size is to be fitted."""
        linear, drives = self.linear, {}
        for name, trial in self.forces.items():
            if trial.parameter and trial.needs:
                if self.partials.get(trial.setting.name, np.ones(1)).any():  # it acts without them
                    continue
                with _on_trial():
                    drives[name] = (
                        drive_of(linear.chain, linear.legs, partial(_tried, trial)) / trial.parameter.trial
                    )
            elif trial.parameter and trial.setting.name in self.partials:
                drives[name] = self.partials[trial.setting.name][:, :, 0]
        return {name: drive for name, drive in drives.items() if drive.any()}

    @cached_property
    def offsets(self) -> dict[str, Array]:
        """By the name of a trial: (m,), what it would add to each computed value."""
        linear, offsets = self.linear, {}
        present = linear.measured_by(linear.model.setup)[0] if self.corrections else 0.0
        for name, trial in self.corrections.items():
            with _on_trial():
                offsets[name] = present - linear.measured_by(_tried(trial, linear.model.setup))[0]
        return {name: offset for name, offset in offsets.items() if offset.any()}

    @cached_property
    def partials(self) -> dict[str, Array]:
        """By the name of a force's parameter: (k, s, elements), what a unit of it does to each leg."""
        if not has_forces(self.linear.model):
            return {}
        parameters = self.linear.model.setup.parameters
        found, unsolved = {}, []
        for each in force_parameters():
            if rows := [row for row, p in enumerate(parameters, 6) if p.kind == each.setting.name]:
                found[each.setting.name] = self.linear.transitions[:, :, rows]
            else:
                unsolved.append(each)
        for group in (unsolved, [each for each in unsolved if not each.trial]):
            with _on_trial():  # drag cannot be asked of an orbit that grazes the Earth
                return found | self._solving([each.setting.name for each in group])
        return found

    def _solving(self, names: list[str]) -> dict[str, Array]:
        linear, solvable = self.linear, self.linear.model.solvable()
        rows = [
            replace(row, mean=value, sigma=sigma) for name in names for row, value, sigma in solvable[name]
        ]

        def wider(setup: Setup) -> Setup:
            return replace(setup, parameters=(*setup.parameters, *rows))

        partials = partials_of(linear.chain, linear.legs, wider, [row.mean for row in rows])
        return {name: partials[:, :, np.array([row.kind == name for row in rows])] for name in names}
