"""The full-screen console as an operator meets it, driven through a pseudo-terminal (not on Windows)."""

import os
import select
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from figures import Figure, timed
from jobs import CTS_TRUTH, GEOSTATIONARY
from processes import ODPAC

_STEPS, _DT = 100_000, 60
_FULL_SCREEN = b"\x1b[?1049h"
_PATIENCE_S = 120


class Terminal:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def press(self, keys: bytes) -> None:
        os.write(self._descriptor, keys)

    def read(self, seconds: float) -> bytes:
        return (
            os.read(self._descriptor, 1 << 16)
            if select.select([self._descriptor], [], [], seconds)[0]
            else b""
        )

    def wait_for(self, text: bytes, pressing: bytes = b"") -> None:
        """Until the console draws a text, pressing some keys again and again meanwhile."""
        seen, deadline = b"", time.perf_counter() + _PATIENCE_S
        while text not in seen:
            if time.perf_counter() > deadline:
                raise RuntimeError(f"the console never showed {text!r}")
            drawn = self.read(0.02)
            seen = seen[-len(text) :] + drawn
            self.press(b"" if drawn else pressing)

    def pause(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            self.read(0.05)


def console() -> Iterator[Figure]:
    if os.name != "posix":
        yield Figure("The console", "skipped: needs a pseudo-terminal")
        return
    yield timed("The console shows what is typed", statistics.median(_until_typing() for _ in range(5)), 1.0)
    yield timed(f"STEP answers after {_STEPS:,} steps", statistics.median(_steps(9)), 0.05)


def _until_typing() -> float:
    began = time.perf_counter()
    with _opened() as terminal:
        terminal.wait_for(_FULL_SCREEN)
        terminal.wait_for(b"zz", pressing=b"z")
        return time.perf_counter() - began


def _steps(count: int) -> Iterator[float]:
    """From the Enter key to the new time on the screen, with the plots live."""
    end = _STEPS * _DT
    with _opened(
        f"{GEOSTATIONARY}{CTS_TRUTH}OBS OTT RANGE FROM 600 TO {2 * end} EVERY 600\nRUN {end}"
    ) as terminal:
        terminal.wait_for(_FULL_SCREEN)
        terminal.wait_for(b"zz", pressing=b"z")
        terminal.press(b"\x15SHOW MU\r")  # answers once the script is done
        terminal.wait_for(b"398600")
        for step in range(1, count + 1):
            terminal.press(b"STEP")
            terminal.pause(1.0)
            began = time.perf_counter()
            terminal.press(b"\r")
            terminal.wait_for(b"%d" % (end + step * _DT))
            yield time.perf_counter() - began


@contextmanager
def _opened(script: str = "") -> Iterator[Terminal]:
    import termios
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)  # only the console may echo
    termios.tcsetwinsize(theirs, (40, 120))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "start.odp").write_text(script, encoding="utf-8")
        environment = os.environ | {"ODPAC_HOME": folder, "TERM": "xterm-256color"}
        command = [*ODPAC, "start.odp"] if script else ODPAC
        process = subprocess.Popen(
            command, stdin=theirs, stdout=theirs, stderr=theirs, cwd=folder, env=environment
        )
        try:
            yield Terminal(ours)
        finally:
            process.kill()
            process.wait()
            os.close(ours)
            os.close(theirs)
