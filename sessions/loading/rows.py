"""A table whose rows stand in the command itself. Its faults are placed by row and column."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress

from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions.formats.format import FORMATS
from odpac.sessions.formats.records import Refusal
from odpac.sessions.formats.registry import Reading
from odpac.sessions.formats.source import Hints, Notes, Source

_FIRST_LINE = 2  # of row 0, below the header
_OF_GAPS = ("''", "is missing", "no value")  # in the causes that speak of an empty cell


def read_rows(lines: Sequence[str], purpose: str, hints: Hints) -> Reading:
    """`lines` are those of a CSV file, and `purpose` is a word of LOAD."""
    table = next(each for each in FORMATS if each.recognise is None and purpose in each.serves)
    source = _Rows(lines, hints)
    return Reading("rows", table.read(source), source)


class _Rows(Source):
    def __init__(self, lines: Sequence[str], hints: Hints) -> None:
        # Behind an empty first column, no row can be taken for a comment or for a spreadsheet's total.
        text = "," + "\n,".join(lines)
        super().__init__("the table", text, hints, Notes(noun="row", first_line=_FIRST_LINE))
        self._lines = lines

    def error(self, line: int, cause: object) -> InputError:
        cause = re.sub("^',", "'", str(cause))  # where it quotes the header
        if not line and (cited := re.match(r"'([^']+)'", cause)):  # a name, refused after the reading
            rows = enumerate(csv.reader(self._lines[1:]), _FIRST_LINE)
            line = next((number for number, cells in rows if cited[1] in cells), 0)
            cause = self._with_column(line, cause) if line else cause
        return super().error(line if line >= _FIRST_LINE else 0, cause)

    def reject(self, line: int, cause: object) -> None:
        text = self._with_column(line, str(cause))
        super().reject(line, Refusal(text) if isinstance(cause, Refusal) else text)

    def _with_column(self, line: int, cause: str) -> str:
        headings = [quoted(each) for each in self._at_fault(line, cause)]
        return f"in the column{'s' * (len(headings) > 1)} {listed(headings)}, {cause}" if headings else cause

    def _at_fault(self, line: int, cause: str) -> list[str]:
        """The headings of the cells that a cause speaks of, unless it names its column itself."""
        headings, cells = csv.reader([self._lines[0], self._lines[line - 1]])
        row = dict(zip(headings, map(str.strip, cells), strict=False))
        if any(cause.startswith(quoted(heading)) for heading in row):
            return []
        if any(words in cause for words in _OF_GAPS):
            return [heading for heading, cell in row.items() if not cell]
        cited = [heading for heading, cell in row.items() if quoted(cell) in cause]
        words = {word.rstrip(".,;") for word in cause.split()}
        return cited or [heading for heading, cell in row.items() if words & _as_cited(cell)]


def _as_cited(cell: str) -> set[str]:
    """How a cause may write a number, or the day or the year of a date."""
    with suppress(ValueError):
        return {f"{float(cell):.9g}", f"{float(cell):.12g}"}
    return {cell[:10], cell[:4]} if cell[:4].isdigit() else set()
