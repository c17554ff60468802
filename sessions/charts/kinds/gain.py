"""PLOT GAIN."""

from odpac.engine.history import Segment
from odpac.sessions.charts.axes import AXES, VELOCITY, axes_of, rows_of, state_labels
from odpac.sessions.charts.chart import Axis, Chart, Panel, Points
from odpac.sessions.charts.digest import Course, digest
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import (
    channel_names,
    chosen_channels,
    nothing,
    numbered,
    segments_of,
    time_axis,
)
from odpac.sessions.charts.sizes import alike, name_of


@kind(
    "GAIN",
    help="The filter's gain at each update: how far a unit of residual moves the position, in FRAME. There "
    "is a panel for each site and type.",
    options={**AXES, **VELOCITY},
    names=lambda work: [*state_labels(work), *channel_names(work)],
)
def gain(scene: Scene) -> Chart:
    work, axes, rows = scene.work, axes_of(scene, ric_for_earth=False), rows_of(scene)
    layout, parts = axes.model.layout, [part for part in segments_of(work) if part.source.gains.size]
    channels = tuple(sorted({each for part in parts for each in part.source.residuals.channels}))

    def read(segment: Segment) -> Course:
        t = segment.residuals.rows["t"]
        return Course(
            t, axes.turned(segment, t, segment.gains)[:, rows], numbered(segment.residuals, channels)
        )

    course, panels = digest(scene, parts, ("gain", axes.key, channels, *rows), read), []
    for channel in chosen_channels(scene, channels) if course else ():
        assert course
        own, kind = course.of(channels.index(channel)), axes.model.types[channel.type]
        for group in alike(scene, rows) if len(own.t) else ():
            gains = [own.values[:, rows.index(row)] * kind.scale for row in group]
            series = [Points(own.t, gains[i], axes.direction(row), i) for i, row in enumerate(group)]
            unit, cause = layout.units[group[0]], f"{channel.type}, {work.setup.site_name(channel.site)}"
            per = "/" if unit == kind.unit or not kind.unit else f"per {kind.unit} of"
            scale = Axis(f"{name_of(scene, group)} {per} {cause}", unit * (unit != kind.unit), settled=True)
            panels.append(Panel(time_axis(scene), scale, series))
    if not panels:
        raise nothing(scene, "gains", "RUN a filter through some observations.")
    return Chart(axes.titled("Gain"), panels)
