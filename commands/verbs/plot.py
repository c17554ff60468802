"""PLOT."""

from pathlib import Path
from typing import Any

from odpac.commands.quantities import at_date, at_number
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Table, Text
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError
from odpac.sessions.charts.catalogue import chart_of, general_options, kinds_of, options_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.figure import POINTS, write_figure
from odpac.sessions.charts.registry import Kind
from odpac.sessions.workspace.work import Work

_KEYWORDS = ("FROM", "UNTIL", "TO")


@verb(
    "PLOT",
    syntax="PLOT kind [options] [FROM t] [UNTIL t] [TO file]\nPLOT",
    help="Draws a plot in the terminal, or to a PNG, SVG or PDF file. Alone, it lists the kinds, such as "
    "ERROR, RESIDUALS and SIGMA, with their options.",
    example="DO geo-ideal\nPLOT ERROR\nPLOT RESIDUALS BEFORE FROM 5000 UNTIL 6000",
    topic="Looking",
)
def plot(call: Call) -> Result:
    if not call.words:
        return _listing(call.work)
    request, path = _read(call)
    data: dict[str, Any] = {"kind": request.kind, "options": list(request.options)}
    data |= {"from": request.start, "until": request.end}
    if path is None:
        return Result(data, [chart_of(call.work, request), *_hints(call.work, request)])
    write_figure(chart_of(call.work, request, POINTS), path)
    return Result(data | {"file": str(path)}, [Text(f"Wrote {path}."), *_hints(call.work, request)])


def _hints(work: Work, request: Request) -> list[Text]:
    """A first guess at the plot of COMPARE is led to it."""
    is_mistaken = request.kind == "COMPARE" and work.comparison is not None
    return [Text("PLOT DISTANCE draws the distance that COMPARE found.", "hint")] * is_mistaken


def _read(call: Call) -> tuple[Request, Path | None]:
    """Options and keywords may come in any order."""
    words, kinds = call.words, kinds_of(call.work)
    name = words.choose("plot", kinds)
    valid, options, times, path = options_of(kinds[name], call.work), [], dict[str, float](), None
    while words:
        if keyword := words.accept("FROM", "UNTIL"):
            times[keyword] = call.time(keyword)
        elif words.accept("TO"):
            if _at_time(words):
                times["UNTIL"] = call.time("TO")
            else:
                path = call.output_file()
        else:
            options.append(words.choose(f"option of PLOT {name}", [*valid, *_KEYWORDS]))
    if len(times) == 2 and times["UNTIL"] <= times["FROM"]:
        raise InputError("UNTIL must be later than FROM.")
    return Request(name, tuple(options), times.get("FROM"), times.get("UNTIL")), path


def _at_time(words: Words) -> bool:
    """After TO, a time ends the window, and anything else, such as 2021-03-04.png, names a file."""
    is_timelike = at_number(words) or at_date(words) or words.peek() == "+"
    return is_timelike and not Path(words.peek()).suffix[1:].isalpha()


def _listing(work: Work) -> Result:
    kinds = kinds_of(work)
    data = {name: {"help": kind.help, "options": options_of(kind, work)} for name, kind in kinds.items()}
    users: dict[tuple[str, str], list[str]] = {option: [] for option in general_options(work).items()}
    for name, kind in kinds.items():
        for option in kind.options.items():
            users.setdefault(option, []).append(name)
    options = [
        [word, f"{of[0]}: {effect}" if len(of) == 1 else effect] for (word, effect), of in users.items()
    ]
    blocks: list[Block] = [
        Table([], [[name, _described(kind)] for name, kind in kinds.items()], "Kinds of plot"),
        Table([], options, "Options"),
        Text("Name sites, types, elements or kept runs to narrow a plot: PLOT ERROR X VX.", "hint"),
    ]
    return Result({"kinds": data}, blocks)


def _described(kind: Kind) -> str:
    sentence = kind.help.partition(". ")[0].removesuffix(".")
    return f"{sentence}. [{' '.join(kind.options)}]" if kind.options else f"{sentence}."
