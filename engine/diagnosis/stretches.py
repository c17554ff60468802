"""Faults of some of a site's observations: bad passes, and an offset that begins, and may end."""

from collections.abc import Iterator

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.biases import ground_channels, indicators, passes_of, suspect_channels
from odpac.engine.diagnosis.fault import Fault, FaultKind, Part
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Candidate, Judge, Signature
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.parameters import PASS

OFFSET = "offset"
_MOST_PASSES = 400  # that are tried
_MOST_BAD, _BAD_SHARE = 12, 0.3  # of the passes; more are no longer the exception
_STANDS_OUT = 2.5  # times the RMS of its type, for an offset to be named
_LESSER = 0.1  # of the greatest part's chi-squared; smaller parts wait until that is mended
_WORST = 3  # passes that are tried by leaving them out
_STEPPED, _BLOCKS, _FEWEST = 6, 32, 3  # channels tried for a step, edges in a round, and rows on each side


def bad_passes(judge: Judge) -> Iterator[Candidate]:
    linear = judge.linear
    by_channel = [passes_of(linear, linear.rows_of((c,)) & ~linear.ignored) for c in _observed(judge)]
    passes = [rows for own in by_channel for rows in own if len(rows) > 1 and len(own) > 1]
    passes = sorted(passes, key=lambda rows: len(rows) - np.sum(judge.whitened[rows] ** 2))[:_MOST_PASSES]
    if passes:
        yield from _offset_passes(judge, passes)
    for rows in passes[:_WORST]:
        yield from _left_out(judge, rows, len(passes))


def _observed(judge: Judge) -> list[Channel]:
    return [c for c in ground_channels(judge.linear) if (judge.linear.rows_of((c,)) & judge.counted).any()]


def _offset_passes(judge: Judge, passes: list[Array]) -> Iterator[Candidate]:
    """One after another, each the one that explains most beside those before it."""
    columns = judge.reference.respond(indicators(len(judge.whitened), passes))[0]
    floor, left, chosen = 1e-6 * np.sum(columns**2, axis=0) + 1e-300, judge.whitened, list[int]()
    for _ in range(min(_MOST_BAD, max(int(_BAD_SHARE * len(passes)), 1))):
        powers = np.sum(columns**2, axis=0)
        explained = np.where(powers > floor, (left @ columns) ** 2 / np.maximum(powers, floor), 0.0)
        best = int(np.argmax(explained))
        if not chosen:
            greatest = explained[best]
        if not explained[best] > _LESSER * greatest:
            return
        chosen.append(best)
        axis = columns[:, best] / np.sqrt(powers[best])
        columns, left = columns - np.outer(axis, axis @ columns), left - axis * (axis @ left)
        groups = [passes[k] for k in chosen]
        yield from _offsets(judge, FaultKind.PASS, groups, float(len(passes)) ** len(chosen))


def _offsets(judge: Judge, kind: FaultKind, groups: list[Array], choices: float) -> Iterator[Candidate]:
    linear, signature = judge.linear, Signature(indicators(len(judge.whitened), groups))
    assert signature.measured is not None
    fit, rows = judge.fitted(signature), np.asarray(signature.measured.any(axis=1))
    parts: dict[object, Part] = {}
    for own, size, sigma in zip(groups, fit.sizes.tolist(), judge.sigmas(fit, rows).tolist(), strict=True):
        channel, (since, until) = linear.channels[linear.channel[own[0]]], linear.row_times[own[[0, -1]]]
        if abs(size) < _least_offset(judge, fit.left, own) * (1.0 if kind is FaultKind.PASS else 0.5):
            return
        is_last = kind is FaultKind.JUMP and own[-1] == np.flatnonzero(linear.rows_of((channel,)))[-1]
        part = Part((channel,), float(since), None if is_last else float(until), size, sigma)
        parts[channel, since] = part
    channels = tuple(dict.fromkeys(part.channels[0] for part in parts.values()))
    since = min(part.since for part in parts.values())
    fault = Fault(kind, since, channels, name=OFFSET, parts=tuple(parts.values()))
    yield judge.candidate(fault, signature, fit, choices, rows)


def _least_offset(judge: Judge, left: Array, own: Array) -> float:
    peers = next((rows for rows in judge.series if np.isin(own, rows).any()), own)
    return _STANDS_OUT * float(np.sqrt(np.mean(left[peers] ** 2) * np.median(judge.linear.variances[own])))


def _left_out(judge: Judge, own: Array, choices: int) -> Iterator[Candidate]:
    """A pass that is wrong in any way: in one type, or in all that the site observed then."""
    linear, t = judge.linear, judge.linear.row_times
    channel, (since, until) = linear.channels[linear.channel[own[0]]], t[own[[0, -1]]].tolist()
    site = tuple(other for other in linear.channels if other.participant == channel.participant)
    for channels in dict.fromkeys([(channel,), (channel, *(other for other in site if other != channel))]):
        rows = linear.rows_of(channels) & (t >= since) & (t <= until)
        if rows.sum() > 0.4 * judge.counted.sum():
            continue
        new = ReferenceFilter(linear.without(rows))
        misses = (new.backward_pass.surprise * new.backward_pass.spread)[own]
        size = float(np.sqrt(np.mean(misses**2)))
        least = _least_offset(judge, new.whitened, own)
        # A pass at an end of the arc may be far from the orbit of the others merely by their errors.
        is_loud = np.sqrt(np.mean((judge.whitened**2 * linear.variances)[own])) > least
        if is_loud and np.median(np.abs(misses)) > least:
            part = Part(channels, since, until, size, size / np.sqrt(2 * len(own)))
            fault = Fault(FaultKind.PASS, since, channels, parts=(part,))
            yield judge.refiltered(fault, new, 0, choices)._replace(rows=rows)


def jumps(judge: Judge) -> Iterator[Candidate]:
    """In one channel, and then in the site's others at the same time."""
    linear = judge.linear
    by_pass = {p.qualifiers for p in linear.model.setup.parameters if p.kind == "BIAS" and p.every == PASS}
    for channel in suspect_channels(judge)[:_STEPPED]:
        rows = np.flatnonzero(linear.rows_of((channel,)))
        if len(rows) < 2 * _FEWEST:
            continue
        whole = {(own[0], own[-1]) for own in passes_of(linear, linear.rows_of((channel,)))}
        for may_end in (False, True):
            first, last = _likeliest_stretch(judge, rows, may_end)
            own = rows[first:last]
            if (channel.type, channel.participant) in by_pass:  # whose biases take up all but an edge
                own = _within_one_pass(judge, rows, own)
            if len(own) == len(rows) or (may_end and last == len(rows)) or (own[0], own[-1]) in whole:
                continue
            choices = float(len(linear.channels) * len(rows) ** (1 + may_end))
            yield from _offsets(judge, FaultKind.JUMP, [own], choices)
            during = (linear.row_times >= linear.row_times[own[0]]) & (linear.node <= linear.node[own[-1]])
            others = (c for c in linear.channels if c.participant == channel.participant and c != channel)
            groups = [np.flatnonzero(linear.rows_of((other,)) & during) for other in others]
            yield from _with_others(judge, [own, *(group for group in groups if len(group))], choices)


def _within_one_pass(judge: Judge, rows: Array, own: Array) -> Array:
    """The rows of a stretch in the pass where it begins or, if it takes in all of that, where it ends."""
    passes = passes_of(judge.linear, np.isin(np.arange(len(judge.whitened)), rows))
    cut = [inside for each in passes if 0 < len(inside := np.intersect1d(each, own)) < len(each)]
    return cut[0] if cut else rows


def _with_others(judge: Judge, groups: list[Array], choices: float) -> Iterator[Candidate]:
    if len(groups) > 1:
        fit = judge.fitted(Signature(indicators(len(judge.whitened), groups)))
        clear = np.abs(fit.sizes) > 4 * judge.sigmas(fit)
        if clear[0] and clear[1:].any():
            groups = [own for own, is_clear in zip(groups, clear, strict=True) if is_clear]
            yield from _offsets(judge, FaultKind.JUMP, groups, choices)


def _likeliest_stretch(judge: Judge, rows: Array, may_end: bool) -> tuple[int, int]:
    """The first of some rows that are offset, and the one after the last. Every pair of some edges is tried,
    and then of edges about the best two."""
    count, times = len(rows), judge.linear.row_times[rows]
    hints = [1 + np.argsort(-np.abs(np.diff(each)))[:6] for each in (judge.whitened[rows], times)]
    edges, spacing = np.concatenate([np.linspace(0, count, _BLOCKS + 1).round(), *hints]), count / _BLOCKS
    while True:
        edges = np.unique(np.clip([*edges, count], 0, count)).astype(int)
        steps = np.zeros((len(judge.whitened), len(edges)))
        steps[rows] = np.arange(count)[:, None] >= edges
        columns = judge.reference.respond(steps)[0]
        pulls, gram = judge.whitened @ columns, columns.T @ columns
        powers = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
        allowed = (edges - edges[:, None] >= _FEWEST) & (powers > 1e-9 * gram.max())
        allowed &= may_end | ((edges == count) & ((edges >= _FEWEST) | (edges == 0))[:, None])
        explained = np.where(allowed, (pulls[:, None] - pulls) ** 2 / np.where(allowed, powers, 1.0), -1.0)
        best = edges[list(np.unravel_index(np.argmax(explained), explained.shape))]
        if spacing <= 1 or explained.max() <= 0:
            return (int(best[0]), int(best[1])) if explained.max() > 0 else (0, count)
        nearby = np.linspace(-spacing, spacing, 13).round()
        edges, spacing = (best[: 1 + may_end, None] + nearby).ravel(), spacing / 6
