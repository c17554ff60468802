"""What is to be drawn, free of any drawing library.

Give values in the units that the axes name. Whoever draws them picks the prefixes, limits and ticks, and
thins long series. NaN breaks a line. All text is plain, never markup.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:  # every Result may hold a chart, and `--help` must not wait for numpy
    from odpac.engine.core.arrays import Array

GREY, RED = -1, -2  # values of `colour` besides 0, 1, 2, ..., which count through a palette


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    y: Array
    label: str = ""  # for the legend, which the panels of a chart share
    colour: int = 0
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Points:
    x: Array
    y: Array
    label: str = ""
    colour: int = 0  # RED ones are drawn as crosses


@dataclass(frozen=True, eq=False)
class Band:
    x: Array
    low: Array
    high: Array
    label: str = ""
    colour: int = GREY


@dataclass(frozen=True)
class Mark:
    """One point with its name beside it."""

    x: float
    y: float
    text: str
    colour: int = GREY


Series: TypeAlias = Line | Points | Band


@dataclass(frozen=True)
class Axis:
    label: str = ""
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None  # None fits the data
    settled: bool = False  # fit what follows an early transient, and let that run off the scale
    names: Sequence[str] = ()  # for an axis of categories, which lie at 0, 1, 2, ...
    epoch: int | None = None  # for seconds after this instant that are to be labelled in UTC


@dataclass(frozen=True, eq=False)
class Panel:
    """Series on a pair of axes. Panels with equal `x` are stacked and share it."""

    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    cursor: float | None = None  # an upright line at this x
    equal: bool = False  # a unit is as long on one axis as on the other
    backdrop: Line | None = None  # drawn faintly under the series; the scales take no account of it


@dataclass(frozen=True, eq=False)
class HeatMap:
    values: Array  # (rows, columns), the first row at the top; NaN is left blank
    y: Axis  # its `names` are those of the rows
    x: Axis  # ... and of the columns
    scale: Axis  # of the values; limits such as (-1, 1) give one colour to each sign


@dataclass(frozen=True)
class Request:
    """What PLOT was asked for. Times are in the model's unit; None leaves that end of the window open."""

    kind: str
    options: tuple[str, ...] = ()
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    panels: Sequence[Panel | HeatMap] = ()
    note: str = ""  # a remark; with no panels, the sentence that says why there is nothing to draw
    summary: Panel | None = None  # drawn instead where the panels do not fit
    request: Request | None = None  # set if `catalogue.chart_of` can make it anew from later work
