"""Lays the blocks of a result out as lines of plain text, each with a tone for colour."""

import os
import textwrap
from collections.abc import Iterator, Sequence

from odpac.commands.results import Block, Result, Table, Text, cell_text, is_numeric
from odpac.sessions.charts.chart import Chart

_GAP = "  "


def lines_of(block: Block, width: int, colour: bool = False, dark: bool = True) -> Iterator[Text]:
    """With `colour`, the lines of a chart hold ANSI codes, for a dark or a light background."""
    if isinstance(block, Text):
        yield from (Text(printable(line), block.tone) for line in block.text.split("\n"))
    elif isinstance(block, Table):
        yield from _table(block, width)
    else:
        yield from _chart(block, width, colour, dark)


def wrapped(block: Block, width: int) -> Block:
    """Text broken between words to fit the width; what runs over keeps the indent of its line."""
    if not isinstance(block, Text):
        return block
    lines = []
    for line in map(printable, block.text.split("\n")):
        indent = " " * min(len(line) - len(line.lstrip("> ")), width // 2)
        fits = len(line) <= width
        lines += (
            [line] if fits else textwrap.wrap(line, width, subsequent_indent=indent, break_on_hyphens=False)
        )
    return Text("\n".join(lines), block.tone)


def script_blocks(result: Result) -> Sequence[Block]:
    """What is worth showing of a command within a script, where some replies only repeat the line."""
    return () if result.command.split()[0].upper() in ("ENT", "SITE", "LET") else result.blocks


def terminal_is_dark() -> bool:
    return os.environ.get("COLORFGBG", "").rpartition(";")[2] not in ("7", "15")


def printable(text: str) -> str:
    """Text from a user's file must not reach the terminal as escape codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _chart(chart: Chart, width: int, colour: bool, dark: bool) -> Iterator[Text]:
    from odpac.console.drawing import draw, natural_height  # brings in numpy

    if not chart.panels:
        yield Text(printable(chart.note), "hint")
        return
    for line in draw(chart, width, natural_height(chart), colour, dark):
        yield Text(line.rstrip())


def _table(table: Table, width: int) -> Iterator[Text]:
    if table.title:
        yield Text(printable(table.title), "heading")
    rows = [[printable(cell_text(cell, table.digits)) for cell in row] for row in table.rows]
    numeric = [is_numeric(column) for column in zip(*rows, strict=True)]
    rows = [[printable(name) for name in table.header]] * bool(table.header and rows) + rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if len(widths) == 2 and not numeric[1]:  # a list of terms, whose explanations may wrap
        for term, text in rows:
            lead = f"{_GAP}{term:{widths[0]}}{_GAP}"
            room = max(width, len(lead) + 20)
            lines = textwrap.wrap(text, room, initial_indent=lead, subsequent_indent=" " * len(lead))
            yield from map(Text, lines or [lead])
        return
    for columns in _column_groups(widths, width):
        for number, row in enumerate(rows):
            cells = [row[c].rjust(widths[c]) if numeric[c] else row[c].ljust(widths[c]) for c in columns]
            yield Text((_GAP + _GAP.join(cells)).rstrip(), "hint" if table.header and not number else "plain")


def _column_groups(widths: Sequence[int], width: int) -> Iterator[list[int]]:
    """Columns in groups that fit the width; the first column leads each group."""
    group = [0]
    for column in range(1, len(widths)):
        if len(group) > 1 and sum(widths[c] + len(_GAP) for c in (*group, column)) > width:
            yield group
            group = [0]
        group.append(column)
    if widths:
        yield group
