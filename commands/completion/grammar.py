"""A line of syntax, such as `SITE name [type] ON|OFF`, as a pattern that typed words move through.

Capitals are keywords and anything else stands for a value. `[...]` may be left out, `|` parts choices,
`...` and `(...)` repeat, and a unit in square brackets belongs to the value before it.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

_TOKEN = re.compile(r"\([^()]*\)|[\[\]|]|[^\s\[\]|(]+(?:\([^()]*\))?")
_SPAN_END = re.compile(r"TO\]? t\b")
_LISTS = ("files", "names", "options", "sigmas", "sites", "types", "values", "variables", "variances")


@dataclass(frozen=True)
class Slot:
    """The place of one word."""

    name: str
    start: int  # where it stands in the line of syntax
    unit: str = ""
    repeats: bool = False
    ends_span: bool = False  # a TO before a time, for which UNTIL serves too

    @property
    def is_keyword(self) -> bool:
        return not any(c.islower() for c in self.name)


@dataclass(frozen=True)
class Branch:
    """One of several patterns. An empty one among them makes it optional."""

    patterns: tuple["Pattern", ...]


Pattern: TypeAlias = tuple[Slot | Branch, ...]


def pattern_of(syntax: str, is_unit: Callable[[str], bool]) -> Pattern:
    return _sequence(list(_TOKEN.finditer(syntax))[::-1], is_unit)


def openings(pattern: Pattern) -> Iterator[tuple[Slot, Pattern]]:
    """Each slot that the next word could fill, with what is left of the pattern after it."""
    if not pattern:
        return
    first, rest = pattern[0], pattern[1:]
    if isinstance(first, Branch):
        for each in first.patterns:
            yield from openings(each + rest)
    else:
        yield first, ((Branch(((first,), ())), *rest) if first.repeats else rest)


def _sequence(tokens: list[re.Match[str]], is_unit: Callable[[str], bool]) -> Pattern:
    """Take tokens from the end of the list, through the closing bracket if there is one."""
    items: list[Slot | Branch] = []
    while tokens and (token := tokens.pop())[0] != "]":
        last, ahead = items[-1] if items else None, [each[0] for each in tokens[-2:]]
        is_value = isinstance(last, Slot) and not last.is_keyword
        if token[0] == "[" and is_value and ahead[:1] == ["]"] and is_unit(ahead[-1]):
            assert isinstance(last, Slot)
            items[-1] = replace(last, unit=tokens.pop()[0])
            tokens.pop()
        elif token[0] == "[":
            items.append(Branch((_sequence(tokens, is_unit), ())))
        elif token[0] == "|" and last and tokens:
            items[-1] = Branch(((last,), (_slot(tokens.pop()),)))
        elif token[0] == "..." and isinstance(last, Slot):
            items[-1] = replace(last, repeats=True)
        else:
            items.append(_slot(token))
    return tuple(items)


def _slot(token: re.Match[str]) -> Slot:
    repeats = token[0] in _LISTS or token[0].startswith("(")
    return Slot(token[0], token.start(), "", repeats, bool(_SPAN_END.match(token.string, token.start())))
