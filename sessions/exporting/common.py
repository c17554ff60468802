"""What every EXPORT shares: the file's format, the frame, names, and columns of times."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.astro.frames import get_frame
from odpac.engine.astro.settings import CENTRE, FRAME
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.scenario.centres import about, frame_of
from odpac.engine.scenario.environment import frame_table
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.ccsds_output import Message, digits_for
from odpac.sessions.formats.orbit_output import Identity
from odpac.sessions.formats.table_output import heading, write_csv
from odpac.sessions.workspace.work import Work

_BLOCK = 50_000  # states turned to another frame at a time
_UNIX_MJD = 40587  # numpy's dates count from this day
_collected: ContextVar[list[dict[str, Any]] | None] = ContextVar("collected", default=None)


@dataclass(frozen=True)
class Target:
    """A file to write, with what the operator added to the command. Empty takes the default."""

    path: Path
    frame: str = ""
    name: str = ""
    designator: str = ""
    number: str = ""  # in the catalogue
    centre: str = ""
    at: float | None = None  # the time of a state, if not the present one
    comments: tuple[str, ...] = ()  # for the head of the file, if its format has room for any

    def is_table(self, work: Work, message: str = "") -> bool:
        """Whether the ending asks for CSV, or else for the CCSDS `message` that can hold this content."""
        dated = message and work.model.epoch is not None
        endings = [*([f".{message.lower()}", ".txt", ".kvn", ".xml"] if dated else []), ".csv"]
        endings += [".rnx", ".iod"] if dated and message == "TDM" else []  # these have writers of their own
        endings += [".horizons", ".sp3"] if dated and message == "OEM" else []  # likewise
        if self.path.suffix.lower() not in endings:
            endings += [".tle", ".omm"] if dated and message == "OPM" else []
            raise InputError(
                f"the ending of {quoted(self.path.name)} gives the format. Valid: {', '.join(endings)}."
            )
        return self.path.suffix.lower() == ".csv"

    def frame_in(self, work: Work) -> str:
        """Empty for a model that has no frames."""
        if self.frame and work.model.epoch is None:
            raise InputError("FRAME belongs to MODEL EARTH.")
        return "" if work.model.epoch is None else self.frame or work.setup.settings[FRAME]

    def centre_in(self, work: Work) -> str:
        """EARTH or MOON; empty for a model that has no frames."""
        if work.model.epoch is None:
            if self.centre:
                raise InputError("CENTRE belongs to MODEL EARTH.")
            return ""
        frame = frame_of(work.setup, self.frame, self.centre)
        if self.centre not in ("", frame.origin.name):
            raise InputError(
                f"{frame.name} is about the {frame.origin.name.title()}; leave out CENTRE, or add FRAME GCRF."
            )
        return frame.origin.name

    def about_centre(self, work: Work, t: Array, states: Array) -> Array:
        return about(work.setup, MOON_BODY, t, states) if self.centre_in(work) == MOON_BODY.name else states

    def frame_columns(self, work: Work, count: int) -> dict[str, Any]:
        """A table about the Earth names no centre, unless a LOAD would now take another for it."""
        frame, centre = self.frame_in(work), self.centre_in(work)
        is_plain = not frame or centre == work.setup.settings[CENTRE] == "EARTH"
        words = {"frame": frame, "centre": "" if is_plain else centre}
        return {name: np.broadcast_to(word, count) for name, word in words.items() if word}

    def identity(self, work: Work) -> Identity:
        loaded = work.setup.loaded.get("SATELLITE")
        return Identity(self.name or (loaded.name if loaded else "UNKNOWN"), self.designator or "UNKNOWN")

    @contextmanager
    def message(self) -> Iterator[Message]:
        with replacing(self.path) as file:
            yield Message(file, xml=self.path.suffix.lower() == ".xml", comments=self.comments)

    def write_table(self, columns: dict[str, Any]) -> None:
        if (tables := _collected.get()) is not None:
            tables.append(columns)
            return
        with replacing(self.path) as file:
            write_csv(file, columns)


@contextmanager
def tables_collected() -> Iterator[list[dict[str, Any]]]:
    """Within this, the columns that would be written as CSV are put in a list instead."""
    tables: list[dict[str, Any]] = []
    token = _collected.set(tables)
    try:
        yield tables
    finally:
        _collected.reset(token)


def from_gcrf(work: Work, frame: str, t: Array) -> Iterator[tuple[slice, Array]]:
    """Blocks of rows, with the matrices (m, 6, 6) that take their states to a frame; none for GCRF."""
    if frame in ("", "GCRF"):
        return
    for start in range(0, len(t), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield rows, get_frame(frame).matrix(frame_table(work.setup), t[rows])


def time_columns(work: Work, t: Array) -> dict[str, Any]:
    model = work.model
    dates = {} if model.epoch is None else {"utc": Dates(timescales.after(model.epoch, t))}
    return {heading("t", model.units.time): t, **dates}


class Dates:
    """A column of UTC. Its text is made as it is written, since a million strings would take much memory."""

    def __init__(self, instants: Array) -> None:
        self._instants, self._digits = instants, digits_for(instants)

    def __len__(self) -> int:
        return len(self._instants)

    def __getitem__(self, rows: slice) -> list[str]:
        return timescales.to_iso(self._instants[rows], digits=self._digits)

    def as_datetime64(self) -> Array:
        """NaT within a leap second, which numpy cannot express."""
        day, nanoseconds = timescales.to_mjd(self._instants)
        whole_day = timescales.DAY_S * timescales.NANO
        dates = ((day - _UNIX_MJD) * whole_day + nanoseconds).astype("datetime64[ns]")
        dates[nanoseconds >= whole_day] = np.datetime64("NaT", "ns")
        return dates
