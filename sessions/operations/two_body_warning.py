"""The warning that a real orbit is being followed as if its body were a point mass and alone."""

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.astro.constants import MOON_INFLUENCE_KM
from odpac.engine.astro.settings import CENTRE
from odpac.engine.astro.two_body import apsides
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.force import declared_forces
from odpac.engine.forces.harmonics import GRAVITY
from odpac.engine.forces.lunar_field import MOONGRAVITY
from odpac.engine.scenario.centres import is_near_moon, primary
from odpac.engine.scenario.setup import Setup
from odpac.sessions.workspace.work import Work

_FIELD_MATTERS_KM = 5000.0  # from the Moon's centre


def has_no_forces(setup: Setup) -> bool:
    """Whether the estimator has the central body's pull alone, and nobody has said that this is meant."""
    solved = {parameter.kind for parameter in setup.parameters}
    acting = {force.name for force in declared_forces() if force.is_on(setup, "EST", solved)}
    if setup.settings[CENTRE] == "MOON":  # which has turned MOON on by itself
        acting.discard("MOON")
    return len(acting) == 1 and not setup.settings.has(GRAVITY) and not setup.settings.has(MOONGRAVITY)


def warn_if_no_forces(work: Work) -> None:
    """An orbit is real if it, or its observations, came from a file, and no simulator stands beside it."""
    setup, truth = work.setup, work.setup.loaded.get("TRUTH")
    is_simulated = work.state.truth is not None or (truth is not None and truth.source == "FREEZE")
    if work.model.central_body is None or is_simulated or not (work.is_dated or len(setup.observations)):
        return
    estimate = work.state.estimate
    if estimate and is_near_moon(setup, work.state.t, estimate.x):
        _warn_near_moon(setup, primary(setup, work.state.t, estimate.x)[1])
    elif has_no_forces(setup):
        warn(
            "No forces have been entered, so this is two-body motion, which leaves a real low orbit by "
            "hundreds of km in a day. PHYSICS STANDARD enters those that matter; ENT GRAVITY 0 0 says that "
            "none is meant."
        )


def _warn_near_moon(setup: Setup, x: Array) -> None:
    conic = apsides(x, MOON_BODY.mu)
    if not setup.settings.has(MOONGRAVITY) and conic.nearest < _FIELD_MATTERS_KM:
        warn(
            "The Moon is a point mass here, which leaves a real low lunar orbit by kilometres in a day. LOAD "
            "GRAVITY with a lunar field, and then PHYSICS STANDARD; ENT MOONGRAVITY 0 0 says that none is "
            "meant."
        )
    has_drag = setup.settings[DRAG] or any(each.kind == DRAG.name for each in setup.parameters)
    if has_drag and conic.furthest < MOON_INFLUENCE_KM:
        warn("DRAG does nothing in an orbit about the Moon, which has no air. SOLVE EMPIRICAL instead.")
