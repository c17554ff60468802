"""The observations behind a plot of residuals, one by one, for an operator to pick among."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.exclusions import rows_included
from odpac.engine.scenario.observations import Channel
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.kinds.residuals import SCALED, plotted
from odpac.sessions.charts.registry import Scene
from odpac.sessions.charts.runs import chosen_channels
from odpac.sessions.operations.observed_passes import Outcomes, outcomes_of
from odpac.sessions.workspace.work import Work

DOT = np.dtype(
    [
        ("t", "f8"),
        ("channel", "i4"),
        ("pass", "i4"),  # an index into `Outcomes.passes`
        ("value", "f8"),  # in the type's unit; NaN for one that was excluded before the fit or the run
        ("ratio", "f8"),  # in sigmas
        ("excluded", "?"),
    ]
)


class Pick(NamedTuple):
    """An observation, or the pass that holds it. It is named so that it outlasts EXCLUDE, UNDO and FIT."""

    channel: Channel
    t: float
    whole_pass: bool = False


@dataclass(frozen=True, eq=False)
class Cloud:
    outcomes: Outcomes
    dots: Array  # of DOT, in time order

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.outcomes.table.channels

    def pick(self, row: int, whole_pass: bool = False) -> Pick:
        return Pick(self.channels[self.dots["channel"][row]], float(self.dots["t"][row]), whole_pass)

    def row_of(self, pick: Pick) -> int:
        """The nearest in time, of its own channel if that is on show."""
        own = self._where([channel == pick.channel for channel in self.channels])
        rows = own if len(own) else np.arange(len(self.dots))
        return int(rows[np.abs(self.dots["t"][rows] - pick.t).argmin()])

    def rows_of(self, pick: Pick) -> Array:
        """All that the pick stands for. Observations that share site, type and time cannot be told apart."""
        dots, dot = self.dots, self.dots[self.row_of(pick)]
        if pick.whole_pass:
            return np.flatnonzero(dots["pass"] == dot["pass"])
        return np.flatnonzero((dots["channel"] == dot["channel"]) & (dots["t"] == dot["t"]))

    def in_panel(self, label: str) -> tuple[Array, Array]:
        """The rows in the panel whose y axis has that label, and their values along it."""
        rows = self._where([label in (SCALED, channel.type) for channel in self.channels])
        return rows, self.dots["ratio" if label == SCALED else "value"][rows]

    def largest(self) -> Pick:
        return self.pick(int(self._sizes().argmax()))

    def moved(self, pick: Pick, step: int, by_size: bool) -> Pick:
        """The next in time, or in size in sigmas. Beyond the last it stays."""
        if pick.whole_pass:
            _, rows, places = np.unique(self.dots["pass"], return_index=True, return_inverse=True)
            known = self._sizes() >= 0
            sizes = np.bincount(places, known * self._sizes() ** 2) / np.bincount(places, known).clip(min=1)
            here = places[self.row_of(pick)]
        else:
            _, rows = np.unique(self.dots["t"] + 1j * self.dots["channel"], return_index=True)
            sizes, here = self._sizes()[rows], np.flatnonzero(rows == self.row_of(pick))[0]
        order = np.argsort(sizes, kind="stable") if by_size else np.arange(len(rows))
        place = np.clip(np.flatnonzero(order == here)[0] + step, 0, len(order) - 1)
        return self.pick(int(rows[order[place]]), pick.whole_pass)

    def _sizes(self) -> Array:
        """In sigmas if the estimator has them; -1 without a residual."""
        sizes = self.dots["ratio" if np.isfinite(self.dots["ratio"]).any() else "value"]
        return np.where(np.isfinite(sizes), np.abs(sizes), -1.0)

    def _where(self, per_channel: list[bool]) -> Array:
        return np.flatnonzero(np.array(per_channel, bool)[self.dots["channel"]])


@lru_cache(maxsize=1)  # every key asks again
def cloud_of(work: Work, request: Request) -> Cloud:
    """What PLOT RESIDUALS shows for the request, unthinned, and what is excluded from it."""
    outcomes = outcomes_of(work)
    table, t = outcomes.table, outcomes.table.rows["t"]
    dots, shown = np.zeros(len(table), DOT), np.zeros(len(table), bool)
    if len(table):
        with np.errstate(all="ignore"):
            value, sigma, shown = plotted(
                Residuals(table.channels, outcomes.residuals), "BEFORE" in request.options
            )
            scale = table.each([work.model.types[channel.type].scale for channel in table.channels])
            dots["value"], dots["ratio"] = value / scale, value / sigma
        dots["t"], dots["channel"], dots["pass"] = t, table.rows["channel"], outcomes.in_pass
        dots["excluded"] = ~rows_included(work.setup.exclusions, table)
        chosen = chosen_channels(Scene(work, request.options), table.channels)
        shown = (shown | dots["excluded"]) & table.each([each in chosen for each in table.channels], bool)
        shown &= (request.start is None or t >= request.start) & (request.end is None or t <= request.end)
    return Cloud(outcomes, dots[shown])
