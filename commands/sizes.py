"""Residuals, errors and sigmas for a person to read: each in the unit that suits its size."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from odpac.commands.results import quantity
from odpac.sessions.charts.scales import ratio, suited

_AS_THEY_ARE = ("s", "d")  # the larger units of a time axis do not suit a clock's offset


def unit_for(values: Iterable[float | None], unit: str, of: str = "") -> tuple[str, float]:
    """The unit that suits the largest of the values, and the factor that takes them to it. `of` is as
    for `suited`."""
    size = max((abs(each) for each in values if each is not None and math.isfinite(each)), default=0.0)
    best = unit if unit.partition("/")[0] in _AS_THEY_ARE else suited(unit, size, of)
    if best != unit and size * ratio(unit, best) >= 999.5:  # an axis can show 1500 m, but three digits cannot
        best = suited(unit, 10 * size, of)
    return best, ratio(unit, best)


def sized(value: float, unit: str, digits: int = 4, of: str = "") -> str:
    """Such as `-5.769 mm`."""
    best, factor = unit_for([value], unit, of)
    return quantity(value * factor, best, digits)


def converted(record: Mapping[str, Any], keys: Sequence[str], unit: str, factor: float) -> dict[str, Any]:
    """The record with those of its figures in another unit, as `unit_for` gives it."""
    return {**record, **{key: record[key] and record[key] * factor for key in keys}, "unit": unit}


def rescaled(records: Iterable[Mapping[str, Any]], keys: Sequence[str], digits: int) -> list[dict[str, Any]]:
    """Records with a `type` and a `unit`, and the figures under `keys` in a unit that suits them.

    A type has one unit, that of its median record, so that a column can be read down. The largest figure
    of a record keeps `digits` digits, and the others as many decimals: a mean of 1e-15 m reads as 0.
    """
    records, sizes = list(records), dict[str, list[float]]()
    for record in records:
        sizes.setdefault(record["type"], []).extend(filter(None, [_largest(record, keys)]))
    medians = {name: sorted(own)[(len(own) - 1) // 2 :][:1] for name, own in sizes.items()}
    shown = []
    for record in records:
        new = converted(record, keys, *unit_for(medians[record["type"]], record["unit"], record["type"]))
        decimals = digits - 1 - math.floor(math.log10(_largest(new, keys) or 1))
        shown.append(new | {key: new[key] and round(new[key], decimals) for key in keys})
    return shown


def _largest(record: Mapping[str, Any], keys: Sequence[str]) -> float:
    return max((abs(record[key]) for key in keys if record[key] and math.isfinite(record[key])), default=0.0)
