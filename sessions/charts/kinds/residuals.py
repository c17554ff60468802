"""PLOT RESIDUALS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.run.residuals import REJECTED, UNFILTERED, Residuals
from odpac.engine.scenario.exclusions import rows_included
from odpac.engine.scenario.observations import Channel, Observations
from odpac.sessions.charts.chart import GREY, RED, Axis, Band, Chart, Panel, Points
from odpac.sessions.charts.digest import Course
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import (
    channel_names,
    channels_met,
    chosen_channels,
    from_residuals,
    legend_entries,
    nothing,
    numbered,
    time_axis,
)
from odpac.sessions.operations.navigation import GNSS

SCALED = "Residual / sigma"  # the label of the panel that holds every type
_VALUE, _SIGMA, _RATIO = range(3)
_SPENT = 10.0  # a sigma so many times the noise is that of a row which sets a clock or an ambiguity
_TITLES = {  # by whether they are a fit's, and whether they are those before
    (False, False): "Residuals after update",
    (False, True): "Residuals before update",
    (True, False): "Residuals of the fit",
    (True, True): "Residuals, each of a fit without it",
}


class _Track(NamedTuple):
    """The residuals of one site and type, in the type's unit."""

    channel: Channel
    site: str
    colour: int
    used: Course
    rejected: Course
    excluded: Course  # since the fit or the filter met them

    @property
    def courses(self) -> tuple[Course, ...]:
        return self.used, self.rejected, self.excluded


@kind(
    "RESIDUALS",
    help="Observed minus computed, after the update or the fit: a panel for each type and a colour for each "
    "site, within 3 sigmas of the noise. Rejected ones are crosses, and those excluded since are grey.",
    options={
        "AFTER": "after the update (the default)",
        "BEFORE": "before the update, within 3 sigmas of what the filter expected",
        "SCALED": "every type in one panel, each residual divided by its sigma",
    },
    names=channel_names,
)
def residuals(scene: Scene) -> Chart:
    before = "BEFORE" in scene.options
    tracks = _tracks(scene, before)
    if not tracks:
        raise nothing(scene, "residuals to draw", "Schedule or load observations, and RUN or FIT.")
    types = [name for name in scene.work.model.types if any(each.channel.type == name for each in tracks)]
    t = np.concatenate([_envelope(track)[0] for track in tracks])
    ends = np.array([t.min(), t.max()])
    panels = [_panel(scene, [each for each in tracks if each.channel.type == name], ends) for name in types]
    title, scaled = _TITLES[scene.work.standing_fit is not None, before], _scaled(scene, tracks, ends)
    if "SCALED" in scene.options and scaled is None:
        raise InputError("this estimator expects no sigma to divide the residuals by. Leave out SCALED.")
    return Chart(title, [scaled] if scaled and "SCALED" in scene.options else panels, summary=scaled)


def plotted(part: Residuals, before: bool) -> tuple[Array, Array, Array]:
    """For each row: its residual and sigma as held, and whether it is drawn."""
    value, sigma = (part.rows[name] for name in (("before", "sigma") if before else ("after", "noise")))
    taken = part.rows["status"] != UNFILTERED
    if before:  # a receiver's clock is new at each epoch, and would swamp all else
        clocked = np.array([c.type in OBSERVABLES and OBSERVABLES[c.type].on_board for c in part.channels])
        given = clocked[part.rows["channel"]] & np.isfinite(part.rows["conditional"])
        sigma = np.where(given, part.rows["conditional"], sigma)
        value = np.where(given, part.rows["whitened"] * sigma, value)
        taken &= ~(given & (sigma > _SPENT * part.rows["noise"]))
    return value, sigma, taken


def _tracks(scene: Scene, before: bool) -> list[_Track]:
    work, model, channels = scene.work, scene.work.model, tuple(channels_met(scene.work))
    scales = np.array([model.types[channel.type].scale for channel in channels])
    rules = work.setup.exclusions

    def read(part: Residuals) -> Course:
        value, sigma, taken = plotted(part, before)
        number, status = numbered(part, channels), part.rows["status"]
        values = np.column_stack([value / scales[number], sigma / scales[number], value / sigma])
        outcome = np.where(
            rows_included(rules, Observations(part.channels, part.rows)), status == REJECTED, 2
        )
        return Course(part.rows["t"][taken], values[taken], (3 * number + outcome)[taken])

    course = from_residuals(scene, work, ("residuals", before, channels, rules), read)
    if course is None:
        return []
    chosen, tracks = chosen_channels(scene, channels), []
    entries = legend_entries(work, channels, chosen)
    for channel in chosen:
        courses = [course.of(3 * channels.index(channel) + offset) for offset in range(3)]
        if any(len(each.t) for each in courses):
            tracks.append(_Track(channel, *entries[channel.participant], *courses))
    alike: dict[tuple[str, int], list[_Track]] = {}
    for track in tracks:
        alike.setdefault((track.channel.type, track.colour), []).append(track)
    return [
        _Track(*group[0][:3], *map(_joined, zip(*(each.courses for each in group), strict=True)))
        for group in alike.values()
    ]


def _joined(courses: Sequence[Course]) -> Course:
    t, values = (
        np.concatenate([each.t for each in courses]),
        np.concatenate([each.values for each in courses]),
    )
    order = np.argsort(t, kind="stable")
    return Course(t[order], values[order])


def _panel(scene: Scene, tracks: Sequence[_Track], ends: Array) -> Panel:
    kind, envelopes = scene.work.model.types[tracks[0].channel.type], [_envelope(track) for track in tracks]
    sigmas = np.concatenate([each for _, each in envelopes])
    even = np.all(sigmas == sigmas[0])
    bands = [_band(ends, sigmas[[0, 0]])] if even else [_band(*_in_passes(*each, ends)) for each in envelopes]
    scale = Axis(
        kind.name, kind.unit, limits=None if "FULL" in scene.options else _limits(tracks, _VALUE, sigmas)
    )
    return Panel(time_axis(scene), scale, [*bands, *_points(tracks, _VALUE)])


def _scaled(scene: Scene, tracks: Sequence[_Track], ends: Array) -> Panel | None:
    points, band = _points(tracks, _RATIO), _band(ends, np.ones(2))
    if all(np.isnan(each.y).all() for each in points):
        return None
    limits = _limits(tracks, _RATIO, np.ones(1)) if "FULL" not in scene.options else None
    return Panel(time_axis(scene), Axis(SCALED, limits=limits), [band, *points])


def _points(tracks: Sequence[_Track], column: int) -> list[Points]:
    used = [Points(each.used.t, each.used.values[:, column], each.site, each.colour) for each in tracks]
    return [
        *used,
        *(Points(each.rejected.t, each.rejected.values[:, column], "rejected", RED) for each in tracks),
        *(
            Points(each.excluded.t, each.excluded.values[:, column], "excluded", GREY)
            for each in tracks
            if len(each.excluded.t)
        ),
    ]


def _envelope(track: _Track) -> tuple[Array, Array]:
    whole = _joined(track.courses)
    t, sigmas = whole.t, whole.values[:, _SIGMA]
    if track.site != GNSS:
        return t, sigmas
    t, firsts = np.unique(t, return_index=True)  # one band for a constellation: that of the best known
    return t, np.fmin.reduceat(sigmas, firsts)


def _in_passes(t: Array, sigmas: Array, ends: Array) -> tuple[Array, Array]:
    """With NaN between passes, where there was no residual to expect."""
    steps = np.diff(t, prepend=t[0])
    gaps = np.flatnonzero(steps > max(5 * np.median(steps), np.ptp(ends) / 100))
    return np.insert(t, gaps, t[gaps]), np.insert(sigmas, gaps, np.nan)


def _band(t: Array, sigmas: Array) -> Band:
    return Band(t, -3 * sigmas, 3 * sigmas, "3 sigma")


def _limits(tracks: Sequence[_Track], column: int, sigmas: Array) -> tuple[float, float] | None:
    """Limits for the bulk of the residuals, if a few of them or of their sigmas would flatten the rest."""
    used = np.abs(np.concatenate([track.used.values[:, column] for track in tracks]))
    rejected = np.abs(
        np.concatenate([each.values[:, column] for track in tracks for each in track.courses[1:]])
    )
    sizes, sigmas = np.concatenate([used, rejected]), sigmas[np.isfinite(sigmas)]
    if not (len(sigmas) and np.isfinite(sizes).all()):
        return None
    bulk = max(
        np.quantile(used, 0.9, method="lower") if len(used) else 0, np.quantile(sizes, 0.7, method="lower")
    )
    bulk = float(max(bulk, 3 * np.quantile(sigmas, 0.5, method="lower")))
    return (-2 * bulk, 2 * bulk) if 0 < 4 * bulk < max(sizes.max(), 3 * sigmas.max()) else None
