"""Measure odpac beside its peers and against its targets, and print a table in Markdown.

    pip install ".[peers]"          # Orekit also needs Java 11 or later
    python benchmarks/run.py        # or name some parts, such as: predict ekf

Warm is the median of repeated runs in one process, with odpac's ephemeris tables made anew each time.
Cold is from the start of a process to its first answer, with odpac's compiled kernels already on disk.
The exit status is 1 if a target is missed.
"""

import argparse
import os
import platform
from functools import partial

from figures import Figure
from growth import growth
from jobs import JOBS
from passes import passes
from peers import against_peers
from processes import start_up, study
from terminal import console

PARTS = {
    **{name: partial(against_peers, name) for name in JOBS},
    "passes": passes,
    "study": study,
    "start": start_up,
    "console": console,
    "growth": growth,
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print(Figure("Job", "Measured").row().removesuffix(" " * 19 + "|") + f"{'Target':<19}|\n|---|---|---|")
    missed = False
    for part in parts:
        for figure in PARTS[part]():
            print(figure.row(), flush=True)
            missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
