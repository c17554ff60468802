"""What must hold within a record that was read from a file, beyond the types of its fields."""

from typing import Any

from odpac.engine.errors import InputError


def need(condition: Any, fault: str) -> None:
    if not condition:
        raise InputError(fault)


def checked(record: Any) -> Any:
    return record
