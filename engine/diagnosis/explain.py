"""Closes in on the best explanation of the residuals, by searching again about each better one."""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.diagnosis import noise_faults
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.linearised import LinearisedRun, linearised
from odpac.engine.diagnosis.nodes import without_updates
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Candidate, Judge, rescaled, types_of
from odpac.engine.diagnosis.search import Search, Terms
from odpac.engine.diagnosis.statistics import robust_sigma
from odpac.engine.interfaces.model import state_scales

_PASSES = 5
_MOSTLY_WHITE = 0.7  # twice the share of the variance that is white
_STILL = 1e-5  # of the state: a trajectory that moves less is linear enough
_FEWEST_TO_SCALE = 15  # rows of each type; with fewer, the types share one scale


class Explanation(NamedTuple):
    suspects: list[Fault]  # the likeliest first
    linear: LinearisedRun  # about the best trajectory that was found, with the sigmas as entered
    left: float  # the typical residual that the first leaves, in those sigmas


def explain(reference: ReferenceFilter, terms: Terms) -> Explanation:
    """A sick estimate is a poor one to linearise about, and a large fault hides the noise of its type. So
    the search is repeated with the trajectory and the noise of the best explanation."""
    best = _closing_in(reference, terms)
    chain = reference.linear.chain
    if best.left > 3 and not reference.linear.is_fit:  # a wild point may have thrown the filter far off
        with contextlib.suppress(NumericalError):
            unbent = ReferenceFilter(_about(reference.linear, without_updates(chain)))
            if math.isfinite(unbent.squares) and (other := _closing_in(unbent, terms)).left < 0.9 * best.left:
                return other
    return best


def _closing_in(reference: ReferenceFilter, terms: Terms) -> Explanation:
    linear, effects, found = reference.linear, Effects(reference.linear), list[Explanation]()
    kinds = [linear.rows_of(kind) for kind in types_of(linear)]
    reference = _levelled(reference, kinds)
    least_misfit = Judge(reference).misfit()
    if linear.is_fit and kinds[1:]:
        reference = _by_white_noise(reference)
    for count in range(_PASSES):
        monitor.progress("Checking", (count + 1) / (_PASSES + 1))
        search = Search(Judge(reference, least_misfit), effects, terms)
        least_misfit = min(least_misfit, search.judge.misfit())
        ranked, linear = search.ranked(), reference.linear
        lead = next(iter(ranked), None)
        lead = search.most_promising(lead) or lead
        left = search.judge.misfit(lead.left if lead else None)
        left *= math.exp(lead.widening / (2 * len(lead.left))) if lead else 1.0
        if found and not left < 1.3 * found[-1].left:
            break
        found.append(
            Explanation([each.fault for each in ranked], replace(linear, variances=linear.entered), left)
        )
        if (count and left > 0.9 * found[-2].left) or not (lead or noise_faults.troubled_types(search.judge)):
            break
        if not (better := _improved(reference, lead, kinds)):
            break
        reference, moved = better
        if moved > 100 * _STILL and lead and lead.fault.kind is FaultKind.MODEL:
            effects = Effects(reference.linear)  # a strong force differs along the better trajectory
    return found[-1]


def _levelled(reference: ReferenceFilter, kinds: list[Array]) -> ReferenceFilter:
    """With the likeliest sigma for each type. One that Q or P hides stays near its own."""
    if (
        min(rows.sum() for rows in kinds) < _FEWEST_TO_SCALE
        and len(reference.whitened) < 4 * _FEWEST_TO_SCALE
    ):
        kinds = [np.ones(len(reference.whitened), bool)]
    return rescaled(reference, kinds, least=1e-6 if reference.linear.is_fit else 1e-2)


def _by_white_noise(reference: ReferenceFilter) -> ReferenceFilter:
    """With each type that is in trouble weighed as entered, or else by its scatter from row to row. By its
    RMS, the type that shows a fault best would count for least."""
    judge, linear = Judge(reference), reference.linear
    variances, troubled = linear.variances.copy(), noise_faults.troubled_types(judge)
    for kind in troubled or types_of(linear):
        own = linear.rows_of(kind)
        series = next((rows for rows in judge.series if own[rows[0]]), own[:0])
        if len(series) > _FEWEST_TO_SCALE:
            share = np.clip(robust_sigma(np.diff(judge.whitened[series])) ** 2, 1e-6, 1.0)
            if share > _MOSTLY_WHITE:
                continue
            variances[own] = np.minimum(
                variances * share, np.maximum(linear.entered, variances * share / 10)
            )[own]
    scales = variances / linear.variances
    return (
        reference
        if scales.min() > scales.max() / 4
        else ReferenceFilter(replace(linear, variances=variances))
    )


def _improved(
    reference: ReferenceFilter, lead: Candidate | None, kinds: list[Array]
) -> tuple[ReferenceFilter, float] | None:
    """The same problem about an explanation, and how far that has moved; None if there is no change."""
    linear = reference.linear
    is_noise = lead and lead.fault.kind in (FaultKind.NOISIER, FaultKind.TIMING, FaultKind.WANDER)
    mended = ReferenceFilter(lead.mended()) if lead else reference
    mended = mended if is_noise else _levelled(mended, kinds)
    variances = linear.variances if is_noise else mended.linear.variances
    states, size = mended.smoothed(), len(linear.model.layout)
    moved = float(np.max(np.abs(states - linear.states)[:, :size] / state_scales(linear.model, states[-1])))
    changes = variances / linear.variances
    if moved > _STILL:
        with contextlib.suppress(NumericalError):  # too wild to follow
            linear = _about(linear, states)
    if linear is reference.linear and changes.max() < 4 * changes.min() and changes.min() > 0.01:
        return None
    new = ReferenceFilter(replace(linear, variances=variances))
    return (new, moved) if math.isfinite(new.squares) else None


def _about(linear: LinearisedRun, states: Array) -> LinearisedRun:
    return linearised(linear.chain, states).without(linear.ignored)
