"""Several files in one LOAD: named one by one, or found in a folder or a zip archive."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions.formats import registry
from odpac.sessions.formats.records import Ephemeris, Times, TrackingData
from odpac.sessions.formats.source import Hints, OtherSatellite
from odpac.sessions.formats.text import OtherKind, read_members
from odpac.sessions.loading.common import Load, Options, hints_of
from odpac.sessions.workspace.work import Work

PAPERS = re.compile(r"(?i)(readme|licen[cs]e|notes?|md5sums?|sha\d+sums?)(\.txt)?|.*\.(md|odp|sim|html?)")


class Named(NamedTuple):
    path: Path
    in_folder: bool = False  # the command named its folder, which may hold other things too


def opened_all(
    work: Work, files: Sequence[Named], purpose: str, options: Options
) -> tuple[list[Load], set[Path]]:
    """Reads them all, before any is applied. What else lies in a folder or an archive is left out; the paths
    of which nothing was read come second."""
    unread = {file.path for file in files}
    hints, loads, strangers = hints_of(work, options), [], []
    absent: dict[str, InputError] = {}  # an observer's nights do not all have the satellite
    for path, name, data, by_chance in _contents(files):
        try:
            if by_chance and PAPERS.fullmatch(name.rpartition("/")[2]):
                raise OtherKind
            reading = registry.read_content(data, name, purpose, hints)
        except InputError as error:
            if isinstance(error, OtherSatellite) and purpose == "OBS":
                absent[name] = error
                continue
            if not (by_chance and (isinstance(error, OtherKind) or _is_other_table(data, purpose, hints))):
                raise
            strangers.append(name)
            continue
        unread.discard(path)
        loads.append(Load(work, options, *reading))
        hints = replace(
            hints, last_satellite=getattr(reading.record, "satellite", "") or hints.last_satellite
        )
    if absent and not loads:
        raise next(iter(absent.values()))
    if absent:
        monitor.warn(f"Left out, with nothing on {quoted(options.satellite)}: {listed(list(absent), 8)}.")
    if not loads:
        raise InputError(f"there is nothing for LOAD {purpose} in {listed(strangers, 8)}.")
    if strangers:
        monitor.warn(f"Left out, as nothing that LOAD {purpose} reads: {listed(strangers, 8)}.")
    return loads, unread


def in_turn(loads: Sequence[Load]) -> Iterator[Load]:
    """Each with the work as the one before has left it."""
    for number, load in enumerate(loads):
        monitor.check_stop()
        if number:
            load.work = loads[number - 1].work
        yield load


def adopt_earliest_epoch(loads: Sequence[Load]) -> None:
    """If the files are to set TO, the earliest of them does, whatever their order."""
    starts = [
        each.values.min() for load in loads for each in _times(load.record) if each.dated and len(each.values)
    ]
    if starts:
        loads[0].adopt_epoch(min(starts))


def _times(record: Any) -> list[Times]:
    if isinstance(record, Ephemeris):
        return [Times(arc.times.values.clip(*arc.usable)) if arc.usable else arc.times for arc in record.arcs]
    return [each.times for each in record.series] if isinstance(record, TrackingData) else []


def _contents(files: Sequence[Named]) -> Iterator[tuple[Path, str, bytes, bool]]:
    """The path, the name and the bytes of each, and whether it only lay among others."""
    are_distinct = len({file.path.name for file in files}) == len(files)
    for number, (path, in_folder) in enumerate(files):
        monitor.check_stop()
        if number:
            monitor.progress("reading files", number / len(files))
        name = path.name if are_distinct else f"{path.parent.name}/{path.name}"
        members = read_members(path)
        for inner, data in members:
            yield path, f"{name}/{inner}" if inner else name, data, in_folder or len(members) > 1


def _is_other_table(data: bytes, purpose: str, hints: Hints) -> bool:
    """Tables of sites and of observations are told apart only by reading them."""
    with suppress(InputError), monitor.watched_by(monitor.Monitor(monitor.current().stop)):
        record = registry.read_content(data, "", "OBS" if purpose == "SITES" else "SITES", hints).record
        return purpose == "SITES" or bool(getattr(record, "sites", ()))
    return False
