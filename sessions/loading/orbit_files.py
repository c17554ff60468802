"""LOAD STATE and LOAD TRUTH of one file or many."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from odpac.engine.core.errors import InputError, quoted
from odpac.engine.scenario.trajectory import Trajectory
from odpac.sessions.formats.element_sets import ElementSets
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, OrbitState, Times
from odpac.sessions.formats.source import same_name
from odpac.sessions.loading.common import Load, present
from odpac.sessions.loading.mean_elements import ephemeris_of, pooled, state_of
from odpac.sessions.loading.several import adopt_earliest_epoch, in_turn
from odpac.sessions.loading.state import load_state
from odpac.sessions.loading.truth import load_truth

_NEXT = 1.5  # steps, within which one file goes on where another ends


def has_mean_elements(loads: Sequence[Load]) -> bool:
    kinds = {isinstance(load.record, ElementSets): load for load in loads}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True].source.name} has mean elements, and {kinds[False].source.name} has states; load "
            "one kind or the other."
        )
    return True in kinds


def load_state_files(loads: Sequence[Load]) -> float:
    """Sets EST from the file nearest to the present time, and returns the time of its state. With no epoch
    yet, that is the earliest ephemeris, or else the latest state."""
    if has_mean_elements(loads):
        chosen = pooled(loads)
        chosen.record = state_of(chosen)
    else:
        check_satellite(loads)
        chosen = min(_bridged(loads), key=_distance)
        if len(loads) > 1:
            chosen.effects.append("Of the files, this one has the state nearest to the present time.")
    t = load_state(chosen)
    loads[-1].work = chosen.work
    return t


def load_truth_files(loads: Sequence[Load], start: float | None, end: float | None) -> Trajectory:
    """`start` and `end` are for mean elements, in s after the epoch."""
    if has_mean_elements(loads):
        used = [pooled(loads)]
        used[0].record = ephemeris_of(used[0], start, end)
    elif start is not None or end is not None:
        raise InputError("FROM and TO are for a TLE or an OMM; an ephemeris is loaded whole.")
    else:
        check_satellite(loads)
        if len(loads) > 1:
            adopt_earliest_epoch(loads)
        for load in loads:
            load.work = loads[0].work
        used = sorted(_bridged(loads), key=_distance)  # so that the present time is covered from the first
    for number, load in enumerate(in_turn(used)):
        truth = load_truth(load, join=number > 0)
    loads[-1].work = used[-1].work
    return truth


def check_satellite(loads: Sequence[Load]) -> None:
    named = [load for load in loads if load.record.satellite.upper() not in ("", "UNKNOWN")]
    for first, other in ((named[0], each) for each in named[1:]):
        if not same_name(first.record.satellite, other.record.satellite):
            raise InputError(
                f"{first.source.name} is about {quoted(first.record.satellite)}, but {other.source.name} is "
                f"about {quoted(other.record.satellite)}; load the files of one satellite."
            )


def _spans(load: Load) -> list[tuple[float, float]]:
    """In the model's time."""
    if isinstance(load.record, OrbitState):
        ends = [Times(np.array([load.record.instant] * 2))]
    else:
        ends = [Times(np.array(arc.usable)) if arc.usable else arc.times for arc in load.record.arcs]
    return [(t.min(), t.max()) for t in map(load.elapsed, ends) if len(t)] or [(np.inf, np.inf)]


def _distance(load: Load) -> tuple[bool, float]:
    is_state, now = isinstance(load.record, OrbitState), load.work.state.t
    if present(load.work) is None:
        return is_state, min(_spans(load))[0] * (-1 if is_state else 1)
    return False, min(max(first - now, now - last, 0) for first, last in _spans(load))


def _bridged(loads: Sequence[Load]) -> list[Load]:
    """Where a file begins a step after another ends, as daily files do, the two arcs become one, so that the
    time between them is covered. Returns the files that have anything left."""
    kept: list[Load] = []
    for load in sorted(loads, key=lambda each: min(_spans(each))):
        if kept and kept[-1].format == load.format and (arc := _joined(kept[-1].record, load.record)):
            kept[-1].record = replace(kept[-1].record, arcs=[*kept[-1].record.arcs[:-1], arc])
            load.record = replace(load.record, arcs=load.record.arcs[1:])
            if not load.record.arcs:
                continue
        kept.append(load)
    return kept


def _joined(before: object, after: object) -> EphemerisSegment | None:
    if not (isinstance(before, Ephemeris) and isinstance(after, Ephemeris) and before.arcs and after.arcs):
        return None
    one, two = before.arcs[-1], after.arcs[0]
    shapes = [(arc.frame, arc.states.shape[1], arc.times.dated, arc.usable) for arc in (one, two)]
    if shapes[0] != shapes[1] or one.usable or min(len(one.states), len(two.states)) < 2:
        return None
    t = one.times.values
    if not 0 < two.times.values[0] - t[-1] <= _NEXT * (t[-1] - t[-2]):
        return None
    times = one.times._replace(values=np.concatenate([t, two.times.values]))
    return replace(one, times=times, states=np.vstack([one.states, two.states]), covariances=None)
