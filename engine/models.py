"""The registry of models."""

from odpac.engine.cr3bp.model import ThreeBodyModel
from odpac.engine.earth.model import EarthModel
from odpac.engine.formation.model import FormationModel
from odpac.engine.fourbody.model import FourBodyModel
from odpac.engine.model import Model
from odpac.engine.plant.model import PlantModel
from odpac.engine.settings import Choice, Setting
from odpac.engine.setup import Setup

MODELS: dict[str, type[Model]] = {
    "EARTH": EarthModel,
    "CR3BP": ThreeBodyModel,
    "FORMATION": FormationModel,
    "FOURBODY": FourBodyModel,
    "USER": PlantModel,
}

MODEL = Setting(
    "MODEL",
    Choice(MODELS),
    "EARTH",
    "The world to work in. Choosing another starts a new run with that model's own states, units and "
    "sensors; kept runs and MRS stay.",
    "ENT MODEL EARTH",
)


def model_of(setup: Setup) -> Model:
    return MODELS[setup.settings[MODEL]](setup)
