"""Completion as both consoles present it."""

from itertools import groupby
from typing import TYPE_CHECKING

from odpac.commands.layout import printable
from odpac.console.failures import described

if TYPE_CHECKING:
    from odpac.commands.completion import Completion
    from odpac.sessions.workspace.work import Work


def completion_of(text: str, work: "Work") -> "Completion":
    """A bug in completion costs the hint, never the console."""
    from odpac.commands.completion import Completion, complete  # brings in numba

    try:
        return complete(text, work)
    except Exception as error:
        return Completion(note=printable(described(error)))


def syntax_pieces(found: "Completion", width: int) -> list[tuple[str, bool]]:
    """The syntax in pieces, each with whether it may come now, cut so that the first such one is seen."""
    due = {place for start, end in found.due for place in range(start, end)}
    cells = [(character, place in due) for place, character in enumerate(printable(found.syntax))]
    skipped = min(min(due, default=0) - width * 2 // 3, len(cells) - width)
    if skipped > 0:
        cells = [("…", False), *cells[skipped + 1 :]]
    if len(cells) > width:
        cells = [*cells[: width - 1], ("…", False)]
    return [("".join(c for c, _ in run), is_due) for is_due, run in groupby(cells, key=lambda cell: cell[1])]
