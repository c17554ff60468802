"""A set-up without what it holds of the times before a cut."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from odpac.engine.astro.orientation import OrientationTable, tabulated_days
from odpac.engine.astro.space_weather import DAYS_BEFORE, WeatherTable, installed_weather
from odpac.engine.core import timescales
from odpac.engine.core.grids import slack
from odpac.engine.core.timescales import DAY_S
from odpac.engine.numerics.interpolation import NODES
from odpac.engine.scenario.observations import Observations, in_use
from odpac.engine.scenario.ramps import RAMPS, Ramps
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.trajectory import Trajectory, from_pieces
from odpac.sessions.operations.constellation import GNSS, with_navigation_satellites
from odpac.sessions.operations.receiver import RECEIVER
from odpac.sessions.workspace.work import Work

_REACH_S = DAY_S / 4  # so far back, a light time, an interpolation or a broadcast set may look


class Cut:
    """Observations go before `t`. What the orbit itself needs stays from `edge`, which is no later than the
    present time. Parts that several set-ups share are cut once, and stay shared."""

    def __init__(self, t: float, edge: float, epoch: int | None) -> None:
        self.t, self.edge, self._epoch = t - slack(t), edge - slack(edge), epoch or 0
        self.setup, self.observations = cache(self._setup), cache(self._observations)
        self._truth = cache(self._later_truth)

    def _setup(self, setup: Setup) -> Setup:
        slips = {name: times[times >= self.edge] for name, times in setup.slips.items()}
        loaded = {word: self._loaded(word, each) for word, each in setup.loaded.items()}
        return replace(
            setup,
            observations=self.observations(setup.observations),
            exclusions=tuple(rule for rule in setup.exclusions if rule.end >= self.t),
            slips={name: times for name, times in slips.items() if len(times)},
            loaded={word: each for word, each in loaded.items() if each is not None},
            earth_orientation=self._days(setup.earth_orientation),
            space_weather=self._days(setup.space_weather),
        )

    def _observations(self, table: Observations) -> Observations:
        later = table.rows["t"] >= self.t
        return table if later.all() else in_use(table[later])

    def _loaded(self, word: str, part: Any) -> Any:
        if word == "TRUTH":
            return self._truth(part)
        if word == RECEIVER:
            rows = part.rows[part.rows["instant"] >= timescales.after(self._epoch, self.t)]
            return replace(part, rows=rows) if len(rows) else None
        if word == RAMPS:  # a ramp holds until the next
            firsts = (np.searchsorted(each[1:, 0], self.t - _REACH_S) for each in part.by_site.values())
            return Ramps(
                {site: each[n:] for (site, each), n in zip(part.by_site.items(), firsts, strict=True)}
            )
        return part

    def _later_truth(self, truth: Trajectory) -> Trajectory | None:
        """With enough earlier states for the interpolation to be as it was."""
        pieces = []
        for piece in (each for each in truth.pieces() if each.t[-1] >= self.edge):
            first = max(int(np.searchsorted(piece.t, self.edge)) - NODES, 0)
            pieces.append(Trajectory(piece.t[first:], piece.states[first:]))
        if sum(len(piece.t) for piece in pieces) == len(truth.t):
            return truth
        return from_pieces(pieces, truth.source) if pieces else None

    def _days(self, table: Any) -> Any:
        """Of those that a sim-file has kept. A loaded table is replaced whole by the next."""
        if table is None or table.source:
            return table
        today = timescales.to_mjd(timescales.after(self._epoch, self.edge))[0]
        later = table.days >= today - 2 * DAYS_BEFORE
        return replace(table, days=table.days[later], values=table.values[later]) if later.any() else None

    def products(self, work: Work) -> Work:
        """Without the files of LOAD GNSS that end well before the cut, unless none would be left."""
        old = work.setup.loaded.get(GNSS)
        if old is None or old.nominal:
            return work
        instant = timescales.after(self._epoch, self.t - _REACH_S)
        tables = {name: getattr(old, name) for name in ("orbits", "orbit_clocks", "clocks")}
        later = {name: rows[rows["until"] >= instant] for name, rows in tables.items()}
        later["broadcast"] = old.broadcast[old.broadcast["instant"] >= instant]
        if all(len(rows) == len(getattr(old, name)) for name, rows in later.items()):
            return work
        if not (len(later["orbits"]) or len(later["broadcast"])):
            return work
        return with_navigation_satellites(
            work.with_setup(loaded={**work.setup.loaded, GNSS: replace(old, **later)})
        )


def with_newer_tables(work: Work) -> tuple[Work, list[str]]:
    """The days that a sim-file has kept may have been predictions. For new observations, they give way to
    installed tables that are measured further; earlier fits and steps keep theirs. It says which did."""
    orientation, weather, said = work.setup.earth_orientation, work.setup.space_weather, []
    if orientation and _is_outdated(orientation, tabulated_days().measured):
        work = with_navigation_satellites(work.with_setup(earth_orientation=None))
        said.append("Earth orientation")
    if weather and _is_outdated(weather, installed_weather()[0].measured):
        work = work.with_setup(space_weather=None)
        said.append("space weather")
    return work, [f"The installed {each} is newer than the sim-file's, and takes its place." for each in said]


def _is_outdated(table: OrientationTable | WeatherTable, measured: int) -> bool:
    return not table.source and table.measured < measured
