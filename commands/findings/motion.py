"""Advice on faults of the dynamics, and on models that are switched off."""

import math
from collections.abc import Iterator

import numpy as np

from odpac.commands.findings.wording import Advice, Adviser, Case, Piece, Size, amount
from odpac.commands.sizes import sized
from odpac.engine.astro.two_body import apsides
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.burns import LOOSE
from odpac.engine.diagnosis.fault import FaultKind, Part
from odpac.engine.diagnosis.force_parameters import INTERVALS_S
from odpac.engine.forces.force import Trial
from odpac.engine.measurements.settings import ABERRATION
from odpac.engine.scenario.centres import primary

_ROOM = 3.0  # a prior sigma is so many times the size that was found
_INTERVAL_S = 600.0  # of empirical accelerations with a receiver's data, which are dense
_PER_REVOLUTION, _MOST_INTERVALS = 6, 2000  # with other data
_MOSTLY = 0.8
_WELL_TIMED_S = 2.0
_SAME_BURN_S = 300.0


def _unit(case: Case, template: str) -> str:
    return case.model.units.name(template)


def _more_noise(case: Case, density: float) -> str:
    model = case.model
    if model.layout.velocity:
        return f"ENT Q WHITE {density:.1g}"
    return "ENT SNC DIAG " + " ".join([f"{density:.1g}"] * len(model.layout))


def _span(case: Case) -> float:
    times = case.diagnosis.residuals.rows["t"]
    return float(times[-1] - times[0]) or 1.0


def _duration(seconds: float) -> str:
    length, unit = next(each for each in ((86400, "d"), (3600, "h"), (60, "min")) if seconds % each[0] == 0)
    return f"{seconds / length:g} {unit}"


def _impulse(case: Case) -> Advice:
    parts, unit = case.fault.parts, _unit(case, "{L}/{T}")
    pieces = [Piece((), part.since, None, Size(part.size, part.sigma, unit)) for part in parts]
    if case.model.central_body is None:
        summary = f"The velocity changed abruptly by {listed([str(each.size) for each in pieces])}."
        density = sum(part.size**2 for part in parts) / _span(case)
        return Advice("dynamics", "burn", summary, [_more_noise(case, density)], pieces=pieces)
    each = [_burn_in_words(case, part, piece.size) for part, piece in zip(parts, pieces, strict=True)]
    opening = "as in a manoeuvre" if len(parts) == 1 else f"as in {len(parts)} manoeuvres"
    summary = f"The velocity changed abruptly, {opening}: {'; '.join(each)}."
    commands, plain = list(_burning(case, solves=True)), list(_burning(case, solves=False))
    delays = [
        command.replace("BURN(", "BURNDELAY(") for command in commands if command.startswith("SOLVE BURN(")
    ]
    timed = [*commands, *(command for command in delays if command not in commands)]
    timed = timed if min(part.sigmas[-1] for part in parts) > _WELL_TIMED_S else commands
    ways = (
        [commands] if not case.is_fit else [plain] if case.fault.name == LOOSE else [timed, commands, plain]
    )
    return Advice("dynamics", "burn", summary, ways[0], pieces=pieces, otherwise=ways[1:])


def _burn_in_words(case: Case, part: Part, size: Size) -> str:
    radial, along, across = (sized(each, "km/s", 3) for each in part.vector)
    axes = f"{radial} radial, {along} in-track and {across} cross-track"
    if not (part.vector[0] or part.vector[2]):
        axes = "along the track" if part.vector[1] > 0 else "against the track"
    return f"by {size} at {case.time(part.since)[:19]} (sigma {amount(part.sigmas[-1], 's', 2)}), {axes}"


def _burning(case: Case, solves: bool) -> Iterator[str]:
    """FIT NOPRIOR frees a burn that is solved for, and holds one that only has a SIGMA near its value."""
    setup, number = case.work.setup, len(case.work.setup.burns)
    solved = {p.label for p in setup.parameters}
    for part in case.fault.parts:
        reach = max(_SAME_BURN_S, 3 * part.sigmas[-1])
        near = [
            n
            for n, b in enumerate(setup.burns, 1)
            if "EST" in b.sides and abs(b.t - part.since) < reach + b.duration
        ]
        if near and (
            names := [f"BURN({near[0]})"] * (f"BURN({near[0]},1)" not in solved) + [f"BURNDELAY({near[0]})"]
        ):
            yield from (f"SOLVE {name}" for name in names if name not in solved)
            continue
        number += 1
        sigmas = np.array(part.sigmas[:3])
        sigmas = np.where(sigmas > 0, np.maximum(_ROOM * sigmas, part.size / 5), 0.0) if solves else sigmas
        dv, doubt = (
            " ".join(f"{1000 * v:.{n}g}" for v in each) for each, n in ((part.vector, 5), (sigmas, 2))
        )
        yield f"BURN {part.since:.12g} {dv} m/s RIC SIGMA {doubt} m/s EST"
        yield from [f"SOLVE BURN({number})"] * solves


def _entering(trial: Trial) -> str:
    name = trial.setting.name if trial.setting.topic == "Measurements" else f"EST.{trial.setting.name}"
    words = (
        {True: "ON", False: "OFF"}[trial.value]
        if isinstance(trial.value, bool)
        else trial.name.partition(" ")[2]
    )
    return f"ENT {name} {words}"


def _model(case: Case) -> Advice:
    fault, settings = case.fault, case.model.setup.settings
    switches = [each for trial in fault.trials for each in (*trial.needs, trial) if not each.parameter]
    commands, sentences, size = [_entering(trial) for trial in switches], [], None
    if lacking := [trial.title for trial in switches if trial.value is not False]:
        sentences.append(f"The estimator lacks {listed(lacking, len(lacking))}.")
    if applied := [trial.title for trial in switches if trial.value is False]:
        sentences.append(f"{listed(applied)} should be off for these observations.")
    for trial, term in zip((trial for trial in fault.trials if trial.parameter), fault.terms, strict=True):
        size = Size(max(settings[trial.setting] + term.values[0], 0.0), term.sigmas[0], term.unit)
        state = "has the wrong" if settings[trial.setting] else "lacks"
        sentences.append(f"The estimator {state} {trial.title}: the data ask for {term.name} {size}.")
        commands += [f"ENT EST.{term.name} {size.value:.3g}", f"SOLVE {term.name}"]
    cause, kind = ("bias", "correction") if fault.channels else ("dynamics", "force")
    if [trial.setting for trial in fault.trials] == [ABERRATION]:
        cause, has = (
            "convention",
            "aberration in them, as against catalogue stars" if lacking else "no aberration in them",
        )
        sentences = [f"The angles of {listed(case.sites)} have {has}."]
    return Advice(
        cause, kind, " ".join(sentences), commands, start=fault.since if fault.sets_in else None, size=size
    )


def _varying(case: Case) -> Advice:
    [term] = case.fault.terms
    assert isinstance(term.every, float)
    spread, every = float(np.sqrt(np.mean(np.square(term.values)))), _duration(term.every)
    size = Size(spread, spread / math.sqrt(2 * len(term.values)), term.unit)
    summary = f"{term.name} is not constant: from one {every} to the next it varies by {size}."
    command = f"SOLVE {term.name} SIGMA {amount(2 * spread, term.unit, 1)} EVERY {every}"
    return Advice("dynamics", "parameter", summary, [command], size=size)


def _empirical(case: Case) -> Advice:
    if not case.fault.terms:
        size = Size(math.hypot(*case.fault.size), None, _unit(case, "{L}/{T}2"))
        command = _more_noise(case, size.value**2 * _span(case) / 3)
        return Advice(
            "dynamics", "empirical", f"The estimator lacks an acceleration of {size}.", [command], size=size
        )
    terms = case.fault.terms
    sizes = [Size(math.hypot(*term.values), max(term.sigmas), term.unit) for term in terms]
    asked = listed([f"{term.name} of {size}" for term, size in zip(terms, sizes, strict=True)])
    summary = f"The residuals are those of an acceleration that the models lack: {asked}."
    if terms[0].name == "EMPIRICAL" and abs(terms[0].values[0]) > _MOSTLY * sizes[0].value:
        summary += " It is mostly radial, and a radial offset of the observations would look the same."
    commands = [f"SOLVE {t.name} SIGMA {_ROOM * s.value:.1g}" for t, s in zip(terms, sizes, strict=True)]
    return Advice("dynamics", "empirical", summary, commands, size=sizes[0])


def _wander(case: Case) -> Advice:
    density = case.fault.size[0]
    size = Size(density, None, _unit(case, "{L}2/{T}3"))
    summary = (
        "No one cause fits. The residuals are like those of many small forces that the estimator lacks, and "
        f"white noise of {density:.1g} {size.unit} would cover them."
    )
    if case.model.central_body is None and case.is_fit:
        return Advice(
            "dynamics", "empirical", f"{summary} A fit has no process noise; use the filter.", [], size=size
        )
    if not (case.is_fit or case.has_receiver):
        return Advice("dynamics", "empirical", summary, [_more_noise(case, density)], size=size)
    every = _interval(case)
    return _reduced_dynamic(case, summary, math.sqrt(density / every), every)._replace(size=size)


def _interval(case: Case) -> float:
    if case.has_receiver:
        return _INTERVAL_S
    body, about = primary(case.work.setup, case.work.state.t, case.work.need_estimate().x)
    period = apsides(about, body.mu).period
    longest = min(period, _span(case)) if math.isfinite(period) else _span(case)
    wanted = max(longest / _PER_REVOLUTION, _span(case) / _MOST_INTERVALS)
    return min(INTERVALS_S, key=lambda each: abs(math.log(each / wanted)))


def _long_arc(case: Case) -> Advice:
    fault = case.fault
    evidence = (
        f"The residuals are {fault.before:.3g} sigmas, but those of the worst {fault.size[0] / 3600:.2g} h "
        f"are {fault.after:.2g} when it is fitted alone."
    )
    summary = "The estimator's dynamics do not hold over the whole arc."
    return _reduced_dynamic(case, summary, 2e-11, _INTERVAL_S)._replace(evidence=evidence)


def _reduced_dynamic(case: Case, summary: str, sigma: float, every: float) -> Advice:
    """`sigma` is in km/s2."""
    if solved := [p for p in case.model.setup.parameters if p.kind == "EMPIRICAL" and p.interval]:
        sigma = max(sigma, _ROOM * max(p.sigma for p in solved))
        summary += " Add the forces that are missing, or else loosen EMPIRICAL, which is too tight for them."
    command = f"SOLVE EMPIRICAL SIGMA {amount(sigma, 'km/s2', 1)} EVERY {_duration(every)}"
    return Advice("dynamics", "empirical", summary, [command])


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.IMPULSE: _impulse,
    FaultKind.MODEL: _model,
    FaultKind.VARYING: _varying,
    FaultKind.EMPIRICAL: _empirical,
    FaultKind.WANDER: _wander,
    FaultKind.LONG_ARC: _long_arc,
}
