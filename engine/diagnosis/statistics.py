"""Plain tests of residuals."""

from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.run.residuals import REJECTED, UNFILTERED, Residuals
from odpac.engine.scenario.observations import Channel


class ChannelTests(NamedTuple):
    """`bias` and `whiteness` are standard normal for a healthy filter."""

    channel: Channel
    observations: int
    nis: float
    bias: float  # the mean whitened residual, in its own sigmas
    whiteness: float  # the correlation of neighbours, likewise
    rejected: int
    longest_run: int  # of rejections in a row


def excess(total: float, count: float) -> float:
    """How many sigmas a chi-squared sum lies above what `count` terms should give (Wilson-Hilferty)."""
    if count <= 0:
        return 0.0
    spread = 2 / (9 * count)
    return float((np.cbrt(total / count) - 1 + spread) / np.sqrt(spread))


def robust_sigma(values: Array) -> float:
    """The standard deviation about zero that the bulk of some values has; 0 if there are none."""
    known = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(known))) if len(known) else 0.0


def run_lengths(flags: Array) -> Array:
    """The lengths of the runs of True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]])))
    return edges[1::2] - edges[::2]


def neighbour_correlation(series: Array) -> float:
    power = float(series @ series)
    return float(series[1:] @ series[:-1]) / power if power > 0 else 0.0


def correlation_length(series: Array) -> float:
    """How many neighbours are worth one independent value: 1 and twice the sum of the correlations, up to
    the first lag at which they are lost in the noise."""
    limit = 3 * robust_sigma(series[series != 0])  # a few spikes would make any series look white
    series = np.clip(series, -limit, limit)
    count, power = len(series), float(series @ series)
    if not (power > 0 and abs(neighbour_correlation(series)) > 2 / count**0.5):
        return 1.0
    spectrum = np.fft.rfft(series, 2 ** (2 * count).bit_length())
    correlations = np.fft.irfft(spectrum * spectrum.conj())[1:count] / power
    lost = np.append(correlations < 1 / count**0.5, True)
    return 1 + 2 * float(correlations[: np.argmax(lost)].sum())


def onset(whitened: Array) -> int:
    """The row from which the residuals are too large: where their running surplus is lowest (CUSUM)."""
    surplus = np.minimum(whitened**2, 16.0) - 2.0  # capped, so that one wild point does not decide
    return int(np.argmin(np.concatenate([[0.0], np.cumsum(surplus)[:-1]])))


def kindred(channel: Channel, channels: tuple[Channel, ...]) -> set[tuple[Channel, ...]]:
    """The groups that could share a fault with a channel: itself, its site, its type, and all."""
    site = tuple(other for other in channels if other.participant == channel.participant)
    kind = tuple(other for other in channels if other.type == channel.type)
    return {(channel,), site, kind, channels}


def channel_tests(residuals: Residuals) -> list[ChannelTests]:
    tests = []
    for channel in residuals.channels:
        rows = residuals.of(channel.type, channel.participant)
        rows = rows[rows["status"] != UNFILTERED]
        if len(rows):
            tests.append(_tests_of(channel, rows["whitened"], rows["status"] == REJECTED))
    return tests


def _tests_of(channel: Channel, whitened: Array, rejected: Array) -> ChannelTests:
    root = np.sqrt(len(whitened))
    correlation = neighbour_correlation(whitened) if np.isfinite(whitened).all() else np.nan
    return ChannelTests(
        channel,
        observations=len(whitened),
        nis=float(np.mean(whitened**2)),
        bias=float(np.mean(whitened) * root),
        whiteness=float(correlation * root),
        rejected=int(rejected.sum()),
        longest_run=int(run_lengths(rejected).max(initial=0)),
    )
