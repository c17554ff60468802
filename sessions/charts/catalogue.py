"""The kinds of plot that a work offers, and their charts."""

import math
from dataclasses import replace

import numpy as np

import odpac.sessions.charts.kinds  # noqa: F401 - fills the registry
from odpac.engine.core.errors import OdpacError, unknown
from odpac.engine.models.registry import MODEL
from odpac.sessions.charts.chart import Chart, HeatMap, Panel, Request
from odpac.sessions.charts.registry import KINDS, Kind, Scene
from odpac.sessions.workspace.work import Work

FULL = {"FULL": "after any kind: fits the scale to every point, however large"}
_CLOCKS = {
    "UTC": "labels time in UTC; the default for data from files",
    "ELAPSED": "counts time from the epoch; the default for a simulation",
}


def general_options(work: Work) -> dict[str, str]:
    """The words that may follow any kind, with what they do."""
    return FULL if work.model.epoch is None else FULL | _CLOCKS


def kinds_of(work: Work) -> dict[str, Kind]:
    """The kinds that serve the work's model, by name."""
    model = work.setup.settings[MODEL]
    general = {kind.name: kind for kind in KINDS if not kind.models}
    return dict(sorted((general | {kind.name: kind for kind in KINDS if model in kind.models}).items()))


def options_of(kind: Kind, work: Work) -> list[str]:
    """Every word that may follow the kind's name, in upper case."""
    names = (name.upper() for name in kind.names(work))
    return list(dict.fromkeys([*kind.options, *general_options(work), *names]))


def chart_of(work: Work, request: Request, points: int = 400) -> Chart:
    """The chart, thinned for `points` columns of dots (two to a terminal cell). Safe on any thread.

    With nothing to draw it has no panels, and its note says why.
    """
    start = -math.inf if request.start is None else request.start
    end = math.inf if request.end is None else request.end
    kinds = kinds_of(work)
    try:
        if request.kind not in kinds:
            raise unknown("plot", request.kind, kinds)
        with np.errstate(all="ignore"):
            chart = kinds[request.kind].build(Scene(work, request.options, start, end, max(points, 2)))
    except OdpacError as error:
        chart = Chart(request.kind.capitalize(), note=str(error)[:1].upper() + str(error)[1:])
    if "FULL" in request.options:
        chart = replace(chart, panels=[_unsettled(panel) for panel in chart.panels])
    return replace(chart, request=request)


def _unsettled(panel: Panel | HeatMap) -> Panel | HeatMap:
    return replace(panel, y=replace(panel.y, settled=False))
