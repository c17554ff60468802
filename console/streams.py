"""Printing for `odpac run` and `odpac shell`: results to standard output, all else to standard error."""

import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NoReturn, TextIO

from odpac.commands.layout import lines_of, wrapped
from odpac.commands.results import Block, Text
from odpac.console.stand_ins import STAND_INS
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import Monitor
from odpac.sessions.formats.text import cause_of

_COLOURS = {"heading": "1", "good": "32", "warning": "33", "bad": "31", "hint": "2", "command": "36"}
_CLOSED_PIPE = 141  # the exit status that a shell reports of a program which SIGPIPE ended
_PIPE_WIDTH = 120
_REDRAW_S = 0.1


class Streams:
    def __init__(self) -> None:
        self._drawn = 0.0  # when the progress bar was last drawn; 0 if it is not on the screen
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors=STAND_INS)

    def out(self, block: Block) -> None:
        self._print(sys.stdout, block)

    def line(self, text: str) -> None:
        """To standard output, exactly as it is."""
        self.erase_progress()
        _write(sys.stdout, text + "\n")

    def aside(self, block: Block) -> None:
        self._print(sys.stderr, block)

    def progress(self, activity: str, fraction: float) -> None:
        if _is_styled(sys.stderr) and time.monotonic() > self._drawn + _REDRAW_S:
            self._drawn = time.monotonic()
            bar = f"{activity} [{'#' * round(30 * fraction):30}] {fraction:4.0%}"
            _write(sys.stderr, f"\r{bar[: shutil.get_terminal_size().columns - 1]}\x1b[K")

    def erase_progress(self) -> None:
        if self._drawn:
            self._drawn = 0.0
            _write(sys.stderr, "\r\x1b[K")

    def _print(self, stream: TextIO, block: Block) -> None:
        self.erase_progress()
        width, styled = _PIPE_WIDTH, _is_styled(stream)
        if stream.isatty():  # in a pipe, a message stays on one line for the program that reads it
            width = max(shutil.get_terminal_size().columns, 20)
            block = wrapped(block, width)
        lines = lines_of(block, width, styled, terminal_is_dark())
        _write(stream, "".join((_coloured(line) if styled else line.text) + "\n" for line in lines))


def _write(stream: TextIO, text: str) -> None:
    """A failure must not pass for one of the command that is being printed."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if stream is sys.stdout or isinstance(error, BrokenPipeError):
            leave_unwritable(error)
        _silence(stream)  # there is nowhere left to complain, and the exit status still tells


def leave_unwritable(error: OSError) -> NoReturn:
    """Results cannot be delivered: the disk is full, or the reader has gone, as `head` does."""
    _silence(sys.stdout)
    if isinstance(error, BrokenPipeError):
        _silence(sys.stderr)
        raise SystemExit(_CLOSED_PIPE)
    _write(sys.stderr, f"cannot write to standard output: {cause_of(error)}.\n")
    raise SystemExit(InputError.status)


def _silence(stream: TextIO) -> None:
    """Python flushes once more as it exits, and must not complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def reopen_closed() -> None:
    """What is written to a closed stream is dropped. Its number is filled, or the next file would take it."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            if number:
                setattr(sys, name, open(descriptor, "w", encoding="utf-8"))  # noqa: SIM115


@contextmanager
def standard_input() -> Iterator[BinaryIO]:
    if sys.stdin is None:
        raise InputError("cannot read standard input: it is closed.")
    try:
        yield sys.stdin.buffer
    except OSError as error:
        raise InputError(f"cannot read standard input: {cause_of(error)}.") from None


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


def terminal_is_dark() -> bool:
    return os.environ.get("COLORFGBG", "").rpartition(";")[2] not in ("7", "15")


def _is_styled(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _coloured(line: Text) -> str:
    return f"\x1b[{_COLOURS[line.tone]}m{line.text}\x1b[0m" if line.tone in _COLOURS else line.text
