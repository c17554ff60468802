"""What a variable is: a name that SHOW can read and, for most, ENT can set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from odpac.commands.results import Block
from odpac.commands.sizes import unit_for
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.settings import Side
from odpac.sessions.workspace.work import Work


@dataclass(frozen=True)
class Value:
    """A variable's value in default units."""

    data: Any  # a number, a word, a bool, None, an array, or plain lists and dicts of those
    units: Any = ""  # for an array, one unit or an array of them of the same shape
    labels: Sequence[str] = ()  # of an array's elements, or of both sides of a square matrix
    note: str = ""
    text: str | None = None  # how to write it, where that is not plain from the data
    blocks: Sequence[Block] | None = None  # its own layout, where a line or a plain table will not do
    is_size: bool = False  # a residual, an error or a sigma, which is shown in the unit that suits it

    def each_unit(self) -> list[str]:
        return [str(unit) for unit in np.broadcast_to(self.units, np.shape(self.data)).flat]


def as_shown(value: Value, name: str) -> Value:
    """A size in the unit that suits it; elements of one kind share theirs. Any other value is as it was."""
    if not value.is_size:
        return value
    data, units = np.atleast_1d(value.data), np.array(value.each_unit())
    best = {unit: unit_for(data[units == unit], unit, name) for unit in set(units.tolist())}
    names, factors = zip(*(best[unit] for unit in units), strict=True)
    if np.ndim(value.data) == 0:
        return replace(value, data=value.data * factors[0], units=names[0], is_size=False)
    return replace(value, data=data * factors, units=names, is_size=False)


@dataclass(frozen=True)
class Reference:
    """A variable as it was named: `SIM.BIAS(RANGE,OTT)`, `EST(1:3)`, `P RIC`."""

    variable: "Variable"
    key: str  # upper case, without blanks
    side: Side | None = None
    arguments: tuple[str, ...] = ()
    view: str = ""


Reader = Callable[[Work, Reference], Value]
Writer = Callable[[Work, Reference, Words], Work]


@dataclass(frozen=True)
class Variable:
    name: str
    read: Reader
    help: str
    example: str  # commands, one a line, that work from a fresh start
    topic: str
    enter: Writer | None = None  # None if it is read only
    syntax: str = ""  # of what follows its name in ENT, one form a line
    default: str = ""  # as it would be entered
    arguments: str = ""  # such as `type[,site]`; if empty, what stands in brackets is indices
    views: Sequence[str] = ()  # words that may follow it in SHOW
    options: Sequence[str] = ()  # words that may follow it in ENT
    sided: bool = False
    models: tuple[str, ...] = ()  # the models that have it; all, if empty
    aliases: tuple[str, ...] = ()


DECLARED: dict[str, Variable] = {}


def variable(name: str, **facts: Any) -> Callable[[Reader], Reader]:
    """Register a function as the reader of a variable that is not a plain setting."""

    def register(read: Reader) -> Reader:
        if name in DECLARED:
            raise ValueError(f"the variable {name} is declared twice")
        DECLARED[name] = Variable(name, read, **facts)
        return read

    return register


def selection(reference: Reference, shape: tuple[int, ...], labels: Sequence[str]) -> tuple[Any, ...]:
    """The numpy index that the brackets of a reference stand for."""
    name, given = reference.variable.name, reference.arguments
    if given and len(given) != len(shape):
        valid = ["no index", f"one index, as in {name}(2) or {name}(1:3)", f"two, as in {name}(1,2)"]
        raise InputError(
            f"{reference.key} has the wrong number of indices: {name} takes {valid[len(shape)]}."
        )
    return tuple(_index(text, size, labels, name) for text, size in zip(given, shape, strict=False))


def _index(text: str, size: int, labels: Sequence[str], name: str) -> int | slice:
    if text in labels:
        return list(labels).index(text)
    first, colon, last = text.partition(":")
    ends = [first or "1", last or str(size)] if colon else [first]
    numbers = [int(end) if end.isascii() and end.isdigit() and len(end) < 9 else 0 for end in ends]
    if not 1 <= numbers[0] <= numbers[-1] <= size:
        raise InputError(
            f"{quoted(text)} is not an index of {name}: use 1 to {size}, or a range like 1:{size}."
        )
    return slice(numbers[0] - 1, numbers[1]) if colon else numbers[0] - 1


def selected(value: Value, reference: Reference) -> Value:
    """The elements of a value that the brackets ask for."""
    shape = value.data.shape if isinstance(value.data, np.ndarray) else ()
    index = selection(reference, shape, value.labels)
    if not index:
        return value
    data, units = value.data[index], np.broadcast_to(value.units, shape)[index]
    if np.ndim(data) == 0:
        return Value(float(data), str(units), note=value.note, is_size=value.is_size)
    ranges = [each for each in index if isinstance(each, slice)]
    labels = value.labels[ranges[0]] if ranges[0] == ranges[-1] else ()
    return replace(value, data=data.copy(), units=units, labels=labels, text=None, blocks=None)
