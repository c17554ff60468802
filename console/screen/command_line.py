"""The line that commands are typed on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from textual import events
from textual.binding import Binding
from textual.widgets import Input

from odpac.commands.layout import printable
from odpac.console.recall import Recall
from odpac.console.screen.keys import KEYS, PICKING

if TYPE_CHECKING:
    from odpac.commands.completion import Completion


_PICKING_KEYS = {name for key in PICKING for name in key.keys.split(",")} - {"escape"}


class Cycle(NamedTuple):
    """Repeated presses of Tab, going through the choices."""

    found: "Completion"
    chosen: int
    line: str  # as the last press left it; any other edit ends the cycle


class CommandLine(Input):
    BINDINGS = [*(Binding(key.keys, key.action) for key in KEYS), Binding("ctrl+d", "delete_or_quit")]

    def __init__(self, enter: Callable[[str], None], complete: Callable[[str], "Completion | None"]) -> None:
        super().__init__(compact=True, select_on_focus=False)
        self.cursor_blink = False
        self.suggested = ""  # a command that Tab puts on an empty line
        self.is_picking = False  # then some keys on an empty line serve the plot
        self._enter, self._complete = enter, complete
        self._recall = Recall()
        self._recalled: list[str] = []  # the lines that the arrow keys go through, with what was typed last
        self._place = 0  # among them
        self._cycle: Cycle | None = None

    @property
    def cycle(self) -> Cycle | None:
        return self._cycle if self._cycle and self._cycle.line == self.value else None

    @property
    def before_cursor(self) -> str:
        return self.value[: self.cursor_position]

    async def on_key(self, event: events.Key) -> None:
        # Left to bubble up to the app, Enter could be overtaken by the letters typed after it.
        if self.is_picking and not self.value and event.key in _PICKING_KEYS:
            event.stop().prevent_default()
            await self.app.run_action(f"app.pick({event.key!r})")
        elif not event.is_printable and (bound := self.app.active_bindings.get(event.key)):
            event.stop().prevent_default()
            await self.app.run_action(bound.binding.action, bound.node)

    def on_paste(self, event: events.Paste) -> None:
        event.stop().prevent_default()
        start, end = sorted(self.selection)
        if "\n" in event.text or "\r" in event.text:
            self._submit(self.value[:start] + event.text.rstrip("\r\n") + self.value[end:])
        else:
            self.replace(printable(event.text), start, end)

    async def action_submit(self) -> None:
        self._submit(self.value)

    def action_delete_or_quit(self) -> None:
        if self.value:
            self.action_delete_right()
        else:
            self.app.exit()

    def action_recall(self, step: int) -> None:
        if self._recalled[self._place : self._place + 1] != [self.value]:
            begun = self.value.upper()
            newest_first = dict.fromkeys(
                line for line in self._recall.lines[::-1] if line.upper().startswith(begun)
            )
            self._recalled = [*(line for line in reversed(newest_first) if line != self.value), self.value]
            self._place = len(self._recalled) - 1
        self._place = min(max(self._place + step, 0), len(self._recalled) - 1)
        self.replace(self._recalled[self._place], 0, len(self.value))

    def action_complete(self, step: int) -> None:
        if self.cycle:
            self._choose(self.cycle.found, self.cycle.chosen + step)
        elif self.suggested and not self.value:
            self.insert_text_at_cursor(self.suggested)
        elif (found := self._complete(self.before_cursor)) and found.words:
            shared = found.shared()
            if len(found.words) == 1 or len(shared) > self.cursor_position - found.start:
                self.replace(shared, found.start, self.cursor_position)
            else:
                self._choose(found, min(step, 0))

    def _choose(self, found: "Completion", number: int) -> None:
        number %= len(found.words)
        self.replace(found.words[number], found.start, self.cursor_position)
        self._cycle = Cycle(found, number, self.value)

    def _submit(self, text: str) -> None:
        self.value = ""
        self._recalled = []
        self._cycle = None
        self._recall.add(text)
        self._enter(text)
