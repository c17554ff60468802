"""A table whose rows stand in the command itself. Its faults are placed by row and column."""

import csv
from collections.abc import Sequence
from contextlib import suppress

from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions.formats.format import FORMATS
from odpac.sessions.formats.registry import Reading
from odpac.sessions.formats.source import Hints, Notes, Source

_FIRST_LINE = 2  # of row 0, below the header
_OF_GAPS = ("''", "is missing", "no value")  # in the causes that speak of an empty cell


def read_rows(lines: Sequence[str], purpose: str, hints: Hints) -> Reading:
    """`lines` are those of a CSV file, and `purpose` is a word of LOAD."""
    tables = {word: each for each in FORMATS if each.name == "table" for word in each.serves}
    if purpose not in tables:
        raise InputError(f"LOAD {purpose} reads files only. Valid with a table: {', '.join(sorted(tables))}.")
    source = _Rows(lines, hints)
    return Reading("rows", tables[purpose].read(source), source)


class _Rows(Source):
    def __init__(self, lines: Sequence[str], hints: Hints) -> None:
        super().__init__("the table", "\n".join(lines), hints, Notes(noun="row", first_line=_FIRST_LINE))
        self._lines = lines

    def error(self, line: int, cause: object) -> InputError:
        return super().error(line if line >= _FIRST_LINE else 0, cause)

    def reject(self, line: int, cause: object) -> None:
        if isinstance(cause, InputError) and (headings := self._at_fault(line, str(cause))):
            columns = f"column{'s' * (len(headings) > 1)} {listed([quoted(each) for each in headings])}"
            cause = type(cause)(f"in the {columns}, {cause}")
        super().reject(line, cause)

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
