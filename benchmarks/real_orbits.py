"""The figures of "Real orbits" in docs/validation.md: each data set by a script, and by `odpac auto`.

    python benchmarks/real_orbits.py [NAME ...]

It needs ../shared. Each `odpac auto` is a new process, and is timed by the clock.
"""

import json
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from jobs import SHARED
from real_sets import console_with, up_to_fit

from odpac.commands.sizes import sized
from odpac.sessions.workspace.work import Work


class Case(NamedTuple):
    files: str  # all that `odpac auto` is given
    script: str = ""  # among the acceptance scripts
    fit: int = 1  # the number of the FIT in it
    shown: str = ""


CASES = {
    "GRACE-A": Case("real/grace-a", "grace-a.odp", 1, "DRRMS"),
    "LAGEOS-1": Case("real/lageos1", "lageos1.odp", 1, "RMS(RANGE) DRRMS"),
    "LAGEOS-2": Case("tracking/lageos2* tracking/*.snx", "lageos2.odp", 1, "RMS(RANGE)"),
    "Swarm": Case("real/swarm-a/*20181007*", "swarm.odp", 1, "DRRMS"),
    "Sentinel-3A": Case("real/sentinel3a"),
    "SPOT-5": Case("real/spot5"),
    "smallsat": Case("real/smallsat", "smallsat.odp", 1, "RMS(POS)"),
    "W3B": Case("tracking/w3b*", "w3b.odp", 1, "RMS(RANGE)"),
    "Telstar": Case("real/telstar"),
    "QO-100": Case("", "qo100.odp", 1, "RMS(RATE)"),
    "Delfi-C3": Case("real/delfi-c3", "delfi-c3.odp", 1, "RMS(FREQ)"),
    "SMOG-P": Case("real/smog-p", "smog-p.odp", 1, "RMS(FREQ)"),
    "NOSS": Case("real/noss", "optical.odp", 2, "RMS(DEC,4171)"),
    "G16": Case("real/gps-optical", "optical.odp", 1, "RMS(DEC) TIMEBIAS"),
    "LRO": Case("real/lro models/GRGM* models/*.bpc", "moon.odp", 1, "DRRMS"),
    "Orion": Case("real/artemis1", "moon.odp", 2, "RMS(FREQ)"),
}


def by_script(case: Case) -> str:
    console = console_with(Work(), up_to_fit(case.script, case.fit))
    return ", ".join(
        f"{name} {value:.3g}" for name, value in console.execute(f"SHOW {case.shown}").data.items()
    )


def by_auto(case: Case) -> str:
    files = [str(path) for pattern in case.files.split() for path in SHARED.glob(pattern)]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "odpac", "auto", *files, "--out", folder, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    found = json.loads(done.stdout or "{}")
    parts = [f"exit {done.returncode} in {time.perf_counter() - began:.0f} s"]
    parts += [f"{name} {sized(rms, found['units'][name], 3)}" for name, rms in found.get("rms", {}).items()]
    parts += [f"{key} {sized(found[key], 'km', 3)}" for key in found if key.startswith("SIGR")]
    parts += [
        f"{sized(each['DRRMS'], 'km', 3)} from {each['name']}" for each in [found.get("reference")] if each
    ]
    parts += [
        f"burn of {sized(each['size'], 'km/s', 3)} at {each['time']}" for each in found.get("burns", [])
    ]
    parts += [f"without {each['site']} at {each['from']}" for each in found.get("excluded", [])]
    return "; ".join([*parts, *found.get("doubts", [done.stderr.strip()])])


def main(names: list[str]) -> None:
    for name in names or CASES:
        if CASES[name].script:
            print(f"{name}, by script (default units): {by_script(CASES[name])}", flush=True)
        if CASES[name].files:
            print(f"{name}, by odpac auto: {by_auto(CASES[name])}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
