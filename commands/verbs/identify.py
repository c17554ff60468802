"""IDENTIFY."""

from typing import Any

import numpy as np

from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Table, Text, counted
from odpac.commands.sizes import converted, sized, unit_for
from odpac.commands.verbs.fit import read_window
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.engine.scenario.observations import Observations
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.loading.catalogue import Entry, catalogue_of
from odpac.sessions.loading.common import Options, need_earth
from odpac.sessions.loading.several import opened_all
from odpac.sessions.operations.fit import observations_between
from odpac.sessions.operations.identify import Misfit, middle_of, ranked
from odpac.sessions.workspace.identification import Identification
from odpac.sessions.workspace.work import Work

_LISTED = 10
_CLEAR = 1.5  # the ratio of the two least RMS from which the best stands out
_CHANCE = 10.0  # the least gain in chi-square, in units of the best's variance, that noise does not give
_OLD_DAYS = 14
_FAR_KM, _FAR_SIGMAS = 100.0, 5.0  # beyond both, the residuals are not those of a usable TLE


@verb(
    "IDENTIFY",
    syntax="IDENTIFY files [FROM t] [TO t]",
    help="Ranks the TLEs or OMMs of a catalogue by their residuals, and warns if the best does not stand "
    "out. The carrier and any solved measurement parameters are fitted to each. IDENTIFIED is the best "
    "one's number. EST is neither needed nor changed.",
    example="ENT TST ELEMENTS 7000 0.001 51 0 0 0\nENT EST ELEMENTS 7000 0.001 51 0 0 0\nENT GRAVITY 2 0\n"
    "EXPORT STATE one.tle NUMBER 90001\nENT SIGMA(POS) 1 km\nOBS GPS POS FROM 0 TO 1 h EVERY 300\n"
    "IDENTIFY one.tle",
    topic="Orbit determination",
)
def identify(call: Call) -> Result:
    work = call.work
    need_earth(work, "IDENTIFY")
    files = call.input_files(("FROM", "TO"))
    start, end, _ = read_window(call)
    observations = observations_between(work, start, end)
    middle = middle_of(work, observations)
    loads, unread = opened_all(work, files, "STATE", Options())
    call.forget(unread)
    entries = catalogue_of(loads, middle)
    epochs = np.array([each.parsed.epoch for each in entries], np.int64)
    misfits = ranked(work, observations, [each.parsed.orbit for each in entries], epochs)[:_LISTED]
    if not misfits:
        raise InputError(
            "no element set reaches the time of the observations: by SGP4, each has decayed or breaks down. "
            "Use a catalogue of those days."
        )
    best, unit = [entries[each.place] for each in misfits], _common_unit(work, observations)
    found = Identification(tuple(each.elements for each in best), start, end)
    call.work = work.with_setup(loaded={**work.setup.loaded, "IDENTIFIED": found})
    rows = [_candidate(*pair, middle, unit[1]) for pair in zip(best, misfits, strict=True)]
    stands_out, verdict = _verdict(rows, len(observations), unit[0])
    if best[0].parsed.doubt:
        warn(best[0].parsed.doubt)
    if abs(age := rows[0]["age"]) > _OLD_DAYS:
        warn(
            f"The best elements are {abs(age):.0f} days from the observations; use a catalogue of that time."
        )
    title = f"{counted(len(entries), 'candidate')} against {counted(len(observations), 'observation')}"
    data = {"identified": rows[0]["number"], "stands_out": stands_out, "candidates": rows, "unit": unit[0]}
    data |= {"searched": len(entries), "observations": len(observations)}
    return Result(data, [_table(rows, unit[0], title), chart_of(call.work, Request("CANDIDATES")), *verdict])


def _common_unit(work: Work, observations: Observations) -> tuple[str, float]:
    """With its scale, which is 0 if the types have no unit in common."""
    units = {(kind.unit, kind.scale) for kind in (work.model.types[c.type] for c in observations.channels)}
    return units.pop() if len(units) == 1 else ("sigmas", 0.0)


def _candidate(entry: Entry, misfit: Misfit, middle: int, scale: float) -> dict[str, Any]:
    return {
        "number": int(entry.names.number) if entry.names.number else None,
        "name": entry.names.name,
        "rms": float(np.sqrt(np.mean(misfit.residuals**2)) / scale) if scale else misfit.sigmas,
        "sigmas": misfit.sigmas,
        "age": (middle - entry.parsed.epoch) / NANO / DAY_S,
        "carrier": misfit.carrier,
        "distance": misfit.distance,
    }


def _table(rows: list[dict[str, Any]], unit: str, title: str) -> Table:
    unit, factor = unit_for([rows[0]["rms"]], unit)
    rows = [converted(row, ["rms"], unit, factor) for row in rows]
    header = ["number", "name", f"RMS ({unit})", "in sigmas", "age (d)"]
    cells = [[row["number"], row["name"], row["rms"], row["sigmas"], f"{row['age']:.1f}"] for row in rows]
    if rows[0]["carrier"] is not None:
        header.append("carrier (MHz)")
        cells = [[*own, f"{row['carrier'] / 1e6:.6f}"] for own, row in zip(cells, rows, strict=True)]
    return Table(header, cells, title, 4)


def _verdict(rows: list[dict[str, Any]], count: int, unit: str) -> tuple[bool, list[Block]]:
    names = [str(row["name"] if row["number"] is None else row["number"]) for row in rows]
    best = f"{names[0]}, with an RMS of {sized(rows[0]['rms'], unit)}"
    if rows[0]["distance"] > _FAR_KM and rows[0]["sigmas"] > _FAR_SIGMAS:
        warn(
            f"No candidate fits well, so none stands out: the best is {rows[0]['distance']:,.0f} km or more "
            "off. The object may be missing from the catalogue; check the sites and the clock too."
        )
        return False, [Text(f"The best is {best}.")]
    if len(rows) == 1:
        return False, [Text(f"The only candidate is {best}; there is none to compare it with.")]
    ratio = rows[1]["sigmas"] / max(rows[0]["sigmas"], 1e-9)
    next_best = f"the residuals of {names[1]} are {ratio:,.2f} times as large"
    if ratio >= _CLEAR and count * (ratio**2 - 1) >= _CHANCE:
        return True, [Text(f"The best is {best}; {next_best}.", "good")]
    warn(
        f"{names[0]} does not stand out: {next_best}. Add observations of other passes, or use newer "
        "elements; the object may also be missing from the catalogue."
    )
    return False, [Text(f"The best is {best}.")]
