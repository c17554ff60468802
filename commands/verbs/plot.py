"""PLOT."""

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, said
from odpac.engine.errors import InputError
from odpac.sessions.charts.catalogue import chart_of, kinds_of, options_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.figure import POINTS, write_figure

_KEYWORDS = ("FROM", "UNTIL", "TO")


@verb(
    "PLOT",
    syntax="PLOT kind [options] [FROM t] [UNTIL t] [TO file]",
    help="Draws a plot in the terminal, or to a PNG, SVG or PDF file.",
    example="DO geo-baseline\nPLOT SIGMA FROM 1 h",
    topic="Looking",
)
def plot(call: Call) -> Result:
    request = _read_request(call)
    data = {"kind": request.kind, "options": list(request.options), "from": request.start}
    data |= {"until": request.end}
    path = call.output_file() if call.words.accept("TO") else None
    call.words.end()
    if path is None:
        return Result(data, [chart_of(call.work, request)])
    write_figure(chart_of(call.work, request, POINTS), path)
    return said(f"Wrote {path}.", **data, file=str(path))


def _read_request(call: Call) -> Request:
    words, kinds = call.words, kinds_of(call.work)
    name = words.choose("plot", kinds)
    valid, options = options_of(kinds[name], call.work), []
    while words and words.peek() not in _KEYWORDS:
        options.append(words.choose(f"option of {name}", [*valid, *_KEYWORDS]))
    start = call.time("FROM") if words.accept("FROM") else None
    end = call.time("UNTIL") if words.accept("UNTIL") else None
    if start is not None and end is not None and end <= start:
        raise InputError("UNTIL must be later than FROM.")
    return Request(name, tuple(options), start, end)
