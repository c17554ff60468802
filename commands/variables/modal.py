"""MODEL FOURBODY from its periodic orbit: deviations, modal states and the slopes of the exponents."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odpac.commands.quantities import read_numbers
from odpac.commands.results import Table
from odpac.commands.variables.base import DECLARED, Reference, Value, selection, variable
from odpac.commands.variables.settings import variable_of
from odpac.commands.words import Words
from odpac.engine.core.arrays import Array
from odpac.engine.models.libration.fourbody.design import OUTPUTS, controller_gain, gain_for, mean_input
from odpac.engine.models.libration.fourbody.model import FourBodyModel
from odpac.engine.models.libration.fourbody.modes import MODE_LABELS
from odpac.engine.models.libration.fourbody.settings import MODALGAINS, TOPIC, modes_of
from odpac.sessions.workspace.states import with_estimate, with_truth
from odpac.sessions.workspace.work import Work

_LAYOUT = FourBodyModel.layout


def _declared(name: str, help: str, example: str = "", **more: Any) -> Any:
    commands = "\n".join(filter(None, ["ENT MODEL FOURBODY", example, f"SHOW {name}"]))
    return variable(name, help=help, example=commands, topic=TOPIC, models=("FOURBODY",), **more)


def _state(x: Array) -> Value:
    return Value(x, _LAYOUT.units, _LAYOUT.labels)


def _matrix(reference: Reference, matrix: Array, rows: Sequence[str], columns: Sequence[str]) -> Value:
    lines = [[label, *row] for label, row in zip(rows, matrix.tolist(), strict=True)]
    return Value(matrix, blocks=[Table(["", *columns], lines, reference.key)])


def _read_gains(work: Work, reference: Reference) -> Value:
    return _matrix(reference, np.reshape(work.setup.settings[MODALGAINS], (6, 2)), MODE_LABELS, OUTPUTS)


DECLARED["MODALGAINS"] = replace(variable_of(MODALGAINS), read=_read_gains)


def _nominal(work: Work) -> Array:
    return modes_of(work.setup.settings).orbit.at(work.state.t)


def _basis(work: Work) -> Array:
    return modes_of(work.setup.settings).basis.at(work.state.t)


def _modal(work: Work, deviation: Array) -> Array:
    return modes_of(work.setup.settings).coordinates(work.state.t, deviation)


def _read_vector(work: Work, reference: Reference, words: Words, blank: Value) -> Array:
    """All six elements, or those in brackets with the others as they are."""
    x = reference.variable.read(work, reference).data if reference.arguments else blank.data
    chosen = np.ravel(np.arange(6)[selection(reference, (6,), blank.labels)])
    x[chosen] = read_numbers(words, work.model.units, [blank.each_unit()[i] for i in chosen], reference.key)
    return x


def _enter_deviation(work: Work, reference: Reference, words: Words) -> Work:
    return with_truth(work, _nominal(work) + _read_vector(work, reference, words, _state(np.zeros(6))))


def _enter_modal_error(work: Work, reference: Reference, words: Words) -> Work:
    error = _read_vector(work, reference, words, Value(np.zeros(6), "", MODE_LABELS))
    return with_estimate(work, work.need_truth() - _basis(work) @ error)


@_declared("NOMINAL", "The state of the periodic orbit about L3 at the present time.")
def read_nominal(work: Work, reference: Reference) -> Value:
    return _state(_nominal(work))


@_declared("MOONSTATE", "The Moon's position and inertial velocity from the Earth, on the rotating axes.")
def read_moon(work: Work, reference: Reference) -> Value:
    return _state(modes_of(work.setup.settings).system.moon.at(work.state.t))


@_declared(
    "MOMENTUM", "The canonical momentum of TST: its PX, PY and PZ plus the barycentre's orbital velocity."
)
def read_momentum(work: Work, reference: Reference) -> Value:
    velocity = modes_of(work.setup.settings).system.barycentre_velocity(work.state.t)
    return Value(work.need_truth()[1::2] + velocity, "VU", _LAYOUT.labels[1::2])


@_declared(
    "DEVIATION",
    "TST minus NOMINAL. Entering it moves TST and leaves EST where it is.",
    "ENT DEVIATION 100 km 0 m/s 0 km 1 mm/s 0 km 0 m/s",
    enter=_enter_deviation,
    syntax="x px y py z pz",
)
def read_deviation(work: Work, reference: Reference) -> Value:
    return _state(work.need_truth() - _nominal(work))


@_declared("MODALSTATE", "DEVIATION in the Floquet basis.")
def read_modal_state(work: Work, reference: Reference) -> Value:
    return Value(_modal(work, work.need_truth() - _nominal(work)), "", MODE_LABELS)


@_declared(
    "MODALERROR",
    "TST minus EST, in the Floquet basis. Entering it moves EST.",
    "ENT MODALERROR 0 0 1e-7 1e-7 0 0",
    enter=_enter_modal_error,
    syntax="(6 x error)",
)
def read_modal_error(work: Work, reference: Reference) -> Value:
    error = work.need_truth() - work.need_estimate().x[:6]
    return Value(_modal(work, error), "", MODE_LABELS)


@_declared(
    "MODALBASIS",
    "The Floquet basis at the present time: a row for each element of the state, a column for each mode.",
)
def read_basis(work: Work, reference: Reference) -> Value:
    return _matrix(reference, _basis(work), _LAYOUT.labels, MODE_LABELS)


@_declared(
    "MODALINPUT",
    "The mean rate of each mode for a unit of the controller's input. The gain times the third is what "
    "CONTROL MODAL adds to the unstable exponent.",
)
def read_input(work: Work, reference: Reference) -> Value:
    return Value(mean_input(work.setup.settings), "", MODE_LABELS)


@_declared(
    "MODALOUTPUT",
    "The mean range and range rate for a unit of each mode. Row 3 of MODALGAINS times row 3 of this is what "
    "FILTER FLOQUET takes from the unstable exponent.",
)
def read_output(work: Work, reference: Reference) -> Value:
    return _matrix(reference, modes_of(work.setup.settings).mean_outputs(), MODE_LABELS, OUTPUTS)


@_declared("LEASTGAIN", "The gain of CONTROL MODAL beyond which the orbit is held.")
def read_least_gain(work: Work, reference: Reference) -> Value:
    settings = work.setup.settings
    return Value(gain_for(settings, 0.0), note=f"the gain is {controller_gain(settings):g}")
