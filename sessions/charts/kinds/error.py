"""PLOT ERROR."""

import numpy as np

from odpac.sessions.charts.axes import AXES, VELOCITY, Axes, axes_of, rows_of, state_labels
from odpac.sessions.charts.chart import GREY, Axis, Band, Chart, Line, Panel, Series
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import ALONE, Run, derived, kept_names, nothing, runs_of, time_axis
from odpac.sessions.charts.sizes import alike, size_panel


@kind(
    "ERROR",
    help="EST - TST within the filter's 3-sigma envelope; with no truth, the envelope alone. An Earth orbit "
    "has radial, in-track and cross-track axes unless FRAME or an element is named.",
    options={
        **AXES,
        **VELOCITY,
        "ALL": "every element of the state",
        "SIZE": "the length of the error beside the filter's sigma, as DR and SIGR, on a log scale",
        **ALONE,
    },
    names=lambda work: [*state_labels(work), *kept_names(work)],
)
def error(scene: Scene) -> Chart:
    runs, rows, axes = runs_of(scene), rows_of(scene), axes_of(scene)
    if "SIZE" in scene.options:
        title, summary = "Size of the error", None
        panels = [size_panel(scene, runs, group) for group in alike(scene, rows)]
    else:
        title, panels = axes.titled("Error"), _components(scene, runs, rows, axes)
        summary = size_panel(scene, runs, alike(scene, rows)[0])
    series = [each for panel in panels for each in panel.series]
    if not series:
        raise nothing(scene, "errors or sigmas to draw", "Enter EST and P, and TST for the errors; then RUN.")
    known = any(isinstance(each, Line) and not each.dashed and not np.isnan(each.y).all() for each in series)
    note = "" if known else "There is no truth, so this is only the error that the filter expects."
    return Chart(title, panels, note, summary)


def _components(scene: Scene, runs: list[Run], rows: list[int], axes: Axes) -> list[Panel]:
    series: list[list[Series]] = [[] for _ in rows]
    for run in runs:
        course = derived(scene, run.work, (axes.key, *rows), lambda each: axes.errors_and_sigmas(each, rows))
        if course is None:
            continue
        for place, own in enumerate(series):
            errors, sigmas = course.values[:, place], course.values[:, len(rows) + place]
            if np.isnan(sigmas).all():  # an observer's error is judged against zero alone
                own.append(Line(course.t[[0, -1]], np.zeros(2), colour=GREY, dashed=True))
            own.append(Band(course.t, -3 * sigmas, 3 * sigmas, "3 sigma", run.band_colour))
            own.append(Line(course.t, errors, run.label("error"), run.colour))
    time, units = time_axis(scene), axes.model.layout.units
    return [
        Panel(time, Axis(axes.label(row), units[row], settled=True), own)
        for row, own in zip(rows, series, strict=True)
    ]
