"""What a console needs to lose nothing: a journal, `--resume`, and its FILE argument.

    with journalled(executor):              # for the console's whole life
        if resuming:
            resume(executor)
        elif hint := recovery_hint():
            show(hint)
        if file:
            executor.execute(opening(file))
        ...

`resume` is like `Executor.execute`: call it on the executor's thread. It reports progress and can be
stopped; its one result goes to `on_result`, with any warnings; a failure raises an OdpacError.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from odpac.commands.executor import Executor
from odpac.commands.quantities import when
from odpac.commands.results import Result, Text, counted
from odpac.commands.script import as_word, escaped, located
from odpac.engine.errors import InputError, Interrupted, OdpacError, quoted
from odpac.engine.monitor import Monitor, watched_by
from odpac.sessions.journal import Abandoned, Accepted, Closed, Event, Journal, Moved, abandoned, read
from odpac.sessions.log import Entry, Input, digest_of
from odpac.sessions.session import Session
from odpac.sessions.simfile.container import is_sim_file, load


@contextmanager
def journalled(executor: Executor) -> Iterator[None]:
    """Journal a fresh executor's commands. Leaving by an exception counts as a crash."""
    executor.journal = Journal()
    try:
        yield
        executor.journal.close()
    finally:
        executor.journal.release()
        executor.journal = None


def opening(name: str) -> str:
    """The command that opens a sim-file, or runs a script or a built-in example."""
    return escaped(f"{'LOAD' if is_sim_file(located(name, None)) else 'DO'} {as_word(name)}")


def recovery_hint() -> str:
    """A line for a console that starts after another has crashed; else empty."""
    last = _last_journal()
    if last is None or last.has_quit:
        return ""
    return f"A console ended unexpectedly after {_clock(last.written)}; odpac --resume restores its work."


def resume(executor: Executor, folder: Path | None = None) -> Result:
    """Replay the last journal, or the one in a folder, into a fresh executor, and carry on writing it."""
    journal = _claimed(folder)
    replay = _Replay(journal, executor.monitor)
    try:
        with watched_by(Monitor(warnings=replay.warnings)):
            contents = read(journal.folder)
        complete = replay.run(contents.events)
    except BaseException:
        journal.release()
        raise
    if contents.damaged_line:
        replay.warn(f"Line {contents.damaged_line} of the journal is damaged; what follows was left out.")
    executor.session = replay.executor.session
    with watched_by(Monitor(warnings=replay.warnings)):
        _carry_on(executor, journal, contents.size if complete and not contents.damaged_line else 0, replay)
    work = executor.work
    text = f"Resumed {counted(replay.commands, 'command')}. T = {when(work.model, work.state.t)}."
    data = {"journal": str(journal.folder), "commands": replay.commands, "complete": complete}
    result = Result(data, [Text(text)], replay.warnings, command="--resume")
    executor.on_result(result)
    return result


def _last_journal() -> Abandoned | None:
    """The last one written, unless another console crashed while that one was open."""
    found = abandoned()
    crashed = (each for each in found if not each.has_quit and each.written >= found[0].started)
    return next(crashed, found[0] if found else None)


def _claimed(folder: Path | None) -> Journal:
    if folder is None:
        last = _last_journal()
        if last is None:
            raise InputError("there is nothing to resume: no console that has ended left a journal.")
        folder = last.folder
    journal = Journal(folder)
    try:
        if not journal.claim():
            raise InputError(f"the journal in {folder} belongs to a console that is still open.")
    except OSError as error:
        raise InputError(f"cannot resume from {folder}: {error.strerror}.") from None
    return journal


def _carry_on(executor: Executor, old: Journal, size: int, replay: "_Replay") -> None:
    """A journal that was replayed whole is continued. Any other is left as it is, for another try."""
    if executor.journal and size:
        old.continue_at(size)
        executor.journal = old
        for closing in replay.unclosed:
            old.write(closing)
        return
    old.release()
    if executor.journal and executor.session.past:
        executor.journal.write(Accepted(1, Entry("--resume")), executor.work)


def _clock(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))


class _Replay:
    """Runs the commands that changed something, and only notes those that showed or wrote something."""

    def __init__(self, journal: Journal, monitor: Monitor) -> None:
        self.journal, self.monitor = journal, monitor
        self.executor = Executor(monitor=replace(monitor, on_progress=lambda activity, fraction: None))
        self.commands = 0
        self.warnings: list[str] = []
        self.unclosed: list[Closed] = []  # for the scripts that were under way when the journal ended
        self._outer: list[Session] = []  # as each of those began

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def run(self, events: list[Event]) -> bool:
        """Whether every event could be replayed."""
        complete = True
        self.monitor.stop.clear()
        for number, event in enumerate(events):
            self.monitor.on_progress("Resuming", number / len(events))
            try:
                if self.monitor.stop.is_set():
                    raise Interrupted("interrupted.")
                self._apply(event)
            except OdpacError as error:
                assert isinstance(event, Accepted) or isinstance(error, Interrupted)
                where = f" at {quoted(event.entry.command)}" if isinstance(event, Accepted) else ""
                self.warn(
                    f"Resuming stopped{where}: {error} The whole journal is still in {self.journal.folder}."
                )
                complete = False
                break
        self.unclosed = [Closed(depth, "DO (cut short)", True) for depth in range(len(self._outer), 0, -1)]
        for closing in self.unclosed:
            self._apply(closing)
        return complete

    def _apply(self, event: Event) -> None:
        session = self.executor.session
        under_way = event.depth if isinstance(event, Closed) else event.depth - 1
        while len(self._outer) < under_way:
            self._outer.append(session)
        if isinstance(event, Closed):
            before = self._outer[event.depth - 1]
            del self._outer[event.depth - 1 :]
            session = before.reached(event.command, session.work, session.log) if event.stands else before
        elif isinstance(event, Moved):
            session = session.moved(event.commands)[0]
        else:
            session = self._after(session, event)
            self.commands += 1
        self.executor.session = session

    def _after(self, before: Session, event: Accepted) -> Session:
        entry = event.entry
        if not entry.changes:
            return before.after(entry, before.work, entry.command)
        if event.snapshot:
            for file in filter(Input.fault, entry.inputs):
                self.warn(f"{file.name} {file.fault()} since it was read; the journal's copy was used.")
            with watched_by(Monitor(self.monitor.stop, warnings=self.warnings)):
                work = load(self.journal.folder / Path(event.snapshot).name)
            return before.reached(entry.command, work, work.log)
        command = entry.command
        for file in entry.inputs:
            command = command.replace(as_word(file.name), as_word(self._source(file, entry)))
        self.executor.execute(escaped(command))
        if command == entry.command:
            return self.executor.session
        return before.after(entry, replace(self.executor.work, log=before.work.log), entry.command)

    def _source(self, file: Input, entry: Entry) -> str:
        """Where to read what the file held."""
        fault, copy = file.fault(), self.journal.copy_of(file)
        if not fault:
            return file.name
        if file.digest and digest_of(copy) == file.digest:
            self.warn(f"{file.name} {fault} since it was read; the journal's copy was used.")
            return str(copy)
        if not digest_of(file.path) or entry.command.upper().split()[:2] == ["LOAD", "MODEL"]:
            raise InputError(f"{file.name} {fault}, and the journal has no copy of it.")
        self.warn(f"{file.name} {fault} since it was read, and was read as it is now: results may differ.")
        return file.name
