"""The metadata and records of a TDM, with the slips of one that was written by hand.

A slip that has one reading is mended, with a warning. Any other is refused, or said to be ignored.
"""

import re
from collections.abc import Iterator

from odpac.engine.core import monitor
from odpac.engine.core.errors import quoted
from odpac.sessions.formats import ccsds
from odpac.sessions.formats.ccsds import Item, Keywords
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.tdm_segment import DATA_TYPES


def _names(text: str) -> set[str]:
    """# stands for each participant's number."""
    return {name.replace("#", number) for name in text.split() for number in "12345"}


_NEEDED = _names(
    "TIME_SYSTEM PARTICIPANT_# MODE PATH TIMETAG_REF INTEGRATION_INTERVAL INTEGRATION_REF RANGE_UNITS "
    "RANGE_MODULUS ANGLE_TYPE REFERENCE_FRAME TRANSMIT_DELAY_# RECEIVE_DELAY_# CORRECTIONS_APPLIED "
    "CORRECTION_ABERRATION_YEARLY CORRECTION_ABERRATION_DIURNAL FREQ_OFFSET TURNAROUND_NUMERATOR "
    "TURNAROUND_DENOMINATOR"
) | set(DATA_TYPES.values())
_UNUSED = _names(  # these may hold anything, and may repeat
    "TRACK_ID DATA_TYPES START_TIME STOP_TIME PATH_# EPHEMERIS_NAME_# TRANSMIT_BAND RECEIVE_BAND RANGE_MODE "
    "INTERPOLATION INTERPOLATION_DEGREE DOPPLER_COUNT_BIAS DOPPLER_COUNT_SCALE DOPPLER_COUNT_ROLLOVER "
    "DATA_QUALITY CORRECTION_MAG CORRECTION_RCS CCSDS_TDM_VERS CREATION_DATE ORIGINATOR MESSAGE_ID"
)
_OPENING, _CLOSING = ("META_START", "METADATA_START"), ("META_STOP", "METADATA_STOP")
_MARKS = {_OPENING[0], _CLOSING[0], "DATA_START", "DATA_STOP"}
_READ = _NEEDED | _MARKS | set(DATA_TYPES)
_KNOWN = _READ | _UNUSED | {*_OPENING, *_CLOSING, "EPOCH"}
_IN_FULL = {"FREQUENCY": "FREQ", "REFERENCE": "REF", "END": "STOP", "BEGIN": "START", "METADATA": "META"}
_SHORTEST_MISSPELT = 8  # letters; a shorter word with one of them changed is as likely another word
_BARE_DATE = re.compile(r"\d{4}-(\d\d-\d\d|\d{3})Z?(\s+[^\s:]+)?")


def is_tdm(head: str) -> bool:
    """No other message has participants, so one may lack its first line."""
    has_participant = re.search(r"(?im)^[ \t]*PARTICIPANT_[12][ \t]*=", head) is not None
    return has_participant or ccsds.is_message("TDM", head)


def records(source: Source) -> Iterator[tuple[Keywords, Item]]:
    """Each record of data, as `date value`, with the metadata of its segment."""
    blocks, epoch = _Blocks(source), ""
    for item in ccsds.items(source) if ccsds.is_xml(source) else _spelt_right(source):
        if item.key in _MARKS or item.key in _OPENING or item.key in _CLOSING:
            blocks.mark(item)
        elif item.key.startswith("OBSERVATION_"):
            epoch = ""
        elif item.key == "EPOCH" and blocks.place != "metadata":
            epoch = item.value
        elif meta := blocks.take(item):
            if _BARE_DATE.fullmatch(epoch or item.value[:80]):
                monitor.warn(f"{source.name} has records with a date and no time, which were put at 00:00.")
            yield meta, item._replace(value=f"{epoch} {item.value}") if epoch else item
    if blocks.place not in ("header", "between"):
        monitor.warn(
            f"{source.name} ends without DATA_STOP: it may be cut short, and its last value with it."
        )


class _Blocks:
    """Which segment a line belongs to, even if the lines that should mark the blocks are missing."""

    def __init__(self, source: Source) -> None:
        self.source, self.place = source, "header"
        self._meta = Keywords(source)
        self._early: list[Item] = []  # metadata that stand in the header
        self._has_records = False

    def mark(self, item: Item) -> None:
        if item.key in _OPENING:
            self._meta, self._has_records = Keywords(self.source, item.line), False
        self.place = "metadata" if item.key in _OPENING else "between" if item.key == "DATA_STOP" else "data"

    def take(self, item: Item) -> Keywords | None:
        """The metadata, if the item is a record."""
        if item.key in _NEEDED or (not item.key and self.place == "metadata"):
            self._add(item)
        elif item.key in DATA_TYPES and (self.place != "metadata" or item.value[:4].isdigit()):
            return self._for_record(item)
        elif self.place == "data" or (self.place == "between" and not item.key):
            return self._meta
        elif item.key == "CREATION_DATE" and _BARE_DATE.fullmatch(item.value[:80]):
            self._warn("CREATION_DATE has a date and no time. The observations do not depend on it.")
        elif self.place == "metadata" and item.key not in _UNUSED and "USER_DEFINED" not in item.key:
            self._warn(f"{quoted(item.key)} is not a keyword of a TDM's metadata, and was ignored.")
        return None

    def _add(self, item: Item) -> None:
        if self.place == "header":
            self._warn(f"{item.key} has no META_START before it, and was taken to hold for every segment.")
            self._early.append(item)
            return
        if self.place == "between":
            self._warn("a segment lacks META_START, and was taken to begin after the DATA_STOP before it.")
            self.mark(Item(item.line, _OPENING[0]))
        elif self._has_records and self._meta.text(item.key, "") != item.value:
            raise self.source.error(
                item.line,
                f"{item.key} stands among the data, so it is not clear which records it holds for. Put it "
                "between META_START and META_STOP, in a new segment if it changes.",
            )
        elif self.place == "data":
            self._warn(f"{item.key} stands after META_STOP, and was taken as metadata of its segment.")
        self._meta.add(item)

    def _for_record(self, item: Item) -> Keywords:
        if self.place in ("header", "metadata"):
            self._warn("records begin without META_STOP and DATA_START, and were taken as data.")
            self.place = "data"
        if not self._has_records:
            self._has_records = True
            for early in [each for each in self._early if each.key not in self._meta]:
                self._meta.add(early)
        return self._meta

    def _warn(self, text: str) -> None:
        monitor.warn(f"In {self.source.name}, {text}")


def _spelt_right(source: Source) -> Iterator[Item]:
    """The items of the keyword form, each under the keyword that was meant."""
    meanings: dict[str, str] = {}
    for item in ccsds.items(source):
        if not item.key:
            item = _without_equals(source, item)
        if item.key and item.key not in _KNOWN:
            if item.key not in meanings and len(meanings) < 1000:
                meanings[item.key] = _meant(item.key) or _misspelt(item.key) or item.key
                if meanings[item.key] != item.key:
                    monitor.warn(f"In {source.name}, {quoted(item.key)} was taken for {meanings[item.key]}.")
            item = item._replace(key=meanings.get(item.key, item.key))
        yield item


def _without_equals(source: Source, item: Item) -> Item:
    """A line such as `META START`, `TIME_SYSTEM: UTC` or `RANGE date value`; any other stays as it is."""
    if _meant(item.value.upper()) in _MARKS:
        return Item(item.line, item.value.upper())
    parts = re.match(r"([A-Za-z]\w{2,40})(?:\s*:\s*|\s+)(?=\S)", item.value)
    if not parts or parts[1].upper() not in _KNOWN - _MARKS:
        return item
    monitor.warn(f"In {source.name}, {parts[1].upper()} has no = after it, and was read as if it had.")
    return Item(item.line, parts[1].upper(), item.value[parts.end() :])


def _words(key: str) -> list[str]:
    return [_IN_FULL.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", key[:60])]


_BY_LETTERS = {"".join(_words(key)): key for key in _READ}
_BY_WORDS = {" ".join(sorted(_words(key))): key for key in _READ}


def _meant(key: str) -> str | None:
    """The keyword that has these words, however they are joined and ordered."""
    words = _words(key)
    return _BY_LETTERS.get("".join(words)) or _BY_WORDS.get(" ".join(sorted(words)))


def _misspelt(key: str) -> str | None:
    """The one keyword that differs by a letter, or by two that are swapped. Numbers must agree."""
    letters = "".join(_words(key))
    near = [
        meant
        for right, meant in _BY_LETTERS.items()
        if len(right) >= _SHORTEST_MISSPELT
        and _is_one_slip(letters, right)
        and re.findall(r"\d", letters) == re.findall(r"\d", right)
    ]
    return near[0] if len(near) == 1 else None


def _is_one_slip(a: str, b: str) -> bool:
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b
