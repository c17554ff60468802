"""The warning that a real orbit is being followed as if the Earth were a point mass and alone."""

from odpac.engine.core.monitor import warn
from odpac.engine.forces.force import declared_forces
from odpac.engine.forces.harmonics import GRAVITY
from odpac.engine.scenario.setup import Setup
from odpac.sessions.workspace.work import Work


def has_no_forces(setup: Setup) -> bool:
    """Whether the estimator has the central body's pull alone, and nobody has said that this is meant."""
    solved = {parameter.kind for parameter in setup.parameters}
    acting = sum(force.is_on(setup, "EST", solved) for force in declared_forces())
    return acting == 1 and not setup.settings.has(GRAVITY)


def warn_if_no_forces(work: Work) -> None:
    """An orbit is real if it, or its observations, came from a file, and no simulator stands beside it."""
    setup, truth = work.setup, work.setup.loaded.get("TRUTH")
    is_simulated = work.state.truth is not None or (truth is not None and truth.source == "FREEZE")
    if work.model.central_body is None or is_simulated or not (work.is_dated or len(setup.observations)):
        return
    if has_no_forces(setup):
        warn(
            "No forces have been entered, so this is two-body motion, which leaves a real low orbit by "
            "hundreds of km in a day. PHYSICS STANDARD enters those that matter; ENT GRAVITY 0 0 says that "
            "none is meant."
        )
