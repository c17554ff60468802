"""`odpac run`: results to standard output; progress, warnings and errors to standard error."""

import json
import math
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TextIO

from odpac.commands.executor import Executor
from odpac.commands.results import Result, Text
from odpac.commands.script import NAME, Script, open_script
from odpac.console.layout import lines_of, printable
from odpac.engine.errors import InputError, Interrupted, OdpacError, quoted
from odpac.engine.limits import MAX_FILE_BYTES
from odpac.engine.monitor import Monitor
from odpac.sessions.formats.text import decode

_COLOURS = {"heading": "1", "good": "32", "bad": "31", "hint": "2"}
_SILENT = ("ENT", "SITE", "LET")  # their replies only repeat the script


@dataclass
class Output:
    as_json: bool = False
    timing: bool = False
    quiet: bool = False
    _drawn: float = 0.0  # when the progress bar was last drawn; 0 if it is not on the screen

    def result(self, result: Result) -> None:
        for warning in result.warnings:
            self.aside(f"{result.source}:{result.line}: warning: {warning}", "plain")
        self._erase()
        if self.as_json:
            self._json(result)
        elif not self.quiet:
            self._text(result)
        elif self.timing:
            self.aside(f"{result.source}:{result.line}: {result.seconds:.3f} s  {result.command}")

    def aside(self, text: str, tone: Any = "hint") -> None:
        self._erase()
        _write(sys.stderr, Text(printable(text), tone))

    def progress(self, activity: str, fraction: float) -> None:
        if _is_terminal(sys.stderr) and not self.quiet and time.monotonic() > self._drawn + 0.1:
            self._drawn = time.monotonic()
            sys.stderr.write(f"\r{activity} [{'#' * round(30 * fraction):30}] {fraction:4.0%}\x1b[K")
            sys.stderr.flush()

    def _erase(self) -> None:
        if self._drawn:
            self._drawn = 0.0
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()

    def _json(self, result: Result) -> None:
        record = {"line": result.line, "command": result.command, "result": _plain(result.data)}
        record |= {"file": result.source} if result.depth else {}
        record |= {"seconds": result.seconds} if self.timing else {}
        print(json.dumps(record, allow_nan=False), flush=True)

    def _text(self, result: Result) -> None:
        blocks = () if result.command.split()[0].upper() in _SILENT else result.blocks
        if blocks or self.timing:
            seconds = f"  [{result.seconds:.3f} s]" if self.timing else ""
            _write(sys.stdout, Text(f"> {printable(result.command)}{seconds}", "hint"))
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
        for block in blocks:
            for line in lines_of(block, width, _is_terminal(sys.stdout)):
                _write(sys.stdout, line)


def run_script(name: str, values: Sequence[str], output: Output) -> int:
    """Replay a script and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a site's name may not fit the terminal's code page
    monitor = Monitor(on_progress=output.progress, on_notice=output.aside)
    try:
        executor = Executor(_values(values), monitor)
        executor.on_result = output.result
        script = _standard_input() if name == "-" else open_script(name)
        with stopping_on_interrupt(monitor):
            executor.run(script)
    except OdpacError as error:
        output.aside(str(error), "bad")
        return error.status
    except KeyboardInterrupt:
        output.aside("interrupted.", "bad")
        return Interrupted.status
    for unused in sorted(executor.values.keys() - executor.values_used):
        output.aside(f"warning: the script never used ${unused}.", "plain")
    return 0


@contextmanager
def stopping_on_interrupt(monitor: Monitor) -> Iterator[None]:
    """Within this, Ctrl-C asks the command to stop at a whole step; a second one does not wait."""

    def ask(number: int, frame: object) -> None:
        if monitor.stop.is_set():
            raise KeyboardInterrupt
        monitor.stop.set()

    before = signal.signal(signal.SIGINT, ask)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _values(pairs: Sequence[str]) -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (equals and NAME.fullmatch(name)):
            raise InputError(f"{quoted(pair)} is not of the form name=value, such as seed=7.")
        values[name] = value
    return values


def _standard_input() -> Script:
    data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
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


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR")


def _write(stream: TextIO, line: Text) -> None:
    colour = _COLOURS.get(line.tone) if _is_terminal(stream) else None
    print(f"\x1b[{colour}m{line.text}\x1b[0m" if colour else line.text, file=stream, flush=True)
