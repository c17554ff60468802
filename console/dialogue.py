"""What both consoles do with the text that an operator enters."""

import contextlib
from collections.abc import Callable
from functools import partial

from odpac.commands import echo, recovery
from odpac.commands.executor import Executor
from odpac.commands.results import Block, Result, Text
from odpac.commands.script import Script, as_word, escaped, lines_of
from odpac.commands.tutorial import Tutorial
from odpac.console.failures import described, dropped
from odpac.console.repeats import Repeats
from odpac.console.start import Start
from odpac.engine.core.errors import OdpacError
from odpac.engine.core.monitor import Monitor
from odpac.sessions.charts.chart import Chart, Request
from odpac.sessions.workspace.work import Work

_ECHOED = 400  # characters of a command


class Dialogue:
    """Use it from one thread. `say` is given all that there is to read, in order.

    A console that keeps a plot up to date gives `show`. That is told of such a chart in place of `say`,
    and of whether the operator asked for it by name.
    """

    def __init__(
        self,
        monitor: Monitor,
        say: Callable[[Block], None],
        show: Callable[[Request, bool], None] | None = None,
    ) -> None:
        self._say, self._show = say, show
        self._executor = Executor(monitor=monitor)
        self._executor.on_script = self._introduce
        self._executor.on_result = self._tell
        self._tutorial = Tutorial()
        self._repeats = Repeats()
        self._held = ""  # lines that end in a backslash, until the rest comes
        self.ended = False  # by QUIT

    @property
    def work(self) -> Work:
        return self._executor.work

    @property
    def is_continuing(self) -> bool:
        return bool(self._held)

    @property
    def suggestion(self) -> str:
        """The command that an empty entry stands for, while the tutorial lasts."""
        return "" if self._held else self._tutorial.command

    def journalled(self) -> contextlib.AbstractContextManager[None]:
        """For the console's whole life."""
        return recovery.journalled(self._executor)

    def start(self, start: Start) -> None:
        if start.resume:
            self._attempt(lambda: recovery.resume(self._executor))
        elif hint := recovery.recovery_hint():
            self._say(Text(hint, "warning"))
        if start.file:
            values = [escaped(f"{name}={as_word(value)}") for name, value in start.values.items()]
            self.enter(" ".join([recovery.opening(start.file), *values]))

    def enter(self, text: str, seen: bool = False) -> bool:
        """Carry out a line, or several up to the first error, and return whether all went well.

        `seen` is for a line that stands on the screen already, and so needs no echo.
        """
        if not text.strip() and self.suggestion:
            text = self.suggestion
        text, self._held = self._held + text, ""
        *lines, last = lines_of(text + "\n.")  # the dot joins a command that is not finished
        if last.text != ".":
            self._held = last.text.removesuffix(".") + "\\\n"
        self._executor.monitor.stop.clear()
        for done, line in enumerate(lines, 1):
            if not seen or len(lines) > 1:
                self._echo(line.text)
            went_well = self._attempt(partial(self._executor.execute, line.text))
            if not went_well or self._executor.monitor.stop.is_set():
                if lines[done:]:
                    self._say(dropped(len(lines) - done))
                self.abandon()
                return False
            if self.ended:
                break
        return True

    def abandon(self) -> None:
        """Forget a command that was continued and never finished."""
        self._held = ""

    def _attempt(self, action: Callable[[], Result]) -> bool:
        try:
            result = action()
        except Exception as error:
            self._say(Text(described(error), "bad"))
            return False
        self.ended = result.quit and "script" not in result.data  # a script's QUIT ends only the script
        for block in self._tutorial.after(result):
            self._say(block)
        return True

    def _introduce(self, script: Script) -> None:
        for line in echo.preface(script):
            self._say(line)

    def _tell(self, result: Result) -> None:
        blocks = echo.reply(result) if result.depth else result.blocks
        if result.depth and echo.is_echoed(result, self.work):
            self._echo(result.command)
        live = [request for block in blocks if (request := self._live(block))]
        for block in blocks:
            if not self._live(block):
                self._say(block)
        if live and self._show:
            self._show(live[0], result.command.upper().startswith("PLOT"))
        if live[1:]:
            self._say(Text(f"More to see: {', '.join(f'PLOT {each.kind}' for each in live[1:])}.", "hint"))
        for warning in self._repeats.new_in(result):
            self._say(Text(f"warning: {warning}", "warning"))

    def _live(self, block: Block) -> Request | None:
        return block.request if self._show and isinstance(block, Chart) and block.panels else None

    def _echo(self, command: str) -> None:
        shown = command if len(command) <= _ECHOED else f"{command[:_ECHOED]} ..."
        self._say(Text(f"> {shown}", "command"))


def warm_up(monitor: Monitor) -> None:
    """Load or compile the kernels that most runs need, while the operator is still reading or typing."""
    executor = Executor(monitor=monitor)
    with contextlib.suppress(OdpacError):
        for line in lines_of(_WARM_UP):
            executor.execute(line.text)


_WARM_UP = """
ENT TST 42164 0 0 0 3.07 0
ENT EST 42164 0 0 0 3.07 0
ENT P SIGMA 1 1 1 km 1 1 1 m/s
SITE A 0 0 0
OBS A RANGE FROM 0 TO 0 EVERY 1
STEP 2
"""
