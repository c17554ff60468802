"""TST and EST."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.commands.quantities import (
    check_count,
    converted,
    read_given,
    read_number,
    read_numbers,
    refuse_word,
)
from odpac.commands.variables.base import DECLARED, Reference, Value, Variable, selection
from odpac.commands.words import Words
from odpac.engine.astro.elements import from_elements, to_elements
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.units import STANDARD
from odpac.engine.estimators.usm import elements as usm
from odpac.engine.scenario.centres import check_outside_moon, frame_of, warn_if_other_centre
from odpac.sessions.workspace.states import View, with_estimate, with_truth
from odpac.sessions.workspace.work import Work


class ElementSet(NamedTuple):
    """Another way to write an orbit. Both functions take the gravitational parameter too."""

    labels: tuple[str, ...]
    units: tuple[str, ...]
    from_cartesian: Callable[[Array, float], Array]
    to_cartesian: Callable[[Array, float], Array]


_DEGREES = np.array([1, 1, *[180 / np.pi] * 4])


def _classical_to_cartesian(elements: Array, mu: float) -> Array:
    a, e, inclination = elements[:3]
    if e < 0 or a * (1 - e) <= 0:
        raise InputError("a and e do not make an orbit: give a > 0 with 0 <= e < 1, or a < 0 with e > 1.")
    if not 0 <= inclination <= 180:
        raise InputError(f"the inclination must lie between 0 and 180 degrees, not {inclination:g}.")
    if 1 + e * np.cos(np.radians(elements[5])) <= 0:
        raise InputError("that true anomaly lies beyond the asymptote of the hyperbola; use a smaller one.")
    return from_elements(elements / _DEGREES, mu)


def _usm_to_cartesian(elements: Array, mu: float) -> Array:
    if elements[0] <= 0:
        raise InputError("C is mu over the angular momentum, and must be greater than 0.")
    if not abs(np.linalg.norm(elements[3:]) - 1) < 0.01:
        raise InputError(
            f"E1 to E4 are a unit quaternion, and these have the length {np.linalg.norm(elements[3:]):.6g}. "
            "A length within 1 % of 1 is accepted, and scaled to 1."
        )
    return usm.from_usm(elements, mu)


ELEMENT_SETS = {
    "ELEMENTS": ElementSet(
        ("A", "E", "I", "RAAN", "ARGP", "ANOMALY"),
        ("km", "", "deg", "deg", "deg", "deg"),
        lambda x, mu: to_elements(x, mu) * _DEGREES,
        _classical_to_cartesian,
    ),
    "USM": ElementSet(usm.LABELS, usm.UNITS, usm.to_usm, _usm_to_cartesian),
}


def _mu_for_elements(work: Work) -> float:
    model = work.model
    if model.central_body is None:
        raise InputError("orbital elements belong to MODEL EARTH; use the model's own state.")
    frame = frame_of(work.setup)
    if frame.rotates:
        inertial = "MOON_EQ" if frame.origin.name == "MOON" else "GCRF"
        raise InputError(
            f"orbital elements need an inertial FRAME; ENT FRAME {inertial}, or use Cartesian values."
        )
    return frame.origin.mu


def _held(work: Work, reference: Reference) -> Array:
    return work.need_truth() if reference.variable.name == "TST" else work.need_estimate().x


def frame_note(work: Work) -> str:
    return frame_of(work.setup).title if work.model.central_body is not None else ""


def _read(work: Work, reference: Reference) -> Value:
    view = View(work.model, work.state.t)
    x = view.shown(_held(work, reference))
    if reference.view:
        chosen = ELEMENT_SETS[reference.view]
        elements = chosen.from_cartesian(x[:6], _mu_for_elements(work))
        if frame_of(work.setup).origin.name == "EARTH":
            warn_if_other_centre(work.setup, work.state.t, _held(work, reference))
        return Value(elements, chosen.units, chosen.labels, frame_note(work))
    return Value(x, view.units[: len(x)], view.labels[: len(x)], frame_note(work))


def state_meant(work: Work, reference: Reference) -> str:
    """The one that follows the variable's name; else EST or, if there is only a truth, TST."""
    return reference.view or ("TST" if work.state.estimate is None and work.truth is not None else "EST")


def _read_elements_of_orbit(work: Work, reference: Reference) -> Value:
    name = state_meant(work, reference)
    value = _read(work, Reference(DECLARED[name], name, view="ELEMENTS"))
    return value if reference.view else replace(value, note=f"{name}, {value.note}")


def _enter(work: Work, reference: Reference, words: Words) -> Work:
    is_truth, view = reference.variable.name == "TST", View(work.model, work.state.t)
    if is_truth and not reference.arguments and words.accept("NONE"):
        return with_truth(work, None)
    if not reference.arguments and words.accept("EST" if is_truth else "TST"):
        if is_truth:
            return with_truth(work, work.need_estimate().x[: len(work.model.layout)].copy())
        return with_estimate(work, work.need_truth().copy(), dated=False)
    if word := words.accept(*ELEMENT_SETS):
        x = _read_elements(work, reference, words, ELEMENT_SETS[word])
    elif reference.arguments:
        x = _with_elements(
            view.shown(_held(work, reference)), view.labels, view.units, work, reference, words
        )
    else:
        refuse_word(words, reference.variable.options)
        given, size = read_given(words, work.model.units), len(work.model.layout)
        check_count(words, given, sorted({size, size if is_truth else len(view.labels)}), reference.key)
        x = converted(given, view.units[: len(given)], work.model.units)
    if work.model.central_body is not None:
        check_outside_moon(work.setup, work.state.t, view.held(x))
    if is_truth:
        return with_truth(work, view.held(x))
    return with_estimate(work, view.held(x), dated=None if reference.arguments else False)


def _with_elements(
    old: Array, labels: list[str], units: list[str], work: Work, reference: Reference, words: Words
) -> Array:
    chosen = np.ravel(np.arange(len(old))[selection(reference, old.shape, labels)])
    old[chosen] = read_numbers(words, work.model.units, [units[i] for i in chosen], reference.key)
    return old


def _read_elements(work: Work, reference: Reference, words: Words, chosen: ElementSet) -> Array:
    mu, units = _mu_for_elements(work), list(chosen.units)
    if reference.arguments:
        old = chosen.from_cartesian(View(work.model, work.state.t).shown(_held(work, reference))[:6], mu)
        return chosen.to_cartesian(
            _with_elements(old, list(chosen.labels), units, work, reference, words), mu
        )
    # A unit after the list is for the trailing elements of one kind, as in `7000 0 1 0 0 0 rad`.
    lead = len(units)
    while lead and units[lead - 1] == units[-1]:
        lead -= 1
    first = [read_number(words, STANDARD, units[i], f"the element {chosen.labels[i]}") for i in range(lead)]
    rest = read_numbers(words, STANDARD, units[lead:], " ".join(chosen.labels[lead:]))
    return chosen.to_cartesian(np.array([*first, *rest]), mu)


def _declare(name: str, help: str, *others: str) -> None:
    """`others` are further words that ENT takes in place of the numbers."""
    sets = [f"{word} {' '.join(each.labels).lower()}" for word, each in ELEMENT_SETS.items()]
    DECLARED[name] = Variable(
        name,
        _read,
        f"{help} ELEMENTS are osculating, with the true anomaly last; USM are those of the unified state "
        "model.",
        f"ENT {name} 7000 0 0 0 7.5 0\nENT {name}(6) 10 m/s\nSHOW {name} ELEMENTS",
        "States",
        enter=_enter,
        syntax="\n".join(["x y z vx vy vz", *sets, *others]),
        views=list(ELEMENT_SETS),
        options=[*ELEMENT_SETS, *others],
    )


_declare(
    "TST", "The true state, in FRAME about CENTRE. It is optional: real data have no truth.", "EST", "NONE"
)
_declare("EST", "The estimated state, in FRAME about CENTRE, and after it any solved parameters.", "TST")

DECLARED["ELEMENTS"] = Variable(
    "ELEMENTS",
    _read_elements_of_orbit,
    "The osculating elements of EST or, if there is none, of TST; either name may follow. It is short "
    "for EST ELEMENTS.",
    "ENT EST 7000 0 0 0 7.5 0\nSHOW ELEMENTS",
    "Read only",
    views=("EST", "TST"),
    models=("EARTH",),
)
