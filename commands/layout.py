"""Lays the blocks of a result out as lines of plain text, each with a tone for colour."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from odpac.commands.results import Block, Table, Text, cell_text, is_numeric
from odpac.sessions.charts.chart import Chart

_GAP = "  "
_FEWER_DIGITS = 9  # for a table that would otherwise have to be split
_WITHIN_FIGURE = re.compile(r"(?<=\d) (?=(?:km|m|mm|s|deg|UTC)\b)|(?:(?<=\bDR)|(?<=\bSIGR)) (?=\d)")
_TIE = "\0"  # stands for a blank at which a line must not break; `printable` lets none through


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
    lines = [_wrapped_line(printable(line), width) for line in block.text.split("\n")]
    return Text("\n".join(lines), block.tone)


def _wrapped_line(line: str, width: int) -> str:
    if len(line) <= width:
        return line
    indent = " " * min(len(line) - len(line.lstrip("> ")), width // 2)
    tied = _WITHIN_FIGURE.sub(_TIE, line)
    return textwrap.fill(tied, width, subsequent_indent=indent, break_on_hyphens=False).replace(_TIE, " ")


def printable(text: str) -> str:
    """Text from a user's file must not reach the terminal as escape codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _chart(chart: Chart, width: int, colour: bool, dark: bool) -> Iterator[Text]:
    from odpac.commands.drawing import draw, natural_height  # brings in numpy

    if not chart.panels:
        yield Text(printable(chart.note), "hint")
        return
    lines = draw(chart, width, natural_height(chart), colour, dark)
    yield from (Text(line.rstrip()) for line in lines if line.strip())


def _table(table: Table, width: int) -> Iterator[Text]:
    if table.title:
        yield from (
            Text(line, "heading") for line in _wrapped_line(printable(table.title), width).split("\n")
        )
    rows = _cells(table, table.digits)
    if table.digits > _FEWER_DIGITS and sum(each + len(_GAP) for each in _widths(rows)) > width:
        rows = _cells(table, _FEWER_DIGITS)
    body = rows[1:] if table.header else rows
    numeric, widths = [is_numeric(column) for column in zip(*body, strict=True)], _widths(rows)
    if len(widths) == 2 and not numeric[1]:
        yield from _terms(rows, widths[0], width)
        return
    # Columns that stand close read better than a table in two parts.
    gap = " " if sum(widths) + len(widths) <= width < sum(widths) + len(_GAP) * len(widths) else _GAP
    for columns in _column_groups([each + len(gap) for each in widths], width, table.header[-1:]):
        for number, row in enumerate(rows):
            cells = [row[c].rjust(widths[c]) if numeric[c] else row[c].ljust(widths[c]) for c in columns]
            yield Text((gap + gap.join(cells)).rstrip(), "hint" if table.header and not number else "plain")


def _cells(table: Table, digits: int) -> list[list[str]]:
    """The header, if there is one and anything under it, and then the rows."""
    rows = [table.header, *table.rows] if table.header and table.rows else table.rows
    return [[printable(cell_text(cell, digits)) for cell in row] for row in rows]


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _terms(rows: Sequence[Sequence[str]], term_width: int, width: int) -> Iterator[Text]:
    """A list of terms, whose explanations may wrap."""
    for term, text in rows:
        lead = f"{_GAP}{term:{term_width}}{_GAP}"
        room = max(width, len(lead) + 20)
        lines = textwrap.wrap(text, room, initial_indent=lead, subsequent_indent=" " * len(lead))
        yield from map(Text, lines or [lead])


def _column_groups(widths: Sequence[int], width: int, last_heading: Sequence[str]) -> Iterator[list[int]]:
    """Columns, with their gaps, in groups that fit. Each has the first, and the last if that holds units."""
    last = [len(widths) - 1] if "unit" in last_heading and len(widths) > 1 else []
    group: list[int] = []
    for column in range(1, len(widths) - len(last)):
        if group and sum(widths[c] for c in (0, *group, column, *last)) > width:
            yield [0, *group, *last]
            group = []
        group.append(column)
    if widths:
        yield [0, *group, *last]
