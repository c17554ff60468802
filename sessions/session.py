"""The work, with the way back to earlier work. Snapshots share their arrays, so each step costs little."""

from dataclasses import dataclass, field, replace

from odpac.sessions.work import Work


@dataclass(frozen=True, eq=False)
class Session:
    work: Work = field(default_factory=Work)
    command: str = ""  # the one that led here
    past: "Session | None" = field(default=None, repr=False)
    future: "Session | None" = field(default=None, repr=False)  # what was undone

    def after(self, command: str, work: Work) -> "Session":
        return Session(work, command, replace(self, future=None))
