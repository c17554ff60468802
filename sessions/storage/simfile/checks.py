"""What must hold within a record that was read from a file, beyond the types of its fields.

Compiled code takes shapes and indices on trust, so they are made sure of here. A record's parts have been
checked before it is.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from odpac.engine.astro.mean_elements import COORDINATES
from odpac.engine.astro.orientation import OrientationTable
from odpac.engine.astro.space_weather import WeatherTable
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.piecewise import PiecewiseSolution, motion_rows
from odpac.engine.batch.smoother import Smoothing
from odpac.engine.core import limits
from odpac.engine.interfaces.model import Model
from odpac.engine.models.orbit.sgp4_dynamics import TLE, follows_sgp4
from odpac.engine.models.registry import model_of
from odpac.engine.problem.process_noise import SNC
from odpac.engine.run.history import History, Segment
from odpac.engine.run.residuals import UNFILTERED, Residuals
from odpac.engine.scenario.gnss import L1_HZ, MEASURED, ReceiverData
from odpac.engine.scenario.observations import BOUNCE, Channel, Observations
from odpac.engine.scenario.parameters import OF_CHANNELS, Parameter
from odpac.engine.scenario.participants import Link, Site, Spacecraft, Transmitter, check_site_name
from odpac.engine.scenario.setup import Burn, Setup, Span
from odpac.engine.scenario.state import Estimate, State
from odpac.engine.settings import CATALOGUE, Settings, split_key
from odpac.sessions.operations.solve import every_burn_row
from odpac.sessions.storage.simfile.loaded_checks import LOADED_CHECKS
from odpac.sessions.storage.simfile.memory_checks import check_memory
from odpac.sessions.storage.simfile.schema import LOADED
from odpac.sessions.storage.simfile.values import (
    check_settings,
    need,
    need_array,
    need_ascending,
    need_finite,
    need_within,
)
from odpac.sessions.workspace.comparison import Comparison
from odpac.sessions.workspace.log import Log
from odpac.sessions.workspace.study import Ensemble, Study
from odpac.sessions.workspace.used import Used
from odpac.sessions.workspace.work import Work

_LATEST = 1e15  # no time is further from the epoch


def check_record(record: Any) -> None:
    if type(record) in CHECKS:
        CHECKS[type(record)](record)


def _need_types(model: Model, channels: Iterable[Channel]) -> None:
    need(all(each.type in model.types for each in channels), "it has a measurement type that its model lacks")


def _site(site: Site) -> None:
    check_site_name(site.name)
    place = site.geodetic or site.xyz or ()
    need(
        max(map(abs, place), default=0) < 1e4 and abs(site.since) < 2**63, f"the site {site.name} is far off"
    )
    need_finite(f"the site {site.name}", *place, *site.velocity, site.horizon)


def _spacecraft(spacecraft: Spacecraft) -> None:
    check_site_name(spacecraft.name)
    need_array(f"the ephemeris of {spacecraft.name}", spacecraft.ephemeris.states, None, 6)


def _transmitter(transmitter: Transmitter) -> None:
    times = transmitter.clock_times
    need_array("a transmitter's clock", times, None)
    need_array("a transmitter's clock", transmitter.clock, len(times), finite=False)
    need(len(times) > 1 and (np.diff(times) >= 0).all(), "a transmitter's clock is not in order")
    need_finite(
        "a transmitter's antenna", *transmitter.antenna, *transmitter.variations, transmitter.group_delay
    )


def _receiver(data: ReceiverData) -> None:
    need(data.rows.ndim == 1 and data.rows.dtype == MEASURED, "its receiver's data are not a table")
    need_within("a navigation satellite", data.rows["satellite"], len(data.satellites) - 1)
    need((np.diff(data.rows["instant"]) >= 0).all(), "its receiver's data are not in order")
    named = all(re.fullmatch(r"[GE]\d\d", name, re.ASCII) for name in data.satellites)
    need(
        named and len(data.rows) and (data.rows["frequency2"] != L1_HZ).all(),
        "its receiver's data are faulty",
    )


def _link(link: Link) -> None:
    need(link.is_valid, "a link does not lead to or from the satellite, or has no valid wavelength")


def _span(span: Span) -> None:
    valid = span.types and 0 < span.count <= limits.MAX_OBSERVATIONS and span.every > 0
    need(valid and span.link.is_valid, "a span of its schedule is out of range")
    need_finite("a span of its schedule", span.start, span.every)


def _parameter(parameter: Parameter) -> None:
    need_finite("a solved parameter", parameter.mean)
    need_finite(
        "a solved parameter", parameter.sigma, parameter.tau, parameter.walk, parameter.interval, least=0
    )
    ends = [t for t in (parameter.start, parameter.end) if not math.isinf(t)]
    valid = parameter.start < parameter.end and all(abs(t) <= _LATEST for t in ends)
    need(valid and not 0 < parameter.interval < 1e-6, "the intervals of a solved parameter are out of range")
    need_finite("a solved parameter", parameter.scale, least=1e-100)


def _burn(burn: Burn) -> None:
    need_finite("a burn", burn.t, *burn.dv, *burn.sigma)
    need_finite("a burn", burn.duration, least=0)


def _observations(observations: Observations) -> None:
    rows = observations.rows
    need_ascending("its observations", rows["t"])
    need(not np.isinf(rows["value"]).any(), "an observation is not finite")
    need_within("a channel", rows["channel"], len(observations.channels) - 1)
    need_within("a link", rows["link"], len(observations.links) - 1)
    need_within("an observation's time tag", rows["tag"], BOUNCE)
    for column in ("sigma", "modulus", "interval", "pressure", "temperature", "humidity", "time_sigma"):
        need(np.isfinite(rows[column]).all(), f"an observation's {column} is not finite")


def _residuals(residuals: Residuals) -> None:
    need_within("a channel", residuals.rows["channel"], len(residuals.channels) - 1)
    need_ascending("its residuals", residuals.rows["t"])
    need_within("a residual's status", residuals.rows["status"], UNFILTERED)


def _setup(setup: Setup) -> None:
    for word, record in setup.loaded.items():
        need(
            word in LOADED and LOADED[word](record),
            "it has a loaded part that this version of odpac does not know",
        )
    model = model_of(setup)
    size, snc = len(model.layout), setup.settings[SNC]
    need(snc is None or len(snc) == size**2, "SNC has the wrong shape")
    need(all(key == each.name.upper() for key, each in setup.participants.items()), "a site has two names")
    need(model.epoch is None or all(s.geodetic or s.xyz for s in setup.sites.values()), "a site has no place")
    need(abs(setup.grid_start) < _LATEST, "a time is out of range")
    need_finite("the end of NDPK", setup.diagonal_until or 0.0)
    keys = map(split_key, setup.settings.entered)
    named = [
        Channel("", qualifiers[0]) for setting, _, qualifiers in keys if qualifiers and setting.per_channel
    ]
    scheduled = [Channel(span.site, kind) for span in setup.schedule for kind in span.types]
    _need_types(model, [*setup.observations.channels, *named, *scheduled])
    _parameters(model)
    for times in setup.slips.values():
        need_array("its cycle slips", times, None)
        need_ascending("its cycle slips", times)
    if "TRUTH" in setup.loaded:
        need_array("the true trajectory", setup.loaded["TRUTH"].states, None, size, finite=False)


def _parameters(model: Model) -> None:
    setup, labels = model.setup, [parameter.label for parameter in model.setup.parameters]
    need(
        len(set(labels)) == len(labels) <= limits.MAX_PARAMETERS,
        "its solved parameters repeat, or are too many",
    )
    solvable = [row for rows in model.solvable().values() for row, _, _ in rows]
    valid = {(row.kind, row.qualifiers, row.element) for row in solvable}
    valid |= {
        (row.kind, row.qualifiers, row.element)
        for n in range(len(setup.burns))
        for row in every_burn_row(setup, n + 1)
    }
    if follows_sgp4(setup):
        names = tuple("".join(each.qualifiers) for each in setup.parameters[-7:])
        need(names in COORDINATES and TLE in setup.loaded, "the elements of its fitted TLE are incomplete")
        valid |= {(TLE, (name,), 0) for name in names}
    lacked = "it solves for a parameter that its model lacks"
    for each in setup.parameters:
        is_of_site = len(each.qualifiers) == 1 and each.kind in CATALOGUE and CATALOGUE[each.kind].per_site
        key = each.kind, () if is_of_site else each.qualifiers, each.element
        need(_is_bias(model, each, qualifiers=2) or key in valid, lacked)
    need(all(_is_bias(model, each, qualifiers=1) for each in setup.site_biases), lacked)


def _is_bias(model: Model, parameter: Parameter, qualifiers: int) -> bool:
    is_one = parameter.kind in OF_CHANNELS and (len(parameter.qualifiers), parameter.element) == (
        qualifiers,
        0,
    )
    return is_one and parameter.qualifiers[0] in model.types


def _estimate(estimate: Estimate) -> None:
    need_array("EST", estimate.x, None)
    need_array("P", estimate.P, len(estimate.x), len(estimate.x), finite=False)
    check_memory(estimate.memory)
    check_memory(estimate.derived)


def _state(state: State) -> None:
    need(abs(state.t) < _LATEST, "a time is out of range")
    need_array("TST", state.truth, None)
    check_memory(state.controller)
    need_finite("a pass", *(t for ends in state.passes.values() for t in ends))
    if state.estimate and state.estimate.P is not None:
        need(not np.isnan(np.diagonal(state.estimate.P)).any(), "P is not finite")


def _need_sizes(model: Model, state: State) -> None:
    need(state.truth is None or len(state.truth) == len(model.layout), "TST has the wrong shape")
    need(state.estimate is None or len(state.estimate.x) == len(model.labels), "EST has the wrong shape")


def _segment(segment: Segment) -> None:
    model = model_of(segment.setup)
    _need_sizes(model, segment.start)
    _need_types(model, segment.residuals.channels)
    need_array("the history", segment.steps, None, len(segment.columns), finite=False)
    need(len(segment.steps) and segment.columns[:1] == ("T",), "a part of the history has no times")
    need_ascending("the steps of its history", segment.steps[:, 0])
    need(segment.start.t - 1e-6 <= segment.steps[0, 0] and segment.end < _LATEST, "a time is out of range")
    width = len(model.labels) if segment.has_updates else 0
    need_array("the gains", segment.gains, len(segment.residuals), width, finite=False)


def _history(history: History) -> None:
    last, earlier = history.last, history.earlier
    if last is None or earlier is None:
        need(
            last is earlier and history.length == history.used == history.rejected == 0,
            "its history is broken",
        )
        return
    true = earlier.plus(last, None)
    counts = [(each.length, each.used, each.rejected) for each in (history, true)]
    need(counts[0] == counts[1], "its history is miscounted")
    need(history.length <= limits.MAX_FILE_BYTES // 8, "its history is longer than the file")


def _fit(fit: Fit) -> None:
    model = model_of(fit.setup)
    for estimate in (fit.solution, fit.prior):
        _need_sizes(model, State(estimate=estimate))
    _need_types(model, (*fit.observations.channels, *fit.residuals.channels))
    need(0 < len(fit.observations) == len(fit.residuals) and fit.iterations, "its fit is incomplete")
    need(abs(fit.t) < _LATEST and fit.solution.P is not None, "its fit is out of range")
    if fit.piecewise:
        _piecewise(model, fit.piecewise)


def _piecewise(model: Model, solution: PiecewiseSolution) -> None:
    name, (rows, starts, ends), size = "the fit's intervals", solution.table, len(model.layout)
    wanted = [row for row, parameter in enumerate(model.setup.parameters, size) if parameter.is_piecewise]
    need(
        rows.ndim == 1 and rows.dtype == np.int64 and np.unique(rows).tolist() == wanted,
        f"{name} are miscounted",
    )
    need_ascending(name, rows)
    for column in (starts, ends, solution.values, solution.sigmas):
        need_array(name, column, len(rows), finite=column is not starts and column is not ends)
    need((starts <= ends).all(), f"{name} are not in order")
    need_array(name, solution.edges, None)
    need_ascending(name, solution.edges)
    count, moving = len(solution.edges) + 1, len(motion_rows(model))
    need_array(name, solution.node_times, count)
    need_array(name, solution.node_states, count, size)
    need_array(name, solution.node_covariances, count, moving, moving)


def _smoothing(smoothing: Smoothing) -> None:
    need_array("the smoothed run", smoothing.t, None)
    for table in (smoothing.x, smoothing.sigmas, smoothing.consistency):
        need_array("the smoothed run", table, len(smoothing.t), len(smoothing.labels), finite=False)
    segments = smoothing.segments()
    need(len(smoothing.t) and len(segments) == len(smoothing.ends) > 0, "the smoothed run is incomplete")
    for segment, end in zip(segments, smoothing.ends, strict=True):
        _need_sizes(model_of(segment.setup), State(estimate=end))


def _ensemble(ensemble: Ensemble) -> None:
    need_array("the study", ensemble.t, None)
    need(
        ensemble.runs > 0 and ensemble.size > 0 and len(ensemble.t) and ensemble.elements,
        "the study is empty",
    )
    for table in (ensemble.least, ensemble.greatest, ensemble.squares, ensemble.variances):
        need_array("the study", table, len(ensemble.t), len(ensemble.elements), finite=False)
    for column in (ensemble.nees, ensemble.nis, ensemble.observations):
        need_array("the study", column, len(ensemble.t), finite=False)


def _study(study: Study) -> None:
    need_array("the study", study.table, math.prod(study.shape), len(study.columns), finite=False)
    need(study.varied and 0 < len(study) <= limits.MAX_RUNS, "the size of the study is out of range")
    need(
        all(0 <= failure.run < len(study) for failure in study.failures),
        "the study fails a run that it lacks",
    )


def _used(used: Used) -> None:
    need(abs(used.first) < _LATEST and used.dropped < _LATEST, "a time is out of range")


def _comparison(found: Comparison) -> None:
    need_array("the comparison", found.t, None)
    need_ascending("the comparison", found.t)
    need_array("the comparison", found.differences, len(found.t), 3)
    need_array("the comparison", found.sigmas, 2, len(found.t), 3, finite=False)
    need(len(found.t) and abs(found.epoch) < 2**62, "its comparison is out of range")


def _log(log: Log) -> None:
    need((log.last is None) == (log.earlier is None), "its list of commands is broken")


def _work(work: Work) -> None:
    size = len(work.model.layout)
    _need_sizes(work.model, work.state)
    need_array("P", work.early_covariance, size, size)
    need(not any(run.kept for run in work.kept.values()), "a kept run keeps others")
    layouts = {model_of(setup).layout for setup in {segment.setup for segment in work.history.segments()}}
    need(layouts <= {work.model.layout}, "its history is that of another model")


CHECKS: dict[type, Callable[[Any], None]] = {
    **LOADED_CHECKS,
    Burn: _burn,
    Comparison: _comparison,
    Ensemble: _ensemble,
    Estimate: _estimate,
    Fit: _fit,
    History: _history,
    Link: _link,
    Log: _log,
    Observations: _observations,
    OrientationTable: lambda table: need(table.is_sound(), "the Earth orientation is out of order or range"),
    WeatherTable: lambda table: need(table.is_sound(), "the space weather is out of order or range"),
    Parameter: _parameter,
    ReceiverData: _receiver,
    Residuals: _residuals,
    Segment: _segment,
    Settings: check_settings,
    Setup: _setup,
    Site: _site,
    Smoothing: _smoothing,
    Spacecraft: _spacecraft,
    Span: _span,
    State: _state,
    Study: _study,
    Transmitter: _transmitter,
    Used: _used,
    Work: _work,
}
