"""One side's measurement model for a table of observations."""

import math
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from odpac.engine.astro.constants import LIGHT_KM_S
from odpac.engine.astro.tide_table import tide_window
from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.pointers import address_of
from odpac.engine.compiled.records import ADDRESS, new_record
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted, unknown
from odpac.engine.interfaces.measurement import Measurement, wrapped_difference
from odpac.engine.measurements.carrier import carrier_users, check_carrier
from odpac.engine.measurements.context import LINK, LINK_END, OPTIONS
from odpac.engine.measurements.light_time import LIGHTTIME, move, solve
from odpac.engine.measurements.motion import LOCATORS, add_tides
from odpac.engine.measurements.observable import (
    CORRECTIONS,
    DISPLACEMENTS,
    OBSERVABLES,
    SITE_TIDES,
    Correction,
    SiteTide,
)
from odpac.engine.measurements.observe import APPLIED, CHANNEL, SLOT, observe
from odpac.engine.measurements.parameter import MEASUREMENT_PARAMETERS
from odpac.engine.measurements.receiver import (
    LONGEST_CLOCK_S,
    ambiguities,
    clock_readings,
)
from odpac.engine.measurements.settings import CARRIER, LONGEST_TIME_BIAS_S, TURNAROUND
from odpac.engine.measurements.time_tags import TIME_BIAS, time_errors, time_sigmas
from odpac.engine.numerics.integrators.derivative import Derivative
from odpac.engine.scenario.environment import central_body, table_of, tide_table_of
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.participants import DOWNLINK, UPLINK, Participant, Site, Spacecraft, navigates
from odpac.engine.scenario.ramps import ramps_of
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.sites import locate
from odpac.engine.settings import Side

_NUDGE_S = 0.02  # of the tags, either way, for the rates of the values


class Forces(Protocol):
    derivative: Derivative

    def ready(self, t0: float, x: Array, t1: float) -> Array: ...


class TrackingModel(Measurement):
    def __init__(
        self,
        setup: Setup,
        side: Side,
        observations: Observations,
        near_moon: Callable[[], Forces] | None = None,
    ) -> None:
        """`near_moon` makes the forces that move a satellite there, once one is met."""
        self._near_moon = near_moon
        self._lunar: Forces | None = None
        self._setup, self._side, self._rows = setup, side, np.ascontiguousarray(observations.rows)
        self._times, self._reach = self._rows["t"].copy(), float(self._rows["interval"].max(initial=0.0)) / 2
        self._data, self._options = new_record(OPTIONS)
        self._tables: list[Array] = []  # all that the records point to
        self._options["path"]["body"] = central_body(setup, side)[1:]
        self._options["rows"] = address_of(self._rows)
        parameters = enumerate(setup.parameters if side == "EST" else (), 6)
        self._solved = {p.label: (row, p) for row, p in parameters if p.kind in MEASUREMENT_PARAMETERS}
        self._by_row: dict[Callable[..., Array], int] = {}
        self._tides: list[SiteTide] = []
        channels = self._describe_channels(observations)
        linked, self._ambiguities = channels["has_link"][self._rows["channel"]], np.zeros(0)
        if channels["on_board"].any():
            self._describe_receiver(observations)
        self._first, self._last = 0, len(self._rows)  # the rows within the window of the ephemeris table
        if linked.any():
            self._tides = [each for each in SITE_TIDES if each.acts(setup, side)]
            self._describe_links(observations, linked)
            check_carrier(setup, side, observations)
        if linked.any() or self._options["mover"]:
            self._table, self._last = table_of(setup, side), 0

    def linearise(self, first: int, last: int, x: Array) -> tuple[Array, Array]:
        return self._observe(first, last, x, len(x), 0, False)

    def simulate(self, first: int, last: int, x: Array, noise: Array) -> Array:
        errors = noise + self._ambiguities[first:last] if len(self._ambiguities) else noise
        return self._observe(first, last, x, len(x), 0, True)[0] + errors

    def linearise_each(self, states: Array) -> tuple[Array, Array]:
        return self._observe(0, len(states), states.ravel(), states.shape[1], states.shape[1], False)

    def rates(self, first: int, last: int, states: Array) -> Array:
        size, ends = states.shape[1], np.zeros((2, last - first))
        stride, unused = size if len(states) > 1 else 0, np.zeros((last - first, size))
        x = np.ascontiguousarray(states, float).ravel()
        if (first < self._first or last > self._last) and first < last:
            self._cover(first, last)
        for values, nudge in zip(ends, (_NUDGE_S, -_NUDGE_S), strict=True):
            self._options["nudge"] = nudge
            if observe(self._data, first, x, stride, False, values, unused) and self._follow_the_moon():
                return self.rates(first, last, states)
        self._options["nudge"] = 0.0
        return wrapped_difference(ends[0], ends[1], self._periods[first:last]) / (2 * _NUDGE_S)

    def _observe(
        self, first: int, last: int, x: Array, size: int, stride: int, masked: bool
    ) -> tuple[Array, Array]:
        if (first < self._first or last > self._last) and first < last:
            self._cover(first, last)
        values, partials = np.zeros(last - first), np.zeros((last - first, size))
        x = np.ascontiguousarray(x, float)
        if observe(self._data, first, x, stride, masked, values, partials) and self._follow_the_moon():
            return self._observe(first, last, x, size, stride, masked)
        if self._time_columns is not None and size > 6:
            columns = self._time_columns[first:last]
            if len(own := np.flatnonzero(columns)):
                partials[own, columns[own]] = self.rates(first, last, x.reshape(-1, size))[own]
        return values, partials

    def _follow_the_moon(self) -> bool:
        if self._near_moon:
            self._lunar, self._last = self._near_moon(), 0  # so that the rows are covered anew
            self._options["lunar"]["rates"] = self._lunar.derivative.address
        return bool(self._near_moon)

    def _cover(self, first: int, last: int) -> None:
        t0, t1 = self._times[first] - self._reach, self._times[last - 1] + self._reach
        self._window = self._table.window(t0, t1)
        self._table.warn_beyond_tables(t0, t1)
        self._options["table"] = address_of(self._window.table)
        if self._lunar:
            data = self._lunar.ready(self._window.start, np.zeros(6), self._window.end - 1.0)
            self._options["lunar"]["data"] = address_of(data)
        if self._tides:  # their window takes in the other
            factors = [each.factors for each in self._tides]
            self._tide_window = tide_window(tide_table_of(self._setup, self._side), factors, t0, t1)
            self._options["tides"] = address_of(self._tide_window.table)
        ends = self._window.start + self._reach, self._window.end - self._reach
        self._first, self._last = np.searchsorted(self._times, ends).tolist()

    def _kept(self, table: Array) -> int:
        self._tables.append(table)
        return address_of(table)

    def _describe_channels(self, observations: Observations) -> Array:
        numbers, channels = self._rows["channel"], np.zeros(len(observations.channels), CHANNEL)
        counted = set(numbers[self._rows["interval"] > 0].tolist()) if self._reach else set()
        method_of = cache(self._method)
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            name = observations.channels[number].type
            if name not in OBSERVABLES:
                raise unknown("measurement type", name, OBSERVABLES)
            each = OBSERVABLES[name]
            channels[number] = (
                method_of(name, each.compiled),
                method_of(each.rate_of, each.counter) if each.rate_of and number in counted else (0, 0, 0),
                0,
                0,
                each.needs_site,
                each.on_board,
            )
        self._describe_parameters(observations, channels)
        self._options["channels"] = self._kept(channels)
        return channels

    def _describe_parameters(self, observations: Observations, channels: Array) -> None:
        """A channel that has none, with tags that are exact, costs the kernel nothing."""
        setup, side, keys = self._setup, self._side, observations.channels
        biases = [next(TIME_BIAS.slots(setup, side, key.participant, self._solved)) for key in keys]
        columns = [column for _, column, _ in biases]
        self._time_columns = observations.each(columns, int) if any(columns) else None
        self.time_sigmas = time_sigmas(setup, side, observations)
        if is_shifted := self.time_sigmas is not None or any(column or value for _, column, value in biases):
            self._options["mover"], self._reach = move.address, self._reach + LONGEST_TIME_BIAS_S
            self._periods = observations.each([OBSERVABLES[key.type].period for key in keys])
        if self.time_sigmas is not None and side == "SIM":
            self._options["time_errors"] = self._kept(time_errors(setup, observations, self.time_sigmas))
        tuned = carrier_users(setup, side)
        for number in np.flatnonzero(channels["own"]["compute"]).tolist():
            site, observable = keys[number].participant, OBSERVABLES[keys[number].type]
            slots = [
                slot
                for each in MEASUREMENT_PARAMETERS.values()
                if (is_shifted if each is TIME_BIAS else each.acts_on(observable))
                or (each.setting is CARRIER and observable.name in tuned)
                for slot in each.slots(setup, side, site, self._solved)
            ]
            if slots:
                channels["slots"][number] = self._kept(np.array(slots, SLOT))
                channels["slot_count"][number] = len(slots)

    def _describe_receiver(self, observations: Observations) -> None:
        self._reach = max(self._reach, LONGEST_CLOCK_S)
        self._options["clocks"] = self._kept(clock_readings(self._setup, self._side, self._times))
        if self._side == "SIM":
            types = {name for name, each in OBSERVABLES.items() if each.ambiguous}
            self._ambiguities = ambiguities(self._setup, observations, types)

    def _method(self, name: str, compute: CFunction) -> tuple[int, int, int]:
        applied = [
            (each.compiled.address, value, each.provided, self._table_by_row(each))
            for each in CORRECTIONS
            if each.observable == name and (value := each.value_in(self._setup, self._side))
        ]
        corrections = self._kept(np.array(applied, APPLIED)) if applied else 0
        return compute.address, corrections, len(applied)

    def _table_by_row(self, correction: Correction) -> int:
        make = correction.by_row
        if make and make not in self._by_row:
            self._by_row[make] = self._kept(np.ascontiguousarray(make(self._setup, self._times), float))
        return self._by_row[make] if make else 0

    def _describe_links(self, observations: Observations, linked: Array) -> None:
        settings, numbers = self._setup.settings, self._rows["link"]
        links, ends = np.zeros(len(observations.links), LINK), dict[str, int]()
        for number in np.flatnonzero(np.bincount(numbers[linked])).tolist():
            link = observations.links[number]
            for key in link.ends:
                participant = self._setup.participants.get(key)
                if participant is None:
                    raise _undefined(
                        key, observations.channels[self._rows["channel"][linked & (numbers == number)][0]]
                    )
                if isinstance(participant, Spacecraft):
                    _check_coverage(participant, self._rows[linked & (numbers == number)])
                if key not in ends:
                    ends[key] = self._kept(self._end(participant))
            legs = link.direction != DOWNLINK, link.direction != UPLINK and not navigates(participant)
            ramps = ramps_of(self._setup.loaded, link)
            signal = link.is_optical, link.wavelength, self._kept(ramps), len(ramps)
            links[number] = ends[link.ends[0]], ends[link.ends[-1]], *legs, *signal
        moves = [each.compiled.address for each in DISPLACEMENTS if each.acts(self._setup, self._side)]
        if self._tides:
            moves.append(add_tides.address)
        options = self._options
        options["links"], options["solver"] = self._kept(links), solve.address
        options["displacements"], options["displacement_count"] = (
            self._kept(np.array(moves, ADDRESS)),
            len(moves),
        )
        options["path"]["turnaround"] = settings.get(TURNAROUND, self._side)
        options["path"]["slowness"] = 1 / LIGHT_KM_S if settings.get(LIGHTTIME, self._side) else 0.0

    def _end(self, participant: Participant) -> Array:
        table = np.zeros(1, LINK_END)
        end = table[0]
        end["locate"], end["is_site"] = LOCATORS[type(participant)].address, isinstance(participant, Site)
        if isinstance(participant, Site):
            place, horizon = locate(participant, self._setup.settings), math.radians(participant.horizon)
            vectors = place.xyz, participant.velocity, *place.local_axes()
            patterns = [each.patterns(self._setup, participant) for each in self._tides]
            tides = self._kept(np.ascontiguousarray(np.vstack(patterns))) if patterns else 0
            end["site"] = *vectors, math.radians(place.latitude), place.height, math.sin(horizon), tides
        else:
            ephemeris = participant.ephemeris
            stops = np.array([*ephemeris.arcs[1:], len(ephemeris.t)], np.int64)
            end["ephemeris"] = *map(self._kept, (ephemeris.t, ephemeris.states, stops)), len(stops), 0.0
            if sender := participant.transmitter:
                times, clock, variations = (
                    self._kept(np.ascontiguousarray(each, float))
                    for each in (sender.clock_times, sender.clock, sender.variations)
                )
                sizes, biased = (len(sender.clock), len(sender.variations)), participant.name[0] != "G"
                end["transmitter"] = times, clock, sizes[0], sender.antenna, variations, sizes[1], biased
        return table


def _undefined(key: str, channel: Channel) -> InputError:
    return InputError(
        f"the site {quoted(key)} has {channel.type} observations but no position. "
        f"Give it with SITE or LOAD SITES, or leave it out with SITE {channel.participant} OFF."
    )


def _check_coverage(spacecraft: Spacecraft, rows: Array) -> None:
    times = np.concatenate([rows["t"] - rows["interval"] / 2, rows["t"] + rows["interval"] / 2])
    if not (covered := spacecraft.ephemeris.covers_each(times)).all():
        raise InputError(
            f"the ephemeris of {quoted(spacecraft.name)} has no state at t = {times[~covered].min():.9g}, "
            f"where it is observed. Leave it out with SITE {spacecraft.name} OFF."
        )
