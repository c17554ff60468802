"""What a command returns: values for programs, and blocks for an interface to lay out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from odpac.sessions.charts.chart import Chart

Cell: TypeAlias = str | float | int | None  # None and NaN are shown as a dash
Tone: TypeAlias = Literal["plain", "heading", "good", "warning", "bad", "hint", "command"]
_PRINTED_WIDTH = 120  # as `odpac run` has in a pipe


@dataclass(frozen=True)
class Text:
    """Plain text, never markup."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]  # empty for a table without one
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    digits: int = 6  # significant digits of its numbers


Block: TypeAlias = Text | Table | Chart


@dataclass(frozen=True, repr=False)
class Result:
    """`data` is what `--json` prints. Its entries can also be read as `result["DR"]` or `result.findings`."""

    data: Mapping[str, Any] = field(default_factory=dict)
    blocks: Sequence[Block] = ()
    warnings: Sequence[str] = ()
    command: str = ""  # as carried out, with its `$` values filled in
    source: str = ""  # the script, if it came from one
    line: int = 0
    depth: int = 0  # how many DO commands it lies within
    seconds: float = 0.0
    quit: bool = False
    transcript: Sequence[Block] | None = None  # for Python: what the console shows of all that led to it

    def with_warnings(self, blocks: Sequence[Block]) -> list[Block]:
        return [*blocks, *(Text(f"warning: {text}", "warning") for text in self.warnings)]

    def _shown(self) -> Sequence[Block]:
        return self.with_warnings(self.blocks) if self.transcript is None else self.transcript

    def __repr__(self) -> str:
        """As the console shows it."""
        from odpac.commands.layout import lines_of  # which imports this module

        return "\n".join(line.text for block in self._shown() for line in lines_of(block, _PRINTED_WIDTH))

    def _repr_html_(self) -> str:
        """For Jupyter, which must not take a user's dollar signs for mathematics."""
        from odpac.commands.report.markup import html_of  # likewise

        return f'<div class="tex2jax_ignore mathjax_ignore">{html_of(self._shown())}</div>'

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def __getattr__(self, key: str) -> Any:
        try:
            return self.__dict__["data"][key]
        except KeyError:
            has = ", ".join(self.__dict__.get("data", ())) or "no data"
            raise AttributeError(f"this result has no {key!r}; it has {has}.") from None


def said(text: str, **data: Any) -> Result:
    """The result of a command with one thing to say."""
    return Result(data, [Text(text)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quantity(value: float, unit: str = "", digits: int = 6) -> str:
    return f"{value:.{digits}g} {unit}".rstrip()


def cell_text(cell: Cell, digits: int) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    return f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else str(cell)


def is_numeric(column: Sequence[str]) -> bool:
    """Whether a column of `cell_text` is set flush right: numbers, with or without their units."""
    return all(map(_is_number, column))


def _is_number(text: str) -> bool:
    number, _, unit = text.partition(" ")
    try:
        return text in ("-", "") or not (math.isnan(float(number)) or " " in unit)
    except ValueError:
        return False
