"""Completion and hints: a plain function of the text before the cursor and the work.

It follows the `syntax` of each verb and variable, so a new one needs nothing here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

from odpac.commands.completion.grammar import Pattern, Slot, openings, pattern_of
from odpac.commands.completion.usage import Usage, gist, usages
from odpac.commands.completion.vocabulary import Cursor, units_like, words_for
from odpac.commands.registry import first_words
from odpac.commands.variables import variable_in
from odpac.sessions.charts.catalogue import kinds_of
from odpac.sessions.workspace.work import Work

# As `words.Words` cuts a command, except that a quote or a bracket may still be open.
_INSIDE = r"""(?:"[^"]*"?|[^()]|\([^()]*\))*+"""
_WORD = re.compile(rf""""[^"]*"?|'[^']*'?|[<>]=?|==?|[^\s,=<>(]+(?:\({_INSIDE}\)?[^\s,=<>(]*)*""")
_NUMERIC = re.compile(r"[+-]?\.?\d|\$")
_IMPOSSIBLE, _POSSIBLE, _LIKELY, _CERTAIN = range(4)  # how well a word fits a slot
_GAP = "  ·  "  # between the forms of a command
_UNFINISHED = ("(", ",", ".", "/", "=")  # a word that ends so goes on without a blank
_LONGEST = 4000  # characters; nobody types a longer line


@dataclass(frozen=True)
class Completion:
    start: int = 0  # a chosen word replaces the text from here to the cursor
    words: Sequence[str] = ()
    syntax: str = ""  # the forms that the command may still take
    due: Sequence[tuple[int, int]] = ()  # the stretches of `syntax` that may come now
    note: str = ""  # the unit, the present value and a sentence of help

    def shared(self) -> str:
        """What one press of Tab can safely put in: the only word, or the start that all of them have."""
        if len(self.words) == 1:
            word = self.words[0]
            return word if word.endswith(_UNFINISHED) else f"{word} "
        columns = zip(*self.words, strict=False)
        return "".join(column[0] for column in takewhile(lambda column: len(set(column)) == 1, columns))


class _Path(NamedTuple):
    """One way of reading the words so far."""

    usage: Usage
    rest: Pattern
    unit: str = ""  # of the last word, if that was a number


def complete(text: str, work: Work) -> Completion:
    if len(text) > _LONGEST:
        return Completion()
    matches = list(_WORD.finditer(text))
    if any("#" in match[0] and match[0][0] not in "\"'" for match in matches):
        return Completion()
    start = matches.pop().start() if matches and matches[-1].end() == len(text) else len(text)
    place = Cursor(work, [match[0].upper() for match in matches], text[start:])
    if not place.typed:
        return _verb(start, place)
    if place.typed[0] == "TRY":
        inner = complete(text[matches[0].end() :], work)
        return replace(inner, start=inner.start + matches[0].end())
    paths = [
        _Path(each, pattern_of(each.syntax, work.model.units.is_unit)) for each in usages(place.typed, work)
    ]
    for number, word in enumerate(place.typed):
        paths = _after(paths, word, Cursor(work, place.typed[: max(number, 1)], ""))
    return _completion(start, place, paths)


def _verb(start: int, place: Cursor) -> Completion:
    words = _beginning_with(place.begun, first_words())
    forms = usages(words, place.work) if len(words) == 1 else []
    syntax = _GAP.join(each.syntax for each in forms)
    return Completion(start, words, syntax, note=forms[0].help if forms else "")


def _after(paths: list[_Path], word: str, place: Cursor) -> list[_Path]:
    """The paths on which the word fits best."""
    moves: dict[int, list[_Path]] = {}
    for path in paths:
        for slot, rest in openings(path.rest):
            unit = _unit(path, slot) if _NUMERIC.match(word) else ""
            moves.setdefault(_fit(slot, word, place), []).append(_Path(path.usage, rest, unit))
        if word == "=" or (path.unit and place.work.model.units.is_unit(word)):
            moves.setdefault(_LIKELY, []).append(path._replace(unit=""))
    best = max(moves, default=_IMPOSSIBLE)
    if best == _IMPOSSIBLE:
        return []
    return list({(path.usage.syntax, path.rest): path for path in moves[best]}.values())


def _fit(slot: Slot, word: str, place: Cursor) -> int:
    if slot.is_keyword:
        return _CERTAIN if word == slot.name or (slot.ends_span and word == "UNTIL") else _IMPOSSIBLE
    if slot.name.startswith("+") and not word.startswith("+"):
        return _IMPOSSIBLE
    known = words_for(slot.name, place)
    if known is None:
        return _LIKELY if _NUMERIC.match(word) else _POSSIBLE
    return _LIKELY if word in map(str.upper, known) else _POSSIBLE


def _unit(path: _Path, slot: Slot) -> str:
    return slot.unit or path.usage.units.get(slot.name, "")


def _completion(start: int, place: Cursor, paths: list[_Path]) -> Completion:
    slots = [(path, slot) for path in paths for slot, _ in openings(path.rest)]
    offered = [word for _, slot in slots for word in _offers(slot, place)]
    for unit in filter(None, (path.unit for path in paths)):
        offered += units_like(unit, place.work.model.units)
    if place.begun.startswith("$"):
        offered = [f"${name}" for name in place.work.values]
    words = _beginning_with(place.begun, offered)
    # A word that is begun rules out the forms that have no room for it.
    fitting = [(path, slot) for path, slot in slots if _beginning_with(place.begun, _offers(slot, place))]
    if not (place.begun and fitting):
        fitting = [(path, slot) for path, slot in slots if not (place.begun and slot.is_keyword)]
    syntax, due = _forms([path for path, _ in fitting if place.begun] or paths, fitting)
    units = dict.fromkeys(filter(None, (_unit(path, slot) for path, slot in fitting)))
    note = [f"In {' or '.join(units)}."] if units else []
    note.append(_about(words, place) or (paths[0].usage.help if paths else ""))
    return Completion(start, words, syntax, due, " ".join(note))


def _offers(slot: Slot, place: Cursor) -> list[str]:
    if slot.ends_span and place.begun:  # a list of what may come needs only one of the two
        return [slot.name, "UNTIL"]
    if slot.is_keyword:
        return [slot.name] if slot.name[0].isalpha() else []
    return words_for(slot.name, place) or []


def _forms(paths: list[_Path], slots: list[tuple[_Path, Slot]]) -> tuple[str, list[tuple[int, int]]]:
    text, due = "", set()
    for syntax in dict.fromkeys(path.usage.syntax for path in paths):
        text += _GAP if text else ""
        here = [slot for path, slot in slots if path.usage.syntax == syntax]
        due |= {(len(text) + slot.start, len(text) + slot.start + len(slot.name)) for slot in here}
        text += syntax
    return text, sorted(due)


def _about(words: list[str], place: Cursor) -> str:
    """The help of the variable or plot whose name is being typed, once there is no doubt which."""
    name = words[0] if len(words) == 1 else place.begun.upper()
    if place.typed == ["PLOT"]:
        kind = kinds_of(place.work).get(name)
        return gist(kind.help) if kind else ""
    named = variable_in(name) if place.typed in (["ENT"], ["ASSERT"]) or place.typed[0] == "SHOW" else None
    return gist(named.help) if named else ""


def _beginning_with(begun: str, words: Sequence[str]) -> list[str]:
    wanted = _bare(begun)
    return [word for word in dict.fromkeys(words) if _bare(word).startswith(wanted)]


def _bare(word: str) -> str:
    return word.lstrip("\"'").replace(',"', ",").upper()
