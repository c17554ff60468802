"""Plants one fault in a healthy fit of real data, and says what a right diagnosis of it is.

The seed draws the victim, the time and the size. A fault that adds to the observations is scaled so that,
after the fit has taken up what it can, it adds 2 to 50 times the healthy sum of squares.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from real_sets import SETS, console_with, healthy

from odpac.engine.batch.arc import Arc
from odpac.engine.core.arrays import Array
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.passes import observed_passes
from odpac.engine.scenario.setup import Burn
from odpac.sessions.workspace.work import Work

_ADDED = (2.0, 50.0)
_PASS_GAP = 1800.0  # s
_FEWEST = 8  # observations of a victim, and on each side of an onset
_TRIAL_BURN = 1e-7  # km/s; small enough to be linear
_TRIAL_DELAY = 0.01  # s


@dataclass(frozen=True)
class Planted:
    """Sizes are in the default units. What is None is not scored."""

    work: Work
    causes: tuple[str, ...]  # any of these is right; none for a healthy fit
    site: str | None = None
    type: str | None = None
    onsets: tuple[tuple[float, float], ...] = ()  # for each event, the times between which it must be put
    sizes: tuple[float, ...] = ()
    mended_by: str | None = None  # a pattern that the recipe must hold


class Planter:
    def __init__(self, name: str, rng: np.random.Generator) -> None:
        self.real, self.rng = SETS[name], rng
        self.start, self.fitted, self.scatter = healthy(name)
        self.table = self.start.setup.observations
        self.t, self.channel = self.table.rows["t"], self.table.rows["channel"]
        self.arc = Arc(self.fitted.model, self.table, self.fitted.state.t)
        self.x = self.fitted.need_estimate().x

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def rows_of(self, site: str | None = None, kind: str | None = None) -> Array:
        wanted = [
            site in (None, each.participant) and kind in (None, each.type) for each in self.table.channels
        ]
        return self.table.each(wanted, bool)

    def victim(self, fewest: int = _FEWEST, kind: str | None = None) -> Channel:
        counts = np.bincount(self.channel)
        able = [
            c
            for c, n in zip(self.table.channels, counts, strict=True)
            if n >= fewest and kind in (None, c.type)
        ]
        return able[self.rng.integers(len(able))]

    def onset(self, rows: Array) -> tuple[float, tuple[float, float]]:
        """A time in the middle half of some rows, and the last of them before it and the first after it."""
        times = np.unique(self.t[rows])
        k = self.rng.integers(len(times) // 4, len(times) * 3 // 4)
        return float(self.rng.uniform(times[k - 1], times[k])), (float(times[k - 1]), float(times[k]))

    def residuals(self, work: Work, table: Observations) -> Array:
        return Arc(work.model, table, work.state.t).linearise(self.x).residuals * self.arc.noise

    def scale(self, shape: Array) -> float:
        """What a change of the observations must be multiplied by, in either sign."""
        chunks = sorted(self.arc.sweep(self.x), key=lambda chunk: chunk.rows.start)
        partials = np.vstack([chunk.partials for chunk in chunks]) * (self.arc.noise / self.scatter)[:, None]
        lengths = np.linalg.norm(partials, axis=0)
        axes = np.linalg.qr(partials[:, lengths > 0] / lengths[lengths > 0])[0]
        left = shape / self.scatter - axes @ (axes.T @ (shape / self.scatter))
        return float(self.rng.choice([-1, 1]) * np.sqrt(self.between(*_ADDED) * len(left) / (left @ left)))

    def plus(self, change: Array, column: str = "value") -> Work:
        rows = self.table.rows.copy()
        rows[column] += change
        return self.start.with_setup(
            observations=replace(self.table, rows=rows[np.argsort(rows["t"], kind="stable")])
        )

    def offset(self, channel: Channel, rows: Array, *onsets: tuple[float, float]) -> Planted:
        size = self.scale(rows * 1.0)
        return Planted(self.plus(rows * size), ("bias",), *channel, onsets, (_shown(channel.type, size),))


def _shown(kind: str, value: float) -> float:
    return float(np.degrees(value)) if kind in ("AZ", "EL") else value


def as_it_is(p: Planter) -> Planted:
    """The seed drops up to a quarter of the arc from one end."""
    cut = int(p.rng.integers(len(p.t) // 4))
    kept = slice(cut, None) if p.rng.random() < 0.5 else slice(len(p.t) - cut)
    return Planted(p.start.with_setup(observations=p.table[kept]), ())


def site_bias(p: Planter) -> Planted:
    channel = p.victim()
    return p.offset(channel, p.rows_of(*channel))


def bad_pass(p: Planter) -> Planted:
    passes = observed_passes(p.table, _PASS_GAP)
    sites = [each.participant for each in passes]
    for k in p.rng.permutation(len(passes)):
        first, last, site = passes[k]
        rows = p.rows_of(site, "RANGE") & (p.t >= first) & (p.t <= last)
        if rows.sum() >= 4 and sites.count(site) >= 3:  # of two passes, either could be the bad one
            return p.offset(Channel(site, "RANGE"), rows, (first - _PASS_GAP, last))
    raise LookupError("no site has three passes")


def bias_that_begins(p: Planter) -> Planted:
    channel = p.victim(4 * _FEWEST)
    t, bounds = p.onset(p.rows_of(*channel))
    return p.offset(channel, p.rows_of(*channel) & (p.t > t), bounds)


def time_bias(p: Planter) -> Planted:
    site = p.victim(2 * _FEWEST).participant
    rows, shifted = p.rows_of(site), p.table.rows.copy()
    shifted["t"] += _TRIAL_DELAY
    late = p.residuals(p.fitted, replace(p.table, rows=shifted)) - p.residuals(p.fitted, p.table)
    size = p.scale(rows * late / _TRIAL_DELAY)
    return Planted(p.plus(rows * size, "t"), ("bias", "convention"), site, sizes=(size,))


def burn(p: Planter, count: int = 1) -> Planted:
    """Mostly along the track, as real ones are. Two are of like size, and 40 to 200 minutes apart."""
    t = p.onset(p.rows_of())[0]
    times = [t, t + p.rng.uniform(2400, 12000)][:count]
    vectors = (np.array([0, 1, 0]) + 0.3 * p.rng.normal(size=(count, 3))) * _TRIAL_BURN

    def change(factor: float) -> Array:
        burns = tuple(Burn(at, tuple(factor * dv), ric=True) for at, dv in zip(times, vectors, strict=True))
        return p.residuals(p.fitted, p.table) - p.residuals(p.fitted.with_setup(burns=burns), p.table)

    # With the burn in the past of the fit's own time, the orbit before it is the one that changes.
    factor = p.scale(change(1.0))
    onsets = [(p.t[p.t <= at].max(initial=at - 1e9), p.t[p.t > at].min(initial=at + 1e9)) for at in times]
    sizes = abs(factor) * np.linalg.norm(vectors, axis=1)
    return Planted(p.plus(change(factor)), ("dynamics",), None, None, tuple(onsets), tuple(sizes), "BURN")


def jump(p: Planter) -> Planted:
    channel = p.victim()
    t, bounds = p.onset(p.rows_of(*channel))
    return p.offset(channel, p.rows_of(*channel) & (p.t > t), bounds)


def outliers(p: Planter) -> Planted:
    count = max(round(p.between(0.01, 0.05) * len(p.t)), 3)
    sizes = np.zeros(len(p.t))
    sizes[p.rng.choice(len(p.t), count, replace=False)] = [
        p.rng.choice([-1, 1]) * p.between(10, 200) for _ in range(count)
    ]
    return Planted(p.plus(sizes * p.scatter), ("outliers",), mended_by="GATE")


def noise(p: Planter) -> Planted:
    kind = p.victim().type
    rows = p.rows_of() if kind in "XYZ" else p.rows_of(kind=kind)
    factor = p.between(3, 20)
    size = _shown(kind, float(np.sqrt(np.mean(p.scatter[rows] ** 2) * (factor**2 + 1))))
    change = rows * factor * p.scatter * p.rng.normal(size=len(p.t))
    return Planted(p.plus(change), ("noise",), type=kind, sizes=(size,), mended_by="SIGMA")


def missing_model(p: Planter) -> Planted:
    lack = p.real.lacking[p.rng.integers(len(p.real.lacking))]
    work = console_with(p.start, f"ENT {lack}").work
    return Planted(work, ("dynamics", "bias"), mended_by=f"PHYSICS|ENT (EST.)?{lack.split()[0]}")


def round_trip(p: Planter) -> Planted:
    site = p.victim(kind="RANGE").participant
    return Planted(p.plus(p.rows_of(site, "RANGE") * p.table.rows["value"]), ("convention",), site)


def west_longitude(p: Planter) -> Planted:
    key = p.victim().participant
    site = p.start.setup.sites[key]
    if site.geodetic:
        site = replace(site, geodetic=(site.geodetic[0], -site.geodetic[1], site.geodetic[2]))
    elif site.xyz:
        site = replace(site, xyz=(site.xyz[0], -site.xyz[1], site.xyz[2]))
    return Planted(
        p.start.with_setup(participants={**p.start.setup.participants, key: site}), ("convention",), key
    )


FAULTS: dict[str, Callable[[Planter], Planted]] = {
    "healthy": as_it_is,
    "site bias": site_bias,
    "bad pass": bad_pass,
    "bias that begins": bias_that_begins,
    "jump": jump,
    "time bias": time_bias,
    "burn": burn,
    "two burns": lambda planter: burn(planter, 2),
    "missing model": missing_model,
    "outliers": outliers,
    "noise": noise,
    "round trip": round_trip,
    "west longitude": west_longitude,
}


def planted(name: str, fault: str, seed: int) -> Planted:
    rng = np.random.default_rng([seed, list(SETS).index(name), list(FAULTS).index(fault)])
    return FAULTS[fault](Planter(name, rng))
