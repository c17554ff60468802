"""PLOT CORRELATION and PLOT ELLIPSE: the shape of P at the present time."""

from itertools import combinations

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.numerics.covariance import correlations_of, sigmas_of
from odpac.sessions.charts.axes import AXES, VELOCITY, Axes, axes_of, rows_of, state_labels
from odpac.sessions.charts.chart import RED, Axis, Chart, HeatMap, Line, Panel, Points, Series
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.charts.runs import ALONE, Run, kept_names, runs_of
from odpac.sessions.charts.scales import amount
from odpac.sessions.workspace.states import View, ric_view
from odpac.sessions.workspace.work import Work


@kind(
    "CORRELATION",
    help="The correlations of P at the present time, solved parameters included, as a heat map in FRAME.",
    options=AXES,
)
def correlation(scene: Scene) -> Chart:
    work, axes = scene.work, axes_of(scene, ric_for_earth=False)
    P, view = work.need_covariance(), _view(work, axes)
    values, names = correlations_of(view.shown_covariance(P)), Axis(names=view.labels[: len(P)])
    others = np.abs(np.triu(values, 1))
    i, j = np.unravel_index(np.argmax(others), others.shape)
    note = f"Strongest: {view.labels[i]} with {view.labels[j]}, {values[i, j]:.6g}." if others.any() else ""
    title = _now(work, "Correlations on RIC axes" if axes.ric else axes.titled("Correlations"))
    return Chart(title, [HeatMap(values, names, names, Axis(limits=(-1, 1)))], note)


@kind(
    "ELLIPSE",
    help="The 1-sigma and 3-sigma ellipses of P at the present time, about the estimate, with the truth as a "
    "cross. Name two elements for their plane alone.",
    options={**AXES, **VELOCITY, **ALONE},
    names=lambda work: [*state_labels(work), *kept_names(work)],
)
def ellipse(scene: Scene) -> Chart:
    axes, rows = axes_of(scene), rows_of(scene)
    runs = [run for run in runs_of(scene) if run.work.covariance is not None]
    if not runs:
        scene.work.need_covariance()
    if len(rows) < 2:
        raise InputError("an ellipse needs two elements of the state. Name two, or none.")
    # In-track is mostly the longest axis, and a screen is wider than it is high.
    pairs = [(j, i) if axes.ric and i == rows[0] else (i, j) for i, j in combinations(rows[:4], 2)]
    units, panels = axes.model.layout.units, []
    for i, j in pairs:
        series = [each for run in runs for each in _outlines(run, axes, [i, j])]
        x, y = Axis(axes.label(i), units[i]), Axis(axes.label(j), units[j])
        panels.append(Panel(x, y, series, equal=units[i] == units[j]))
    title = axes.titled("Error ellipse")
    if len(runs) > 1:
        return Chart(title, panels, summary=panels[0])
    return Chart(_now(runs[0].work, title), panels, _semi_axes(runs[0].work, axes, rows), panels[0])


def _semi_axes(work: Work, axes: Axes, rows: list[int]) -> str:
    """A thin ellipse is drawn as a line, so its width is given in words."""
    units = {axes.model.layout.units[row] for row in rows}
    if len(units) > 1:
        return ""
    variances = np.linalg.eigvalsh(
        _view(work, axes).shown_covariance(work.need_covariance())[np.ix_(rows, rows)]
    )
    lengths = [amount(float(np.sqrt(max(each, 0.0))), min(units)) for each in variances[::-1]]
    return f"Semi-axes at 1 sigma: {', '.join(lengths)}."


def _view(work: Work, axes: Axes) -> View:
    return ric_view(work) if axes.ric else View(work.model, work.state.t)


def _now(work: Work, title: str) -> str:
    return f"{title} at {amount(work.state.t, work.model.units.time, 4)}"


def _outlines(run: Run, axes: Axes, pair: list[int]) -> list[Series]:
    work, view = run.work, _view(run.work, axes)
    x, y = _outline(view.shown_covariance(work.need_covariance())[np.ix_(pair, pair)])
    series: list[Series] = [Line(3 * x, 3 * y, f"{run.name} 3 sigma".lstrip(), run.colour)]
    series += [] if run.name else [Line(x, y, "1 sigma", run.colour, dashed=True)]
    truth, estimate = work.truth, work.state.estimate
    if truth is not None and estimate:
        offset = view.turned(truth - estimate.x[: len(truth)])[pair]
        series.append(Points(offset[:1], offset[1:], *(("", run.colour) if run.name else ("truth", RED))))
    return series


def _outline(P: Array) -> Array:
    """Points (2, m) of the ellipse e' P^-1 e = 1, from a root of P that a singular one has too."""
    angle, r = np.linspace(0, 2 * np.pi, 181), np.clip(correlations_of(P)[0, 1], -1, 1)
    unit = np.array([np.cos(angle), r * np.cos(angle) + np.sqrt(1 - r**2) * np.sin(angle)])
    return sigmas_of(P)[:, None] * unit
