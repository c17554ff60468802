"""The Textual application: the screen, with what the keys and the mouse do to it."""

import os
import sys
import time

from textual import events

from odpac.console.screen.display import PAUSE_S, Display
from odpac.console.screen.keys import key_tables
from odpac.console.screen.palette import DARK, LIGHT, remember
from odpac.console.screen.worker import Done
from odpac.console.start import Start

_GRACE_S = 2.0  # that a command is given to stop when the operator leaves
_RIGHT_BUTTON = 3


class Console(Display):
    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, 0.8)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 1.25)

    def on_click(self, event: events.Click) -> None:
        for name in self.board.regions.keys() & {"plot", "second"}:
            inside = self.board.panels[name].content_region
            if self.director and inside.contains(*event.screen_offset):
                whole_pass = event.chain > 1 or event.button == _RIGHT_BUTTON
                with self._surviving():
                    self.director.picker.click(name, event.screen_offset - inside.offset, whole_pass)
                self.update()

    def action_pick(self, key: str) -> None:
        with self._surviving():
            if self.director and key not in ("enter", "delete"):
                self.director.picker.press(key)
            elif self.director and not self.worker.busy and (picked := self.director.picker.picked):
                self._submit(picked.command)
        self.update()

    def action_board(self, method: str, *arguments: object) -> None:
        """Pass a key on to a method of the director."""
        if self.director:
            with self._surviving():
                getattr(self.director, method)(*arguments)
        self.update()

    def action_page(self, direction: int) -> None:
        view = self.board.view
        view.scroll_relative(y=direction * max(view.size.height - 1, 1), animate=False, force=True)

    def action_keys(self) -> None:
        self.worker.said.extend(key_tables())
        if (work := self.worker.work) and not self.worker.busy:
            self.worker.said.append(Done("keys", work, work))
        self.update()

    def action_escape(self) -> None:
        dialogue = self.worker.dialogue
        if self.worker.busy:
            self.worker.stop()
        elif self.foot.line.value:
            self.foot.line.clear()
        elif dialogue and dialogue.is_continuing:
            dialogue.abandon()
        else:
            self.action_board("restore")

    def action_interrupt(self) -> None:
        if self.worker.busy or not (selected := self.screen.get_selected_text()):
            if not (self.worker.busy or self.foot.line.value):
                self.worker.notice("Nothing is running. Ctrl+Q or QUIT leaves.")
            self.action_escape()
        else:
            self.copy_to_clipboard(selected)
            self.clear_selection()

    def action_switch_theme(self) -> None:
        if self.palette.colour:
            self.palette = LIGHT if self.palette.dark else DARK
            self.theme = self.palette.theme
            remember(self.palette)
            self.update()

    def _wheel(self, event: events.MouseEvent, factor: float) -> None:
        if any(self.board.panels[name].region.contains(*event.screen_offset) for name in ("plot", "second")):
            self.action_board("zoom", factor)


def run_screen(start: Start) -> None:
    sys.setswitchinterval(0.001)  # each key costs the screen several turns, and a run makes it wait for each
    app = Console(start, warm_up=True)
    app.run()
    app.worker.close()
    status, began = app.return_code or 0, time.monotonic()
    while (is_running := app.worker.thread.is_alive()) or (app.director and app.director.is_busy):
        if time.monotonic() > began + (_GRACE_S if is_running else PAUSE_S):
            # A thread inside the compiler cannot be stopped, and Python must not be shut down under it.
            sys.stdout.flush()
            os._exit(status)
        time.sleep(0.01)
    raise SystemExit(status)
