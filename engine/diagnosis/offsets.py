"""Faults that offset the measurements: biases and clocks."""

from collections.abc import Iterator

import erfa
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
_SECANTS = 3  # in a low orbit, many seconds are not linear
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
    latest = max(len(rows) - 4, 0)

    def best_of(tried: Array) -> int:
        signatures = reference.respond(mine[:, None] & (np.arange(len(mine))[:, None] >= rows[tried]))[0]
        return int(tried[np.argmax((reference.whitened @ signatures) ** 2 / (signatures**2).sum(axis=0))])

    # A sharp step shows as a jump between neighbours; a faint one is closed in on.
    jumps = 1 + np.argsort(-np.abs(np.diff(reference.whitened[rows[: latest + 1]])))[:4]
    best, reach = latest // 2, latest / 2
    while reach > 0.5:
        grid = np.clip(np.linspace(best - reach, best + reach, _ONSETS).round(), 0, latest).astype(int)
        best, reach = best_of(np.unique([*grid, *jumps, best])), 2 * reach / (_ONSETS - 1)
    for first in {0, best}:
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
    rates = _slopes(linear, model, 0.01)
    sites = {tuple(c for c in linear.channels if c.site == channel.site) for channel in linear.channels}
    for group in sorted(sites | {linear.channels}):
        slopes = rates * linear.rows_of(group)
        for _ in range(_SECANTS):
            measured = -slopes[:, None]
            # A clock is rarer than an error along the orbit, which it resembles, so it pays more.
            fit = regress(reference, reference.respond(measured)[0], 20 * len(sites))
            if not (1 < abs(fit.sizes[0]) < 200 and fit.rms < reference.rms / 1.5):
                break
            slopes = _slopes(linear, model, float(fit.sizes[0])) * linear.rows_of(group)
        scale = time_scale_near(model.epoch, float(fit.sizes[0]))
        since = _first_time(linear, linear.rows_of(group))
        fault = Fault(
            Kind.TIME_SCALE if scale else Kind.CLOCK, since, group, tuple(fit.sizes), name=scale or ""
        )
        if scale or len(group) < len(linear.channels):
            yield shifted(reference, fault, fit, measured)


def _slopes(linear: Linear, model: EarthModel, late: float) -> Array:
    """The mean rate of each row's value over the `late` seconds before its tag.

    Turning the earlier state with the Earth stands in for turning the site back.
    """
    spin, dynamics, slopes = model.spin(), model.dynamics("EST"), []
    turn = np.kron(np.eye(2), erfa.rv2m(-spin * late))
    for node, x in zip(linear.track.nodes, linear.states, strict=True):
        if readings := node.readings:
            earlier = dynamics.advance(node.t, x, node.t - late)
            sited = [model.types[channel.type].needs_site for channel in readings.channels]
            turned = np.concatenate([turn @ earlier[:6], earlier[6:]])
            before = np.where(sited, readings.predict(turned), readings.predict(earlier))
            slopes.append(readings.difference(readings.predict(x), before) / late)
    return np.concatenate(slopes) + spin[2] * linear.rows_of(
        tuple(c for c in linear.channels if c.type == "RA")
    )


def _first_time(linear: Linear, rows: Array) -> float:
    return float(linear.row_times[np.argmax(rows)])
