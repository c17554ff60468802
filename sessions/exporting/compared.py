"""The estimate and the truth as sides of a comparison, and a comparison as a table."""

from functools import partial
from typing import Any

import numpy as np

from odpac.engine.astro.ric import RIC_LABELS
from odpac.engine.batch.fitted_orbit import fitted_orbit
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4, sgp4_states
from odpac.sessions.exporting.common import Dates
from odpac.sessions.exporting.estimated import smoothed_states
from odpac.sessions.formats.table_output import heading
from odpac.sessions.operations.accuracy import truth_over
from odpac.sessions.operations.compare import ComparedOrbit, Span
from odpac.sessions.operations.predict import states_at
from odpac.sessions.operations.rewind import start_of
from odpac.sessions.operations.tles import standing_elements
from odpac.sessions.workspace.comparison import Comparison
from odpac.sessions.workspace.work import Work


def estimated_orbit(name: str, work: Work) -> ComparedOrbit:
    """The orbit that EXPORT EPHEMERIS would write, or a TLE's while EST is its state. Work that has only a
    truth stands for that."""
    epoch = _epoch(name, work)
    if work.state.estimate is None:
        if work.state.truth is None and "TRUTH" not in work.setup.loaded:
            raise InputError(f"{name} has no orbit. Name two to compare, or FIT, IOD or LOAD STATE first.")
        return true_orbit(name, work)
    return ComparedOrbit(
        name, epoch, partial(_estimates, work), _arc(work), residuals=work.residuals(), anchor=work.state.t
    )


def true_orbit(name: str, work: Work) -> ComparedOrbit:
    epoch, loaded = _epoch(name, work), work.setup.loaded.get("TRUTH")
    if loaded is None:
        work.need_truth()
    span = (float(loaded.t[0]), float(loaded.t.max())) if loaded else None
    anchor = None if loaded else work.state.t
    return ComparedOrbit(
        name, epoch, lambda t: (truth_over(work, t), None), span, bool(loaded), anchor=anchor
    )


def _epoch(name: str, work: Work) -> int:
    if work.model.epoch is None or work.model.central_body is None:
        raise InputError(f"the distance between orbits belongs to MODEL EARTH, and {name} has another.")
    return work.model.epoch


def _arc(work: Work) -> Span | None:
    if work.smoothing:
        return work.smoothing.span
    if fit := work.standing_fit:
        return fit.window
    return (start_of(work), work.state.t) if work.history.length > 1 else None


def _estimates(work: Work, t: Array) -> tuple[Array, Array | None]:
    if work.smoothing:
        return smoothed_states(work, work.smoothing, t)
    if elements := standing_elements(work):
        is_fitted = work.fit and work.is_fit_solution and follows_sgp4(work.fit.setup)
        return sgp4_states(work.setup, elements, t), fitted_orbit(work.fit, t)[
            1
        ] if work.fit and is_fitted else None
    states, covariances = states_at(work, t)
    return states, None if work.is_covariance_stale else covariances


def comparison_columns(found: Comparison) -> dict[str, Any]:
    columns = {heading("t", "s"): found.t, "utc": Dates(timescales.after(found.epoch, found.t))}
    tables = {
        "": found.differences,
        "SIGMA.": found.combined,
        "SIGMA1.": found.sigmas[0],
        "SIGMA2.": found.sigmas[1],
    }
    for prefix, table in tables.items():
        columns |= {
            heading(prefix + axis, "km"): each
            for axis, each in zip(RIC_LABELS, np.transpose(table), strict=True)
        }
        columns.setdefault(heading("DISTANCE", "km"), found.distances)
    return columns
