"""Observations that are parts of a vector, turned from their file's frame to GCRF."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial, reduce

import erfa
import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.sessions.formats.equinoxes import EQUINOXES, on_j2000
from odpac.sessions.formats.headings import POSITION, VELOCITY
from odpac.sessions.formats.records import Ephemeris, FileFrame, Series
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frames import chosen_frame, frame_for, origin_of, to_gcrf
from odpac.sessions.loading.plausibility import FARTHEST_KM, checked_frame, length_factor, warn_of_frame
from odpac.sessions.loading.velocity_observations import in_km_per_s, with_frames_of_positions

_STATE = (*POSITION, *VELOCITY)  # on turning axes, a velocity needs its position
_DIRECTION = ("RA", "DEC")


def on_gcrf_axes(load: Load, series: list[Series]) -> list[Series]:
    """A vector's parts are turned together, so each needs the others at its time."""
    done, groups = [], defaultdict(list)
    for each in in_km_per_s(load, with_frames_of_positions(series, checked_positions(load, series))):
        family = next((family for family in (POSITION, _STATE, _DIRECTION) if each.type in family), None)
        frame = frame_for(load, each.frame, shown=family is not _DIRECTION) if family else None
        if frame is None or family is None or (frame.name, frame.centre) == ("GCRF", "EARTH"):
            done.append(each)
        else:
            groups[each.site, family, frame].append(each)
    for (site, family, frame), members in groups.items():
        positions = groups.get((site, POSITION, frame), []) if family is _STATE else []
        for parts in _aligned(load, family, members, positions):
            values = _in_gcrf(load, frame, parts[0].times.values, np.array([part.values for part in parts]))
            done += [replace(part, values=row) for part, row in zip(parts, values, strict=True)][-3:]
    return done


def checked_positions(load: Load, series: list[Series]) -> list[Series]:
    """Positions that cannot be km are converted, with their sigmas.

    If they do not suit their frame, those of an ephemeris are treated as in LOAD TRUTH; fixes get a warning.
    """
    groups: dict[tuple[str, FileFrame], dict[str, Series]] = defaultdict(dict)
    for each in series:
        if each.type in POSITION:
            parts = groups[each.site, each.frame]
            parts[each.type] = max(parts.get(each.type, each), each, key=lambda part: len(part.values))
    found = {key: _checked(load, list(map(parts.get, POSITION)), key[1]) for key, parts in groups.items()}
    return [
        _mended(each, *found[each.site, each.frame]) if each.type in POSITION else each for each in series
    ]


def _mended(series: Series, factor: float, frame: FileFrame) -> Series:
    return replace(series if factor == 1 else series.converted(partial(np.multiply, factor)), frame=frame)


def _checked(load: Load, parts: list[Series | None], frame: FileFrame) -> tuple[float, FileFrame]:
    """The factor that makes km of one site's X, Y and Z, and their frame."""
    given = [part for part in parts if part]
    t = reduce(np.intersect1d, [part.times.values for part in given])
    if len(given) < 3 or not len(t):
        size = math.hypot(*(float(np.median(np.abs(part.values))) for part in given))
        far = size > FARTHEST_KM
        return length_factor(load, np.zeros(1), np.array([[size, 0, 0]]), frame) if far else 1.0, frame
    rows = [np.intersect1d(part.times.values, t, return_indices=True) for part in given]
    t = rows[0][0]
    positions = np.column_stack([part.values[each[1]] for part, each in zip(given, rows, strict=True)])
    factor = length_factor(load, t, positions, frame)
    if isinstance(load.record, Ephemeris):
        return factor, checked_frame(load, t, positions * factor, frame)[0]
    warn_of_frame(load, t, positions * factor, chosen_frame(load, frame))
    return factor, frame


def _aligned(
    load: Load, family: tuple[str, ...], members: list[Series], others: list[Series]
) -> list[list[Series]]:
    """Sets of series, one of each type, with the same times. The `others` only lend their values."""
    by_type = [[each for each in members + others if each.type == kind] for kind in family]
    sets = []
    for parts in zip(*by_type, strict=False):
        if not all(np.array_equal(part.times.values, parts[0].times.values) for part in parts):
            shared = reduce(np.intersect1d, [part.times.values for part in parts])
            rows = [np.intersect1d(part.times.values, shared, return_indices=True)[1] for part in parts]
            parts = tuple(part.taken(each) for part, each in zip(parts, rows, strict=True))
        if len(parts[0].values):
            sets.append(list(parts))
    reason = f"{', '.join(family)} that lack their companions, without which they cannot be turned to GCRF"
    kept = sum(len(part.values) for parts in sets for part in parts[-3:])
    load.source.notes.skip(reason, count=sum(len(each.values) for each in members) - kept)
    return sets


def _in_gcrf(load: Load, frame: FileFrame, t: Array, parts: Array) -> Array:
    if frame.name in EQUINOXES:
        years = erfa.epb(*timescales.julian_tt(load.work.model.epoch or 0, t))
        parts, frame = on_j2000(frame.name, parts[0], parts[1], years), FileFrame("EME2000")
    parts = turned(to_gcrf(load.work, frame, t), parts)
    return parts + origin_of(load.work, frame, t).T[: len(parts)] if frame.centre == "MOON" else parts


def turned(turn: Array, parts: Array) -> Array:
    if len(parts) > 2:
        return np.einsum("mij,jm->im", turn[:, : len(parts), : len(parts)], parts)
    ra, dec = parts
    x, y, z = turned(turn, np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]))
    return np.array([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])
