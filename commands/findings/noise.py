"""Advice on the noise of the measurements."""

import math

from odpac.commands.findings.wording import Advice, Adviser, Case, Size, Then, amount
from odpac.commands.results import counted
from odpac.commands.sizes import sized
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.problem.estimation import GATE
from odpac.sessions.operations.navigation import navigation_keys

_WIDER = 1.1
_THOUSAND = (800.0, 1250.0)


def _entering(case: Case) -> list[str]:
    fault, commands = case.fault, {}
    others = set(case.diagnosis.residuals.channels) - set(fault.channels)
    satellites = navigation_keys(case.work.setup)  # not all are in view in the stretch that was examined
    for channel, sigma, assumed in zip(fault.channels, fault.size, fault.assumed, strict=True):
        peers = [
            size for c, size in zip(fault.channels, fault.assumed, strict=True) if c.type == channel.type
        ]
        is_apart = any(other.type == channel.type for other in others) or set(peers) != {assumed}
        key = (
            case.brackets(channel)
            if is_apart and channel.participant not in satellites
            else f"({channel.type})"
        )
        commands[key] = f"ENT SIGMA{key} {case.measured(channel, max(sigma, 1e-12), 2)}"
    return list(commands.values())


def _scatter(case: Case) -> tuple[Size, str]:
    fault, channel = case.fault, case.fault.channels[0]
    size = case.size(channel, fault.size[0], fault.size[0] / math.sqrt(2 * max(fault.count, 1)))
    return size, f"{channel.type} scatters by {size}, not {case.size(channel, fault.assumed[0])}."


def _sigma(case: Case) -> Advice:
    fault, channel, (size, scatter) = case.fault, case.fault.channels[0], _scatter(case)
    is_noisier, ratio = fault.kind is FaultKind.NOISIER, fault.size[0] / fault.assumed[0]
    summary = f"SIGMA is too {'small' if is_noisier else 'large'} for {case.subject}: {scatter}"
    if is_noisier and case.has_receiver and OBSERVABLES[channel.type].ambiguous:
        summary += " Coarse or broadcast satellite clocks do this, and finer ones would mend it."
    elif size.unit.startswith("km") and _THOUSAND[0] < max(ratio, 1 / ratio) < _THOUSAND[1]:
        summary += " A factor of 1000 suggests a slip between metres and km."
    return Advice("noise", "sigma", summary, _entering(case), size=size)


def _unexplained(case: Case) -> Advice:
    size, scatter = _scatter(case)
    summary = f"No cause was found for the residuals of {case.subject}, which are too large and not random."
    is_wider = case.fault.size[0] > _WIDER * case.fault.assumed[0]
    summary += f" {scatter}" * is_wider
    if follows_sgp4(case.model.setup):
        summary += " SGP4 is good to about a kilometre; FIT with the forces entered may do better."
    evidence = (
        f"Their weighted RMS is {case.fault.before:.3g}. A greater SIGMA widens P, and mends nothing else."
    )
    return Advice("noise", "unexplained", summary, _entering(case) * is_wider, evidence=evidence, size=size)


def _timing(case: Case) -> Advice:
    sigma = case.fault.size[0]
    epochs = len(set(case.diagnosis.residuals.rows["t"].tolist()))
    summary = (
        f"The residuals of {listed(case.sites)} lie along the apparent track, as they do if the time tags "
        f"scatter by {sized(sigma, 's', 2)}."
    )
    size = Size(sigma, sigma / math.sqrt(2 * epochs), "s")
    return Advice("noise", "timing noise", summary, [f"ENT EST.TIMESIGMA {amount(sigma, 's', 2)}"], size=size)


def _outliers(case: Case) -> Advice:
    fault = case.fault
    summary = f"{counted(fault.count, 'outlier')} in {case.subject}, the worst by {fault.size[0]:.3g} sigmas."
    gate = case.work.setup.settings[GATE]
    if fault.is_gated or (gate and sum(test.rejected for test in case.diagnosis.tests) >= fault.count):
        return Advice(
            "outliers", "outliers", summary, ["PLOT RESIDUALS"], Then.SHOW, "GATE has rejected them."
        )
    commands = [[f"ENT GATE {sigmas}"] for sigmas in (4, 3) if not gate or sigmas < gate] or [[]]
    return Advice("outliers", "outliers", summary, commands[0], otherwise=commands[1:])


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.NOISIER: _sigma,
    FaultKind.QUIETER: _sigma,
    FaultKind.UNEXPLAINED: _unexplained,
    FaultKind.TIMING: _timing,
    FaultKind.OUTLIERS: _outliers,
}
