"""The files that AUTO writes, and the text of job.odp."""

import os
import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from odpac.commands.auto.job import Step
from odpac.commands.script import escaped
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.overwriting import is_same_file
from odpac.sessions.formats.paths import files_at
from odpac.sessions.formats.text import cause_of

JOB, EPHEMERIS, STATE, TLE, REPORT = NAMES = ("job.odp", "orbit.oem", "orbit.opm", "orbit.tle", "report.html")
_HEADING = "# Written by odpac auto. `odpac run job.odp` repeats it, and writes into the working folder."
_WIDTH = 110
_QUOTED = re.compile(r'"([^"]*)"')
_MOST_NAMED = 4  # files in a command; more are named by a wildcard, if one fits just them


def is_output(path: Path, among: Collection[Path]) -> bool:
    """Whether AUTO wrote a file, as the job.odp that came with it shows."""
    job = path.with_name(JOB)
    if path.name not in NAMES or job not in among:
        return False
    with job.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()


def check_folder(folder: Path, inputs: Collection[Path]) -> None:
    """Before any work is done, lest that be lost."""
    for name in NAMES:
        if any(is_same_file(folder / name, path) for path in inputs):
            raise InputError(
                f"{folder / name} is an input, and would be overwritten. Write to another folder."
            )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write to.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {cause_of(error)}.") from None


def job_text(steps: Sequence[Step], folder: Path) -> str:
    lines = [_HEADING]
    for step in steps:
        if step.why:
            lines += ["", *(f"# {line}" for line in textwrap.wrap(step.why, _WIDTH - 2))]
        for command in step.commands:
            lines += _wrapped(escaped(_with_short_names(command, folder)))
    return "\n".join(lines) + "\n"


def _with_short_names(command: str, folder: Path) -> str:
    """Files within the job's folder are named from there, so that the folder can be moved whole."""
    paths = [Path(name) for name in _QUOTED.findall(command) if os.path.isabs(name)]
    if len(paths) > _MOST_NAMED and (pattern := _pattern_of(paths)):
        command = command.replace(" ".join(f'"{path}"' for path in paths), f'"{pattern}"')
    root = Path(os.path.abspath(folder))

    def short(match: re.Match[str]) -> str:
        path = Path(match[1])
        return f'"{path.relative_to(root).as_posix()}"' if path.is_relative_to(root) else match[0]

    return _QUOTED.sub(short, command)


def _pattern_of(paths: list[Path]) -> Path | None:
    names = [path.name for path in paths]
    start, end = _common_start(names), _common_start([name[::-1] for name in names])[::-1]
    pattern = paths[0].with_name(f"{start}*{end}")
    return pattern if files_at(pattern) == paths else None


def _common_start(names: list[str]) -> str:
    first, last = min(names), max(names)
    return first[: next((n for n, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), 0)]


def _wrapped(command: str) -> Iterator[str]:
    """A long list of files has one to a line."""
    first, *rest = command.split('" "') if len(command) > _WIDTH else [command]
    for part in rest:
        yield f'{first}" \\'
        first = f'    "{part}'
    yield " ".join(first.splitlines())
