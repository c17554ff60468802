"""The table of EXPORT POINTING."""

from typing import Any

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import series
from odpac.engine.core.limits import MAX_EXPORTED_STATES
from odpac.engine.core.timescales import NANO
from odpac.engine.events.course import Columns, joined
from odpac.engine.events.pointing import Pointing
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.measurements.settings import CARRIER
from odpac.engine.settings import Side
from odpac.sessions.exporting.common import time_columns
from odpac.sessions.exporting.outlook import Outlook, covariances_at
from odpac.sessions.formats.table_output import heading
from odpac.sessions.operations.ent import solved_rows
from odpac.sessions.workspace.work import Work


def pointing_columns(work: Work, outlook: Outlook, passes: Columns, every: float) -> dict[str, Any]:
    """A row for each site and each time of a grid that lies in one of its passes, in the order of time."""
    t, numbers = _times(work, passes, every)
    sites, (distinct, index) = passes["site"][numbers], np.unique(t, return_inverse=True)
    states = np.full((len(distinct), 6), np.nan)
    for course in outlook.courses:
        own = course.orbit.covers_each(distinct)
        states[own] = course.orbit.at_each(distinct[own])
    covariances, side = covariances_at(work, distinct), outlook.source.side
    pointing, parts = Pointing(work.setup, side, _carrier(work, side)), []
    for site in np.unique(sites).tolist():
        own = sites == site
        P = None if covariances is None else covariances[index[own]]
        measured = pointing.columns(site.upper(), t[own], states[index[own]], P)
        parts.append({"t": t[own], "site": sites[own], "pass": numbers[own] + 1, **measured})
    table = joined(parts, "t")
    units = {name: each.unit for name, each in OBSERVABLES.items()}
    units["DOPPLER"] = "Hz" if "FREQ" in table else "ppm"
    return time_columns(work, table.pop("t")) | {
        heading(key, units.get(key.removeprefix("SIGMA."), "")): column for key, column in table.items()
    }


def _times(work: Work, passes: Columns, every: float) -> tuple[Array, Array]:
    """Whole steps from the UTC midnight before the first pass, and the number of the pass of each."""
    if not len(passes["rise"]):
        raise InputError("there is no pass in that span to point at; give a later TO, or a lower ABOVE.")
    if (count := passes["duration"].sum() / every) > MAX_EXPORTED_STATES:
        raise InputError(
            f"that makes {count:.3g} rows, and the limit is {MAX_EXPORTED_STATES:,}; lengthen EVERY."
        )
    epoch = work.model.epoch or 0
    day = timescales.to_mjd(timescales.after(epoch, passes["rise"][0]))[0]
    midnight = (int(timescales.from_mjd(day, 0.0)) - epoch) / NANO
    first, last = ((passes[key] - midnight) / every for key in ("rise", "set"))
    steps = [np.arange(a, b + 1) for a, b in zip(np.ceil(first), np.floor(last), strict=True)]
    if not (t := series(midnight, every, np.concatenate(steps))).size:
        raise InputError(f"no multiple of {every:g} s lies within a pass; shorten EVERY.")
    numbers = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    return np.clip(t, passes["rise"][numbers], passes["set"][numbers]), numbers


def _carrier(work: Work, side: Side) -> float | None:
    """As solved for, or else as entered."""
    if side == "EST" and (rows := solved_rows(work, CARRIER)):
        return float(work.need_estimate().x[len(work.model.layout) + rows[0]]) or None
    carrier: float | None = work.setup.settings.get(CARRIER, side)
    return carrier
