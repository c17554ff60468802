"""Draws one panel on matplotlib axes. All is placed in fractions of the axes, as in the terminal."""

import textwrap
from typing import Any

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, RED, Band, HeatMap, Line, Mark, Series
from odpac.sessions.charts.framing import Viewport, edges_of, is_dashed
from odpac.sessions.charts.scales import Scale, number, on_axis, scale_over

# The first five are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#8C510A", "#332288", "#999933")
_SPECIAL = {RED: "#C1121F", GREY: "#707070"}
_BACKDROP = "#9A9A9A"
_POWERS = str.maketrans("234", "²³⁴")  # within a unit
_MARKERS = "osDPph*X"
_MOST_VECTORS = 3000  # more markers or cells than this go into a file as an image


def draw_panel(axes: Any, frame: Viewport, x_ticks: int, y_ticks: int) -> None:
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.grid(True)
    is_crowded = 12 < len(frame.x.axis.names) <= 60  # so many names fit only upright
    _mark_out(axes.xaxis, frame.x, len(frame.x.axis.names) if is_crowded else x_ticks)
    if is_crowded:
        axes.tick_params("x", labelrotation=90)
    _mark_out(axes.yaxis, frame.y, min(len(frame.y.axis.names), 60) or y_ticks)
    if backdrop := frame.panel.backdrop:
        x, y = frame.x.fractions(backdrop.x), frame.y.fractions(backdrop.y)
        axes.plot(x, y, color=_BACKDROP, linewidth=0.5, zorder=1)
    for series in frame.panel.series:
        _draw(axes, series, frame.x.fractions(series.x), *map(frame.y.fractions, edges_of(series)))
    for mark in frame.panel.marks:
        _draw_mark(axes, frame, mark)
    if frame.panel.cursor is not None:
        axes.axvline(float(frame.x.fractions(frame.panel.cursor)), color="black", linestyle=":", linewidth=1)
    if frame.beyond:
        axes.set_title(frame.beyond.replace("-", "−"), loc="right", fontsize=7, color=_SPECIAL[GREY], pad=2)


def legend_handle(axes: Any, series: Series) -> Any:
    return _draw(axes, series, *np.zeros((1 + len(edges_of(series)), 0)))


def draw_heat_map(axes: Any, heat: HeatMap, most_labelled: int) -> None:
    """Cells show their values if there are no more than `most_labelled` of them each way."""
    scale = scale_over(heat.scale, heat.values.ravel())
    places, signed = scale.fractions(heat.values), scale.low == -scale.high
    colours = "RdBu_r" if signed else "viridis"
    mesh = axes.pcolormesh(places, vmin=0, vmax=1, cmap=colours, rasterized=places.size > _MOST_VECTORS)
    axes.invert_yaxis()
    for axis, named in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        along = scale_over(named, heat.values)
        ticks = along.ticks(3 * most_labelled)
        axis.set_ticks([tick.value + 0.5 for tick in ticks], [plain(tick.label) for tick in ticks])
        axis.set_label_text(plain(along.title))
    if len(heat.x.names) * max(map(len, heat.x.names)) > 5 * most_labelled:
        axes.tick_params("x", labelrotation=90)
    _mark_out(axes.figure.colorbar(mesh, ax=axes).ax.yaxis, scale, 7)
    if max(places.shape) <= most_labelled:
        _label_cells(axes, heat, scale, signed)


def _label_cells(axes: Any, heat: HeatMap, scale: Scale, signed: bool) -> None:
    places = scale.fractions(heat.values)
    for i, j in np.argwhere(~np.isnan(places)):
        value = heat.values[i, j]
        dark = abs(places[i, j] - 0.5) > 0.3 if signed else places[i, j] < 0.6
        text = f"{value:z.2f}" if signed and scale.high == 1 else number(value * scale.factor)
        style = {"ha": "center", "va": "center", "fontsize": 7, "color": "white" if dark else "black"}
        axes.text(j + 0.5, i + 0.5, text.replace("-", "−"), **style)


def plain(text: str) -> str:
    """Control characters are not allowed in SVG."""
    return "".join(each if each.isprintable() else "?" for each in text)


def _mark_out(axis: Any, scale: Scale, most: int) -> None:
    ticks = scale.ticks(most)
    labels = [
        plain(label) if scale.axis.names or scale.first_date else label.replace("-", "−")
        for _, label in ticks
    ]
    axis.set_ticks(np.clip(scale.fractions(np.array([tick.value for tick in ticks])), 0, 1), labels)
    title = plain(scale.title).replace(f"({scale.unit})", f"({scale.unit.translate(_POWERS)})")
    axis.set_label_text(textwrap.fill(title, 24 if axis.axis_name == "y" else 60))


def _draw(axes: Any, series: Series, x: Array, *edges: Array) -> Any:
    colour = _colour(series.colour)
    if isinstance(series, Band) and not is_dashed(series):
        return axes.fill_between(x, *edges, edgecolor=colour + "90", facecolor=colour + "22", linewidth=0.5)
    if isinstance(series, Band | Line):
        lines = [_draw_line(axes, x, y, colour, is_dashed(series)) for y in edges]
        return lines[0]
    return _draw_points(axes, x, edges[0], series.colour)


def _draw_line(axes: Any, x: Array, y: Array, colour: str, dashed: bool) -> Any:
    known = np.concatenate([[False], np.isfinite(y), [False]])
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        axes.plot(x[alone], y[alone], ".", color=colour, markersize=3)
    return axes.plot(x, y, "--" if dashed else "-", color=colour, linewidth=0.8 if dashed else 1.0)[0]


def _draw_points(axes: Any, x: Array, y: Array, colour: int) -> Any:
    """Those beyond the scale become arrows at its edge."""
    style = {"color": _colour(colour), "linestyle": "none", "clip_on": False, "in_layout": False}
    shown = on_axis(x)
    for outside, arrow in ((shown & (y > 1), "^"), (shown & (y < 0), "v")):
        if outside.any():
            axes.plot(x[outside], np.clip(y[outside], 0, 1), marker=arrow, markersize=4, **style)
    shown &= np.abs(y - 0.5) <= 0.5
    if colour == RED:
        style |= {"marker": "x", "markersize": 4.5, "markeredgewidth": 0.9, "zorder": 4}
    else:
        size = 5 if len(x) < 5 else 3 if len(x) < 300 else 2 if len(x) < _MOST_VECTORS else 1.2
        lap, place = divmod(max(colour, 0), len(_COLOURS))  # a colour that comes round again changes shape
        style |= {"marker": _MARKERS[(place + lap) % len(_MARKERS)], "markersize": size}
        style |= {"markeredgewidth": 0, "zorder": 2.5 if colour == GREY else 3}
    return axes.plot(x[shown], y[shown], rasterized=len(x) > _MOST_VECTORS, **style)[0]


def _draw_mark(axes: Any, frame: Viewport, mark: Mark) -> None:
    x, y = float(frame.x.fractions(mark.x)), float(frame.y.fractions(mark.y))
    axes.plot(x, y, "^", color=_colour(mark.colour), markersize=5, zorder=5)
    side, shift = ("right", -5) if x > 0.85 else ("left", 5)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8}
    style = {"textcoords": "offset points", "ha": side, "va": "center", "fontsize": 7.5, "bbox": box}
    axes.annotate(plain(mark.text), (x, y), (shift, 0), zorder=5, **style)


def _colour(colour: int) -> str:
    return _SPECIAL.get(colour) or _COLOURS[colour % len(_COLOURS)]
