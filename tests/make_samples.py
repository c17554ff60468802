"""Writes the samples of the present sim-file and journal formats: python tests/make_samples.py

Run it when a new version of a format is released. The samples of released versions are never made again:
they stand for the files that users have.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

from odpac.commands import recovery
from odpac.commands.executor import Executor
from odpac.commands.script import Script
from odpac.commands.variables import variables
from odpac.engine.settings import CATALOGUE
from odpac.sessions import journal
from odpac.sessions.simfile.container import VERSION
from odpac.sessions.simfile.records import fields_of, records
from storage_support import PASS, SAMPLES

# No file is read but those built in, so that the samples name no folder of this machine.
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
FIT TO 500
RUN 600
SMOOTH
SHOW DR
"""


def main():
    executor = Executor()
    with recovery.journalled(executor):
        executor.run(Script("sample", COMMANDS))
        executor.execute(f'SAVE "{SAMPLES / f"version-{VERSION}.sim"}"')
        folder = executor.journal.folder
    target = SAMPLES / f"journal-{journal.VERSION}"
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(folder, target, ignore=lambda _, names: [n for n in names if "." not in n])
    expected = {
        "EST": executor.execute("SHOW EST")["EST"].tolist(),
        "runs": list(executor.execute("COMPARE").runs),
    }
    executor.run(Script("sample", "REWIND 500\nRUN END"))
    expected["EST at the end"] = executor.execute("SHOW EST")["EST"].tolist()
    assert variables()
    fields = {name: list(fields_of(record)) for name, record in sorted(records().items())}
    for name, content in (
        ("expected", expected),
        ("names", {"records": fields, "settings": sorted(CATALOGUE)}),
    ):
        (SAMPLES / f"{name}-{VERSION}.json").write_text(
            json.dumps(content, indent=1) + "\n", encoding="utf-8"
        )


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["ODPAC_HOME"] = str(Path(scratch))
        main()
