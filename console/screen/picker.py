"""Picking a point or a pass in the plot of residuals, with the mouse or the keys."""

from collections.abc import Callable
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


class Shown(NamedTuple):
    """The plot of residuals as it stands on the screen."""

    panel: str
    work: Work
    request: Request
    size: Size

    @property
    def cloud(self) -> Cloud:
        return cloud_of(self.work, self.request)


class Picked(NamedTuple):
    shown: Shown
    pick: Pick

    @property
    def command(self) -> str:
        return command_for(self.shown.work, self.shown.cloud, self.pick)

    @property
    def description(self) -> str:
        return description(self.shown.work, self.shown.cloud, self.pick)

    @property
    def is_excluded(self) -> bool:
        return is_excluded(self.shown.cloud, self.pick)


class Picker:
    def __init__(self, find: Callable[[], Shown | None]) -> None:
        self._find = find
        self._pick: Pick | None = None

    @property
    def picked(self) -> Picked | None:
        """None too while the plot is hidden, or has nothing in it."""
        return Picked(shown, self._pick) if self._pick and (shown := self._shown()) else None

    def start(self) -> None:
        self._pick = shown.cloud.largest() if (shown := self._shown()) else None

    def stop(self) -> None:
        self._pick = None

    def press(self, key: str) -> None:
        """An arrow moves; any other key changes between a point and its pass."""
        if picked := self.picked:
            shown, pick = picked
            other = pick._replace(whole_pass=not pick.whole_pass)
            self._pick = shown.cloud.moved(pick, *_MOVES[key]) if key in _MOVES else other

    def click(self, panel: str, place: Offset, whole_pass: bool) -> None:
        """Picks the point nearest to a cell of the panel; of several in one cell, the largest."""
        if not (shown := self._shown()) or shown.panel != panel:
            return
        (rows, x, y), cloud = _cells(shown), shown.cloud
        distances = np.hypot(x - place.x, 2 * (y - place.y))
        nearest = rows[distances == distances.min(initial=_REACH)]
        sizes = np.nan_to_num(np.abs(cloud.dots["ratio"][nearest]))
        self._pick = cloud.pick(int(nearest[sizes.argmax()]), whole_pass) if len(nearest) else None

    def _shown(self) -> Shown | None:
        shown = self._find()
        return shown if shown and len(shown.cloud.dots) else None


def picked_picture(picked: Picked, size: Size, palette: Palette) -> Picture:
    """The plot with the pick marked. What was excluded before the fit has no residual, and lies along the
    bottom, from where it can be brought back."""
    shown, pick = picked
    picture, cloud = plot_picture(shown.request, shown.work, size, palette), shown.cloud
    lines, (rows, x, y) = list(picture.lines), _cells(shown._replace(size=size))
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


def _cells(shown: Shown) -> Array:
    """(3, points): the row in the cloud of each point that is in a panel, and its column and line."""
    found, cloud = [np.zeros((3, 0), int)], shown.cloud
    for area in plot_areas(shown.request, shown.work, shown.size):
        rows, values = cloud.in_panel(area.frame.y.axis.label)
        found.append(np.array([rows, *area.cells(cloud.dots["t"][rows], values)]))
    return np.hstack(found)
