"""Reading a file. Its format is found from its content, never from its name.

Importing this module imports the whole folder, and so declares every format.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import Any, NamedTuple

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions import formats
from odpac.sessions.formats import ccsds
from odpac.sessions.formats.format import FILE_OPTIONS, FORMATS, FileOption, Format
from odpac.sessions.formats.packing import is_workbook
from odpac.sessions.formats.source import Hints, Source
from odpac.sessions.formats.text import OtherKind, decode, read_bytes
from odpac.sessions.formats.workbook import SHEET, sheets_of

for _module in pkgutil.iter_modules(formats.__path__):
    importlib.import_module(f"{formats.__name__}.{_module.name}")

_HEAD = 200_000  # characters in which a format must show itself


class Reading(NamedTuple):
    format: str
    record: Any
    source: Source


def read(path: str | Path, purpose: str, hints: Hints) -> Reading:
    """Read a file for `purpose`, a word of LOAD."""
    return read_content(read_bytes(path), Path(path).name, purpose, hints)


def read_content(data: bytes, name: str, purpose: str, hints: Hints) -> Reading:
    """Likewise, from a file's bytes once they are unpacked."""
    if not is_workbook(data):
        return _read(Source(name, decode(data, name), hints), purpose)
    sheets = sheets_of(data, name, hints.options.get(SHEET.word, ""))
    title = _usable_sheet(sheets, name, purpose, hints) if len(sheets) > 1 else next(iter(sheets))
    return _read(Source(name, sheets[title], hints), purpose)


def _usable_sheet(sheets: dict[str, str], name: str, purpose: str, hints: Hints) -> str:
    usable, causes = [], []
    for title, text in sheets.items():
        try:
            with monitor.watched_by(monitor.Monitor(monitor.current().stop)):
                _read(Source(f"Sheet {quoted(title)}", text, hints), purpose)
            usable.append(title)
        except InputError as error:
            causes.append(str(error))
    if not usable:
        raise InputError(f"{name} has no sheet that LOAD {purpose} can read. {' '.join(causes[:3])}")
    if len(usable) > 1:
        titles = listed([quoted(title) for title in usable], 12)
        raise InputError(f"{name} has several sheets to read: {titles}. Add SHEET and the name of one.")
    others = listed([quoted(title) for title in sheets if title != usable[0]], 12)
    monitor.warn(
        f"Of {name}, only the sheet {quoted(usable[0])} could be read, and not {others}. SHEET and a name "
        "reads another, or says what is wrong with it."
    )
    return usable[0]


def _read(source: Source, purpose: str) -> Reading:
    found = _format_of(source, purpose)
    if not source.hints.dated and found.recognise:
        raise source.error(0, f"{found.name} is about Earth orbits; this model takes tables.")
    record = found.read(source)
    source.text = ""  # it may be large, and is done with
    return Reading(found.name, record, source)


def recognised(text: str) -> Format | None:
    """The format that claims a text; None for a table, which only reading can tell."""
    head = text[:_HEAD]
    return next((each for each in FORMATS if each.recognise and each.recognise(head)), None)


def _format_of(source: Source, purpose: str) -> Format:
    head = source.text[:_HEAD]
    if not source.text or source.text.isspace():
        raise OtherKind(f"{source.name} is empty.")
    if found := recognised(head):
        if purpose not in found.serves:
            verbs = " or ".join(f"LOAD {word}" for word in found.serves)
            what = f"a {found.name}" if found.name.startswith("CCSDS") else f"in the format {found.name}"
            raise OtherKind(f"{source.name} is {what}, which {verbs} reads.")
        return found
    others = [kind for kind in ("OCM", "AEM", "APM", "ACM", "CDM", "RDM") if ccsds.is_message(kind, head)]
    serving = [each for each in FORMATS if purpose in each.serves]
    if others or ccsds.is_xml(source) or serving[-1].recognise:
        what = f"a CCSDS {others[0]}" if others else "in no format known here"
        raise InputError(
            f"{source.name} is {what}. LOAD {purpose} reads: {', '.join(f.name for f in serving)}."
        )
    return serving[-1]


def file_options(purpose: str) -> list[FileOption]:
    return [option for _, option in sorted(FILE_OPTIONS.items()) if purpose in option.serves]
