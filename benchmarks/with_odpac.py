"""odpac's entry: the command as an operator types it."""

from collections.abc import Callable
from typing import Any

from odpac.commands import Interpreter
from odpac.engine.astro.ephemeris_table import lunar_table, recent_tables
from odpac.engine.forces.msis_tiles import tile
from odpac.engine.numerics.integrators.integrator import TOLERANCE

TOLERANCES = (TOLERANCE, 1e-15)  # it races with its default


def prepare(case: dict[str, Any], tolerance: float | None) -> Callable[[], tuple[list[float], float | None]]:
    op = Interpreter()
    op.execute(f"{case['set_up']}\nENT FRAME GCRF\nENT INTEGRATOR DOP853 {tolerance or TOLERANCE}")
    for tables in (recent_tables, lunar_table, tile):  # so that every run pays for them
        tables.cache_clear()

    def call() -> tuple[list[float], float | None]:
        result = op.execute(case["command"])
        if not case["observations"]:
            return result.data["EST"][:3].tolist(), None
        return op["EST(1:3)"].tolist(), op["RMS(RANGE)"] if "RANGE" in case["sigmas"] else None

    return call
