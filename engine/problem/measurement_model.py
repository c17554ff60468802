"""A model's measurements together with what the operator says of them: biases and noise levels."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from odpac.engine.compiled.jit import kernel
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.monitor import warn
from odpac.engine.interfaces.measurement import wrapped_difference
from odpac.engine.interfaces.model import Model
from odpac.engine.numerics.random_numbers import MRS, NOISE, gaussians, stream
from odpac.engine.problem.drifts import Drifts
from odpac.engine.problem.timing_noise import TimingNoise
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.state import Passes
from odpac.engine.settings import Number, Setting, Side

SIGMA = Setting(
    "SIGMA",
    Number("sigma", "{Y}", low=1e-100, high=1e100, positive=True),
    None,
    "The estimator's measurement noise, as a standard deviation. An observation loaded with a sigma of "
    "its own keeps it. Until SIGMA is entered, a typical value is used, with a warning.",
    "ENT SIGMA(RANGE) 7.62 m",
    per_channel=True,
    topic="Measurements",
)
MNE = Setting(
    "MNE",
    Number("sigma", "{Y}", low=0, high=1e100),
    None,
    "The simulator's measurement noise, as a standard deviation. Until entered, it follows SIGMA.",
    "ENT MNE(RANGE) 5 m",
    per_channel=True,
    topic="Measurements",
)
BIAS = Setting(
    "BIAS",
    Number("bias", "{Y}"),
    0.0,
    "Added to the computed measurement. Once solved for, it shows and sets the estimate.",
    "ENT SIM.BIAS(RANGE) 30 m",
    sided=True,
    per_channel=True,
    topic="Measurements",
)


def assumed_sigma(model: Model, *qualifiers: str) -> float:
    """SIGMA of (type) or (type, site), in the type's unit."""
    return float(model.setup.settings.get(SIGMA, "EST", *qualifiers) or model.types[qualifiers[0]].sigma)


def simulated_sigma(model: Model, *qualifiers: str) -> float:
    """MNE of (type) or (type, site), in the type's unit."""
    sigma = model.setup.settings.get(MNE, "SIM", *qualifiers)
    return assumed_sigma(model, *qualifiers) if sigma is None else float(sigma)


def noise_of(model: Model, sigma: Callable[..., float], kind: str, site: str) -> float:
    """Of a row, from the `assumed_sigma` or the `simulated_sigma` of the types that make it up."""
    if not (shares := model.types[kind].noise):
        return sigma(model, kind, site)
    return math.hypot(
        *(share * sigma(model, each, site) for each, share in shares(model.setup.settings).items())
    )


def check_channel(model: Model, channel: Channel) -> None:
    if channel.type not in model.types:
        raise unknown("measurement type", channel.type, model.types)
    if model.types[channel.type].needs_site and channel.participant not in model.setup.participants:
        raise InputError(
            f"there are observations from the site {channel.participant}, which is not defined. "
            f"Give its place with SITE or LOAD SITES, or leave it out with "
            f"SITE {channel.participant} OFF."
        )
    model.check_channel(channel)


class _Side:
    def __init__(self, model: Model, side: Side, observations: Observations) -> None:
        for channel in observations.channels:
            check_channel(model, channel)
        self.observations = observations
        self.measurement = model.measurement(side, observations)
        self.qualifiers = [(channel.type, channel.participant) for channel in observations.channels]
        self.types = [model.types[channel.type] for channel in observations.channels]
        self.scale = observations.each([kind.scale for kind in self.types])
        biases = [model.setup.settings.get(BIAS, side, *each) for each in self.qualifiers]
        self.bias = self.scale * observations.each(biases)
        self.drifts = Drifts(model, side, observations)


class MeasurementSimulator(_Side):
    """The simulator's side: it fills in the rows that have no value yet."""

    def __init__(self, model: Model, observations: Observations) -> None:
        super().__init__(model, "SIM", observations)
        seed = model.setup.settings[MRS]
        keys = observations.each([stream(seed, *channel) for channel in observations.channels], np.int64)
        sigma = self.scale * observations.each(
            [noise_of(model, simulated_sigma, *each) for each in self.qualifiers]
        )
        sigma *= model.setup.settings[NOISE]
        self.errors = self.bias + sigma * gaussians(keys, observations.rows["t"].copy())
        if self.drifts:
            self.errors += self.drifts.entered()
        self.loaded = observations.rows["value"].copy()
        self.any_loaded = not np.isnan(self.loaded).all()
        self.period = observations.each([kind.period for kind in self.types])
        self.wraps = bool(self.period.any())

    def read(self, first: int, last: int, truth: Array) -> Array:
        """The values of some rows; NaN for those below the horizon."""
        values = self.measurement.simulate(first, last, truth, self.errors[first:last])
        if self.wraps:  # noise can carry an azimuth past north
            _wrap(values, self.period[first:last])
        if not self.any_loaded:
            return values
        return np.where(np.isnan(self.loaded[first:last]), values, self.loaded[first:last])


class MeasurementModel(_Side):
    """The estimator's side: computed values with their biases, partials and variances."""

    def __init__(self, model: Model, observations: Observations) -> None:
        super().__init__(model, "EST", observations)
        rows = observations.rows
        self.values = rows["value"].copy()
        self.channel_numbers, self.name = rows["channel"].copy(), repr(observations.channels)
        periods = observations.each([kind.period for kind in self.types])
        self.period = np.where(rows["modulus"] > 0, rows["modulus"], periods)
        assumed = self.scale * observations.each(
            [noise_of(model, assumed_sigma, *each) for each in self.qualifiers]
        )
        self.variance = np.where(rows["sigma"] > 0, rows["sigma"], assumed) ** 2
        solved = {
            parameter.qualifiers: len(model.layout) + number
            for number, parameter in enumerate(model.setup.parameters)
            if parameter.kind == "BIAS"
        }
        self.column = observations.each([solved.get(each, -1) for each in self.qualifiers], np.int64)
        self.biased = bool(solved) or bool(self.bias.any()) or bool(self.drifts)
        time_sigmas = self.measurement.time_sigmas
        self.timing = None if time_sigmas is None else TimingNoise(observations, time_sigmas, self.variance)
        self.latest_rates = np.zeros(0)  # those that `residuals` last weighed the rows by
        self._warn_of_default_sigmas(model)

    def linearise(self, first: int, last: int, x: Array) -> tuple[Array, Array]:
        values, partials = self.measurement.linearise(first, last, x)
        if self.biased:
            _add_biases(values, partials, x.reshape(1, -1), self.bias[first:last], self.column[first:last])
            if self.drifts:
                self.drifts.add(values, partials, x.reshape(1, -1), first)
        return values, partials

    def predict(self, first: int, last: int, x: Array) -> Array:
        return self.linearise(first, last, x)[0] if self.biased else self.measurement.predict(first, last, x)

    def residuals(self, states: Array) -> tuple[Array, Array]:
        """`plain_residuals` as a fit weighs them: shrunk along the track, where the time tags scatter."""
        residuals, partials = self.plain_residuals(states)
        if self.timing is None:
            return residuals, partials
        self.latest_rates = self.measurement.rates(0, len(states), states)
        table = self.timing.decorrelated(
            slice(None), self.latest_rates, np.column_stack([residuals, partials])
        )
        return table[:, 0].copy(), table[:, 1:].copy()

    def plain_residuals(self, states: Array) -> tuple[Array, Array]:
        """Observed minus computed, and the partials, of every row at a state of its own."""
        values, partials = self.measurement.linearise_each(states)
        _add_biases(values, partials, states, self.bias, self.column)
        if self.drifts:
            self.drifts.add(values, partials, states, 0)
        return wrapped_difference(self.values, values, self.period), partials

    def _warn_of_default_sigmas(self, model: Model) -> None:
        rows = self.observations.rows
        for number in np.flatnonzero(np.bincount(rows["channel"][rows["sigma"] == 0])):
            kind, site = self.types[number], self.qualifiers[number][1]
            if kind.noise:  # the greatest part of it is the one that matters
                kind = max(
                    (model.types[each] for each in kind.noise(model.setup.settings)),
                    key=lambda each: each.sigma,
                )
            if model.setup.settings.get(SIGMA, "EST", kind.name, site) is None:
                typical = f"{kind.sigma:g} {kind.unit}".rstrip()
                warn(
                    f"SIGMA({kind.name}) has not been entered, so {typical} is assumed. "
                    f"ENT SIGMA({kind.name}) sets it."
                )


class EpochObservations:
    """The observations of one time, as an estimator sees them: z = h(x) + noise of a diagonal variance."""

    __slots__ = ("_first", "_last", "_measurements", "_seen", "outliers", "period", "t", "variance", "z")

    def __init__(
        self, measurements: MeasurementModel, t: float, first: int, z: Array, seen: Array | None
    ) -> None:
        """`z` has a value for each row from `first` on; `seen` picks out those above the horizon."""
        self._measurements, self._first, self._last, self._seen = measurements, first, first + len(z), seen
        self.t, self.z = t, z
        self.outliers: Array | None = None  # for each, whether it is already known to fail the gate
        self.variance = measurements.variance[first : self._last]
        self.period = measurements.period[first : self._last]
        if seen is not None:
            self.z, self.variance, self.period = z[seen], self.variance[seen], self.period[seen]

    @property
    def channels(self) -> list[Channel]:
        table = self._measurements.observations
        numbers = table.rows["channel"][self._first : self._last]
        return [table.channels[n] for n in (numbers if self._seen is None else numbers[self._seen]).tolist()]

    @property
    def table(self) -> Observations:
        """Their rows, with the values that were read."""
        table = self._measurements.observations
        own = np.arange(self._first, self._last)
        table = table[own if self._seen is None else own[self._seen]]
        table.rows["value"] = self.z
        return table

    @property
    def pattern(self) -> Hashable:
        """Equal for readings of the same channels, and much cheaper to find than `channels`."""
        numbers = self._measurements.channel_numbers[self._first : self._last]
        return self._measurements.name, (numbers if self._seen is None else numbers[self._seen]).tobytes()

    def predict(self, x: Array) -> Array:
        if self._measurements.timing is not None:
            return self.linearise(x)[0]
        values = self._measurements.predict(self._first, self._last, x)
        return values if self._seen is None else values[self._seen]

    def linearise(self, x: Array) -> tuple[Array, Array]:
        values, partials = self._measurements.linearise(self._first, self._last, x)
        if self._seen is not None:
            values, partials = values[self._seen], partials[self._seen]
        if (timing := self._measurements.timing) is None:
            return values, partials
        table = np.column_stack([self.difference(self.z, values), partials])
        table = timing.decorrelated(*self._rows_and_rates(x), table)
        return self.z - table[:, 0], table[:, 1:].copy()

    @property
    def has_timing_noise(self) -> bool:
        """If so, `predict` and `linearise` give the residuals as `TimingNoise` decorrelates them."""
        return self._measurements.timing is not None

    def restore(self, x: Array, records: Array) -> None:
        """As `TimingNoise.restore`."""
        if self._measurements.timing is not None:
            self._measurements.timing.restore(*self._rows_and_rates(x), records)

    def count_drifts_within(self, passes: Passes) -> None:
        """As `Drifts.count_within`."""
        if self._measurements.drifts:
            self._measurements.drifts.count_within(passes, self._first, self._last)

    def _rows_and_rates(self, x: Array) -> tuple[Array, Array]:
        seen = np.arange(len(self.z)) if self._seen is None else self._seen
        rates = self._measurements.measurement.rates(self._first, self._last, x.reshape(1, -1))
        return self._first + seen, rates[seen]

    def gates(self, gate: float) -> Array:
        """The gate of each, in sigmas of its residual."""
        gates = np.empty(len(self.z))
        gates.fill(gate)
        return gates if self.outliers is None else np.where(self.outliers, -1.0, gates)

    def difference(self, a: Array, b: Array) -> Array:
        """a - b, with angles taken the short way round."""
        return wrapped_difference(a, b, self.period)


@kernel
def _add_biases(values: Array, partials: Array, states: Array, bias: Array, column: Array) -> None:
    for i in range(len(values)):
        if column[i] < 0:
            values[i] += bias[i]
        else:
            values[i] += states[min(i, len(states) - 1), column[i]]
            partials[i, column[i]] = 1.0


@kernel
def _wrap(values: Array, period: Array) -> None:
    for i in range(len(values)):
        if period[i] > 0:
            values[i] %= period[i]
