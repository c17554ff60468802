"""EXPORT EPHEMERIS and TRUTH as SP3."""

import re
from dataclasses import replace

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.arcs import EARTH_STEP_S, ExportedArcs, Grid
from odpac.sessions.exporting.common import Target, from_gcrf
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.sp3_output import LONGEST_STEP_S, Sp3Orbit, write_sp3
from odpac.sessions.workspace.work import Work

_USUAL_ID = "L01"


def is_sp3(work: Work, target: Target) -> bool:
    return target.path.suffix.lower() == ".sp3" and work.model.epoch is not None


def as_sp3(target: Target, grid: Grid) -> tuple[Target, Grid]:
    """What was asked for, in the frame and on the even grid that the format has."""
    if target.frame not in ("", "ITRF"):
        raise InputError(f"SP3 is Earth-fixed. Leave out FRAME, or write an OEM (.oem) in {target.frame}.")
    if target.centre == "MOON":
        raise InputError("SP3 is about the Earth. Leave out CENTRE, or write an OEM (.oem).")
    if (grid.every or 0) > LONGEST_STEP_S:
        raise InputError(f"in SP3, EVERY may be {LONGEST_STEP_S:.0f} s at most.")
    return replace(target, frame="ITRF"), replace(grid, every=grid.every or EARTH_STEP_S, even=True)


def export_sp3(work: Work, courses: ExportedArcs, target: Target, every: float) -> None:
    """An epoch in a gap between arcs is marked as missing; where there is no gap, a manoeuvre parts them."""
    t, states = (
        np.concatenate([arc.t for arc in courses.arcs]),
        np.vstack([arc.states for arc in courses.arcs]),
    )
    for rows, matrices in from_gcrf(work, "ITRF", t):
        states[rows] = np.einsum("mij,mj->mi", matrices, states[rows])
    places = np.rint((t - t[0]) / every).astype(int)
    table = np.zeros((places.max() + 1, 6))
    table[places] = states
    firsts = np.cumsum([len(arc.t) for arc in courses.arcs[:-1]], dtype=int)
    manoeuvres = places[firsts - 1][places[firsts] - places[firsts - 1] <= 1] + 1
    instants = timescales.after(work.model.epoch or 0, t[0] + every * np.arange(len(table)))
    name, designator = target.identity(work)
    satellite = name.upper() if re.fullmatch(r"[A-Za-z]\d\d", name, re.ASCII) else _USUAL_ID
    known = ", ".join(each for each in (name, designator) if each not in ("UNKNOWN", satellite))
    comments = [
        "Written by odpac.",
        f"States: {courses.origin}.",
        *([f"{satellite} is {known}."] if known else []),
        *target.comments,
    ]
    with replacing(target.path) as file:
        write_sp3(file, Sp3Orbit(satellite, instants, every, table, manoeuvres), comments)
