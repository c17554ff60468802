"""What a table's headings say: which quantity each column holds, in which unit and in which frame."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from odpac.sessions.formats.frame_names import stated_frame

MOST_COLUMNS = 1000
POSITION, VELOCITY = ("X", "Y", "Z"), ("VX", "VY", "VZ")
_VECTORS = (POSITION, VELOCITY, ("RA", "DEC"), ("x", "y", "z"))  # the last are a site's
_BRACKETED = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\W*")
_OWNERS = re.compile(r"^(satellite|sat|sc|gps|gnss|nav|fix|tst|est)|(satellite|sat|gps|gnss)$")
_SPEEDS = {"kms": "km/s", "ms": "m/s"}  # with the stroke left out


@dataclass(frozen=True)
class TableColumn:
    index: int
    heading: str  # as written
    name: str  # in lower case, letters and digits only, without the unit
    unit: str = ""
    frame: str = ""  # the heading's word for it


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def spellings(words: Mapping[str, str]) -> dict[str, str]:
    """From each word's other spellings, parted by blanks, to a look-up of the word by any spelling."""
    return {other: word for word, others in words.items() for other in (squeezed(word), *others.split())}


POSITION_NAMES = spellings(
    {a.upper(): f"r{a} p{a} pos{a} {a}pos position{a} {a}position" for a in "xyz"},
)
VELOCITY_NAMES = spellings(
    {f"V{a.upper()}": f"{a}dot d{a} vel{a} {a}vel velocity{a} {a}velocity" for a in "xyz"},
)


class Headings:
    """`names` gives the reader's word for each spelling of a column.

    `parts` does so for the parts of vectors, whose headings may also name a frame, as in x_ecef.
    """

    def __init__(
        self, names: Mapping[str, str], parts: Mapping[str, str], is_unit: Callable[[str], bool]
    ) -> None:
        self.names, self._parts, self._is_unit = names, parts, is_unit

    def column(self, index: int, heading: str) -> TableColumn:
        for name, unit in self._readings(heading):
            if name in self.names:
                return self._column(TableColumn(index, heading, name, unit), self.names[name])
        return TableColumn(index, heading, "")

    def plain(self, headings: list[str]) -> dict[str, TableColumn]:
        """The first column for each word."""
        columns = [self.column(index, heading) for index, heading in enumerate(headings[:MOST_COLUMNS])]
        return {self.names[each.name]: each for each in reversed(columns) if each.name}

    def vectors(self, headings: list[str], any_frame: bool) -> dict[str, TableColumn]:
        """The columns of whole vectors, all in one frame. With `any_frame`, its name need not be known."""
        sets: dict[str, dict[str, TableColumn]] = defaultdict(dict)
        for index, heading in enumerate(headings[:MOST_COLUMNS]):
            if self._parts and heading[:1].isalpha() and (part := self._part(index, heading, any_frame)):
                sets[part.frame].setdefault(self._parts[part.name], part)
        found: dict[str, TableColumn] = {}
        for frame in sorted(sets, key=lambda name: bool(stated_frame(name).label)):  # the sure names first
            whole = [vector for vector in _VECTORS if all(word in sets[frame] for word in vector)]
            if found and not frame and VELOCITY in whole:  # x_ecef beside a bare vx
                return {word: sets[frame][word] for word in VELOCITY} | found
            if not found and whole not in ([], [VELOCITY]):
                found = {word: sets[frame][word] for vector in whole for word in vector}
        return found

    def _part(self, index: int, heading: str, any_frame: bool) -> TableColumn | None:
        for name, unit in self._readings(heading):
            for spelling, frame in _partings(name[:30]):
                if spelling in self._parts and (not frame or stated_frame(frame).name):
                    column = TableColumn(index, heading, spelling, unit, frame.upper())
                    return self._column(column, self._parts[spelling])
        for name, unit, _ in _observed(heading[:80]) if any_frame else ():
            words = re.findall(r"[^\W_]+", name.lower())
            for at, word in enumerate(words):
                if (spelling := "".join(words[:at] + words[at + 1 :])) in self._parts:
                    return TableColumn(index, heading, spelling, unit, word.upper())
        return None

    def _readings(self, heading: str) -> Iterator[tuple[str, str]]:
        for name, unit, certain in _observed(heading[:80]):
            if certain or unit == "kms" or self._is_unit(unit):
                yield squeezed(name), unit.strip()

    def _column(self, column: TableColumn, word: str) -> TableColumn:
        """With a frame taken out of its brackets, as in x [ITRF, m]."""
        if word in (*VELOCITY, "RATE"):
            column = replace(column, unit=_SPEEDS.get(column.unit, column.unit))
        if column.name not in self._parts or not column.unit or self._is_unit(column.unit):
            return column
        words = re.split(r"[ ,;]+", column.unit)
        frame = next((each for each in words if stated_frame(each).name), "")
        unit = " ".join(each for each in words if each != frame)
        return replace(column, unit=unit, frame=frame.upper()) if frame else column


def _partings(name: str) -> Iterator[tuple[str, str]]:
    """The ways to take a frame out of a name: xecef, ecefx, ritrfx. Words for its owner are left out."""
    for each in dict.fromkeys((name, _OWNERS.sub("", name))):
        yield each, ""
        for at in range(1, len(each)):
            yield each[:at], each[at:]
            yield each[at:], each[:at]
            yield each[:at] + each[-1], each[at:-1]


def _observed(heading: str) -> Iterator[tuple[str, str, bool]]:
    """The ways to part a heading into a name and a unit: `range`, `range [m]`, `range_m`, `rate, km/s`.

    The flag says that it holds even if the second part is no known unit.
    """
    if bracketed := _BRACKETED.fullmatch(heading):
        yield bracketed[1], bracketed[2], True
    yield heading, "", True
    for gap in re.finditer(r"(?: in |[ _,/]+)", heading):
        unit = re.sub(r"(?i)_per_|_|(?<=m)p(?=s$)", "/", heading[gap.end() :])
        yield heading[: gap.start()], unit, False
