"""Measures CHECK on simulated runs with planted faults, and prints that table of docs/check.md.

    python benchmarks/check_simulated.py [SEEDS [FIRST_SEED]]

The orbits and the faults are those of tests/planted.py. Each miss is listed on standard error.
"""

import contextlib
import itertools
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from planted import FAULTS, ORBITS, applies, planted

WAYS = {"filter": "Filter", "truth": "Filter, with TST", "fit": "FIT"}


def is_right(fault: str, orbit: str, seed: int, how: str) -> bool:
    findings = planted(fault, orbit, seed, how).execute("CHECK").findings
    right = (findings[0]["cause"] if findings else None) == FAULTS[fault]
    if not right:
        said = findings[0]["summary"] if findings else "no findings"
        print(f"{fault}, {orbit}, seed {seed}, {how}: {said}", file=sys.stderr, flush=True)
    return right


def main(seeds: int = 1, first: int = 8000) -> None:
    runs: Counter[tuple[str, str]] = Counter()
    hits: Counter[tuple[str, str]] = Counter()
    for fault, orbit, how in itertools.product(FAULTS, ORBITS, WAYS):
        count = seeds * (4 if fault == "healthy" else 1) * applies(fault, orbit, how)
        runs[fault, how] += count
        hits[fault, how] += sum(is_right(fault, orbit, seed, how) for seed in range(first, first + count))
    print(f"| Planted | Cause | {' | '.join(WAYS.values())} |\n|{'---|' * (2 + len(WAYS))}")
    for fault, cause in FAULTS.items():
        cells = [f"{hits[fault, how]} of {runs[fault, how]}" if runs[fault, how] else "" for how in WAYS]
        print(f"| {fault} | {cause or 'no findings'} | {' | '.join(cells)} |")
    for title, healthy in (("Right first cause", False), ("Healthy runs without findings", True)):
        keys = [key for key in runs if (key[0] == "healthy") == healthy]
        right, total = (sum(counts[key] for key in keys) for counts in (hits, runs))
        print(f"\n{title}: {right} of {total} ({right / total:.1%}).")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(*map(int, sys.argv[1:]))
