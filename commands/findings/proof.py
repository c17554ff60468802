"""Tries a recipe: its very commands, on a copy of the work."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.commands.findings.wording import Advice, Case, Then
from odpac.commands.script import escaped
from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.problem.estimation import GATE
from odpac.engine.run.residuals import REJECTED, USED
from odpac.sessions.operations.check import THOROUGH
from odpac.sessions.workspace.session import Session
from odpac.sessions.workspace.work import Work

_PROMISED = 0.3  # the share of the fall that was foreseen, in logarithms, which a trial must bring
_NO_HARM = 1.1
_LONGEST_RUN = 4 * THOROUGH  # steps; of a longer one, only the stretch that was examined is run again


class Misfit(NamedTuple):
    rms: float  # of the used residuals, in sigmas
    by_type: dict[str, tuple[int, float]]  # the count, and an RMS in which a rejected one lies at the gate


class Proof(NamedTuple):
    steps: list[str]
    work: Work | None  # where they lead; None if only a part of a long run was tried
    before: float = math.nan  # the weighted RMS, if the steps process the data again
    after: float = math.nan
    parameters: int = 0


def quiet_monitor() -> monitor.Monitor:
    """It hears a request to stop, and keeps warnings and progress to itself."""
    return monitor.Monitor(stop=monitor.current().stop, on_notice=monitor.current().on_notice, is_trial=True)


def carried_out(work: Work, steps: Sequence[str]) -> Work | None:
    """None if a command fails."""
    from odpac.commands.executor import Executor  # which imports every verb, and so this module

    executor = Executor(monitor=quiet_monitor())
    executor.session, executor.depth = Session(work, log=work.log), 1  # at depth 0 it would forget a stop
    try:
        for step in steps:
            executor.execute(escaped(step))
    except (InputError, NumericalError):
        return None
    return executor.work


def is_followed(work: Work, command: str) -> bool:
    """Whether the set-up is already as a command would leave it."""
    if not command.startswith(("ENT", "SOLVE", "SITE")) or command.startswith(("ENT EST ", "ENT P ")):
        return False
    other = carried_out(work, [command])
    return other is not None and _choices(other) == _choices(work)


def _choices(work: Work) -> tuple[object, ...]:
    setup = work.setup
    parameters = [replace(parameter, mean=0.0) for parameter in setup.parameters]
    places = {key: (site.geodetic, site.xyz) for key, site in setup.sites.items()}
    return setup.settings.entered, parameters, set(setup.switched_off), places


def proof_of(case: Case, advice: Advice, steps: list[str]) -> Proof | None:
    """None unless the steps run, converge and help."""
    work, diagnosis = case.work, case.diagnosis
    if advice.then is Then.UNDO or diagnosis.subject == "observations":
        return Proof(steps, after) if (after := carried_out(work, steps)) else None
    span = diagnosis.start, math.inf if case.is_fit else float(diagnosis.residuals.rows["t"][-1])
    is_cut = steps[-1].startswith("RUN") and work.history.length > _LONGEST_RUN
    after = carried_out(work, [*steps[:-1], f"RUN {span[1]!r}"] if is_cut else steps)
    if after is None:
        return None
    old, new = misfit_of(work, *span), misfit_of(after, *span)
    if not _helps(case, old, new):
        return None
    return Proof(
        steps, None if is_cut else after, old.rms, new.rms, max(_unknowns(after) - _unknowns(work), 0)
    )


def misfit_of(work: Work, start: float = -math.inf, end: float = math.inf) -> Misfit:
    residuals, gate, by_type, squares = work.residuals(), work.setup.settings[GATE] or 0.0, {}, []
    for kind in {channel.type for channel in residuals.channels}:
        rows = residuals.of(kind)
        rows = rows if work.standing_fit else rows[(rows["t"] >= start) & (rows["t"] <= end)]
        has_covariance = not work.standing_fit and np.isfinite(rows["whitened"]).all()
        sizes = rows["whitened"] if has_covariance else rows["after"] / rows["noise"]
        used, rejected = sizes[rows["status"] == USED] ** 2, int(np.sum(rows["status"] == REJECTED))
        if count := len(used) + rejected:
            at_gate = gate**2 * max(float(used.mean()) if len(used) else 1.0, 1.0)
            lost = np.minimum(sizes[rows["status"] == REJECTED] ** 2, at_gate).sum()
            by_type[kind] = count, math.sqrt((used.sum() + lost) / count) or 1e-150
            squares.append(used)
    every = np.concatenate([[], *squares])
    return Misfit(float(np.sqrt(every.mean())) if len(every) else math.nan, by_type)


def _helps(case: Case, old: Misfit, new: Misfit) -> bool:
    fault, types = case.fault, old.by_type.keys() & new.by_type.keys()
    if not (types and math.isfinite(new.rms)):
        return False
    if fault.kind in (FaultKind.QUIETER, FaultKind.LOOSE_Q):
        return old.rms * (2 if fault.kind is FaultKind.LOOSE_Q else 1) < new.rms < 1.5
    logs = {kind: math.log(new.by_type[kind][1] / old.by_type[kind][1]) for kind in types}
    overall = float(np.average(list(logs.values()), weights=[new.by_type[kind][0] for kind in logs]))
    if fault.is_gated or fault.by_truth or fault.kind is FaultKind.CONDITIONING:
        return overall < math.log(_NO_HARM) or new.rms < _NO_HARM
    is_measured = fault.before > fault.after > 0 and not case.work.setup.settings[GATE]
    foreseen = max(math.log(fault.after / fault.before), -2.0) if is_measured else 0.0
    return overall < 0 and (min(logs.values()) < _PROMISED * foreseen or types != old.by_type.keys())


def _unknowns(work: Work) -> int:
    fit = work.standing_fit
    parameters = (fit or work).setup.parameters
    if not (fit and fit.piecewise):
        return sum(bool(p.sigma) and not p.consider for p in parameters)
    lasting = sum(bool(p.sigma) and not (p.consider or p.is_piecewise) for p in parameters)
    return lasting + int(np.count_nonzero(fit.piecewise.sigmas))
