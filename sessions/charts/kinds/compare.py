"""PLOT COMPARE."""

import numpy as np

from odpac.engine.errors import InputError
from odpac.sessions.charts.chart import Axis, Chart, Line, Panel
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.work import Work


@kind(
    "COMPARE",
    help="The size of the position error, and the filter's own sigma for it, of each kept run.",
    names=lambda work: [*work.kept, "now"],
)
def compare(scene: Scene) -> Chart:
    runs = {**scene.work.kept, "now": scene.work}
    errors, sigmas = [], []
    for colour, name in enumerate(scene.chosen(list(runs))):
        errors += _line(runs[name], "EST", name, colour)
        sigmas += _line(runs[name], "SIGMA", name, colour)
    if not errors + sigmas:
        raise InputError("these runs have recorded no errors or sigmas.")
    model = scene.work.model
    time, unit = Axis("Time", model.units.time), model.layout.units[0]
    panels = [Panel(time, Axis(n, unit, log=True), s) for n, s in (("DR", errors), ("SIGR", sigmas)) if s]
    return Chart("Runs compared", panels)


def _line(run: Work, prefix: str, name: str, colour: int) -> list[Line]:
    layout = run.model.layout
    labels = [layout.labels[i] for i in layout.position] or layout.labels
    table = run.history.table(*(f"{prefix}.{label}" for label in labels))
    if prefix == "EST":
        table -= run.history.table(*(f"TST.{label}" for label in labels))
    size = np.linalg.norm(table, axis=1)
    return [Line(run.history.column("T"), size, name, colour)] if np.isfinite(size).any() else []
