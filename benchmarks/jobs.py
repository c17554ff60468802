"""The jobs that are raced against peers, each as odpac commands and as plain data for the other tools."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odpac.commands.executor import Executor
from odpac.commands.script import lines_of
from odpac.engine.core.timescales import to_iso
from odpac.engine.scenario.sites import locate

SHARED = Path(__file__).resolve().parents[2] / "shared"

LOW_ORBIT = """
ENT TO 2020-03-01T00:00:00
ENT EST 4666.935899128 3986.754281467 3088.698260858 -5.312935206 2.430344795 4.892190246
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT GRAVITY 20 20
ENT SUN ON
ENT MOON ON
"""
# The CTS case 40 years on, when the Earth orientation series of the tools agree.
GEOSTATIONARY = """
ENT TO 2019-07-04T12:00:00
ENT FRAME TOD
SITE OTT 45.347206944 284.10969806 0.0834506
ENT GRAVITY 4 4
ENT SUN ON
ENT MOON ON
ENT SRP 0.047736107
ENT EST 40844.60517 -10618.58727 -874.85311 0.7722841036 2.9734905900 -0.0098001388
ENT P DIAG 13 13 13 6D-8 6D-8 6D-8
ENT SIGMA(RANGE) 7.62 m
"""
CTS_TRUTH = "ENT TST 40845.37214 -10615.73854 -872.82598 0.7720479005 2.9735544758 -0.0097793558\n"
_SPANS = (5180, 8900, 14470, 21610, 28810, 36010, 43810, 51790, 57600, 65410, 71970, 77020, 77300, 82820)
_SETTINGS = "FIELD GRAVITY SUN MOON SRP DRAG TIDES RELATIVITY TROPOSPHERE REFRACTION COM CENTRE MOONGRAVITY"
FIXES = """
ENT TO 2020-03-01T00:00:00
ENT FIELD EGM2008
ENT GRAVITY 70 70
ENT EST 4666.99 3986.70 3088.75 -5.31299 2.43030 4.89224
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT SIGMA(POS) 5 m
"""
LOW_TRUTH = "ENT TST 4666.935899128 3986.754281467 3088.698260858 -5.312935206 2.430344795 4.892190246\n"
# The day of a storm, with those of the forces of PHYSICS PRECISE that Orekit models in the same way.
SWARM = """
ENT TO 2018-10-07T00:00:00
LOAD STATE "{file}"
LOAD OBS "{file}"
ENT FIELD EGM2008
ENT GRAVITY 120 120
ENT SUN ON
ENT MOON ON
ENT TIDES ON
ENT RELATIVITY ON
ENT SRP 0.008
ENT DRAG 0.005
ENT ATMOSPHERE MSIS
ENT SIGMA(POS) 1 m
SOLVE DRAG
"""
LUNAR_ORBIT = """
ENT TO 2022-01-01T00:00:00
LOAD EPHEMERIS DE440
LOAD EPHEMERIS "{axes}"
LOAD GRAVITY "{field}"
ENT CENTRE MOON
ENT EST ELEMENTS 1838 0.01 80 30 270 0
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT MOONGRAVITY 50 50
ENT SUN ON
"""


@dataclass(frozen=True)
class Job:
    title: str
    set_up: str  # commands that are not timed
    command: str  # the one that is
    targets: dict[str, float | None]  # for each peer, how many times faster odpac is meant to be
    within_m: float  # how far apart the final positions may be
    peer_tolerance: float | None = None  # of its integrator, if its usual one does not come as near as that


def prediction(folder: Path) -> Job:
    return Job(
        "PREDICT of a day in low orbit", LOW_ORBIT, "PREDICT 86400", {"satkit": 2, "orekit": None}, 0.2
    )


def filtering(folder: Path) -> Job:
    ranges = folder / "ranges.csv"
    schedule = "".join(
        f"OBS OTT RANGE FROM {t} TO {t + (230 if t == 77020 else 470)} EVERY 10\n" for t in _SPANS
    )
    after_commands(f'{GEOSTATIONARY}{CTS_TRUTH}{schedule}RUN END\nEXPORT OBS "{ranges}"')
    set_up = f'{GEOSTATIONARY}LOAD OBS "{ranges}"\nENT DT 1 d'
    # The answers have a sigma of 430 m. They are 3 cm apart without the Moon, which pyerfa knows less well.
    return Job("EKF on 648 geostationary ranges", set_up, "RUN END", {"orekit": 50}, 20.0)


def w3b(folder: Path) -> Job:
    return Job("FIT of W3B", _before_fit("w3b.odp"), "FIT NOPRIOR", {"orekit": 30}, 150.0)


def lageos2(folder: Path) -> Job:
    return Job("FIT of LAGEOS-2", _before_fit("lageos2.odp"), "FIT NOPRIOR", {"orekit": 30}, 0.3)


def position_fixes(folder: Path) -> Job:
    fixes = folder / "fixes.csv"
    schedule = "ENT MNE(POS) 5 m\nOBS FIX POS FROM 60 TO 6 h EVERY 60\nRUN END"
    after_commands(f'{FIXES}{LOW_TRUTH}{schedule}\nEXPORT OBS "{fixes}"')
    set_up = f'{FIXES}LOAD OBS "{fixes}"\nENT DT 1 d'
    return Job("EKF on 360 position fixes at degree 70", set_up, "RUN END", {"brahe": 100}, 1.0)


def swarm(folder: Path) -> Job:
    set_up = SWARM.format(file=(SHARED / "real/swarm-a/swarm_a_20181007.sp3.gz").resolve(strict=True))
    return Job("FIT of a day of Swarm A", set_up, "FIT NOPRIOR", {"orekit": 50}, 0.2, 1e-5)


def lunar_prediction(folder: Path) -> Job:
    axes, field = (
        (SHARED / "models" / name).resolve(strict=True)
        for name in ("moon_pa_de421.bpc", "GRGM660PRIM_150.gfc.gz")
    )
    set_up = LUNAR_ORBIT.format(axes=axes, field=field)
    return Job(
        "PREDICT of a day in low lunar orbit at degree 50", set_up, "PREDICT 86400", {"orekit": 30}, 0.1
    )


JOBS = {
    "predict": prediction,
    "ekf": filtering,
    "fixes": position_fixes,
    "w3b": w3b,
    "lageos2": lageos2,
    "swarm": swarm,
    "moon": lunar_prediction,
}


def _before_fit(name: str) -> str:
    """Raises FileNotFoundError without the tracking data, which may not be redistributed."""
    script = (SHARED / "acceptance" / name).read_text(encoding="utf-8")
    return re.sub(r"\.\./(\S+)", lambda path: f'"{SHARED / path[1]}"', script.split("\nFIT")[0])


def after_commands(commands: str) -> Executor:
    executor = Executor()
    for line in lines_of(commands):
        executor.execute(line.text)
    return executor


def as_data(job: Job) -> dict[str, Any]:
    """What odpac has just before the timed command, on GCRF's axes about CENTRE, in km, s and radians."""
    executor = after_commands(job.set_up)
    work, shown = executor.work, executor.execute(f"SHOW {_SETTINGS}").data
    setup, estimate, table = work.setup, work.need_estimate(), work.setup.observations
    sigmas = {
        kind: executor.execute(f"SHOW SIGMA({kind})").data[f"SIGMA({kind})"] * work.model.types[kind].scale
        for _, kind in table.channels
    }
    rows = [dict(zip(table.rows.dtype.names, row, strict=True)) for row in table.rows.tolist()]
    return {
        "set_up": job.set_up,
        "command": job.command,
        "epoch": to_iso(work.model.epoch),
        "state": work.model.about_centre(0.0, estimate.x[:6]).tolist(),
        "P": None if estimate.P is None else estimate.P[:6, :6].tolist(),
        "settings": {name: np.asarray(value).tolist() for name, value in shown.items()},
        "solved": dict(zip(work.model.labels[6:], estimate.x[6:].tolist(), strict=True)),
        "sites": {key: locate(site, setup.settings).xyz.tolist() for key, site in setup.sites.items()},
        "sigmas": sigmas,
        "observations": [
            {**row, **table.channels[row["channel"]]._asdict(), **table.links[row["link"]]._asdict()}
            for row in rows
        ],
    }
