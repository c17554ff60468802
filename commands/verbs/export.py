"""EXPORT OBS, STATE, EPHEMERIS, TRUTH, RESIDUALS, HISTORY and SITES."""

from collections.abc import Callable
from dataclasses import replace

from odpac.commands.quantities import read_positive, when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.tle_report import export_report
from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.errors import InputError
from odpac.engine.scenario.centres import frame_of
from odpac.sessions.exporting.arcs import ExportedArcs, Grid
from odpac.sessions.exporting.common import Target
from odpac.sessions.exporting.estimated import best_estimate
from odpac.sessions.exporting.history import export_history
from odpac.sessions.exporting.horizons import as_horizons, export_horizons, is_horizons
from odpac.sessions.exporting.mean_elements import export_mean_elements, holds_mean_elements
from odpac.sessions.exporting.observations import export_observations, export_residuals, export_sites
from odpac.sessions.exporting.orbits import export_courses, export_state
from odpac.sessions.exporting.poor_fit import warn_of_poor_fit
from odpac.sessions.exporting.sp3 import as_sp3, export_sp3, is_sp3
from odpac.sessions.exporting.truth import true_courses
from odpac.sessions.operations.fit_tle import tle_seen_at
from odpac.sessions.operations.propagate import seen_at
from odpac.sessions.operations.tles import standing_elements
from odpac.sessions.workspace.work import Work

_NAMING = "[FRAME name] [CENTRE EARTH|MOON] [SAT name] [ID designator]"
_ON_GRID = f"file [FROM t] [TO t] [EVERY dt] {_NAMING}"
_ESTIMATE = "ENT EST ELEMENTS 7000 0.001 51 0 0 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\n"
_TRUTH = "ENT TST ELEMENTS 7000 0.001 51 0 0 0\n"


@verb(
    "EXPORT OBS",
    syntax="EXPORT OBS file [SAT name]",
    help="Writes the loaded and the simulated observations as a TDM (.tdm, .xml) or a table (.csv), and "
    "CODE and PHASE as RINEX 3 (.rnx). Pairs of angles may be IOD lines (.iod), for which SAT gives the "
    "catalogue number. What is still to come of the schedule is simulated for it.",
    example=_TRUTH + "OBS GPS POS FROM 0 TO 600 EVERY 60\nEXPORT OBS fixes.csv",
    topic="Files",
)
def obs(call: Call) -> Result:
    return _rows(call, export_observations, "observation", "SAT")


@verb(
    "EXPORT STATE",
    syntax=f"EXPORT STATE file [AT t] {_NAMING} [NUMBER n] [FROM t] [TO t]",
    help="Writes EST and P at the present time as an OPM (.opm, .xml), with SRP, DRAG and the burns ahead, "
    "or as a table (.csv). SAT and ID are the satellite's name and international designator. "
    "A TLE (.tle) or an OMM (.omm, .omm.xml) is that of FIT TLE or LOAD STATE while EST is its state. "
    "Otherwise it is fitted to the numerical orbit, over the coming day or FROM and TO. NUMBER is its "
    "catalogue number. AT writes the state, or the elements, of another time, and moves nothing.",
    example=_ESTIMATE + "EXPORT STATE now.opm FRAME EME2000 SAT DEMO ID 2021-001A",
    topic="Files",
)
def state(call: Call) -> Result:
    work = call.work
    target, span = _read(call, "AT", "FRAME", "SAT", "ID", "NUMBER", "FROM", "TO")
    target = replace(target, comments=warn_of_poor_fit(work))
    if target.at is not None and target.at != work.state.t:
        work.need_estimate()
        elements = (
            standing_elements(work) if holds_mean_elements(target.path) and work.model.central_body else None
        )
        work = tle_seen_at(work, elements, target.at) if elements else seen_at(work, target.at)
    if holds_mean_elements(target.path):
        return export_report(work, target, export_mean_elements(work, target, span))
    if target.number or (span.start, span.end) != (None, None):
        raise InputError("NUMBER, FROM and TO are for a TLE (.tle) or an OMM (.omm).")
    export_state(work, target)
    what = f"EST{'' if work.covariance is None else ' and P'} at {when(work.model, work.state.t)}"
    return said(
        f"Wrote {what}{_in_frame(work, target)} to {target.path}.", file=str(target.path), t=work.state.t
    )


@verb(
    "EXPORT EPHEMERIS",
    syntax=f"EXPORT EPHEMERIS {_ON_GRID}",
    help="Writes the estimated orbit on a regular grid, with its covariance, as an OEM (.oem, .xml) or a "
    "table (.csv). By default it has a state a minute, over the observations if some are still ahead, and "
    "otherwise for a day from now. After SMOOTH it is the smoothed orbit, by default over the run. "
    "An SP3 file (.sp3) is Earth-fixed and in GPS time, and has no covariance; nor has a table in the "
    "layout of JPL Horizons (.horizons).",
    example=_ESTIMATE + "EXPORT EPHEMERIS orbit.oem TO +3 h EVERY 2 min",
    topic="Files",
)
def ephemeris(call: Call) -> Result:
    return _states(call, best_estimate)


@verb(
    "EXPORT TRUTH",
    syntax=f"EXPORT TRUTH {_ON_GRID}",
    help="Writes the true trajectory as an OEM (.oem, .xml) or a table (.csv), for LOAD TRUTH to use in "
    "other runs. By default it has every step so far. With FROM, TO or EVERY, or before a run, TST is "
    "propagated to a regular grid, as it is for an SP3 file (.sp3).",
    example=_TRUTH + "RUN 1 h\nEXPORT TRUTH truth.oem",
    topic="Files",
)
def truth(call: Call) -> Result:
    return _states(call, true_courses)


@verb(
    "EXPORT RESIDUALS",
    syntax="EXPORT RESIDUALS file",
    help="Writes each observation's residual before and after its update, with its sigma and whether it was "
    "used, as a table (.csv).",
    example="DO cts-real\nEXPORT RESIDUALS residuals.csv",
    topic="Files",
)
def residuals(call: Call) -> Result:
    return _rows(call, export_residuals, "residual")


@verb(
    "EXPORT HISTORY",
    syntax="EXPORT HISTORY file [FRAME name] [CENTRE EARTH|MOON]",
    help="Writes the truth, the estimate, the sigmas and the errors of every step as a table (.csv).",
    example=_ESTIMATE + "RUN 600\nEXPORT HISTORY steps.csv",
    topic="Files",
)
def history(call: Call) -> Result:
    return _rows(call, export_history, "step", "FRAME")


@verb(
    "EXPORT SITES",
    syntax="EXPORT SITES file",
    help="Writes the sites, where they are at the present time, as a table (.csv).",
    example="SITE OTT 45.3472 284.1097 83 m\nEXPORT SITES sites.csv",
    topic="Files",
)
def sites(call: Call) -> Result:
    return _rows(call, export_sites, "site")


def _read(call: Call, *allowed: str) -> tuple[Target, Grid]:
    words, model = call.words, call.work.model
    target, grid = Target(call.output_file(kind=words.peek(-1))), Grid()
    allowed += ("CENTRE", "CENTER") if "FRAME" in allowed else ()
    while word := words.accept(*allowed):
        if word == "FROM":
            grid = replace(grid, start=call.time("FROM"))
        elif word == "TO":
            grid = replace(grid, end=call.time("TO"))
        elif word == "AT":
            target = replace(target, at=call.time("AT"))
        elif word == "EVERY":
            grid = replace(grid, every=read_positive(words, model.units, model.units.time, "EVERY"))
        elif word == "FRAME":
            target = replace(target, frame=words.choose("frame", FRAMES))
        elif word in ("CENTRE", "CENTER"):
            target = replace(target, centre=words.choose("centre", ("EARTH", "MOON")))
        elif word == "SAT":
            target = replace(target, name=words.take("the satellite's name"))
        elif word == "NUMBER":
            target = replace(target, number=words.take("the catalogue number"))
        else:
            target = replace(target, designator=words.take("the designator"))
    words.end(*allowed)
    return target, grid


def _rows(call: Call, export: Callable[[Work, Target], int], noun: str, *allowed: str) -> Result:
    target, _ = _read(call, *allowed)
    count = export(call.work, target)
    return said(f"Wrote {counted(count, noun)} to {target.path}.", file=str(target.path), count=count)


def _states(call: Call, source: Callable[[Work, Grid], ExportedArcs]) -> Result:
    work = call.work
    target, grid = _read(call, "FROM", "TO", "EVERY", "FRAME", "SAT", "ID")
    target.is_table(work, "OEM")  # refuses a wrong ending before the work is done
    if is_sp3(work, target):
        target, grid = as_sp3(target, grid)
    elif is_horizons(target):
        target = as_horizons(work, target)
    found = source(work, grid)
    if source is best_estimate and not work.smoothing:
        target = replace(target, comments=warn_of_poor_fit(work))
    if grid.even and grid.every:
        export_sp3(work, found, target, grid.every)
    elif is_horizons(target):
        export_horizons(work, found, target)
    else:
        export_courses(work, found, target)
    count, first, last = sum(len(arc.t) for arc in found.arcs), found.arcs[0].t[0], found.arcs[-1].t[-1]
    is_bare = grid.even or is_horizons(target) or found.arcs[0].covariances is None
    what = counted(count, "state") + ("" if is_bare else " with covariance")
    return said(
        f"Wrote {what}{_in_frame(work, target)} to {target.path}, from {when(work.model, first)} to "
        f"{when(work.model, last)}: {found.origin}.",
        file=str(target.path),
        count=count,
        first=float(first),
        last=float(last),
    )


def _in_frame(work: Work, target: Target) -> str:
    return f" in {frame_of(work.setup, target.frame, target.centre).title}" if target.frame_in(work) else ""
