"""The faults that all of a GNSS receiver's observations share: its antenna, the dynamics and the noise.

The clock and the ambiguities take up any constant bias or error of time, so those are not looked for. Real
tracks are never white, and tens of thousands of rows make any trifle significant: a fault must be large too.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.diagnose import Rivals
from odpac.engine.diagnosis.explain import explain
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.linearised import linearised
from odpac.engine.diagnosis.nodes import NodeChain
from odpac.engine.diagnosis.noise_faults import troubled_types, wrong_sigmas
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Candidate, Judge, Signature
from odpac.engine.diagnosis.search import Terms
from odpac.engine.diagnosis.statistics import robust_sigma
from odpac.engine.measurements.receiver import ANTENNA
from odpac.engine.receiver.look_angles import look_angles
from odpac.engine.run.residuals import USED, Residuals

_LEFT = 0.3  # the share of the residuals' excess that an explanation may leave
_LEAST_OFFSET_KM, _OFFSET_GAIN = 1e-4, 100.0  # for the antenna to be blamed; the gain is in chi-squared
_LASTING = (FaultKind.ANTENNA, FaultKind.NOISIER, FaultKind.MODEL)
_OF_TRACKS = (FaultKind.OUTLIERS, FaultKind.NOISIER)  # which `tracks` judges, from all the residuals


def worst_stretch(residuals: Residuals, most: int) -> Array:
    """The used rows of the `most` neighbouring ones that fit worst. A random share, with two satellites to
    an epoch, would leave nothing over from the clock."""
    used = np.flatnonzero(residuals.rows["status"] == USED)
    if len(used) <= most:
        return used
    sizes = np.abs(np.nan_to_num(residuals.rows["after"] / residuals.rows["noise"]))[used]
    sums = np.append(0.0, np.cumsum(np.minimum(sizes, np.quantile(sizes, 0.98)) ** 2))
    first = int(np.argmax(sums[most:] - sums[:-most]))
    return used[first : first + most]


def receiver_faults(nodes: NodeChain, own: Residuals, spoilt: Array, terms: Terms | None) -> list[Rivals]:
    """`own` is what the operator's filter or fit made of these observations, and of any others. Those of
    its rows that are `spoilt` are left out."""
    left_out, own = (Residuals(own.channels, own.rows[each]) for each in (spoilt, ~spoilt))
    linear = linearised(nodes)
    judge = Judge(ReferenceFilter(linear.without(linear.rows_among(left_out))))
    groups = [_suspects(judge, terms) if terms else [], list(wrong_sigmas(judge, must_be_white=False))]
    if not groups[0] and not troubled_types(judge):
        groups.insert(0, list(_of_the_whole(judge, own)))
    # The stretch that was examined says nothing of when a lasting fault began.
    start = float(own.rows["t"][0])
    return [
        [replace(f, since=start) if f.kind in _LASTING and not f.sets_in else f for f in rivals]
        for rivals in groups
        if rivals
    ]


def _suspects(judge: Judge, terms: Terms) -> Rivals:
    offsets = [_measured(judge, each) for each in _antenna(judge)]
    if not troubled_types(judge) or any(_is_enough(each) for each in offsets):
        return offsets
    unwanted = {*terms.ruled_out, *_OF_TRACKS, FaultKind.EMPIRICAL, *[FaultKind.PRIOR] * judge.linear.is_fit}
    found = explain(judge.reference, terms._replace(ruled_out=unwanted, more=(_antenna,))).suspects
    return [each for each in found if _is_enough(each) or each.kind is FaultKind.ANTENNA] or offsets


def _is_enough(fault: Fault) -> bool:
    return fault.after**2 - 1 < _LEFT * (fault.before**2 - 1) and fault.after < max(2.0, 0.3 * fault.before)


def _measured(judge: Judge, candidate: Candidate) -> Fault:
    before, after = judge.effect(candidate)
    return replace(candidate.fault, before=before, after=after, gain=judge.gain(candidate), freedom=2)


def _of_the_whole(judge: Judge, own: Residuals) -> Iterator[Fault]:
    """What is wrong if the stretch is sound by itself, and the operator's residuals are not."""
    reference, kinds = judge.reference, {channel.type for channel in own.channels}
    level = max(robust_sigma(own.of(kind)["whitened"]) for kind in kinds)
    if level > 1.5 * max(reference.rms, 1.0):
        kind = FaultKind.LONG_ARC if judge.linear.is_fit else FaultKind.INCONSISTENT
        span = (float(np.ptp(judge.linear.t)),)
        yield Fault(kind, float(own.rows["t"][0]), size=span, before=level, after=reference.rms)


def _antenna(judge: Judge) -> Iterator[Candidate]:
    """Radial and cross-track: along the track, an offset is the same orbit a moment later."""
    linear, setup = judge.linear, judge.linear.model.setup
    solved = {p.element for p in setup.parameters if p.kind == ANTENNA.name and p.sigma and not p.consider}
    if solved >= {1, 3}:
        return
    names = [channel.participant for channel in linear.channels]
    azimuth, elevation = look_angles(
        setup.participants, names, linear.channel, linear.row_times, linear.states[linear.node]
    )
    measured = np.nan_to_num(np.column_stack([-np.sin(elevation), np.cos(elevation) * np.sin(azimuth)]))
    fit = judge.fitted(Signature(measured))
    rms = float(np.sqrt(np.mean(fit.left**2)))
    gain = len(measured) * (judge.reference.rms**2 - rms**2) / rms**2
    # Errors that last for minutes, as those of coarse clocks do, pass for an offset of their own size.
    scatter = float(np.sqrt(linear.variances.min())) * rms
    if gain > _OFFSET_GAIN and np.hypot(*fit.sizes) > max(_LEAST_OFFSET_KM, min(3 * scatter, 5e-4)):
        since, sigmas = float(linear.row_times[0]), tuple(judge.sigmas(fit))
        yield judge.candidate(
            Fault(FaultKind.ANTENNA, since, (), tuple(fit.sizes), sigmas), Signature(measured), fit
        )
