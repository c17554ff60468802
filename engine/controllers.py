"""The registry of controllers."""

from odpac.engine.controller import Controller
from odpac.engine.settings import Choice, Setting
from odpac.engine.setup import Setup

CONTROLLERS: dict[str, type[Controller] | None] = {
    "NONE": None,
}

CONTROL = Setting(
    "CONTROL",
    Choice(CONTROLLERS),
    "NONE",
    "The controller in the loop. Its input acts on both the simulator and the estimator.",
    "ENT CONTROL NONE",
    topic="Control",
)
FEEDBACK = Setting(
    "FEEDBACK",
    Choice(("ESTIMATE", "TRUTH")),
    "ESTIMATE",
    "The state that the controller is given.",
    "ENT FEEDBACK TRUTH",
    topic="Control",
)


def controller_of(setup: Setup) -> Controller | None:
    chosen = CONTROLLERS[setup.settings[CONTROL]]
    return chosen(setup) if chosen else None
