"""Whole processes, from the shell's point of view."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from figures import Figure, timed

ODPAC = [sys.executable, "-c", "from odpac.console.cli import main; main()"]


def start_up() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache:
        yield timed(
            "odpac run cts-real, the first time (compiling)", _run("cts-real", NUMBA_CACHE_DIR=cache), 25
        )
        warm = statistics.median(_run("cts-real", NUMBA_CACHE_DIR=cache) for _ in range(5))
        yield timed("odpac run cts-real, afterwards", warm, 2.5)


def study() -> Iterator[Figure]:
    _run("geo-baseline")  # compiles what the study needs
    seconds = statistics.median(_run("geo-parameter-study") for _ in range(3))
    yield timed(f"odpac run geo-parameter-study, {os.cpu_count()} cores", seconds, 10)


def _run(example: str, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            [*ODPAC, "run", example], cwd=folder, env=os.environ | environment, capture_output=True
        )
        if done.returncode:
            raise RuntimeError(f"odpac run {example} failed: {done.stderr.decode(errors='replace')}")
        return time.perf_counter() - began
