"""Dynamics that wander at random. Whatever they lack, white acceleration resembles it: so it is the last
explanation to be offered, and the background against which a burn or a bias has to stand out."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.scoring import Candidate, Judge
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4

_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)  # quadrature over a leg
_GREATEST = 1e-10  # km2/s3: 0.3 mm/s2 for 1000 s at a time, which only the oblateness exceeds
_LEAST_LEFT = 0.01
_WORTH = 12.0  # in -2 log likelihood


def with_wander(linear: LinearisedRun, density: float) -> LinearisedRun:
    pushes = np.concatenate([linear.pushed(share) for share in _GAUSS], axis=2)
    root = pushes * np.sqrt(density * linear.steps / 2)[:, None, None]
    return replace(linear, noise=np.concatenate([linear.noise, root], axis=2))


def wander(judge: Judge, near: float = 0.0) -> Candidate | None:
    """That of the most likely density, if any helps. Smooth data could be followed exactly, so the search
    ends where the residuals have shrunk a hundredfold."""
    reference, linear = judge.reference, judge.linear
    felt = float(linear.steps @ np.trace(reference.backward_pass.information, axis1=1, axis2=2))
    if not felt > 0 or follows_sgp4(linear.model.setup) or not len(judge.counts):
        return None

    greatest = _GREATEST if linear.is_fit and linear.model.central_body is not None else math.inf

    @cache
    def trial(density: float) -> tuple[float, Candidate]:
        new = ReferenceFilter(with_wander(linear, density))
        candidate = judge.refiltered(Fault(FaultKind.WANDER, judge.since, size=(density,)), new, 1)
        level = (
            judge.level(candidate)
            if new.rms > _LEAST_LEFT * reference.rms and density < greatest
            else math.inf
        )
        return 2 * judge.counts.sum() * level, candidate

    cost, best = trial(max(10 / felt, near))  # the former is about the least that the data could notice
    for factor in (0.1, 10.0) if near else (100.0, 10.0, 0.1):
        while (other := trial(best.fault.size[0] * factor))[0] < cost - 0.5:
            cost, best = other
    if cost < 0:
        cost, best = min(
            (cost, best), *(trial(best.fault.size[0] * f) for f in (3, 1 / 3)), key=lambda each: each[0]
        )
    return best if cost < -_WORTH else None


def is_credible(candidate: Candidate, linear: LinearisedRun) -> bool:
    """Errors of the measurements, too, can be taken up by forces, if those may be of any size."""
    return not linear.is_fit or linear.model.central_body is None or candidate.fault.size[0] < _GREATEST / 3.1
