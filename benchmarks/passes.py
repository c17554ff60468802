"""A week of passes over ten sites, from a TLE, beside Skyfield's `find_events`."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from figures import Figure, duration, timed

from odpac.commands import Interpreter
from odpac.engine.astro.ephemeris_table import recent_tables
from odpac.engine.core.timescales import DAY_S

_TLE = (  # a made-up satellite
    "1 90001U          24122.00000000  .00000000  00000+0  63134-3 0  9990",
    "2 90001  97.3486  20.3278 0017326  91.3554 358.7756 15.17164391    06",
)
_SITES = [(-65 + 15 * n, -170 + 37 * n, 100 * n) for n in range(10)]  # deg, deg and m
_DAYS, _MASK_DEG, _RUNS = 7, 5, 7
_TITLE = "PASSES of a week over ten sites"


def passes() -> Iterator[Figure]:
    seconds, ours = _warm(_with_odpac())
    yield timed(f"{_TITLE}: odpac", seconds, 1.0)
    if not find_spec("skyfield"):
        yield Figure(f"{_TITLE}: skyfield", 'skipped: needs pip install ".[peers]"')
        return
    peer_seconds, theirs = _warm(_with_skyfield())
    yield Figure(f"{_TITLE}: skyfield", f"{duration(peer_seconds)} warm")
    yield Figure("  times as fast as skyfield", f"{peer_seconds / seconds:.1f} warm")
    apart = np.abs(np.sort(ours) - np.sort(theirs)).max() if len(ours) == len(theirs) else np.inf
    yield timed(f"  worst difference of {len(ours)} rises and sets", apart, 1.0)


def _warm(call: Callable[[], Any]) -> tuple[float, Any]:
    answer, seconds = call(), []
    for _ in range(_RUNS):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), answer


def _with_odpac() -> Callable[[], list[float]]:
    op = Interpreter()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "one.tle").write_text("\n".join(_TLE), encoding="utf-8")
        op.execute(f'LOAD STATE "{Path(folder, "one.tle")}"')
    op.execute("\n".join(f"SITE S{n} {a} {b} {c} m" for n, (a, b, c) in enumerate(_SITES)))

    def call() -> list[float]:
        recent_tables.cache_clear()  # so that every run pays for them
        found = op.execute(f"PASSES TO {_DAYS} d ABOVE {_MASK_DEG}").passes
        return [each[key] for each in found for key in ("rise", "set") if each[f"{key}s"]]

    return call


def _with_skyfield() -> Callable[[], list[float]]:
    from skyfield.api import EarthSatellite, load, wgs84

    satellite = EarthSatellite(*_TLE, ts=load.timescale(builtin=True))
    start = satellite.epoch

    def call() -> list[float]:
        found = (satellite.find_events(wgs84.latlon(*at), start, start + _DAYS, _MASK_DEG) for at in _SITES)
        return [t for times, kinds in found for t in ((times - start) * DAY_S)[kinds != 1]]

    return call
