"""OBS."""

import math
from collections.abc import Sequence
from dataclasses import replace

from odpac.commands.quantities import read_positive, when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.variables.channels import site_key, types_named
from odpac.commands.verbs.drop_before import ADVICE
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import warn
from odpac.engine.interfaces.model import Model
from odpac.engine.problem.measurement_model import check_channel
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.participants import SATELLITE, check_not_reserved
from odpac.engine.scenario.setup import Span
from odpac.engine.scenario.timeline import first_pending, last_of
from odpac.sessions.operations.gnss_schedule import CONSTELLATIONS, satellites_of, with_slips
from odpac.sessions.operations.observations import scheduled
from odpac.sessions.operations.receiver import without_receiver
from odpac.sessions.operations.solve import with_carrier

_CLAUSES = ("FROM", "TO", "EVERY")
_AFTER_TYPES = (*_CLAUSES, "TRANSMITTER")


@verb(
    "OBS",
    syntax="OBS site types [TRANSMITTER site] [FROM t] TO t EVERY dt [SLIPS dt]\nOBS CLEAR [LOADED|ALL]",
    help="Schedules simulated observations, both ends included. FROM is now unless given. Those below the "
    "horizon are skipped and counted. RANGE and RATE are two-way, and FREQ is one-way from the satellite; "
    "with a TRANSMITTER they are three-way, or two-way if that is the site itself. For CODE and PHASE the "
    "site is a navigation satellite, or GNSS, GPS or GALILEO for all of them, and SLIPS is the mean time "
    "between the cycle slips of each. CLEAR empties the schedule; LOADED drops the loaded observations "
    "instead, and ALL both.",
    example="SITE OTT 45.3472 284.1097 83 m\nOBS OTT RANGE AZ EL FROM 0 TO 1 h EVERY 30",
    topic="Observations",
)
def obs(call: Call) -> Result:
    if call.words.accept("CLEAR"):
        return _clear(call)
    site, types = _read_channels(call)
    transmitter = _read_transmitter(call, types)
    start, every, count, slips = _read_times(call)
    transmitter = transmitter or _read_transmitter(call, types)
    span, model = Span(site, types, start, every, count), call.work.model
    if slips and "PHASE" not in types:
        raise InputError("SLIPS are those of PHASE, which this OBS does not have.")
    is_several = _names_constellation(call, site, types)
    sites = satellites_of(call.work, site, start, last_of(span)) if is_several else [site]
    for each in (part for name in sites for part in _by_link(model, replace(span, site=name), transmitter)):
        for kind in each.types:
            check_channel(model, Channel(each.site, kind))
        call.work = scheduled(with_slips(call.work, each, slips) if slips else call.work, each)
    if span.start < first_pending(call.work.state):
        warn("Observations were already taken at the present time, so the first of these is left out.")
    count *= len(types) * len(sites)
    source = counted(len(sites), "satellite") if is_several else call.work.setup.site_name(site)
    return said(
        f"Scheduled {counted(count, 'observation')} from {source}, the last at {when(model, last_of(span))}.",
        scheduled=count,
    )


def _read_transmitter(call: Call, types: Sequence[str]) -> str:
    if not call.words.accept("TRANSMITTER"):
        return ""
    key, model = site_key(call.work, call.words.take("the transmitting site")), call.work.model
    if model.central_body is None or key not in call.work.setup.sites:
        raise InputError("a TRANSMITTER is a site on the Earth, defined with SITE or LOAD SITES.")
    if not any(_takes_transmitter(model, kind) for kind in types):
        raise InputError("a TRANSMITTER is for RANGE, RATE or FREQ, which this OBS does not have.")
    return key


def _takes_transmitter(model: Model, kind: str) -> bool:
    return model.central_body is not None and kind in ("RANGE", "RATE", "FREQ")


def _by_link(model: Model, span: Span, transmitter: str) -> list[Span]:
    """The span in parts, each with the types that share a link."""
    parts: dict[str, list[str]] = {}
    for kind in span.types:
        if transmitter and _takes_transmitter(model, kind):
            sender = "" if transmitter == span.site else transmitter
        else:
            sender = SATELLITE if model.types[kind].one_way else ""
        parts.setdefault(sender, []).append(kind)
    return [replace(span, types=tuple(kinds), transmitter=sender) for sender, kinds in parts.items()]


def _names_constellation(call: Call, name: str, types: Sequence[str]) -> bool:
    """With any other type, GPS is as good a name for a site as any."""
    return name.upper() in CONSTELLATIONS and all(call.work.model.types[kind].on_board for kind in types)


def _read_channels(call: Call) -> tuple[str, tuple[str, ...]]:
    words, model = call.words, call.work.model
    name = words.take("a site")
    if words.at(*_AFTER_TYPES) and words.peek() not in model.types:
        raise InputError("OBS needs a site and then a type, as in OBS OTT RANGE FROM 0 TO 600 EVERY 10.")
    check_not_reserved(name)
    types = list(types_named(model, words.take("a measurement type")))
    while words.peek()[:1].isalpha() and (words.peek() in model.types or not words.at(*_AFTER_TYPES)):
        types += types_named(model, words.take(""), "FROM")
    is_defined = any(model.types[kind].needs_site for kind in types) and not _names_constellation(
        call, name, types
    )
    site = site_key(call.work, name) if is_defined else name.upper()
    return site, tuple(dict.fromkeys(types))


def _read_times(call: Call) -> tuple[float, float, int, float]:
    """The start, the interval, the count, and the time between slips or 0."""
    words, model, now = call.words, call.work.model, call.work.state.t
    given: dict[str, float] = {}
    while word := words.accept(*_CLAUSES, "SLIPS"):
        if word in given:
            raise InputError(f"{word} is given twice; another span takes an OBS of its own.")
        is_interval = word in ("EVERY", "SLIPS")
        given[word] = (
            read_positive(words, model.units, model.units.time, word) if is_interval else call.time(word)
        )
    given.setdefault("FROM", now)
    for word in _CLAUSES:
        if word not in given:
            words.expect(word)
    start, end, every = (given[word] for word in _CLAUSES)
    if start < now - slack(now):
        raise InputError(f"FROM {when(model, start)} is in the past; begin at {when(model, now)} or later.")
    if end < start:
        raise InputError(f"TO {when(model, end)} lies before FROM {when(model, start)}.")
    return start, every, math.floor(min((end - start) / every + 1e-9, 1e18)) + 1, given.get("SLIPS", 0.0)


def _clear(call: Call) -> Result:
    which = call.words.accept("LOADED", "ALL")
    if call.words.at("BEFORE", "TO", "FROM", "OLDER"):
        raise InputError(f"OBS CLEAR takes no times. {ADVICE}")
    call.words.end("LOADED", "ALL")
    work = call.work
    spans = counted(len(work.setup.schedule), "span")
    loaded = counted(len(work.setup.observations), "loaded observation")
    if which == "ALL":
        call.work = with_carrier(without_receiver(work).with_setup(schedule=(), observations=Observations()))
        return said(f"Cleared {spans} and {loaded}.")
    if which == "LOADED":
        call.work = with_carrier(without_receiver(work).with_setup(observations=Observations()))
        return said(f"Dropped {loaded}.")
    call.work = work.with_setup(schedule=())
    note = (
        " The loaded observations stay; OBS CLEAR LOADED drops them." if len(work.setup.observations) else ""
    )
    return said(f"Cleared the schedule of {spans}.{note}")
