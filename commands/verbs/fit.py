"""FIT and FIT TLE."""

import math
from typing import NamedTuple

from odpac.commands.quantities import read_positive
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result
from odpac.commands.times import warn_if_negative_time, window
from odpac.commands.tle_report import tle_report
from odpac.commands.variables.fits import fit_report
from odpac.commands.verbs.propagate import move_remarks
from odpac.engine.astro.mean_elements import ELEMENTS
from odpac.engine.core.errors import InputError
from odpac.sessions.operations.fit import fitted
from odpac.sessions.operations.fit_tle import fitted_tle
from odpac.sessions.operations.propagate import check_reach


@verb(
    "FIT",
    syntax="FIT [FROM t] [TO t] [LAST dt] [AT t] [NOPRIOR|NEW]",
    help="Fits EST and P at the present time to the observations before and after it, by weighted least "
    "squares. EST and P are the prior; with NOPRIOR, EST is only the first guess. GATE scales with the RMS. "
    "Q plays no part, nor do TAU and WALK without EVERY. If the fit fails, nothing changes. "
    "LAST is a window that ends with the last observation, or at TO. NEW takes only the observations that P "
    "does not hold yet. AT moves the present time, as in AT END, and gives the solution there.",
    example="DO cts-real until=0\nFIT\nSHOW RMS(RANGE)",
    topic="Orbit determination",
)
def fit(call: Call) -> Result:
    before, (start, end, flags, at) = call.work, _read(call, "AT", "NOPRIOR", "NEW")
    call.work = fitted(before, start, end, "NOPRIOR" not in flags, at, only_new="NEW" in flags)
    report = fit_report(call.work)
    return report if at is None else Result(report.data, [*report.blocks, *move_remarks(before, call.work)])


@verb(
    "FIT TLE",
    syntax=f"FIT TLE [ONLY {'|'.join(ELEMENTS)} ...] [FROM t] [TO t] [LAST dt] [AT t] [NOPRIOR|NEW]",
    help="As FIT, with SGP4 for the motion: it fits the mean elements and B*, with any solved measurement "
    "parameters, and sets EST and P. It starts from the loaded TLE, or else from EST. The new TLE has the "
    "present time, or AT, for its epoch; with ONLY, the loaded one keeps its epoch and its other elements. "
    "EXPORT STATE writes it.",
    example="DO cts-real until=0\nFIT TLE\nSHOW RMS(RANGE)",
    topic="Orbit determination",
)
def fit_tle(call: Call) -> Result:
    start, end, flags, at = _read(call, "AT", "NOPRIOR", "NEW", "ONLY")
    only = [name for name in ELEMENTS if name in flags]
    call.work = fitted_tle(call.work, start, end, "NOPRIOR" not in flags, only, at, only_new="NEW" in flags)
    report, tle = fit_report(call.work), tle_report(call.work.setup.loaded["TLE"])
    return Result({**report.data, **tle.data}, [*report.blocks, *tle.blocks])


class Window(NamedTuple):
    start: float
    end: float
    flags: set[str]  # elements after ONLY count as flags
    at: float | None


def read_window(call: Call, *flags: str) -> tuple[float, float, set[str]]:
    """FROM, TO or LAST, and which of the flags were given, in any order."""
    return _read(call, *flags)[:3]


def _read(call: Call, *flags: str) -> Window:
    words, units, allowed = call.words, call.work.model.units, ("FROM", "TO", "LAST", *flags)
    times, last, given = dict[str, float](), 0.0, set[str]()
    while word := words.accept(*allowed):
        if word in ("FROM", "TO", "AT"):
            if word == "FROM":
                warn_if_negative_time(words, call.work)
            times[word] = call.time(word)
        elif word == "LAST":
            last = read_positive(words, units, units.time, "LAST")
        elif word == "ONLY":
            given.add(words.choose("element", ELEMENTS))
            while words and not words.at(*allowed):
                given.add(words.choose("element", ELEMENTS))
        else:
            given.add(word)
    words.end(*allowed)
    if {"NEW", "NOPRIOR"} <= given:
        raise InputError(
            "NEW adds the new observations to the prior, and NOPRIOR has none; give one of them."
        )
    if "AT" in times:
        check_reach(call.work, times["AT"])
    start, end = window(call.work, times.get("FROM", -math.inf), times.get("TO", math.inf), last)
    return Window(start, end, given, times.get("AT"))
