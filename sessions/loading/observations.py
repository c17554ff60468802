"""LOAD OBS: from a file's series to rows of observations."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.observations import Channel, Observations, merged, observations_of
from odpac.engine.scenario.participants import TWO_WAY, check_site_name
from odpac.sessions.formats.format import FileOption
from odpac.sessions.formats.headings import POSITION, VELOCITY
from odpac.sessions.formats.records import Ephemeris, Series, Times, TrackingData
from odpac.sessions.formats.source import same_name
from odpac.sessions.formats.vector_units import wants_velocities
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frequencies import on_one_carrier
from odpac.sessions.loading.ranges import halved
from odpac.sessions.loading.vectors import on_gcrf_axes

_UNNAMED = "FIX"  # the site of observations that need none
_MOST_SITES = 1000

_TRANSMITTER = FileOption("TRANSMITTER", (), ("OBS",))


def observations_in(load: Load, earlier: Collection[str]) -> Observations:
    """The file's rows, not yet added to the work. `earlier` are the types that have been loaded before it."""
    tracking = _positions(load, load.record) if isinstance(load.record, Ephemeris) else load.record
    series = [_with_sites(load, each) for each in _with_uplink(load, tracking.series)]
    if not series:
        raise load.source.nothing("observations")
    if len({site for each in series for site in (each.site, each.transmitter or each.site)}) > _MOST_SITES:
        raise load.source.error(0, f"it names more than {_MOST_SITES:,} sites. Is that column the site's?")
    if wants_velocities(load.source) and not any(each.type in VELOCITY for each in series):
        warn(f"{load.source.name} has no velocities that could be read.")
    if series[0].times.dated:
        load.adopt_epoch(min(each.times.values.min() for each in series))
    series = [_in_model_units(load, each) for each in series]
    if load.work.model.epoch is not None:
        series = on_gcrf_axes(load, halved(load, series))
        series = on_one_carrier(load, tracking, series, "FREQ" in earlier)
    _note_disorder(load, series)
    new = _without_repeats(load, merged([_rows(load, each) for each in series]))
    if not len(new):
        raise load.source.nothing("observations")
    _note_satellite(load, tracking.satellite, bool(earlier))
    return new


def _positions(load: Load, ephemeris: Ephemeris) -> TrackingData:
    types = (*POSITION, *VELOCITY) if wants_velocities(load.source) else POSITION
    series = [
        Series("", kind, arc.times, values, "km" if kind in POSITION else "km/s", frame=arc.frame)
        for arc in ephemeris.arcs
        for kind, values in zip(types, arc.states.T, strict=False)
    ]
    return TrackingData(series, ephemeris.satellite)


def _with_uplink(load: Load, series: list[Series]) -> list[Series]:
    """A listener's file seldom says that the satellite was locked to an uplink, which doubles the Doppler."""
    if not (sender := load.options.more.get(_TRANSMITTER.word)):
        return series
    if not any(each.type == "FREQ" for each in series):
        raise load.source.error(0, "it has no frequencies, to which alone TRANSMITTER applies.")
    load.source.notes.assume(f"the frequencies follow an uplink from {sender.upper()}, as asked")
    return [
        replace(each, columns={**each.columns, "path": TWO_WAY}, transmitter=sender)
        if each.type == "FREQ"
        else each
        for each in series
    ]


def _with_sites(load: Load, series: Series) -> Series:
    """Only a three-way series keeps its transmitter."""
    site, sender = _site_of(load, series), series.transmitter.upper()
    if sender in ("", site, series.site.upper()):
        return replace(series, site=site, transmitter="")
    try:
        check_site_name(sender)
    except InputError as error:
        raise load.source.error(0, error) from None
    return replace(series, site=site, transmitter=sender)


def _site_of(load: Load, series: Series) -> str:
    name, sites = load.options.site or series.site, load.work.setup.sites
    if not name and not load.work.model.types[series.type].needs_site:
        name = _UNNAMED
    elif not name and len(sites) == 1:
        name = next(iter(sites.values())).name
        load.source.notes.assume(f"the site is {name}, the only one defined")
    elif not name:
        raise load.source.error(
            0, "it names no site. Add a column of sites, or SITE and a name to the command."
        )
    try:
        check_site_name(name)
    except InputError as error:
        raise load.source.error(0, f"{error} Add SITE and another name to the command.") from None
    return name.upper()


def _in_model_units(load: Load, series: Series) -> Series:
    """Times after the epoch, and values as the model holds them; an Earth orbit's ranges come later."""
    model = load.work.model
    series = replace(series, times=Times(load.elapsed(series.times), dated=False))
    if series.type == "RANGE" and model.epoch is not None:
        return series
    kind = model.types[series.type]
    return series.converted(lambda values: model.units.convert(values, series.unit, kind.unit) * kind.scale)


def _rows(load: Load, series: Series) -> Observations:
    columns = dict(series.columns)
    if "sigma_km" in columns:  # it had a unit of its own, so it was kept apart while the position's was found
        columns["sigma"] = columns.pop("sigma_km")
    if np.any(columns.get("sigma", 0)) or np.any(columns.get("time_sigma", 0)):
        if load.options.sigmas:
            load.source.notes.assume("the file's own sigmas outrank SIGMA; NOSIGMA leaves them out")
        else:
            load.source.notes.assume("the file's own sigmas were left out, as asked")
            columns |= {"sigma": 0.0, "time_sigma": 0.0}
    channel = Channel(series.site, series.type)
    return observations_of(channel, series.times.values, series.values, series.link, **columns)


def _note_disorder(load: Load, series: list[Series]) -> None:
    if late := sum(int(np.sum(np.diff(each.times.values) < 0)) for each in series):
        places = "1 place" if late == 1 else f"{late} places"
        load.effects.append(f"Observations were out of order in {places}, and were sorted.")


def _signals(table: Observations) -> Array:
    """Two colours of one laser shot are two observations, and so are the echoes of two transmitters."""
    signals = [(link.wavelength, link.path[0] * link.is_three_way) for link in table.links]
    ranks = {signal: rank for rank, signal in enumerate(sorted(set(signals)))}
    return np.array([ranks[signal] for signal in signals], int)[table.rows["link"]]


def _same_as_next(table: Observations, *names: str) -> Array:
    columns = [_signals(table), *(table.rows[name] for name in ("t", "channel", *names))]
    return np.all([column[:-1] == column[1:] for column in columns], axis=0)


def _without_repeats(load: Load, table: Observations) -> Observations:
    if not _same_as_next(table).any():
        return table
    rows = table.rows
    table = table[np.lexsort([rows["value"], _signals(table), rows["channel"], rows["t"]])]
    repeats = np.append(False, _same_as_next(table, "value"))
    load.source.notes.skip("exact repeats of another observation", count=int(repeats.sum()))
    table = table[~repeats]
    if clashes := int(_same_as_next(table).sum()):
        warn(
            f"{clashes} of the observations shared a site, type and time with another of a different value; "
            "all were kept. If the times have lost their seconds, save the file again in full."
        )
    return table


def _note_satellite(load: Load, name: str, has_others: bool) -> None:
    before = load.work.setup.loaded.get("SATELLITE")
    if name and before and has_others and not same_name(before.name, name):
        warn(
            f"This file is about {quoted(name)}, but the last was about {quoted(before.name)}. UNDO takes it "
            "back."
        )
    if not before or before.name != name:
        load.name_satellite(name)
