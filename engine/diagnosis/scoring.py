"""One scale for every explanation: what it gains in -2 log likelihood, less a penalty for its freedom.

SIGMA is often a guess, so the scale of each type is fitted. Real residuals are correlated, so each type
counts for as many independent observations as what is left of it behaves like.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.statistics import correlation_length, onset
from odpac.engine.scenario.observations import Channel

CLEAR = 25.0  # what a burn or a jump gains even under process noise, if it is beyond doubt
_FEWEST = 12.0  # independent observations that correlated residuals count for
_SPENT = 400.0  # a row of a fit whose variance is so many times its noise's goes to fix an unknown
_NEARLY_WHITE = 1.8  # a correlation length
_RULED = 100.0
_ENOUGH_ROWS = 60  # among fewer, some one number may well take up another fault by chance
_WITHIN, _ABOVE = 1.25, 1.5  # a weighted RMS that is within the sigmas, and a factor above that
_ROUNDING = 1e-14  # of a sum of squares


class Signature(NamedTuple):
    """What c faults of unit size do: offset the rows, (m, c), or drive the state at the nodes, (k, s, c)."""

    measured: Array | None = None
    driven: Array | None = None

    def taken_out(self, linear: LinearisedRun, sizes: Array) -> LinearisedRun:
        residuals = linear.residuals if self.measured is None else linear.residuals - self.measured @ sizes
        shifts = linear.shifts.copy()
        if self.driven is not None:
            shifts[: self.driven.shape[0], : self.driven.shape[1]] += self.driven @ sizes
        return replace(linear, residuals=residuals, shifts=shifts)


class Candidate(NamedTuple):
    fault: Fault
    left: Array  # the whitened residuals with it allowed for
    mended: Callable[[], LinearisedRun]  # the problem with it taken out
    freedom: int = 0  # the numbers that were fitted
    choices: float = 1.0  # of which it was the best
    signature: Signature | None = None
    rows: Array | None = None  # those that it lies in, if not all
    widening: float = 0.0  # what more noise adds to the log determinant
    dropped: int = 0  # the rows that it leaves out
    clarity: float = 0.0  # what it gains even under process noise, if that was asked


class Regression(NamedTuple):
    sizes: Array
    covariance: Array  # if the rows were independent, and their sigmas right
    left: Array
    rank: int


def regress(columns: Array, target: Array) -> Regression:
    """The sizes of some whitened signatures (m, c) that best account for whitened residuals."""
    norms = np.linalg.norm(columns, axis=0)
    norms[norms == 0] = 1.0
    scaled = columns / norms
    powers, axes = np.linalg.eigh(scaled.T @ scaled)
    seen = powers > 1e-13 * powers.max(initial=0.0)
    root = axes[:, seen] / np.sqrt(powers[seen]) / norms[:, None]
    sizes = root @ (root.T @ (columns.T @ target))
    sizes += root @ (root.T @ (columns.T @ (target - columns @ sizes)))  # wins back the digits lost
    return Regression(sizes, root @ root.T, target - columns @ sizes, int(seen.sum()))


def types_of(linear: LinearisedRun) -> list[tuple[Channel, ...]]:
    """The channels of each type. The axes of a vector go together."""
    vectors = {axis: name for name, axes in linear.model.groups.items() for axis in axes}
    kinds: dict[str, tuple[Channel, ...]] = {}
    for channel in linear.channels:
        kind = vectors.get(channel.type, channel.type)
        kinds[kind] = (*kinds.get(kind, ()), channel)
    return list(kinds.values())


class Judge:
    """Weighs explanations of the residuals of one reference filter."""

    def __init__(self, reference: ReferenceFilter, least_misfit: float = math.inf) -> None:
        """About the trajectory and noise of some fault, the lack of it looks worse than it is. So no
        explanation is credited with more than the `least_misfit` that was seen without any."""
        self.reference, self.linear, self.whitened = reference, reference.linear, reference.whitened
        linear = reference.linear
        spent = linear.is_fit & (reference.variances > _SPENT * reference.noise)
        self.counted = ~(linear.ignored | spent)
        order = np.argsort(linear.channel, kind="stable")
        series = (order[(linear.rows_of(kind) & self.counted)[order]] for kind in types_of(linear))
        self.series = [rows for rows in series if len(rows)]  # of each type, channel after channel
        self.counts = np.array([len(rows) for rows in self.series], float)
        self._share = min(least_misfit / self.misfit(), 1.0)
        self.before = self.squares(self.whitened) * self._share**2

    @property
    def since(self) -> float:
        """When the residuals began to be too large. A fit spreads a fault over its whole arc."""
        first = 0 if self.linear.is_fit else onset(self.whitened * self._to_entered)
        return float(self.linear.row_times[first])

    @cached_property
    def _to_entered(self) -> Array:
        """What takes a whitened row to the sigmas as entered. One that P or Q rules has no share in that."""
        is_noise = self.linear.is_fit | (self.reference.variances < _RULED * self.reference.noise)
        return np.where(is_noise, np.sqrt(self.linear.variances / self.linear.entered), 1.0)

    def squares(self, left: Array) -> Array:
        return np.array([left[rows] @ left[rows] for rows in self.series]) + 1e-300

    def lengths(self, left: Array) -> Array:
        """For each type, how many of its residuals count for one."""
        return np.array([correlation_length(left[rows]) for rows in self.series])

    def fitted(self, signature: Signature) -> Regression:
        return regress(self.reference.respond(*signature)[0], self.whitened)

    def taken_whole(self, signature: Signature) -> Regression:
        """One fault at its own size, so that no number is fitted."""
        left = self.whitened - self.reference.respond(*signature)[0][:, 0]
        return Regression(np.ones(1), np.zeros((1, 1)), left, 0)

    def sigmas(self, fit: Regression, rows: Array | None = None) -> Array:
        """Of the sizes, by the scatter and the correlation of what is left of the types among some rows."""
        own = np.array([rows is None or rows[each].any() for each in self.series])
        own |= not own.any()
        spread = (self.squares(fit.left) * self.lengths(fit.left))[own].sum()
        return np.sqrt(np.diag(fit.covariance) * spread / max(self.counts[own].sum() - fit.rank, 1.0))

    def candidate(
        self,
        fault: Fault,
        signature: Signature,
        fit: Regression,
        choices: float = 1,
        rows: Array | None = None,
    ) -> Candidate:
        def mended() -> LinearisedRun:
            return signature.taken_out(self.linear, fit.sizes)

        return Candidate(fault, fit.left, mended, fit.rank, choices, signature, rows)

    def refiltered(self, fault: Fault, new: ReferenceFilter, freedom: int, choices: float = 1) -> Candidate:
        """For a fault that changes the noise, and so the filter, or that leaves rows out."""
        kept = ~new.linear.ignored
        dropped = int(np.sum(~kept & self.counted))
        widening = 0.0 if dropped else float(np.log(new.variances / self.reference.variances)[kept].sum())
        mended = new.linear
        return Candidate(fault, new.whitened, lambda: mended, freedom, choices, None, None, widening, dropped)

    def gain(self, candidate: Candidate, lengths: Array | None = None) -> float:
        """Net of the penalty. Rivals are compared with the same `lengths`; by default, with its own."""
        lengths = self.lengths(candidate.left) if lengths is None else lengths
        if candidate.fault.kind is FaultKind.OUTLIERS:  # they stand apart, however correlated the rest is
            lengths = np.ones(len(self.series))
        total = self.counts.sum()
        free = total - candidate.freedom - candidate.dropped
        if free < 2:
            return -math.inf
        worth = np.clip(1 / lengths, min(_FEWEST / free, 1.0), 1.0) * self.counts  # independent rows of each
        share = worth.sum() / total
        independent = max(worth.sum() - candidate.freedom - share * candidate.dropped, min(free, _FEWEST))
        after = np.maximum(self.squares(candidate.left), _ROUNDING * self.before)
        gained = independent * float(worth @ np.log(self.before / after)) / worth.sum()
        gained -= candidate.widening * independent / total
        freedom = candidate.freedom + share * candidate.dropped
        return gained - penalty(gained, freedom, candidate.choices)

    def level(self, candidate: Candidate) -> float:
        """The log of the factor by which it changes the typical residual; its freedom does not count."""
        total = self.counts.sum()
        free = max(total - candidate.freedom - candidate.dropped, 1.0)
        logs = self.counts @ np.log(self.squares(candidate.left) / self.before)
        return float((logs + candidate.widening) / total + math.log(total / free)) / 2

    def effect(self, candidate: Candidate, whole: bool = False) -> tuple[float, float]:
        """The RMS in entered sigmas, without it and with it, of the type that it bears on most: in the rows
        that it lies in, or in the `whole` type."""
        own = self.counted if candidate.rows is None or whole else candidate.rows
        groups = [rows[own[rows]] for rows in self.series if own[rows].any()]
        scale = self._to_entered
        pairs = [
            [_rms((each * scale)[rows]) for each in (self._share * self.whitened, candidate.left)]
            for rows in groups
        ]
        gains = [
            len(rows) * (a**2 - b**2 if whole else math.log(a / b))
            for rows, (a, b) in zip(groups, pairs, strict=True)
        ]
        before, after = pairs[int(np.argmax(gains))] if pairs else (1.0, 1.0)
        if candidate.fault.kind is FaultKind.NOISIER:  # in the new sigmas
            after = min(after, _rms(candidate.left[own]))
        return max(before, after), after

    def is_whitened_by(self, candidate: Candidate, length: float = _NEARLY_WHITE) -> bool:
        """Whether it leaves the type that it shrinks most nearly white."""
        most = np.argmin(self.squares(candidate.left) / self.before)
        return bool(self.lengths(candidate.left)[most] < length)

    def is_enough(self, candidate: Candidate) -> bool:
        """Whether it takes a fit from well above its sigmas to within them. What it leaves is then the noise
        that the operator has declared, however much of that a richer explanation could take up."""
        if self.counts.sum() < _ENOUGH_ROWS:
            return False
        before, after = (
            np.sqrt(self.squares(each * self._to_entered) / self.counts).max()
            for each in (self._share * self.whitened, candidate.left)
        )
        return bool(self.linear.is_fit and after < _WITHIN and before > _ABOVE * max(after, 1.0))

    def misfit(self, left: Array | None = None) -> float:
        """The geometric mean of the types' RMS, in entered sigmas."""
        squares = self.squares((self.whitened if left is None else left) * self._to_entered)
        return math.exp(self.counts @ np.log(squares / self.counts) / max(2 * self.counts.sum(), 1))


def _rms(values: Array) -> float:
    return math.sqrt(values @ values / len(values)) or 1e-150


def penalty(gain: float, freedom: float, choices: float = 1) -> float:
    """For numbers that were fitted, by how sharply the data fix them, and for the best of many tries."""
    return freedom * (1 + math.log1p(max(gain, 0.0) / max(freedom, 1))) + 2 * math.log(choices)


def rescaled(reference: ReferenceFilter, parts: list[Array], least: float = 1e-8) -> ReferenceFilter:
    """The filter with the variance of each set of rows scaled to its most likely value (MacKay's rule)."""
    linear = reference.linear
    scales = np.ones(len(reference.whitened))
    for _ in range(6):
        backward, change = reference.backward_pass, 1.0
        # The share of a row that the state does not absorb.
        freedom = np.where(linear.ignored, 0.0, reference.noise / backward.spread**2)
        for rows in parts:
            if freedom[rows].sum() > 0.5:
                factor = float(np.nansum((freedom * backward.surprise**2)[rows]) / freedom[rows].sum())
                factor = max(factor, least / scales[rows][0])
                scales[rows] *= factor
                change = max(change, factor, 1 / factor)
        reference = ReferenceFilter(replace(linear, variances=linear.variances * scales))
        if change < 1.2:
            break
    return reference
