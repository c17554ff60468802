"""PLOT COMPARE."""

from odpac.sessions.charts.axes import VELOCITY, rows_of
from odpac.sessions.charts.chart import Axis, Chart, Line, Panel
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import PRESENT, nothing, runs_of, time_axis
from odpac.sessions.charts.sizes import alike, name_of, sizes

_HOW = "RUN a filter, and KEEP the run."


@kind(
    "COMPARE",
    help="The size of the position error of each kept run, and below it the filter's own sigma for that.",
    options=VELOCITY,
    names=lambda work: [*work.kept, PRESENT],
)
def compare(scene: Scene) -> Chart:
    rows, panels = alike(scene, rows_of(scene))[0], []
    courses = [(run, sizes(scene, run, rows)) for run in runs_of(scene, beside_named=False)]
    for column, what in enumerate(("error", "sigma")):
        lines = [
            Line(course.t, course.values[:, column], run.label(PRESENT), run.colour)
            for run, course in courses
            if course and any(course.values[:, column] > 0)
        ]
        scale = Axis(f"{name_of(scene, rows)} {what}", scene.work.model.layout.units[rows[0]], log=True)
        panels += [Panel(time_axis(scene), scale, lines)] if lines else []
    if not panels:
        advice = "PLOT DISTANCE draws what COMPARE found." if scene.work.comparison else _HOW
        raise nothing(scene, "errors or sigmas to compare", advice)
    return Chart("Runs compared", panels, summary=panels[0])
