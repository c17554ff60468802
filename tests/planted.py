"""Runs with one planted fault each, for testing CHECK and for measuring it (benchmarks/check_simulated.py).

A run is made twice. The first time only simulates, and its observations are written to a table, bent where
the fault calls for it. The second time loads that table as real data would be, with or without the truth.
"""

import contextlib
import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odpac.commands import Interpreter, NumericalError

SITES = {"OTT": (45.35, -75.89), "SCL": (-33.15, -70.67), "GDS": (35.43, -116.89), "MAD": (40.43, -4.25)}
NOISE = {"RANGE": 0.005, "RATE": 2e-6, "AZ": 0.01, "EL": 0.01, "X": 0.01, "Y": 0.01, "Z": 0.01}


class Orbit(NamedTuple):
    elements: str
    forces: str
    sites: tuple[str, ...]
    types: tuple[str, ...]
    hours: float
    every: float
    sigmas: tuple[float, float]  # of the prior, in km and km/s
    lacking: tuple[str, ...]  # ways to take a force from the estimator
    coarse_step: float  # s, of an RK4 that is not good enough


ORBITS = {
    "low": Orbit(
        "6900 0.002 63 40 10 20",
        "ENT GRAVITY 8 8\nENT DRAG 0.02",
        ("OTT", "SCL", "GDS", "MAD"),
        ("RANGE", "AZ", "EL"),
        12,
        30,
        (0.2, 2e-4),
        ("GRAVITY 2 0", "DRAG 0"),
        60,
    ),
    "medium": Orbit(
        "26560 0.01 55 100 30 200",
        "ENT GRAVITY 4 4\nENT SUN ON\nENT MOON ON\nENT SRP 0.03",
        ("OTT", "SCL", "MAD"),
        ("RANGE", "RATE"),
        24,
        600,
        (1.0, 1e-4),
        ("MOON OFF", "SUN OFF"),
        1200,
    ),
    "transfer": Orbit(
        "24500 0.72 7 300 178 150",
        "ENT GRAVITY 4 4\nENT SUN ON\nENT MOON ON",
        ("OTT", "SCL", "GDS"),
        ("RANGE", "AZ", "EL"),
        20,
        600,
        (1.0, 1e-4),
        ("GRAVITY 0 0", "MOON OFF"),
        240,
    ),
    "stationary": Orbit(
        "42164 0.0003 0.05 0 0 305",
        "ENT GRAVITY 4 4\nENT SUN ON\nENT MOON ON\nENT SRP 0.04",
        ("OTT", "SCL", "GDS"),
        ("RANGE",),
        48,
        1200,
        (2.0, 1e-4),
        ("SRP 0", "MOON OFF"),
        2400,
    ),
    "fixes": Orbit(
        "7080 0.001 98 10 90 0",
        "ENT GRAVITY 8 8",
        ("GPS",),
        ("X", "Y", "Z"),
        3,
        60,
        (0.1, 1e-4),
        ("GRAVITY 2 0",),
        120,
    ),
}
# Each planted fault, and the cause that CHECK should give first.
FAULTS = {
    "healthy": None,
    "site bias": "bias",
    "bias that begins": "bias",
    "sigma too small": "noise",
    "sigma too large": "noise",
    "missing force": "dynamics",
    "leak": "dynamics",
    "manoeuvre": "dynamics",
    "outliers": "outliers",
    "tight prior": "prior",
    "too little tracking": "unobservable",
    "coarse integrator": "numerical",
    "very wide prior": "numerical",
    "factor 2": "convention",
    "metres": "convention",
    "time scale": "convention",
    "west longitude": "convention",
}


def applies(fault, orbit, how):
    """Whether a fault can be there at all. `how` is filter, truth (the filter, with TST) or fit."""
    if orbit == "fixes":
        impossible = ("factor 2", "west longitude", "too little tracking", "very wide prior", "time scale")
    else:
        impossible = ()
    if how == "fit":  # it relinearises, and refuses what it cannot see
        impossible += ("very wide prior", "too little tracking")
    return fault not in impossible


def planted(fault, name, seed, how="filter"):
    """An Interpreter at the end of the run or the fit. Sizes, times and victims are drawn from the seed."""
    rng = np.random.default_rng([seed, list(FAULTS).index(fault), list(ORBITS).index(name)])
    case = _Case(ORBITS[name], rng, seed)
    case.plant(fault)
    op = Interpreter()
    op.execute(
        "\n".join([case.common, *case.simulator, case.schedule(), "EXPORT OBS planted.csv", "OBS CLEAR"])
    )
    _bend(Path("planted.csv"), case, fault)
    sigmas = np.repeat(case.orbit.sigmas, 3) * case.wide
    guess = op["TST"] + rng.normal(size=6) * sigmas
    op.execute(f"ENT EST {' '.join(map(str, guess))}\nENT P SIGMA {' '.join(map(str, sigmas / case.tight))}")
    op.execute("\n".join(["" if how == "truth" else "ENT TST NONE", "LOAD OBS planted.csv HALVED NOSIGMA"]))
    op.execute("\n".join([*case.estimator, f"ENT GATE {rng.choice(['OFF', '5'])}"]))
    with contextlib.suppress(NumericalError):  # a filter that is thrown out of orbit is still to be explained
        op.execute("FIT" if how == "fit" else "RUN END")
    return op


class _Case:
    def __init__(self, orbit, rng, seed):
        self.orbit, self.rng, self.span = orbit, rng, orbit.hours * 3600
        self.site, self.kind = rng.choice(orbit.sites), rng.choice(orbit.types)
        self.sites, self.types, self.every = orbit.sites, orbit.types, orbit.every
        self.simulator, self.estimator, self.tight, self.wide = [], [], 1.0, 1.0
        self.when = round(rng.uniform(0.3, 0.6) * self.span)
        self.common = "\n".join(
            [
                f"ENT TO 2022-05-01T12:00:00\nENT MRS {seed}\nENT DT {orbit.every * 4}\n{orbit.forces}",
                *(f"SITE {site} {lat} {lon} 0.5 HORIZON 5" for site, (lat, lon) in SITES.items()),
                *(f"ENT SIGMA({kind}) {sigma}" for kind, sigma in NOISE.items()),
                f"ENT TST ELEMENTS {orbit.elements}",
            ]
        )

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def vector(self, size):
        direction = self.rng.normal(size=3)
        return " ".join(map(str, size * direction / np.linalg.norm(direction)))

    def schedule(self):
        types = " ".join(self.types)
        return "\n".join(
            f"OBS {site} {types} FROM 0 TO {self.span} EVERY {self.every}" for site in self.sites
        )

    def plant(self, fault):
        orbit, sigma = self.orbit, NOISE[self.kind]
        if fault == "sigma too small":
            self.estimator.append(f"ENT SIGMA({self.kind}) {sigma / self.between(2, 20)}")
        elif fault == "sigma too large":
            self.estimator.append(f"ENT SIGMA({self.kind}) {sigma * self.between(3, 20)}")
        elif fault == "missing force":
            self.estimator.append(f"ENT EST.{self.rng.choice(orbit.lacking)}")
        elif fault == "leak":
            self.simulator.append(
                f"ENT SIM.ACCEL {self.vector(self.between(1, 20) * (3e-9 if orbit.hours < 15 else 5e-10))}"
            )
        elif fault == "manoeuvre":
            self.simulator.append(f"BURN {self.when} {self.vector(self.between(0.03, 2))} m/s SIM")
        elif fault == "tight prior":
            self.tight = self.between(20, 1000)
        elif fault == "very wide prior":
            self.wide = self.between(100, 300)
        elif fault == "too little tracking":
            self.sites, self.types = self.orbit.sites[:1], ("RANGE",)
            self.span, self.every = self.first_pass(), orbit.every / 10
            self.wide = 0.05  # or else the first update, hours after the start, would be far from linear
        elif fault == "coarse integrator":
            self.estimator += [f"ENT EST.INTEGRATOR RK4 {orbit.coarse_step}"]
            self.every = max(self.every, orbit.coarse_step)
        elif fault == "west longitude":
            self.estimator.append(f"SITE {self.site} {SITES[self.site][0]} {-SITES[self.site][1]} 0.5")

    def first_pass(self):
        """A little beyond the time at which the first site first sees the satellite."""
        op = Interpreter()
        op.execute(
            f"{self.common}\nOBS {self.sites[0]} RANGE FROM 0 TO 2 d EVERY {self.orbit.every}\nRUN NEXT 6"
        )
        return op["T"]


def _bend(path, case, fault):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    rng, sigma = case.rng, NOISE[case.kind]
    mine = [row for row in rows if (row["site"], row["type"]) == (case.site, case.kind)]
    lengths = [row for row in rows if row["type"] in ("RANGE", "X", "Y", "Z")]
    size = case.between(4, 100) * sigma * rng.choice([-1, 1])
    if fault in ("site bias", "bias that begins"):
        for row in mine[0 if fault == "site bias" else round(len(mine) * rng.uniform(0.3, 0.6)) :]:
            row["value"] = float(row["value"]) + size
    elif fault == "outliers":
        for row in rng.choice(rows, max(round(len(rows) * case.between(0.01, 0.08)), 2), replace=False):
            row["value"] = float(row["value"]) + case.between(8, 200) * NOISE[row["type"]] * rng.choice(
                [-1, 1]
            )
    elif fault in ("factor 2", "metres"):
        one_site = rng.random() < 0.5
        for row in (row for row in lengths if row["site"] == case.site or not one_site):
            row["value"] = float(row["value"]) * (2 if fault == "factor 2" else 1000)
    elif fault == "time scale":
        late = np.timedelta64(int(rng.choice([18_000, 37_000, 69_184])), "ms")
        for row in (row for row in rows if row["site"] == case.site):
            row["utc"] = np.datetime64(row["utc"]) + late
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["utc", "site", "type", "value"], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
