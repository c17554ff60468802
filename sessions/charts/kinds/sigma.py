"""PLOT SIGMA."""

import numpy as np

from odpac.sessions.charts.axes import AXES, VELOCITY, Axes, axes_of, rows_of, state_labels
from odpac.sessions.charts.chart import Axis, Chart, Line, Panel
from odpac.sessions.charts.fitted import fit_note
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import ALONE, Run, derived, kept_names, nothing, runs_of, time_axis
from odpac.sessions.charts.sizes import alike, name_of, sizes


@kind(
    "SIGMA",
    help="The filter's standard deviations on a log scale. Where runs are overlaid, each has one line for "
    "the position and one for the velocity, as SIGR and SIGV.",
    options={**AXES, **VELOCITY, **ALONE},
    names=lambda work: [*state_labels(work), *kept_names(work)],
)
def sigma(scene: Scene) -> Chart:
    runs, axes, layout = runs_of(scene), axes_of(scene), scene.work.model.layout
    narrowed = any(name.upper() in scene.options for name in (*VELOCITY, *layout.labels))
    panels = []
    for rows in alike(scene, rows_of(scene) if narrowed else range(len(layout))):
        lines = _totals(scene, runs, rows) if len(runs) > 1 else _components(scene, runs[0], rows, axes)
        scale = Axis(name_of(scene, rows), layout.units[rows[0]], log=True)
        panels += [Panel(time_axis(scene), scale, lines)] if lines else []
    if not panels:
        raise nothing(
            scene, "sigmas to draw", "Enter EST and P, and RUN a filter that has a covariance, or FIT."
        )
    title = "Sigma" if len(runs) > 1 else axes.titled("Sigma")
    return Chart(title, panels, fit_note(scene.work), panels[0])


def _totals(scene: Scene, runs: list[Run], rows: list[int]) -> list[Line]:
    courses = [(run, sizes(scene, run, rows)) for run in runs]
    lines = [Line(course.t, course.values[:, 1], run.name, run.colour) for run, course in courses if course]
    return [line for line in lines if not np.isnan(line.y).all()]


def _components(scene: Scene, run: Run, rows: list[int], axes: Axes) -> list[Line]:
    key = ("sigmas", axes.key, *rows)
    course = derived(scene, run.work, key, lambda each: axes.errors_and_sigmas(each, rows)[:, len(rows) :])
    if course is None:
        return []
    return [Line(course.t, course.values[:, i], axes.direction(row), i) for i, row in enumerate(rows)]
