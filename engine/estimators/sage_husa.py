"""The adaptive filter of Sage and Husa, in a form whose Q and R stay definite.

It is the EKF with x <- f(x) + Gq q, P <- Phi P Phi' + G Q G' and nu = z - h(x) - r. After update k,
with d = (1 - b) / (1 - b^(k + 2)) and e = nu - H K nu:

    R <- (1 - d) R + d (e e' + H P H'), its diagonal alone;          r <- r + d nu;
    Q <- (1 - d) Q + d (w w' + Q - B S^-1 B'), where B = Q G' H' and w = B S^-1 nu;
    q <- q + d pinv(Gq) K nu.

Steps differ in length and observations in quality, so what is learnt is relative to what was entered. G is a
root of the entered Q for the step, and the Q above starts as I; R is a factor on each observation's own
variance. q is a constant acceleration or, in a model without velocities, a constant rate of each element.
"""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.covariance import sigmas_of, transformed
from odpac.engine.errors import InputError
from odpac.engine.estimators.base import USED, Update, fingerprint
from odpac.engine.estimators.ekf import ExtendedKalman
from odpac.engine.estimators.kalman import propagate
from odpac.engine.estimators.learnt import DRIFT, NOISE, RATES, Level, key_of, learnt_of, pushed_rows
from odpac.engine.estimators.roots import symmetric_root
from odpac.engine.monitor import warn
from odpac.engine.observations import Channel
from odpac.engine.problem import Problem
from odpac.engine.process_noise import SNC, ProcessNoise, Q
from odpac.engine.sensors import Readings, assumed_sigma
from odpac.engine.settings import Number, Setting, Switch
from odpac.engine.state import Estimate, Memory

_setting = partial(Setting, topic="Adaptive filter")
_OFF = "OFF stops the learning and keeps what was learnt."

ADAPTR = _setting(
    "ADAPTR",
    Switch(),
    True,
    f"FILTER SAGEHUSA learns R, the variance of each site and type. Guess SIGMA high. {_OFF}",
    "ENT FILTER SAGEHUSA\nENT ADAPTR OFF",
)
ADAPTQ = _setting(
    "ADAPTQ",
    Switch(),
    False,
    f"FILTER SAGEHUSA learns Q, from the one entered. {_OFF}",
    "ENT Q WHITE 1e-16\nENT FILTER SAGEHUSA\nENT ADAPTR OFF\nENT ADAPTQ ON",
)
ADAPTBIAS = _setting(
    "ADAPTBIAS",
    Switch(),
    False,
    f"FILTER SAGEHUSA learns r, the mean of the measurement noise of each site and type. {_OFF}",
    "ENT FILTER SAGEHUSA\nENT ADAPTBIAS ON",
)
ADAPTDRIFT = _setting(
    "ADAPTDRIFT",
    Switch(),
    False,
    "FILTER SAGEHUSA learns q, the mean of the process noise: an acceleration or, in a model without "
    f"velocities, a rate of each element. {_OFF}",
    "ENT FILTER SAGEHUSA\nENT ADAPTDRIFT ON",
)
FORGET = _setting(
    "FORGET",
    Number("factor", positive=True, high=1),
    0.99,
    "FILTER SAGEHUSA remembers about 1 / (1 - factor) updates; with 1 it forgets nothing.",
    "ENT FILTER SAGEHUSA\nENT FORGET 0.995",
)

# More keys of the memory.
_SHAPE = "shape"  # G of the latest step, in the model's own coordinates
_GUESS = "guess"  # the fingerprint of the entered Q
_STEP, _WAITED, _COUNT = "step", "waited", "count"  # the latest step; the time since an update; k
_ZERO = np.zeros(1)
_LEAST_FACTOR = 1e-12  # on data free of noise, R would sink until P lost its definiteness


class SageHusa(ExtendedKalman):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model, settings = problem.model, problem.settings
        self._size, self._entered_noise = len(model.layout), ProcessNoise(model, problem.dynamics)
        self._guess = np.array([fingerprint(settings[Q], settings[SNC])])
        self._entered_sigma = cache(lambda channel: assumed_sigma(model, channel.type, channel.site))
        self._learns = {each: settings[each] for each in (ADAPTR, ADAPTQ, ADAPTBIAS, ADAPTDRIFT)}
        self._forget = settings[FORGET]
        if self._learns[ADAPTQ] and settings[Q][0] == "NONE":
            raise InputError(
                "ADAPTQ needs a first guess of Q, better too high than too low. ENT Q, or ENT SNC."
            )
        self._warn_of_pairs()

    def predict(self, estimate: Estimate, t0: float, t1: float, control: Array | None) -> Estimate:
        assert estimate.P is not None
        problem, memory, h = self.problem, self._remembered(estimate.memory), t1 - t0
        x, transition = problem.dynamics.flow(t0, estimate.x, t1, control)
        noise = problem.noise.over(t0, estimate.x, t1)
        if NOISE in memory:
            entered = self._entered_noise.without_burns(h, problem.coordinates.own(estimate.x))
            memory[_SHAPE] = symmetric_root(entered[: self._size, : self._size])
            noise = noise + transformed(self._lifted(x, memory[_SHAPE]), memory[NOISE] - np.eye(self._size))
        if DRIFT in memory:
            x = x + self._lifted(x, self._push(h)) @ memory[DRIFT]
        memory[_STEP], memory[_WAITED] = np.array([h]), memory.get(_WAITED, _ZERO) + h
        return Estimate(x, propagate(estimate.P, transition, noise), memory)

    def update(self, estimate: Estimate, readings: Readings) -> Update:
        memory, channels = self._remembered(estimate.memory), readings.channels
        levels = [self._level(memory, channel) for channel in channels]
        variance = readings.variance * [level.factor for level in levels]
        computed, H = readings.linearise(estimate.x)
        innovation = readings.difference(readings.z, computed + [level.bias for level in levels])
        update = self.linear_update(estimate, innovation, H, variance)
        used, change = update.scores[:, USED] > 0, innovation @ update.gain
        spread = (innovation - H @ change) ** 2 + np.sum((H @ update.estimate.P) * H, axis=1)
        for row in np.flatnonzero(used).tolist():
            level = self._level(memory, channels[row])._replace(variance=readings.variance[row])
            memory[key_of(channels[row])] = np.array(self._learn_level(level, spread[row], innovation[row]))
        if used.any() and _WAITED in memory:
            count = memory.get(_COUNT, _ZERO)
            weight, memory[_COUNT] = self._weight(count[0]), count + 1
            if self._learns[ADAPTQ] and _SHAPE in memory:
                self._learn_noise(memory, weight, estimate, innovation[used], H[used], variance[used])
            if self._learns[ADAPTDRIFT]:
                self._learn_drift(memory, weight, estimate, change)
            del memory[_WAITED]
        return update._replace(estimate=update.estimate._replace(memory=memory))

    def traces(self, estimate: Estimate) -> Mapping[str, float]:
        return learnt_of(self.problem.model, estimate.memory)

    def _weight(self, k: float) -> float:
        b = self._forget
        return (1 - b) / (1 - b ** (k + 2)) if b < 1 else 1 / (k + 2)

    def _learn_level(self, level: Level, spread: float, innovation: float) -> Level:
        d, factor, bias = self._weight(level.updates), level.factor, level.bias
        if self._learns[ADAPTR]:
            factor = max((1 - d) * factor + d * spread / level.variance, _LEAST_FACTOR)
        if self._learns[ADAPTBIAS]:
            bias += d * innovation
        return level._replace(factor=factor, bias=bias, updates=level.updates + 1)

    def _learn_noise(
        self, memory: dict[str, Array], d: float, prior: Estimate, nu: Array, H: Array, variance: Array
    ) -> None:
        assert prior.P is not None
        B = memory[NOISE] @ (H @ self._lifted(prior.x, memory[_SHAPE])).T
        weighted = np.linalg.solve(H @ prior.P @ H.T + np.diag(variance), B.T).T
        w = weighted @ nu
        change = np.outer(w, w) - weighted @ B.T
        memory[NOISE] = memory[NOISE] + d * (change + change.T) / 2
        memory[RATES] = np.diag(transformed(memory[_SHAPE], memory[NOISE])) / memory[_STEP]

    def _learn_drift(self, memory: dict[str, Array], d: float, prior: Estimate, change: Array) -> None:
        """The pseudoinverse counts each of the model's own elements in sigmas, whatever its unit."""
        assert prior.P is not None
        lowered = partial(self.problem.coordinates.lowered, prior.x)
        sigmas, push = sigmas_of(lowered(lowered(prior.P).T))[: self._size], self._push(memory[_WAITED][0])
        rows = np.flatnonzero(sigmas)
        moved = lowered(change[:, None])[rows, 0]
        wanted = np.linalg.lstsq(push[rows] / sigmas[rows, None], moved / sigmas[rows])[0]
        memory[DRIFT] = memory[DRIFT] + d * wanted

    def _push(self, h: float) -> Array:
        """Gq: what a unit of each element of q does to the model's state in a time h."""
        layout, unit = self.problem.model.layout, np.eye(self._size)
        push = h * unit[:, pushed_rows(layout)]
        return push + h * h / 2 * unit[:, layout.position] if layout.is_mechanical else push

    def _lifted(self, x: Array, changes: Array) -> Array:
        still = np.zeros((len(self.problem.model.setup.parameters), changes.shape[1]))
        return self.problem.coordinates.lifted(x, np.vstack([changes, still]))

    def _remembered(self, old: Memory) -> dict[str, Array]:
        """A copy of the memory, ready for what is switched on. A newly entered Q replaces a learnt one."""
        memory = dict(old)
        if memory.get(_GUESS, self._guess)[0] != self._guess[0]:
            memory = {
                key: each for key, each in old.items() if key not in (NOISE, RATES, _SHAPE, _GUESS, _COUNT)
            }
        if self._learns[ADAPTQ] and NOISE not in memory:
            memory[NOISE], memory[_GUESS] = np.eye(self._size), self._guess
        if self._learns[ADAPTDRIFT] and DRIFT not in memory:
            memory[DRIFT] = np.zeros(len(pushed_rows(self.problem.model.layout)))
        return memory

    def _level(self, memory: Memory, channel: Channel) -> Level:
        """A newly entered SIGMA replaces a learnt one."""
        fresh, key = Level(self._entered_sigma(channel)), key_of(channel)
        level = Level(*memory[key].tolist()) if key in memory else fresh
        return level if level.entered == fresh.entered else fresh._replace(bias=level.bias)

    def _warn_of_pairs(self) -> None:
        learns = self._learns
        if learns[ADAPTQ] and learns[ADAPTR]:
            warn(
                "Q and R cannot be told apart by the size of the residuals, so what is learnt depends on the "
                "first guesses. Switch off ADAPTQ or ADAPTR."
            )
        if learns[ADAPTDRIFT] and learns[ADAPTBIAS]:
            warn(
                "q and r cannot be told apart by the mean of the residuals; only a sum of them is learnt. "
                "Switch off ADAPTDRIFT or ADAPTBIAS."
            )
        is_orbit = self.problem.model.layout.is_mechanical
        if learns[ADAPTDRIFT] and is_orbit:
            warn(
                "Unless Q is large, q takes corrections of the orbit for an acceleration, and the filter can "
                "diverge. Solving for an acceleration is safe, in place of ADAPTDRIFT."
            )
        if learns[ADAPTBIAS] and is_orbit:
            warn(
                "r cannot be told apart from an error of the orbit, and P does not allow for that. SOLVE "
                "BIAS does, in place of ADAPTBIAS."
            )
