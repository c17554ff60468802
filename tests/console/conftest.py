"""Ways to drive the consoles: a headless screen, the command line in this process, and a real terminal."""

import asyncio
import contextlib
import os
import re
import select
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner
from textual import events

from odpac.console.cli import main
from odpac.console.screen.app import Console
from odpac.console.start import Start

PATIENCE_S = 300  # room for compiling every kernel on a busy machine
ODPAC = [sys.executable, "-c", "from odpac.console.cli import main; main(prog_name='odpac')"]


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("NO_COLOR", "COLORFGBG", "ODPAC_DEBUG", "COLUMNS", "LINES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")


class Screen:
    """The full-screen console under Textual's pilot, as plain calls."""

    def __init__(self, runner, app, pilot):
        self.run, self.app, self.pilot = runner.run, app, pilot

    def until(self, condition):
        async def wait():
            deadline = time.monotonic() + PATIENCE_S
            while not condition():
                assert time.monotonic() < deadline and self.app.return_code is None, self.text
                await asyncio.sleep(0.01)

        self.run(wait())

    def settle(self):
        for _ in range(2):  # what is drawn may move the layout, and that the scroll bar
            self.run(self.pilot.pause(0.005))
            self.until(lambda: self.app.is_settled)
        self.run(self.pilot.pause(0.005))
        return self

    def send(self, *keys):
        """All at once, as a fast typist or a terminal without bracketed paste would."""
        for key in keys:
            self.app.post_message(events.Key(key, key if len(key) == 1 else None))

    def press(self, *keys):
        self.send(*keys)
        return self.settle()

    def type(self, text):
        return self.press(*text)

    def enter(self, text):
        """Paste lines, which runs them."""
        self.app.post_message(events.Paste(text.strip("\n") + "\n"))
        return self.settle()

    def resize(self, width, height):
        self.run(self.pilot.resize_terminal(width, height))
        return self.settle()

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.strips)

    @property
    def log(self):
        """On one line, so that a test does not depend on where it wraps."""
        return " ".join(self.app.board.view.text.split())

    @property
    def line(self):
        return self.app.foot.line.value

    @property
    def work(self):
        return self.app.worker.work

    @property
    def shown(self):
        return set(self.app.board.regions)


@pytest.fixture
def open_screen(monkeypatch):
    monkeypatch.setattr("odpac.console.screen.display.PAUSE_S", 0.0)
    with asyncio.Runner() as runner:
        apps = contextlib.AsyncExitStack()

        def close():
            runner.run(apps.aclose())

        def start(size=(80, 24), **options):
            app = Console(Start(**options))
            screen = Screen(runner, app, runner.run(apps.enter_async_context(app.run_test(size=size))))
            screen.close = lambda: (close(), app.worker.thread.join(PATIENCE_S))
            return screen.settle()

        yield start
        close()


@pytest.fixture
def odpac():
    """The command line, run in this process."""
    return lambda *arguments, stdin=None: CliRunner().invoke(
        main, arguments, input=stdin, prog_name="odpac", catch_exceptions=False
    )


@pytest.fixture
def spawn():
    """The command line as a process of its own, which is ended with the test."""
    processes = []

    def start(*arguments, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        processes.append(subprocess.Popen([*ODPAC, *arguments], **pipes | options))
        return processes[-1]

    yield start
    for process in processes:
        with process, contextlib.suppress(OSError):
            process.kill()


class Terminal:
    def __init__(self, process, master):
        self.process, self.master, self.unread = process, master, b""

    def type(self, text):
        os.write(self.master, text.encode())

    def expect(self, pattern):
        """Read until the output, without its escape codes, matches."""
        deadline = time.monotonic() + PATIENCE_S
        while not (match := re.search(pattern, seen := self._plain())):
            assert time.monotonic() < deadline and self._read(), seen
        self.unread = seen[match.end() :].encode()
        return match

    def wait(self):
        deadline = time.monotonic() + PATIENCE_S
        while self.process.poll() is None and self._read():
            assert time.monotonic() < deadline
        return self.process.wait(PATIENCE_S)

    def _plain(self):
        return re.sub(r"\x1b\[[0-?]*[ -/]*[@-~]", "", self.unread.decode(errors="replace"))

    def _read(self):
        try:
            if select.select([self.master], [], [], 0.1)[0]:
                self.unread += (data := os.read(self.master, 65536))
                return bool(data)
        except OSError:
            return False
        return True


@pytest.fixture
def terminal(spawn):
    """The command line in a pseudo-terminal of 80 by 24."""
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    masters = []

    def start(*arguments):
        master, slave = pty.openpty()
        masters.append(master)
        termios.tcsetwinsize(slave, (24, 80))
        environment = os.environ | {"PROMPT_TOOLKIT_NO_CPR": "1", "PYTHONUTF8": "1"}
        process = spawn(*arguments, stdin=slave, stdout=slave, stderr=slave, env=environment)
        os.close(slave)
        return Terminal(process, master)

    yield start
    for master in masters:
        os.close(master)


@pytest.fixture
def buggy_verb(monkeypatch):
    """BOOM, a command with a bug in it."""
    from odpac.commands.executor import Executor  # noqa: F401 - fills the registry
    from odpac.commands.registry import VERBS, Verb

    monkeypatch.setitem(VERBS, "BOOM", Verb("BOOM", lambda call: {}["oops"], "BOOM", "Fails.", "", "Session"))
