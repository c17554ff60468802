"""Entering a setting, with all that follows from it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from odpac.engine.astro.settings import CENTRE, EPOCH, PRECESSION, SUBDAILY
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.estimators.adaptive.settings import ADAPTBIAS, ADAPTDRIFT, ADAPTQ, ADAPTR
from odpac.engine.estimators.registry import FILTER, FILTERS, estimator_of
from odpac.engine.estimators.usm.problem import COORDS
from odpac.engine.forces.force import FORCES
from odpac.engine.forces.harmonics import FIELD
from odpac.engine.forces.lunar_field import MOONGRAVITY
from odpac.engine.forces.third_body import MOON
from odpac.engine.measurements.observables.gnss import COMBINATION
from odpac.engine.measurements.settings import CARRIER, TURNAROUND
from odpac.engine.models.controllers import CONTROL, controller_of
from odpac.engine.models.libration.fourbody.settings import MODALGAINS, MODALOBSERVER
from odpac.engine.models.registry import MODEL, model_of
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.process_noise import SNC, Q
from odpac.engine.receiver.wind_up import WINDUP
from odpac.engine.run.history import History
from odpac.engine.run.step import NDPK
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.state import Estimate
from odpac.engine.scenario.timeline import DT
from odpac.engine.settings import CATALOGUE, SIDES, Setting, Side
from odpac.sessions.operations.carrier import is_guessed
from odpac.sessions.operations.constellation import with_navigation_satellites
from odpac.sessions.operations.epoch import with_new_epoch
from odpac.sessions.operations.receiver import with_receiver_observations
from odpac.sessions.operations.solve import with_carrier, without_carrier
from odpac.sessions.workspace.work import Work


def entered(work: Work, setting: Setting, value: Any, side: Side | None = None, *qualifiers: str) -> Work:
    """The work after `ENT`. It raises InputError if the set-up would not hold together."""
    if setting.check:
        setting.check(value)
    new = replace(work, setup=work.setup.put(setting, value, side, *qualifiers))
    if setting in CONSEQUENCES:
        new = CONSEQUENCES[setting](work, new)
    if side != "SIM":
        if setting in (CARRIER, TURNAROUND) and is_guessed(work.setup):
            new = with_carrier(without_carrier(new))
        new = _with_solved(new, _rows_set(new, setting, qualifiers), value)
    new.model.dynamics("SIM")
    controller_of(new.setup)
    Problem(new.model)
    return new


def solved_rows(work: Work, setting: Setting, *qualifiers: str) -> list[int]:
    """Which of the parameters, if any, estimate this setting."""
    return [
        number
        for number, parameter in enumerate(work.setup.parameters)
        if parameter.kind == setting.name
        and (parameter.qualifiers if setting.per_site else parameter.qualifiers[: len(qualifiers)])
        == qualifiers
    ]


def _rows_set(work: Work, setting: Setting, qualifiers: tuple[str, ...]) -> list[int]:
    """A site with a value of its own keeps it when one is entered for the whole type."""
    own = [p.qualifiers for p in work.setup.parameters]
    return [
        n
        for n in solved_rows(work, setting, *qualifiers)
        if own[n] == qualifiers or not work.setup.settings.has(setting, "EST", *own[n])
    ]


def _with_solved(work: Work, numbers: list[int], value: Any) -> Work:
    if not numbers:
        return work
    parameters, estimate = list(work.setup.parameters), work.state.estimate
    for n in numbers:
        shown = value[parameters[n].element - 1] if parameters[n].element else value
        parameters[n] = replace(parameters[n], mean=shown * parameters[n].scale)
    if estimate:
        x = estimate.x.copy()
        x[len(work.model.layout) + np.array(numbers)] = [parameters[n].mean for n in numbers]
        work = work.with_state(estimate=estimate.edited(x, estimate.P))
    return work.with_setup(parameters=tuple(parameters))


def _new_model(old: Work, new: Work) -> Work:
    if old.setup.settings[MODEL] == new.setup.settings[MODEL]:
        return new
    return restarted(old, Setup().put(MODEL, new.setup.settings[MODEL]))


def restarted(work: Work, setup: Setup) -> Work:
    """A new run of the model that a bare set-up names, from that model's own start."""
    if work.history.length or work.setup.sites or len(work.setup.observations):
        warn("A new model starts a new run, with settings of its own. UNDO brings the old one back.")
    for setting in CATALOGUE.values():
        if setting.outlasts_model and work.setup.settings.has(setting):
            setup = setup.put(setting, work.setup.settings[setting])
    setup, state = model_of(setup).start()
    return replace(
        work,
        setup=setup,
        state=state,
        history=History(),
        early_covariance=None,
        is_dated=False,
        fit=None,
        smoothing=None,
    )


def _new_filter(old: Work, new: Work) -> Work:
    try:
        estimator_of(Problem(new.model))
    except InputError as error:  # the operator may be about to enter what is missing
        warn(f"This filter cannot run yet: {error}")
    estimate = new.state.estimate
    if estimate is None or old.setup.settings[FILTER] == new.setup.settings[FILTER]:
        return new
    if new.is_covariance_stale and FILTERS[new.setup.settings[FILTER]].has_covariance:
        warn("P is as it was before the observer ran. ENT P to suit the present estimate.")
    return new.with_state(estimate=Estimate(estimate.x, estimate.P))


def _new_field(old: Work, new: Work) -> Work:
    if loaded := new.setup.loaded.get("GRAVITY"):
        warn(f"FIELD has no effect, since {loaded.name} is loaded and takes the place of the built-in field.")
    return new


def _with_moon(new: Work) -> Work:
    """Whoever asks for the Moon's centre or field wants its attraction too."""
    for side in SIDES:
        if not new.setup.settings.has(MOON, side):
            new = replace(new, setup=new.setup.put(MOON, True, side))
    return new


def _new_centre(old: Work, new: Work) -> Work:
    setup, centre = new.setup, new.setup.settings[CENTRE]
    solved = {parameter.kind for parameter in setup.parameters}
    if centre != old.setup.settings[CENTRE] and any(
        FORCES["EMPIRICAL"].is_on(setup, s, solved) for s in SIDES
    ):
        warn(f"EMPIRICAL and PERREV now act on the axes of the orbit about the {centre.title()}.")
    return _with_moon(new) if centre == "MOON" else new


def _new_ndpk(old: Work, new: Work) -> Work:
    return new.with_setup(diagonal_until=new.setup.settings[NDPK] * new.setup.settings[DT] or None)


# Each takes the work before and after the value was stored.
CONSEQUENCES: dict[Setting, Callable[[Work, Work], Work]] = {
    **dict.fromkeys((ADAPTBIAS, ADAPTDRIFT, ADAPTQ, ADAPTR, COORDS), _new_filter),
    **dict.fromkeys((COMBINATION, WINDUP), lambda old, new: with_receiver_observations(new)),
    CENTRE: _new_centre,
    CONTROL: lambda old, new: new.with_state(controller={}),
    DT: lambda old, new: new.with_setup(grid_start=new.state.t),
    **dict.fromkeys((PRECESSION, SUBDAILY), lambda old, new: with_navigation_satellites(new)),
    EPOCH: lambda old, new: with_navigation_satellites(with_new_epoch(old, new)),
    FIELD: _new_field,
    FILTER: _new_filter,
    MODALGAINS: lambda old, new: replace(new, setup=new.setup.put(MODALOBSERVER, ("GAINS",))),
    MODEL: _new_model,
    MOONGRAVITY: lambda old, new: (
        _with_moon(new) if any(new.setup.settings.get(MOONGRAVITY, side)[0] for side in SIDES) else new
    ),
    NDPK: _new_ndpk,
    SNC: lambda old, new: replace(new, setup=new.setup.put(Q, ("SNC",))),
}
