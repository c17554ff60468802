"""The command line with its prompt, and the two lines under it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rich.text import Text as Line
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalGroup

from odpac.commands.layout import printable
from odpac.console.hints import completion_of
from odpac.console.screen.background import Background
from odpac.console.screen.bars import key_bar, picking_bar, progress_bar, typing_lines
from odpac.console.screen.command_line import CommandLine
from odpac.console.screen.palette import Palette
from odpac.console.screen.panel import Picture, ScreenPanel
from odpac.console.screen.worker import Worker

if TYPE_CHECKING:
    from odpac.commands.completion import Completion
    from odpac.console.screen.picker import Picked
    from odpac.sessions.workspace.work import Work


class Foot(VerticalGroup):
    def __init__(self, worker: Worker, enter: Callable[[str], None], wake: Callable[[], object]) -> None:
        super().__init__()
        self.line = CommandLine(enter, self._complete)
        self.background = Background("hints")  # a hint may have to wait for a kernel, and typing must not
        self._prompt, self._upper, self._lower = (
            ScreenPanel(id="prompt"),
            ScreenPanel(id="hint"),
            ScreenPanel(id="keys"),
        )
        self._worker, self._wake = worker, wake
        self._asked: tuple[str, Work] | None = None
        self._found: Completion | None = None

    def compose(self) -> ComposeResult:
        yield Horizontal(self._prompt, self.line, id="entry")
        yield self._upper
        yield self._lower

    def update(self, remark: str, palette: Palette, picked: "Picked | None" = None) -> None:
        """`remark` is shown while there is neither typing nor progress to show."""
        dialogue, width = self._worker.dialogue, self.size.width - 2
        self.line.suggested = dialogue.suggestion if dialogue and not self._worker.busy else ""
        self.line.placeholder = self.line.suggested
        upper, lower = Line(remark, palette.styles["hint"]), key_bar(width, palette)
        self.line.is_picking = picked is not None
        if picked:
            upper = Line(printable(picked.description), palette.styles["heading"])
            lower = picking_bar(picked.pick.whole_pass, picked.is_excluded, width, palette)
        self._ask()
        if cycle := self.line.cycle:
            choices = replace(cycle.found, note=self._found.note if self._found else "")  # of the chosen word
            upper, lower = typing_lines(choices, cycle.chosen, width, palette)
        elif (found := self._found) and self.line.value.strip():
            upper, lower = typing_lines(found, None, width, palette)
        if (progress := self._worker.progress) and not self._worker.stopping:
            upper = progress_bar(*progress, width, palette)
        prompt = Line(" … " if dialogue and dialogue.is_continuing else " > ", palette.styles["command"])
        for panel, line in ((self._prompt, prompt), (self._upper, upper), (self._lower, lower)):
            panel.show(Picture([line]))

    def _ask(self) -> None:
        dialogue = self._worker.dialogue
        if not (dialogue and self.line.value.strip()):
            self._asked = self._found = None
        elif (asked := (self.line.before_cursor, dialogue.work)) != self._asked:
            self._asked = asked
            self.background.submit(partial(self._find, *asked))

    def _find(self, text: str, work: "Work") -> None:
        self._found = completion_of(text, work)
        self._wake()

    def _complete(self, text: str) -> "Completion | None":
        return completion_of(text, self._worker.dialogue.work) if self._worker.dialogue else None
