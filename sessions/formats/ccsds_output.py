"""Writing the frame of a CCSDS message, in keyword or XML form."""

import datetime
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import IO

import numpy as np

from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array

_CHUNK = 20_000


class Message:
    def __init__(self, file: IO[str], xml: bool, comments: Iterable[str] = ()) -> None:
        self.xml = xml
        self._comments = comments
        self._file = file
        self._depth = 0

    @contextmanager
    def whole(self, kind: str, comments: Iterable[str] = ()) -> Iterator[None]:
        """The header, and then the body that is written within."""
        if self.xml:
            self.line('<?xml version="1.0" encoding="UTF-8"?>')
        else:
            self.line(f"CCSDS_{kind}_VERS = 2.0")
        now = datetime.datetime.now(datetime.UTC)
        with self.group(kind.lower(), attributes=f' id="CCSDS_{kind}_VERS" version="2.0"'):
            with self.group("header"):
                for comment in (*comments, *self._comments):
                    self.put({"COMMENT": comment})
                self.put({"CREATION_DATE": f"{now:%Y-%m-%dT%H:%M:%S}", "ORIGINATOR": "ODPAC"})
            with self.group("body"):
                yield

    @contextmanager
    def group(self, tag: str, mark: str = "", attributes: str = "") -> Iterator[None]:
        """An XML element. In keyword form it shows only if it has a `mark`, as in META_START."""
        if self.xml or mark:
            self.line(f"<{tag}{attributes}>" if self.xml else f"{mark}_START")
        self._depth += 1
        yield
        self._depth -= 1
        if self.xml or mark:
            self.line(f"</{tag}>" if self.xml else f"{mark}_STOP")

    def put(self, values: Mapping[str, object]) -> None:
        for key, value in values.items():
            text = real(value) if isinstance(value, float) else _ascii(str(value))
            if self.xml:
                self.line(f"<{key}>{escape(text)}</{key}>")
            else:
                self.line(f"COMMENT {text}" if key == "COMMENT" else f"{key} = {text}")

    def line(self, text: str) -> None:
        indent = "  " * self._depth if self.xml else ""
        self._file.write(f"{indent}{text}\n")


def real(value: float) -> str:
    """Sixteen digits, which is the most that the standards allow."""
    return f"{value:.15e}"


def digits_for(instants: Array) -> int:
    """Dates are written to the microsecond, or to the nanosecond if any needs that."""
    return 9 if np.any(timescales.to_mjd(instants)[1] % 1000) else 6


def dates(instants: Array) -> Iterator[str]:
    """In UTC. Can be stopped."""
    digits = digits_for(instants)
    for start in range(0, len(instants), _CHUNK):
        monitor.check_stop()
        yield from timescales.to_iso(instants[start : start + _CHUNK], digits=digits)


def _ascii(text: str) -> str:
    """The standards allow printable ASCII alone."""
    if text.isascii() and text.isprintable():
        return text
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if c.isascii() and c.isprintable() else f"U{ord(c):04X}" for c in letters)
