"""PRIMARIES and PERIODIC: choosing a three-body system, and an orbit in it."""

import re
from dataclasses import replace
from typing import Any

from odpac.commands.quantities import at_number
from odpac.commands.variables.base import DECLARED, Reference, Value, variable
from odpac.commands.variables.forms import Forms
from odpac.commands.variables.settings import enter_setting, variable_of
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.monitor import warn
from odpac.engine.models.libration.cr3bp.model import ThreeBodyModel
from odpac.engine.models.libration.cr3bp.primaries import EARTH_MOON, SUN_EARTH, primaries_with
from odpac.engine.models.libration.cr3bp.rectilinear import OutsideFamily
from odpac.engine.models.libration.cr3bp.settings import (
    MASSRATIO,
    NRHO_SIZE,
    PERIODIC,
    REVOLUTION,
    SEPARATION,
    TOPIC,
    orbit_of,
)
from odpac.sessions.operations.ent import entered
from odpac.sessions.workspace.states import with_truth
from odpac.sessions.workspace.work import Work

_SYSTEM = (MASSRATIO, SEPARATION, REVOLUTION)
_PAIRS = {
    "EARTH MOON": (EARTH_MOON.mu, EARTH_MOON.separation, EARTH_MOON.revolution),
    "SUN EARTH": tuple(setting.default for setting in _SYSTEM),
}
_SYNODIC_MONTH_D = 29.530589
_RESONANCE = re.compile(r"([1-9]\d{0,3})[:/]([1-9]\d{0,3})", re.ASCII)
_POINTS, _SIDES = ("L1", "L2"), ("NORTH", "SOUTH")


def _with_pair(work: Work, name: str) -> Work:
    setup = work.setup
    for setting, value in zip(_SYSTEM, _PAIRS[name], strict=True):
        setup = setup.put(setting, value)
    return replace(work, setup=setup)


def _enter_primaries(work: Work, reference: Reference, words: Words) -> Work:
    name = " ".join(re.findall(r"[^-_/,\s]+", words.rest().upper()))
    if name not in _PAIRS:
        raise unknown("pair of primaries", name, _PAIRS)
    return _with_pair(work, name)


@variable(
    "PRIMARIES",
    help="The real pair of bodies that MASSRATIO stands for. Entering it sets MASSRATIO, SEPARATION and "
    "REVOLUTION; the states stay as they are.",
    example="ENT MODEL CR3BP\nENT PRIMARIES EARTH MOON\nSHOW L2",
    topic=TOPIC,
    enter=_enter_primaries,
    syntax="\n".join(_PAIRS),
    default="SUN EARTH",
    options=("EARTH", "MOON", "SUN"),
    models=("CR3BP",),
)
def read_primaries(work: Work, reference: Reference) -> Value:
    names = {EARTH_MOON: "EARTH MOON", SUN_EARTH: "SUN EARTH", None: None}
    name = names[primaries_with(work.setup.settings[MASSRATIO])]
    return Value(name, text=name or "no real pair")


def _enter_periodic(work: Work, reference: Reference, words: Words) -> Work:
    if not reference.arguments and words.accept("NRHO"):
        work = _with_rectilinear_halo(work, words)
    else:
        work = enter_setting(PERIODIC, work, reference, words)
    start = orbit_of(work.setup.settings).start
    return with_truth(work, start) if isinstance(work.model, ThreeBodyModel) else work


def _with_rectilinear_halo(work: Work, words: Words) -> Work:
    """Its words may come in any order, and each has a default."""
    if isinstance(work.model, ThreeBodyModel) and not any(map(work.setup.settings.has, _SYSTEM)):
        warn("No system was entered, so the PRIMARIES are now EARTH MOON.")
        work = _with_pair(work, "EARTH MOON")
    point, side, size = "L2", "SOUTH", None
    while words:
        if word := words.accept(*_POINTS, *_SIDES):
            point, side = (word, side) if word in _POINTS else (point, word)
        elif size is not None or (size := _read_size(work, words)) is None:
            words.end(*_POINTS, *_SIDES, *(() if size else (*NRHO_SIZE.options, "9:2")))
    size = size or _resonant(work, 9, 2)
    try:
        work = entered(work, PERIODIC, ("NRHO", point, side, size))
        orbit_of(work.setup.settings)
    except OutsideFamily as error:
        own, unit = ("TU", "d") if size[0] == "PERIOD" else ("LU", "km")
        asked, low, high = (work.model.units.convert(each, own, unit) for each in (size[1], *error.span))
        raise InputError(
            f"no halo about {point} has a {size[0]} of {asked:.6g} {unit}. Valid: from {low:.5g} to "
            f"{high:.5g} {unit}."
        ) from None
    return work


def _read_size(work: Work, words: Words) -> Any:
    if words.at(*NRHO_SIZE.options):
        return Forms("PERIODIC", work.model.units).read(NRHO_SIZE, words)
    if resonance := _RESONANCE.fullmatch(words.peek()):
        words.take("the resonance")
        return _resonant(work, int(resonance[1]), int(resonance[2]))
    if at_number(words):
        raise InputError("say what the number is, as in PERIOD 6.56 d or PERILUNE 3300 km.")
    return None


def _resonant(work: Work, revolutions: int, months: int) -> tuple[str, float]:
    """The period of so many revolutions in so many synodic months."""
    settings = work.setup.settings
    month = work.model.units.convert(_SYNODIC_MONTH_D, "d", "TU")
    is_lunar = abs(settings[REVOLUTION] / EARTH_MOON.revolution - 1) < 0.01
    if not is_lunar or primaries_with(settings[MASSRATIO]) is not EARTH_MOON:
        raise InputError(
            f"the {revolutions}:{months} resonance is with the synodic month. ENT PRIMARIES EARTH MOON in "
            "MODEL CR3BP, or give a PERIOD or a PERILUNE."
        )
    return "PERIOD", float(month * months / revolutions)


_DERIVED = variable_of(PERIODIC)
_NRHO_SYNTAX = "NRHO [L1|L2] [NORTH|SOUTH] [resonance|PERIOD time|PERILUNE distance]"
DECLARED["PERIODIC"] = replace(
    _DERIVED, enter=_enter_periodic, syntax=_DERIVED.syntax[: _DERIVED.syntax.index("NRHO")] + _NRHO_SYNTAX
)
