"""Tables of states: a time and the model's state, or an Earth orbit's position alone."""

from collections.abc import Collection

from odpac.engine.core.errors import InputError
from odpac.sessions.formats.fixes import has_fix
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.headings import POSITION, POSITION_NAMES, VELOCITY_NAMES, spellings, squeezed
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, RowCollector
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.table import TableFile
from odpac.sessions.formats.table_remarks import FRAME_NAMES, TableFrames, note_unused
from odpac.sessions.formats.time_column import TimeColumn
from odpac.sessions.formats.time_headings import TIME_WORDS
from odpac.sessions.formats.vector_units import length_unit, speed_unit


def read_ephemeris_table(source: Source) -> Ephemeris:
    state, of_earth = source.hints.state, source.hints.dated
    least = list(state)[:3] if of_earth else list(state)

    def complete(words: Collection[str]) -> bool:
        return all(label in words for label in least)

    parts = POSITION_NAMES | VELOCITY_NAMES if of_earth else {}
    names = TIME_WORDS | spellings({"satellite": "sat spacecraft object", "frame": FRAME_NAMES})
    of_history = {label: squeezed(f"TST.{label}") for label in state}
    names |= (parts | spellings({"unit": "units"})) if of_earth else spellings(of_history)
    needs = f"a table of states needs time, {', '.join(least)}."
    table = TableFile(source, names, complete, needs, parts=parts, times=set(TIME_WORDS.values()))
    labels = list(state) if any(label in table.header for label in list(state)[len(least) :]) else least
    if missing := [label for label in labels if label not in table.header]:
        raise source.error(0, f"there is no column {missing[0]}.")
    clock, frames = TimeColumn(table), TableFrames(table)
    note_unused(table)
    tally, named = RowCollector(), table.header.get("satellite")
    for line, cells in table.rows():
        try:
            if not of_earth:
                values = [table.value(cells, label, state[label]) for label in labels]
            elif has_fix(table, line, cells):
                values = [_in_km(table, cells, label) for label in labels]
            else:
                continue
            tally.add(
                (cells[named.index] if named else "", frames.of(cells, "X")), (*clock.read(cells), *values)
            )
        except InputError as fault:
            source.reject(line, fault)
    tables = tally.tables()
    chosen = source.choose(satellite for satellite, _ in tables)
    arcs = [
        EphemerisSegment(clock.times(rows), rows[:, 3:], frame)
        for (satellite, frame), rows in tables.items()
        if satellite == chosen
    ]
    return Ephemeris(arcs, chosen)


def _in_km(table: TableFile, cells: list[str], label: str) -> float:
    """In km or km/s: by the command's unit, or else the cell's, the heading's or the row's."""
    column, is_length = table.header[label], label in POSITION
    if asked := (length_unit if is_length else speed_unit)(table.source, 0.0):
        return table.quantity(cells[column.index])[0] * asked
    unit = "km" if is_length else "km/s"
    if "unit" not in table.header or column.unit:
        return table.value(cells, label, unit)
    length, _, speed = cells[table.header["unit"].index].replace(",", " ").replace(";", " ").partition(" ")
    given = length if is_length else speed.strip() or (length and f"{length}/s")
    return table.source.hints.units.convert(table.value(cells, label, given or unit), given or unit, unit)


Format("table", None, read_ephemeris_table, ("TRUTH", "STATE"))
