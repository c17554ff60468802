"""The order in which faults are looked for."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.explain import explain
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.noise_faults import wrong_sigmas
from odpac.engine.diagnosis.observability import weak_directions
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Judge
from odpac.engine.diagnosis.search import LARGE, Terms
from odpac.engine.diagnosis.statistics import excess, onset
from odpac.engine.diagnosis.truth_check import TruthCheck
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.numerics.covariance import least_eigenvalue
from odpac.engine.run.history import Segment
from odpac.engine.run.residuals import Residuals, joined

Rivals: TypeAlias = list[Fault]  # explanations of the same thing, the likeliest first

_SINGULAR = 1e-14  # a least eigenvalue of the correlations at which rounding has taken over
_BENT = 3.0  # a second-order term of so many noise sigmas is enough to mislead a linear update
_VAGUE = (FaultKind.WANDER, FaultKind.NOISIER, FaultKind.OUTLIERS)  # more noise, which explains anything


def of_run(
    linear: LinearisedRun, terms: Terms | None, own: Residuals | None = None, own_nees: float = math.nan
) -> list[Rivals]:
    """The faults of a run or a fit; without `terms`, only those that need no search. `own` and its last NEES
    are what the operator's filter made of it."""
    reference, suspects = ReferenceFilter(linear), list[Fault]()
    if terms:
        found = explain(reference, terms)
        reference, suspects = ReferenceFilter(found.linear), found.suspects
    if suspects and terms and (truth_check := _truth_check(reference)):
        cleared = truth_check.cleared()
        if suspects[0].kind in cleared:
            suspects = explain(reference, terms._replace(ruled_out={*terms.ruled_out, *cleared})).suspects
        suspects = [replace(f, alike=tuple(a for a in f.alike if a.kind not in cleared)) for f in suspects]
        suspects = [truth_check.sized(fault) for fault in suspects]
    noise = list(wrong_sigmas(Judge(reference)))
    if suspects and noise and _is_overshadowed(suspects[0], noise[0]):
        suspects = []
    harmful = suspects or [fault for fault in noise if fault.before > 1]
    if own and (failure := _filter_failure(reference, own, harmful)):
        suspects, noise = [failure], []
    elif (
        not harmful and (truth_check := _truth_check(reference)) and (accused := truth_check.fault(own_nees))
    ):
        suspects = [accused]
    weak = None
    with contextlib.suppress(np.linalg.LinAlgError):
        weak = None if follows_sgp4(linear.model.setup) else weak_directions(reference)
    groups = [suspects, noise, [weak] if weak else []]
    return [groups[k] for k in ((0, 1, 2) if harmful else (0, 2, 1)) if groups[k]]


def _is_overshadowed(suspect: Fault, noise: Fault) -> bool:
    """Whether plain white noise is the greater fault, and the suspect would leave most of it."""
    is_cure = suspect.before > noise.before / 2 and suspect.after < LARGE * suspect.before
    return noise.kind is FaultKind.NOISIER and noise.is_severe and not is_cure


def _truth_check(reference: ReferenceFilter) -> TruthCheck | None:
    nodes = reference.linear.chain.nodes
    ends = [nodes[0], *(node for node in nodes if node.epoch_obs), nodes[-1]]
    return TruthCheck(reference) if all(node.truth is not None for node in ends) else None


def _filter_failure(reference: ReferenceFilter, own: Residuals, faults: list[Fault]) -> Fault | None:
    """The filter's own arithmetic is to blame if its residuals are bad and the data are not."""
    linear = reference.linear
    whitened = own.rows["whitened"]
    squares = float(whitened @ whitened)
    if excess(squares, len(whitened)) < 5 or squares < 1.5 * reference.squares:
        return None
    since = float(own.rows["t"][onset(whitened)])
    rms = (squares / len(whitened)) ** 0.5
    bend = linear.curvature / np.sqrt(linear.variances)
    # A filter that has been thrown far off leaves residuals that nothing explains well.
    unexplained = not faults or faults[0].kind in (*_VAGUE, FaultKind.UNEXPLAINED) or faults[0].after > 1.5
    if bend.max() > (_BENT if faults else 1.0) and unexplained:
        worst = linear.channels[linear.channel[np.argmax(bend)]]
        return Fault(
            FaultKind.CURVATURE, since, (worst,), (float(bend.max()),), before=rms, after=reference.rms
        )
    return None if faults else Fault(FaultKind.INCONSISTENT, since, before=rms, after=reference.rms)


def is_regular(P: Array | None) -> bool:
    return P is not None and bool(np.all(np.diag(P) > 0)) and least_eigenvalue(P) > _SINGULAR


def conditioning(t: float, P: Array | None) -> list[Fault]:
    if P is None or (least := least_eigenvalue(P)) > _SINGULAR:
        return []
    return [Fault(FaultKind.CONDITIONING, t, size=(least,))]


def divergence(segments: Sequence[Segment]) -> list[Fault]:
    """All that can be said of an estimator without a covariance: whether its residuals are growing."""
    rows = joined([segment.residuals for segment in segments]).rows
    sizes = np.abs(rows["before"] / rows["noise"])
    if len(sizes) < 20 or not np.isfinite(sizes).all():
        return []
    tenths = np.array([np.sqrt(np.mean(part**2)) for part in np.array_split(sizes, 10)])
    best = int(np.argmin(tenths))
    if tenths[-1] < max(3 * tenths[best], 5.0) or tenths[-1] < tenths[-2]:
        return []
    since = float(rows["t"][best * len(rows) // 10])
    return [Fault(FaultKind.DIVERGED, since, size=(tenths[-1] / tenths[best],), before=float(tenths[-1]))]
