"""SWEEP, MONTE and EXPORT STUDY."""

from dataclasses import dataclass, replace
from pathlib import Path

from odpac.commands.quantities import read_count
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.script import Script, open_script
from odpac.commands.studies.plan import KEYWORDS, Plan, check_size, read_collected, with_next_varied
from odpac.commands.variables.study import study_value
from odpac.engine.core.errors import InputError, quoted, unknown
from odpac.engine.core.monitor import warn
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Chart, Request
from odpac.sessions.charts.figure import POINTS, is_figure, write_figure
from odpac.sessions.exporting.common import Target
from odpac.sessions.workspace.study import Varied

_LAST_SEED = 2**53


@dataclass
class _Asked:
    """What follows the script, and a MONTE's count."""

    varied: tuple[Varied, ...] = ()
    collect: tuple[str, ...] = ()
    output: Path | None = None
    figure: Path | None = None
    draw: bool = False
    first_seed: int = 1


@verb(
    "SWEEP",
    syntax="SWEEP script name=v1,v2 ... [COLLECT variables] [TO file]",
    help="Runs a script for every combination of some $ values, on all cores. Among the values, "
    "LIN(first,last,count) and LOG(first,last,count) stand for ranges. A run that diverges is a row with "
    "its reason. If the study is interrupted, the same command takes up the rest. TO writes the rows "
    "to a CSV file, or the plot to a PNG, SVG or PDF file.",
    example="SWEEP geo-ideal ndpk=0,518 seed=LIN(1,3,3) COLLECT DR SIGR",
    topic="Studies",
)
def sweep(call: Call) -> Result:
    script = _read_script(call)
    asked = _read_clauses(call, ("COLLECT", "TO"))
    if not asked.varied:
        raise InputError("SWEEP needs values for a $ name of the script, as in SWEEP geo-ideal ndpk=0,518.")
    varied = tuple(each for each in asked.varied if len(each.values) > 1) or asked.varied
    fixed = {each.name: each.values[0] for each in asked.varied if each not in varied}
    return _study(call, Plan("SWEEP", script, fixed, asked.collect), varied, asked)


@verb(
    "MONTE",
    syntax="MONTE script n [name=value ...] [DRAW] [FROM seed] [COLLECT variables] [TO file]",
    help="Runs a script with n seeds, from 1 on, whatever its own ENT MRS says. DRAW also draws the initial "
    "error of EST from P. It gives the statistics of the results, and plots the errors against the "
    "filter's own sigma, and NEES and NIS against their bounds. TO is as for SWEEP.",
    example="MONTE leo-pass 5 DRAW",
    topic="Studies",
)
def monte(call: Call) -> Result:
    script = _read_script(call)
    count = read_count(call.words, "the count of runs")
    check_size(count)
    asked = _read_clauses(call, KEYWORDS)
    for each in asked.varied:
        if len(each.values) > 1 or each.name == "seed":
            raise InputError(f"MONTE sets the seed, and takes one value for any other name; see {each.name}.")
    fixed = {each.name: each.values[0] for each in asked.varied}
    plan = Plan("MONTE", script, fixed, asked.collect, asked.draw)
    return _study(call, plan, (_seeds(asked.first_seed, count),), asked)


@verb(
    "EXPORT STUDY",
    syntax="EXPORT STUDY file.csv",
    help="Writes a row for each run of the last study.",
    example="SWEEP geo-ideal ndpk=0,518\nEXPORT STUDY runs.csv",
    topic="Files",
)
def export_study(call: Call) -> Result:
    study, path = call.work.need_study(), call.output_file()
    Target(path).is_table(call.work)
    call.words.end()
    Target(path).write_table(study.rows())
    return said(f"Wrote {counted(len(study), 'run')} to {path}.", file=str(path), count=len(study))


def _read_script(call: Call) -> Script:
    first, name = call.words.position, call.words.file_name("a script")
    script = open_script(name, call.source, call.folder)
    assert script.path
    call.has_read(script.path, first)
    return Script(script.path.name, script.text, script.path.absolute())


def _read_destination(call: Call, asked: _Asked) -> None:
    path = call.output_file()
    if is_figure(path):
        asked.figure = path
    elif path.suffix.lower() == ".csv":
        asked.output = path
    else:
        raise InputError(
            f"the ending of {quoted(path.name)} gives the format. Valid: .csv, .png, .svg, .pdf."
        )


def _seeds(first: int, count: int) -> Varied:
    if first + count - 1 > _LAST_SEED:
        raise InputError(f"a seed is {_LAST_SEED} at most.")
    return Varied("seed", tuple(map(str, range(first, first + count))))


def _read_clauses(call: Call, keywords: tuple[str, ...]) -> _Asked:
    """They may come in any order."""
    words, asked = call.words, _Asked()
    while words:
        word = words.accept(*keywords) if words.peek(1) != "=" else None
        if word == "DRAW":
            asked.draw = True
        elif word == "FROM":
            asked.first_seed = read_count(words, "the first seed")
        elif word == "COLLECT":
            asked.collect = tuple(dict.fromkeys(asked.collect + read_collected(words)))
        elif word == "TO":
            _read_destination(call, asked)
        elif words.peek(1) != "=" and words.peek().isalpha():
            raise unknown("word", words.take(""), keywords)
        else:
            asked.varied = with_next_varied(asked.varied, words)
    return asked


def _study(call: Call, plan: Plan, varied: tuple[Varied, ...], asked: _Asked) -> Result:
    from odpac.commands.studies.conduct import conducted  # it needs the executor, which needs the verbs

    study = conducted(plan, varied, call.work.setup.settings, asked.output)
    call.work = replace(call.work, study=study)
    call.repeatable = False
    value = study_value(study)
    kinds = ("ENVELOPE", "CONSISTENCY") if study.ensemble else ("STUDY",)
    charts = [chart for kind in kinds if (chart := chart_of(call.work, Request(kind))).panels]
    if asked.figure:
        _draw(chart_of(call.work, Request(kinds[0]), POINTS), asked.figure)
    written = asked.output or asked.figure
    return Result(value.data | {"file": written and str(written)}, [*(value.blocks or ()), *charts])


def _draw(chart: Chart, path: Path) -> None:
    """A figure that fails must not take the finished study with it."""
    try:
        write_figure(chart, path)
    except InputError as error:
        warn(f"{path} was not written: {error}")
