"""Measures CHECK on real data with planted faults, and prints that table of docs/check.md.

    python benchmarks/check.py [--seeds FIRST LAST] [--sets NAME ...] [--faults NAME ...] [--develop]

It needs ../shared. Each miss is listed on standard error. `--develop` leaves out the sets that are held back.
"""

import argparse
import contextlib
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from real_faults import FAULTS, Planted, planted
from real_sets import HELD_BACK, SETS, console_with, healthy

from odpac.commands import NumericalError

_MINUTES = 180.0  # s by which a time may lie outside the two observations that enclose it
_SHARE = 0.2  # of the true size, by which the found one may be off
_SIGMAS, _LOOSEST = 3.0, 0.5  # or so many of its own sigmas, up to this share
_VISIBLE = 1.5  # a missing model that raises the RMS by less is no fault

Finding = Mapping[str, Any]


def flaws(case: Planted, findings: list[Finding]) -> Iterator[str]:
    """What is wrong with the first finding. A healthy fit must have no severe one."""
    if not case.causes:
        yield from ("false alarm" for finding in findings[:1] if finding["severe"])
        return
    if not findings or findings[0]["kind"] == "unexplained":
        yield "no cause"
        return
    first = findings[0]
    if first["cause"] not in case.causes or not re.search(case.mended_by or "", "\n".join(first["steps"])):
        yield "cause"
    if case.site and [site.upper() for site in first["sites"]] != [case.site]:
        yield "site"
    if case.type and case.type not in first["types"]:
        yield "type"
    parts = sorted(first["parts"] or [first], key=lambda part: part["since"])
    if case.sizes and len(parts) != len(case.sizes):
        yield "count"
        return
    for part, (early, late) in zip(parts, case.onsets, strict=False):
        if not early - _MINUTES <= part["since"] <= late + _MINUTES:
            yield "time"
    for part, size in zip(parts, map(abs, case.sizes), strict=False):
        allowed = max(_SHARE * size, min(_SIGMAS * (part["size_sigma"] or 0.0), _LOOSEST * size))
        if part["size"] is None or abs(abs(part["size"]) - size) > allowed:
            yield "size"


def outcome(name: str, fault: str, seed: int) -> str | None:
    """Right, undecided (it names no cause, or two) or wrong; None if the fault does not show."""
    case = planted(name, fault, seed)
    console = console_with(case.work)
    with contextlib.suppress(NumericalError):  # a fit that fails is still to be explained
        rms, before = console.execute(SETS[name].fit)["rms"], healthy(name).fitted.fit
        if fault == "missing model" and before and rms < _VISIBLE * before.iterations[-1].rms:
            return None
    began = time.process_time()
    findings = console.execute("CHECK")["findings"]
    if not (found := list(flaws(case, findings))):
        return "right"
    said = findings[0]["summary"] if findings else "no findings"
    truth = ", ".join(
        str(each) for each in (case.site, case.type, case.onsets, case.sizes, case.mended_by) if each
    )
    seconds = time.process_time() - began
    print(
        f"{name}, {fault}, seed {seed} ({truth}): {', '.join(found)}: {said} [{seconds:.1f} s]",
        file=sys.stderr,
    )
    return "undecided" if found == ["no cause"] or findings[0]["alternatives"] else "wrong"


def table(title: str, counts: Counter[tuple[str, str]], rows: list[str]) -> None:
    print(f"\n| {title} | Cases | Right | Undecided | Wrong |\n|---|---|---|---|---|")
    for row in rows:
        cells = [counts[row, word] for word in ("right", "undecided", "wrong")]
        if any(cells):
            print(f"| {row} | {sum(cells)} | {' | '.join(map(str, cells))} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(6000, 6002))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=list(FAULTS))
    parser.add_argument("--develop", action="store_true")
    asked = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    for name in (each for each in asked.sets if not (asked.develop and each in HELD_BACK)):
        for fault in (each for each in asked.faults if each in ("healthy", *SETS[name].faults)):
            for seed in range(asked.seeds[0], asked.seeds[1] + 1):
                if word := outcome(name, fault, seed):
                    counts.update((row, word) for row in (name, fault, "all faults" * (fault != "healthy")))
    table("Planted", counts, [*FAULTS, "all faults"])
    table("Data", counts, list(SETS))


if __name__ == "__main__":
    main()
