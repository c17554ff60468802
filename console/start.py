"""What the command line asks a console to begin with."""

from collections.abc import Mapping
from typing import NamedTuple


class Start(NamedTuple):
    file: str | None = None  # a script, a built-in example or a sim-file
    values: Mapping[str, str] = {}  # for the script
    resume: bool = False
