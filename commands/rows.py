"""`LOAD OBS ROWS "t,site,range" "0,OTT,39000.1" ...`: a table within a command, in place of a file.

Columns from Python take this form, so the log holds them, and with it scripts, sim-files and journals.
"""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from odpac.engine.core.errors import InputError, quoted

TAKE_ROWS = ("OBS", "SITES", "STATE", "TRUTH")  # the words of LOAD that have a reader of tables
# The comma in the header tells it from `LOAD OBS rows "a.csv"`, which names two files.
_START = re.compile(
    r'(?i)LOAD\s+(?P<word>[A-Z]+)\s(?:[^"]*"[^"]*")*?[^"]*?(?<!\S)(?P<rows>ROWS)\s+(?="[^",]*,)'
)
_ROW = re.compile(r'\s*(?:"([^"]*)"|(\S+))')
_NEEDS_ESCAPE = re.compile(r'"|%(?=[0-9A-Fa-f]{2})')
_LONGEST_START = 5000


def with_rows(command: str, lines: Iterable[str]) -> str:
    """A quote within a line is written %22, as in a URL."""
    rows = (_NEEDS_ESCAPE.sub(lambda match: f"%{ord(match[0]):X}", line) for line in lines)
    return f'{command} ROWS "' + '" "'.join(rows) + '"'


def split_rows(command: str) -> tuple[str, list[str]]:
    """The command without its table, and the lines of that; none if it has no table."""
    start = _START.match(command[:_LONGEST_START])
    if not start:
        return command, []
    if start["word"].upper() not in TAKE_ROWS:
        raise InputError(f"LOAD {start['word']} takes no ROWS. Valid with them: {', '.join(TAKE_ROWS)}.")
    lines = []
    for row, stray in _ROW.findall(command[start.end() :].rstrip()):
        if stray:
            raise InputError(f"{quoted(stray)} is not a row in double quotes; other words go before ROWS.")
        lines.append(unquote(row))
    return command[: start.start("rows")].rstrip(), lines


def row_by_row(command: str) -> str:
    """For a script: each row on a line of its own."""
    start = _START.match(command[:_LONGEST_START])
    if not start:
        return command
    rows = _ROW.findall(command[start.end() :])
    return " \\\n    ".join([command[: start.end("rows")], *(f'"{row}"' for row, _ in rows)])
