"""What goes into a report. It is what commands would show, so the two never disagree."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from odpac.commands.registry import Call, read_verb
from odpac.commands.report.verdict import verdict_of
from odpac.commands.results import Block, Table, Text
from odpac.commands.transcript import script_of
from odpac.commands.variables.listings import residual_statistics, statistics_blocks
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, NumericalError
from odpac.sessions.charts.catalogue import chart_of, kinds_of
from odpac.sessions.charts.chart import Chart, Request
from odpac.sessions.charts.figure import POINTS
from odpac.sessions.operations.navigation import navigation_keys
from odpac.sessions.workspace.work import Work

# Each is drawn if the model has it and there is something to draw.
_FIGURES = "RESIDUALS NIS ERROR SIGMA SMOOTHED PARAMETERS LEARNT CONTROL CORRELATION ELLIPSE STUDY ENVELOPE"
_OF_A_RECEIVER = "SATELLITES ELEVATION SKY CLOCK TRACKS"
_judgement: ContextVar[Sequence[Block]] = ContextVar("judgement", default=())


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    script: str = ""


@contextmanager
def judged(blocks: Sequence[Block]) -> Iterator[None]:
    """Within this, a report has these in place of CHECK's reply, from a caller that has consulted CHECK."""
    token = _judgement.set(blocks)
    try:
        yield
    finally:
        _judgement.reset(token)


def sections_of(call: Call, folder: Path) -> list[Section]:
    """`folder` is where the report will lie; the script names files within it relative to that."""
    work, setup = call.work, call.work.setup
    statistics = [] if work.standing_fit else residual_statistics(work)  # SHOW FIT has its own
    lists = {"SETTINGS": True, "SITES": bool(setup.participants), "OBS": True, "BURNS": bool(setup.burns)}
    given = [f"SHOW {name}" for name, is_wanted in lists.items() if is_wanted]
    whole = replace(work, log=call.executor.session.log)
    checked = _judgement.get() or _findings(call)
    sections = [
        Section("Verdict", [*verdict_of(work), *(block for block in checked if isinstance(block, Text))]),
        Section("Figures", _figures(work)),
        Section("Solution", _solution(call)),
        Section("Residuals", statistics_blocks(work, statistics, "After each update") if statistics else []),
        Section("Passes", _shown(call, "SHOW PASSES") if any(work.counts()) else []),
        Section("Tests", [block for block in checked if not isinstance(block, Text)]),
        Section("Kept runs", _shown(call, "COMPARE") if work.kept else []),
        Section("Set-up", [*_shown(call, *given), *_inputs(whole)]),
        Section(
            "Script", [Text("Save this as a file, and odpac run repeats the work.")], script_of(whole, folder)
        ),
    ]
    return [section for section in sections if section.blocks]


def _blocks(call: Call, command: str) -> Sequence[Block]:
    words = Words(command)
    return read_verb(words).handler(Call(words, call.work, call.executor)).blocks


def _shown(call: Call, *commands: str) -> list[Block]:
    """What the commands show, leaving out those that ask for something that the work does not have."""
    blocks: list[Block] = []
    for command in commands:
        try:
            blocks += _blocks(call, command)
        except InputError:
            continue
    return blocks


def _findings(call: Call) -> Sequence[Block]:
    try:
        return _blocks(call, "CHECK")
    except (InputError, NumericalError) as error:
        return [Text(f"CHECK could not judge this run: {error}", "warning")]


def _solution(call: Call) -> list[Block]:
    work, size = call.work, len(call.work.model.layout)
    blocks = _shown(call, "SHOW FIT" if work.standing_fit else "SHOW", "SHOW EST ELEMENTS")
    blocks += _shown(call, "SHOW PARAMETERS") if work.setup.parameters else []
    axes = "RIC" if work.model.central_body is not None else ""
    return blocks + _shown(call, f"SHOW P(1:{size},1:{size}) {axes}")


def _figures(work: Work) -> list[Chart]:
    names = _FIGURES.split()
    if navigation_keys(work.setup, work.setup.channels()):
        names[1:1] = _OF_A_RECEIVER.split()
    requests = [Request(name, ("ALONE",)) for name in names]
    requests.append(Request("TRACK" if "TRACK" in kinds_of(work) else "ORBIT"))
    return [chart for request in requests if (chart := chart_of(work, request, POINTS)).panels]


def _inputs(work: Work) -> list[Table]:
    files = dict.fromkeys(file for entry in work.log.entries() for file in entry.inputs if file.digest)
    rows = [[file.path.name, file.digest] for file in files]
    return [Table(["file", "SHA-256"], rows, "Files that were read")] if rows else []
