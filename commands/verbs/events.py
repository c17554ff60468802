"""PASSES, ECLIPSES, APSIDES and NODES, their EXPORTs, and EXPORT POINTING."""

from functools import partial
from typing import Any

from odpac.commands.events.kind import EventKind, rows_of
from odpac.commands.events.kinds import KINDS, PASSES
from odpac.commands.events.request import Request, holds, read_request
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Text, counted, said
from odpac.engine.events.course import Columns
from odpac.sessions.exporting.common import Target
from odpac.sessions.exporting.observed_passes import observed_pass_columns
from odpac.sessions.exporting.outlook import Outlook, outlook, utc_of
from odpac.sessions.exporting.pointing import pointing_columns
from odpac.sessions.exporting.poor_fit import warn_of_poor_fit
from odpac.sessions.workspace.work import Work

_ORBIT = "ENT TO 2021-03-14T12:00:00\nENT EST ELEMENTS 7000 0.01 51 0 0 0\n"
_SITE = "SITE OTT 45.3472 284.1097 83 m\n"
_OR_OBSERVED = " or, if there was none, writes the passes that were observed"
_SOURCE = (
    "It goes by EST or, if there is none, the truth, from now and for a day unless FROM and TO "
    "(or UNTIL) are given."
)


def _predict(kind: EventKind, call: Call) -> Result:
    request = read_request(call, kind.keywords)
    ahead, columns = _found(kind, call.work, request)
    call.executor.latest[kind.name] = request
    rows = rows_of(columns)
    blocks: list[Block] = [kind.table(request, columns)] if rows else []
    if not all(columns[each.unless].all() for each in kind.shown if each.unless):
        blocks.append(Text(f"* The {kind.noun} is under way where the search begins or ends.", "hint"))
    count = kind.counted(len(rows)) if rows else f"No {kind.name.lower()}"
    blocks.append(Text(f"{count}{request.limits(call.work)} {_scope(call.work, ahead)}."))
    return Result({kind.name.lower(): rows, **_facts(ahead)}, blocks)


def _export(kind: EventKind, call: Call) -> Result:
    target, work = _target(call), call.work
    earlier = call.executor.latest.get(kind.name)
    if kind is PASSES and not (call.words or (earlier and holds(earlier, work))) and work.setup.channels():
        return _export_observed(work, target)
    request = read_request(call, kind.keywords, earlier)
    ahead, columns = _found(kind, call.work, request)
    target.write_table(kind.headed(columns))
    count = len(columns[kind.times[0]])
    text = f"Wrote {kind.counted(count)}{request.limits(work)} to {target.path}, {_scope(call.work, ahead)}."
    return said(text, file=str(target.path), count=count, **_facts(ahead))


def _export_observed(work: Work, target: Target) -> Result:
    columns = observed_pass_columns(work)
    target.write_table(columns)
    count = len(columns["site"])
    text = f"Wrote the observed {PASSES.name.lower()}, {count:,} in all, to {target.path}."
    return said(
        f"{text} With TO, or after PASSES, it writes predicted ones.", file=str(target.path), count=count
    )


@verb(
    "EXPORT POINTING",
    syntax=f"EXPORT POINTING file {PASSES.syntax} [EVERY dt]",
    help="Writes what the sites will measure in their passes as a table (.csv): AZ, EL, RA, DEC, RANGE, RATE "
    "and DOPPLER, with the corrections that are on, and with sigmas if there is a P. DOPPLER is one-way, in "
    "Hz at the CARRIER or else in parts per million. A row comes every 10 s unless EVERY is given. With "
    "neither sites nor times, those of the latest PASSES hold.",
    example=f"{_ORBIT}{_SITE}ENT CARRIER 437 MHz\nEXPORT POINTING antenna.csv OTT TO +1 d ABOVE 5 EVERY 30",
    topic="Files",
)
def pointing(call: Call) -> Result:
    target, work = _target(call), call.work
    request = read_request(call, (*PASSES.keywords, "EVERY"), call.executor.latest.get(PASSES.name))
    ahead, passes = _found(PASSES, work, request)
    columns = pointing_columns(work, ahead, passes, request.every)
    target.write_table(columns)
    count, among = len(columns["site"]), PASSES.counted(len(set(columns["pass"].tolist())))
    among += request.limits(work)
    text = f"Wrote {counted(count, 'row')} of {among} to {target.path}, {_scope(work, ahead)}."
    if not any(name.startswith("SIGMA.") for name in columns):
        text += " Sigmas need an EST with its P."
    if "DOPPLER [ppm]" in columns:
        text += " DOPPLER is in parts per million; ENT CARRIER gives it in Hz."
    return said(text, file=str(target.path), count=count, **_facts(ahead))


def _target(call: Call) -> Target:
    target = Target(call.output_file(kind=call.words.peek(-1)))
    target.is_table(call.work)  # refuses another ending before the work is done
    return target


def _found(kind: EventKind, work: Work, request: Request) -> tuple[Outlook, Columns]:
    if kind.has_sites:
        request.masks(work)  # likewise, if there is no site
    ahead = outlook(work, request.start, request.end)
    warn_of_poor_fit(work)
    return ahead, kind.found(work, ahead, request)


def _scope(work: Work, ahead: Outlook) -> str:
    start, end = (utc_of(work, t) for t in ahead.span)
    return f"from {start} to {end} UTC, going by {ahead.source.origin}"


def _facts(ahead: Outlook) -> dict[str, Any]:
    return {"first": ahead.span[0], "last": ahead.span[1], "orbit": ahead.source.origin}


def _declare(kind: EventKind) -> None:
    name, set_up = kind.name, _ORBIT + _SITE * kind.has_sites
    example = f"{set_up}{name} OTT TO +1 d ABOVE 10" if kind.has_sites else f"{set_up}{name} TO +6 h"
    verb(
        name, syntax=f"{name} {kind.syntax}", help=f"{kind.help} {_SOURCE}", example=example, topic="Events"
    )(partial(_predict, kind))
    verb(
        f"EXPORT {name}",
        syntax=f"EXPORT {name} file {kind.syntax}",
        help=f"Writes what {name} predicts as a table (.csv), with times in s after the epoch and in UTC. "
        f"With no more words, it repeats the latest {name}{_OR_OBSERVED * (kind is PASSES)}.",
        example=f"{example}\nEXPORT {name} {name.lower()}.csv",
        topic="Files",
    )(partial(_export, kind))


for _kind in KINDS:
    _declare(_kind)
