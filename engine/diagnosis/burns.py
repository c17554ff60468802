"""Manoeuvres that the estimator does not know of: how many, when and how large, all fitted together."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.ric import ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind, Part
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import CLEAR, Candidate, Judge, Regression, Signature, regress
from odpac.engine.diagnosis.wander import wander, with_wander
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.passes import runs_of_times

LOOSE = "loose"
_MOST = 6
_EDGE_ROWS = 4  # before these a burn would be a wrong start, and after them an outlier
_PROMISING = -0.08  # the level that one burn must reach for more to be looked for
_OF_RIVAL = 0.4
_FAINT = 3.0  # sigmas; a burn that only one pass shows could be a fault of that pass
_PASSES_EACH, _GROSS = 10, 10.0
_ENOUGH = 0.6  # of their level
_FURTHER = 6.0  # what each further burn must gain
_LESSER = 0.1  # of the greatest burn; smaller ones wait until that is allowed for
_BETTER = 0.8  # the share of the sum of squares that a third burn, or a later one, may leave
_SETTLED = 5e-4  # of the sum of squares
_APART_S = 400.0  # nearer ones are one long burn
_GRID, _REACH = 48, 0.15  # times tried for the two halves of a burn, and the share of the arc to either side
_ALONG = np.array([False, True, False])


class _Burns(NamedTuple):
    times: Array
    free: Array  # (burns, axes) the parts that are fitted
    columns: Array  # their whitened signatures
    fit: Regression

    @property
    def vectors(self) -> Array:
        vectors = np.zeros(self.free.shape)
        vectors[self.free] = self.fit.sizes
        return vectors

    @property
    def squares(self) -> float:
        return float(self.fit.left @ self.fit.left)


def burns(judge: Judge, rival: float = 0.0) -> Iterator[Candidate]:
    """Where the rest of the dynamics are poor too, they are counted, timed and sized under process noise.
    `rival` is the level that a fault of the measurements has reached."""
    if follows_sgp4(judge.linear.model.setup) or len(judge.whitened) < 3 * _EDGE_ROWS:
        return
    plain = search = _Search(judge)
    if not (found := search.best(min(_PROMISING, _OF_RIVAL * rival))):
        return
    if judge.level(search.candidate(found)) > _OF_RIVAL**0.5 * rival:
        return
    for _ in range(2):
        mended = plain.candidate(plain.fitted(found.times, found.free)).mended()
        if not (background := wander(Judge(ReferenceFilter(mended)))):
            break
        loose = _Search(Judge(ReferenceFilter(with_wander(judge.linear, background.fault.size[0]))))
        other = max(filter(None, (loose.best(0.0), loose.refined(found.times, found.free))), key=loose.gain)
        if loose.gain(other) < CLEAR:
            if search is plain and plain.in_orbit and found.free.sum() > len(found.times):
                found = _along_if_enough(plain, found)
            break
        search, found, count = loose, other, len(found.times)
        if len(found.times) == count:
            break
    fault = search.fault(found, "" if search is plain else LOOSE)
    candidate = plain.candidate(plain.fitted(found.times, found.free))._replace(fault=fault)
    if search is not plain:
        candidate = candidate._replace(clarity=search.gain(found))
    if not _has_too_few_passes(judge, found.times, *judge.effect(candidate, whole=True)):
        yield candidate


def _along_if_enough(search: "_Search", found: _Burns) -> _Burns:
    """Without a clear edge, more burns and more axes may only be taking up the errors of the forces."""
    one = search.refined(np.array([search.next_time(None, along=True)]), _ALONG[None])
    is_enough = search.judge.level(search.candidate(one)) < _ENOUGH * search.judge.level(
        search.candidate(found)
    )
    return one if is_enough else found


def _passes(judge: Judge) -> tuple[Array, Array]:
    linear = judge.linear
    return runs_of_times(linear.row_times[~linear.ignored], linear.model.setup.settings[PASSGAP])


def _has_few_passes(judge: Judge) -> bool:
    """So few that every further axis or burn would take up their own errors."""
    return 3 <= len(_passes(judge)[0]) < 2 * _PASSES_EACH


def _has_too_few_passes(judge: Judge, times: Array, before: float, after: float) -> bool:
    """To bear out burns that are not gross: just one before the first or after the last, or few for each
    of several. Each pass has errors of its own, which a burn could take up."""
    starts, ends = _passes(judge)
    if len(starts) < 3:
        return False
    is_lone = ends[0] <= times.min() <= starts[1] or ends[-2] <= times.max() <= starts[-1]
    is_crowded = len(times) > 1 and len(starts) < _PASSES_EACH * len(times)
    return bool((is_lone and before < _FAINT) or (is_crowded and before < _GROSS * after))


class _Search:
    def __init__(self, judge: Judge) -> None:
        self.judge, self.linear = judge, judge.linear
        linear, seen = self.linear, self.linear.node[~self.linear.ignored]
        self.first, self.last = int(seen[_EDGE_ROWS - 1]), int(seen[-_EDGE_ROWS])
        self.in_orbit = linear.model.central_body is not None
        self.axes = np.tile(np.eye(len(linear.driven)), (len(linear.t), 1, 1))
        if self.in_orbit:
            about = linear.model.about_centre(linear.t, linear.states)
            self.axes = ric_axes(about[:, :3], about[:, 3:6])

    def best(self, promising: float) -> _Burns | None:
        judge, best, found = self.judge, None, None
        while self.first < self.last and (found is None or len(found.times) < _MOST):
            starts = [[*(found.times if found else ()), self.next_time(found)]]
            if found and self.in_orbit:
                starts.append(self._with_greatest_split(found))
            firsts = [
                self.fitted(np.sort(times), np.ones((len(times), self.axes.shape[1]), bool))
                for times in starts
            ]
            first = min(firsts, key=lambda each: each.squares)
            if found and len(found.times) > 1 and first.squares > _BETTER * found.squares:
                break
            found = self.refined(first.times)
            simpler = self._simplest(found)
            candidate = self.candidate(simpler)
            lengths = judge.lengths(candidate.left)
            if best is None:
                if judge.level(candidate) > promising:
                    return None
                best = simpler
                if _has_few_passes(judge) and judge.is_enough(candidate):
                    break
            elif self._is_clear(simpler) and (
                judge.gain(candidate, lengths) > judge.gain(self.candidate(best), lengths) + _FURTHER
            ):
                best = simpler
            elif len(found.times) > len(best.times) + (
                judge.level(candidate) < 2 * judge.level(self.candidate(best))
            ):
                break
        return best

    def gain(self, found: _Burns) -> float:
        return self.judge.gain(self.candidate(found))

    def _is_clear(self, found: _Burns) -> bool:
        sizes, sigmas = np.linalg.norm(found.vectors, axis=1), self._sigmas(found)[:, -2]
        is_apart = np.diff(found.times).min() > _APART_S * self.in_orbit
        return bool(is_apart and sizes.min() > _LESSER * sizes.max() and np.all(sizes > 3 * sigmas))

    def signature(self, times: Array, free: Array) -> Signature:
        """Between two nodes, an impulse is shared between them."""
        linear, width = self.linear, free.shape[1]
        nodes = np.clip(np.searchsorted(linear.t, times, "right"), 1, len(linear.t) - 1)
        driven = np.zeros((nodes.max() + 1, linear.transitions.shape[1], free.size))
        for k, (t, node) in enumerate(zip(times, nodes, strict=True)):
            share, own = (linear.t[node] - t) / (linear.steps[node] or 1.0), slice(k * width, (k + 1) * width)
            driven[node, :, own] = share * linear.transitions[node][:, linear.driven] @ self.axes[node - 1].T
            driven[node, linear.driven, own] += (1 - share) * self.axes[node].T
        return Signature(driven=driven if free.all() else driven[:, :, free.ravel()])

    def _columns(self, times: Array, free: Array) -> Array:
        return self.judge.reference.respond(*self.signature(times, free))[0]

    def fitted(self, times: Array, free: Array) -> _Burns:
        columns = self._columns(times, free)
        return _Burns(times, free, columns, regress(columns, self.judge.whitened))

    def candidate(self, found: _Burns) -> Candidate:
        count, signature = len(found.times), self.signature(found.times, found.free)
        fault = Fault(FaultKind.IMPULSE, float(found.times[0]))
        candidate = self.judge.candidate(fault, signature, found.fit, 20.0**count)
        return candidate._replace(freedom=candidate.freedom + count)

    def next_time(self, found: _Burns | None, along: bool = False) -> float:
        """That of the node where one more impulse explains most."""
        reference = ReferenceFilter(self.candidate(found).mended()) if found else self.judge.reference
        backward, nodes = reference.backward_pass, np.arange(self.first + 1, self.last + 1)
        information, pull = backward.information[nodes], backward.pull[nodes][:, self.linear.driven]
        if along:
            track = self.axes[nodes][:, _ALONG]
            information, pull = track @ information @ track.mT, (track @ pull[:, :, None])[:, :, 0]
        inverse = np.linalg.pinv(information, rtol=1e-10, hermitian=True)
        return float(self.linear.t[nodes[np.argmax(np.einsum("ka,kab,kb->k", pull, inverse, pull))]])

    def _with_greatest_split(self, found: _Burns) -> list[float]:
        """Two burns that are near each other pass for one between them. So pairs of times are tried."""
        t, greatest = self.linear.t, int(np.argmax(np.linalg.norm(found.vectors, axis=1)))
        reach = min(_REACH * (t[-1] - t[0]), 2 * _GRID * self.linear.steps.max())
        ends = np.clip(found.times[greatest] + np.array([-reach, reach]), t[self.first], t[self.last])
        grid, others = np.linspace(ends[0], ends[1], _GRID), np.delete(found.times, greatest)
        chunks = [*np.array_split(grid, 6), *([others] if len(others) else [])]
        columns = np.hstack([self._columns(times, np.ones((len(times), 3), bool)) for times in chunks])
        columns /= np.linalg.norm(columns, axis=0) + 1e-300
        gram, pulls = columns.T @ columns + 1e-11 * np.eye(columns.shape[1]), self.judge.whitened @ columns
        pairs = np.array(list(combinations(range(_GRID), 2)))
        every = np.hstack([pairs, np.tile(_GRID + np.arange(len(others)), (len(pairs), 1))])
        own = (3 * every[:, :, None] + np.arange(3)).reshape(len(pairs), -1)
        sizes = np.linalg.solve(gram[own[:, :, None], own[:, None, :]], pulls[own][:, :, None])[:, :, 0]
        return [*others, *grid[pairs[np.argmax(np.sum(sizes * pulls[own], axis=1))]]]

    def _with_times(self, found: _Burns) -> Regression:
        """The fit of the sizes, and after them of a change of each time."""
        columns, nudge = found.columns, 1e-4 * self.linear.steps.max()
        by_size = (self._columns(found.times + nudge, found.free) - columns) / nudge * found.fit.sizes
        owners = np.nonzero(found.free)[0][:, None] == np.arange(len(found.times))
        return regress(np.hstack([columns, by_size @ owners]), self.judge.whitened)

    def refined(self, times: Array, free: Array | None = None) -> _Burns:
        """By Gauss-Newton steps in the times."""
        free = np.ones((len(times), self.axes.shape[1]), bool) if free is None else free
        t, reach, found = self.linear.t, 3 * self.linear.steps.max(), self.fitted(times, free)
        for _ in range(10):
            step = self._with_times(found).sizes[-len(times) :]
            step *= min(reach / (np.abs(step).max() or 1.0), 1.0)
            moved = (
                np.clip(found.times + share * step, t[self.first], t[self.last]) for share in (1, 0.3, 0.1)
            )
            trials = (self.fitted(each, free) for each in moved)
            better = next((each for each in trials if each.squares < found.squares), found)
            found, change = better, 1 - better.squares / found.squares
            if change < max(0.1 / len(self.judge.whitened), _SETTLED):
                break
        return found

    def _simplest(self, found: _Burns) -> _Burns:
        """Along the track alone, as most burns are, if that fits as well."""
        if not self.in_orbit:
            return found
        along = self.refined(found.times, np.tile(_ALONG, (len(found.times), 1)))
        if _has_few_passes(self.judge) and len(found.times) == 1:
            other = self.refined(np.array([self.next_time(None, along=True)]), _ALONG[None])
            best = min(along, other, key=lambda each: each.squares)
            if self.judge.is_enough(self.candidate(best)):
                return best
        lengths = self.judge.lengths(found.fit.left)
        gains = [self.judge.gain(self.candidate(each), lengths) for each in (along, found)]
        return along if gains[0] > gains[1] + 2 * len(found.times) else found

    def _sigmas(self, found: _Burns) -> Array:
        """For each burn: those of its parts, of its magnitude and of its time."""
        whole, count = self._with_times(found), len(found.times)
        every, sigmas = self.judge.sigmas(whole), np.zeros((count, found.free.shape[1] + 2))
        sigmas[:, :-2][found.free], sigmas[:, -1] = every[:-count], every[-count:]
        inflation = every.max() / np.sqrt(np.diag(whole.covariance).max() or 1.0)
        for k, own in enumerate(np.nonzero(found.free)[0] == np.arange(count)[:, None]):
            direction = np.append(found.fit.sizes * own, np.zeros(count))
            direction /= np.linalg.norm(direction) or 1.0
            sigmas[k, -2] = inflation * np.sqrt(direction @ whole.covariance @ direction)
        return sigmas

    def fault(self, found: _Burns, name: str) -> Fault:
        figures = zip(found.times.tolist(), found.vectors, self._sigmas(found).tolist(), strict=True)
        parts = sorted(
            Part(
                (),
                round(t, 3) if self.in_orbit else t,
                None,
                float(np.linalg.norm(dv)),
                sigma,
                tuple(dv.tolist()),
                (*sigmas, of_time),
            )
            for t, dv, (*sigmas, sigma, of_time) in figures
        )
        return Fault(FaultKind.IMPULSE, parts[0].since, name=name, parts=tuple(parts))
