"""A file as a reader meets it: its text, what the operator has said about it, and notes for the report."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed, quoted, unknown
from odpac.engine.core.units import STANDARD, UnitSystem
from odpac.sessions.formats.records import Refusal

_BLOCK = 1 << 20  # characters split into lines at a time
_LONGEST_LINE = 100_000
_FAULTS_IN_FULL, _FAULTS_BY_NUMBER = 10, 200


class OtherSatellite(InputError):
    """A file that has nothing on the satellite that was asked for."""


@dataclass(frozen=True)
class Hints:
    """What a file may leave open."""

    dates: str = ""  # DMY or MDY; or what plain numbers are: MJD, JD, SERIAL, UNIX, ELAPSED
    satellite: str = ""  # the one to read
    last_satellite: str = ""  # the one that the file before was about
    site: str = ""  # for a table that has no column of sites
    now: int | None = None  # the present instant, if there is an epoch
    sites: Collection[str] = ()  # those defined, in upper case
    types: Mapping[str, str] = field(default_factory=dict)  # the name and unit of each kind of measurement
    state: Mapping[str, str] = field(default_factory=dict)  # the label and unit of each element
    units: UnitSystem = STANDARD
    dated: bool = True  # whether the model's times have dates
    options: Mapping[str, str] = field(default_factory=dict)  # the value of each `FileOption` that was given


@dataclass
class Notes:
    """What was assumed, left out or found faulty. Its size does not grow with the file's."""

    assumed: list[str] = field(default_factory=list)
    left_out: dict[str, tuple[int, int]] = field(default_factory=dict)  # reason: count and first line
    faults: list[tuple[int, str]] = field(default_factory=list)  # line and cause
    fault_count: int = 0
    noun: str = "line"
    first_line: int = 0  # the one that is called 0

    def place(self, line: int) -> str:
        return f"{self.noun} {line - self.first_line}"

    def assume(self, text: str) -> None:
        if text not in self.assumed[:100]:
            self.assumed.append(text)

    def skip(self, reason: str, line: int = 0, count: int = 1) -> None:
        """Sound records that are of no use here."""
        if reason not in self.left_out and len(self.left_out) >= 100:
            reason = "records of other kinds"
        if count:
            before, first = self.left_out.get(reason, (0, line))
            self.left_out[reason] = (before + count, first)

    def skipped(self) -> list[str]:
        return [
            f"{count} x {reason}" + (f" ({'from ' if count > 1 else ''}{self.place(line)})" if line else "")
            for reason, (count, line) in self.left_out.items()
        ]

    def faulty(self) -> list[str]:
        texts = [f"{self.place(line)}: {cause}" for line, cause in self.faults[:_FAULTS_IN_FULL]]
        if others := [str(line - self.first_line) for line, _ in self.faults[_FAULTS_IN_FULL:]]:
            unlisted = self.fault_count - len(self.faults)
            texts.append(
                f"also {self.noun}s {', '.join(others)}" + (f" and {unlisted} more." if unlisted else ".")
            )
        return texts


@dataclass
class Source:
    name: str
    text: str
    hints: Hints = field(default_factory=Hints)
    notes: Notes = field(default_factory=Notes)
    satellites: tuple[str, ...] = ()  # all that the reader had to choose from

    def blocks(self) -> Iterator[str]:
        """The text in pieces that end at line ends where they can. Reports progress, and can be stopped."""
        start = 0
        while start < len(self.text):
            monitor.check_stop()
            if start:
                monitor.progress(f"reading {self.name}", start / len(self.text))
            end = self.text.find("\n", start + _BLOCK, start + _BLOCK + _LONGEST_LINE) + 1
            end = end or start + _BLOCK + 2 * _LONGEST_LINE
            yield self.text[start:end]
            start = end

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, with their numbers."""
        count = 0
        for block in self.blocks():
            lines = block.removesuffix("\n").split("\n")
            if max(map(len, lines)) > _LONGEST_LINE:
                number = count + 1 + lines.index(max(lines, key=len))
                raise self.error(number, f"a line may hold {_LONGEST_LINE} characters at most.")
            yield from [(n, line) for n, line in enumerate(lines, count + 1) if line and not line.isspace()]
            count += len(lines)

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.name}{f', {self.notes.place(line)}' if line else ''}: {cause}")

    def reject(self, line: int, cause: object) -> None:
        """Leave out a faulty record and go on, unless the file is mostly faults."""
        if isinstance(cause, Refusal):
            raise self.error(line, cause) from None
        notes = self.notes
        notes.fault_count += 1
        if len(notes.faults) < _FAULTS_BY_NUMBER:
            notes.faults.append((line, str(cause)))
        elif 2 * notes.fault_count > max(line, 2000):
            first, cause = notes.faults[0]
            raise self.error(first, f"{cause} Most {notes.noun}s after it are faulty too.")

    def nothing(self, what: str) -> InputError:
        """The error for a file that holds none of what it was read for, with the reasons."""
        skipped = self.notes.skipped()
        reasons = [*self.notes.faulty()[:3], *([f"skipped {'; '.join(skipped[:8])}."] if skipped else [])]
        return InputError(
            " ".join([f"{self.name} holds no usable {what}{':' if reasons else '.'}", *reasons])
        )

    def choose(self, satellites: Iterable[str]) -> str:
        """The one satellite to read: the one asked for, or else that of the last file, or else the first."""
        names, asked = list(dict.fromkeys(satellites)), self.hints.satellite
        if not any(names):
            return ""
        self.satellites = tuple(names)
        matches = [name for name in names if same_name(name, asked or self.hints.last_satellite)]
        if asked and not matches:
            raise OtherSatellite(str(self.error(0, unknown("satellite", asked, names))))
        chosen = (matches or names)[0]
        self.notes.skip("other satellites", count=len(names) - 1)
        if len(names) > 1 and not asked:
            others = listed([quoted(name) for name in names if name != chosen], 40)
            which = "that of the last file" if matches else "the first"
            monitor.warn(
                f"{self.name} is about {len(names)} satellites, and only {which}, {quoted(chosen)}, was "
                f"read. For another, UNDO and add SAT with its name: {others}."
            )
        return chosen


def same_name(first: str, second: str) -> bool:
    return bool(first) and plain_name(first) == plain_name(second)


def plain_name(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.upper())
