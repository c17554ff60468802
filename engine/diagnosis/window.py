"""Which part of a run is examined."""

from collections.abc import Sequence

import numpy as np

from odpac.engine.diagnosis.statistics import excess
from odpac.engine.history import Segment
from odpac.engine.setup import Setup

_FEWEST = 12  # observations since a change, for the run before it to be left out of account
_NOT_OF_THE_ESTIMATOR = ("SIM.", "MNE", "MRS", "DT", "FRAME", "NDPK", "GATE", "CLUSTER")


def examined(segments: Sequence[Segment], most: int) -> list[Segment]:
    """The stretch since the operator last changed the estimator, so that a mended fault is not reported
    again. Of a stretch longer than `most` steps: the part where trouble begins, or else the end."""
    stretches = _stretches([segment for segment in segments if segment.start.estimate])
    counts = [sum(len(segment.residuals) for segment in stretch) for stretch in stretches]
    enough = [stretch for stretch, count in zip(stretches, counts, strict=True) if count >= _FEWEST]
    if not any(counts):
        return []
    stretch = enough[-1] if enough else stretches[int(np.argmax(counts))]
    starts = np.cumsum([0, *(len(segment.steps) for segment in stretch)])
    troubled = next((n for n, segment in enumerate(stretch) if _is_troubled(segment)), None)
    last_seen = max(n for n, segment in enumerate(stretch) if len(segment.residuals))
    middle = last_seen if troubled is None else troubled
    end = min(starts[middle + 1] + most // 2, starts[-1])
    return [
        s for n, s in enumerate(stretch) if n == middle or (end - most <= starts[n] and starts[n + 1] <= end)
    ]


def _stretches(segments: Sequence[Segment]) -> list[list[Segment]]:
    stretches: list[list[Segment]] = []
    for segment in segments:
        if stretches and _continues(stretches[-1][-1], segment):
            stretches[-1].append(segment)
        else:
            stretches.append([segment])
    return stretches


def _continues(earlier: Segment, later: Segment) -> bool:
    assert later.start.estimate
    x, P = later.start.estimate.x, later.start.estimate.P
    ends = {
        prefix: earlier.steps[-1, [n for n, name in enumerate(earlier.columns) if name.startswith(prefix)]]
        for prefix in ("EST.", "SIGMA.", "P.")
    }
    same = np.array_equal(ends["EST."], x) and earlier.end == later.start.t
    if same and P is not None and len(ends["SIGMA."]):
        same = np.array_equal(ends["SIGMA."], np.sqrt(np.diag(P))) and all(np.isin(ends["P."], P))
    return same and (earlier.setup is later.setup or _estimator(earlier.setup) == _estimator(later.setup))


def _estimator(setup: Setup) -> tuple[object, ...]:
    settings = {k: v for k, v in setup.settings.entered.items() if not k.startswith(_NOT_OF_THE_ESTIMATOR)}
    return settings, setup.switched_off, setup.parameters


def _is_troubled(segment: Segment) -> bool:
    whitened = segment.residuals.rows["whitened"]
    return excess(float(whitened @ whitened), len(whitened)) > 5
