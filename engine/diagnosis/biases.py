"""Parameters of the measurements that could be solved for: for a site, for all sites, or by pass."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.units import product
from odpac.engine.diagnosis.conventions import mirrored
from odpac.engine.diagnosis.fault import Fault, FaultKind, Term
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.scoring import Candidate, Judge, Signature
from odpac.engine.diagnosis.statistics import kindred
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.measurements.parameter import MEASUREMENT_PARAMETERS, MeasurementParameter
from odpac.engine.measurements.settings import LONGEST_TIME_BIAS_S, TIMEBIAS
from odpac.engine.measurements.time_tags import TIME_BIAS
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.parameters import PASS, PASSGAP
from odpac.engine.scenario.passes import runs_of_times

_FOLLOWED = 16  # channels or sites that are tried alone, the most suspect first
_MIRRORED = 8  # sites; the orbit may spread the error of one over the others
_MOST_COLUMNS = 300
_ROWS_EACH, _ROWS_BY_PASS = 3, 6  # for each value; with fewer, they would fit anything
_LINEAR_S = 0.3  # in a low orbit, a greater error of time is not linear


class _Columns(NamedTuple):
    term: Term
    measured: Array  # (m, c) for a unit of each value, as shown


def ground_channels(linear: LinearisedRun) -> tuple[Channel, ...]:
    """A receiver's clock and ambiguities take up the offsets of its own."""
    return tuple(channel for channel in linear.channels if not linear.model.types[channel.type].on_board)


def suspect_channels(judge: Judge) -> list[Channel]:
    linear = judge.linear
    power = np.bincount(linear.channel, judge.whitened**2 - 1.0 * judge.counted, len(linear.channels))
    return sorted(ground_channels(linear), key=lambda channel: -power[linear.numbers[channel]])[:_FOLLOWED]


def passes_of(linear: LinearisedRun, rows: Array) -> list[Array]:
    """The numbers of some rows, pass by pass."""
    numbers, times = np.flatnonzero(rows), linear.row_times[rows]
    starts = runs_of_times(times, linear.model.setup.settings[PASSGAP])[0]
    return [numbers[first:last] for first, last in pairwise([*np.searchsorted(times, starts), len(times)])]


def indicators(count: int, groups: list[Array]) -> Array:
    columns = np.zeros((count, len(groups)))
    for k, rows in enumerate(groups):
        columns[rows, k] = 1.0
    return columns


def biases(judge: Judge) -> Iterator[Candidate]:
    """BIAS of a channel, a site, a type or all; DRIFT of a channel; and both in each pass of a type."""
    linear, suspects = judge.linear, suspect_channels(judge)
    rows = {(p.kind, *p.qualifiers): p for p in linear.model.setup.parameters}

    def lacking(name: str, channels: tuple[Channel, ...], every: str = "") -> list[_Columns]:
        known = ((channel, rows.get((name, channel.type, channel.participant))) for channel in channels)
        return [_of_channel(linear, name, c, every) for c, p in known if p is None or (every and not p.every)]

    ground = ground_channels(linear)
    groups = {group for channel in suspects for group in kindred(channel, ground)}
    for group in sorted(groups):
        yield from _candidate(judge, FaultKind.BIAS, lacking("BIAS", group), len(groups))
    for channel in suspects:
        if drift := lacking("DRIFT", (channel,)):
            yield from _candidate(judge, FaultKind.DRIFT, drift + lacking("BIAS", (channel,)), len(groups))
    for kind in sorted({channel.type for channel in ground}):
        own = tuple(channel for channel in ground if channel.type == kind)
        offsets, has_oscillator = lacking("BIAS", own, PASS), linear.model.types[kind].one_way
        if sum(each.measured.shape[1] for each in offsets) > len(offsets):
            yield from _candidate(judge, FaultKind.BIAS, offsets)
        # In other types, an offset and a drift in each pass would only take up errors of the orbit.
        if has_oscillator and (drifts := lacking("DRIFT", own, PASS)):
            yield from _candidate(judge, FaultKind.DRIFT, drifts + offsets)


def _of_channel(linear: LinearisedRun, name: str, channel: Channel, every: str) -> _Columns:
    kind, own, t = linear.model.types[channel.type], linear.rows_of((channel,)), linear.row_times
    groups = passes_of(linear, own) if every else [np.flatnonzero(own)]
    measured, unit = kind.scale * indicators(len(t), groups), kind.unit
    if name == "DRIFT":
        measured *= t[:, None] - [t[rows[0]] if every else 0.0 for rows in groups]
        unit = product(unit, f"1/{linear.model.units.time}")
    return _Columns(Term(name, (channel.type, channel.participant), unit, every or 0.0), measured)


def _candidate(
    judge: Judge, kind: FaultKind, columns: list[_Columns], choices: int = 1
) -> Iterator[Candidate]:
    widths = [each.measured.shape[1] for each in columns]
    if not 0 < sum(widths) <= _MOST_COLUMNS:
        return
    linear, measured = judge.linear, np.hstack([each.measured for each in columns])
    rows = np.asarray(measured.any(axis=1))
    if rows.sum() < (_ROWS_BY_PASS if columns[0].term.every else _ROWS_EACH) * sum(widths):
        return
    fit, edges = judge.fitted(Signature(measured)), np.cumsum(widths)[:-1]
    figures = zip(columns, np.split(fit.sizes, edges), np.split(judge.sigmas(fit, rows), edges), strict=True)
    terms = tuple(each.term._replace(values=tuple(v), sigmas=tuple(s)) for each, v, s in figures)
    channels = tuple(linear.channels[number] for number in np.unique(linear.channel[rows]))
    fault = Fault(kind, linear.first_time(rows), channels, terms=terms)
    yield judge.candidate(fault, Signature(measured), fit, choices, rows)


def declared_parameters(judge: Judge) -> Iterator[Candidate]:
    """Each `MeasurementParameter` that acts on what the sites observe, and is not solved for."""
    linear = judge.linear
    if linear.model.central_body is None:
        return
    solved = {(p.kind, *p.qualifiers) for p in linear.model.setup.parameters}
    ground = [c for c in ground_channels(linear) if linear.model.types[c.type].needs_site]
    for name, declared in MEASUREMENT_PARAMETERS.items():
        own = [
            c for c in ground if declared.acts_on(OBSERVABLES[c.type]) and (name, c.participant) not in solved
        ]
        sites = sorted({channel.participant for channel in own})
        if not own or ((name,) in solved and not (declared.setting.per_site and sites[1:])):
            continue
        kind = FaultKind.CLOCK if declared is TIME_BIAS else FaultKind.PARAMETER
        with contextlib.suppress(InputError, NumericalError):
            partials, unit = partials_by(linear, declared, sites), declared.rows[0].unit
            by_site = [
                _Columns(Term(name, (site,), unit), partials * _of_site(linear, site)[:, None])
                for site in sites * declared.setting.per_site
            ]
            groups = [[_Columns(Term(name, (), unit), partials)]] * ((name,) not in solved)
            for group in groups + [*([each] for each in by_site), by_site] * (len(by_site) > 1):
                for candidate in _candidate(judge, kind, group, len(sites)):
                    yield from _by_secant(judge, group, candidate, len(sites))


def mirrored_sites(judge: Judge) -> Iterator[Candidate]:
    """A west longitude near Greenwich is no gross error, and a solved bias takes up most of it."""
    linear, setup = judge.linear, judge.linear.model.setup
    suspects = dict.fromkeys(channel.participant for channel in suspect_channels(judge))
    keys = [key for key in suspects if key in setup.sites][:_MIRRORED]
    for key in keys if linear.model.central_body is not None else ():
        if site := mirrored(setup, key):
            moved = replace(setup, participants={**setup.participants, key: site})
            signature = Signature((linear.measured_by(setup)[0] - linear.measured_by(moved)[0])[:, None])
            rows, channels = _of_site(linear, key), tuple(c for c in linear.channels if c.participant == key)
            fault = Fault(FaultKind.MIRRORED, linear.first_time(rows), channels)
            yield judge.candidate(fault, signature, judge.taken_whole(signature), rows=rows)


def _of_site(linear: LinearisedRun, site: str) -> Array:
    return linear.rows_of(tuple(channel for channel in linear.channels if channel.participant == site))


def partials_by(linear: LinearisedRun, declared: MeasurementParameter, sites: list[str]) -> Array:
    """(m, elements) for a unit as shown, at those sites."""
    setup, n = linear.model.setup, linear.states.shape[1]
    places = [(site,) for site in sites] if declared.setting.per_site else [()]
    rows = [
        replace(row, qualifiers=place, mean=value)
        for place in places
        for row, value in zip(declared.rows, declared.values(setup, "EST", *place), strict=True)
    ]
    wider = replace(setup, parameters=(*setup.parameters, *rows))
    partials = linear.measured_by(wider, [row.mean for row in rows])[1][:, n:] * [row.scale for row in rows]
    return partials.reshape(len(partials), len(places), -1).sum(axis=1)


def _by_secant(
    judge: Judge, group: list[_Columns], candidate: Candidate, choices: int
) -> Iterator[Candidate]:
    """One error of time that is too great to be linear is fitted again, by its own effect."""
    linear, setup = judge.linear, judge.linear.model.setup
    if candidate.fault.kind is FaultKind.CLOCK and len(group) == 1 and judge.level(candidate) < -0.3:
        for _ in range(3):
            [term] = candidate.fault.terms
            if not _LINEAR_S < abs(late := term.values[0]) < LONGEST_TIME_BIAS_S / 2:
                break
            value = setup.settings.get(TIMEBIAS, "EST", *term.qualifiers) + late
            moved = setup.put(TIMEBIAS, value, "EST", *term.qualifiers)
            slopes = (linear.measured_by(setup)[0] - linear.measured_by(moved)[0]) / late
            candidate = next(_candidate(judge, FaultKind.CLOCK, [_Columns(term, slopes[:, None])], choices))
    values = [value for term in candidate.fault.terms for value in term.values]
    if candidate.fault.kind is not FaultKind.CLOCK or max(map(abs, values)) < LONGEST_TIME_BIAS_S:
        yield candidate
