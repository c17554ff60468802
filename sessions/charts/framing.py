"""Fits the axes of panels to their series, the same for the terminal and for files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import GREY, RED, Band, HeatMap, Line, Panel, Points, Series
from odpac.sessions.charts.scales import Scale, amount, on_axis, scale_over

# A transient within the first quarter of the data leaves a settled scale if it is four times as great as all
# that follows; one within the first half, if it is ten times as great.
_TRANSIENTS = ((0.25, 4.0), (0.5, 10.0))
_LOPSIDED = 4.0  # a scale across zero reaches at most this many times as far on one side as on the other


@dataclass(frozen=True)
class Viewport:
    panel: Panel
    x: Scale
    y: Scale
    beyond: str  # says how far the data run off the scale, if they do

    def squared(self, shape: float) -> "Viewport":
        """Widened so that a unit is as long on both axes, on a canvas `shape` times as wide as high."""
        if not self.panel.equal or self.x.axis.log or self.y.axis.log:
            return self
        height = max(self.y.high - self.y.low, (self.x.high - self.x.low) / shape)
        return replace(self, x=_spanning(self.x, height * shape), y=_spanning(self.y, height))


def edges_of(series: Series) -> tuple[Array, ...]:
    return (series.low, series.high) if isinstance(series, Band) else (series.y,)


def is_dashed(series: Series) -> bool:
    """A band in a run's colour has to differ from the run's line."""
    return series.colour != GREY if isinstance(series, Band) else isinstance(series, Line) and series.dashed


def are_stacked(panels: Sequence[Panel | HeatMap]) -> bool:
    """Whether the panels share their x axis."""
    return all(isinstance(each, Panel) and not each.equal and each.x == panels[0].x for each in panels)


def frames_of(panels: Sequence[Panel]) -> list[Viewport]:
    """A frame for each of some panels that share their x axis."""
    places = [each.x for panel in panels for each in panel.series]
    places += [np.array([mark.x for mark in panel.marks]) for panel in panels]
    places += [np.array([panel.cursor]) for panel in panels if panel.cursor is not None]
    dotted = any(isinstance(each, Points) for panel in panels for each in panel.series)
    margin = 0.012 if dotted else 0.0  # so that the first and last markers are whole
    x = scale_over(panels[0].x, np.concatenate(places), 0.05 if panels[0].equal else margin)
    return [_frame(panel, x) for panel in panels]


def legend_of(panels: Sequence[Panel | HeatMap]) -> list[Series]:
    """One series for each label, bands last."""
    series = [each for panel in panels if isinstance(panel, Panel) for each in panel.series]
    series = [each for each in series if each.label and not np.isnan(edges_of(each)[0]).all()]
    first = {each.label: each for each in reversed(series)}
    labels = dict.fromkeys(each.label for each in series)
    return sorted((first[label] for label in labels), key=lambda each: isinstance(each, Band))


def _frame(panel: Panel, x: Scale) -> Viewport:
    values = _within(x, panel.series)[1]
    held = np.concatenate([_settled(panel, x) if panel.y.settled else values, [m.y for m in panel.marks]])
    y = scale_over(panel.y, held, 0.05)
    if any(isinstance(each, Points) for each in panel.series):  # a band's edge would be taken for a point
        values = _within(x, [each for each in panel.series if not isinstance(each, Band)])[1]
    outside = values[~on_axis(y.fractions(values)) & ((values > 0) | (not y.axis.log))]
    worst = amount(max(outside, key=abs), panel.y.unit, of=panel.y.label) if len(outside) else ""
    return Viewport(panel, x, y, worst and f"off scale: {worst}")


def _within(x: Scale, series: Sequence[Series]) -> tuple[Array, Array]:
    """The place along x and the value of every point that lies between the ends of x."""
    places = np.concatenate([[], *(x.fractions(each.x) for each in series for _ in edges_of(each))])
    values = np.concatenate([[], *(edge for each in series for edge in edges_of(each))])
    shown = on_axis(places) & np.isfinite(values)
    return places[shown], values[shown]


def _settled(panel: Panel, x: Scale) -> Array:
    """The values, without the towering ones of an early transient or of RED points."""
    held = _within(x, panel.series)[1]
    places, values = _within(x, [each for each in panel.series if each.colour != RED])
    if not len(values):
        return held
    columns = np.unique(np.floor(places * 200), return_inverse=True)[1]
    for early, towering in _TRANSIENTS:
        later = values[columns >= int(early * (columns.max() + 1))]
        low, high = later.min(), later.max()
        if low < 0 < high:
            low, high = min(low, -high / _LOPSIDED), max(high, -low / _LOPSIDED)
        if 0 < towering * (high - low) < np.ptp(held):
            held = np.clip(held, low - (high - low) / 4, high + (high - low) / 4)
    return held


def _spanning(scale: Scale, span: float) -> Scale:
    middle = (scale.low + scale.high) / 2
    return replace(scale, low=middle - span / 2, high=middle + span / 2)
