"""Columns from Python as the lines of a CSV table, at full precision, for the readers of tables to check."""

import datetime
import re
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.table_output import heading
from odpac.sessions.formats.text import clean

_MISSING = ("nan", "NaT", "<NA>", "None")  # as numpy, pandas and Python write them


def lines_of_columns(table: Any) -> list[str]:
    """The header, and then each row. One value in place of a column holds for every row."""
    columns = [(_heading(str(name), values), _cells(str(name), values)) for name, values in _named(table)]
    lengths = [(name, len(cells)) for name, cells in columns if isinstance(cells, list)]
    first, count = lengths[0] if lengths else ("", 1)
    for name, length in lengths:
        if length != count:
            raise InputError(
                f"the column {quoted(name)} has {length:,} rows, and {quoted(first)} has {count:,}; all must "
                "be equally long."
            )
    if not columns or not count:
        raise InputError(f"the table has no {'rows' if columns else 'columns'}.")
    whole = [cells if isinstance(cells, list) else [cells] * count for _, cells in columns]
    return [",".join(_as_cell(name) for name, _ in columns), *map(",".join, zip(*whole, strict=True))]


def words_of(value: Any) -> str:
    """A number, an array, a date, a truth value or text, as ENT takes it."""
    if isinstance(value, bool | np.bool_):
        return "ON" if value else "OFF"
    if _unit_of(value):
        raise InputError("give plain numbers in default units, or text with a unit, such as '5 m'.")
    return " ".join(_text_of(each) or "NaN" for each in np.ravel(value))


def _unit_of(values: Any) -> str:
    """That of an array which carries one, as astropy's do."""
    unit = getattr(values, "unit", None) if isinstance(values, np.ndarray) else None
    return "" if unit is None else str(unit).replace(" ", "")


def _text_of(value: Any) -> str:
    """One value as a table or a command takes it. A date with no time zone is UTC."""
    if isinstance(value, str | bytes):
        return value.decode(errors="replace") if isinstance(value, bytes) else value
    if str(value) in _MISSING:
        return ""
    if isinstance(value, datetime.datetime) and value.tzinfo:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value.astype(np.result_type(value.dtype, "datetime64[s]")))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, np.timedelta64):
        return f"{float(value / np.timedelta64(1, 's'))!r} s"
    return repr(float(value)) if isinstance(value, np.floating) else str(value)


def _named(table: Any) -> list[tuple[Any, Any]]:
    """The names and columns of a mapping, a DataFrame, a structured array, or a list of rows by name."""
    if hasattr(table, "index") and hasattr(table, "columns"):
        return [*table.items(), *_index_of(table)]
    if names := getattr(getattr(table, "dtype", None), "names", None):
        return [(name, table[name]) for name in names]
    if isinstance(table, list | tuple) and table and all(isinstance(row, Mapping) for row in table):
        keys = dict.fromkeys(key for row in table for key in row)
        return [(key, [row.get(key) for row in table]) for key in keys]
    if not isinstance(table, Mapping):
        raise InputError(
            f"columns need names, which this {type(table).__name__} does not give. Pass a DataFrame, or "
            "a dict such as {'t': times, 'site': 'OTT', 'range [km]': ranges}."
        )
    return list(table.items())


def _index_of(frame: Any) -> list[tuple[Any, Any]]:
    """The levels of a DataFrame's index that have a name or hold times, unless they repeat a column."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    named = [(each.name or "time", each) for each in levels if each.name or each.dtype.kind in "Mm"]
    return [(name, level) for name, level in named if name not in frame.columns]


def _heading(name: str, values: Any) -> str:
    if not (own := _unit_of(values)):
        return name
    stated = re.search(r"[\[(](.*)[\])]$", name)
    if stated and stated[1] != own:
        raise InputError(f"the values of the column {quoted(name)} are in {own}; name it without a unit.")
    return name if stated else heading(name, own)


def _cells(name: str, values: Any) -> list[str] | str:
    values = list(values.values()) if isinstance(values, Mapping) else values  # as in DataFrame.to_dict()
    values = list(values) if isinstance(values, Iterator | ValuesView) else values
    is_list = isinstance(values, list | tuple)  # its items keep their own types
    array: Array = np.asarray(values, dtype=object if is_list else None)
    if array.ndim > 1 and array.size != len(array):
        raise InputError(
            f"the column {quoted(name)} has the shape {array.shape}; give each part a column of its own, "
            "such as x, y and z."
        )
    flat = array.ravel()
    if flat.dtype.kind == "f":
        cells = [repr(value) if value == value else "" for value in flat.astype(float).tolist()]
    else:
        cells = [_as_cell(_text_of(value)) for value in flat]
    if isinstance(values, np.ma.MaskedArray):
        masks = np.ma.getmaskarray(values).ravel()
        cells = ["" if masked else cell for cell, masked in zip(cells, masks, strict=True)]
    return cells if array.ndim else cells[0]


def _as_cell(text: str) -> str:
    text = clean(text)
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text)
    return '"' + text.replace('"', '""') + '"' if '"' in text or "," in text else text
