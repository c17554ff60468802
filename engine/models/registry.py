"""The registry of models."""

from odpac.engine.interfaces.model import Model
from odpac.engine.models.libration.cr3bp.model import ThreeBodyModel
from odpac.engine.models.libration.formation.model import FormationModel
from odpac.engine.models.libration.fourbody.model import FourBodyModel
from odpac.engine.models.orbit.model import OrbitModel
from odpac.engine.models.user.model import PlantModel
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Choice, Setting

MODELS: dict[str, type[Model]] = {
    "EARTH": OrbitModel,
    "CR3BP": ThreeBodyModel,
    "FORMATION": FormationModel,
    "FOURBODY": FourBodyModel,
    "USER": PlantModel,
}

MODEL = Setting(
    "MODEL",
    Choice(MODELS),
    "EARTH",
    "The dynamical model. Choosing another starts a new run with that model's own states, units and "
    "sensors; kept runs and MRS stay. TRANSITION goes from CR3BP to EARTH and keeps the orbit.",
    "ENT MODEL EARTH",
)


def model_of(setup: Setup) -> Model:
    return MODELS[setup.settings[MODEL]](setup)
