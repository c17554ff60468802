"""Chooses the faults that best explain the residuals, the root cause first."""

import math
from collections.abc import Collection
from itertools import chain

from odpac.engine import monitor
from odpac.engine.arrays import Array
from odpac.engine.diagnosis import drives, offsets, spreads
from odpac.engine.diagnosis.fault import Fault, Kind
from odpac.engine.diagnosis.reference import Reference
from odpac.engine.diagnosis.scoring import Candidate

_FIRST_GAIN, _FURTHER_GAIN = 9.0, 30.0  # in -2 log likelihood: odds of about 100 to 1, and far beyond doubt
_MOST_FAULTS = 4
_FAMILIES = (
    {Kind.IMPULSE, Kind.FORCE, Kind.ACCELERATION, Kind.WANDER, Kind.INTEGRATOR, Kind.PRIOR},
    {Kind.BIAS, Kind.CLOCK, Kind.TIME_SCALE},
)


def explain(reference: Reference, ruled_out: Collection[Kind]) -> tuple[list[Fault], Reference]:
    """The faults, and the reference filter once they are taken out."""
    faults: list[Fault] = []
    trials: dict[str, Array] = {}
    while len(faults) < _MOST_FAULTS:
        monitor.progress("Checking", 0.5 + len(faults) / (2 * _MOST_FAULTS))
        candidates = [each for each in _candidates(reference) if each.fault.kind not in ruled_out]
        bar = reference.log_determinant + reference.squares - (_FURTHER_GAIN if faults else _FIRST_GAIN)
        if not any(candidate.cost < bar for candidate in candidates):
            break
        trials = trials or drives.trial_drives(reference.linear)  # costly, so only once something is wrong
        candidates += [each for each in drives.forces(reference, trials) if each.fault.kind not in ruled_out]
        best = min(candidates, key=lambda candidate: candidate.cost)
        if any(_is_echo(best.fault, earlier) for earlier in faults):
            break
        faults.append(best.fault)
        reference = Reference(best.mended())
    return faults, reference


def _candidates(reference: Reference) -> list[Candidate]:
    found = []
    for candidate in chain(
        offsets.biases(reference),
        offsets.clocks(reference),
        drives.wrong_start(reference),
        drives.impulses(reference),
        drives.accelerations(reference),
        spreads.noisier(reference),
        spreads.outliers(reference),
        spreads.wander(reference),
    ):
        monitor.check_stop()
        if math.isfinite(candidate.cost):
            found.append(candidate)
    return found


def _is_echo(fault: Fault, earlier: Fault) -> bool:
    """Whether a fault may be no more than what was left of an earlier one, imperfectly taken out."""
    related = fault.kind is earlier.kind or any({fault.kind, earlier.kind} <= family for family in _FAMILIES)
    apart = bool(fault.channels and earlier.channels) and not set(fault.channels) & set(earlier.channels)
    # A fault of a hundred sigmas is not linear to within one.
    swamped = earlier.kind is not Kind.OUTLIERS and fault.before < 0.03 * earlier.before
    return (related and not apart) or (swamped and fault.kind not in (Kind.OUTLIERS, Kind.NOISIER))
