"""Picking a point or a pass in the plot of residuals, with the mouse or the keys."""

from typing import NamedTuple

import numpy as np
from rich.text import Text as Line
from textual.geometry import Offset, Size

from odpac.commands.picks import command_for, description, is_excluded
from odpac.console.screen.palette import Palette
from odpac.console.screen.panel import Picture
from odpac.console.screen.pictures import plot_areas, plot_picture
from odpac.engine.core.arrays import Array
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.picking import Cloud, Pick, cloud_of
from odpac.sessions.workspace.work import Work

_REACH = 6  # columns from a click, within which it finds a point; a row counts as two
_MOVES = {"left": (-1, False), "right": (1, False), "up": (1, True), "down": (-1, True)}
_POINT, _NO_RESIDUAL = "◆", "▁"


class Picked(NamedTuple):
    """A pick within the plot as it stands."""

    work: Work
    request: Request
    pick: Pick

    @property
    def cloud(self) -> Cloud:
        return cloud_of(self.work, self.request)

    @property
    def command(self) -> str:
        return command_for(self.work, self.cloud, self.pick)

    @property
    def description(self) -> str:
        return description(self.work, self.cloud, self.pick)

    @property
    def is_excluded(self) -> bool:
        return is_excluded(self.cloud, self.pick)

    def after(self, key: str) -> Pick:
        if key in _MOVES:
            return self.cloud.moved(self.pick, *_MOVES[key])
        return self.pick._replace(whole_pass=not self.pick.whole_pass)


def pick_at(work: Work, request: Request, size: Size, place: Offset, whole_pass: bool) -> Pick | None:
    """The point nearest to a cell of the panel; of several in one cell, the largest."""
    cloud = cloud_of(work, request)
    rows, x, y = _cells(cloud, work, request, size)
    distances = np.hypot(x - place.x, 2 * (y - place.y))
    if not len(rows) or distances.min() > _REACH:
        return None
    nearest = rows[distances == distances.min()]
    return cloud.pick(int(nearest[np.nan_to_num(np.abs(cloud.dots["ratio"][nearest])).argmax()]), whole_pass)


def picked_picture(picked: Picked, size: Size, palette: Palette) -> Picture:
    """The plot with the pick marked. What was excluded before the fit has no residual, and lies along the
    bottom, from where it can be brought back."""
    work, request, pick = picked
    picture, cloud = plot_picture(request, work, size, palette), picked.cloud
    lines, (rows, x, y) = list(picture.lines), _cells(cloud, work, request, size)
    unknown, chosen = np.isnan(cloud.dots["value"][rows]), np.isin(rows, cloud.rows_of(pick))
    for where, symbol, tone in (
        (unknown, _NO_RESIDUAL, "hint"),
        (chosen, "" if pick.whole_pass else _POINT, "chosen"),
    ):
        for column, row in np.unique([x[where], y[where]], axis=1).T.tolist():
            line = lines[row]
            mark = symbol or line.plain[column].replace(" ", "·")
            lines[row] = Line.assemble(line[:column], (mark, palette.styles[tone]), line[column + 1 :])
    subtitle = f"{_NO_RESIDUAL} excluded, with no residual" if unknown.any() else picture.subtitle
    return picture._replace(lines=lines, subtitle=subtitle)


def _cells(cloud: Cloud, work: Work, request: Request, size: Size) -> Array:
    """(3, points): the row in the cloud of each point that is in a panel, and its column and line."""
    found = [np.zeros((3, 0), int)]
    for area in plot_areas(request, work, size) if len(cloud.dots) else ():
        rows, values = cloud.in_panel(area.frame.y.axis.label)
        found.append(np.array([rows, *area.cells(cloud.dots["t"][rows], values)]))
    return np.hstack(found)
