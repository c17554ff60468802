"""`odpac run`: results to standard output; progress, warnings and errors to standard error."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from odpac.commands import echo
from odpac.commands.executor import Executor
from odpac.commands.results import Result, Text
from odpac.commands.script import Script, open_script
from odpac.console.repeats import Repeats
from odpac.console.streams import Streams, standard_input, stopping_on_interrupt
from odpac.engine.core.errors import InputError
from odpac.engine.core.limits import MAX_FILE_BYTES
from odpac.engine.core.monitor import Monitor
from odpac.sessions.formats.text import decode
from odpac.sessions.workspace.work import Work


@dataclass
class Output:
    as_json: bool = False
    timing: bool = False
    quiet: bool = False
    streams: Streams = field(default_factory=Streams)
    _repeats: Repeats = field(default_factory=Repeats)

    def script(self, script: Script) -> None:
        if not (self.as_json or self.quiet):
            for line in echo.preface(script):
                self.streams.out(line)

    def result(self, result: Result, work: Work) -> None:
        place = f"{result.source}:{result.line}:"
        for warning in self._repeats.new_in(result):
            self.streams.aside(Text(f"{place} warning: {warning}", "warning"))
        if self.as_json:
            self._json(result)
        elif not self.quiet:
            self._text(result, work)
        elif self.timing:
            self.streams.aside(Text(f"{place} {result.seconds:.3f} s  {result.command}", "hint"))

    def progress(self, activity: str, fraction: float) -> None:
        if not self.quiet:
            self.streams.progress(activity, fraction)

    def notice(self, text: str) -> None:
        self.streams.aside(Text(text, "hint"))

    def _json(self, result: Result) -> None:
        record = {"line": result.line, "command": result.command, "result": _plain(result.data)}
        record |= {"file": result.source} if result.depth else {}
        record |= {"seconds": result.seconds} if self.timing else {}
        self.streams.line(json.dumps(record, allow_nan=False))

    def _text(self, result: Result, work: Work) -> None:
        if self.timing or echo.is_echoed(result, work):
            seconds = f"  [{result.seconds:.3f} s]" if self.timing else ""
            self.streams.out(Text(f"> {result.command}{seconds}", "command"))
        for block in echo.reply(result):
            self.streams.out(block)


def run_script(name: str, values: Mapping[str, str], output: Output) -> None:
    """Replay a script. Its first error is raised."""
    monitor = Monitor(on_progress=output.progress, on_notice=output.notice)
    executor = Executor(values, monitor)
    executor.on_script = output.script
    executor.on_result = lambda result: output.result(result, executor.work)
    script = _standard_input() if name == "-" else open_script(name)
    try:
        with stopping_on_interrupt(monitor):
            executor.run(script)
    finally:
        output.streams.erase_progress()
    for unused in sorted(executor.values.keys() - executor.values_used):
        output.streams.aside(Text(f"warning: the script never used ${unused}.", "warning"))


def _standard_input() -> Script:
    with standard_input() as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the script is longer than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return Script("<stdin>", decode(data, "<stdin>"))


def _plain(value: Any) -> Any:
    """Data as JSON can hold it: arrays as lists, and null for a figure that does not exist."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
