"""PLOT STATE, PLOT CONTROL and PLOT TRACE: columns of the history against time."""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.history import Segment
from odpac.sessions.charts.axes import VELOCITY, Axes, rows_of, state_labels
from odpac.sessions.charts.chart import Axis, Chart, Line, Panel
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import ALONE, derived, kept_names, nothing, recorded, runs_of, time_axis
from odpac.sessions.work import Work


def _recorded_names(work: Work, prefix: str) -> list[str]:
    return [name.removeprefix(prefix) for name in work.history.columns() if name.startswith(prefix)]


@kind(
    "STATE",
    help="The true and the estimated position in FRAME, or the elements named, against time.",
    options={**VELOCITY, "ALL": "every element of the state"},
    names=state_labels,
)
def state(scene: Scene) -> Chart:
    axes, rows, panels = Axes(scene.work.model), rows_of(scene), []

    def read(segment: Segment) -> Array:
        return np.hstack([axes.states(segment, side)[:, rows] for side in ("TST", "EST")])

    course = derived(scene, scene.work, ("state", axes.key, *rows), read)
    if course is None:
        raise nothing(scene, "steps to draw", "Enter TST or EST, and RUN.")
    for place, row in enumerate(rows):
        truth, estimate = course.values[:, place], course.values[:, len(rows) + place]
        lines = [Line(course.t, truth, "truth", 1), Line(course.t, estimate, "estimate", 0)]
        panels.append(Panel(time_axis(scene), Axis(axes.label(row), axes.model.layout.units[row]), lines))
    return Chart(axes.titled("State"), panels)


@kind(
    "CONTROL",
    help="The controller's output over each step, in the model's default units.",
    options=ALONE,
    names=lambda work: [*_recorded_names(work, "U."), *kept_names(work)],
)
def control(scene: Scene) -> Chart:
    if not (panels := _panels(scene, "U.")):
        raise nothing(scene, "control inputs", "ENT CONTROL chooses a controller, where the model has one.")
    return Chart("Control", panels)


@kind(
    "TRACE",
    help="Figures that an estimator keeps of itself, such as the noise levels that it has learnt.",
    options=ALONE,
    names=lambda work: [*_recorded_names(work, "TRACE."), *kept_names(work)],
)
def trace(scene: Scene) -> Chart:
    if not (panels := _panels(scene, "TRACE.")):
        raise nothing(scene, "traces", "Only some estimators keep any, such as the adaptive ones.")
    return Chart("Traces of the estimator", panels)


def _panels(scene: Scene, prefix: str) -> list[Panel]:
    runs, panels = runs_of(scene), []
    for name in scene.chosen([*{name: 0 for run in runs for name in _recorded_names(run.work, prefix)}]):
        courses = [(run, recorded(scene, run.work, prefix + name)) for run in runs]
        if lines := [Line(each.t, each.values[:, 0], run.name, run.colour) for run, each in courses if each]:
            panels.append(Panel(time_axis(scene), Axis(name, settled=True), lines))
    return panels
