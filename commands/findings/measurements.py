"""Advice on offsets of the measurements: parameters to solve for, and passes to leave out."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from odpac.commands.findings.conventions import time_scale_slip
from odpac.commands.findings.wording import Advice, Adviser, Case, Piece, Size, amount
from odpac.commands.results import counted
from odpac.commands.sizes import sized
from odpac.commands.words import as_argument
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.conventions import time_scale_near
from odpac.engine.diagnosis.fault import FaultKind, Part, Term
from odpac.engine.diagnosis.stretches import OFFSET
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.parameters import OF_CHANNELS, PASSGAP
from odpac.engine.scenario.passes import runs_of_times

_ROOM = 3.0  # a prior sigma is so many times the size that was found
_NAMED = 4
_MOST_SITES = 0.8


def _label(case: Case, term: Term) -> str:
    *kind, site = term.qualifiers or ("",)
    return (
        f"{term.name}({','.join([*kind, as_argument(case.work.setup.site_name(site))])})"
        if site
        else term.name
    )


def _solving(case: Case, terms: Sequence[Term]) -> Iterator[str]:
    """One line for a type, if nearly all its sites are among them."""
    groups: dict[str, list[Term]] = {}
    for term in terms:
        peers = {
            (c.type, c.participant)
            for c in case.diagnosis.residuals.channels
            if (c.type,) == term.qualifiers[:1]
        }
        named = {t.qualifiers for t in terms if t.name == term.name}
        is_every = term.name in OF_CHANNELS and len(peers & named) >= _MOST_SITES * len(peers)
        whole = is_every and (len(peers) > 1 or term.every)
        groups.setdefault(f"{term.name}({term.qualifiers[0]})" if whole else _label(case, term), []).append(
            term
        )
    for label, own in groups.items():
        size = max(
            abs(value) + sigma for term in own for value, sigma in zip(term.values, term.sigmas, strict=True)
        )
        # What a solved row has taken up already is not in the size.
        keys = {(term.name, term.qualifiers) for term in own}
        solved = [p.sigma / p.scale for p in case.work.setup.parameters if (p.kind, p.qualifiers) in keys]
        sigma = amount(max([_ROOM * size, *solved]), own[0].unit, 1)
        yield f"SOLVE {label} SIGMA {sigma}" + f" EVERY {own[0].every}" * bool(own[0].every)


def _pieces(case: Case, terms: Sequence[Term]) -> list[Piece]:
    def piece(term: Term) -> Piece:
        channels = [c for c in case.fault.channels if set(term.qualifiers) <= {c.type, c.participant}]
        k = int(np.argmax(np.abs(term.values)))
        return Piece(
            channels, case.fault.since, None, Size(float(term.values[k]), float(term.sigmas[k]), term.unit)
        )

    return [piece(term) for term in _clearest_first(terms)]


def _clearest_first(terms: Sequence[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: -np.max(np.abs(term.values) / (np.array(term.sigmas) + 1e-300)))


def _values(case: Case, terms: Sequence[Term]) -> str:
    pairs = zip(_clearest_first(terms), _pieces(case, terms), strict=True)
    return listed([f"{_label(case, term)} {piece.size}" for term, piece in pairs], _NAMED)


def _bias(case: Case) -> Advice:
    terms = case.fault.terms
    pieces = _pieces(case, terms)
    if terms[0].every:
        spread = math.sqrt(np.mean(np.concatenate([term.values for term in terms]) ** 2))
        summary = (
            f"{case.subject} has another offset in each pass, of about {sized(spread, terms[0].unit, 2)}."
        )
        size = Size(spread, spread / math.sqrt(2 * sum(len(term.values) for term in terms)), terms[0].unit)
        return Advice("bias", "bias", summary, list(_solving(case, terms)), size=size)
    summary = f"{case.subject} is biased by {pieces[0].size}."
    if terms[1:]:
        summary = f"There are biases in {case.subject}: {_values(case, terms)}."
    return Advice("bias", "bias", summary, list(_solving(case, terms)), pieces=pieces)


def _drift(case: Case) -> Advice:
    terms = case.fault.terms
    size = max(
        (each.size for each in _pieces(case, [t for t in terms if t.name == "DRIFT"])),
        key=lambda s: abs(s.value),
    )
    summary = f"{case.subject} drifts by {size}."
    if terms[0].every:
        reason = ", as an oscillator does" * (case.types == ["FREQ"])
        summary = f"{case.subject} drifts within each pass{reason}, by up to {size}."
    return Advice("bias", "drift", summary, list(_solving(case, terms)), size=size)


def _clock(case: Case) -> Advice:
    terms = case.fault.terms
    pieces, commands = _pieces(case, terms), list(_solving(case, terms))
    if terms[1:]:
        return Advice(
            "bias",
            "time bias",
            f"The sites' clocks are off: {_values(case, terms)}.",
            commands,
            pieces=pieces,
        )
    size = pieces[0].size
    late = size._replace(value=abs(size.value))
    summary = f"The time tags of {listed(case.sites)} are {'late' if size.value < 0 else 'early'} by {late}"
    if case.model.epoch is not None and (
        scale := time_scale_near(case.model.epoch, size.value, size.sigma or 0.0)
    ):
        summary += f": {time_scale_slip(-size.value, scale)}."
        return Advice("convention", "time scale", summary, commands, pieces=pieces)
    return Advice("bias", "time bias", f"{summary}.", commands, pieces=pieces)


def _parameter(case: Case) -> Advice:
    terms = case.fault.terms
    summary = f"{case.subject} asks for a change of {_values(case, terms)}."
    return Advice("bias", "parameter", summary, list(_solving(case, terms)), pieces=_pieces(case, terms))


def _piece(case: Case, part: Part) -> Piece:
    return Piece(part.channels, part.since, part.until, case.size(part.channels[0], part.size, part.sigma))


def _whole_pass(case: Case, part: Part) -> Piece:
    """The diagnosis may have seen a share of its rows."""
    site, kind = part.channels[0]
    starts, ends = runs_of_times(
        case.diagnosis.residuals.of(kind, site)["t"], case.model.setup.settings[PASSGAP]
    )
    k = max(int(np.searchsorted(starts, part.since, "right")) - 1, 0)
    return _piece(case, part)._replace(since=float(starts[k]), until=float(ends[k]))


def _named(case: Case, piece: Piece) -> str:
    site = case.work.setup.site_name(piece.channels[0].participant)
    return f"{listed([channel.type for channel in piece.channels])} from {site}"


def _span(case: Case, piece: Piece) -> str:
    return f"FROM {case.time(piece.since, -1)}" + (
        "" if piece.until is None else f" TO {case.time(piece.until, 1)}"
    )


def _excluding(case: Case, piece: Piece) -> str:
    types = " ".join(channel.type for channel in piece.channels)
    return f"EXCLUDE {case.site(piece.channels[0].participant)} {types} {_span(case, piece)}"


def _lost_channels(case: Case, pieces: Sequence[Piece]) -> list[Channel]:
    """Those with no good pass, or whose solved bias rests on no more good passes than there are bad ones."""
    setup, bad = case.model.setup, Counter(channel for piece in pieces for channel in piece.channels)
    solved = {p.qualifiers for p in setup.parameters if p.kind == "BIAS" and not p.every}
    times = {c: case.diagnosis.residuals.of(c.type, c.participant)["t"] for c in bad if bad[c] > 1}
    counts = {c: len(runs_of_times(t, setup.settings[PASSGAP])[0]) for c, t in times.items()}
    return [c for c, count in counts.items() if count <= bad[c] * (2 if c[::-1] in solved else 1)]


def _pass(case: Case) -> Advice:
    fault, pieces = case.fault, [_whole_pass(case, part) for part in case.fault.parts]
    state = "is off by" if fault.name == OFFSET else "is off by about"
    each = [f"{_named(case, p)} {state} {p.size} in the pass of {case.time(p.since)[:19]}" for p in pieces]
    summary = f"{each[0]}." if len(each) == 1 else f"{len(each)} passes are bad: {listed(each, _NAMED)}."
    evidence = f"GATE has rejected {counted(fault.count, 'observation')} there." if fault.is_gated else ""
    lost = _lost_channels(case, pieces)
    commands = [f"EXCLUDE {case.site(site)} {kind}" for site, kind in lost]
    commands += [_excluding(case, each) for each in sorted(pieces) if not set(each.channels) <= set(lost)]
    if lost:
        names = listed([case.work.setup.site_name(channel.participant) for channel in lost])
        summary += f" Too few passes of {names} are left to be trusted."
    return Advice("bias", "pass", summary, commands, evidence=evidence, pieces=pieces)


def _jump(case: Case) -> Advice:
    pieces = [_piece(case, part) for part in case.fault.parts]
    first, summary = (
        pieces[0],
        listed([f"{_named(case, piece)} has jumped by {piece.size}" for piece in pieces]),
    )
    if first.until is not None:
        summary += f", until {case.time(first.until)}."
        # Of thinned observations, the edges may be missed by a few.
        stretch = [_excluding(case, each) for each in pieces]
        passes = [_excluding(case, _whole_pass(case, part)) for part in case.fault.parts]
        return Advice("bias", "jump", summary, stretch, pieces=pieces, otherwise=[passes])
    solved = {p.qualifiers for p in case.model.setup.parameters if p.kind == "BIAS"}

    def taking_up(piece: Piece) -> str:
        [channel] = piece.channels
        if (channel.type, channel.participant) in solved:  # one row cannot hold a value for either side
            return _excluding(case, piece)
        sigma = amount(_ROOM * abs(piece.size.value), piece.size.unit, 1)
        return f"SOLVE BIAS{case.brackets(channel)} SIGMA {sigma} {_span(case, piece)}"

    commands, otherwise = [taking_up(each) for each in pieces], [[_excluding(case, each) for each in pieces]]
    times = case.diagnosis.residuals.rows["t"]
    start = float(times[times < first.since].max(initial=case.diagnosis.start))
    summary += ", and stayed there."
    return Advice("bias", "jump", summary, commands, start=start, pieces=pieces, otherwise=otherwise)


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.BIAS: _bias,
    FaultKind.DRIFT: _drift,
    FaultKind.CLOCK: _clock,
    FaultKind.PARAMETER: _parameter,
    FaultKind.PASS: _pass,
    FaultKind.JUMP: _jump,
}
