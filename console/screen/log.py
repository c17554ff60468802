"""The log: commands and their replies, laid out anew whenever its width or its colours change."""

from collections.abc import Iterable

from rich.text import Text as Line
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.selection import Selection
from textual.strip import Strip

from odpac.commands.layout import lines_of, wrapped
from odpac.commands.results import Block, Table, Text
from odpac.console.failures import described
from odpac.console.screen.palette import DARK, Palette
from odpac.console.screen.panel import strip_of

_MOST_BLOCKS = 2000


class LogView(ScrollView, can_focus=False):
    ALLOW_SELECT = True

    def __init__(self) -> None:
        super().__init__(id="log")
        self._blocks: list[Block] = []
        self._heights: list[int] = []  # of each block
        self._lines: list[Line] = []
        self._reply = 0  # the block at which the reply under way begins
        self._last_reply = 0  # ... and the one before it
        self._aim = 0  # the block that was last scrolled to
        self._width, self._palette = 78, DARK

    @property
    def text(self) -> str:
        return "\n".join(line.plain for line in self._lines)

    @property
    def reply_height(self) -> int:
        return sum(self._heights[self._reply :])

    @property
    def last_reply_height(self) -> int:
        return sum(self._heights[self._last_reply : self._reply])

    def write(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._add(block)
        if (excess := len(self._blocks) - _MOST_BLOCKS) > 0:
            del self._lines[: sum(self._heights[:excess])]
            del self._blocks[:excess], self._heights[:excess]
            self._reply, self._last_reply = max(self._reply - excess, 0), max(self._last_reply - excess, 0)
        self._aim_at(len(self._blocks))

    def end_reply(self, from_its_start: bool) -> None:
        """What was written since the last call is one reply. A long one shows its end, or its start."""
        if from_its_start:
            self._aim_at(self._reply)
        self._last_reply, self._reply = self._reply, len(self._blocks)

    def restyle(self, width: int, palette: Palette) -> None:
        """`width` is that of the whole widget."""
        width = max(width - 2, 20)  # less the margin and the scroll bar
        if (width, palette) != (self._width, self._palette):
            blocks = self._blocks
            self._blocks, self._heights, self._lines = [], [], []
            self._width, self._palette = width, palette
            for block in blocks:
                self._add(block)
            self._aim_at(self._aim)

    def on_resize(self) -> None:
        self._aim_at(self._aim)

    def _aim_at(self, block: int) -> None:
        """Scroll that block to the top, or as near as the end of the log allows."""
        self._aim, self.virtual_size = block, Size(self._width, len(self._lines))
        self.refresh()
        self.scroll_to(y=sum(self._heights[:block]), animate=False, force=True, immediate=True)

    def render_line(self, y: int) -> Strip:
        y += self.scroll_offset.y
        line = self._lines[y] if y < len(self._lines) else Line()
        if span := self.text_selection and self.text_selection.get_span(y):
            line = line.copy()
            line.stylize("reverse", span[0], None if span[1] == -1 else span[1])
        return strip_of(self, line).apply_offsets(0, y)

    def get_selection(self, selection: Selection) -> tuple[str, str]:
        return selection.extract(self.text), "\n"

    def _add(self, block: Block) -> None:
        try:
            lines = self._laid_out(block)
        except Exception as error:
            lines = self._laid_out(Text(described(error), "bad"))
        self._blocks.append(block)
        self._heights.append(len(lines))
        self._lines += lines

    def _laid_out(self, block: Block) -> list[Line]:
        palette = self._palette
        lines = lines_of(wrapped(block, self._width), self._width, palette.colour, palette.dark)
        if isinstance(block, Text | Table):
            return [Line(line.text, palette.styles[line.tone]) for line in lines]
        return [Line.from_ansi(line.text) for line in lines]
