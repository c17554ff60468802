"""What the operator knows and the files do not say: the lines of a small script, such as a SITE."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from odpac.commands.auto.job import Diary, Job, Line
from odpac.commands.script import lines_of, located
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions.formats.paths import files_at
from odpac.sessions.formats.text import read_text
from odpac.sessions.loading.several import Named

_SETTING_UP = ("ENT", "SITE", "SOLVE", "CONSIDER", "BURN", "EXCLUDE", "INCLUDE", "PHYSICS", "LET", "LOAD")
_LOADS = ("OBS", "SITES", "STATE", "GNSS", "GRAVITY", "TIDES", "WEATHER", "EOP", "EPHEMERIS", "TRUTH")


def lines_among(files: Sequence[Named], diary: Diary) -> list[Line]:
    """A script that only lay in a folder, and does more than set up, is taken for another job."""
    lines = []
    for path, in_folder in files:
        own = [Line(text, f"{path.name}:{number}", path) for number, text in lines_of(read_text(path))]
        if in_folder and not all(map(_sets_up, own)):
            diary.tell(f"Left out {path.name}, which is a job of its own.")
        else:
            lines += own
    return lines


def checked(lines: Sequence[Line]) -> tuple[Line, ...]:
    for line in lines:
        if not _sets_up(line):
            raise InputError(
                f"{line.place}: AUTO cannot take {quoted(line.text)}. It does the fits and writes the files "
                f"itself, and takes {listed([*_SETTING_UP[:-1], 'LOAD of data'], 20)}."
            )
    return tuple(lines)


def _sets_up(line: Line) -> bool:
    first, second, *_ = *line.words, ""
    return second in _LOADS if first == "LOAD" else first in _SETTING_UP


def files_read(lines: Sequence[Line]) -> set[Path]:
    """Those that the operator loads in a way of their own."""
    found = set()
    for line in lines:
        for word in Words(line.text).all[2:] if line.words[0] == "LOAD" else ():
            path = located(word.text, line.script.parent if line.script else None)
            found |= {each.resolve() for each in files_at(path) if each.is_file()}
    return found


def loads_observations(lines: Sequence[Line]) -> bool:
    return any(line.words[:2] == ["LOAD", "OBS"] for line in lines)


def with_epoch_lines(job: Job) -> Job:
    """ENT TO goes before all else, wherever it stands."""
    dated = [
        line for line in job.waiting if line.words[0] == "ENT" and line.words[1:2] in (["TO"], ["EPOCH"])
    ]
    rest = tuple(line for line in job.waiting if line not in dated)
    return replace(with_lines(replace(job, waiting=tuple(dated)), last=True), waiting=rest)


def with_lines(job: Job, last: bool = False) -> Job:
    """Obeys those that can be obeyed by now. The others wait, unless this is their `last` chance."""
    before, waiting, done = job, [], []
    for line in job.waiting:
        if not last and _must_wait(job, line):
            waiting.append(line)
            continue
        try:
            job = job.obeyed(line)
            done.append(line)
        except InputError as error:
            if last or not _may_wait(line):
                raise error.at(line.place) from None
            waiting.append(line)
    job = replace(job, waiting=tuple(waiting))
    sources = list(dict.fromkeys(line.script.name if line.script else line.place for line in done))
    return job.kept(before, f"As given in {listed(sources)}.", is_given=True) if done else job


def _must_wait(job: Job, line: Line) -> bool:
    """These would be accepted earlier, but would not do what was meant."""
    if line.words[0] in ("EXCLUDE", "INCLUDE"):
        return not len(job.work.setup.observations) or "BELOW" in line.words
    return line.words[0] == "PHYSICS"


def _may_wait(line: Line) -> bool:
    """Whether it can have failed for want of observations or an orbit."""
    return line.words[0] in ("SOLVE", "CONSIDER", "EXCLUDE", "INCLUDE") or (
        line.words[0] == "SITE" and line.words[-1] in ("ON", "OFF")
    )
