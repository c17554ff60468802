"""PLOT SIGMA."""

from odpac.engine.errors import InputError
from odpac.sessions.charts.chart import Axis, Chart, Line, Panel
from odpac.sessions.charts.registry import Scene, kind


@kind("SIGMA", help="The filter's standard deviations, on a log scale.")
def sigma(scene: Scene) -> Chart:
    model, history = scene.work.model, scene.work.history
    if f"SIGMA.{model.labels[0]}" not in history.columns():
        raise InputError("no sigmas have been recorded yet. Enter EST and P, and RUN.")
    t, lines = history.column("T"), {}  # type: ignore[var-annotated]
    shown = (t >= scene.start) & (t <= scene.end)
    for label, unit in zip(model.layout.labels, model.layout.units, strict=True):
        same = lines.setdefault(unit, [])
        same.append(Line(t[shown], history.column(f"SIGMA.{label}")[shown], label, len(same)))
    time = Axis("Time", model.units.time)
    return Chart("Sigmas", [Panel(time, Axis("Sigma", unit, log=True), each) for unit, each in lines.items()])
