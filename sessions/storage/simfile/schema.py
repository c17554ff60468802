"""What a sim-file of the present version holds: its records, their fields, and the columns of its tables.

The names here are the file's own. A class or an attribute can be renamed by changing what a line here points
to, and the file stays as it is. Any other change here is a new VERSION, with a step in `migrations`. Every
field is always written, so no default in the code has a say in what a file means.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from odpac.engine.astro.gravity import GravityField
from odpac.engine.astro.lunar_axes import Libration
from odpac.engine.astro.mean_elements import MeanElements
from odpac.engine.astro.ocean import OceanLoading, OceanTides
from odpac.engine.astro.orientation import Coverage, OrientationTable
from odpac.engine.astro.solar_system import BodyEphemeris, Chebyshev
from odpac.engine.astro.space_weather import WeatherTable
from odpac.engine.batch.fit import Fit
from odpac.engine.batch.gauss_newton import Iteration
from odpac.engine.batch.interval_table import IntervalTable
from odpac.engine.batch.piecewise import PiecewiseSolution
from odpac.engine.batch.smoother import Smoothing
from odpac.engine.estimators.observer.stored import StoredGains
from odpac.engine.models.user.definition import Plant
from odpac.engine.run.history import History, Segment
from odpac.engine.run.replay import Departure
from odpac.engine.run.residuals import Residuals
from odpac.engine.scenario.exclusions import Exclusion
from odpac.engine.scenario.gnss import ReceiverData
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.participants import Link, Site, Spacecraft, Transmitter
from odpac.engine.scenario.ramps import Ramps
from odpac.engine.scenario.setup import Burn, Setup, Span
from odpac.engine.scenario.state import Estimate, State
from odpac.engine.scenario.trajectory import Trajectory
from odpac.engine.settings import Settings
from odpac.sessions.formats.gnss_products import Products
from odpac.sessions.formats.records import Eccentricity, Network
from odpac.sessions.loading.common import Satellite
from odpac.sessions.storage.simfile.field_types import (
    ARRAY,
    ARRAYS,
    FLAG,
    NUMBER,
    TEXT,
    TEXTS,
    TRIPLET,
    WHOLE,
    FieldType,
    by_name,
    either,
    list_of,
    optional,
    row_of,
    word,
)
from odpac.sessions.workspace.comparison import Comparison
from odpac.sessions.workspace.identification import Identification
from odpac.sessions.workspace.log import Entry, Input, Log
from odpac.sessions.workspace.study import Column, Ensemble, Failure, Study, Varied
from odpac.sessions.workspace.used import Used
from odpac.sessions.workspace.work import Work

VERSION = 2


class RecordSchema(NamedTuple):
    python_class: type
    fields: Mapping[str, FieldType]
    attributes: Mapping[str, str] = {}  # for the fields whose attribute has another name


def _record(python_class: type, attributes: Mapping[str, str] = {}, /, **fields: FieldType) -> RecordSchema:
    return RecordSchema(python_class, fields, attributes)


def _ref(*names: str) -> FieldType:
    """A record of one of these types."""
    return lambda value: any(type(value) is RECORDS[name].python_class for name in names)


def _maybe(name: str) -> FieldType:
    return optional(_ref(name))


def _list(name: str) -> FieldType:
    return list_of(_ref(name))


_SET_UP = {
    # `defaults` has the default of every setting when the file was written.
    "Settings": _record(Settings, entered=by_name(), defaults=by_name()),
    "Site": _record(
        Site,
        name=TEXT,
        geodetic=optional(TRIPLET),
        xyz=optional(TRIPLET),
        velocity=TRIPLET,
        since=WHOLE,
        horizon=NUMBER,
    ),
    "Spacecraft": _record(
        Spacecraft, name=TEXT, ephemeris=_ref("Trajectory"), transmitter=_maybe("Transmitter")
    ),
    "Transmitter": _record(
        Transmitter,
        clock_times=ARRAY,
        clock=ARRAY,
        antenna=TRIPLET,
        variations=list_of(NUMBER),
        group_delay=NUMBER,
    ),
    "Link": _record(Link, path=TEXTS, wavelength=NUMBER),
    "Channel": _record(Channel, {"site": "participant"}, site=TEXT, type=TEXT),
    "Observations": _record(Observations, channels=_list("Channel"), links=_list("Link"), rows=ARRAY),
    "Span": _record(Span, site=TEXT, types=TEXTS, start=NUMBER, every=NUMBER, count=WHOLE, transmitter=TEXT),
    "Parameter": _record(
        Parameter,
        kind=TEXT,
        qualifiers=TEXTS,
        element=WHOLE,
        unit=TEXT,
        scale=NUMBER,
        consider=FLAG,
        mean=NUMBER,
        sigma=NUMBER,
        tau=NUMBER,
        walk=NUMBER,
        every=either(NUMBER, word("PASS", "EPOCH")),
        start=NUMBER,
        end=NUMBER,
    ),
    "Burn": _record(
        Burn,
        t=NUMBER,
        duration=NUMBER,
        dv=TRIPLET,
        ric=FLAG,
        sigma=TRIPLET,
        sides=list_of(word("SIM", "EST")),
        centre=word("EARTH", "MOON"),
    ),
    "Coverage": _record(Coverage, first=WHOLE, measured=WHOLE, last=WHOLE),
    "EarthOrientation": _record(
        OrientationTable, days=ARRAY, values=ARRAY, coverage=_ref("Coverage"), source=TEXT
    ),
    "SpaceWeather": _record(WeatherTable, days=ARRAY, values=ARRAY, measured=WHOLE, source=TEXT),
    "Exclusion": _record(Exclusion, participant=TEXT, types=TEXTS, start=NUMBER, end=NUMBER, includes=FLAG),
    "Setup": _record(
        Setup,
        settings=_ref("Settings"),
        participants=by_name(_ref("Site", "Spacecraft")),
        switched_off=_list("Channel"),
        exclusions=_list("Exclusion"),
        slips=ARRAYS,
        schedule=_list("Span"),
        observations=_ref("Observations"),
        parameters=_list("Parameter"),
        site_biases=_list("Parameter"),
        burns=_list("Burn"),
        loaded=by_name(),  # see LOADED
        grid_start=NUMBER,
        diagonal_until=optional(NUMBER),
        earth_orientation=_maybe("EarthOrientation"),
        space_weather=_maybe("SpaceWeather"),
    ),
}
_LOADED = {
    "Trajectory": _record(Trajectory, t=ARRAY, states=ARRAY, arcs=list_of(WHOLE), source=TEXT),
    "GravityField": _record(
        GravityField, name=TEXT, mu=NUMBER, radius=NUMBER, C=ARRAY, S=ARRAY, tide_system=TEXT
    ),
    "Chebyshev": _record(Chebyshev, start=NUMBER, interval=NUMBER, coefficients=ARRAY),
    "BodyEphemeris": _record(
        BodyEphemeris, name=TEXT, **dict.fromkeys(("sun", "barycentre", "earth", "moon"), _ref("Chebyshev"))
    ),
    "Libration": _record(Libration, name=TEXT, angles=_ref("Chebyshev")),
    "Plant": _record(
        Plant,
        name=TEXT,
        source=TEXT,
        states=TEXTS,
        state_units=TEXTS,
        outputs=TEXTS,
        output_units=TEXTS,
        position=list_of(WHOLE),
        velocity=list_of(WHOLE),
        typical=list_of(NUMBER),
    ),
    "StoredGains": _record(
        StoredGains, t=ARRAY, end=NUMBER, states=ARRAY, gains=ARRAY, channels=_list("Channel")
    ),
    "OceanTides": _record(OceanTides, name=TEXT, doodson=ARRAY, coefficients=ARRAY),
    "OceanLoading": _record(OceanLoading, names=TEXTS, places=ARRAY, amplitudes=ARRAY, phases=ARRAY),
    "GnssProducts": _record(
        Products,
        orbits=ARRAY,
        orbit_clocks=ARRAY,
        clocks=ARRAY,
        broadcast=ARRAY,
        antennas=ARRAY,
        nominal=FLAG,
    ),
    "ReceiverData": _record(ReceiverData, satellites=TEXTS, rows=ARRAY),
    "Ramps": _record(Ramps, by_site=ARRAYS),
    "MeanElements": _record(
        MeanElements, epoch=WHOLE, values=row_of(*[NUMBER] * 7), number=TEXT, name=TEXT, designator=TEXT
    ),
    "Identification": _record(Identification, candidates=_list("MeanElements"), start=NUMBER, end=NUMBER),
    "Satellite": _record(Satellite, name=TEXT),
    "Eccentricity": _record(Eccentricity, offset=TRIPLET, local=FLAG),
    "Network": _record(
        Network,
        sites=_list("Site"),
        markers=by_name(_ref("Site")),
        eccentricities=by_name(_ref("Eccentricity")),
    ),
}
_RUN = {
    "Estimate": _record(Estimate, x=ARRAY, P=optional(ARRAY), memory=ARRAYS, derived=ARRAYS),
    "State": _record(
        State,
        t=NUMBER,
        truth=optional(ARRAY),
        estimate=_maybe("Estimate"),
        controller=ARRAYS,
        observed=FLAG,
        passes=by_name(row_of(NUMBER, NUMBER)),
    ),
    "Residuals": _record(Residuals, channels=_list("Channel"), rows=ARRAY),
    "Segment": _record(
        Segment,
        setup=_ref("Setup"),
        start=_ref("State"),
        columns=TEXTS,
        steps=ARRAY,
        residuals=_ref("Residuals"),
        gains=optional(ARRAY),
    ),
    "History": _record(
        History,
        last=_maybe("Segment"),
        earlier=_maybe("History"),
        length=WHOLE,
        used=WHOLE,
        rejected=WHOLE,
        end=_maybe("State"),
    ),
}
_RESULTS = {
    "Iteration": _record(Iteration, rms=NUMBER, used=WHOLE, rejected=WHOLE, step=NUMBER, restarted=FLAG),
    "IntervalTable": _record(IntervalTable, rows=ARRAY, starts=ARRAY, ends=ARRAY),
    "PiecewiseSolution": _record(
        PiecewiseSolution,
        table=_ref("IntervalTable"),
        **dict.fromkeys(
            ("values", "sigmas", "edges", "node_times", "node_states", "node_covariances"), ARRAY
        ),
    ),
    "Departure": _record(Departure, distance=NUMBER, sigmas=NUMBER, since=NUMBER),
    "Fit": _record(
        Fit,
        setup=_ref("Setup"),
        t=NUMBER,
        solution=_ref("Estimate"),
        prior=_maybe("Estimate"),
        observations=_ref("Observations"),
        residuals=_ref("Residuals"),
        iterations=_list("Iteration"),
        verb=TEXT,
        guess=_maybe("Estimate"),
        history_length=WHOLE,
        filtered=WHOLE,
        pending=NUMBER,
        piecewise=_maybe("PiecewiseSolution"),
    ),
    "Smoothing": _record(
        Smoothing,
        history=_ref("History"),
        ends=_list("Estimate"),
        breaks=list_of(NUMBER),
        labels=TEXTS,
        t=ARRAY,
        x=ARRAY,
        sigmas=ARRAY,
        consistency=ARRAY,
        departure=_maybe("Departure"),
    ),
    "Used": _record(Used, residuals=_ref("Residuals"), first=NUMBER, dropped=NUMBER),
    "Comparison": _record(
        Comparison, names=row_of(TEXT, TEXT), epoch=WHOLE, t=ARRAY, differences=ARRAY, sigmas=ARRAY
    ),
    "Varied": _record(Varied, name=TEXT, values=TEXTS),
    "Column": _record(Column, name=TEXT, unit=TEXT),
    "Failure": _record(Failure, run=WHOLE, fault=word("assert", "diverged", "refused"), reason=TEXT),
    "Ensemble": _record(
        Ensemble,
        runs=WHOLE,
        elements=_list("Column"),
        **dict.fromkeys(
            ("t", "least", "greatest", "squares", "variances", "nees", "nis", "observations"), ARRAY
        ),
        size=WHOLE,
        time_unit=TEXT,
    ),
    "Study": _record(
        Study,
        kind=word("SWEEP", "MONTE"),
        script=TEXT,
        varied=_list("Varied"),
        columns=_list("Column"),
        table=ARRAY,
        failures=_list("Failure"),
        ensemble=_maybe("Ensemble"),
    ),
}
_WORK = {
    "Input": _record(Input, name=TEXT, digest=TEXT),
    "Entry": _record(Entry, command=TEXT, inputs=_list("Input"), changes=FLAG, restores=FLAG),
    "Log": _record(Log, last=_maybe("Entry"), earlier=_maybe("Log")),
    "Work": _record(
        Work,
        setup=_ref("Setup"),
        state=_ref("State"),
        history=_ref("History"),
        early_covariance=optional(ARRAY),
        is_dated=FLAG,
        fit=_maybe("Fit"),
        carried=_maybe("State"),
        used=_maybe("Used"),
        smoothing=_maybe("Smoothing"),
        values=by_name(TEXT),
        kept=by_name(_ref("Work")),
        study=_maybe("Study"),
        comparison=_maybe("Comparison"),
        log=_ref("Log"),
    ),
}
RECORDS: dict[str, RecordSchema] = _SET_UP | _LOADED | _RUN | _RESULTS | _WORK

# What a Setup's `loaded` may hold under each word.
LOADED = {
    "TRUTH": _ref("Trajectory"),
    "GRAVITY": _ref("GravityField"),
    "EPHEMERIS": _ref("BodyEphemeris"),
    "MOONGRAVITY": _ref("GravityField"),
    "LIBRATION": _ref("Libration"),
    "TIDES": _ref("OceanTides"),
    "LOADING": _ref("OceanLoading"),
    "MODEL": _ref("Plant"),
    "GAINS": _ref("StoredGains"),
    "GNSS": _ref("GnssProducts"),
    "RECEIVER": _ref("ReceiverData"),
    "RAMPS": _ref("Ramps"),
    "SATELLITE": _ref("Satellite"),
    "SITES": _ref("Network"),
    "TLE": _ref("MeanElements"),
    "IDENTIFIED": _ref("Identification"),
}


def _table(**columns: str) -> np.dtype[Any]:
    return np.dtype(list(columns.items()))


# The columns of `rows`, by record. A column that is all zero may be left out, except `t` and `channel`.
TABLES = {
    "Observations": _table(
        t="f8", channel="i4", link="i4", value="f8", sigma="f8", modulus="f8", tag="i1", corrected="i1",
        interval="f4", pressure="f4", temperature="f4", humidity="f4", time_sigma="f4",
    ),
    "Residuals": _table(
        t="f8", channel="i4", status="i1", simulated="?", observed="f8", before="f8", after="f8", sigma="f8",
        noise="f8", whitened="f8", conditional="f8",
    ),
}  # fmt: skip
