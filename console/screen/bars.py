"""The two lines under the command line: hints and choices while typing, else progress and keys."""

from typing import TYPE_CHECKING

from rich.style import Style
from rich.text import Text as Line

from odpac.commands.layout import printable
from odpac.console.hints import syntax_pieces
from odpac.console.screen.keys import KEYS, PICKING, short_name
from odpac.console.screen.palette import Palette

if TYPE_CHECKING:
    from odpac.commands.completion import Completion


def key_bar(width: int, palette: Palette) -> Line:
    return _bar([(short_name(key), key.label, key.action) for key in KEYS if key.label], width, palette)


def picking_bar(whole_pass: bool, is_excluded: bool, width: int, palette: Palette) -> Line:
    names = ("←→", "↑↓", "Tab", "Enter", "Esc")
    labels = ["In time", "By size", "One point" if whole_pass else "Whole pass"]
    labels += ("Bring back" if is_excluded else "Leave out", "Done")
    return _bar(list(zip(names, labels, (key.action for key in PICKING), strict=True)), width, palette)


def _bar(keys: list[tuple[str, str, str]], width: int, palette: Palette) -> Line:
    entries = []
    for name, label, action in keys:
        entry = Line.assemble((name, palette.styles["command"]), f" {label}")
        entry.stylize(Style(meta={"@click": action}))
        entries.append(entry)
    return Line(" " * min(max((width - sum(map(len, entries))) // (len(entries) - 1), 1), 3)).join(entries)


def progress_bar(activity: str, fraction: float, width: int, palette: Palette) -> Line:
    length = min(max(width - len(activity) - 18, 0), 60)
    filled = round(length * min(max(fraction, 0), 1))
    return Line.assemble(
        printable(activity) + " ",
        ("━" * filled, palette.styles["command"]),
        ("┄" * (length - filled), palette.styles["hint"]),
        f" {fraction:4.0%}",
        ("  Esc stops", palette.styles["hint"]),
    )


def typing_lines(found: "Completion", chosen: int | None, width: int, palette: Palette) -> tuple[Line, Line]:
    """The syntax above; below, the choices if there are any and else the note."""
    styles = palette.styles
    pieces = syntax_pieces(found, width)
    syntax = Line.assemble(*((piece, styles["due" if due else "hint"]) for piece, due in pieces))
    choices = _choices(found, chosen, width, palette)
    note = Line(printable(found.note), styles["hint"])
    if len(choices) + len(note) > width and len(syntax) < len(choices):
        syntax = Line("   ").join(filter(None, [syntax, note]))
    else:
        choices = Line("   ").join(filter(None, [choices, note]))
    for line in (syntax, choices):
        line.truncate(width, overflow="ellipsis")
    return syntax, choices


def _choices(found: "Completion", chosen: int | None, width: int, palette: Palette) -> Line:
    """One line's worth: the first, or the one that holds the chosen word."""
    line, first = Line(), 0
    for number, word in enumerate(map(printable, found.words)):
        if number > first and len(line) + len(word) + 8 > width:
            if chosen is None or chosen < number:
                return line.append(f"  +{len(found.words) - number}", palette.styles["hint"])
            line, first = Line(), number
        if number > first:
            line.append("  ")
        line.append(word, palette.styles["chosen" if number == chosen else "plain"])
    return line
