"""The whole of AUTO: sorts the files, and does each satellite."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from odpac.commands.auto import given, outputs
from odpac.commands.auto.cases import Case, cases_of
from odpac.commands.auto.course import solved
from odpac.commands.auto.finishing import finished
from odpac.commands.auto.job import Diary, Job, Line
from odpac.commands.auto.sorting import found_at, sorted_out, unpacked
from odpac.commands.executor import Executor
from odpac.engine.core.errors import InputError, listed
from odpac.sessions.formats.source import plain_name
from odpac.sessions.loading.common import Options, hints_of, need_earth


@dataclass(frozen=True)
class Order:
    """What the operator asks for."""

    paths: Sequence[Path] = ()
    folder: Path | None = None  # to write to
    satellite: str = ""
    lines: Sequence[Line] = ()


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    lines: tuple[Line, ...]
    faults: Sequence[InputError]  # of files that could not be read, among those of several satellites


def planned(executor: Executor, order: Order, diary: Diary) -> Plan:
    work = executor.work
    need_earth(work, "AUTO")
    files = unpacked(found_at(order.paths), order.folder or Path(), diary)
    scripts = [file for file in files if file.path.suffix.lower() == ".odp"]
    lines = given.checked([*given.lines_among(scripts, diary), *order.lines])
    own = given.files_read(lines) | {file.path for entry in work.log.entries() for file in entry.inputs}
    is_loaded = bool(work.setup.channels()) or given.loads_observations(lines)
    rest = [file for file in files if file not in scripts and not (is_loaded and file.path.resolve() in own)]
    found = sorted_out(rest, hints_of(work, Options()), diary)
    cases = cases_of(found.files, order.satellite, is_loaded)
    if found.faults and len(cases) < 2:
        raise found.faults[0]
    if not cases:
        what = [f"{file.path.name} ({file.format})" for file in found.files]
        raise InputError(
            f"there are no observations{f' among {listed(what)}' if what else ''}. AUTO needs tracking data, "
            "position fixes or an ephemeris."
        )
    inputs = own | {file.path for file in files}
    for folder in folders_of(cases, order.folder) if order.folder else ():
        outputs.check_folder(folder, inputs)
    return Plan(cases, lines, found.faults)


def folders_of(cases: Sequence[Case], folder: Path) -> list[Path]:
    """Of several satellites, each has its own."""
    if len(cases) == 1:
        return [folder]
    names: dict[str, str] = {}
    for case in cases:
        stem = name = re.sub(r"[^\w.+-]+", "_", case.title).strip("._")[:60] or "satellite"
        count = 1
        while plain_name(name) in names:
            name = f"{stem}-{(count := count + 1)}"
        names[plain_name(name)] = name
    return [folder / name for name in names.values()]


def done(
    executor: Executor, case: Case, lines: Sequence[Line], folder: Path | None, diary: Diary
) -> dict[str, Any]:
    """One satellite's outcome. The executor's work becomes its fit."""
    work = executor.work
    job = Job(executor, diary, work, given=dict(work.setup.settings.entered), waiting=tuple(lines))
    if not case.name and (loaded := work.setup.loaded.get("SATELLITE")):
        case = replace(case, name=loaded.name)
    outcome = finished(solved(job, case), case, folder)
    return {"satellite": case.title, **outcome, "decisions": diary.lines}
