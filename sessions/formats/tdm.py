"""CCSDS Tracking Data Messages (503.0-B): ranges, range rates, frequencies and angles."""

from odpac.engine.core.arrays import Array
from odpac.sessions.formats.bounds import Bounds
from odpac.sessions.formats.format import Format
from odpac.sessions.formats.records import (
    STATED,
    RowCollector,
    TrackingData,
    Transmission,
)
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.tdm_link import participant
from odpac.sessions.formats.tdm_segment import Segment
from odpac.sessions.formats.tdm_slips import is_tdm, records
from odpac.sessions.formats.tdm_transmissions import TRANSMITTED, transmission


def read_tdm(source: Source) -> TrackingData:
    tally, bounds = RowCollector(), Bounds(source.hints)
    segments: list[Segment] = []
    for meta, item in records(source):
        if not segments or segments[-1].meta is not meta:
            segments.append(Segment(meta, bounds))
        if row := segments[-1].row(item):
            tally.add((len(segments) - 1, item.key), row)
    bounds.check_rates(source)
    tables = tally.tables()
    observed = [
        (segments[n], key, rows) for (n, key), rows in tables.items() if not TRANSMITTED.fullmatch(key)
    ]
    chosen = source.choose(segment.link.satellite for segment, _, _ in observed)
    observed = [each for each in observed if each[0].link.satellite == chosen]
    series = [segment.series(key, rows) for segment, key, rows in observed]
    left_in = any(
        each.type == "RA" and own[0].aberration() == "NO" for each, own in zip(series, observed, strict=True)
    )
    sent: tuple[Transmission, ...] = ()
    if any(each.type == "FREQ" for each in series):
        sent = _transmissions(segments, tables, chosen)
        if not sent:
            source.notes.assume("with no TRANSMIT_FREQ, the transmitted frequency is CARRIER")
    elif unused := sum(len(rows) for (_, key), rows in tables.items() if TRANSMITTED.fullmatch(key)):
        source.notes.skip("transmitted frequencies, with no received ones in the file", count=unused)
    return TrackingData(series, chosen, STATED if left_in else "", sent)


def _transmissions(
    segments: list[Segment], tables: dict[tuple[int, str], Array], satellite: str
) -> tuple[Transmission, ...]:
    """An uplink may have a segment of its own, in which its site can pass for the satellite."""
    sent: dict[tuple[int, str], tuple[dict[int, float], dict[int, float]]] = {}
    for (number, key), rows in tables.items():
        segment = segments[number]
        if (parts := TRANSMITTED.fullmatch(key)) and satellite in (segment.link.satellite, segment.link.site):
            sender = participant(segment.meta, parts["number"], "")
            sent.setdefault((number, sender), ({}, {}))[bool(parts["rate"])].update(segment.sent(key, rows))
    return tuple(filter(None, (transmission(sender, *each) for (_, sender), each in sent.items())))


Format("CCSDS TDM", is_tdm, read_tdm, ("OBS",), order=5)
