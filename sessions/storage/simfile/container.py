"""Saving and opening a sim-file.

odpac.json      the format, its version, who wrote it, and the SHA-256 of the objects
objects.jsonl   one JSON object a line; see `document`
arrays/N.npy    all the arrays of one element type, flat and end to end
"""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, OdpacError
from odpac.engine.core.limits import MAX_FILE_BYTES
from odpac.engine.core.monitor import check_stop, warn
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.text import cause_of
from odpac.sessions.storage.simfile.decoder import Decoder
from odpac.sessions.storage.simfile.document import Json, document_of
from odpac.sessions.storage.simfile.encoder import Encoder
from odpac.sessions.storage.simfile.migrations import migrate
from odpac.sessions.storage.simfile.schema import VERSION
from odpac.sessions.storage.simfile.values import need
from odpac.sessions.storage.versions import changes_since, versions
from odpac.sessions.workspace.work import Work

FORMAT = "odpac sim-file"

_HEADER, _OBJECTS = "odpac.json", "objects.jsonl"
_CHUNK = 1 << 22
_HEADERS = 100_000  # bytes; more than those of the file and of its pools can take
_PACKED_BELOW = 1 << 22  # bytes; longer arrays are mostly noise to a compressor, and would take it seconds
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)
_NONSENSE = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, SyntaxError, TokenError)


class _NoRoom(InputError):
    """The file would be larger than one that can be opened."""


def save(work: Work, path: Path) -> None:
    """Write the file whole, or leave the old one as it was."""
    try:
        _write(path, Encoder(work, lean=False))
    except _NoRoom:
        _write(path, Encoder(work, lean=True))


def _write(path: Path, encoder: Encoder) -> None:
    with replacing(path, binary=True) as file, zipfile.ZipFile(file, "w") as archive:
        digest = hashlib.sha256()
        with _new_member(archive, _OBJECTS, packed=True) as member:
            for encoded in encoder.objects():
                line = json.dumps(encoded, separators=(",", ":"), allow_nan=False).encode() + b"\n"
                digest.update(line)
                member.write(line)
        _check_room(archive, encoder, path)
        for number, (dtype, arrays) in enumerate(encoder.pools.items()):
            _write_pool(archive, f"arrays/{number}.npy", dtype, arrays)
        header = {"format": FORMAT, "version": VERSION, **versions(), "pools": len(encoder.pools)}
        with _new_member(archive, _HEADER, packed=False) as member:
            member.write(json.dumps(header | {"sha256": digest.hexdigest()}, indent=1).encode())


def load(path: Path) -> Work:
    """The work in a sim-file. It runs no code, and needs no other file."""
    decoder = Decoder()
    with _opened(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = _read_header(archive)
                pools = [_read_pool(archive, f"arrays/{n}.npy") for n in range(header["pools"])]
                document = document_of(header, _read_objects(archive), pools)
            with np.errstate(all="ignore"):
                migrate(document, VERSION)
                work = decoder.work(document)
        except InputError as error:
            raise InputError(f"cannot open {path}: {str(error).rstrip('.')}. Nothing was changed.") from None
        except _DAMAGE + _NONSENSE:
            raise InputError(
                f"cannot open {path}: it is cut short or damaged. Nothing was changed."
            ) from None
    for change in changes_since(header, added=False):  # the file has the days that it used of those
        warn(f"{path} was saved with {change}: further steps may differ slightly.")
    for title in sorted(decoder.other_tables):
        warn(
            f"The {title} in {path} is not that of the installed tables. The file's own is kept "
            "for the days of its runs, so that they replay as they were; other days use the installed ones."
        )
    return work


def is_sim_file(path: Path) -> bool:
    """Whether a file is meant as one, by its ending or its first bytes. It may still be damaged."""
    if path.suffix.lower() == ".sim":
        return True
    try:
        with _opened(path) as file:
            return _OBJECTS.encode() in file.read(64)
    except OdpacError:
        return False


def _opened(path: Path) -> IO[bytes]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot open {path}: it is a folder, a pipe or a device, not a sim-file.")
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"cannot open {path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {path}: {cause_of(error)}.") from None
    if b"PK".startswith(file.read(2)):
        return file
    file.close()
    raise InputError(
        f"{path} is not a sim-file, or is damaged. DO runs a script; LOAD OBS and the like read data."
    )


def _new_member(archive: zipfile.ZipFile, name: str, packed: bool) -> IO[bytes]:
    entry = zipfile.ZipInfo(name)  # undated, so that the same work gives the same bytes
    entry.compress_type = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
    entry.external_attr = 0o644 << 16
    return archive.open(entry, "w")


def _check_room(archive: zipfile.ZipFile, encoder: Encoder, path: Path) -> None:
    size = archive.getinfo(_OBJECTS).file_size
    size += sum(array.nbytes for pool in encoder.pools.values() for array in pool)
    if size > MAX_FILE_BYTES - _HEADERS:
        raise _NoRoom(
            f"{path} would hold {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES // 10**6} MB. "
            "DROP kept runs or REWIND; SAVE SCRIPT and EXPORT HISTORY take a run of any length."
        )


def _write_pool(archive: zipfile.ZipFile, name: str, dtype: np.dtype[Any], arrays: list[Array]) -> None:
    count = sum(array.size for array in arrays)
    with _new_member(archive, name, packed=count * dtype.itemsize < _PACKED_BELOW) as member:
        layout = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": (count,)}
        npy.write_array_header_1_0(member, layout)
        for array in arrays:
            member.write(array.tobytes())
            if array.nbytes > 1 << 16:
                check_stop()


def _read_header(archive: zipfile.ZipFile) -> Json:
    members = archive.infolist()
    need(_HEADER in archive.namelist(), "it is a zip archive, but not a sim-file")
    need(
        sum(member.file_size for member in members) <= MAX_FILE_BYTES,
        f"unpacked, it is larger than the limit of {MAX_FILE_BYTES // 10**6} MB",
    )
    # Other methods unpack a whole block at once, whatever size the archive declares.
    need({m.compress_type for m in members} <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}, "it was repacked")
    with archive.open(_HEADER) as member:
        header = json.loads(member.read(1 << 16))
    need(header["format"] == FORMAT and header["version"] >= 1, "it is a zip archive, but not a sim-file")
    need(
        header["version"] <= VERSION,
        f"it is a sim-file of version {header['version']}, from a newer odpac. This one reads up to version "
        f"{VERSION}; upgrade it",
    )
    digest = hashlib.sha256()
    with archive.open(_OBJECTS) as member:
        while chunk := member.read(_CHUNK):
            digest.update(chunk)
    need(digest.hexdigest() == header["sha256"], "it was damaged or edited after it was saved")
    return header


def _read_pool(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        npy.read_magic(member)
        (count,), _, dtype = npy.read_array_header_1_0(member)
        parts = [dtype[field] for field in dtype.names or ()] or [dtype]
        need(all(part.base.kind in "biufc" for part in parts), f"{name} holds something other than numbers")
        need(
            count * dtype.itemsize == archive.getinfo(name).file_size - member.tell(), f"{name} is cut short"
        )
        pool = np.empty(count, dtype)
        raw = pool.view(np.uint8)
        for start in range(0, len(raw), _CHUNK):
            raw[start : start + _CHUNK] = np.frombuffer(member.read(_CHUNK), np.uint8)
            check_stop()
    return pool.astype(dtype.newbyteorder("="), copy=False)


def _read_objects(archive: zipfile.ZipFile) -> Iterator[Json]:
    with archive.open(_OBJECTS) as member:
        while line := member.readline():  # a command may hold a whole table
            yield json.loads(line)
