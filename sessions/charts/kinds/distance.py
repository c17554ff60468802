"""PLOT DISTANCE."""

from dataclasses import replace

import numpy as np

from odpac.engine.core import timescales
from odpac.sessions.charts.chart import Axis, Band, Chart, Line, Panel, Series
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import nothing, time_axis

_AXES = ("Radial", "In-track", "Cross-track")


@kind(
    "DISTANCE",
    help="The difference of the two orbits of the latest COMPARE, on radial, in-track and cross-track axes, "
    "within three times their combined sigma.",
    models=("EARTH",),
)
def distance(scene: Scene) -> Chart:
    found, time, epoch = scene.work.comparison, time_axis(scene), scene.work.model.epoch or 0
    t = found.t + timescales.seconds_between(epoch, found.epoch) if found else np.zeros(0)
    shown = (t >= scene.start) & (t <= scene.end)
    if found is None or not shown.any():
        raise nothing(scene, "distances to draw", "COMPARE two orbits first.")
    if found.epoch != epoch and "ELAPSED" not in scene.options:  # the work's own epoch says nothing of them
        time = replace(time, epoch=epoch)
    t, panels = t[shown], []
    for label, values, sigmas in zip(_AXES, found.differences[shown].T, found.combined[shown].T, strict=True):
        series: list[Series] = [] if np.isnan(sigmas).all() else [Band(t, -3 * sigmas, 3 * sigmas, "3 sigma")]
        panels.append(Panel(time, Axis(label, "km"), [*series, Line(t, values, "difference")]))
    summary = Panel(time, Axis("Distance", "km"), [Line(t, found.distances[shown], "distance")])
    return Chart(" less ".join(found.names), panels, summary=summary)
