"""LOAD OBS, SITES, STATE and TRUTH."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from odpac.commands.loading import load_report, name_files, open_file, open_files, time_given
from odpac.commands.quantities import date_of, when
from odpac.commands.receiver_report import receiver_report
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, Table, counted
from odpac.commands.verbs.freeze import truth_report
from odpac.engine.scenario.observations import Observations
from odpac.sessions.formats.registry import file_options
from odpac.sessions.formats.time_column import DATE_OPTIONS
from odpac.sessions.loading.common import Load, need_earth
from odpac.sessions.loading.mean_elements import adopt_latest_epoch
from odpac.sessions.loading.orbit_files import has_mean_elements, load_state_files, load_truth_files
from odpac.sessions.loading.receiver_files import has_receiver_files
from odpac.sessions.loading.site_files import load_site_files
from odpac.sessions.loading.tracking_files import load_tracking_files
from odpac.sessions.operations.freeze import with_truth_of
from odpac.sessions.operations.older_data import with_newer_tables
from odpac.sessions.storage.simfile import container

__all__ = ["load_report", "open_file"]  # for the other words of LOAD

_DATES = f"[{'|'.join(DATE_OPTIONS)}]"
_OF_ORBITS = ("SAT", "FRAME", *DATE_OPTIONS)
_ORBIT = "ENT TO 2021-03-14T12:00:00\nENT TST ELEMENTS 26560 0.01 55 0 0 0\n"


def _more(purpose: str) -> str:
    """The syntax of the options that the readers have declared."""
    return "".join(
        f" [{each.word} {'|'.join(each.choices) or each.placeholder}]" for each in file_options(purpose)
    )


class _Channel(NamedTuple):
    site: str
    type: str
    observations: int
    first: float
    last: float


@verb(
    "LOAD OBS",
    syntax="LOAD OBS files [EVERY dt] [ROUNDTRIP|HALVED] [NOSIGMA] [SITE name] [SAT name] [FRAME name] "
    + _DATES
    + _more("OBS"),
    help="Adds observations from a TDM, CRD, RINEX, IOD lines, STRF, GMAT's .gmd or a table, or positions "
    "from an OEM, SP3 or CPF. "
    "Give several names, wildcards, a folder or a zip archive. Of each site and type, EVERY keeps "
    "observations at least dt apart. "
    "ROUNDTRIP and HALVED say what a two-way RANGE is; otherwise it is compared with EST. NOSIGMA leaves "
    "out the file's own sigmas. SITE names the site of every observation, and SAT chooses among "
    "satellites (without it, the first is read). FREQOFFSET, as in 437.15MHz, is added to a table's "
    "frequencies, and TRANSMITTER names the site to whose uplink the satellite's frequency was locked. "
    "In place of files, ROWS may end the command, followed by a table's lines, each in double "
    "quotes; SITES, STATE and TRUTH take that too. The other words say how to read a table's dates and "
    "units.",
    example=_ORBIT + "SITE A 0 0 0\nOBS A RANGE FROM 0 TO 600 EVERY 60\nEXPORT OBS pass.tdm\nOBS CLEAR\n"
    "LOAD OBS pass.tdm",
    topic="Files",
)
def load_obs(call: Call) -> Result:
    call.work, renewed = with_newer_tables(call.work)
    loads = open_files(call, "OBS", "EVERY", "ROUNDTRIP", "HALVED", "NOSIGMA", "SITE", *_OF_ORBITS)
    for each in loads:
        each.effects += renewed
    if has_receiver_files(loads):
        return receiver_report(call, loads)
    new, load = load_tracking_files(loads, loads[0].options.every), loads[-1]
    model, first, last = load.work.model, float(new.rows["t"][0]), float(new.rows["t"][-1])
    channels = _channels(load, new)
    rows = [
        (site, kind, count, date_of(model, start) or start, date_of(model, end) or end)
        for site, kind, count, start, end in channels
    ]
    return load_report(
        call,
        loads,
        f"{counted(len(new), 'observation')}, from {when(model, first)} to {when(model, last)}",
        {
            "observations": len(new),
            "first": first,
            "last": last,
            "channels": [each._asdict() for each in channels],
        },
        Table(_Channel._fields, rows, digits=9),
    )


@verb(
    "LOAD SITES",
    syntax="LOAD SITES files" + _more("SITES"),
    help="Defines sites from a table, STRF's sites.txt or a SINEX file. "
    "SINEX positions and eccentricities may come in two "
    "files; ENT TO first, since it chooses among a site's solutions. A BLQ file gives the ocean loading of "
    "the sites that have the name or the position of its entries, whenever they are defined.",
    example="SITE OTT 45.3472 284.1097 83 m\nEXPORT SITES sites.csv\nLOAD SITES sites.csv",
    topic="Files",
)
def load_site_file(call: Call) -> Result:
    need_earth(call.work, "LOAD SITES")
    loads = open_files(call, "SITES")
    return load_report(call, loads, *load_site_files(loads))


@verb(
    "LOAD STATE",
    syntax=f"LOAD STATE files [SAT name] [FRAME name] {_DATES}" + _more("STATE"),
    help="Sets EST from an OPM, a TLE, an OMM or an ephemeris. An OPM's covariance, SRP, DRAG and "
    "manoeuvres come with it. A state of another time is propagated to the present, so enter the forces "
    "first. Of several files, the one nearest to the present time is used. Among TLEs and OMMs, SAT takes a "
    "number, an international designator or part of a name.",
    example="ENT TO 2021-03-14T12:00:00\nENT EST ELEMENTS 26560 0.01 55 0 0 0\nEXPORT STATE first.opm\n"
    "RESET\nLOAD STATE first.opm",
    topic="Files",
)
def load_state_file(call: Call) -> Result:
    loads = open_files(call, "STATE", *_OF_ORBITS)
    t = load_state_files(loads)
    return load_report(call, loads, f"EST, from a state at {when(loads[-1].work.model, t)}", {"T": t})


@verb(
    "LOAD TRUTH",
    syntax=f"LOAD TRUTH files [FROM t] [TO t] [SAT name] [FRAME name] {_DATES}" + _more("TRUTH"),
    help="Takes the true trajectory from an ephemeris, a table, a TLE, an OMM or a sim-file, in place of the "
    "simulator. Errors are measured against it, and scheduled observations are made from it. Several "
    "ephemerides are joined. A TLE or an OMM covers the observations and the coming week, or FROM and TO. "
    "ENT TST drops it.",
    example=_ORBIT + "EXPORT TRUTH truth.oem TO 6 h\nLOAD TRUTH truth.oem\nRUN 1 h",
    topic="Files",
)
def load_truth_file(call: Call) -> Result:
    options = ("FROM", "TO", *_OF_ORBITS)
    files = name_files(call, "TRUTH", *options)
    if len(files) == 1 and container.is_sim_file(files[0].path):
        return _truth_of_sim_file(call, files[0].path)
    loads = open_files(call, "TRUTH", *options, files=files)
    if has_mean_elements(loads):
        adopt_latest_epoch(loads)
    truth = load_truth_files(loads, time_given(call, loads[0], "FROM"), time_given(call, loads[0], "TO"))
    model, first, last = loads[-1].work.model, float(truth.t[0]), float(truth.t.max())
    arcs = f" in {len(truth.arcs)} arcs" if len(truth.arcs) > 1 else ""
    return load_report(
        call,
        loads,
        f"{counted(len(truth.t), 'true state')}{arcs}, from {when(model, first)} to {when(model, last)}",
        {"states": len(truth.t), "arcs": len(truth.arcs), "first": first, "last": last},
    )


def _truth_of_sim_file(call: Call, path: Path) -> Result:
    call.words.end()
    call.work = with_truth_of(container.load(path), call.work)
    return truth_report(call.work, f"Read {path.name}:")


def _channels(load: Load, table: Observations) -> list[_Channel]:
    numbers, times = table.rows["channel"], table.rows["t"]
    each = np.split(times[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])
    return [
        _Channel(load.work.setup.site_name(site), kind, len(own), float(own[0]), float(own[-1]))
        for (site, kind), own in zip(table.channels, each, strict=True)
    ]
