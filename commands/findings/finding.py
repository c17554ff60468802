"""A finding, as CHECK returns it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from odpac.commands.findings import conventions, estimator, measurements, motion, noise, receiver
from odpac.commands.findings.proof import Proof
from odpac.commands.findings.wording import Advice, Case, Piece, Size, Then

_ADVISERS = {
    kind: adviser
    for module in (conventions, estimator, measurements, motion, noise, receiver)
    for kind, adviser in module.ADVISERS.items()
}


@dataclass(frozen=True)
class Finding:
    cause: str  # bias, noise, dynamics, outliers, prior, unobservable, numerical or convention
    summary: str
    evidence: str
    since: float
    command: str  # the one that matters
    steps: list[str]  # the whole recipe, with `command` among them
    sites: list[str]
    types: list[str]
    severe: bool  # whether the estimate or its P is materially wrong because of it
    kind: str
    until: float | None = None
    size: float | None = None  # in `unit`, a default one
    size_sigma: float | None = None
    unit: str | None = None
    parts: list[dict[str, Any]] = field(default_factory=list)  # of several passes, burns or biases
    alternatives: list[str] = field(default_factory=list)  # the summaries of causes that fit as well
    trial: dict[str, Any] | None = None  # what the steps did to a copy of the work


def advice_of(case: Case) -> Advice:
    advice = _ADVISERS[case.fault.kind](case)
    if not case.fault.beside:
        return advice
    other = advice_of(replace(case, fault=case.fault.beside))
    return advice._replace(
        summary=f"{advice.summary} {other.summary}", commands=[*advice.commands, *other.commands]
    )


def finding_of(case: Case, advice: Advice, steps: list[str], proof: Proof | None = None) -> Finding:
    fault, pieces = case.fault, advice.pieces
    ends = [piece.until for piece in pieces]
    own = [step for commands in (advice.commands, *advice.otherwise) for step in commands if step in steps]
    loading = [step for step in own if step.startswith("LOAD")]
    is_gated = advice.kind == "outliers" and advice.then is Then.SHOW
    return Finding(
        cause=advice.cause,
        summary=advice.summary,
        evidence=advice.evidence or case.evidence(),
        since=min((piece.since for piece in pieces), default=fault.since),
        command=next(iter(loading + own), steps[-1]),
        steps=steps,
        sites=case.sites,
        types=case.types,
        severe=fault.is_severe and not is_gated,
        kind=advice.kind,
        until=None if None in ends else max(filter(None, ends), default=None),
        **_figures(pieces[0].size if pieces else advice.size),
        parts=_parts(case, pieces) if len(pieces) > 1 else [],
        alternatives=[advice_of(replace(case, fault=other)).summary for other in fault.alike],
        trial=_trial(case, proof),
    )


def _figures(size: Size | None) -> dict[str, Any]:
    if size is None:
        return {}
    return {"size": float(size.value), "size_sigma": size.sigma and float(size.sigma), "unit": size.unit}


def _parts(case: Case, pieces: Sequence[Piece]) -> list[dict[str, Any]]:
    def part(piece: Piece) -> dict[str, Any]:
        own = replace(case, fault=replace(case.fault, channels=tuple(piece.channels)))
        place = {"sites": own.sites, "types": own.types, "since": piece.since, "until": piece.until}
        return place | _figures(piece.size)

    return [part(piece) for piece in pieces]


def _trial(case: Case, proof: Proof | None) -> dict[str, Any] | None:
    if proof is None or math.isnan(proof.before):
        return None
    gain = float(case.fault.gain) if math.isfinite(case.fault.gain) else None
    return {
        "rms_before": proof.before,
        "rms_after": proof.after,
        "parameters": proof.parameters,
        "gain": gain,
    }
