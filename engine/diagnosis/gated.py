"""What a gate has rejected. A fit or a run is judged by what was kept, unless the gate has locked it out."""

from collections.abc import Iterator

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind, Part
from odpac.engine.diagnosis.statistics import robust_sigma, run_lengths
from odpac.engine.diagnosis.stretches import OFFSET
from odpac.engine.run.residuals import REJECTED, Residuals
from odpac.engine.scenario.passes import runs_of_times

_WILD = 5.0  # times the usual residual of the type
_MOSTLY = 0.5  # of a pass
_FEWEST = 3  # rejected rows of a pass
_LOCKED_OUT = 8  # epochs in a row, at an end of a fit's arc


def _of_each_channel(residuals: Residuals) -> Iterator[Array]:
    numbers = residuals.rows["channel"]
    order = np.argsort(numbers, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else ()


def _wild(residuals: Residuals) -> Array:
    rows, types = residuals.rows, [channel.type for channel in residuals.channels]
    usual = {kind: robust_sigma(residuals.of(kind)["whitened"]) for kind in set(types)}
    least = _WILD * np.maximum([usual[kind] for kind in types], 1.0)[rows["channel"]]
    return (rows["status"] == REJECTED) & (np.abs(rows["whitened"]) > least)


def set_aside_by_filter(residuals: Residuals) -> Array:
    """Lone wild points. After a fault a filter rejects good observations too, and those are the evidence."""
    aside, rejected = _wild(residuals), residuals.rows["status"] == REJECTED
    for own in _of_each_channel(residuals):
        runs = run_lengths(rejected[own])
        aside[own[rejected[own]]] &= np.repeat(runs, runs) <= 2
    return aside


def set_aside_by_fit(residuals: Residuals, gap: float) -> Array:
    """All that it rejected, but for an end of the arc that is not just one pass."""
    rows = residuals.rows
    aside = rows["status"] == REJECTED
    times, epochs = np.unique(rows["t"], return_inverse=True)
    hit = np.bincount(epochs, aside) > 0
    for order in (np.arange(len(times)), np.arange(len(times))[::-1]):
        surplus = np.cumsum(hit[order] - 0.7)
        own = order[: np.argmax(surplus) + 1]
        passes = len(runs_of_times(np.sort(times[own]), gap)[0])
        if len(own) >= _LOCKED_OUT and (passes > 1 or np.diff(times).max() <= gap):
            aside &= ~np.isin(epochs, own)
    return aside


def gated_passes(residuals: Residuals, aside: Array, gap: float) -> Iterator[Fault]:
    """Those that the gate has rejected most of, as one fault."""
    parts, count = [], 0
    for own in _of_each_channel(residuals) if aside.any() else ():
        times = residuals.rows["t"][own]
        for first, last in zip(*runs_of_times(times, gap), strict=True):
            inside = own[(times >= first) & (times <= last)]
            if aside[inside].sum() >= max(_MOSTLY * len(inside), min(_FEWEST, len(own))) and len(inside) > 1:
                parts.append(_part(residuals, inside))
                count += int(aside[inside].sum())
    if parts:
        parts.sort(key=lambda part: -abs(part[0].size))
        channels = tuple(dict.fromkeys(part.channels[0] for part, _ in parts))
        name, since = OFFSET * all(is_flat for _, is_flat in parts), min(part.since for part, _ in parts)
        every = tuple(part for part, _ in parts)
        yield Fault(FaultKind.PASS, since, channels, name=name, count=count, parts=every, is_gated=True)


def _part(residuals: Residuals, inside: Array) -> tuple[Part, bool]:
    """With its mean if it is a constant offset, and else its RMS; and whether it is one."""
    rows = residuals.rows[inside]
    mean, scatter = float(np.mean(rows["after"])), float(np.std(rows["after"]))
    of_orbit = float(np.median(np.abs(rows["sigma"] ** 2 - rows["noise"] ** 2)))
    is_flat, sigma = abs(mean) > 2 * scatter, float(np.sqrt(scatter**2 / len(rows) + np.nan_to_num(of_orbit)))
    channel, size = (
        residuals.channels[rows["channel"][0]],
        mean if is_flat else float(np.hypot(mean, scatter)),
    )
    return Part((channel,), float(rows["t"][0]), float(rows["t"][-1]), size, sigma), is_flat


def gated_outliers(residuals: Residuals, aside: Array, passes: list[Fault]) -> Iterator[Fault]:
    rows, wild = residuals.rows, aside & _wild(residuals)
    spoilt = {channel for fault in passes for channel in fault.channels}
    wild &= np.array([channel not in spoilt for channel in residuals.channels], bool)[rows["channel"]]
    if wild.any():
        channels = tuple(residuals.channels[number] for number in np.unique(rows["channel"][wild]))
        since, worst = float(rows["t"][wild][0]), float(np.abs(rows["whitened"][wild]).max())
        yield Fault(FaultKind.OUTLIERS, since, channels, (worst,), count=int(wild.sum()), is_gated=True)
