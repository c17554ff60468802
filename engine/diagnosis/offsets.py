"""Faults that offset the measurements: biases and clocks."""

from collections.abc import Iterator

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.diagnosis.conventions import time_scale_near
from odpac.engine.diagnosis.fault import Fault, Kind
from odpac.engine.diagnosis.linear import Linear
from odpac.engine.diagnosis.reference import Reference
from odpac.engine.diagnosis.scoring import Candidate, regress, shifted
from odpac.engine.earth.model import EarthModel
from odpac.engine.observations import Channel

_ONSETS = 12  # tried in each round of the search for when a bias began
_FOLLOWED = 12  # channels whose onset is looked for, the most suspect first


def biases(reference: Reference) -> Iterator[Candidate]:
    """Of one channel, from any time on; and of a whole site or type, throughout."""
    linear = reference.linear
    solved = {p.qualifiers for p in linear.model.setup.parameters if p.kind == "BIAS"}
    channels = [channel for channel in linear.channels if (channel.type, channel.site) not in solved]
    power = {c: float(np.mean(reference.whitened[linear.rows_of((c,))] ** 2)) for c in channels}
    for channel in sorted(channels, key=lambda c: -power[c])[:_FOLLOWED]:
        yield from _bias_with_onset(reference, channel)
    groups = {
        tuple(c for c in channels if c[part] == channel[part]) for channel in channels for part in (0, 1)
    }
    for group in sorted(groups | {tuple(channels)}):
        if len(group) > 1:
            measured = np.column_stack([linear.rows_of((channel,)) for channel in group]).astype(float)
            fit = regress(reference, reference.respond(measured)[0], len(groups))
            fault = Fault(Kind.BIAS, _first_time(linear, linear.rows_of(group)), group, tuple(fit.sizes))
            yield shifted(reference, fault, fit, measured)


def _bias_with_onset(reference: Reference, channel: Channel) -> Iterator[Candidate]:
    linear = reference.linear
    mine = linear.rows_of((channel,))
    rows = np.flatnonzero(mine)
    # A bias of the last few rows cannot be told from outliers.
    low, high, best = 0, max(len(rows) - 4, 0), 0
    while True:
        tried = np.unique(np.linspace(low, high, _ONSETS).astype(int))
        signatures = reference.respond(mine[:, None] & (np.arange(len(mine))[:, None] >= rows[tried]))[0]
        place = int(np.argmax((reference.whitened @ signatures) ** 2 / (signatures**2).sum(axis=0)))
        best, low, high = tried[place], tried[max(place - 1, 0)], tried[min(place + 1, len(tried) - 1)]
        if len(tried) > tried[-1] - tried[0]:
            break
    for first in {0, int(best)}:
        measured = (mine & (np.arange(len(mine)) >= rows[first]))[:, None].astype(float)
        fit = regress(
            reference, reference.respond(measured)[0], len(linear.channels) * (len(rows) if first else 1)
        )
        fault = Fault(Kind.BIAS, _first_time(linear, measured[:, 0] > 0), (channel,), tuple(fit.sizes))
        yield shifted(reference, fault, fit, measured)


def clocks(reference: Reference) -> Iterator[Candidate]:
    """Time tags that are late by a constant, at one site or at all."""
    linear, model = reference.linear, reference.linear.model
    if not isinstance(model, EarthModel):
        return
    rates = _rates(linear, model)
    sites = {tuple(c for c in linear.channels if c.site == channel.site) for channel in linear.channels}
    for group in sorted(sites | {linear.channels}):
        measured = -(rates * linear.rows_of(group))[:, None]
        # The tags of a lone site cannot be told from an error along the orbit, so they pay for being rarer.
        fit = regress(reference, reference.respond(measured)[0], 20 * len(sites))
        scale = time_scale_near(model.epoch, float(fit.sizes[0]))
        since = _first_time(linear, linear.rows_of(group))
        fault = Fault(
            Kind.TIME_SCALE if scale else Kind.CLOCK, since, group, tuple(fit.sizes), name=scale or ""
        )
        if scale or len(group) < len(linear.channels):
            yield shifted(reference, fault, fit, measured)


def _rates(linear: Linear, model: EarthModel) -> Array:
    """How fast each row's value changes: by the satellite's motion, as seen from the turning Earth."""
    states, spin = np.array([leg.end[:6] for leg in linear.legs])[linear.node], model.spin()
    position, velocity = states[:, :3], states[:, 3:]
    gravity = -model.mu * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
    sited = np.array([model.types[channel.type].needs_site for channel in linear.channels])[linear.channel]
    turning = np.hstack([np.cross(spin, position), np.cross(spin, velocity)]) * sited[:, None]
    rates = np.sum(linear.partials[:, :6] * (np.hstack([velocity, gravity]) - turning), axis=1)
    return rates + spin[2] * linear.rows_of(tuple(c for c in linear.channels if c.type == "RA"))


def _first_time(linear: Linear, rows: Array) -> float:
    return float(linear.row_times[np.argmax(rows)])
