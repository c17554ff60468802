"""What a table says besides its data: in its titles, and in the columns that no reader has taken."""

import re
from collections.abc import Callable

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed, quoted
from odpac.sessions.formats.dates import split_date
from odpac.sessions.formats.frame_names import stated_centre, stated_frame
from odpac.sessions.formats.headings import POSITION, VELOCITY, TableColumn
from odpac.sessions.formats.records import UNSTATED, FileFrame
from odpac.sessions.formats.table import TableFile, is_blank
from odpac.sessions.formats.time_systems import scale_in
from odpac.sessions.formats.vector_units import length_unit

FRAME_NAMES = "refframe referenceframe coordinateframe coordinatesystem coordsystem coordsys"
_OF_CENTRE = r"cent(?:re|er)(?:[ _]?name)?|central[ _]?body|origin"
_OF_TIME = re.compile(
    r".*(time|date|epoch|stamp|week|leap|julian).*|m?jd|utc.*|unix.*|i?tow|so[dw]|do[wy]|wn|tz|zone"
    r"|years?|months?|days?|hours?|min(utes?)?|(milli|micro|nano)?sec(ond)?s?"
)
_ADVICE = {
    "time": "If the times depend on it, rename it; TIMESYSTEM gives their scale",
    "unit": "Put a unit in its column's heading, as in range [m], or add UNIT",
    "frame": "FRAME gives the frame of the columns that were read",
}
_SECONDS = re.compile(r"[12]\d{9}(\d{3}){0,3}(\.\d*)?")  # Unix times of 2001 to 2065, in s to ns


def titled(table: TableFile, subject: str) -> str:
    """What the lines above the header give for something, as in `# frame: ITRF`. `subject` is a pattern."""
    for text in table.titles():
        if match := re.search(rf"(?<![a-z])(?:{subject}) *[:=] *\"?([\w/-]+)", text[:1000], re.IGNORECASE):
            return match[1]
    return ""


def holds(table: TableFile, column: TableColumn, test: Callable[[str], object]) -> bool:
    """Whether nearly all of a column's first cells pass a test."""
    cells = [cell[:80] for cell in table.sampled(column)[:50] if not is_blank(cell)]
    return 5 * sum(bool(test(cell)) for cell in cells) > 4 * len(cells)


def is_time(cell: str) -> bool:
    """Whether a cell holds a date with a time of day, or a Unix time."""
    return bool(_SECONDS.fullmatch(cell)) or is_date(cell)


def is_date(cell: str) -> bool:
    try:
        return ":" in cell and bool(split_date(cell, lambda date: int(re.split(r"\D", date)[0]) > 12))
    except InputError:
        return False


class TableFrames:
    """The frame of each row: from a column of them, the headings, or the titles."""

    def __init__(self, table: TableFile) -> None:
        self._table = table
        for column in table.unused():
            if "frame" not in table.header and holds(table, column, _is_frame):
                table.header["frame"] = column
            elif re.fullmatch(_OF_CENTRE, column.heading.strip().lower()) and holds(table, column, _is_body):
                table.header["centre"] = column
        self._centre = titled(table, _OF_CENTRE).upper()
        self._titled = titled(table, r"(?:ref(?:erence)?[ _]?)?frame|coordinate[ _]system")
        if self._titled and not _is_frame(self._titled):
            monitor.warn(
                f"The frame {quoted(self._titled)}, above the header, is not known; FRAME gives one."
            )
            self._titled = ""
        self._known: dict[tuple[str, ...], FileFrame] = {}

    def of(self, cells: list[str], word: str) -> FileFrame:
        """The frame of the vector that the column `word` is a part of."""
        header = self._table.header
        key = word, *(cells[header[each].index] if each in header else "" for each in ("frame", "centre"))
        if key not in self._known:
            family = (*POSITION, *VELOCITY) if word in (*POSITION, *VELOCITY) else ("RA", "DEC")
            names = [key[1], *(header[each].frame for each in family if each in header)]
            frames = {stated_frame(name): name for name in names if name}
            if len({frame.name or frame.label for frame in frames}) > 1:  # left to FRAME, like an unknown one
                frames = {FileFrame(label=" or ".join(frames.values())): ""}
            frame = next(iter(frames), stated_frame(self._titled) if self._titled else UNSTATED)
            centre = stated_centre(key[2]) if key[2] else self._centre * (self._centre in ("EARTH", "MOON"))
            is_geocentric = any(name.upper().startswith("GCR") for name in (*names, self._titled))
            self._known[key] = frame._replace(centre=centre or "EARTH" * is_geocentric)
        return self._known[key]


def note_unused(table: TableFile, options: bool = True) -> None:
    """Names the columns that were not read, and warns of those that could change what the others mean.

    `options` says whether the command has TIMESYSTEM, UNIT and FRAME to offer.
    """
    plain, source = [], table.source
    for column in table.unused():
        if kind := _look(table, column):
            monitor.warn(
                f"The column {quoted(column.heading)} of {source.name} was not used, though it seems to give "
                f"a {kind}." + (f" {_ADVICE[kind]}." if options else "")
            )
        elif column.heading:
            plain.append(quoted(column.heading))
    if plain:
        source.notes.assume(f"these columns are not needed: {listed(plain, 12)}")
    unit = titled(table, "units?")
    in_force = {"km", "deg", "s", *(column.unit for column in table.header.values())}
    if source.hints.units.is_unit(unit) and unit not in in_force and not length_unit(source, 0.0):
        monitor.warn(f"The unit {quoted(unit)}, above the header, was not used; put it in the headings.")


def _is_body(cell: str) -> bool:
    """A column of numbers under such a heading is something else, such as a centre frequency."""
    return cell.strip().upper() in ("EARTH", "MOON", "LUNA", "SUN", "MARS")


def _is_frame(name: str) -> bool:
    return bool(stated_frame(name).name) and name.upper() not in ("FIXED", "IGS")  # also kinds of fix


def _look(table: TableFile, column: TableColumn) -> str:
    """A key of _ADVICE, or "" for a column that seems harmless."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.heading[:80]).lower())
    read = {stated_frame(each.frame).name for each in table.header.values()}
    if table.names_time(column) or any(map(_OF_TIME.fullmatch, re.split(r"[\W_]+", _bare(column)))):
        return "time"
    if holds(table, column, lambda cell: is_time(cell) or scale_in(cell)):
        return "time"
    if {"unit", "units"} & set(words) or holds(table, column, lambda cell: _is_unit(table, cell)):
        return "unit"
    if "frame" in words or any(_is_frame(word) and stated_frame(word).name not in read for word in words):
        return "frame"
    return "frame" if holds(table, column, _is_frame) else ""


def _bare(column: TableColumn) -> str:
    """A heading without its unit: vx (km/sec) gives no time."""
    return re.split(r"[\[(/]|_per_", column.heading[:80].lower())[0]


def _is_unit(table: TableFile, cell: str) -> bool:
    return cell[0].isalpha() and table.source.hints.units.is_unit(cell)
