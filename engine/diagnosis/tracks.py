"""Faults of single tracks and satellites, which a receiver's recorded residuals show without any model."""

from collections.abc import Iterator

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.statistics import robust_sigma
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.run.residuals import REJECTED, USED, Residuals
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.participants import navigates
from odpac.engine.scenario.passes import runs_of_times
from odpac.engine.scenario.setup import Setup

_JUMP = 6.0  # sigmas, both of the noise and of the changes from epoch to epoch
_AROUND = 3  # epochs on either side of a slip, over which it must last
_WORSE = 3.0  # than the median satellite, for one to be blamed
_FEWEST_ROWS, _FEWEST_SATELLITES = 10, 4
_MANY_SLIPS = 4  # of one satellite, which is then itself at fault
_MOSTLY = 0.7  # the share of a satellite's rows that a gate must reject to have dealt with it
_GROSS = 15.0  # times the usual change: a slip that bends the whole solution
_WILD = 8.0  # sigmas


def track_faults(setup: Setup, residuals: Residuals) -> list[Fault]:
    own = {
        channel: rows
        for channel in residuals.channels
        if navigates(setup.participants.get(channel.participant))
        and len(rows := residuals.of(channel.type, channel.participant))
        and np.isfinite(rows["after"]).all()
    }
    slips = _slips(setup, {c: rows for c, rows in own.items() if OBSERVABLES[c.type].ambiguous})
    slipped = [slip.channels[0].participant for slip in slips]
    bad = [
        fault
        for fault in _bad_satellites(own)
        if not 0 < slipped.count(fault.channels[0].participant) < _MANY_SLIPS
    ][:1]
    blamed = {channel.participant for fault in bad for channel in fault.channels}
    slips = [slip for slip in slips if slip.channels[0].participant not in blamed]
    if bad and any(map(is_gross, slips)):  # each can make the other appear, but none greater than itself
        return bad if bad[0].size[0] > abs(slips[0].size[0]) else slips
    return [*bad, *slips] or list(_wild_points(residuals))


def is_gross(fault: Fault) -> bool:
    """Whether it bends the solution so far that the noise cannot be judged until it is mended."""
    if fault.kind is FaultKind.SLIP:
        return not fault.count and abs(fault.size[0]) > _GROSS * fault.assumed[0]
    return fault.kind is FaultKind.OUTLIERS or not fault.count


def spoilt_rows(residuals: Residuals, faults: list[Fault]) -> Array:
    """Those that the faults lie in, and those that a gate has rejected unless it has locked the data out."""
    rows, spoilt = residuals.rows, np.zeros(len(residuals), bool)
    for kind in {channel.type for channel in residuals.channels}:
        own = np.array([channel.type == kind for channel in residuals.channels])[rows["channel"]]
        rejected = own & (rows["status"] == REJECTED)
        spoilt |= rejected & (rejected.sum() < 0.2 * own.sum())
    for fault in faults:
        own = np.array([channel in fault.channels for channel in residuals.channels])[rows["channel"]]
        if fault.kind is FaultKind.SLIP:
            own &= (rows["t"] >= fault.since) & (rows["t"] <= fault.size[1])
        elif fault.kind is FaultKind.OUTLIERS:
            own &= np.abs(rows["whitened"]) > _WILD / 2 * max(robust_sigma(rows["whitened"][own]), 1.0)
        spoilt |= own
    return spoilt


def _slips(setup: Setup, phases: dict[Channel, Array]) -> list[Fault]:
    """The greatest first. One slip moves every residual of its epoch, so an epoch has one at most."""
    passes = [
        (channel, rows[(rows["t"] >= first) & (rows["t"] <= last)])
        for channel, rows in phases.items()
        for first, last in zip(
            *runs_of_times(rows["t"], setup.settings[PASSGAP], setup.slips.get(channel.participant)),
            strict=True,
        )
    ]
    passes = [(channel, rows) for channel, rows in passes if len(rows) > _AROUND]
    if not passes:
        return []
    changes = _own_changes([rows for _, rows in passes])
    usual = robust_sigma(np.concatenate(changes))
    found = [
        slip
        for (channel, rows), each in zip(passes, changes, strict=True)
        for slip in _steps(channel, rows, each, max(usual, robust_sigma(each)))
    ]
    by_time = {slip.since: slip for slip in sorted(found, key=lambda slip: abs(slip.size[0]))}
    return sorted(by_time.values(), key=lambda slip: -abs(slip.size[0]))


def _own_changes(passes: list[Array]) -> list[Array]:
    """From each residual to the next, less the median of that epoch, which is the clock's."""
    t = np.concatenate([rows["t"][1:] for rows in passes])
    changes = np.concatenate([np.diff(rows["after"]) for rows in passes])
    _, places, counts = np.unique(t, return_inverse=True, return_counts=True)
    ordered, firsts = changes[np.lexsort((changes, t))], np.cumsum(counts) - counts
    medians = (ordered[firsts + counts // 2] + ordered[firsts + (counts - 1) // 2]) / 2
    changes -= np.where(counts > 2, medians, 0.0)[places]
    return np.split(changes, np.cumsum([len(rows) - 1 for rows in passes])[:-1])


def _steps(channel: Channel, rows: Array, changes: Array, usual: float) -> Iterator[Fault]:
    level, rejected = np.append(0.0, np.cumsum(changes)), rows["status"] == REJECTED
    intervals = np.diff(rows["t"])
    least = _JUMP * np.maximum(usual, rows["noise"][1:]) * intervals / np.median(intervals)
    for k in 1 + np.flatnonzero(np.abs(changes) > least):
        before, after = level[max(k - _AROUND, 0) : k], level[k : k + _AROUND]
        step = float(np.median(after) - np.median(before))
        is_flat = max(np.ptp(before), np.ptp(after)) < 0.6 * abs(step)  # unlike a wild point, or a drift
        if len(before) == len(after) == _AROUND and is_flat and abs(step) > 0.8 * least[k - 1]:
            is_gated = max(rejected[:k].mean(), rejected[k:].mean()) > 0.9
            size = step, float(rows["t"][-1])
            count = int(rejected.sum()) * is_gated
            yield Fault(
                FaultKind.SLIP,
                float(rows["t"][k]),
                (channel,),
                size,
                (usual,),
                count=int(count),
                is_gated=bool(count),
            )


def _bad_satellites(own: dict[Channel, Array]) -> list[Fault]:
    """The worst first, each with all its types that are bad."""
    # The bulk of what was used, so that neither a few wild points nor one false track condemn a satellite.
    gated = {c for c, rows in own.items() if np.mean(rows["status"] == REJECTED) > _MOSTLY}
    own = {c: rows if c in gated else rows[rows["status"] == USED] for c, rows in own.items()}
    sizes = {
        channel: float(np.quantile(np.abs(rows["after"]), 0.8)) / 1.28
        for channel, rows in own.items()
        if len(rows) >= _FEWEST_ROWS
    }
    found: dict[str, list[tuple[float, Channel, float]]] = {}
    for channel, size in sizes.items():
        peers = [other for each, other in sizes.items() if each.type == channel.type and each != channel]
        usual = float(np.median(peers)) if len(peers) >= _FEWEST_SATELLITES else 0.0
        if usual > 0 and size > max(_WORSE * usual, 2 * np.median(own[channel]["noise"])):
            found.setdefault(channel.participant, []).append((size / usual, channel, usual))
    faults = []
    for entries in sorted((sorted(each, reverse=True) for each in found.values()), reverse=True):
        _, channel, usual = entries[0]
        rows, channels = own[channel], tuple(each for _, each, _ in entries)
        figures = sizes[channel], float(np.median(rows["after"]))
        since = float(rows["t"][np.argmax(np.abs(rows["after"]) > _WORSE * usual)])
        count = int(np.count_nonzero(rows["status"] == REJECTED)) if gated >= set(channels) else 0
        faults.append(
            Fault(FaultKind.SATELLITE, since, channels, figures, (usual,), count=count, is_gated=bool(count))
        )
    return faults


def _wild_points(residuals: Residuals) -> Iterator[Fault]:
    """Those that no gate has kept out. One moves the clock, and so all of its epoch: epochs are counted."""
    for kind in sorted({channel.type for channel in residuals.channels}):
        rows = residuals.of(kind, status=USED)
        sizes = np.abs(rows["whitened"]) / max(robust_sigma(rows["whitened"]), 1.0)
        wild = np.flatnonzero(sizes > _WILD)
        if len(wild) and np.sum(sizes[wild] ** 2) > 0.3 * len(rows):
            worst = {rows["t"][k]: k for k in wild[np.argsort(sizes[wild])]}
            channels = tuple(sorted({residuals.channels[rows["channel"][k]] for k in worst.values()}))
            after = float(np.sqrt(np.mean(np.delete(rows["whitened"], wild) ** 2)))
            before, largest = float(np.sqrt(np.mean(rows["whitened"] ** 2))), np.abs(rows["whitened"]).max()
            if after < 0.7 * before or len(worst) < 0.005 * len(rows):
                size, since = (float(largest),), float(min(worst))
                yield Fault(
                    FaultKind.OUTLIERS, since, channels, size, count=len(worst), before=before, after=after
                )
