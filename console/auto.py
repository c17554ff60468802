"""`odpac auto`: decisions and results to standard output; progress, warnings and errors to standard error."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from odpac.commands.auto import conduct, fleet, summary
from odpac.commands.auto.job import Diary, Line
from odpac.commands.executor import Executor
from odpac.commands.precompile import compile_in_background
from odpac.commands.results import Text
from odpac.commands.script import lines_of
from odpac.console.streams import Streams, stopping_on_interrupt
from odpac.engine.core.errors import InputError, NumericalError, OdpacError
from odpac.engine.core.monitor import Monitor, watched_by


def run_auto(
    names: Sequence[str],
    folder: Path,
    satellite: str,
    commands: Sequence[str],
    sharing: Sequence[str],
    as_json: bool,
) -> None:
    """`commands` are the operator's lines for each satellite, and `sharing` enters WORKERS and CLUSTER."""
    compile_in_background()
    streams = Streams()
    monitor = Monitor(on_progress=streams.progress, on_notice=lambda text: streams.aside(Text(text, "hint")))
    executor, diary = Executor(monitor=monitor), Diary()
    if not as_json:
        diary.on_line = lambda line: streams.out(Text(line))
    for command in sharing:
        executor.execute(command)
    lines = [Line(line.text, "the command line") for command in commands for line in lines_of(command)]
    order = conduct.Order([executor.source(name, None) for name in names], folder, satellite, lines)
    executor.depth = 1  # all that follows is one command, for Ctrl-C
    try:
        with stopping_on_interrupt(monitor), watched_by(monitor):
            plan = conduct.planned(executor, order, diary)
            if len(plan.cases) > 1:
                _several(streams, fleet.done_all(executor.work, plan, folder, diary.tell), as_json)
            else:
                _single(streams, executor, plan, order, diary, as_json)
    finally:
        streams.erase_progress()


def _single(
    streams: Streams,
    executor: Executor,
    plan: conduct.Plan,
    order: conduct.Order,
    diary: Diary,
    as_json: bool,
) -> None:
    [case], warnings = plan.cases, executor.monitor.warnings
    executor.session = type(executor.session)()  # WORKERS and CLUSTER are no part of the job
    try:
        outcome = conduct.done(executor, case, plan.lines, order.folder, diary)
    except NumericalError as error:
        if as_json:
            streams.line(json.dumps(fleet.failure(case.title, error) | {"decisions": diary.lines}))
        raise NumericalError(f"no orbit was found: {error}") from None
    for warning in warnings:
        streams.aside(Text(f"warning: {warning}", "warning"))
    if as_json:
        streams.line(json.dumps(outcome | {"warnings": warnings}, allow_nan=False))
    else:
        for block in summary.blocks_of(outcome):
            streams.out(block)
    if not outcome["trusted"]:
        raise OdpacError(summary.distrust_of(outcome))


def _several(streams: Streams, outcomes: list[dict[str, Any]], as_json: bool) -> None:
    for outcome in outcomes:
        for warning in outcome.get("warnings", ()):
            streams.aside(Text(f"{outcome['satellite']}: warning: {warning}", "warning"))
    if as_json:
        streams.line(json.dumps({"satellites": outcomes}, allow_nan=False))
    else:
        for block in summary.table_of(outcomes):
            streams.out(block)
    if failed := [each for each in outcomes if not each["trusted"]]:
        error = InputError if all(each.get("refused") for each in outcomes) else OdpacError
        raise error(f"{len(failed)} of {len(outcomes)} orbits were not found, or cannot be trusted.")
