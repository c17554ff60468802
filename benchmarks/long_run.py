"""A run of a million steps against one of 100,000: time, memory, sim-file and time travel.

python benchmarks/long_run.py

Each figure comes from a fresh process. Times are CPU seconds, so other work on the machine counts little.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SET_UP = """
ENT GRAVITY 2 0
ENT TST ELEMENTS 7000 0.001 51 0 0 0
ENT EST ELEMENTS 7000.1 0.001 51 0 0 0
ENT P SIGMA 1 1 1 km 1 1 1 m/s
ENT Q WHITE 1e-18
ENT SIGMA(POS) 10 m
ENT DT 1
OBS GPS POS FROM 0 TO {steps} EVERY 1
STEP 20
REWIND
"""
STEPS = (100_000, 1_000_000)


def measure(part: str, steps: int, file: str) -> dict[str, float]:
    from odpac.commands import Interpreter

    op, figures = Interpreter(), {}
    op.execute(SET_UP.format(steps=steps))
    commands = {"RUN": f"RUN {steps}", "SAVE": f'SAVE "{file}"', "UNDO": "UNDO", "REDO": "REDO"}
    commands |= {"REWIND": "REWIND 500", "KEEP": "KEEP short"}
    for name, command in (commands if part == "run" else {"LOAD": f'LOAD "{file}"'}).items():
        began = time.process_time()
        op.execute(command)
        figures[f"{name} (s)"] = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return figures | {
        f"peak memory, {part} (MB)": peak / 1e6,
        "sim-file (MB)": Path(file).stat().st_size / 1e6,
    }


def main() -> None:
    columns = []
    with tempfile.TemporaryDirectory() as folder:
        for steps in STEPS:
            columns.append({})
            for part in ("run", "load"):
                command = [sys.executable, __file__, part, str(steps), str(Path(folder) / "long.sim")]
                columns[-1] |= json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    print(f"{'steps':26}{STEPS[0]:>12,}{STEPS[1]:>12,}{'ratio':>8}")
    for name, short in columns[0].items():
        print(f"{name:26}{short:12.4g}{columns[1][name]:12.4g}{columns[1][name] / short:8.1f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
    else:
        main()
