"""SWEEP, MONTE and EXPORT STUDY."""

from dataclasses import replace
from pathlib import Path

from odpac.commands.quantities import read_count
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.script import Script, open_script
from odpac.commands.studies.plan import KEYWORDS, Plan, check_size, read_collected, read_varied
from odpac.commands.variables.study import study_value
from odpac.engine.errors import InputError
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.exporting.common import Target
from odpac.sessions.study import Varied

_LAST_SEED = 2**53


@verb(
    "SWEEP",
    syntax="SWEEP script name=v1,v2 ... [COLLECT variables] [TO file.csv]",
    help="Runs a script for every combination of some $ values, on all cores. Among the values, "
    "LIN(first,last,count) and LOG(first,last,count) stand for ranges. A run that diverges is a row with "
    "its reason. If the study is interrupted, the same command takes up the rest.",
    example="SWEEP geo-ideal ndpk=0,518 seed=LIN(1,3,3) COLLECT DR SIGR",
    topic="Studies",
)
def sweep(call: Call) -> Result:
    script, varied = _read_script(call), read_varied(call.words)
    if not varied:
        raise InputError("SWEEP needs values for a $ name of the script, as in SWEEP geo-ideal ndpk=0,518.")
    fixed = [each for each in varied if len(each.values) == 1 and any(len(v.values) > 1 for v in varied)]
    plan = Plan("SWEEP", script, {each.name: each.values[0] for each in fixed})
    return _study(call, plan, tuple(each for each in varied if each not in fixed))


@verb(
    "MONTE",
    syntax="MONTE script n [name=value ...] [DRAW] [FROM seed] [COLLECT variables] [TO file.csv]",
    help="Runs a script with n seeds, from 1 on, whatever its own ENT MRS says. DRAW also draws the first "
    "error of EST from P. It gives the statistics of the results, and plots the errors against the "
    "filter's own sigma, and NEES and NIS against their bounds.",
    example="MONTE leo-pass 5 DRAW",
    topic="Studies",
)
def monte(call: Call) -> Result:
    script, count = _read_script(call), read_count(call.words, "the count of runs")
    check_size(count)
    fixed = read_varied(call.words)
    for each in fixed:
        if len(each.values) > 1 or each.name == "seed":
            raise InputError(f"MONTE sets the seed, and takes one value for any other name; see {each.name}.")
    plan = Plan("MONTE", script, {each.name: each.values[0] for each in fixed})
    return _study(call, plan, (_seeds(1, count),))


@verb(
    "EXPORT STUDY",
    syntax="EXPORT STUDY file.csv",
    help="Writes a row for each run of the last study.",
    example="SWEEP geo-ideal ndpk=0,518\nEXPORT STUDY runs.csv",
    topic="Files",
)
def export_study(call: Call) -> Result:
    study, path = call.work.need_study(), _read_output(call)
    call.words.end()
    Target(path).write_table(study.rows())
    return said(f"Wrote {counted(len(study), 'run')} to {path}.", file=str(path), count=len(study))


def _read_script(call: Call) -> Script:
    first, name = call.words.position, call.words.file_name("a script")
    script = open_script(name, call.source(name), call.folder)
    assert script.path
    call.has_read(script.path, first)
    return Script(script.path.name, script.text, script.path.absolute())


def _read_output(call: Call) -> Path:
    path = call.output_file()
    Target(path).is_table(call.work)
    return path


def _seeds(first: int, count: int) -> Varied:
    if first + count - 1 > _LAST_SEED:
        raise InputError(f"a seed is {_LAST_SEED} at most.")
    return Varied("seed", tuple(map(str, range(first, first + count))))


def _study(call: Call, plan: Plan, varied: tuple[Varied, ...]) -> Result:
    from odpac.commands.studies.conduct import conducted  # it needs the executor, which needs the verbs

    words, output = call.words, None
    keywords = KEYWORDS if plan.kind == "MONTE" else ("COLLECT", "TO")
    while word := words.accept(*keywords):
        if word == "DRAW":
            plan = replace(plan, draw=True)
        elif word == "FROM":
            varied = (_seeds(read_count(words, "the first seed"), len(varied[0].values)),)
        elif word == "COLLECT":
            plan = replace(plan, collect=read_collected(words))
        else:
            output = _read_output(call)
    words.end(*keywords)
    study = conducted(plan, varied, call.work.setup.settings, output)
    call.work, call.repeatable = replace(call.work, study=study), False
    value, kinds = study_value(study), ("ENVELOPE", "CONSISTENCY") if study.ensemble else ("STUDY",)
    charts = [chart for kind in kinds if (chart := chart_of(call.work, Request(kind))).panels]
    return Result(value.data | {"file": output and str(output)}, [*(value.blocks or ()), *charts])
