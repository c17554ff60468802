"""Sorts files by their content, through the declarations of the formats."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from odpac.commands.auto.contents import File, Kind, described
from odpac.commands.auto.job import Diary
from odpac.commands.auto.outputs import is_output
from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.packing import is_workbook
from odpac.sessions.formats.paths import MAX_FILES, files_at, is_litter, too_many
from odpac.sessions.formats.registry import recognised
from odpac.sessions.formats.source import Hints
from odpac.sessions.formats.text import decode, read_bytes, read_members
from odpac.sessions.loading.several import PAPERS, Named
from odpac.sessions.storage.simfile.container import is_sim_file

_KERNELS = (b"DAF/", b"NAIF/DAF")
_SAMPLE = 5000  # characters by which a table of numbers is told from prose
_DIGITS = 0.3  # their least share in such a table
_NAVIGATION_SATELLITE = re.compile(r"[GE]\d\d")
_FEWEST_IN_VIEW = 4


@dataclass
class Sorted:
    files: list[File] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)  # of files that were meant as data


def found_at(names: Sequence[Path]) -> list[Named]:
    """Each file once, in an order that does not depend on that of the names. Folders are entered to any
    depth. What AUTO wrote there earlier is passed over, unless it is named without its job.odp."""
    found: dict[Path, Named] = {}
    for name in names:
        paths = list(_within(name)) if name.is_dir() else files_at(name)
        if not paths or not os.path.lexists(paths[0]):
            raise InputError(
                f"there is no file {'in ' if name.is_dir() else '' if paths else 'like '}{name}."
            )
        for path in paths:
            found[path.resolve()] = Named(Path(os.path.abspath(path)), name.is_dir())
        if len(found) > MAX_FILES:
            raise too_many("the command")
    paths_found = {each.path for each in found.values()}
    return sorted(each for each in found.values() if not is_output(each.path, paths_found))


def _within(folder: Path) -> Iterator[Path]:
    count = 0
    for root, folders, _ in os.walk(folder):
        folders[:] = [name for name in folders if not is_litter(name)]
        files = files_at(Path(root))
        if (count := count + len(files)) > MAX_FILES:
            raise too_many(str(folder))
        yield from files


def unpacked(files: Sequence[Named], folder: Path, diary: Diary) -> list[Named]:
    """A command reads the whole of an archive, so one with several files is laid out in a folder."""
    found: dict[Path, Named] = {}
    for file in files:
        if not _is_archive(file.path) or len(members := read_members(file.path)) == 1:
            found[file.path] = file
            continue
        root = Path(os.path.abspath(folder)) / f"{file.path.stem}-unpacked"
        for inner, data in members:
            path = root.joinpath(*(part for part in re.split(r"[/\\:]", inner) if part.strip(".")))
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, binary=True) as target:
                target.write(data)
            found[path] = Named(path, True)
        diary.tell(f"Unpacked {file.path.name} into {root}.")
    return sorted(found.values())


def _is_archive(path: Path) -> bool:
    if not path.is_file() or is_sim_file(path):
        return False
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def sorted_out(files: Sequence[Named], hints: Hints, diary: Diary) -> Sorted:
    """The sites come first, since a TDM is read in the light of their names."""
    found, rest, strangers = Sorted(), [], []
    for number, file in enumerate(files):
        monitor.check_stop()
        monitor.progress("sorting the files", number / len(files) / 2)
        try:
            if model := _as_model(file.path, hints):
                found.files.append(model)
            else:
                rest.append(file)
        except InputError as error:
            found.faults.append(error)
    hints = replace(hints, sites=frozenset(hints.sites).union(*(each.sites for each in found.files)))
    for number, file in enumerate(rest):
        monitor.check_stop()
        monitor.progress("sorting the files", 0.5 + number / len(rest) / 2)
        try:
            if data := of_satellite(file.path, hints):
                found.files.append(data)
            else:
                strangers.append(file.path.name)
        except InputError as error:
            if file.in_folder and not _format_of(read_bytes(file.path)):
                diary.tell(f"Left out {error}")
            else:
                found.faults.append(error)
    if strangers:
        diary.tell(f"Left out {listed(strangers, 8)}, in no format known here.")
    if any(each.is_on_board for each in found.files):
        found.files = [_as_product(each) for each in found.files]
    return found


def _format_of(data: bytes) -> Format | None:
    return recognised(_text_of(data))


def _text_of(data: bytes) -> str:
    try:
        with monitor.watched_by(monitor.Monitor()):
            return decode(data, "")
    except InputError:
        return ""


def _bytes_of(path: Path) -> bytes:
    with monitor.watched_by(monitor.Monitor(monitor.current().stop)):
        return b"" if PAPERS.fullmatch(path.name) or is_sim_file(path) else read_bytes(path)


def _as_model(path: Path, hints: Hints) -> File | None:
    data = _bytes_of(path)
    if data.startswith(_KERNELS):
        return File(path, "JPL kernel", Kind.MODEL, "EPHEMERIS")
    if not (known := _format_of(data)):
        try:
            file = described(path, data, "SITES", hints)
        except InputError:
            return None
        return file if file.sites else None
    if {"OBS", "STATE"}.intersection(known.serves):
        return None
    if "SITES" in known.serves:
        return described(path, data, "SITES", hints)
    return File(path, known.name, Kind.MODEL, known.serves[0])


def of_satellite(path: Path, hints: Hints) -> File | None:
    """Observations or an orbit; None for what is no data at all."""
    data = _bytes_of(path)
    text = _text_of(data)
    if known := recognised(text):
        return described(path, data, "OBS" if "OBS" in known.serves else "STATE", hints)
    try:
        return described(path, data, "OBS", hints)
    except InputError:
        sample = text[:_SAMPLE]
        if is_workbook(data) or sum(map(str.isdigit, sample)) > _DIGITS * len(sample):
            raise
        return None


def _as_product(file: File) -> File:
    """Beside a receiver's data, the orbits of a constellation are those of its transmitters."""
    navigating = sum(bool(_NAVIGATION_SATELLITE.fullmatch(name)) for name in file.satellites)
    is_product = file.kind == Kind.EPHEMERIS and navigating >= _FEWEST_IN_VIEW
    return replace(file, kind=Kind.MODEL, word="GNSS") if is_product else file
