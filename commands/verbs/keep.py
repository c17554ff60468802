"""KEEP, COMPARE, RESTORE and DROP."""

import re
from collections.abc import Mapping
from dataclasses import replace

from odpac.commands.compared_orbits import compare_orbits, distance_between
from odpac.commands.differences import differing_settings
from odpac.commands.quantities import at_date, at_number, when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Cell, Result, Table, counted, said
from odpac.commands.sizes import unit_for
from odpac.commands.studies.settings import with_own_cluster
from odpac.commands.variables import read_reference, value_of
from odpac.commands.variables.base import Value
from odpac.commands.verbs.drop_before import ADVICE, drop_before
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, NumericalError, OdpacError, quoted, unknown
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.runs import PRESENT
from odpac.sessions.loading.common import Options
from odpac.sessions.workspace.work import Work

_FIGURES = ("T", "DR", "SIGR", "DV", "SIGV", "NEES", "NOBS", "NREJ", "NIS")
_OF_DATA = ("BEFORE", "AFTER", "OBS", "OLDER", "OLD", "DATA", "TO", "FROM", "LAST")
_TWO_RUNS = "DO leo-pass\nKEEP first\nREWIND 0\nENT SIGMA(RANGE) 100 m\nRUN END\nKEEP loose\n"


@verb(
    "KEEP",
    syntax="KEEP name",
    help="Keeps the run as it stands, for COMPARE and to be overlaid in plots. It outlasts REWIND and a "
    "change of MODEL, and takes the place of any other of that name.",
    example="DO geo-ideal\nKEEP first",
    topic="Running",
)
def keep(call: Call) -> Result:
    work, name = call.work, call.words.take("a name for the run")
    if not re.fullmatch(r"[\w.+-][\w.+ -]{0,39}", name) or name.upper() in ("ALL", PRESENT.upper()):
        raise InputError(
            f"{quoted(name)} cannot name a run: use up to 40 letters, digits and . _ + -, but not ALL or NOW."
        )
    if name.upper() in ("LAST", "FROM", "AFTER", "OBS") and call.words:
        raise InputError(f"KEEP keeps a run under a name. {ADVICE}")
    others = {each: run for each, run in work.kept.items() if each.upper() != name.upper()}
    call.work = replace(work, kept={**others, name: replace(work, kept={}, study=None, comparison=None)})
    again = ", in place of the earlier one" if len(others) < len(work.kept) else ""
    return said(f"Kept {name} at T = {when(work.model, work.state.t)}{again}.", kept=list(call.work.kept))


@verb(
    "RESTORE",
    syntax="RESTORE name",
    help="Makes a kept run the present one again, with its own settings. It stays kept.",
    example=_TWO_RUNS + "RESTORE first",
    topic="Running",
)
def restore(call: Call) -> Result:
    work, name = call.work, _read_name(call)
    run = with_own_cluster(work.kept[name], work)
    call.work = replace(run, values=work.values, kept=work.kept, study=work.study, log=work.log)
    return said(f"Back in {name}, at T = {when(call.work.model, call.work.state.t)}.", t=call.work.state.t)


@verb(
    "DROP",
    syntax="DROP names\nDROP ALL\nDROP BEFORE t",
    help="Forgets kept runs, or older data. BEFORE removes the observations before a time, such as END - 3 "
    "d, with their exclusions, residuals, interval values and recorded steps, and the burns and the truth "
    "that lie wholly before it and before the present. EST and P stay as they are, and so do kept runs.",
    example="KEEP first\nDROP first",
    topic="Running",
)
def drop(call: Call) -> Result:
    if not _are_names(call) and (call.words.at(*_OF_DATA) or at_number(call.words) or at_date(call.words)):
        return drop_before(call)
    names = list(call.work.kept) if call.words.accept("ALL") else _read_names(call) or [_read_name(call)]
    call.work = replace(call.work, kept={k: run for k, run in call.work.kept.items() if k not in names})
    return said(f"Dropped {counted(len(names), 'kept run')}.", kept=list(call.work.kept))


@verb(
    "COMPARE",
    syntax="COMPARE [names]\nCOMPARE orbit [orbit] [FROM t] [TO t] [EVERY dt] [SAT name] [FRAME name]",
    help="Gives the distance between two orbits, or sets kept runs side by side. An orbit is NOW, TRUTH, a "
    "kept run, a sim-file or an orbit file; one alone is compared with NOW. The distance is given on radial, "
    "in-track and cross-track axes and against the sigmas, by default over the overlap. DISTANCE, PLOT "
    "DISTANCE and EXPORT DISTANCE give it again. Kept runs also get a table with the settings in which they "
    "differ. Alone, it takes them all; NOW joins in unless it is one of them or two others are named.",
    example=_TWO_RUNS + "COMPARE",
    topic="Looking",
)
def compare(call: Call) -> Result:
    work = call.work
    if call.words and not (work.kept and _are_names(call, PRESENT)):
        return compare_orbits(call)
    _need_kept(work)
    named = _read_names(call, PRESENT)
    runs = {name: work.kept.get(name, work) for name in named or work.kept}
    if len(named) < 2 and not any(run.state is work.state for run in runs.values()):
        runs[PRESENT] = work
    figures = {name: _figures(run) for name, run in runs.items()}
    settings = differing_settings([run.setup for run in runs.values()])
    data = {
        "runs": {name: {key: value.data for key, value in each.items()} for name, each in figures.items()},
        "settings": {key: dict(zip(runs, texts, strict=True)) for key, texts in settings.items()},
    }
    rows = [[key, *map(_shortened, texts), ""] for key, texts in settings.items()]
    table = Table(["", *runs, "unit"], [*rows, *_figure_rows(figures)], digits=4)
    chart = chart_of(work, Request("COMPARE", tuple(name.upper() for name in runs)))
    has_fit = any(run.standing_fit for run in runs.values())
    pair = [PRESENT, *(named or [name for name in runs if name != PRESENT])][-2:]
    distance = _distance(call, pair) if len(runs) <= 2 and (named or has_fit) else None
    if distance is None:
        return Result(data, [table, chart])
    plot, *blocks = distance.blocks
    return Result({**data, **distance.data}, [table, plot if has_fit else chart, *blocks])


def _distance(call: Call, pair: list[str]) -> Result | None:
    """Runs of another model, or one that has diverged, are still set side by side."""
    try:
        return distance_between(call, pair, Options())
    except (InputError, NumericalError):
        call.work, call.is_aside = replace(call.work, comparison=None), True
        return None


def _are_names(call: Call, *others: str) -> bool:
    """Whether all the words that are left name kept runs."""
    names = {name.upper() for name in (*call.work.kept, *others)}
    return all(word.text.upper() in names for word in call.words.all[call.words.position :])


def _need_kept(work: Work) -> None:
    if not work.kept:
        raise InputError("no run is kept. KEEP name keeps this one; then REWIND, change something and RUN.")


def _read_name(call: Call, *others: str) -> str:
    _need_kept(call.work)
    names = {name.upper(): name for name in (*call.work.kept, *others)}
    word = call.words.take("the name of a kept run")
    if word.upper() not in names:
        raise unknown("kept run", word, names.values())
    return names[word.upper()]


def _read_names(call: Call, *others: str) -> list[str]:
    names = []
    while call.words:
        names.append(_read_name(call, *others))
    return list(dict.fromkeys(names))


def _figures(run: Work) -> dict[str, Value]:
    """Those that the run has: one with no truth has no DR, and one that diverged may have no NEES."""
    kinds = dict.fromkeys(channel.type for channel in run.residuals().channels)
    found = {}
    for name in (*_FIGURES, *(f"RMS({kind})" for kind in kinds)):
        try:
            found[name] = value_of(run, read_reference(Words(name)))
        except OdpacError:
            continue
    return found


def _figure_rows(figures: Mapping[str, Mapping[str, Value]]) -> list[list[Cell]]:
    """A row for each figure and, as models may differ in them, for each of its units."""
    rows: dict[tuple[str, str], list[Cell]] = {}
    for column, each in enumerate(figures.values()):
        for key, value in each.items():
            cells = rows.setdefault((key, value.units), [None] * len(figures))
            cells[column] = f"{value.data:.12g}" if key == "T" else value.data
    return [_in_best_unit(key, cells, unit) for (key, unit), cells in rows.items()]


def _in_best_unit(key: str, cells: list[Cell], unit: str) -> list[Cell]:
    """The unit suits the best of the runs."""
    unit, factor = unit_for(sorted(cell for cell in cells if isinstance(cell, float))[:1], unit)
    return [key, *(cell * factor if isinstance(cell, float) else cell for cell in cells), unit]


def _shortened(text: str) -> str:
    return text if len(text) <= 28 else text[:25] + "..."
