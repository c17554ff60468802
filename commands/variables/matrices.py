"""P, Q and SNC."""

import math
from dataclasses import replace

import numpy as np

from odpac.commands.quantities import check_count, converted, read_given, read_numbers, refuse_word
from odpac.commands.results import quantity
from odpac.commands.variables.base import DECLARED, Reference, Value, selection, variable
from odpac.commands.variables.forms import Forms
from odpac.commands.variables.settings import enter_setting, variable_of
from odpac.commands.variables.states import frame_note
from odpac.commands.words import Words
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.units import product
from odpac.engine.numerics.covariance import correlations_of, sigmas_of
from odpac.engine.problem.estimation import Problem
from odpac.engine.problem.process_noise import SNC, Q
from odpac.engine.scenario.timeline import DT
from odpac.sessions.operations.ent import entered
from odpac.sessions.workspace.states import View, check_covariance, ric_view, with_covariance
from odpac.sessions.workspace.work import Work

_SYNTAX = "SIGMA sigmas [RIC]\nDIAG variances [RIC]\n(all elements, row by row) [RIC]"
_OPTIONS = ("SIGMA", "DIAG", "RIC")


def _view(work: Work, ric: bool) -> View:
    return ric_view(work) if ric else View(work.model, work.state.t)


def _units(view: View, size: int, per: str = "") -> Array:
    units = view.units[:size]
    return np.array([[product(product(row, column), per) for column in units] for row in units])


def _matrix_value(work: Work, reference: Reference, matrix: Array, per: str = "", note: str = "") -> Value:
    view, size = _view(work, reference.view == "RIC"), len(matrix)
    shown, labels = view.shown_covariance(matrix), view.labels[:size]
    note = ", ".join(filter(None, [note, "" if reference.view == "RIC" else frame_note(work)]))
    if reference.view == "SIGMA":
        return Value(sigmas_of(shown), view.units[:size], labels, note, is_size=True)
    if reference.view == "CORRELATION":
        return Value(correlations_of(shown), "", labels, note)
    return Value(shown, _units(view, size, per), labels, note)


def _read_matrix(work: Work, reference: Reference, words: Words, old: Array | None, per: str = "") -> Array:
    """A covariance, or some elements of one, as held. `per` is 1/time for a rate of covariance."""
    name = reference.variable.name
    view = _view(work, ric=any(word.text.upper() == "RIC" for word in words.all[words.position :]))
    words.accept("RIC")
    if reference.arguments:
        assert old is not None
        shown = _with_elements(view.shown_covariance(old), view, work, reference, words, per)
    else:
        shown = _read_whole(work, view, name, words, per)
    words.accept("RIC")
    check_covariance(shown, name)
    return view.held_covariance(shown)


def _read_whole(work: Work, view: View, name: str, words: Words, per: str) -> Array:
    """For the state alone or, if it is P, also for the state with its parameters."""
    system, state = work.model.units, len(work.model.layout)
    sizes = [state] if per else sorted({state, len(view.labels)})
    form = words.accept("SIGMA", "DIAG")
    words.accept("RIC")
    refuse_word(words, _OPTIONS)
    given = read_given(words, system)
    if not form:
        if len(given) in sizes and len(given) > 1:
            raise InputError(
                f"write DIAG before {len(given)} variances, or SIGMA before standard deviations."
            )
        check_count(words, given, [size**2 for size in sizes], name)
        size = math.isqrt(len(given))
        return converted(given, _units(view, size, per).ravel().tolist(), system).reshape(size, size)
    check_count(words, given, sizes, f"{name} {form}")
    if form == "DIAG":
        return np.diag(converted(given, np.diag(_units(view, len(given), per)).tolist(), system))
    sigmas = converted(given, view.units[: len(given)], system)
    if np.any(sigmas < 0):
        raise InputError("a standard deviation cannot be negative.")
    return np.diag(sigmas**2)


def _with_elements(old: Array, view: View, work: Work, reference: Reference, words: Words, per: str) -> Array:
    index = selection(reference, old.shape, view.labels)
    rows, columns = (np.ravel(np.indices(old.shape)[axis][index]) for axis in (0, 1))
    units = _units(view, len(old), per)[rows, columns].tolist()
    values = read_numbers(words, work.model.units, units, reference.key)
    old[columns, rows] = values
    old[rows, columns] = values  # last, so that a block which is not symmetric stays so and is refused
    return old


def _enter_covariance(work: Work, reference: Reference, words: Words) -> Work:
    old = work.need_covariance() if reference.arguments else None
    return with_covariance(work, _read_matrix(work, reference, words, old))


@variable(
    "P",
    help="The covariance of EST, in FRAME; with RIC, on radial, in-track and cross-track axes. Entering "
    "P(i,j) sets P(j,i) too.",
    example="ENT P SIGMA 1 1 1 km 1 1 1 m/s\nENT P(1,4) 5e-4\nSHOW P CORRELATION",
    topic="States",
    enter=_enter_covariance,
    syntax=_SYNTAX,
    views=("RIC", "SIGMA", "CORRELATION"),
    options=_OPTIONS,
)
def read_covariance(work: Work, reference: Reference) -> Value:
    return _matrix_value(work, reference, work.need_covariance())


def _snc(work: Work) -> Array:
    size = len(work.model.layout)
    return np.reshape(work.setup.settings[SNC] or np.zeros(size * size), (size, size))


def _read_snc(work: Work, reference: Reference) -> Value:
    return _matrix_value(work, reference, _snc(work), f"1/{work.model.units.time}")


def _enter_snc(work: Work, reference: Reference, words: Words) -> Work:
    matrix = _read_matrix(work, reference, words, _snc(work), f"1/{work.model.units.time}")
    return entered(work, SNC, tuple(matrix.ravel().tolist()))


def _read_q(work: Work, reference: Reference) -> Value:
    model, dt = work.model, work.setup.settings[DT]
    kind = Forms("Q", model.units).written(Q.form, work.setup.settings[Q])
    if reference.view == "KIND":
        return Value(work.setup.settings[Q][0], text=kind)
    noise = Problem(model).noise
    x = work.need_estimate().x if work.state.estimate or noise.turns else np.zeros(len(model.labels))
    note = f"{kind}, over {quantity(dt, model.units.time)}"
    return _matrix_value(work, reference, noise.without_burns(dt, x, work.state.t), note=note)


def _enter_q(work: Work, reference: Reference, words: Words) -> Work:
    if reference.arguments:
        raise InputError(
            "Q is worked out anew for each step; enter elements of SNC, which is Q per unit time."
        )
    return enter_setting(Q, work, reference, words)


DECLARED["Q"] = replace(variable_of(Q), read=_read_q, enter=_enter_q, views=("RIC", "KIND"))
DECLARED["SNC"] = replace(
    variable_of(SNC),
    read=_read_snc,
    enter=_enter_snc,
    syntax=_SYNTAX,
    default="0",
    views=("RIC",),
    options=_OPTIONS,
)
