"""Tables of observations: a row for each (time, site, type, value, sigma), or a column for each type."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from odpac.engine import observations
from odpac.engine.errors import InputError, quoted, unknown
from odpac.sessions.formats.bounds import Bounds
from odpac.sessions.formats.records import Series, Tally, Tracking
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.table import Table, is_blank, name_in, spellings, squeezed
from odpac.sessions.formats.time_column import TIME_NAMES, TimeColumn, has_time

PATHS = {"TWOWAY": observations.TWO_WAY, "DOWNLINK": observations.DOWNLINK, "UPLINK": observations.UPLINK}
TAGS = {"RECEIVE": observations.RECEIVE, "TRANSMIT": observations.TRANSMIT, "BOUNCE": observations.BOUNCE}
_NAMES = spellings(
    {
        "site": "station stn sta sitename stationname siteid stationid groundstation sensor observer antenna",
        "type": "kind obstype observationtype measurementtype meastype datatype observable quantity",
        "value": "observed obs observation measured measurement reading val",
        "sigma": "sd std stdev stddev standarddeviation uncertainty",
        "unit": "units",
        "frame": "refframe referenceframe",
        "satellite": "sat spacecraft object target",
        **dict.fromkeys(("light_path", "time_at", "modulus", "count_time"), ""),
    }
)
_TYPES = {
    "RANGE": "rng slantrange distance",
    "RATE": "rangerate rr rangedot",
    "AZ": "azimuth azi",
    "EL": "elevation elev",
    "RA": "rightascension",
    "DEC": "declination decl",
}
_NEEDS = "a table of observations needs the columns time, site, type and value, or a column for each type"


class _Signal(NamedTuple):
    """The columns of ROW that seldom change from row to row."""

    path: int = observations.TWO_WAY
    tag: int = observations.RECEIVE
    modulus: float = 0.0
    interval: float = 0.0


def read_observation_table(source: Source) -> Tracking:
    reader = _Reader(source)
    tables = reader.gathered().tables()
    chosen = source.choose(key[0] for key in tables)
    series = []
    for (satellite, site, kind, unit, signal, frame), rows in tables.items():
        if satellite == chosen:
            columns = {"sigma": rows[:, 3], **signal._asdict()}
            round_trip = None if signal.path == observations.TWO_WAY else False
            series.append(
                Series(site, kind, reader.clock.times(rows), rows[:, 2], unit, columns, frame, round_trip)
            )
    return Tracking(series, chosen)


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._units = source, source.hints.types
        self._bounds = Bounds(source.hints)
        self._types = spellings({kind: _TYPES.get(kind, "") for kind in self._units})
        names = TIME_NAMES | _NAMES | _sigma_names(self._types) | self._types
        self.table = Table(source, names, self._complete, f"{_NEEDS}: {', '.join(self._units)}.")
        self.clock = TimeColumn(self.table)
        self._index = {word: column.index for word, column in self.table.header.items()}
        long = "type" in self._index and "value" in self._index
        self._wide = [] if long else [kind for kind in self._units if kind in self._index]
        self._has_signal = any(
            word in self._index for word in ("light_path", "time_at", "modulus", "count_time")
        )
        if "sigma" in self._index and len(self._wide) > 1:
            example = f"sigma_{self._wide[0].lower()}"
            raise source.error(
                0, f"one column of sigmas cannot serve several types; name each like {example}."
            )

    def gathered(self) -> Tally:
        tally, plain = Tally(), _Signal()
        for line, cells in self.table.rows():
            try:
                time, satellite, site = (
                    self.clock.read(cells),
                    self._cell(cells, "satellite"),
                    self._site(cells),
                )
                for kind, unit, value, sigma in self._readings(line, cells):
                    signal = self._signal(cells, kind, unit) if self._has_signal else plain
                    key = (satellite, site, kind, unit, signal, self.table.frame(cells))
                    tally.add(key, (*time, value, sigma))
            except InputError as fault:
                self._source.reject(line, fault)
        return tally

    def _complete(self, words: Collection[str]) -> bool:
        long = "type" in words and "value" in words
        return has_time(words) and (long or any(kind in words for kind in self._units))

    def _cell(self, cells: list[str], word: str) -> str:
        return cells[self._index[word]] if word in self._index else ""

    def _site(self, cells: list[str]) -> str:
        name = self._source.hints.site or self._cell(cells, "site")
        if not name and "site" in self._index:
            raise InputError("the site is missing.")
        return name_in(name)

    def _readings(self, line: int, cells: list[str]) -> Iterator[tuple[str, str, float, float]]:
        if not self._wide:
            yield self._reading(cells, self._type(cells[self._index["type"]]), "value", "sigma")
            return
        filled = [kind for kind in self._wide if not is_blank(cells[self._index[kind]])]
        if not filled:
            raise InputError("it has no value.")
        for kind in filled:
            try:
                yield self._reading(cells, kind, kind, "sigma" if "sigma" in self._index else f"sigma {kind}")
            except InputError as fault:
                self._source.reject(line, fault)

    def _type(self, cell: str) -> str:
        kind = cell if cell in self._units else self._types.get(squeezed(cell))
        if kind is None:
            raise unknown("type", cell, self._units)
        return kind

    def _reading(
        self, cells: list[str], kind: str, word: str, sigma_word: str
    ) -> tuple[str, str, float, float]:
        """Type, unit, value and sigma, which is 0 if there is none."""
        cell = cells[self._index[word]]
        if not cell:
            raise InputError("it has no value.")
        value, unit = self.table.quantity(cell)
        unit = unit or self._cell(cells, "unit") or self.table.header[word].unit or self._units[kind]
        self._bounds.check(kind, value, unit)
        sigma = self._size(cells, sigma_word, unit) if sigma_word in self._index else 0.0
        return kind, unit, value, sigma

    def _signal(self, cells: list[str], kind: str, unit: str) -> _Signal:
        return _Signal(
            _choice("light_path", self._cell(cells, "light_path") or "TWOWAY", PATHS),
            _choice("time_at", self._cell(cells, "time_at") or "RECEIVE", TAGS),
            self._size(cells, "modulus", unit) if kind == "RANGE" else 0.0,
            self._size(cells, "count_time", "s", 86400) if kind == "RATE" else 0.0,
        )

    def _size(self, cells: list[str], word: str, unit: str, most: float = 1e100) -> float:
        if is_blank(self._cell(cells, word)):
            return 0.0
        value = self.table.value(cells, word, unit)
        if not 1e-100 < value <= most:
            raise InputError(
                f"{quoted(self._cell(cells, word))} cannot be a {word}; leave the cell empty for none."
            )
        return value


def _sigma_names(types: Mapping[str, str]) -> dict[str, str]:
    words = ("sigma", "sig", "sd", "std")
    return {
        each: f"sigma {kind}" for name, kind in types.items() for w in words for each in (w + name, name + w)
    }


def _choice(what: str, cell: str, words: Mapping[str, int]) -> int:
    word = squeezed(cell).upper()
    if word not in words:
        raise unknown(what, cell, words)
    return words[word]
