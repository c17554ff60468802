"""The screen: it joins the command line, the worker, the log and the panels."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.text import Text as Line
from textual.app import App, ComposeResult
from textual.message import Message

from odpac.commands.results import Table, Text
from odpac.console.failures import described
from odpac.console.screen.board import Board
from odpac.console.screen.foot import Foot
from odpac.console.screen.palette import PLAIN, THEMES, remembered
from odpac.console.screen.panel import Picture, ScreenPanel
from odpac.console.screen.worker import Done, Plotted, Worker
from odpac.console.start import Start

if TYPE_CHECKING:
    from odpac.console.screen.director import Director
    from odpac.sessions.workspace.work import Work

_TICK_S = 0.1
PAUSE_S = 0.25  # what an operator notices as a wait
_WELCOME = (
    Text("odpac: an operator console for satellite orbit determination\n", "heading"),
    Table(
        [],
        [
            ["TUTORIAL", "steps a first filter with you, breaks it and mends it"],
            ["DO cts-real", "filters real ranges from 1979; HELP EXAMPLES lists more"],
            ["HELP", "lists the commands and variables, and F1 the keys"],
        ],
        "Type one of these and press Enter:",
    ),
)


class Woken(Message):
    """Another thread has something for the screen."""


class Display(App[None]):
    TITLE = "odpac"
    CSS_PATH = "style.tcss"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, start: Start, warm_up: bool = False) -> None:
        # Otherwise Textual answers NO_COLOR with shades of grey, not with the terminal's own colours.
        super().__init__(ansi_color="NO_COLOR" in os.environ)
        self.worker = Worker(start, self._wake)
        self.status, self.board = ScreenPanel(id="status"), Board()
        self.foot = Foot(self.worker, self.action_enter, self._wake)
        self.director: Director | None = None  # until the engine is loaded
        self.palette = PLAIN if self.no_color else remembered()
        self._is_fresh = start == Start()
        self._warm_up = warm_up
        self._entered_at = self._finished_at = time.monotonic()
        self._last_bug = ""
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = self.palette.theme

    @property
    def is_settled(self) -> bool:
        """Whether every command is done and the screen shows the outcome: time for a screenshot."""
        work, director = self.worker.work, self.director
        if self.worker.busy or self.worker.said or self.foot.background.busy or not (work and director):
            return False
        was_done = director.light.is_current(work) and not director.is_busy
        self.update()
        return was_done and not director.is_busy

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return {"dim": "ansi_default", "frame": "ansi_default"}

    def compose(self) -> ComposeResult:
        yield from (self.status, self.board, self.foot)

    def on_mount(self) -> None:
        self.status.show(Picture([Line(" odpac", self.palette.styles["heading"])]))
        self.board.view.write(_WELCOME if self._is_fresh else ())
        self.set_interval(_TICK_S, self.update)
        self.watch(self.foot.line, "selection", self._wake, init=False)
        self.call_after_refresh(self.update)
        self.call_after_refresh(self.worker.thread.start)  # its imports would slow the first screen

    def on_unmount(self) -> None:
        self.worker.close()
        self.foot.background.close()
        if self.director:
            self.director.close()

    def on_woken(self) -> None:
        self.update()

    def on_resize(self) -> None:
        self.call_after_refresh(self.update)

    def action_enter(self, text: str) -> None:
        if self.director and text.strip().upper() not in ("UNDO", "REDO"):
            self.director.picker.stop()
        self._submit(text)

    def _submit(self, text: str) -> None:
        if self.director:
            self.director.light.give_way()
        if not self.worker.busy:
            self._entered_at = time.monotonic()
        self.worker.submit(text)

    def update(self) -> None:
        """Bring the screen up to date. It costs little when nothing has changed."""
        dialogue = self.worker.dialogue
        if dialogue and dialogue.ended:
            self.exit()
            return
        with self._surviving():
            if dialogue and not self.director:
                self._engage(dialogue.work)
            self._collect()
            self._direct()
        with self._surviving():
            self.foot.update(
                self._remark(), self.palette, self.director.picker.picked if self.director else None
            )

    def _engage(self, work: "Work") -> None:
        from odpac.commands.precompile import compile_in_background
        from odpac.console.screen.director import Director

        if self._warm_up:
            compile_in_background()
        self.director = Director(self.board, self.status, work, self._wake)
        if self._warm_up and self._is_fresh:
            self.director.light.warm_up(self.worker.notice)

    def _collect(self) -> None:
        """Move what the worker has said to the log and the panels."""
        view, director = self.board.view, self.director
        for _ in range(len(self.worker.said)):
            item = self.worker.said.popleft()
            if isinstance(item, Done) and director:
                director.finished(
                    item, is_lesson=bool(self.worker.dialogue and self.worker.dialogue.suggestion)
                )
                view.end_reply(from_its_start=director.reading == "log" and item.went_well)
                self._finished_at = time.monotonic()
            elif isinstance(item, Plotted) and director:
                director.show_plot(item)
            elif not isinstance(item, Done | Plotted):
                view.write([item])

    def _direct(self) -> None:
        work, board = self.worker.work, self.board
        if self.director and work:
            if self.worker.busy:
                self.director.preview(work)
            elif time.monotonic() > self._finished_at + PAUSE_S:
                self.director.light.judge(work)
            self.director.update(self.palette)
        else:
            board.place({"log": board.size.region})
        board.view.restyle(board.regions["log"].width, self.palette)

    def _remark(self) -> str:
        if self.worker.stopping:
            return "Stopping at the end of the step… Ctrl+Q leaves at once."
        if self.worker.busy:
            if time.monotonic() <= self._entered_at + PAUSE_S:
                return ""
            return "Working… Esc stops." if self.director else "Loading… You can type already."
        remarks = ["Enter runs this; Tab edits it."] if self.foot.line.suggested else []
        return " ".join([*remarks, self.director.advice if self.director else ""]).strip()

    def _wake(self) -> None:
        self.post_message(Woken())

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        """A bug in the screen is reported once, and the work goes on."""
        try:
            yield
        except Exception as error:
            if (text := described(error)) != self._last_bug:
                self._last_bug = text
                self.board.view.write([Text(text, "bad")])
