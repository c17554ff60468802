"""BURN."""

import math

import numpy as np

from odpac.commands.quantities import (
    at_number,
    check_count,
    converted,
    read_given,
    read_numbers,
    read_positive,
    when,
)
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, quantity, said
from odpac.commands.variables.parameters import burn_number
from odpac.engine.astro.settings import CENTRE
from odpac.engine.core.arrays import Vector
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.setup import Burn
from odpac.engine.settings import SIDES
from odpac.sessions.operations.solve import without_burn
from odpac.sessions.workspace.work import Work

_GREATEST_KM_S = 20.0  # beyond any engine, so probably metres
_SHORTEST_S, _LONGEST_S = 0.01, 1e9


@verb(
    "BURN",
    syntax="BURN t dv dv dv [RIC [EARTH|MOON]] [OVER dt] [SIGMA s [s s]] [SIM|EST]\nBURN CLEAR [n]",
    help="Adds a manoeuvre, on GCRF axes or on radial, in-track and cross-track ones, which are about the "
    "present CENTRE unless another is named. It is an impulse, or with "
    "OVER a constant acceleration that begins at t. SIM or EST gives it to one side alone. SIGMA is "
    "what the estimator does not know of it, which P gains at the burn. Burns are numbered as they are "
    "entered: SOLVE BURN(n) solves for the dv of one, and SOLVE BURNDELAY(n) for its time.",
    example="BURN 2 h 0 0.1 0 m/s RIC SIGMA 5 mm/s\nBURN 3 h 0 0 2 m/s OVER 10 min SIM\nSHOW BURNS\n"
    "BURN CLEAR 2",
    topic="Orbit determination",
)
def burn(call: Call) -> Result:
    if call.work.model.central_body is None:
        raise InputError("burns belong to MODEL EARTH; in this model, ENT TST and ENT EST change a velocity.")
    if call.words.accept("CLEAR"):
        return _clear(call)
    new = _read_burn(call)
    _check_time(call.work, new)
    call.work = call.work.with_setup(burns=(*call.work.setup.burns, new))
    number, size = len(call.work.setup.burns), quantity(1000 * math.hypot(*new.dv), "m/s")
    sides = " and ".join({"SIM": "the simulator", "EST": "the estimator"}[side] for side in new.sides)
    axes, when_it_is = "RIC axes" if new.ric else "GCRF axes", when(call.work.model, new.t)
    axes += " about the Moon" if new.ric and new.centre == "MOON" else ""
    timing = f"over {new.duration:g} s from {when_it_is}" if new.duration else f"at {when_it_is}"
    return said(f"BURN({number}): {size} on {axes} {timing}, for {sides}.", burn=number)


def _read_burn(call: Call) -> Burn:
    words, now = call.words, call.work.state.t
    t = call.time("the time of the burn")
    x, y, z = read_numbers(words, call.work.model.units, ["km/s"] * 3, "the burn's dv").tolist()
    if math.hypot(x, y, z) > _GREATEST_KM_S:
        raise InputError(
            f"a burn of {math.hypot(x, y, z):g} km/s is too great. For metres, write m/s after it."
        )
    sigma, duration, chosen = (0.0, 0.0, 0.0), 0.0, set()
    centre = call.work.setup.settings[CENTRE]
    while word := words.accept("RIC", "OVER", "SIGMA", *SIDES):
        chosen.add(word)
        if word == "RIC":
            centre = words.accept("EARTH", "MOON") or centre
        elif word == "SIGMA":
            sigma = _read_sigma(call)
        elif word == "OVER":
            duration = _read_duration(call)
    words.end("RIC", "OVER", "SIGMA", *SIDES)
    sides = tuple(side for side in SIDES if side in chosen) or SIDES
    if any(sigma) and "EST" not in sides:
        raise InputError("SIGMA is the estimator's doubt of a burn, and a SIM burn is hidden from it.")
    return Burn(
        now if abs(t - now) <= slack(now) else t, (x, y, z), "RIC" in chosen, sigma, sides, duration, centre
    )


def _read_duration(call: Call) -> float:
    duration = read_positive(call.words, call.work.model.units, "s", "OVER")
    if not _SHORTEST_S <= duration <= _LONGEST_S:
        raise InputError(
            f"OVER must lie between {_SHORTEST_S:g} and {_LONGEST_S:g} s. Leave it out for an impulse."
        )
    return duration


def _read_sigma(call: Call) -> Vector:
    given = read_given(call.words, call.work.model.units)
    check_count(call.words, given, [1, 3], "SIGMA")
    x, y, z = np.resize(converted(given, ["km/s"] * len(given), call.work.model.units), 3).tolist()
    if not 0 <= min(x, y, z) <= max(x, y, z) <= _GREATEST_KM_S:
        raise InputError(f"the SIGMA of a burn must lie between 0 and {_GREATEST_KM_S:g} km/s.")
    return x, y, z


def _check_time(work: Work, new: Burn) -> None:
    if new.sides == ("SIM",) and "TRUTH" in work.setup.loaded:
        warn("A loaded truth follows its file, and no burn changes it.")
    if new.t >= work.state.t:
        return
    if new.sides == ("SIM",) or ("SIM" in new.sides and work.state.truth is not None):
        raise InputError(
            f"{when(work.model, new.t)} is in the simulator's past: T is {when(work.model, work.state.t)}. "
            "Give a later time, REWIND first, or add EST to tell FIT of a burn that has happened."
        )
    if work.history.length:
        warn("The filter has passed that time, so EST is unchanged. FIT allows for the burn; so does REWIND.")


def _clear(call: Call) -> Result:
    count = len(call.work.setup.burns)
    if at_number(call.words):
        number = burn_number(call.work, [call.words.take("")])
        call.work = without_burn(call.work, number)
        later = " The later ones have moved up." if number < count else ""
        return said(f"Removed BURN({number}).{later}", removed=1)
    for number in range(count, 0, -1):
        call.work = without_burn(call.work, number)
    return said(f"Removed {counted(count, 'burn')}.", removed=count)
