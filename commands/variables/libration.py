"""Libration points, and the periodic orbit of a libration model with its stability."""

from functools import partial

import numpy as np

from odpac.commands.results import Table
from odpac.commands.variables.base import DECLARED, Reference, Value, Variable, variable
from odpac.commands.variables.performance import familiar
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.models.libration.cr3bp.dynamics import POINTS, jacobi_constant, libration_point
from odpac.engine.models.libration.cr3bp.model import ThreeBodyModel
from odpac.engine.models.libration.cr3bp.settings import MASSRATIO, TOPIC, orbit_of
from odpac.engine.models.libration.fourbody.design import loop_exponents
from odpac.engine.models.libration.fourbody.model import FourBodyModel
from odpac.engine.models.libration.fourbody.periodic import exponents_of
from odpac.engine.models.libration.fourbody.settings import modes_of
from odpac.sessions.workspace.work import Work

_THREE = ("CR3BP", "FORMATION")
LIBRATION_MODELS = (*_THREE, "FOURBODY")
_SHOW = "ENT MODEL CR3BP\nSHOW "


def _read_point(name: str, work: Work, reference: Reference) -> Value:
    return Value(libration_point(work.setup.settings[MASSRATIO], name), "LU", ("X", "Y", "Z"))


for _name in POINTS:
    _help = f"The libration point {_name}, on the rotating axes."
    DECLARED[_name] = Variable(_name, partial(_read_point, _name), _help, _SHOW + _name, TOPIC, models=_THREE)


@variable(
    "JACOBI",
    help="The Jacobi constant of TST, 2 Omega - v^2; that of EST, if there is no truth.",
    example=_SHOW + "JACOBI",
    topic=TOPIC,
    models=("CR3BP",),
)
def read_jacobi(work: Work, reference: Reference) -> Value:
    state = work.need_estimate().x if work.truth is None else work.truth
    return Value(jacobi_constant(work.setup.settings[MASSRATIO], state))


@variable(
    "CROSSING",
    help="The state at which the orbit PERIODIC starts, on the x-z plane.",
    example=_SHOW + "CROSSING",
    topic=TOPIC,
    models=_THREE,
)
def read_crossing(work: Work, reference: Reference) -> Value:
    orbit, layout = orbit_of(work.setup.settings), ThreeBodyModel.layout
    return Value(orbit.start.copy(), layout.units, layout.labels, f"Newton steps: {orbit.corrections}")


def periodic_orbits_period(work: Work) -> Value:
    model, settings = work.model, work.setup.settings
    orbit = modes_of(settings).orbit if isinstance(model, FourBodyModel) else orbit_of(settings)
    return familiar(work, model.units.convert(orbit.period, "TU", model.units.time), model.units.time)


@variable(
    "MONODROMY",
    help="The transition matrix over one period of the model's periodic orbit, on the rotating axes.",
    example=_SHOW + "MONODROMY",
    topic=TOPIC,
    models=LIBRATION_MODELS,
)
def read_monodromy(work: Work, reference: Reference) -> Value:
    if isinstance(work.model, FourBodyModel):
        return Value(modes_of(work.setup.settings).monodromy.copy(), "", FourBodyModel.layout.labels)
    return Value(orbit_of(work.setup.settings).monodromy(), "", ThreeBodyModel.layout.labels)


@variable(
    "EXPONENTS",
    help="The Poincare exponents of the model's periodic orbit, in 1/TU: a row for each, with its real and "
    "imaginary part. In FOURBODY, CONTROLLER gives those with the truth fed back, OBSERVER those of the "
    "error of FILTER FLOQUET, and LOOP those of both together.",
    example=_SHOW + "EXPONENTS\nENT MODEL FOURBODY\nSHOW EXPONENTS LOOP",
    topic=TOPIC,
    views=("CONTROLLER", "OBSERVER", "LOOP"),
    models=LIBRATION_MODELS,
)
def read_exponents(work: Work, reference: Reference) -> Value:
    settings = work.setup.settings
    if isinstance(work.model, FourBodyModel):
        planar, vertical = loop_exponents(work.setup, reference.view)
        remarks = ["planar"] * len(planar) + [_VERTICAL[reference.view]] * len(vertical)
        return _exponents(reference, np.append(planar, vertical), modes_of(settings).system.period, remarks)
    if reference.view:
        raise InputError(f"EXPONENTS {reference.view} belongs to MODEL FOURBODY; ask for EXPONENTS alone.")
    orbit = orbit_of(settings)
    return _exponents(reference, exponents_of(orbit.monodromy(), orbit.period), orbit.period, [""] * 6)


# On a planar orbit, neither range nor the unstable mode has a part in z, whatever the gains.
_VERTICAL = {
    "": "vertical",
    "CONTROLLER": "vertical: not controlled",
    "OBSERVER": "vertical: unobservable",
    "LOOP": "vertical: not controlled, unobservable",
}


def _exponents(reference: Reference, exponents: Array, period: float, remarks: list[str]) -> Value:
    shown = exponents.round(6)  # without the noise of the integration
    rows = [
        [e.real, e.imag, float(np.exp(e.real * period)), remark]
        for e, remark in zip(shown.tolist(), remarks, strict=True)
    ]
    title = f"EXPONENTS {reference.view}".strip() + " (1/TU)"
    table = Table(["real", "imaginary", "growth per period", ""], rows, title, 7)
    return Value(np.column_stack([exponents.real, exponents.imag]), "1/TU", blocks=[table])
