"""Tables as people save them: finds the header and the separator, and hands out rows of cells."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from odpac.engine.errors import InputError, quoted
from odpac.sessions.formats import numbers
from odpac.sessions.formats.frame_names import frame_named
from odpac.sessions.formats.records import UNSTATED, Frame
from odpac.sessions.formats.source import Source

_SEPARATORS = ("\t", ";", ",", "|", " ")
_TITLE_LINES, _SAMPLE_ROWS, _MOST_COLUMNS = 200, 500, 1000
_COMMENT = ("#", "%", "//", "```")
_BRACKETED = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\W*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\[\]()]*[\])])?)')
_WORD_OR_DATE = re.compile(r'"([^"]*)"|(\S+(?:(?<=\d) \d\d?:\d\d\S*(?: [AP]M\b)?)?)')
_RULE = re.compile(r"[-=+|:_,;\s\"]*")  # an empty row, or a line drawn under the header
_SUMMARIES = frozenset(("total", "totals", "sum", "mean", "average"))
_NO_VALUE = frozenset(("", "-", "--", "na", "n/a", "nan", "null", "none", "#n/a"))


@dataclass(frozen=True)
class Column:
    index: int
    heading: str  # as written
    name: str  # in lower case, letters and digits only, without the unit
    unit: str = ""


Header = Mapping[str, Column]  # by the reader's word for each column that it knows


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def spellings(words: Mapping[str, str]) -> dict[str, str]:
    """From each word's other spellings, parted by blanks, to a look-up of the word by any spelling."""
    return {other: word for word, others in words.items() for other in (squeezed(word), *others.split())}


def name_in(cell: str) -> str:
    """Without the mark that keeps a spreadsheet from computing it, or the fraction that 7090 gains there."""
    return cell.removeprefix("'").removesuffix(".0")


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


class Table:
    """`names` gives the reader's word for each spelling of a column; `complete` tells a header by them."""

    def __init__(
        self,
        source: Source,
        names: Mapping[str, str],
        complete: Callable[[Collection[str]], bool],
        needs: str,
    ) -> None:
        self.source, self._names = source, names
        self._line, self._separator, self._headings = self._find_header(complete, needs)
        self.header = self._columns(self._headings)
        self._word = _WORD if "date" in self.header and "time" in self.header else _WORD_OR_DATE
        self._take_units_row()
        self._note_columns()
        self._sample = [cells for _, cells in islice(self._cells(), _SAMPLE_ROWS)]
        self._mark = self._decimal_mark()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells, at least as many as the known columns need."""
        width = len(self._headings)
        needed = 1 + max(column.index for column in self.header.values())
        for line, cells in self._cells():
            if cells[0].lower() in _SUMMARIES:
                self.source.notes.skip("rows of totals or means", line)
                continue
            if len(cells) != width:
                if any(cells[width:]) or (len(cells) < needed - 1 and self._separator == " "):
                    hint = "; a decimal comma needs quotes or semicolons" * (self._separator == ",")
                    self.source.reject(line, f"it has {len(cells)} cells for {width} columns{hint}.")
                    continue
                cells += [""] * (needed - len(cells))
            yield line, cells

    def sampled(self, column: Column) -> list[str]:
        """A column's first cells."""
        return [row[column.index] for row in self._sample if column.index < len(row)]

    def plain(self, cell: str) -> str:
        """A number's text with a decimal point."""
        return numbers.with_point(cell, self._mark)

    def quantity(self, cell: str) -> tuple[float, str]:
        """A cell's number, and the unit beside it if there is one."""
        if self._mark != "," and cell[-1:].isdigit():
            try:
                return numbers.number(cell), ""
            except InputError:
                pass
        text, unit = numbers.split_unit(cell)
        if unit and not self.source.hints.units.is_unit(unit):
            raise InputError(f"{quoted(cell)} is not a number.")
        return numbers.number(self.plain(text)), unit

    def value(self, cells: list[str], word: str, unit: str) -> float:
        """The number in a column, converted to `unit`, which it is in unless the table says otherwise."""
        column = self.header[word]
        if not cells[column.index]:
            raise InputError(f"{quoted(column.heading)} has no value.")
        value, own = self.quantity(cells[column.index])
        return self.source.hints.units.convert(value, own or column.unit or unit, unit)

    def frame(self, cells: list[str]) -> Frame:
        """A row's frame, if the table has a column of them."""
        return frame_named(cells[self.header["frame"].index]) if "frame" in self.header else UNSTATED

    def _find_header(
        self, complete: Callable[[Collection[str]], bool], needs: str
    ) -> tuple[int, str, list[str]]:
        """The first plain line that will do; failing that, the last comment."""
        found, nearest, most = None, (0, ""), -1
        for line, text in islice(self.source.lines(), _TITLE_LINES):
            bare = text.lstrip("#%/ ")
            tries = [(line, each, _split(bare, each, _WORD)) for each in _SEPARATORS if each in bare]
            known = [(self._columns(headings), n) for n, (_, _, headings) in enumerate(tries)]
            header, best = max(known, key=lambda pair: len(pair[0]), default=({}, 0))
            if complete(header) and (tries[best][1] != " " or 2 * len(header) > len(tries[best][2])):
                found = tries[best]
                if not text.lstrip().startswith(_COMMENT):
                    break
            elif len(header) > most and not text.lstrip().startswith(_COMMENT):
                nearest, most = (line, text), len(header)
        if not found:
            seen = f"{quoted(nearest[1], 100)} is not a usable header" if nearest[0] else "there is no header"
            raise self.source.error(nearest[0], f"{seen}; {needs}")
        return found

    def _columns(self, headings: list[str]) -> dict[str, Column]:
        columns = [self._column(index, heading) for index, heading in enumerate(headings[:_MOST_COLUMNS])]
        return {self._names[each.name]: each for each in reversed(columns) if each.name in self._names}

    def _column(self, index: int, heading: str) -> Column:
        for name, unit, certain in _readings(heading[:80]):
            if squeezed(name) in self._names and (certain or self.source.hints.units.is_unit(unit)):
                return Column(index, heading, squeezed(name), unit.strip())
        return Column(index, heading, "")

    def _take_units_row(self) -> None:
        line, cells = next(self._cells(), (0, []))
        units = [cell.strip("[]() ") for cell in cells]
        is_unit = self.source.hints.units.is_unit
        if any(map(is_unit, units)) and not any(re.match(r"[+-]?[\d.]", unit) for unit in units):
            given = {index: unit for index, unit in enumerate(units) if not is_blank(unit)}
            self.header = {
                w: replace(c, unit=c.unit or given.get(c.index, "")) for w, c in self.header.items()
            }
            self._line = line

    def _note_columns(self) -> None:
        unused = []
        for index, heading in enumerate(self._headings[:_MOST_COLUMNS]):
            column = self.header.get(self._names.get(self._column(index, heading).name, ""))
            if column and column.index != index:
                both = f"{quoted(column.heading)} and {quoted(heading)}"
                raise self.source.error(
                    self._line, f"the columns {both} mean the same; remove or rename one."
                )
            if heading and not column:
                unused.append(quoted(heading))
        if unused:
            listed = ", ".join(unused[:12]) + f" and {len(unused) - 12} more" * (len(unused) > 12)
            self.source.notes.assume(f"these columns are not needed: {listed}")

    def _decimal_mark(self) -> str:
        cells = [numbers.split_unit(cell)[0] for each in self.header.values() for cell in self.sampled(each)]
        mark = numbers.decimal_mark(cells)
        if not mark and self._separator == ";" and any("," in cell for cell in cells):
            mark = ","
        if mark == ",":
            self.source.notes.assume("commas in numbers are decimal marks")
        return mark

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        for line, text in self.source.lines():
            if line <= self._line:
                continue
            if not text[0].isalnum() and (_RULE.fullmatch(text) or _is_comment(text)):
                continue
            cells = _split(text, self._separator, self._word)
            if cells and cells != self._headings:  # files joined end to end repeat the header
                yield line, cells


def _is_comment(text: str) -> bool:
    """A spreadsheet's error value in the first column, such as #REF!, is a fault and not a comment."""
    return text.lstrip(' \t"').startswith(_COMMENT) and not re.match(r"#(N/A|[A-Z/0]+[!?]|#{4,}[,;\t])", text)


def _split(text: str, separator: str, word: re.Pattern[str]) -> list[str]:
    if separator == " ":
        return [inside or bare for inside, bare in word.findall(text.partition(" #")[0])]
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return list(map(str.strip, cells))


def _readings(heading: str) -> Iterator[tuple[str, str, bool]]:
    """The ways to part a heading into a name and a unit: `range`, `range [m]`, `range_m`, `rate, km/s`.

    The flag says that it holds even if the second part is no known unit.
    """
    if bracketed := _BRACKETED.fullmatch(heading):
        yield bracketed[1], bracketed[2], True
    yield heading, "", True
    for gap in re.finditer(r"(?: in |[ _,/]+)", heading):
        unit = re.sub(r"(?i)_per_|_|(?<=m)p(?=s$)", "/", heading[gap.end() :])
        yield heading[: gap.start()], unit, False
