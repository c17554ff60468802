"""COMPARE of two orbits: what its words name, and what it says of the result."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from odpac.commands.loading import faults_of, read_options
from odpac.commands.registry import Call
from odpac.commands.results import Block, Result, Text
from odpac.commands.times import read_moment
from odpac.commands.variables.distance import distance_blocks, figures_of
from odpac.engine.astro.settings import EPOCH
from odpac.engine.core.errors import InputError, quoted, unknown
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.runs import PRESENT
from odpac.sessions.exporting.compared import estimated_orbit, true_orbit
from odpac.sessions.formats.paths import files_at
from odpac.sessions.formats.records import OrbitState
from odpac.sessions.formats.registry import file_options
from odpac.sessions.formats.time_column import DATE_OPTIONS
from odpac.sessions.loading.common import Load, Options, need_earth, opened, present
from odpac.sessions.loading.compared_files import orbit_of_files
from odpac.sessions.loading.several import Named, opened_all
from odpac.sessions.loading.state import load_state
from odpac.sessions.operations.compare import Asked, ComparedOrbit, compared
from odpac.sessions.operations.double_counting import among
from odpac.sessions.storage.simfile import container
from odpac.sessions.workspace.work import Work

_TRUTH = "truth"
_OWN = {"NOW": PRESENT, "EST": PRESENT, "TRUTH": _TRUTH, "TST": _TRUTH}
_OPTIONS = ("FROM", "TO", "EVERY", "SAT", "FRAME", *DATE_OPTIONS)
_FIGURES = (".PNG", ".SVG", ".PDF", ".CSV")

Side = str | tuple[str, list[Path]]  # the name of a run or of the truth, or that of some files with the files


def compare_orbits(call: Call) -> Result:
    need_earth(call.work, "the distance between orbits")
    allowed = (*_OPTIONS, *(each.word for each in file_options("TRUTH")))
    sides = [_read_side(call, allowed)]
    if call.words and not call.words.at(*allowed):
        call.words.accept("WITH", "AND", "VS")
        sides.append(_read_side(call, allowed))
    if call.words.at("TO") and call.words.peek(1).endswith(_FIGURES):
        raise InputError(
            "TO ends the span. Afterwards, PLOT DISTANCE TO file or EXPORT DISTANCE file writes it."
        )
    if call.words and not call.words.at(*allowed) and ("." in call.words.peek() or _run_named(call)):
        raise InputError("a distance lies between two orbits; name one or two, before FROM, TO and EVERY.")
    return distance_between(call, [PRESENT, *sides][-2:], read_options(call, allowed))


def distance_between(call: Call, sides: Sequence[Side], options: Options) -> Result:
    """It leaves the comparison in the work."""
    work, loads = call.work, list[Load]()
    first, second = (_orbit(work, side, options, loads) for side in sides)
    if present(work) is None and work.state.estimate is None and work.truth is None:
        work = replace(work, setup=work.setup.put(EPOCH, first.epoch))
    start, end = (_time(call, work, options, word) for word in ("FROM", "TO"))
    found, centre = compared(work, first, second, Asked(start, end, options.every or None))
    faults_of(loads)
    call.work, call.is_aside = replace(call.work, comparison=found), True
    figures, shared = figures_of(found), _shared(first, second)
    remarks = [_on_independence(shared)] if _TRUTH not in sides and found.has_sigmas.all() else []
    remarks += [f"The axes are those of the orbit about the {centre.name.title()}."] * (
        centre.name != "EARTH"
    )
    remarks += [f"Assumed of {e.source.name}: {text}." for e in loads[:2] for text in e.source.notes.assumed]
    blocks: list[Block] = [*distance_blocks(found, figures), *(Text(each, "hint") for each in remarks)]
    return Result(figures | {"shared": shared}, [chart_of(call.work, Request("DISTANCE")), *blocks])


def _run_named(call: Call) -> str | None:
    names = _OWN | {name.upper(): name for name in call.work.kept}
    return names.get(call.words.peek())


def _read_side(call: Call, allowed: Sequence[str]) -> Side:
    words, first = call.words, call.words.position
    if name := _run_named(call):
        words.take("")
        return name
    if words.at(*allowed):
        raise InputError("name an orbit first: a kept run, TRUTH, a sim-file or an orbit file.")
    name = words.file_name("the orbit to compare with").removesuffix(",")
    path = call.source(name)
    if not (path.suffix or path.exists()) and call.source(f"{name}.sim").is_file():
        path = call.source(f"{name}.sim")
    if not (path.exists() or set(name) & set("./\\*?")):
        error = unknown("kept run", name, [*call.work.kept, "NOW", "TRUTH"])
        raise InputError(
            f"{error} KEEP name keeps one. COMPARE also takes files, and then FROM, TO and EVERY."
        )
    if not (paths := files_at(path)):
        raise InputError(f"there is no file like {quoted(name, 200)}.")
    if paths == [path]:  # the files of a wildcard would read as so many orbits in a saved script
        call.has_read(path, first)
    return path.name, paths


def _orbit(work: Work, side: Side, options: Options, loads: list[Load]) -> ComparedOrbit:
    if isinstance(side, str):
        is_truth = side == _TRUTH and side not in work.kept
        return true_orbit(side, work) if is_truth else estimated_orbit(side, work.kept.get(side, work))
    name, paths = side
    if len(paths) == 1 and container.is_sim_file(paths[0]):
        return estimated_orbit(name, container.load(paths[0]))
    reader, options = Work(replace(work.setup, parameters=())), replace(options, every=0.0)
    try:
        own = opened_all(reader, [Named(path) for path in paths], "TRUTH", options)[0]
    except InputError as error:
        return _of_one_state(name, reader, paths, options, error)
    loads += own
    return orbit_of_files(name, own)


def _of_one_state(
    name: str, work: Work, paths: list[Path], options: Options, error: InputError
) -> ComparedOrbit:
    """An OPM is propagated from its own epoch, under the estimator's forces."""
    try:
        load = opened(work, paths[0], "STATE", options)
    except InputError:
        raise error from None
    if len(paths) > 1 or not isinstance(load.record, OrbitState):
        raise error
    load.work = Work(replace(work.setup, burns=()).put(EPOCH, load.record.instant))
    load_state(load)
    return estimated_orbit(name, load.work)


def _time(call: Call, work: Work, options: Options, word: str) -> float | None:
    """Read again, since the first orbit may have given the epoch."""
    if word not in options.times:
        return None
    words = copy(call.words)
    words.position = options.times[word]
    return read_moment(words, work, word)


def _shared(first: ComparedOrbit, second: ComparedOrbit) -> int | None:
    """How many observations went into both; None if that is not known."""
    if not (first.residuals and second.residuals):
        return None
    one, other = first.residuals.rows.copy(), second.residuals.rows.copy()
    one["t"], other["t"] = np.round(one["t"] + second.shift_from(first.epoch), 6), np.round(other["t"], 6)
    return int(among(replace(first.residuals, rows=one), replace(second.residuals, rows=other)).sum())


def _on_independence(shared: int | None) -> str:
    lead = (
        f"The two share {shared:,} observations, so" if shared else "Where two orbits share data or a prior,"
    )
    return (
        f"{lead} their errors are not independent. They then agree better than either does with the truth, "
        "and a small ratio proves little."
    )
