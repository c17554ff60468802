"""The Python interface to the language."""

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from odpac.commands.results import Block, Result
from odpac.commands.rows import TAKE_ROWS, with_rows
from odpac.commands.script import as_word, escaped, lines_of
from odpac.engine.core.errors import InputError, quoted, unknown

if TYPE_CHECKING:
    from odpac.engine.core.arrays import Array

_LOAD = "op.load('OBS', columns) takes a DataFrame or a dict of arrays, and likewise 'SITES' and 'TRUTH'"
_USE = (
    "op.execute('RUN END') carries out commands, op['EST'] gives a variable, op.table('RESIDUALS') gives "
    f"columns, and {_LOAD}."
)
_WORDS = "Options go in the text, as in op.table('EPHEMERIS EVERY 60') and op.load('OBS SITE OTT', columns)."
_Given = ParamSpec("_Given")
_Returned = TypeVar("_Returned")


def _guided(method: Callable[_Given, _Returned]) -> Callable[_Given, _Returned]:
    """A call with the wrong arguments is told the right ones."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def checked(*arguments: _Given.args, **named: _Given.kwargs) -> _Returned:
        try:
            signature.bind(*arguments, **named)
        except TypeError as error:
            raise TypeError(f"{method.__name__}: {error}. {_USE} {_WORDS}") from None
        return method(*arguments, **named)

    return checked


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def _warn(texts: Iterable[str], depth: int) -> None:
    """For what the caller would not otherwise see. `depth` calls lie between the caller and this."""
    for text in texts:
        warnings.warn(text, stacklevel=depth + 2)


class Interpreter:
    """An operator's console without a screen.

    `values` gives `$name` values, as `name=value` does on the command line.
    """

    def __init__(self, values: Mapping[str, object] | None = None) -> None:
        from odpac.commands.executor import Executor  # brings in numba, which `--help` must not wait for

        if not isinstance(values, Mapping | None):
            raise InputError("Interpreter takes a dict of $ values; op.execute('DO file') runs a script.")
        if any(map(_is_table, (values or {}).values())):
            raise InputError(f"a $ value is text, and cannot hold a table: {_LOAD}.")
        self._executor = Executor({name: str(value) for name, value in (values or {}).items()})

    @_guided
    def execute(self, commands: str) -> Result:
        """Carry out a command, or several lines of them, and return the result of the last. That prints
        as the console shows them all.

        A command that fails raises an `OdpacError` and changes nothing, except that a run which stops
        on the way keeps the steps that it has taken.
        """
        from odpac.commands.echo import shown

        if not isinstance(commands, str):
            raise InputError(f"execute takes one text, of one or more lines. For data, {_LOAD}.")
        executor, result, lines = self._executor, Result(), list(lines_of(commands))
        transcript: list[Block] = []
        outer = executor.on_result

        def note(each: Result) -> None:
            transcript.extend(shown(each, executor.work, in_script=len(lines) > 1))
            outer(each)

        executor.on_result = note
        try:
            for line in lines:
                result = executor.execute(line.text)
                if result.quit:
                    break
        finally:
            executor.on_result = outer
        return replace(result, transcript=transcript)

    @_guided
    def table(self, name: str = "") -> "dict[str, Array]":
        """What EXPORT would write as CSV, whole, as numpy columns that `pandas.DataFrame` takes.

        The words of that EXPORT may follow the name: `op.table("EPHEMERIS TO +3 h EVERY 60")`.
        """
        from odpac.commands.tables import exported_table

        if not isinstance(name, str):
            raise InputError(f"table takes a name, as in op.table('RESIDUALS'). For data, {_LOAD}.")
        columns, remarks = exported_table(self._executor, name)
        _warn(remarks, depth=2)
        return columns

    @_guided
    def load(self, what: str, columns: Any = None) -> Result:
        """LOAD OBS, SITES, TRUTH or STATE from a DataFrame or a dict of arrays, or else from a path.

        The words of that LOAD may follow the name: `op.load("OBS NOSIGMA", columns)`.
        """
        from odpac.sessions.formats.columns import lines_of_columns

        if isinstance(what, os.PathLike) and columns is None:
            return self.execute(f"LOAD {escaped(as_word(os.fspath(what)))}")
        if not isinstance(what, str) or not what.strip():
            raise InputError(f"say first what is to be loaded: {_LOAD}.")
        if columns is None:
            return self.execute(f"LOAD {what}")
        name, *words = what.split(maxsplit=1)
        if isinstance(columns, str | os.PathLike):
            return self.execute(" ".join(["LOAD", name, escaped(as_word(os.fspath(columns))), *words]))
        if name.upper() not in TAKE_ROWS:
            raise unknown("kind of table", name, TAKE_ROWS)
        lines = lines_of_columns(columns)
        if "," not in lines[0]:
            raise InputError(
                f"the table has only the column {quoted(lines[0])}; HELP LOAD says what it needs."
            )
        result = self._executor.execute(with_rows(" ".join(["LOAD", name, *words]), map(escaped, lines)))
        _warn([f"Left out: {' '.join(result.faulty)}"] if result.faulty else [], depth=2)
        return result

    def __getitem__(self, name: str) -> Any:
        """A variable as SHOW gives it: a number, a numpy array or, for a choice, a word."""
        from odpac.commands.tables import table_names

        try:
            shown = self._executor.look(f"SHOW {name}").data
        except InputError as error:
            if str(name).upper() in table_names():
                raise InputError(f"{error} op.table({name!r}) gives the table of that name.") from None
            raise
        if len(shown) != 1:
            raise InputError(f"{quoted(name)} is not one variable; ask for one, such as op['EST(1:3)'].")
        return next(iter(shown.values()))

    def __setitem__(self, name: str, value: Any) -> None:
        """ENT, from a number or an array in default units, a date, a truth value, or the words as text."""
        from odpac.sessions.formats.columns import words_of

        if _is_table(value):
            raise InputError(f"a table is not a variable: {_LOAD}.")
        _warn(self._executor.execute(escaped(f"ENT {name} {words_of(value)}")).warnings, depth=1)

    if not TYPE_CHECKING:  # a type checker should go on finding these mistakes itself

        def __call__(self, *arguments: object) -> None:
            raise TypeError(f"an Interpreter is not called. {_USE}")

        def __getattr__(self, name: str) -> None:
            raise AttributeError(f"an Interpreter has no {name!r}. {_USE}")
