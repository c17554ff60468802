"""A command as a sequence of words, taken from the left."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from odpac.engine.core.errors import InputError, nearest, quoted, unknown
from odpac.engine.core.units import nearest_unit

MAX_LINE = 2_000_000  # characters: room for every element of the largest P
SYNONYMS = {"UNTIL": "TO"}
_INSIDE = r"""(?:"[^"]*"|[^()]|\([^()]*\))*+"""  # of brackets; a site's name may bring its own
_WORD = re.compile(
    rf"""
      "(?P<double>[^"]*)" | '(?P<single>[^']*)'
    | (?P<plain> [<>]=? | ==? | [^\s,=<>"'(] [^\s,=<>(]* (?:\s*\({_INSIDE}\)[^\s,=<>(]*)* )
    | (?P<stray> [^\s,] )
    """,
    re.VERBOSE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eEdD][+-]?\d+)?")
_NUMERIC = re.compile(r"[+-]?\.?\d[\d.,eEdD+-]*(?<!,)")


class Word(NamedTuple):
    text: str
    start: int
    end: int
    is_quoted: bool


class Words:
    def __init__(self, line: str) -> None:
        if len(line) > MAX_LINE:
            raise InputError(f"this line has {len(line):,} characters, and the limit is {MAX_LINE:,}.")
        self.line, self.position = line, 0
        self.all = [_word(match) for match in _WORD.finditer(line)]
        for first, second in pairwise(line.split()):
            for suspect, other in ((first, second), (second, first)):
                if _DECIMAL_COMMA.fullmatch(suspect) and _NUMERIC.fullmatch(other) and first[-1] != ",":
                    raise InputError(f"{quoted(suspect)} could be one number or two. {self.comma_hint()}")

    def __bool__(self) -> bool:
        return self.position < len(self.all)

    def peek(self, ahead: int = 0) -> str:
        """A coming word in upper case; empty at the end."""
        at = self.position + ahead
        return self.all[at].text.upper() if at < len(self.all) else ""

    def at_quoted(self) -> bool:
        return bool(self) and self.all[self.position].is_quoted

    def take(self, what: str) -> str:
        """The next word as it was written. `what` names it in the error if it is missing."""
        if not self:
            raise InputError(f"{what} is missing.")
        self.position += 1
        return self.all[self.position - 1].text

    def at(self, *keywords: str) -> str | None:
        """The next word, if it is one of these. Where TO is among them, UNTIL stands for it."""
        word = self.peek() if self.peek() in keywords else SYNONYMS.get(self.peek())
        return word if self and word in keywords and not self.at_quoted() else None

    def accept(self, *keywords: str) -> str | None:
        """Likewise, and take it."""
        if word := self.at(*keywords):
            self.position += 1
        return word

    def split_last(self, length: int) -> None:
        """Give back all but so many characters of the word just taken, as a word of their own."""
        text, start, end, _ = self.all[self.position - 1]
        parts = (
            Word(text[:length], start, start + length, False),
            Word(text[length:], start + length, end, False),
        )
        self.all[self.position - 1 : self.position] = parts

    def expect(self, keyword: str) -> None:
        if not self.accept(keyword):
            raise InputError(f"expected {keyword}, but found {self.found()}.")

    def choose(self, what: str, options: Collection[str]) -> str:
        """The next word, in upper case, which must be one of the options."""
        if not self:
            raise InputError(f"the {what} is missing. Valid: {', '.join(options)}.")
        word = self.take(what)
        if word.upper() not in options:
            raise unknown(what, word, options)
        return word.upper()

    def file_name(self, what: str = "a file name") -> str:
        """A quoted word, or everything up to the next blank: a name may hold commas and brackets."""
        if not self or self.at_quoted():
            if name := self.take(what):
                return name
            raise InputError(f"{what} is missing between the quotes.")
        start = self.all[self.position].start
        name = self.line[start:].split()[0]
        while self and self.all[self.position].start < start + len(name):
            self.position += 1
        if self.all[self.position - 1].end > start + len(name):
            raise InputError("a file name with a blank in it needs quotes around it.")
        return name

    def rest(self) -> str:
        """All that is left, as it was written."""
        text = self.line[self.all[self.position].start :] if self else ""
        self.position = len(self.all)
        return text

    def end(self, *options: str) -> None:
        """Refuse anything more. `options` are the words that could have come here."""
        word = self.peek()
        if options and word[:1].isalpha() and (nearest(word, options) or not nearest_unit(word)):
            raise unknown("word", self.take(""), options)
        if _NUMERIC.fullmatch(word):
            raise InputError(f"too many values: the command should end before {self.found()}.")
        if self:
            raise InputError(f"unexpected {self.found()} at the end of the command.")

    def found(self) -> str:
        """The next word for a message, with the unit that may have been meant if it follows a number."""
        if not self:
            return "the end of the line"
        text = self.all[self.position].text
        follows_number = self.position > 0 and _NUMERIC.fullmatch(self.peek(-1))
        unit = nearest_unit(text) if follows_number and text[:1].isalpha() else None
        return quoted(text) + (f" (did you mean the unit {unit}?)" if unit and unit != text.lower() else "")

    def comma_hint(self) -> str:
        """Advice for a line that may hold a decimal comma; empty for any other."""
        suspect = next(filter(_DECIMAL_COMMA.fullmatch, self.line.split()), None)
        if suspect is None:
            return ""
        return f"A comma separates values here: for a decimal comma, write {suspect.replace(',', '.')[:40]}."


def as_name(name: str) -> str:
    """A name as a command takes it, in quotes if it needs them."""
    return f'"{name}"' if re.search(r"[ #()=<>]|^'", name) else name


def as_argument(name: str) -> str:
    """Likewise within brackets, where blanks do no harm."""
    return f'"{name}"' if re.search(r"[()]|^[' ]|[' ]$", name) else name


def arguments_in(text: str) -> tuple[str, ...]:
    """What stands between a pair of brackets, parted at its commas and without quotes."""
    parts = (part.strip() for part in text.split(","))
    return tuple(part[1:-1] if re.fullmatch(r"""(["']).*\1""", part) else part for part in parts)


def _word(match: re.Match[str]) -> Word:
    if match["stray"]:
        what = "bracket" if match["stray"] == "(" else "quote"
        raise InputError(f"the {what} at column {match.start() + 1} is out of place or never closed.")
    assert match.lastgroup
    return Word(match[match.lastgroup], match.start(), match.end(), match.lastgroup != "plain")
