"""Healthy fits of real data, for planting faults in.

The data are in ../shared, which is not part of the project.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from jobs import SHARED

from odpac.commands.executor import Executor
from odpac.commands.script import lines_of
from odpac.engine.core.arrays import Array
from odpac.engine.run.residuals import USED
from odpac.sessions.workspace.session import Session
from odpac.sessions.workspace.work import Work


class RealSet(NamedTuple):
    set_up: str  # `@` stands for the folder of the data
    faults: tuple[str, ...]  # those that can be there, and that the solved parameters do not take up
    lacking: tuple[str, ...] = ()  # ways to take a model out
    fit: str = "FIT NOPRIOR"


_ANY = ("outliers", "noise")
_OF_SITES = (*_ANY, "bad pass", "bias that begins", "time bias", "burn", "missing model")
_OF_RANGES = (*_OF_SITES, "round trip", "west longitude")
_OF_FIXES = (*_ANY, "jump", "burn", "two burns", "missing model")
_LOW = ("GRAVITY 8 8", "MOON OFF", "SUN OFF")

SETS = {
    "W3B": RealSet(
        """
        ENT TO 2010-11-02T02:56:15.690
        ENT FRAME EME2000
        ENT EST -40517.5229 -10003.0799 166.7928 0.762559 -1.474468 0.055430
        ENT GRAVITY 20 20
        ENT SUN ON
        ENT MOON ON
        ENT SRP 0.02624
        ENT TROPOSPHERE ON
        ENT REFRACTION ON
        LOAD SITES "@/tracking/w3b-sites.csv"
        LOAD OBS "@/tracking/w3b.tdm"
        ENT SIGMA(RANGE) 5 m
        ENT SIGMA(AZ) 0.01
        ENT SIGMA(EL) 0.012
        ENT BIAS(RANGE) 19
        SOLVE BIAS(RANGE)
        SOLVE BIAS(AZ)
        SOLVE BIAS(EL)
        SOLVE ACCEL
        SOLVE ACCELRATE
        """,
        tuple(fault for fault in _OF_RANGES if fault != "bad pass"),  # most of its sites have one pass
        ("GRAVITY 0 0", "MOON OFF", "REFRACTION OFF"),
    ),
    "LAGEOS-1": RealSet(
        """
        ENT TO 2026-04-20T00:00:00
        LOAD SITES "@/real/lageos1/slrf2020.snx.gz" "@/real/lageos1/ecc_xyz.snx.gz"
        LOAD SITES "@/models/ilrsStations.blq.gz"
        LOAD TIDES "@/models/fes2004_Cnm-Snm.dat.gz"
        LOAD STATE "@/real/lageos1/nsgf.orb.lageos1.260425.v80.sp3.gz"
        LOAD OBS "@/real/lageos1/lageos1_*.np2.gz"
        ENT SRP 0.00079
        ENT COM 0.245 m
        PHYSICS PRECISE
        SITE 7817 OFF
        SITE 1873 OFF
        SITE 7838 OFF
        SITE 7105 OFF
        ENT SIGMA(RANGE) 1.2 cm
        SOLVE SRP
        SOLVE BIAS(RANGE) SIGMA 5 cm
        SOLVE EMPIRICAL SIGMA 0 1e-10 0 m/s2
        SOLVE PERREV SIGMA 0 1e-9 2e-9 m/s2
        """,
        _OF_SITES,  # with a gross error, FIT may take minutes to give up
        ("TROPOSPHERE OFF", "TIDES OFF", "SUN OFF", "GRAVITY 4 4"),
    ),
    "LAGEOS-2": RealSet(
        """
        ENT TO 2016-02-13T16:00:00
        ENT FRAME EME2000
        ENT EST 7526.990 -9646.310 1464.110 3.033 1.715 -4.447
        LOAD SITES "@/tracking/slrf2014.snx" "@/tracking/eccentricities.snx" "@/models/ilrsStations.blq.gz"
        LOAD TIDES "@/models/fes2004_Cnm-Snm.dat.gz"
        LOAD OBS "@/tracking/lageos2.npt"
        ENT SRP 7.9082e-4
        ENT COM 0.251 m
        PHYSICS PRECISE
        ENT SIGMA(RANGE) 2 cm
        """,
        (*_OF_RANGES, "site bias"),
        ("TROPOSPHERE OFF", "TIDES OFF", "MOON OFF", "GRAVITY 4 4"),
    ),
    "Telstar 11N": RealSet(
        """
        ENT TO 2023-01-04T00:00:00
        LOAD SITES "@/real/telstar/sites.csv"
        LOAD STATE "@/real/telstar/34111.tle"
        LOAD OBS "@/real/telstar/ranges.csv" ROUNDTRIP
        ENT SRP 0.02
        PHYSICS STANDARD
        ENT SIGMA(RANGE) 0.3 m
        SOLVE SRP
        SOLVE BIAS(RANGE) SIGMA 2 km
        SOLVE ACCEL SIGMA 1e-9
        ENT P SIGMA 20 20 20 km 2 2 2 m/s
        """,
        tuple(fault for fault in _OF_RANGES if fault != "bad pass"),  # it has one range every two hours
        ("MOON OFF", "SUN OFF"),
        "FIT",
    ),
    "QO-100": RealSet(
        """
        ENT TO 2022-08-07T00:00:00
        LOAD SITES "@/real/qo100/sites.csv"
        ENT EST 39955.268 -13528.707 -15.898 0.9858134 2.9108736 -0.0022947
        ENT P SIGMA 100 100 100 km 10 10 10 m/s
        LOAD OBS "@/real/qo100/rates.gmd"
        ENT SRP 0.02
        PHYSICS STANDARD
        ENT SIGMA(RATE) 11 mm/s
        """,
        _ANY,  # with one link to a geostationary satellite, a bias that begins and a burn look the same
        fit="FIT",
    ),
    "SMOG-P": RealSet(
        """
        ENT TO 2019-12-07T00:00:00
        LOAD SITES "@/real/smog-p/sites.txt"
        LOAD OBS "@/real/smog-p/*.dat"
        ENT SIGMA(FREQ) 100 Hz
        LOAD STATE "@/real/smog-p/candidates.tle" SAT 44832
        ENT GRAVITY 12 12
        ENT DRAG 0.02
        ENT CARRIER 437.15 MHz
        SOLVE BIAS(FREQ) SIGMA 2 kHz
        """,
        (*_ANY, "missing model"),
        ("GRAVITY 0 0",),
    ),
    "The small satellite": RealSet(
        """
        ENT TO 2024-04-24T00:00:00
        LOAD OBS "@/real/smallsat/fixes-*.csv"
        EXCLUDE TO 0
        EXCLUDE FROM 1 d
        ENT SIGMA(POS) 6 m
        IOD FROM 0 TO 4 h
        ENT SRP 0.008
        PHYSICS STANDARD
        SOLVE DRAG
        """,
        _OF_FIXES,
        _LOW,
    ),
    "Swarm A": RealSet(
        """
        ENT TO 2018-10-03T00:00:00
        LOAD STATE "@/real/swarm-a/swarm_a_20181003.sp3.gz"
        LOAD OBS "@/real/swarm-a/swarm_a_20181003.sp3.gz" EVERY 120
        EXCLUDE FROM 12 h
        ENT SRP 0.008
        ENT DRAG 0.005
        PHYSICS PRECISE
        ENT SIGMA(POS) 20 cm
        SOLVE DRAG
        """,
        _OF_FIXES,
        _LOW,
    ),
    "Sentinel-3A": RealSet(
        """
        ENT TO 2018-12-27T00:00:00
        LOAD STATE "@/real/sentinel3a/sentinel3a.sp3.gz"
        LOAD OBS "@/real/sentinel3a/sentinel3a.sp3.gz" EVERY 120
        EXCLUDE TO 0
        EXCLUDE FROM 12 h
        ENT SRP 0.015
        ENT DRAG 0.015
        PHYSICS PRECISE
        ENT SIGMA(POS) 10 cm
        SOLVE DRAG
        SOLVE SRP
        """,
        _OF_FIXES,
        _LOW,
    ),
}
HELD_BACK = ("QO-100", "Sentinel-3A")  # no fault was planted in these while CHECK was developed


def console_with(work: Work, commands: str = "") -> Executor:
    executor = Executor()
    executor.session = Session(work)
    for line in lines_of(commands):
        executor.execute(line.text)
    return executor


def up_to_fit(name: str, number: int) -> str:
    """The commands of an acceptance script that lead to one of its fits."""
    script = (SHARED / "acceptance" / name).read_text(encoding="utf-8")
    script = script[: list(re.finditer(r"(?m)^FIT.*", script))[number - 1].end()].split("RESET")[-1]
    script = re.sub(r"(?m)^ASSERT.*", "", script)
    return re.sub(r"\.\./(\S+)", lambda path: f'"{SHARED / path[1]}"', script)


class Healthy(NamedTuple):
    start: Work  # ready for the fit, with its solution as the first guess where it takes no prior
    fitted: Work
    scatter: Array  # for each observation of the fit, the RMS of the residuals of its type


@cache
def healthy(name: str) -> Healthy:
    """The set's own outliers are dropped, and GATE is then off."""
    real = SETS[name]
    start = console_with(Work(), real.set_up.replace("@", SHARED.resolve().as_posix())).work
    gated = console_with(start, f"ENT GATE 4\n{real.fit}").work.fit
    assert gated
    start = start.with_setup(observations=gated.observations[gated.residuals.rows["status"] == USED])
    fitted = console_with(start, real.fit).work
    assert fitted.fit
    if "NOPRIOR" in real.fit:
        start = start.with_state(estimate=start.need_estimate()._replace(x=fitted.need_estimate().x))
    residuals = fitted.fit.residuals
    rms = [
        np.sqrt(np.mean(residuals.of(each.type, status=USED)["after"] ** 2)) for each in residuals.channels
    ]
    return Healthy(
        start.with_setup(observations=fitted.fit.observations), fitted, fitted.fit.observations.each(rms)
    )
