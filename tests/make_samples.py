"""Writes the samples of the present sim-file and journal formats: python tests/make_samples.py

The samples of a released version are never made again: they stand for the files that users have, and
samples/released.json pins them by hash. This script refuses to touch those. None names a local folder.
"""

import contextlib
import json
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from format_support import sample

from odpac.commands import recovery
from odpac.commands.executor import Executor
from odpac.commands.script import Script
from odpac.commands.variables import variables
from odpac.engine.astro.gravity import LUNAR_DEGREE_2
from odpac.engine.astro.lunar_axes import Libration
from odpac.engine.astro.mean_elements import MeanElements
from odpac.engine.astro.ocean import OceanLoading, OceanTides
from odpac.engine.astro.solar_system import BodyEphemeris, Chebyshev
from odpac.engine.estimators.registry import FILTERS
from odpac.engine.run.replay import Departure
from odpac.engine.scenario.gnss import MEASURED, ReceiverData
from odpac.engine.scenario.observations import Channel, observations_of
from odpac.engine.scenario.participants import SATELLITE, Link, Spacecraft, Transmitter
from odpac.engine.scenario.ramps import Ramps
from odpac.engine.scenario.trajectory import Trajectory
from odpac.engine.settings import CATALOGUE
from odpac.sessions.formats.gnss_products import Products
from odpac.sessions.storage import journal
from odpac.sessions.storage.simfile.container import save
from odpac.sessions.storage.simfile.schema import VERSION
from odpac.sessions.workspace.identification import Identification
from odpac.sessions.workspace.log import Log
from odpac.sessions.workspace.work import Work
from storage_support import PASS, SAMPLES, run_of_filter, schema_names, state_after_steps
from support import operator, work_of

RELEASED = json.loads((SAMPLES / "released.json").read_text(encoding="utf-8"))
COMMANDS = f"""
DO cts-real until=5200
KEEP real
MONTE leo-pass 3 DRAW
ENT DT 1
UNDO
OBS CLEAR ALL
REWIND
ENT FRAME GCRF
ENT Q WHITE 1e-14
{PASS}
SOLVE BIAS(RANGE) SIGMA 20 m
BURN 700 0 0.1 0 m/s RIC
FREEZE 20 min
RUN 500
EXCLUDE AZ FROM 380 TO 400
FIT TO 500
RUN 600
SMOOTH
SHOW DR
"""
OTHER_RUNS = {
    "usm": PASS + "ENT COORDS USM\nENT FILTER SRIF\nRUN 400",
    "learning": PASS + "ENT Q WHITE 1e-14\nENT FILTER SAGEHUSA\nENT ADAPTQ ON\nENT ADAPTDRIFT ON\nRUN 400",
    "stored-gains": PASS + "RUN 380\nENT FILTER LUENBERGER\nSTORE GAINS TO 600 EVERY 20\nSTEP 2",
    "intervals": PASS
    + "SOLVE BIAS(RANGE) EVERY PASS TAU 1 h\nSOLVE ACCEL EVERY 200 WALK 1e-11\nRUN 400\nFIT NOPRIOR",
    "moved": PASS + "FIT TO 400 AT 400\nCOMPARE TRUTH",
    "weather": PASS + "ENT DRAG 0.02\nENT ATMOSPHERE MSIS\nENT EST.AP 4\nRUN 400",
    "gnss": PASS + "LOAD GNSS NOMINAL FROM 0 TO 20 min\nOBS G01 CODE PHASE TO 10 min EVERY 60\nRUN 400",
    "three-body": "ENT MODEL CR3BP\nENT TST 0.5 0.8 0 0 0 0\nSTEP 2",
    "files": "LOAD STATE state.opm\nLOAD GRAVITY field.gfc\nLOAD SITES network.snx\nENT GRAVITY 2 2\n"
    "ENT P SIGMA 1 1 1 km 1 1 1 m/s\nENT MOON ON\nSTEP 2",
}


def write_json(name, content):
    (SAMPLES / f"{name}-{VERSION}.json").write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def write_session():
    """One console's work, as a sim-file and as a journal."""
    executor = Executor()
    with recovery.journalled(executor):
        executor.run(Script("sample", COMMANDS))
        executor.execute(f'SAVE "{SAMPLES / f"version-{VERSION}.sim"}"')
        folder = executor.journal.folder
    target = SAMPLES / f"journal-{journal.VERSION}"
    if f"{target.name}/{journal.EVENTS}" not in RELEASED:
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(folder, target, ignore=lambda _, names: [n for n in names if "." not in n])
    expected = {
        "EST": executor.execute("SHOW EST")["EST"].tolist(),
        "runs": list(executor.execute("COMPARE").runs),
    }
    executor.run(Script("sample", "REWIND 500\nRUN END"))
    expected["EST at the end"] = executor.execute("SHOW EST")["EST"].tolist()
    write_json("expected", expected)


def fixed_bodies():
    """An ephemeris in which the Sun, the Earth and the Moon stand still."""
    places = (0.0, 1.5e8, -4.7e3, 3.8e5)
    parts = [Chebyshev(0.0, 3e9, np.array([[[x, 0.0], [0.0, 0.0], [0.0, 0.0]]])) for x in places]
    return BodyEphemeris("fixed", *parts)


def still_ocean():
    tides = OceanTides("still", np.array([[2.0, 0, 0, 0, 0, 0]]), np.zeros((1, 4, 3, 3)))
    loading = OceanLoading(("A",), np.zeros((1, 2)), np.zeros((1, 3, 11)), np.zeros((1, 3, 11)))
    return {"TIDES": tides, "LOADING": loading}


def with_relay(work):
    """With a range through a spacecraft that stands still."""
    ephemeris = Trajectory(np.array([0.0, 1e4]), np.tile([4e4, 1e4, 0, 0, 0, 0], (2, 1)))
    link = Link(("RELAY", SATELLITE, "OTT"), 1.9e8)
    return work.with_setup(
        participants={**work.setup.participants, "RELAY": Spacecraft("Relay", ephemeris)},
        observations=observations_of(Channel("OTT", "RANGE"), [5e3], 2e4, link),
    )


def with_receiver(work):
    """With a navigation satellite, a slip, and what a receiver has measured of it."""
    relay = work.setup.participants["RELAY"]
    transmitter = Transmitter(relay.ephemeris.t, np.array([30.0, 30.1]), (0.0, 0.0, 1e-3), (0.0, 1e-6), 1e-3)
    measured = np.array([(work.model.epoch, 0, 1, 2e4, 2e4, 2e4, np.nan, 1227.6e6)], MEASURED)
    return work.with_setup(
        participants={**work.setup.participants, "G01": Spacecraft("G01", relay.ephemeris, transmitter)},
        slips={"G01": np.zeros(1)},
        loaded={**work.setup.loaded, "RECEIVER": ReceiverData(("G01",), measured)},
    )


def write_gallery():
    """A kept run of every filter, every model and every kind of loaded part, and where each goes on to."""
    for name in ("state.opm", "field.gfc", "network.snx"):
        Path(name).write_text(sample(name), encoding="utf-8")
    commands = {name.lower(): run_of_filter(name) for name in FILTERS} | OTHER_RUNS
    runs = {name: replace(work_of(operator(each)), log=Log()) for name, each in commands.items()}
    elements = MeanElements(runs["files"].model.epoch, (1.0, 0.0, 0.001, 0.0, 0.0, 0.06, 0.0), "99999")
    runs["files"] = runs["files"].with_setup(
        loaded={
            **runs["files"].setup.loaded,
            "EPHEMERIS": fixed_bodies(),
            "LIBRATION": Libration("still", fixed_bodies().sun),
            "MOONGRAVITY": LUNAR_DEGREE_2,
            "GNSS": Products(),
            "TLE": elements,
            "IDENTIFIED": Identification((elements,), 0.0, 600.0),
            "RAMPS": Ramps({"A": np.array([[0.0, 2e9, 1.0]])}),
            **still_ocean(),
        }
    )
    runs["relay"] = with_receiver(with_relay(runs["ekf"]))
    smoothed = work_of(operator(PASS + "RUN 400\nSMOOTH"))
    departed = replace(smoothed.smoothing, departure=Departure(0.01, 2.0, 380.0))
    runs["departed"] = replace(smoothed, smoothing=departed, log=Log())
    Path("falling.odp").write_text("ENT TST 7000 0 0 0 $v 0\nRUN 1 h", encoding="utf-8")
    study = work_of(operator("SWEEP falling.odp v=1,7.5 COLLECT T")).study
    path = SAMPLES / f"gallery-{VERSION}.sim"
    save(Work(kept=runs, study=study), path)
    op = operator(f'LOAD "{path}"')
    write_json("gallery", {name: state_after_steps(op, name) for name in runs})


def write_names():
    variables()  # which declares the last of the settings
    write_json("names", schema_names() | {"settings": sorted(CATALOGUE)})


if __name__ == "__main__":
    if f"version-{VERSION}.sim" in RELEASED:
        raise SystemExit(
            f"Version {VERSION} is released, and its samples stay. A change needs a new VERSION."
        )
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["ODPAC_HOME"] = scratch
        write_session()
        write_gallery()
        write_names()
