"""The work, with the way back to earlier work. Snapshots share their arrays, so each step costs little."""

from dataclasses import dataclass, field, replace

from odpac.sessions.workspace.log import Entry, Log
from odpac.sessions.workspace.work import Work


@dataclass(frozen=True, eq=False)
class Session:
    work: Work = field(default_factory=Work)
    command: str = ""  # the one that led here
    log: Log = field(default_factory=Log, repr=False)  # the work's own, and what was shown or written since
    past: "Session | None" = field(default=None, repr=False)
    future: "Session | None" = field(default=None, repr=False)  # what was undone

    def after(self, entry: Entry, work: Work, command: str) -> "Session":
        """The session once a command has been accepted. Work that brings a log of its own continues that."""
        if not entry.changes:
            return replace(self, work=work, log=self.log.plus(entry))
        log = (self.log if work.log is self.work.log else work.log).plus(entry)
        return self.reached(command, replace(work, log=log), log)

    def reached(self, command: str, work: Work, log: Log) -> "Session":
        """The session one UNDO further on, however many commands that took."""
        if work is self.work:
            return replace(self, log=log)
        return Session(work, command, log, replace(self, future=None))

    def moved(self, count: int) -> tuple["Session", list[str]]:
        """The session some commands ahead, or back if negative, and those commands: as many as there are."""
        here, passed = self, list[str]()
        while len(passed) < -count and here.past:
            passed.append(here.command)
            here = replace(here.past, future=here)
        while len(passed) < count and here.future:
            here = replace(here.future, past=replace(here, future=None))
            passed.append(here.command)
        return here, passed
