"""SOLVE and CONSIDER."""

import re
from dataclasses import replace
from typing import NamedTuple

from odpac.commands.parameter_options import check_process, read_process
from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Text, said
from odpac.commands.variables.channels import site_key, types_named
from odpac.commands.variables.parameters import burn_number, parameter_records, parameter_table
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.monitor import warn
from odpac.engine.measurements.settings import CARRIER
from odpac.engine.scenario.parameters import BURN, BURNDELAY, EPOCH_BY_EPOCH, OF_CHANNELS, Parameter
from odpac.engine.settings import CATALOGUE
from odpac.sessions.operations.carrier import is_guessed
from odpac.sessions.operations.observations import channels_of
from odpac.sessions.operations.solve import (
    channel_row,
    every_burn_row,
    lasting_value,
    parameter_values,
    solving,
    without,
)
from odpac.sessions.workspace.work import Work

_NAME = re.compile(r"([^()]+?)\s*(?:\((.*)\))?")
_OPTIONS = "[EVERY dt|PASS|EPOCH|OFF] [TAU t|OFF] [WALK s|OFF] [PER dt] [FROM t|OFF] [TO t|OFF]"
_FEW_SITES = 20  # more are a catalogue, most of which will never observe


class _Named(NamedTuple):
    """What a word such as BIAS(RANGE) stands for, with the default priors."""

    text: str
    rows: list[Parameter]
    patterns: list[Parameter]  # for the sites that are still to come


@verb(
    "SOLVE",
    syntax=f"SOLVE parameter [SIGMA s] {_OPTIONS}\nSOLVE parameter OFF",
    help="Adds a parameter to the estimate, for the filter and for FIT: BIAS(type[,site]), "
    "DRIFT(type[,site]), TIMEBIAS[(site)], CARRIER, SRP, DRAG, "
    "EMPIRICAL, PERREV, ACCEL, ACCELRATE, BURN(n), BURNDELAY(n), CLOCK, ANTENNA or SYSTEMBIAS. It starts "
    "from its present value, with the prior SIGMA (one, one for each axis or one for each element; 0 holds "
    "an element). BIAS(type) and DRIFT(type) give each site its own row, later sites too; TIMEBIAS without a "
    "site is one for all. EVERY gives it a value of its own "
    "in each interval, pass or epoch, each within SIGMA of the present value. With TAU it wanders by SIGMA "
    "with that time constant (Gauss-Markov), and with WALK by s PER dt (a random walk): from interval to "
    "interval, or without EVERY in each step of the filter. FROM and TO confine it to a span. OFF takes it "
    "out and keeps the value reached.",
    example="SITE OTT 45.3 284.1 0.08\nSOLVE BIAS(RANGE) SIGMA 50 m EVERY PASS\n"
    "SOLVE SRP SIGMA 0.01 TAU 1 d\nSOLVE DRAG SIGMA 0.005 EVERY 6 h\n"
    "SOLVE PERREV SIGMA 0 1e-8 1e-8 m/s2 EVERY 1 d",
    topic="Orbit determination",
)
def solve(call: Call) -> Result:
    return _add(call, consider=False)


@verb(
    "CONSIDER",
    syntax=f"CONSIDER parameter SIGMA s {_OPTIONS}\nCONSIDER parameter OFF",
    help="Includes the uncertainty of a parameter in P, but never corrects its value. It takes the same "
    "parameters as SOLVE.",
    example="ENT SRP 0.02\nCONSIDER SRP SIGMA 0.004",
    topic="Orbit determination",
)
def consider(call: Call) -> Result:
    return _add(call, consider=True)


def _add(call: Call, consider: bool) -> Result:
    named = _read_name(call)
    if call.words.accept("OFF"):
        return _remove(call, named)
    sigmas, timing = read_process(call, (named.rows + named.patterns)[0], len(named.rows))
    work = call.work
    known = {p.label: p for p in (*work.setup.parameters, *work.setup.site_biases)}
    values = dict(zip(known, parameter_values(work).tolist(), strict=False))
    if consider and not sigmas and not any(p.label in known for p in named.rows + named.patterns):
        raise InputError(f"CONSIDER needs the uncertainty to allow for: CONSIDER {named.text} SIGMA s.")

    def changed(default: Parameter) -> Parameter:
        old = known.get(default.label, default)
        row = replace(old, consider=consider, **timing)
        if sigmas or row.timing != old.timing:  # it starts again, from the value that it has reached
            row = replace(row, mean=lasting_value(old, values.get(row.label, row.mean)))
        if sigmas:
            row = replace(row, sigma=sigmas[(row.element - 1) % len(sigmas)] * row.scale)
        if "walk" in timing and row.element and not row.sigma:  # an element that is held fixed stays so
            row = replace(row, walk=0.0)
        if row.kind == "DRIFT" and row.every == EPOCH_BY_EPOCH:
            raise InputError("a drift has no time to act within one epoch. Use EVERY PASS or EVERY dt.")
        check_process(row)
        return row

    patterns = {p.label: p for p in (*work.setup.site_biases, *map(changed, named.patterns))}
    work = solving(work, [changed(row) for row in named.rows], afresh=bool(sigmas))
    if named.text == CARRIER.name and is_guessed(work.setup):  # now asked for, it outlasts an ENT CARRIER
        work = replace(work, setup=work.setup.put(CARRIER, known[CARRIER.name].mean, "EST"))
    call.work = work.with_setup(site_biases=tuple(patterns.values()))
    _warn_if_past(call.work, named.rows)
    return _report(call.work, named)


def _read_name(call: Call) -> _Named:
    work, solvable = call.work, call.work.model.solvable()
    valid = [*OF_CHANNELS, *solvable, *(() if work.model.epoch is None else (BURN, BURNDELAY))]
    if not call.words:
        raise InputError(f"the parameter is missing. Valid: {', '.join(valid)}.")
    text = call.words.take("").upper()
    match = _NAME.fullmatch(text)
    if not match or match[1] not in valid:
        raise unknown("parameter", match[1] if match else text, valid)
    inside = [part.strip(" \t\"'") for part in match[2].split(",")] if match[2] else []
    if match[1] in OF_CHANNELS:
        return _of_channels(work, text, match[1], inside)
    if match[1] in (BURN, BURNDELAY):
        number = burn_number(work, inside)
        if "EST" not in work.setup.burns[number - 1].sides:
            raise InputError(
                f"{text} is the simulator's alone. Give the estimator one too: BURN t 0 0 0 EST."
            )
        return _Named(text, [p for p in every_burn_row(work.setup, number) if p.kind == match[1]], [])
    if inside and match[1] in CATALOGUE and CATALOGUE[match[1]].per_site:
        if inside[1:]:
            raise InputError(f"{match[1]} takes one site, or no brackets for all of them.")
        [(row, _, sigma)], site = solvable[match[1]], site_key(work, inside[0])
        mean = work.setup.settings.get(CATALOGUE[row.kind], "EST", site) * row.scale
        return _Named(text, [replace(row, qualifiers=(site,), mean=mean, sigma=sigma)], [])
    if inside:
        raise InputError(
            f"{match[1]} is solved whole, without brackets. A SIGMA of 0 holds an element fixed."
        )
    return _Named(text, [replace(row, mean=mean, sigma=sigma) for row, mean, sigma in solvable[match[1]]], [])


def _of_channels(work: Work, text: str, name: str, inside: list[str]) -> _Named:
    if not 1 <= len(inside) <= 2:
        example = next(iter(work.model.types), "type")
        raise InputError(
            f"{name} needs a type, and perhaps a site: {name}({example}) or {name}({example},site)."
        )
    kinds = types_named(work.model, inside[0])
    if inside[1:]:
        return _Named(text, [channel_row(work, name, kind, site_key(work, inside[1])) for kind in kinds], [])
    rows = [channel_row(work, name, kind, site) for kind in kinds for site in _sites_for(work, name, kind)]
    return _Named(text, rows, [channel_row(work, name, kind) for kind in kinds])


def _sites_for(work: Work, name: str, kind: str) -> list[str]:
    """Those that observe a type or have its row already; before there are any, all that are defined."""
    solved = [p.qualifiers[1] for p in work.setup.parameters if p.kind == name and p.qualifiers[0] == kind]
    sites = sorted({*solved, *(channel.participant for channel in channels_of(work) if channel.type == kind)})
    few = work.model.types[kind].needs_site and len(work.setup.sites) <= _FEW_SITES
    return sites or (sorted(work.setup.sites) if few else [])


def _warn_if_past(work: Work, rows: list[Parameter]) -> None:
    if rows and rows[0].burn_number and work.history.length:
        t = work.setup.burns[rows[0].burn_number - 1].t
        if t < work.state.t:
            warn(
                f"The filter has passed this burn, at {when(work.model, t)}: only FIT or REWIND can solve it."
            )


def _remove(call: Call, named: _Named) -> Result:
    setup, labels = call.work.setup, {p.label for p in named.rows + named.patterns}
    present = [p.label for p in (*setup.parameters, *setup.site_biases)]
    if not labels.intersection(present):
        raise InputError(f"{named.text} is neither solved nor considered; SHOW PARAMETERS lists what is.")
    patterns = tuple(pattern for pattern in setup.site_biases if pattern.label not in labels)
    call.work = without(call.work, labels).with_setup(site_biases=patterns)
    removed = [p.label for p in setup.parameters if p.label in labels]
    returns = any(p.label in labels and p.is_piecewise and not p.walk for p in setup.parameters)
    outcome = (
        "is back at the value that its intervals varied about" if returns else "keeps the value that it had"
    )
    return said(f"{named.text} is out of the estimate, and {outcome}.", removed=removed)


def _report(work: Work, named: _Named) -> Result:
    labels = {row.label for row in named.rows}
    records = [record for record in parameter_records(work) if record["name"] in labels]
    blocks: list[Block] = [parameter_table(records, brief=True)] if records else []
    if not records:
        blocks.append(Text(f"Each site gets its row of {named.text} as soon as it has such observations."))
    return Result({"parameters": records}, blocks)
