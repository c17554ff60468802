"""A job under way: the work so far, and the commands that were kept on the way to it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from odpac.commands.executor import Executor
from odpac.commands.results import Result
from odpac.commands.script import Script, as_word, escaped
from odpac.engine.core.monitor import Monitor
from odpac.sessions.workspace.log import built_in_name
from odpac.sessions.workspace.session import Session
from odpac.sessions.workspace.work import Work


@dataclass(frozen=True)
class Step:
    why: str  # the decision, in a line; it becomes the comment in job.odp
    commands: tuple[str, ...]
    is_given: bool = False  # by the operator


@dataclass(frozen=True)
class Line:
    """One of the operator's, from a script among the files or from the command line."""

    text: str
    place: str  # for messages
    script: Path | None = None

    @property
    def words(self) -> list[str]:
        return self.text.upper().split()


@dataclass
class Diary:
    """What the operator is told, as it is decided."""

    on_line: Callable[[str], None] = lambda line: None
    lines: list[str] = field(default_factory=list)

    def tell(self, line: str) -> None:
        if line and line not in self.lines:
            self.lines.append(line)
            self.on_line(line)


@dataclass(frozen=True, eq=False)
class Job:
    """Like a work, it never changes, so a trial that fails is simply dropped."""

    origin: Executor  # finds the files, and hears a request to stop
    diary: Diary
    work: Work
    steps: tuple[Step, ...] = ()
    given: Mapping[str, Any] = field(default_factory=dict)  # the settings that the operator has entered
    unfitted: Work | None = None  # if the fits have a prior: the work that each of them starts from
    window: str = ""  # the words that confine FIT to a part of the arc
    doubts: tuple[str, ...] = ()  # reasons for distrust that were met on the way
    waiting: tuple[Line, ...] = ()  # the operator's lines that need observations or an orbit first
    carrying: str = ""  # the LOAD STATE of a first guess that had to be carried to the epoch
    has_prior: bool = False  # whether the operator has entered EST and P
    site_sigma: float = 0.0  # km, of a site whose place was found from the observations
    result: Result = field(default_factory=Result)  # of the last command

    def tried(self, *commands: str) -> "Job":
        """After some more commands, of which nobody has been told."""
        work, result = self._carried_out(self.unfitted or self.work, commands)
        steps = (*self.steps, Step("", commands)) if commands else self.steps
        return replace(self, work=work, steps=steps, unfitted=self.unfitted and work, result=result)

    def then(self, why: str, *commands: str) -> "Job":
        return self.tried(*commands).kept(self, why) if commands else self

    def kept(self, before: "Job", why: str, is_given: bool = False) -> "Job":
        """With all that was tried since an earlier job as one decision."""
        count = len(before.steps)
        self.diary.tell(why)
        step = Step(why, tuple(command for each in self.steps[count:] for command in each.commands), is_given)
        return replace(self, steps=(*self.steps[:count], step))

    def fitted(self) -> "Job":
        """A prior must not come from the observations that it is used with, so such a fit starts afresh."""
        command = f"FIT{self.window}{'' if self.unfitted else ' NOPRIOR'}"
        return replace(self.tried(command), unfitted=self.unfitted)

    def obeyed(self, line: Line) -> "Job":
        """After a line of the operator's. What it enters is given, and AUTO leaves that alone."""
        bench = _Bench(self.origin, self.work)
        bench.scripts = [Script(line.place, "", line.script)]
        result, before = bench.execute(line.text), self.work.setup.settings.entered
        for warning in result.warnings:
            self.diary.tell(f"{line.place}: {warning}")
        now, entry = bench.work.setup.settings.entered, bench.session.log.last
        assert entry
        given = {**self.given, **{key: now[key] for key in now if before.get(key, ...) is not now[key]}}
        steps = (*self.steps, Step("", (entry.command,)))
        return replace(self, work=bench.work, steps=steps, given=given)

    def asked(self, command: str) -> Result:
        """The reply to a command that is not kept."""
        return self.asked_of(self.work, command)

    def asked_of(self, work: Work, *commands: str) -> Result:
        return self._carried_out(work, commands)[1]

    def source(self, path: Path) -> Path:
        """Where a file of the operator's is on this machine."""
        return self.origin.source(str(path), None)

    def is_given(self, name: str) -> bool:
        return name in self.given or f"EST.{name}" in self.given

    def overrules(self, work: Work) -> list[str]:
        """The settings that the operator has entered, and that are different in a work."""
        now = work.setup.settings.entered
        changed = (key for key, value in self.given.items() if repr(now.get(key)) != repr(value))
        return list(dict.fromkeys(re.sub(r"^(SIM|EST)\.", "", key) for key in changed))

    def solves(self, kind: str) -> bool:
        return any(parameter.kind == kind for parameter in self.work.setup.parameters)

    def _carried_out(self, work: Work, commands: Iterable[str]) -> tuple[Work, Result]:
        bench, result = _Bench(self.origin, work), Result()
        for command in commands:
            result = bench.execute(escaped(command))
        return bench.work, result


class _Bench(Executor):
    """Where commands are tried, out of sight of the operator's session and journal."""

    def __init__(self, origin: Executor, work: Work) -> None:
        theirs = origin.monitor
        super().__init__(monitor=Monitor(theirs.stop, theirs.on_progress, theirs.on_notice))
        self.session, self._origin = Session(work, log=work.log), origin
        self.depth = 1  # it lies within AUTO, and must not clear a request to stop that

    def source(self, name: str, folder: Path | None) -> Path:
        return self._origin.source(name, folder)


def named(paths: Iterable[Path]) -> str:
    """Files as a command takes them from any folder."""
    return " ".join(as_word(built_in_name(path) or str(path)) for path in paths)
