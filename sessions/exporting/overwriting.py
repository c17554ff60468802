"""A file that the work was read from is never replaced by something of another kind."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.mean_elements import holds_mean_elements
from odpac.sessions.formats.element_sets import ElementSets
from odpac.sessions.formats.receiver_signals import ReceiverFile
from odpac.sessions.formats.records import Ephemeris, Network, OrbitState, TrackingData
from odpac.sessions.loading.common import Options, opened
from odpac.sessions.workspace.log import Log
from odpac.sessions.workspace.work import Work

# The words of EXPORT that may replace a file: by the word of LOAD that read it, and by what it holds.
_BY_USE = {"OBS": {"OBS"}, "SITES": {"SITES"}, "STATE": {"STATE", "EPHEMERIS"}, "TRUTH": {"TRUTH"}}
_COMPARED = "COMPARE"
_BY_CONTENT = {
    TrackingData: {"OBS"},
    ReceiverFile: {"OBS"},
    Network: {"SITES"},
    OrbitState: {"STATE"},
    Ephemeris: {"EPHEMERIS", "TRUTH"},
}


def check_not_input(path: Path, kind: str, work: Work, log: Log) -> None:
    """`kind` is the word of EXPORT that is to write there, if there is one."""
    for use in dict.fromkeys(_uses_of(path, log)):
        if use == _COMPARED:  # yesterday's orbit gives way to today's
            reader, is_alike = use, _holds(path, kind, "STATE", work)
        else:
            reader, is_alike = f"LOAD {use}", kind in _BY_USE.get(use, ()) and _holds(path, kind, use, work)
        if not is_alike:
            raise InputError(
                f"{path} was read by {reader.strip()}, and this would replace it with something of "
                "another kind. Choose another name, or remove the file first."
            )


def is_same_file(path: Path, other: Path) -> bool:
    try:
        return os.path.samefile(path, other)
    except (OSError, ValueError):
        return False


def _uses_of(path: Path, log: Log) -> Iterator[str]:
    for entry in log.entries() if os.path.isfile(path) else ():
        if any(is_same_file(path, file.path) for file in entry.inputs):
            words = entry.command.upper().split()
            verb, *rest = words[words[0] == "TRY" :]
            yield verb if verb == _COMPARED else next((word for word in rest[:1] if word.isalpha()), "")


def _holds(path: Path, kind: str, use: str, work: Work) -> bool:
    """LOAD STATE also reads ephemerides and TLEs, and LOAD OBS reads ephemerides."""
    with suppress(InputError), monitor.watched_by(monitor.Monitor(monitor.current().stop)):
        record = opened(work, path, use, Options()).record
        if isinstance(record, ElementSets):  # one set may be renewed, but not a catalogue
            return kind == "STATE" and len(record.sets) == 1 and holds_mean_elements(path)
        is_one_state = isinstance(record, Ephemeris) and sum(len(arc.states) for arc in record.arcs) == 1
        return kind in _BY_CONTENT.get(OrbitState if is_one_state else type(record), ())
    return use != "STATE"  # it cannot be read without the options that it was given
