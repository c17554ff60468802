"""The table of any EXPORT that can write CSV, as numpy columns. The verb is its only declaration."""

import re
from typing import Any

import numpy as np

from odpac.commands.executor import Executor
from odpac.commands.registry import VERBS, second_words
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, unknown
from odpac.sessions.exporting.common import Dates, tables_collected

_NO_FILE = "<table>.csv"  # nothing is written under this name
_OF_DATES = re.compile(r"(?i)(.*[ _])?utc")


class Columns(dict[str, Array]):
    """By CSV heading. One may also be asked for without its unit, and in either case: `x` for `X [km]`."""

    def __missing__(self, name: str) -> Array:
        for heading, column in self.items():
            if str(name).lower() in (heading.lower(), heading.lower().partition(" [")[0]):
                return column
        raise KeyError(f"there is no column {name!r}. Valid: {', '.join(self)}.")


def table_names() -> list[str]:
    return sorted(word for word in second_words("EXPORT") if ".csv" in VERBS[f"EXPORT {word}"].help)


def exported_table(executor: Executor, request: str) -> tuple[Columns, list[str]]:
    """For the words that follow EXPORT, less the file. The warnings come second."""
    name, *words = request.split(maxsplit=1) or [""]
    if not name:
        raise InputError(f"the table's name is missing. Valid: {', '.join(table_names())}.")
    if name.upper() not in table_names():
        raise InputError(f"{unknown('table', name, table_names())} op['NAME'] gives a variable.")
    with tables_collected() as tables:
        result = executor.look(" ".join([f'EXPORT {name} "{_NO_FILE}"', *words]))
    columns = Columns({heading: _array(heading, column) for heading, column in tables[0].items()})
    return columns, list(result.warnings)


def _array(heading: str, column: Any) -> Array:
    """A copy, which the caller may change."""
    if isinstance(column, Dates):
        return column.as_datetime64()
    array = np.array(column)
    if array.dtype == object:
        array = np.array(array.tolist())
    if _OF_DATES.fullmatch(heading):  # times that may not exist come as text
        return np.array(["" if text[17:19] == "60" else text for text in array.tolist()], "datetime64[ns]")
    return array
