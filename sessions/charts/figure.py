"""A chart as a figure in PNG, SVG or PDF. This is the only module that knows matplotlib."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from odpac.engine.errors import InputError
from odpac.engine.monitor import warn
from odpac.sessions.charts.chart import GREY, RED, Band, Chart, HeatMap, Line, Panel, Series
from odpac.sessions.charts.framing import Frame, are_stacked, frames_of, is_dashed, legend_of
from odpac.sessions.charts.scales import Scale, number, scale_over
from odpac.sessions.formats.atomic import replacing

POINTS = 1500  # columns of dots that a figure can tell apart
# Without dates, the same chart gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_WIDTH = 7.0  # inches: two columns of a journal
_MOST_STACKED, _MOST_PANELS = 6, 36
# Okabe and Ito's colours, which colour-blind readers can tell apart; then RED and GREY.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#8C510A", "#332288", "#999933")
_SPECIAL = {RED: "#C1121F", GREY: "#707070"}
_MARKERS = "osD^vP<>"
_STYLE = {
    "text.parse_math": False,  # a $ in a name is a $
    "font.size": 8.5,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "odpac",
    "savefig.dpi": 200,
}
_LOCK = threading.Lock()  # matplotlib's settings belong to the whole process


def write_figure(chart: Chart, path: Path) -> None:
    form = path.suffix.lower().removeprefix(".")
    if form not in _METADATA:
        raise InputError(f"cannot tell what kind of figure {path.name} is; end it in .png, .svg or .pdf.")
    content = figure_bytes(chart, form)
    with replacing(path, binary=True) as file:
        file.write(content)


def figure_bytes(chart: Chart, form: str) -> bytes:
    """The figure as a file of the form png, svg or pdf, whatever the user's matplotlibrc says."""
    if not chart.panels:
        raise InputError(chart.note[:1].lower() + chart.note[1:])
    import matplotlib.style
    from matplotlib.figure import Figure

    content = io.BytesIO()
    with _LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(layout="constrained")
        _compose(figure, chart)
        figure.savefig(content, format=form, metadata=_METADATA[form])
    if any("missing from" in str(each.message) for each in caught):
        warn("The figure's font lacks some characters of a name; they are drawn as boxes.")
    return content.getvalue()


def _compose(figure: Any, chart: Chart) -> None:
    panels = chart.panels[:_MOST_PANELS]
    if len(panels) < len(chart.panels):
        warn(f"The figure holds the first {len(panels)} of {len(chart.panels)} panels; name those you want.")
    if are_stacked(panels):
        height = _stacked(figure, [panel for panel in panels if isinstance(panel, Panel)])
    else:
        height = _side_by_side(figure, panels)
    note, legend = textwrap.wrap(_plain(chart.note), 105), legend_of(panels)
    figure.suptitle("\n".join([_plain(chart.title), *note]), fontsize=9.5)
    across = max(min(len(legend), 100 // (8 + max((len(each.label) for each in legend), default=0))), 1)
    if legend:
        handles = [_draw(figure.axes[0], each, None) for each in legend]
        figure.legend(
            handles, [_plain(each.label) for each in legend], loc="outside lower center", ncols=across
        )
    figure.set_size_inches(_WIDTH, height + 0.35 + 0.18 * (len(note) + math.ceil(len(legend) / across)))


def _stacked(figure: Any, panels: Sequence[Panel]) -> float:
    across = min(math.ceil(len(panels) / _MOST_STACKED), 3)
    down = math.ceil(len(panels) / across)
    grid = figure.add_gridspec(down, across)
    for place, frame in enumerate(frames_of(panels)):
        axes = figure.add_subplot(grid[place % down, place // down])
        _panel(axes, frame, 9 // across + 1, 8 if down == 1 else 5)
        if place % down < down - 1 and place < len(panels) - 1:
            axes.tick_params(labelbottom=False)
            axes.set_xlabel("")
    rows = len(panels[0].y.names)
    return min(0.9 + 0.28 * rows, 12) if rows else 3.2 if down == 1 else 0.45 + 1.45 * down


def _side_by_side(figure: Any, panels: Sequence[Panel | HeatMap]) -> float:
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    for place, panel in enumerate(panels):
        axes = figure.add_subplot(down, across, place + 1)
        if isinstance(panel, HeatMap):
            _heat_map(axes, panel, 14 // across)
            continue
        shape = 1.5 if across == 1 else 1.0
        _panel(axes, frames_of([panel])[0].squared(shape), 9 // across + 1, 9 // across + 1)
        axes.set_box_aspect(1 / shape)
    return down * {1: 4.6, 2: 3.1, 3: 2.2}[across]


def _panel(axes: Any, frame: Frame, x_ticks: int, y_ticks: int) -> None:
    """Everything is placed in fractions of the axes, as in the terminal."""
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.grid(True)
    _mark_out(axes.xaxis, frame.x, x_ticks)
    _mark_out(axes.yaxis, frame.y, min(len(frame.y.axis.names), 60) or y_ticks)
    for series in frame.panel.series:
        _draw(axes, series, frame)
    for mark in frame.panel.marks:
        x, y = float(frame.x.fractions(mark.x)), float(frame.y.fractions(mark.y))
        axes.plot(x, y, "^", color=_colour(mark.colour), markersize=5, zorder=5)
        side, shift = ("right", -4) if x > 0.85 else ("left", 4)
        axes.annotate(
            _plain(mark.text), (x, y), (shift, 3), textcoords="offset points", ha=side, fontsize=7.5
        )
    if frame.panel.cursor is not None:
        axes.axvline(float(frame.x.fractions(frame.panel.cursor)), color="black", linestyle=":", linewidth=1)
    if frame.beyond:
        axes.set_title(frame.beyond, loc="right", fontsize=7, color=_SPECIAL[GREY], pad=2)


def _mark_out(axis: Any, scale: Scale, most: int) -> None:
    ticks = scale.ticks(most)
    labels = [_plain(label) if scale.axis.names else label.replace("-", "−") for _, label in ticks]
    axis.set_ticks(np.clip(scale.fractions(np.array([tick.value for tick in ticks])), 0, 1), labels)
    axis.set_label_text(textwrap.fill(_plain(scale.title), 24 if axis.axis_name == "y" else 60))


def _draw(axes: Any, series: Series, frame: Frame | None) -> Any:
    """Returns the artist. Without a frame it is an empty one, for the legend."""

    def along(name: str, values: Any) -> Any:
        return np.clip(getattr(frame, name).fractions(values), -1e4, 1e4) if frame else np.zeros(0)

    x, colour = along("x", series.x), _colour(series.colour)
    if isinstance(series, Band):
        edge = {"edgecolor": colour + "90", "linewidth": 0.5, "facecolor": colour + "22"}
        return axes.fill_between(x, along("y", series.low), along("y", series.high), **edge)
    y = along("y", series.y)
    if isinstance(series, Line):
        alone = (
            np.isfinite(y) & ~np.isfinite(np.append(np.nan, y[:-1])) & ~np.isfinite(np.append(y[1:], np.nan))
        )
        axes.plot(x[alone], y[alone], ".", color=colour, markersize=3)
        return axes.plot(x, y, color=colour, linewidth=1.0, linestyle="--" if series.dashed else "-")[0]
    size = 5 if series.colour == RED or len(x) < 5 else 3 if len(x) < 300 else 2 if len(x) < 3000 else 1.2
    style = {"color": colour, "linestyle": "none", "clip_on": False, "in_layout": False, "zorder": 3}
    shown = np.abs(x - 0.5) <= 0.5 + 1e-9
    for outside, edge_at, arrow in ((y > 1, 1.0, "^"), (y < 0, 0.0, "v")):
        axes.plot(
            x[shown & outside], np.full(np.sum(shown & outside), edge_at), marker=arrow, markersize=4, **style
        )
    shown &= np.abs(y - 0.5) <= 0.5
    marker = "x" if series.colour == RED else _MARKERS[max(series.colour, 0) % len(_MARKERS)]
    style |= {"markeredgewidth": 1.0 if marker == "x" else 0, "rasterized": np.sum(shown) > 5000}
    style["zorder"] = 2.5 if series.colour == GREY else 3
    return axes.plot(x[shown], y[shown], marker=marker, markersize=size, **style)[0]


def _heat_map(axes: Any, heat: HeatMap, most_labelled: int) -> None:
    scale = scale_over(heat.scale, heat.values.ravel())
    places, signed = scale.fractions(heat.values), scale.low == -scale.high
    mesh = axes.pcolormesh(
        places, vmin=0, vmax=1, cmap="RdBu_r" if signed else "viridis", rasterized=places.size > 2500
    )
    axes.invert_yaxis()
    for axis, names in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        ticks = scale_over(names, heat.values).ticks(3 * most_labelled)
        axis.set_ticks([tick.value + 0.5 for tick in ticks], [_plain(tick.label) for tick in ticks])
        axis.set_label_text(_plain(Scale(names, 0, 1).title))
    if sum(map(len, heat.x.names)) > 4 * most_labelled:
        axes.tick_params("x", labelrotation=90)
    _mark_out(axes.figure.colorbar(mesh, ax=axes).ax.yaxis, scale, 7)
    for i, j in np.argwhere(~np.isnan(places)) if max(places.shape) <= most_labelled else ():
        value, dark = heat.values[i, j], abs(places[i, j] - 0.5) > 0.3 if signed else places[i, j] < 0.6
        text = f"{value:.2f}" if signed and scale.high == 1 else number(value * scale.factor)
        style = {"ha": "center", "va": "center", "fontsize": 7, "color": "white" if dark else "black"}
        axes.text(j + 0.5, i + 0.5, text.replace("-", "−"), **style)


def _colour(colour: int) -> str:
    return _SPECIAL.get(colour) or _COLOURS[colour % len(_COLOURS)]


def _plain(text: str) -> str:
    """Control characters are not allowed in SVG."""
    return "".join(each if each.isprintable() else "?" for each in text)
