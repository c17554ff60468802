"""Carries out commands, whole or not at all. Scripts, both consoles and Python all come through here."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import odpac.commands.verbs  # noqa: F401 - fills the registry
from odpac.commands.registry import Call, Verb, read_verb
from odpac.commands.results import Result
from odpac.commands.rows import split_rows
from odpac.commands.script import Script, lines_of, located, substituted
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, NumericalError, OdpacError, unknown
from odpac.engine.core.limits import MAX_SCRIPT_DEPTH
from odpac.engine.core.monitor import Monitor, check_stop, watched_by
from odpac.sessions.formats.text import cause_of
from odpac.sessions.storage.events import Accepted, Closed, Event, Moved
from odpac.sessions.storage.journal import Journal
from odpac.sessions.workspace.session import Session
from odpac.sessions.workspace.work import Work


class Executor:
    """Use it from one thread; another may set `monitor.stop`, and may read `work` at any time."""

    def __init__(self, values: Mapping[str, str] | None = None, monitor: Monitor | None = None) -> None:
        self.session = Session()
        self.monitor = monitor or Monitor()
        self.values = {name.lower(): value for name, value in (values or {}).items()}  # these outrank LET
        self.values_used: set[str] = set()
        self.on_result: Callable[[Result], None] = lambda result: None  # also for each command within a DO
        self.on_script: Callable[[Script], None] = lambda script: None  # as it begins
        self.scripts: list[Script] = []  # those under way, the innermost last
        self.depth = 0  # of commands under way, one within another
        self.journal: Journal | None = None  # see `recovery`
        self.latest: dict[str, Any] = {}  # by verb, what it was last asked, for the EXPORT that repeats it

    @property
    def work(self) -> Work:
        return self.session.work

    def execute(self, text: str, line: int = 0) -> Result:
        """Carry out one command, as `script.lines_of` gives it. A failure raises an OdpacError."""
        began = time.perf_counter()
        self._forget_old_stop()
        command, rows = split_rows(substituted(text, self._value_of))
        with self._one_deeper() as warnings, watched_by(self.monitor), np.errstate(all="ignore"):
            result = self._carry_out(command, rows)
        result = replace(
            result,
            warnings=warnings,
            command=f"{command} ROWS ..." if rows else command,
            source=self.scripts[-1].name if self.scripts else "",
            line=line,
            depth=self.depth,
            seconds=time.perf_counter() - began,
        )
        self.on_result(result)
        return result

    def look(self, text: str) -> Result:
        """Carry out a command that changes nothing, and leave no line of it for SAVE SCRIPT."""
        session = self.session
        try:
            return self.execute(text)
        finally:
            self.session = session

    def run(self, script: Script) -> bool:
        """Carry out a script up to its first error, which is given its place. Returns whether it QUIT."""
        self._check_nesting(script)
        self._forget_old_stop()
        self.on_script(script)
        self.scripts.append(script)
        try:
            for number, text in lines_of(script.text):
                try:
                    with watched_by(self.monitor):
                        check_stop()
                    if self.execute(text, number).quit:
                        return True
                except OdpacError as error:
                    raise error.at(f"{script.name}:{number}") from None
        finally:
            self.scripts.pop()
        return False

    def source(self, name: str, folder: Path | None) -> Path:
        """The file that a command in a script of that folder reads by that name."""
        return located(name, folder)

    def destination(self, name: str) -> Path:
        """The file that a command writes by that name."""
        return located(name, None)

    def handle(self, verb: Verb, call: Call) -> Result:
        """Let a verb do its work, and give the failures that it may not foresee their plain words."""
        try:
            result = verb.handler(call)
            call.words.end()
        except InputError as error:
            if not error.place and (hint := call.words.comma_hint()):
                raise InputError(f"{error} {hint}") from None
            raise
        except (np.linalg.LinAlgError, OverflowError, ZeroDivisionError) as error:
            raise NumericalError(f"{verb.name} met numbers that it cannot compute with ({error}).") from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"{verb.name} could not use a file: {cause_of(error)}.") from None
        except MemoryError:
            raise NumericalError(f"{verb.name} ran out of memory; nothing was changed.") from None
        return result

    @contextmanager
    def _one_deeper(self) -> Iterator[list[str]]:
        """Gathers a command's warnings. A failure takes them along, unless it is a plain refusal."""
        before, outer = self.work, self.monitor.warnings
        self.monitor.warnings = []
        self.depth += 1
        try:
            yield self.monitor.warnings
        except OdpacError as error:
            if self.work is not before or not isinstance(error, InputError):
                error.add_warnings(self.monitor.warnings)
            raise
        finally:
            self.depth -= 1
            self.monitor.warnings = outer

    def _carry_out(self, command: str, rows: list[str]) -> Result:
        words, before = Words(command), self.session
        verb = read_verb(words)
        script = self.scripts[-1].path if self.scripts else None
        call = Call(words, before.work, self, script.parent if script else None, rows=rows)
        try:
            result = self.handle(verb, call)
        except BaseException:
            self._commit(before, call, accepted=call.partial and call.work is not before.work)
            raise
        self._commit(before, call, accepted=True)
        return result

    def _commit(self, before: Session, call: Call, accepted: bool) -> None:
        """Make a command's effect the session's, as one step for UNDO, and tell the journal."""
        inner, self.session = self.session, before
        if inner is not before:  # it carried out other commands, as DO does, and the journal has those
            whole = accepted and call.work in (before.work, inner.work)
            self._record(Closed(self.depth, call.words.line, whole))
            if whole:
                self.session = before.reached(call.words.line, inner.work, inner.log)
                return
        changes = call.work is not before.work and not call.is_aside
        if accepted and call.moves:
            self.session = before.moved(call.moves)[0]
            self._record(Moved(self.depth, call.moves))
        elif accepted and (changes or call.logged):
            entry = call.entry(changes)
            self.session = before.after(entry, call.work, call.replay or call.words.line)
            self._record(Accepted(self.depth, entry), self.work if changes and not call.repeatable else None)

    def _record(self, event: Event, snapshot: Work | None = None) -> None:
        if self.journal:
            with watched_by(Monitor(warnings=self.monitor.warnings)):  # too late now to be interrupted
                self.journal.write(event, snapshot)

    def _forget_old_stop(self) -> None:
        """A request to stop holds for the outermost command or script, and no longer."""
        if not self.depth and not self.scripts:
            self.monitor.stop.clear()

    def _value_of(self, name: str) -> str:
        known = {**self.work.values, **self.values}
        if name not in known:
            hint = f"Give it with LET {name} value, or as {name}=value on the command line."
            raise InputError(f"{unknown('value', '$' + name, ['$' + each for each in known])} {hint}")
        self.values_used.add(name)
        return known[name]

    def _check_nesting(self, script: Script) -> None:
        if script.path and any(_same(script.path, outer.path) for outer in self.scripts):
            raise InputError(f"{script.name} would run itself without end; remove that DO.")
        if self.depth > MAX_SCRIPT_DEPTH:
            raise InputError(f"DO can be nested {MAX_SCRIPT_DEPTH} deep at most.")


def _same(path: Path, other: Path | None) -> bool:
    return other is not None and path.resolve() == other.resolve()
