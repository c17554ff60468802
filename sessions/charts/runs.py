"""The present run and the kept ones, and their records reduced to what a plot can show."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.models.registry import MODEL
from odpac.engine.run.history import Segment
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.observations import Channel
from odpac.sessions.charts.chart import GREY, Axis
from odpac.sessions.charts.digest import Course, Part, Reducer, digest, thinned
from odpac.sessions.charts.fitted import fit_without_run, segment_across
from odpac.sessions.charts.registry import Scene
from odpac.sessions.operations.navigation import GNSS, navigation_keys
from odpac.sessions.operations.observations import channels_of
from odpac.sessions.workspace.truth import compared_history
from odpac.sessions.workspace.work import Work

PRESENT = "now"  # the name of the run in progress, beside kept ones
ALONE = {"ALONE": "leaves out the kept runs"}
_TOLD_APART = 6  # navigation satellites; more share a colour


class Run(NamedTuple):
    work: Work
    name: str = ""  # empty if it is the only one
    colour: int = 0

    def label(self, alone: str) -> str:
        return self.name or alone

    @property
    def band_colour(self) -> int:
        return self.colour if self.name else GREY


def kept_names(work: Work) -> list[str]:
    """The kept runs that can be drawn on the same axes as the present one."""
    model = work.setup.settings[MODEL], work.model.layout
    return [name for name, run in work.kept.items() if (run.setup.settings[MODEL], run.model.layout) == model]


def runs_of(scene: Scene, beside_named: bool = True) -> list[Run]:
    """The kept runs that were named, or all; then the present one, unless it is the same as one of them.

    Without `beside_named`, naming runs leaves out the present one unless it is named too.
    """
    work, names = scene.work, kept_names(scene.work)
    if "ALONE" in scene.options or not names:
        return [Run(work)]
    chosen = scene.chosen([*names, PRESENT])
    runs = [Run(work.kept[name], name, colour) for colour, name in enumerate(names, 1) if name in chosen]
    same = any(run.work.history is work.history and run.work.state is work.state for run in runs)
    wanted = beside_named or PRESENT in chosen
    return [*runs, Run(work, PRESENT)] if wanted and not same else runs


def time_axis(scene: Scene) -> Axis:
    work = scene.work
    is_dated = "UTC" in scene.options or ("ELAPSED" not in scene.options and _is_real(work))
    closed = math.isfinite(scene.start) and math.isfinite(scene.end)
    limits, epoch = (scene.start, scene.end) if closed else None, work.model.epoch if is_dated else None
    return Axis("Time", work.model.units.time, limits=limits, epoch=epoch)


def _is_real(work: Work) -> bool:
    """Whether the observations came from a file or, with no simulator beside it, the orbit did."""
    truth = work.setup.loaded.get("TRUTH")
    is_loaded = work.is_dated if truth is None else truth.source != "FREEZE"
    return bool(len(work.setup.observations) or (is_loaded and work.state.truth is None))


def nothing(scene: Scene, what: str, remedy: str) -> InputError:
    """The error for a plot with nothing in it."""
    if math.isfinite(scene.start) or math.isfinite(scene.end):
        return InputError(
            f"there are no {what} in this window of time. Widen it, or leave out FROM and UNTIL."
        )
    return InputError(f"there are no {what} yet. {remedy}")


def columns(segment: Segment, names: Sequence[str]) -> Array:
    """Some step columns, (steps, names); NaN where one was not recorded."""
    table = np.full((len(segment.steps), len(names)), np.nan)
    for place, name in enumerate(names):
        if name in segment.columns:
            table[:, place] = segment.steps[:, segment.columns.index(name)]
    return table


def state_columns(segment: Segment, prefix: str, labels: Sequence[str]) -> Array:
    """The columns of TST, EST or SIGMA for some elements of the state."""
    return columns(segment, [f"{prefix}.{label}" for label in labels])


def segments_of(work: Work) -> list[Part]:
    fit = fit_without_run(work)
    segments = [segment_across(work, fit)] if fit else compared_history(work).segments()
    return [Part(each, each.steps.item(0), each.steps.item(-1, 0)) for each in segments]


def derived(scene: Scene, work: Work, key: Hashable, read: Callable[[Segment], Array]) -> Course | None:
    """Figures (steps, columns) that `read` works out from each segment; None if all are NaN.

    `key` must stand for all that `read` depends on besides the segment.
    """
    course = digest(scene, segments_of(work), key, lambda segment: Course(segment.steps[:, 0], read(segment)))
    return None if course is None or np.isnan(course.values).all() else course


def recorded(scene: Scene, work: Work, *names: str) -> Course | None:
    """Step columns of the history; None if none of them was recorded within the window."""
    return derived(scene, work, names, lambda segment: columns(segment, names))


def channels_met(work: Work) -> list[Channel]:
    layouts = {part.channels for part in work.residual_parts() if len(part)}
    return sorted({channel for layout in layouts for channel in layout})


def channel_names(work: Work) -> list[str]:
    """The types and sites that a plot of residuals can be narrowed to."""
    channels = [*channels_met(work), *channels_of(work)]
    return [*(channel.type for channel in channels), *(channel.participant for channel in channels)]


def chosen_channels(scene: Scene, channels: Sequence[Channel]) -> list[Channel]:
    known = {*channels, *channels_met(scene.work), *channels_of(scene.work)}
    types, sites = (
        scene.chosen([each.type for each in known]),
        scene.chosen([each.participant for each in known]),
    )
    return [channel for channel in channels if channel.type in types and channel.participant in sites]


def legend_entries(
    work: Work, channels: Sequence[Channel], chosen: Sequence[Channel]
) -> dict[str, tuple[str, int]]:
    """The name and colour of each participant of the chosen channels. A site keeps its colour whatever
    is chosen, and a whole constellation has one."""
    every, satellites = navigation_keys(work.setup, channels), navigation_keys(work.setup, chosen)
    sites = [key for key in dict.fromkeys(channel.participant for channel in channels) if key not in every]
    entries = {key: (work.setup.site_name(key), n) for n, key in enumerate([*sites, *satellites])}
    return entries | dict.fromkeys(satellites if len(satellites) > _TOLD_APART else (), (GNSS, len(sites)))


def numbered(residuals: Residuals, channels: Sequence[Channel]) -> Array:
    """For each row, the place of its channel among `channels`; -1 if it has none."""
    places = [channels.index(each) if each in channels else -1 for each in residuals.channels]
    return np.array(places, dtype=int)[residuals.rows["channel"]]


def from_residuals(
    scene: Scene, work: Work, key: Hashable, read: Callable[[Residuals], Course], reduce: Reducer = thinned
) -> Course | None:
    """As `derived`, for the residuals of the filter or the fit."""
    parts = [Part(each, each.rows["t"][0], each.rows["t"][-1]) for each in work.residual_parts() if len(each)]
    return digest(scene, parts, key, read, reduce)
