"""Which part of a run is examined."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.statistics import excess
from odpac.engine.run.history import Segment
from odpac.engine.scenario.setup import Setup

_FEWEST = 12  # observations since a change, for the run before it to be left out of account
_NOT_OF_THE_ESTIMATOR = ("SIM.", "MNE", "MRS", "NOISE", "DT", "FRAME", "NDPK", "GATE", "CLUSTER")


def examined(segments: Sequence[Segment], most: int, most_rows: int) -> list[Segment]:
    """The stretch since the operator last changed the estimator, so that a mended fault is not reported
    again. Of a stretch with more than `most` steps or `most_rows` observations: the part where trouble
    begins, or else the end."""
    stretches = _stretches([segment for segment in segments if segment.start.estimate])
    counts = [sum(len(segment.residuals) for segment in stretch) for stretch in stretches]
    if not any(counts):
        return []
    enough = [stretch for stretch, count in zip(stretches, counts, strict=True) if count >= _FEWEST]
    return _shortened(enough[-1] if enough else stretches[int(np.argmax(counts))], most, most_rows)


def _shortened(stretch: list[Segment], most: int, most_rows: int) -> list[Segment]:
    """About `most` steps round the first troubled segment, or round the last that has observations."""
    last_seen = max(n for n, segment in enumerate(stretch) if len(segment.residuals))
    middle = next((n for n, segment in enumerate(stretch) if _is_troubled(segment)), last_seen)
    starts = np.cumsum(
        [0, *(max(len(each.steps), len(each.residuals) * most / most_rows) for each in stretch)]
    )
    end = min(starts[middle + 1] + most // 2, starts[-1])
    return [
        segment
        for n, segment in enumerate(stretch)
        if n == middle or (end - most <= starts[n] and starts[n + 1] <= end)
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
    """Whether the later one starts from the EST and P that the earlier left, with the same estimator."""
    assert later.start.estimate
    x, P = later.start.estimate.x, later.start.estimate.P
    if earlier.end != later.start.t or not np.array_equal(_last(earlier, "EST."), x):
        return False
    sigmas, size = _last(earlier, "SIGMA."), len(x) - len(later.setup.parameters)
    if P is not None and len(sigmas):
        same_P = (
            np.array_equal(sigmas, np.sqrt(np.diag(P)))
            and np.isin(_last(earlier, "P."), P[:size, :size]).all()
        )
        if not same_P:
            return False
    return earlier.setup is later.setup or _estimator(earlier.setup) == _estimator(later.setup)


def _last(segment: Segment, prefix: str) -> Array:
    """The last step's values in the columns whose names begin so."""
    return segment.steps[-1, _numbers(segment.columns, prefix)]


@lru_cache(maxsize=16)
def _numbers(columns: tuple[str, ...], prefix: str) -> Array:
    return np.array([n for n, name in enumerate(columns) if name.startswith(prefix)], int)


def _estimator(setup: Setup) -> tuple[object, ...]:
    settings = {k: v for k, v in setup.settings.entered.items() if not k.startswith(_NOT_OF_THE_ESTIMATOR)}
    return settings, setup.switched_off, setup.exclusions, setup.parameters


def _is_troubled(segment: Segment) -> bool:
    whitened = segment.residuals.rows["whitened"]
    return excess(float(whitened @ whitened), len(whitened)) > 5
