"""Noise levels of greatest likelihood.

With nu the innovations and S their covariances, a filter's observations have the log-likelihood
L = -1/2 sum(nu' S^-1 nu + ln det S + m ln 2 pi). It needs no truth. Each trial is a run of the filter from
its prior, with every tuned level multiplied by a factor; the search is over the logarithms of those.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from odpac.engine import monitor
from odpac.engine.arrays import Array
from odpac.engine.controllers import controller_of
from odpac.engine.errors import InputError, Interrupted, NumericalError
from odpac.engine.history import History
from odpac.engine.models import model_of
from odpac.engine.problem import GATE
from odpac.engine.process_noise import SNC, Q
from odpac.engine.residuals import REJECTED, USED
from odpac.engine.sensors import MNE, SIGMA, assumed_sigma, simulated_sigma
from odpac.engine.setup import Setup
from odpac.engine.stepping import Goal, run
from odpac.engine.timeline import Timeline
from odpac.sessions.rewinding import Moment, rewound
from odpac.sessions.states import with_truth
from odpac.sessions.tracking import all_observations, channels_of
from odpac.sessions.work import Work

_REACH = 6  # powers of ten, each way
_DROP = 1.92  # of L at the ends of a 95 % interval: half the chi-squared point for one degree of freedom
_SLIGHT = 0.01  # a gain in L that is not worth more trials
_FAILED = 1e30  # the cost of a trial that diverges


class Level(NamedTuple):
    """Q, or the SIGMA of some channels, which share one value."""

    name: str
    channels: tuple[tuple[str, ...], ...] = ()  # (type,) or (type, site) for each; none for Q

    def value(self, setup: Setup) -> float:
        """As a standard deviation: for Q, sigma_a, or else the root of its greatest element."""
        if self.channels:
            return assumed_sigma(model_of(setup), *self.channels[0])
        kind, *values = setup.settings[Q]
        if kind in ("NONE", "BROGAN"):
            return float(values[0]) if values else 0.0
        return math.sqrt(max(values[0] if values else setup.settings[SNC] or [0.0]))

    def scaled(self, setup: Setup, factor: float) -> Setup:
        if self.channels:
            value = self.value(setup) * factor
            for qualifiers in self.channels:
                setup = setup.put(SIGMA, value, None, *qualifiers)
            return setup
        kind, *values = setup.settings[Q]
        if kind == "SNC":
            return setup.put(SNC, tuple(each * factor**2 for each in setup.settings[SNC]))
        first = values[0] * factor if kind == "BROGAN" else tuple(each * factor**2 for each in values[0])
        return setup.put(Q, (kind, first, *values[1:]))


class Found(NamedTuple):
    """Factors on a level. An end of the 95 % interval is None if the data set no such bound."""

    best: float
    low: float | None
    high: float | None


class Score(NamedTuple):
    likelihood: float  # L; -inf if the filter diverged
    nis: float = math.nan
    observations: int = 0


class Tuning(NamedTuple):
    work: Work  # with the best levels entered
    found: list[Found]
    before: Score
    after: Score
    trials: int


def tuned(work: Work, levels: Sequence[Level]) -> Tuning:
    """Over the observations that the run has met, or over all of them if it has met none."""
    work = _with_noise_held(work, levels)
    search = _Search(_bench(work), _end(work), levels)
    before = search.trial(search.start.setup)
    best = search.best()
    found = [search.interval(best, n) for n in range(len(levels))]
    # A level that makes no difference stays as it was.
    found = [Found(1.0, None, None) if (each.low, each.high) == (None, None) else each for each in found]
    setup = work.setup
    for level, each in zip(levels, found, strict=True):
        setup = level.scaled(setup, each.best)
    after = search.score(np.log10([each.best for each in found]))
    return Tuning(replace(work, setup=setup), found, before, after, len(search.scores))


def _with_noise_held(work: Work, levels: Sequence[Level]) -> Work:
    """The simulator's noise follows SIGMA until MNE is entered, and must not follow it now."""
    setup, model = work.setup, work.model
    kinds = {qualifiers[0] for level in levels for qualifiers in level.channels}
    for kind, site in sorted({(k, span.site) for span in setup.schedule for k in span.types if k in kinds}):
        if work.setup.settings.get(MNE, "SIM", kind, site) is None:
            qualifiers = (kind, site) if setup.settings.has(SIGMA, "EST", kind, site) else (kind,)
            setup = setup.put(MNE, simulated_sigma(model, *qualifiers), None, *qualifiers)
            monitor.warn(f"MNE({kind}) followed SIGMA; it now stays at the value that it had.")
    return replace(work, setup=setup)


def _end(work: Work) -> float:
    met = work.history.used + work.history.rejected
    return work.state.t if met else Timeline(work.setup).last_observation()


def _filter_start(work: Work) -> Work:
    """The work with its prior. The truth may have run alone before there was one."""
    work.need_estimate()
    first = next((segment for segment in work.history.segments() if segment.start.estimate), None)
    if first is None:
        return work
    return rewound(work, Moment(first.setup, first.start, History()))


def _bench(work: Work) -> Work:
    """The filter's start, with the same observations for every trial: those that GATE let by."""
    start = _filter_start(work)
    if not channels_of(work) and not work.history.used:
        raise InputError("TUNE needs observations. LOAD OBS, or schedule some with OBS.")
    start = replace(start, setup=start.setup.put(GATE, None))
    if controller_of(work.setup):  # the truth depends on the filter, so it must be simulated each time
        return start
    observations, met = all_observations(work), work.history.residuals()
    keep = np.ones(len(observations), bool)
    for number, channel in enumerate(observations.channels):
        rejected = met.of(channel.type, channel.site, status=REJECTED)["t"]
        keep &= (observations.rows["channel"] != number) | ~np.isin(observations.rows["t"], rejected)
    if work.history.rejected > work.history.used / 10:
        monitor.warn("GATE rejected many observations, and TUNE leaves them out. Try again with GATE OFF.")
    return with_truth(start, None).with_setup(observations=observations[keep], schedule=())


class _Search:
    def __init__(self, start: Work, end: float, levels: Sequence[Level]) -> None:
        self.start, self.end, self.levels = start, end, levels
        self.scores: dict[tuple[float, ...], Score] = {}

    def score(self, powers: Array) -> Score:
        key = tuple(powers.tolist())
        if key not in self.scores:
            count = len(self.scores)
            monitor.progress("Tuning", count / (count + 30 * len(self.levels)))
            setup = self.start.setup
            for level, power in zip(self.levels, key, strict=True):
                setup = level.scaled(setup, 10**power)
            self.scores[key] = self.trial(setup)
        return self.scores[key]

    def trial(self, setup: Setup) -> Score:
        outer = monitor.current()
        with monitor.watched_by(monitor.Monitor(outer.stop, on_notice=outer.on_notice)):
            done = run(setup, self.start.state, History(), Goal(self.end))
        if isinstance(done.stopped, Interrupted):
            raise Interrupted("interrupted; nothing was changed.")
        if done.stopped:
            return Score(-math.inf)
        rows = done.history.residuals().of(status=USED)
        if not len(rows) or np.isnan(rows["whitened"]).all():
            raise InputError("TUNE needs a filter with a covariance, and observations that it uses.")
        squares = rows["whitened"] ** 2
        total = -float(np.sum(squares / 2 + np.log(rows["conditional"] * math.sqrt(2 * math.pi))))
        return Score(total if math.isfinite(total) else -math.inf, float(squares.mean()), len(rows))

    def cost(self, powers: Array) -> float:
        return min(-self.score(powers).likelihood, _FAILED)

    def best(self) -> Array:
        """L is flat wherever a level is too small to matter, and a slope there says nothing. So whole powers
        of ten are tried first, and slopes are followed only a short way at a time."""
        from scipy.optimize import minimize

        best = self._best_powers()
        if self.cost(best) >= _FAILED:
            raise NumericalError("the filter diverges at every level that was tried. RUN and CHECK say why.")
        options: Any = {"eps": 1e-4, "ftol": 1e-10, "gtol": 1e-2, "maxiter": 50}
        for _ in range(_REACH):
            start, box = best, [(power - 1, power + 1) for power in best]
            minimize(self.cost, start, method="L-BFGS-B", bounds=box, options=options)
            best = np.array(max(self.scores, key=lambda key: self.scores[key].likelihood))
            if np.abs(best - start).max() < 0.99 or self.cost(best) > self.cost(start) - _SLIGHT:
                break
        return best

    def _best_powers(self) -> Array:
        """One level at a time, sigmas first, until a round gains nothing."""
        best, gain = np.zeros(len(self.levels)), math.inf
        while gain > _SLIGHT:
            before = self.cost(best)
            for n in sorted(range(len(best)), key=lambda n: not self.levels[n].channels):
                powers = sorted(range(-_REACH, _REACH + 1), key=abs)
                best = min((_moved(best, n, power) for power in powers), key=self.cost)
            gain = before - self.cost(best)
        return best

    def interval(self, best: Array, n: int) -> Found:
        """Where L has fallen by `_DROP`, with the other levels held."""
        ends = [self._crossing(best, n, way) for way in (-1, 1)]
        low, high = (None if end is None else 10 ** float(end) for end in ends)
        return Found(10 ** float(best[n]), low, high)

    def _crossing(self, best: Array, n: int, way: int) -> float | None:
        from scipy.optimize import brentq

        def beyond(power: float) -> float:  # the root makes it nearly linear
            fall = min(self.cost(_moved(best, n, power)) - self.cost(best), 1e4)
            return math.sqrt(max(fall, 0.0)) - math.sqrt(_DROP)

        near = float(best[n])
        for step in (0.1, 0.5, 2, 6, 13):
            far = float(best[n]) + way * step
            if beyond(far) > 0:
                return float(brentq(beyond, near, far, xtol=2e-3))
            near = far
        return None


def _moved(powers: Array, n: int, power: float) -> Array:
    moved = powers.copy()
    moved[n] = power
    return moved
