"""Errors of unit, frame or time scale, too gross for a linear analysis: a factor, a zone, a sign.

Each is tried on the observations nearest to the first estimate, before any of them has bent it. One
is believed only if it removes nearly all of a discrepancy that the prior cannot account for.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.timescales import tai_minus_utc, to_mjd
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.fixed_frames import earth_fixed_fixes
from odpac.engine.interfaces.measurement import wrapped_difference
from odpac.engine.models.registry import model_of
from odpac.engine.problem.measurement_model import MeasurementModel
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.participants import Site
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.sites import locate
from odpac.engine.scenario.state import Estimate

LOCAL_TIME = "local time"
_ROWS = 24  # of each channel
_FACTORS = (2.0, 0.5, 1e3, 1e-3, 2e3, -1.0, -2.0, -1e3, math.degrees(1), math.radians(1), 1 / 15)
_SOUND, _SUSPECT, _GROSS = 3.0, 5.0, 100.0  # median residuals in sigmas, the prior's share included


class _Misses(NamedTuple):
    computed: Array
    residuals: Array
    sigmas: Array
    period: Array


def scale_offsets(epoch: int) -> dict[str, float]:
    """Seconds by which a tag is late if it is in each scale but was read as UTC."""
    leap = float(tai_minus_utc(to_mjd(epoch)[0]))
    return {"GPS": leap - 19, "TAI": leap, "TT": leap + 32.184}


def time_scale_near(epoch: int, late: float, sigma: float) -> str | None:
    """The time scale that explains tags which are late, or early, by so many seconds."""
    offsets = {name: seconds for name, seconds in scale_offsets(epoch).items() if seconds > 0}
    misses = {name: abs(abs(late) - seconds) / seconds for name, seconds in offsets.items()}
    nearest = min(misses, key=lambda name: misses[name])
    return nearest if misses[nearest] < min(max(0.03, 3 * sigma / offsets[nearest]), 0.2) else None


def mirrored(setup: Setup, key: str) -> Site | None:
    """The site with the other sign of its longitude, if it has a place."""
    site = setup.sites[key]
    if not (site.geodetic or site.xyz):
        return None
    _, latitude, longitude, height = locate(site, setup.settings)
    return Site(site.name, (latitude, -longitude, height))


def convention_errors(
    setup: Setup, t: float, estimate: Estimate, observations: Observations, own: Residuals | None = None
) -> list[Fault]:
    """`own` is what an estimator has made of them. No error is looked for in what it fits well, nor
    believed if it leaves more than the estimator did."""
    left = _left_by(own) if own else None
    if left is not None and not left:
        return []
    found: list[Fault] = []
    with contextlib.suppress(
        InputError, NumericalError
    ):  # an orbit that re-enters, or a site that is not defined
        trial = _Sample(setup, t, estimate, observations, left)
        suspects = {c for c in trial.channels if trial.size(trial.base, (c,)) > _SUSPECT}
        suspects = suspects if left is None else suspects & set(left)
        believed = [
            fault
            for fault in (*trial.factors(suspects), *trial.places(suspects), *trial.frames(suspects))
            if _is_believed(fault)
        ]
        suspects -= {channel for fault in believed for channel in fault.channels}
        believed += filter(_is_believed, trial.clocks(suspects))
        believed.sort(key=lambda fault: (fault.after / fault.before, -len(fault.channels)))
        for fault in believed:
            if not any(set(fault.channels) & set(earlier.channels) for earlier in found):
                found.append(fault)
    return _merged(found) or list(earth_fixed_fixes(setup, observations))


def _left_by(own: Residuals) -> dict[Channel, float]:
    """The median residual of each channel that is far off."""
    left = {}
    for channel in own.channels:
        rows = own.of(channel.type, channel.participant)
        sizes = np.abs(np.where(np.isfinite(rows["before"]), rows["before"], rows["after"]))
        if len(rows) and not np.median(sizes / rows["noise"]) < _SOUND:
            left[channel] = float(np.nan_to_num(np.median(sizes), nan=np.inf))
    return left


def _is_believed(fault: Fault) -> bool:
    # Of so many time zones, one may well match a modest first error by chance.
    least = _GROSS if fault.name == LOCAL_TIME else _SUSPECT
    share_left = 0.2 if fault.after < _SOUND else 0.03
    return fault.before > least and fault.after < share_left * fault.before


def _merged(faults: list[Fault]) -> list[Fault]:
    """One fault for the same error in several channels."""
    merged: dict[tuple[object, ...], Fault] = {}
    for fault in faults:
        key = (fault.kind, fault.size or fault.name or fault.channels)
        first = merged.get(key, fault)
        channels = tuple(sorted({*first.channels, *fault.channels}))
        merged[key] = replace(first, channels=channels, since=min(first.since, fault.since))
    return list(merged.values())


class _Sample:
    """The few observations on which each error is tried."""

    def __init__(
        self,
        setup: Setup,
        t: float,
        estimate: Estimate,
        observations: Observations,
        left: dict[Channel, float] | None,
    ) -> None:
        self.setup, self.t, self.x, self.left = setup, t, estimate.x, left or {}
        nearest = np.argsort(np.abs(observations.rows["t"] - t), kind="stable")
        channel = observations.rows["channel"][nearest]
        picked = [nearest[channel == number][:_ROWS] for number in np.unique(channel)]
        self.table = observations[np.sort(np.concatenate(picked))]
        self.channels = [observations.channels[number] for number in np.unique(channel)]
        model = model_of(setup)
        size, self.dynamics = len(model.layout), model.dynamics("EST")
        self.states, matrices = self.dynamics.sample(t, self.x, self.table.rows["t"].copy(), size)
        measurements = MeasurementModel(model, self.table)
        residuals, partials = measurements.residuals(self.states)
        mapped = np.einsum("mi,mij->mj", partials[:, :size], matrices)
        mapped[:, size:] += partials[:, size:]
        spread = 0.0 if estimate.P is None else np.sum(mapped @ estimate.P * mapped, axis=1)
        sigmas = np.sqrt(measurements.variance + spread)
        self.base = _Misses(measurements.values - residuals, residuals, sigmas, measurements.period)

    def misses(self, setup: Setup | None = None, late: float = 0.0) -> _Misses:
        table = replace(self.table, rows=self.table.rows.copy())
        table.rows["t"] -= late
        states = self.dynamics.sample(self.t, self.x, table.rows["t"].copy())[0] if late else self.states
        residuals = MeasurementModel(model_of(setup or self.setup), table).residuals(states)[0]
        return self.base._replace(residuals=residuals)

    def size(self, misses: _Misses, channels: tuple[Channel, ...]) -> float:
        """The median residual in sigmas of the worst of some channels."""
        scaled = np.abs(misses.residuals) / misses.sigmas
        return max(float(np.median(scaled[self._rows(channel)])) for channel in channels)

    def factors(self, suspects: set[Channel]) -> Iterator[Fault]:
        base, values = self.base, self.table.rows["value"]
        for factor in _FACTORS:
            residuals = wrapped_difference(values / factor, base.computed, base.period)
            # Dividing also shrinks the discrepancy, so the ratio itself has to be near.
            ratios = values / (values / factor - residuals)
            for channel in sorted(suspects):
                fault = self._fault(FaultKind.SCALE, (channel,), base._replace(residuals=residuals))
                near = abs(np.median(ratios[self._rows(channel)]) / factor - 1) < 0.1
                if near and (abs(factor) > 0.1 or fault.after < _SUSPECT):
                    yield replace(fault, size=(factor,))

    def places(self, suspects: set[Channel]) -> Iterator[Fault]:
        """A site's place bears on its own rows alone, so all the suspects are moved at once."""
        moves: dict[FaultKind, dict[str, Site]] = {FaultKind.MIRRORED: {}, FaultKind.SWAPPED: {}}
        for key in sorted({channel.participant for channel in suspects} & set(self.setup.sites)):
            site = self.setup.sites[key]
            if other := mirrored(self.setup, key):
                _, latitude, longitude, height = locate(site, self.setup.settings)
                moves[FaultKind.MIRRORED][key] = other
                if abs(longitude) <= 90:
                    moves[FaultKind.SWAPPED][key] = Site(site.name, (longitude, latitude, height))
        for kind, sites in moves.items():
            if sites:
                moved = self.misses(replace(self.setup, participants={**self.setup.participants, **sites}))
                yield from (self._fault(kind, self._at(key), moved) for key in sites)

    def frames(self, suspects: set[Channel]) -> Iterator[Fault]:
        """Positions that are Earth-fixed and were read as inertial, or the other way round."""
        model = model_of(self.setup)
        axes = model.groups.get("POS", ()) if model.central_body is not None else ()
        if not (channels := tuple(c for c in self.channels if c.type in axes)) or suspects.isdisjoint(
            channels
        ):
            return
        axis = self.table.each(
            [axes.index(c.type) if c.type in axes else 0 for c in self.table.channels], int
        )
        rows, fixed = self.table.rows, FRAMES["ITRF"]
        for name, turn in (("ITRF", fixed.from_gcrf), ("GCRF", fixed.to_gcrf)):
            turned = turn(frame_table(self.setup), rows["t"].copy(), self.states[:, :3])
            mended = self.base._replace(residuals=rows["value"] - turned[np.arange(len(rows)), axis])
            yield replace(self._fault(FaultKind.FRAME, channels, mended), name=name)

    def clocks(self, suspects: set[Channel]) -> Iterator[Fault]:
        """Each costs a propagation, so they are tried only where the least of them would not be too much."""
        epoch = model_of(self.setup).epoch
        if not suspects or epoch is None:
            return
        scales = [(name, sign * s) for name, s in scale_offsets(epoch).items() for sign in (1, -1) if s]
        zones = [(LOCAL_TIME, 3600.0 * hours) for hours in range(-12, 13) if hours]
        groups = sorted({self._at(suspect.participant) for suspect in suspects})
        for trials in (scales, zones):
            with contextlib.suppress(InputError, NumericalError):
                least = self.misses(late=min(abs(late) for _, late in trials))
                change = least._replace(residuals=least.residuals - self.base.residuals)
                groups = [
                    each for each in groups if self.size(self.base, each) > 0.3 * self.size(change, each)
                ]
                for name, late in trials if groups else ():
                    moved = self.misses(late=late)
                    faults = (self._fault(FaultKind.TIME_SCALE, channels, moved) for channels in groups)
                    yield from (replace(fault, size=(late,), name=name) for fault in faults)

    def _fault(self, kind: FaultKind, channels: tuple[Channel, ...], mended: _Misses) -> Fault:
        since = min(float(self.table.rows["t"][self._rows(channel)][0]) for channel in channels)
        before, after = self.size(self.base, channels), self.size(mended, channels)
        share = 0.3 if kind is FaultKind.TIME_SCALE else 1.0  # a poor first guess is off along its track too
        own = [channel for channel in channels if channel in self.left]
        if own and all(
            np.median(np.abs(mended.residuals[self._rows(c)])) > share * self.left[c] for c in own
        ):
            after = before
        return Fault(kind, since, channels, before=before, after=after)

    def _at(self, site: str) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if channel.participant == site)

    def _rows(self, channel: Channel) -> Array:
        return self.table.rows["channel"] == self.table.channels.index(channel)
