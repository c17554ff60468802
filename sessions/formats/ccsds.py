"""CCSDS messages, in keyword or XML form, as one stream of keywords and values."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar
from xml.sax import ContentHandler, SAXParseException

from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.units import STANDARD
from odpac.sessions.formats.dates import instant_of
from odpac.sessions.formats.frame_names import NO_NAME, stated_centre, stated_frame
from odpac.sessions.formats.numbers import number
from odpac.sessions.formats.records import FileFrame, Refusal
from odpac.sessions.formats.source import Source

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
COVARIANCE_KEYS = tuple(f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}" for i in range(6) for j in range(i + 1))
STATE_UNITS = ("km",) * 3 + ("km/s",) * 3
COVARIANCE_UNITS = tuple(("km2", "km2/s", "km2/s2")[key.count("DOT")] for key in COVARIANCE_KEYS)
_DEEPEST, _LONGEST_ELEMENT = 20, 5_000_000
_T = TypeVar("_T")


class Item(NamedTuple):
    """A keyword in upper case, and what follows it. A line of data with no keyword has the key ""."""

    line: int
    key: str
    value: str = ""


def is_message(kind: str, head: str) -> bool:
    """Whether the start of a file shows it to be a TDM, an OEM or another `kind`."""
    pattern = rf"^[ \t]*CCSDS_{kind}_VERS\b|<(\w+:)?{kind}[\s>]"
    return re.search(pattern, head, re.IGNORECASE | re.MULTILINE) is not None


def is_xml(source: Source) -> bool:
    return re.match(r"\s*<", source.text) is not None


def items(source: Source) -> Iterator[Item]:
    """In XML, the ends of each group appear too: METADATA_START, STATEVECTOR_STOP and so on."""
    return _xml_items(source) if is_xml(source) else _keyword_items(source)


class Keywords:
    """A block of keywords, in any order. Errors name the keyword's line.

    A keyword that is repeated with another value is a fault only once it is asked for.
    """

    def __init__(self, source: Source, line: int = 0) -> None:
        self.source, self.line = source, line
        self._items: dict[str, Item] = {}
        self._repeats: dict[str, int] = {}  # the line of each

    def __contains__(self, key: str) -> bool:
        return key in self._items

    def add(self, item: Item) -> None:
        if not item.key:
            raise self.source.error(item.line, f"{quoted(item.value)} is not of the form KEYWORD = value.")
        if item.key.startswith("USER_DEFINED"):
            return
        if item.value and self._items.setdefault(item.key, item).value != item.value:
            self._repeats.setdefault(item.key, item.line)
        if len(self._items) > 1000:
            raise self.source.error(item.line, "a block may hold 1000 keywords at most.")

    def text(self, key: str, default: str | None = None) -> str:
        if key in self._repeats:
            raise self.source.error(self._repeats[key], f"{key} was given before, with another value.")
        if key not in self._items and default is None:
            raise self.source.error(self.line, f"the keyword {key} is missing.")
        return self._items[key].value if key in self._items else default or ""

    def parsed(self, key: str, parse: Callable[[str], _T], default: str | None = None) -> _T:
        text = self.text(key, default)
        try:
            return parse(text)
        except InputError as error:
            raise self.error(key, error) from None

    def error(self, key: str, cause: object) -> InputError:
        return self.source.error(self._items[key].line if key in self else self.line, f"{key}: {cause}")

    def choice(self, key: str, valid: tuple[str, ...], default: str | None = None) -> str:
        if key not in self and default is None:
            raise self.source.error(self.line, f"the keyword {key} is missing. Valid: {', '.join(valid)}.")
        word = self.text(key, default).upper()
        if word not in valid:
            raise self.error(key, f"{quoted(word)} is not supported. Valid: {', '.join(valid)}.")
        return word

    def number(self, key: str, unit: str = "", default: str | None = None) -> float:
        return self.parsed(key, lambda text: quantity(text, unit), default)

    def scale(self) -> str:
        asked = self.source.hints.options.get("TIMESYSTEM")
        return asked or self.choice("TIME_SYSTEM", timescales.SCALES)

    def instant(self, key: str, scale: str) -> int:
        return self.parsed(key, lambda text: instant_of(text, scale))

    def orbit_frame(self) -> FileFrame:
        """The frame and the centre of an orbit message."""
        centre = self.parsed("CENTER_NAME", stated_centre)
        frame = stated_frame(self.text("REF_FRAME", ""))._replace(centre=centre)
        if "REF_FRAME" not in self:
            return FileFrame(label=NO_NAME, centre=centre)
        if "REF_FRAME_EPOCH" in self and frame.name in ("MOD", "TOD", "TEME"):
            return frame._replace(frozen=self.instant("REF_FRAME_EPOCH", self.scale()))
        return frame


def quantity(text: str, unit: str) -> float:
    """A number in `unit`, converted from the one that may follow it in brackets."""
    digits, _, given = text.partition("[")
    given = given.strip(" ]")
    return float(STANDARD.convert(number(digits), given if given.lower() not in ("", "n/a") else unit, unit))


def state_number(source: Source, text: str, unit: str) -> float:
    """An element of a state or of its covariance. UNIT or SPEEDUNIT outranks a unit that follows it, and is
    for the caller to apply."""
    options = source.hints.options
    if "[" not in text or "UNIT" in options or ("SPEEDUNIT" in options and "/" in unit):
        return number(text.partition("[")[0])
    return quantity(text, unit)


def _keyword_items(source: Source) -> Iterator[Item]:
    for line, text in source.lines():
        key, equals, value = text.partition("=")
        key = key.strip().upper()
        if key.startswith(("COMMENT", "#", "```")):
            continue
        if equals:
            yield Item(line, key, value.strip())
        elif key.endswith(("_START", "_STOP")):
            yield Item(line, key)
        else:
            yield Item(line, "", text.strip())


class _Collector(ContentHandler):
    def __init__(self, line: Callable[[], int]) -> None:
        super().__init__()
        self.items: list[Item] = []
        self._line = line
        self._open: list[str] = []
        self._text: list[str] | None = None  # of the innermost element, while it has no children
        self._unit = ""

    def startElement(self, name: str, attrs: Any) -> None:
        if self._text is not None:
            self.items.append(Item(self._line(), f"{self._open[-1]}_START"))
        self._open.append(name.rpartition(":")[2].upper())
        self._text, self._unit = [], attrs.get("units", "")
        if len(self._open) > _DEEPEST:
            raise Refusal(f"elements are nested more than {_DEEPEST} deep.")

    def characters(self, content: str) -> None:
        if self._text is not None and len(self._text) < 1000:
            self._text.append(content)

    def endElement(self, name: str) -> None:
        key = self._open.pop()
        if self._text is None:
            self.items.append(Item(self._line(), f"{key}_STOP"))
        elif key != "COMMENT":
            value = "".join(self._text).strip()
            self.items.append(Item(self._line(), key, f"{value} [{self._unit}]" if self._unit else value))
        self._text = None


def _xml_items(source: Source) -> Iterator[Item]:
    from defusedxml import DefusedXmlException, expatreader

    parser = expatreader.create_parser(forbid_dtd=True)
    # XML allows nothing before its declaration, but people put blank lines there.
    blank = source.text.find("<")
    first_line = source.text.count("\n", 0, blank)
    collector = _Collector(lambda: first_line + parser.getLineNumber())
    parser.setContentHandler(collector)
    barren = 0
    try:
        for block in source.blocks():
            parser.feed(block[blank:])
            blank = max(blank - len(block), 0)
            barren = 0 if collector.items else barren + len(block)
            if barren > _LONGEST_ELEMENT:  # the parser would scan it anew with each block
                raise Refusal(f"an element is longer than {_LONGEST_ELEMENT:,} characters.")
            yield from collector.items
            collector.items.clear()
        parser.close()
    except SAXParseException as error:
        line = first_line + (error.getLineNumber() or 0)
        raise source.error(line, f"the XML is damaged or cut short ({error.getMessage()}).") from None
    except DefusedXmlException:
        raise source.error(
            0, "XML with a DOCTYPE or entities is refused, since it can grow without bound."
        ) from None
    except Refusal as error:
        raise source.error(first_line + parser.getLineNumber(), error) from None
    yield from collector.items
