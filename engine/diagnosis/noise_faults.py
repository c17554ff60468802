"""Faults of the noise: outliers, a wrong sigma, and time tags that scatter."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.diagnosis.biases import ground_channels, partials_by
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.recursions import sparse_model
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Candidate, Judge, rescaled, types_of
from odpac.engine.diagnosis.statistics import (
    excess,
    kindred,
    neighbour_correlation,
    onset,
    robust_sigma,
    run_lengths,
)
from odpac.engine.measurements.settings import TIMESIGMA
from odpac.engine.measurements.time_tags import TIME_BIAS
from odpac.engine.problem.timing_noise import TimingNoise
from odpac.engine.scenario.observations import Channel

TOO_LARGE = 1.25  # sigmas of the residuals of a type
_OUTLIER_SIGMAS = 4.5
_MOST_OUTLIERS = 0.3  # of a channel; more than this is no longer the exception
_MANY_RUNS = 10
_QUIET = 0.6  # a sigma must be smaller than this share of the assumed one to be worth a finding
_SWAMPED = 0.25  # ... and residuals this many sigmas, for Q to be blamed


def outliers(judge: Judge) -> Iterator[Candidate]:
    """A few rows, apart from each other, that disagree with all the rest."""
    linear, new = judge.linear, judge.reference
    wild = np.zeros(len(linear.node), bool)
    for _ in range(16):
        size = np.zeros(len(wild))
        for rows in (each[~wild[each]] for each in judge.series):
            surprise = np.nan_to_num(new.backward_pass.surprise[rows])
            size[rows] = np.abs(surprise) / (robust_sigma(surprise) * (1 + 4 / max(len(rows), 1)) or np.inf)
        if size.max() < _OUTLIER_SIGMAS:
            break
        # The worst go first: until they are out, they make their neighbours look wrong too.
        wild |= size >= max(_OUTLIER_SIGMAS, 0.6 * size.max())
        new = ReferenceFilter(linear.without(wild))
    hit = tuple(channel for channel in linear.channels if wild[linear.rows_of((channel,))].any())
    if not hit:
        return
    runs = np.concatenate([run_lengths(wild[linear.rows_of((channel,))]) for channel in hit])
    count, among = int(wild.sum()), int(linear.rows_of(hit).sum())
    # Among many single ones, a stretch that is a little off for some other reason changes nothing.
    are_apart = runs.mean() <= 2.5 or (len(runs) >= _MANY_RUNS and np.mean(runs == 1) > 0.7)
    if count <= max(_MOST_OUTLIERS * among, 1) and are_apart:
        misses = new.backward_pass.surprise * new.backward_pass.spread / np.sqrt(linear.entered)
        fault = Fault(
            FaultKind.OUTLIERS, linear.first_time(wild), hit, (np.abs(misses[wild]).max(),), count=count
        )
        choices = math.exp(min(count * math.log(len(wild) / count), 700.0))
        yield judge.refiltered(fault, new, 0, choices)


def noisier(judge: Judge) -> Iterator[Candidate]:
    """More noise in the worst channel, or at its site, than in the rest of the type; or from some time on."""
    reference, linear = judge.reference, judge.linear
    masks = {channel: linear.rows_of((channel,)) & ~linear.ignored for channel in ground_channels(linear)}
    if not masks:
        return
    worst = max(masks, key=lambda c: excess(np.sum(judge.whitened[masks[c]] ** 2), masks[c].sum()))
    for group in sorted(kindred(worst, tuple(masks))):
        rows = linear.rows_of(group)
        for first in {0, np.flatnonzero(rows)[onset(judge.whitened[rows] * 1.5)] * (not linear.is_fit)}:
            late = rows & (np.arange(len(rows)) >= first)
            parts = [late & linear.rows_of(kind) for kind in types_of(linear)]
            parts = [
                own
                for own, kind in zip(parts, types_of(linear), strict=True)
                if own.sum() < linear.rows_of(kind).sum()
            ]
            if not any(own.sum() > 5 and np.mean(judge.whitened[own] ** 2) > 1.2 for own in parts):
                continue
            new = rescaled(reference, [*parts, *(linear.rows_of(kind) & ~late for kind in types_of(linear))])
            grown = tuple(
                c for c in group if np.any((new.linear.variances > 2 * linear.entered)[masks[c] & late])
            )
            if not first and _is_all_of_its_type(new.linear, grown):
                continue
            if grown and _is_white(new, grown):
                fault = _noise_fault(FaultKind.NOISIER, new.linear, grown, late & linear.rows_of(grown))
                candidate = judge.refiltered(fault, new, len(parts) + bool(first), len(masks))
                yield candidate._replace(rows=late & linear.rows_of(grown))


def _is_all_of_its_type(new: LinearisedRun, grown: tuple[Channel, ...]) -> bool:
    """Whether the others of their types are not much better."""
    own, growth = new.rows_of(grown), new.variances / new.entered
    others = new.rows_of(sum((kind for kind in types_of(new) if set(kind) & set(grown)), ())) & ~own
    return bool(own.any() and others.any() and np.median(growth[others]) > max(np.median(growth[own]) / 6, 2))


def timing_noise(judge: Judge) -> Iterator[Candidate]:
    """Tags that scatter, which shows as noise along the apparent track."""
    linear, model = judge.linear, judge.linear.model
    sites = sorted({c.participant for c in ground_channels(linear) if model.types[c.type].needs_site})
    if model.central_body is None or not sites or linear.observations.rows["time_sigma"].any():
        return
    if any(model.setup.settings.get(TIMESIGMA, "EST", site) for site in sites):
        return
    with contextlib.suppress(InputError, NumericalError):
        rates = partials_by(linear, TIME_BIAS, sites)[:, 0]
        least = 1 / np.sqrt(np.mean(rates**2 / linear.variances))  # that which matches the noise
        if not least < TIMESIGMA.form.high:  # type: ignore[union-attr]
            return
        best = _with_timing(judge, rates, least)
        while judge.level(best) < 0 and best.fault.size[0] < 30 * least:
            if judge.level(other := _with_timing(judge, rates, 2 * best.fault.size[0])) > judge.level(best):
                break
            best = other
        scale = math.sqrt(judge.squares(best.left).sum() / judge.counts.sum())
        if max(judge.lengths(best.left)) < 3:
            yield best._replace(fault=replace(best.fault, size=(best.fault.size[0] * scale,)))


def _with_timing(judge: Judge, rates: Array, sigma: float) -> Candidate:
    linear = judge.linear
    timing = TimingNoise(linear.observations, np.full(len(rates), sigma), linear.variances)
    table = timing.decorrelated(slice(None), rates, np.column_stack([linear.residuals, linear.partials]))
    partials = table[:, 1:].copy()
    sparse = sparse_model(linear.transitions, linear.kept, linear.node, partials)
    new = ReferenceFilter(replace(linear, residuals=table[:, 0].copy(), partials=partials, sparse=sparse))
    channels = tuple(c for c in linear.channels if rates[linear.rows_of((c,))].any())
    candidate = judge.refiltered(
        Fault(FaultKind.TIMING, float(linear.row_times[0]), channels, (sigma,)), new, 1
    )
    sites = [channel.participant for channel in linear.channels]
    shared = linear.node * len(sites) + np.array([sites.index(site) for site in sites])[linear.channel]
    squares = np.bincount(np.unique(shared, return_inverse=True)[1], (rates * sigma) ** 2 / linear.variances)
    return candidate._replace(widening=candidate.widening + float(np.log1p(squares).sum()))


def troubled_types(judge: Judge) -> list[tuple[Channel, ...]]:
    """Those whose residuals are larger than the estimator expects, by much and beyond chance."""
    linear, squares = judge.linear, judge.whitened**2 * judge.linear.variances / judge.linear.entered
    kinds = ((kind, linear.rows_of(kind) & judge.counted) for kind in types_of(linear))
    return [
        kind
        for kind, rows in kinds
        if squares[rows].sum() > TOO_LARGE**2 * rows.sum() and excess(squares[rows].sum(), rows.sum()) > 4
    ]


def wrong_sigmas(judge: Judge, must_be_white: bool = True) -> Iterator[Fault]:
    """What is to be said of the noise if there is no other fault. The judge's sigmas are as entered."""
    reference, linear = judge.reference, judge.linear
    if kinds := troubled_types(judge):
        new = rescaled(reference, [linear.rows_of(kind) for kind in kinds], least=1.0)
        grown = [k for k in kinds if np.any((new.linear.variances > 1.3 * linear.entered)[linear.rows_of(k)])]
        channels = sum(grown or kinds, ())
        is_noise = bool(grown) and (not must_be_white or _is_white(new, channels))
        kind = FaultKind.NOISIER if is_noise else FaultKind.UNEXPLAINED
        candidate = Candidate(
            Fault(kind, 0.0), new.whitened, lambda: new.linear, rows=linear.rows_of(channels)
        )
        before, after = judge.effect(candidate)
        fault = _noise_fault(kind, new.linear, channels, linear.rows_of(channels))
        yield replace(fault, before=before, after=after, freedom=len(kinds))
    else:
        yield from _quieter(judge)


def _quieter(judge: Judge) -> Iterator[Fault]:
    """Far less noise than assumed, or than Q allows for. A generous sigma suits correlated errors."""
    reference, linear = judge.reference, judge.linear
    telling = judge.counted & (linear.variances > 0.5 * reference.variances)

    def is_quiet(kind: tuple[Channel, ...]) -> bool:
        return _is_below(judge.whitened[linear.rows_of(kind) & telling], _QUIET)

    quiet = []
    for kind in types_of(linear):
        axes = [tuple(c for c in kind if c.type == name) for name in dict.fromkeys(c.type for c in kind)]
        quiet += (
            [kind] if is_quiet(kind) else [] if linear.model.unit_vectors else list(filter(is_quiet, axes))
        )
    new = rescaled(reference, [linear.rows_of(kind) for kind in quiet], least=1e-12) if quiet else reference
    if quiet := [kind for kind in quiet if _is_white(new, kind)]:
        channels = sum(quiet, ())
        fault = _noise_fault(FaultKind.QUIETER, new.linear, channels, linear.rows_of(channels))
        yield replace(fault, before=reference.rms, after=new.rms, freedom=len(quiet))
        return
    for channels in (
        types_of(linear) if not linear.is_fit and (linear.noise.any() or linear.wander.any()) else ()
    ):
        whitened = judge.whitened[linear.rows_of(channels)]
        if _is_below(whitened, _SWAMPED) and _is_swamped(judge, channels):
            yield Fault(
                FaultKind.LOOSE_Q, float(linear.row_times[0]), channels, (float(np.mean(whitened**2)),)
            )
            return


def _is_swamped(judge: Judge, channels: tuple[Channel, ...]) -> bool:
    rows = judge.linear.rows_of(channels)
    return bool(np.median(judge.linear.variances[rows] / judge.reference.variances[rows]) < 0.5)


def _is_below(whitened: Array, rms: float) -> bool:
    squares = float(whitened @ whitened)
    return excess(squares, len(whitened)) < -4.5 and squares < rms**2 * len(whitened)


def _is_white(reference: ReferenceFilter, channels: tuple[Channel, ...]) -> bool:
    series = np.concatenate([reference.whitened[reference.linear.rows_of((c,))] for c in channels])
    return neighbour_correlation(series) < max(3 / math.sqrt(len(series)), 0.35)


def _noise_fault(kind: FaultKind, new: LinearisedRun, channels: tuple[Channel, ...], rows: Array) -> Fault:
    masks = [rows & new.rows_of((channel,)) for channel in channels]
    seen = tuple(float(np.sqrt(np.median(new.variances[mask]))) for mask in masks)
    assumed = tuple(float(np.sqrt(np.median(new.entered[mask]))) for mask in masks)
    count = int(np.sum(rows & new.rows_of(tuple(c for c in channels if c.type == channels[0].type))))
    return Fault(kind, new.first_time(rows), channels, seen, assumed, count=count)
