"""What FIT TLE and EXPORT STATE say of a TLE."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from odpac.commands.quantities import when
from odpac.commands.results import Block, Result, Text
from odpac.commands.sizes import sized
from odpac.engine.astro.mean_elements import ELEMENTS, REV_A_DAY, MeanElements
from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.common import Target
from odpac.sessions.exporting.mean_elements import Written
from odpac.sessions.formats.tle_output import UNCATALOGUED, tle_lines
from odpac.sessions.workspace.work import Work


def tle_report(elements: MeanElements) -> Result:
    """Angles are in degrees, and N in revolutions a day."""
    i, node, e, argp, m, n, drag = elements.values
    shown = *map(math.degrees, (i, node)), e, *map(math.degrees, (argp, m)), n / REV_A_DAY, drag
    named = {"epoch": timescales.to_iso(elements.epoch, digits=6), **dict(zip(ELEMENTS, shown, strict=True))}
    lines: list[str] = []
    with suppress(InputError):  # only an OMM can hold them
        lines = tle_lines(elements)
    return Result({"mean_elements": named, "tle": lines}, [Text(line) for line in lines])


def export_report(work: Work, target: Target, written: Written) -> Result:
    report, (first, last) = tle_report(written.elements), written.times[[0, -1]].tolist()
    rms, most = float(np.sqrt(np.mean(written.distances**2))), float(written.distances.max())
    if written.is_approximation:
        text = (
            f"Wrote mean elements to {target.path}, fitted to the numerical orbit from "
            f"{when(work.model, first)} to {when(work.model, last)}. The two are {sized(rms, 'km', 3)} "
            f"apart (RMS), and {sized(most, 'km', 3)} at most."
        )
    else:
        rounding = f" Rounding to its fields moves the orbit by up to {1000 * most:.1f} m."
        text = f"Wrote the TLE of EST to {target.path}.{rounding if written.lines else ''}"
    blocks: list[Block] = [Text(text), *(report.blocks if written.lines else ())]
    if not written.elements.number:
        blocks.append(Text(f"It has the catalogue number {UNCATALOGUED}; NUMBER gives another.", "hint"))
    data: dict[str, Any] = {"file": str(target.path), "distance": rms, "greatest_distance": most}
    return Result({**data, **report.data}, blocks)
