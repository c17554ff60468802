"""Advice on faults of the estimator itself: its prior, its arithmetic, and what it cannot see."""

from dataclasses import replace

import numpy as np

from odpac.commands.findings.recipes import needs_prior
from odpac.commands.findings.wording import Advice, Adviser, Case, Then, amount
from odpac.commands.results import counted
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.estimators.registry import FILTER
from odpac.engine.interfaces.model import Model
from odpac.engine.models.orbit.transition import STM
from odpac.engine.scenario.parameters import Parameter

_AXES = {"R": "radial", "I": "in-track", "C": "cross-track"}
_GLOSSES = {"in-track": "in-track is along the orbit", "cross-track": "cross-track is out of its plane"}


def _prior(case: Case) -> Advice:
    model = case.model
    if case.fault.labels != model.layout.labels:
        return _parameter_prior(case)
    errors, sigmas = np.array(case.fault.size), np.array(case.fault.assumed)
    wanted = np.maximum(2 * np.abs(errors), sigmas)
    summary = "P was too tight for the first error."
    for name, rows in (("position", list(model.layout.position)), ("velocity", list(model.layout.velocity))):
        if rows:
            wanted[rows] = wanted[rows].max()
            unit = model.layout.units[rows[0]]
            error, sigma = (amount(float(np.linalg.norm(each[rows])), unit, 2) for each in (errors, sigmas))
            summary += f" The {name} was off by about {error}, where P allowed {sigma}."
    if case.is_fit and not needs_prior(case.work):
        return Advice("prior", "prior", summary, [], then=Then.REFIT)
    return Advice(
        "prior", "prior", summary, ["ENT P SIGMA " + " ".join(amount(sigma, "", 1) for sigma in wanted)]
    )


def _parameter_prior(case: Case) -> Advice:
    parameter = _parameter(case.model, case.fault.labels[0])
    error, sigma = case.fault.size[0] / parameter.scale, case.fault.assumed[0] / parameter.scale
    name = replace(parameter, element=0).label
    summary = (
        f"{parameter.label} began {amount(abs(error), parameter.unit)} off, "
        f"but its sigma was {amount(sigma, parameter.unit)}."
    )
    return Advice("prior", "prior", summary, [f"SOLVE {name} SIGMA {2 * abs(error):.1g}"])


def _loose_q(case: Case) -> Advice:
    summary = "Q is far larger than the motion calls for, so the filter forgets good data too soon."
    return Advice(
        "noise",
        "process noise",
        summary,
        ["ENT Q NONE"],
        evidence=f"The mean NIS of {listed(case.types)} is {case.fault.size[0]:.2g}, not 1.",
    )


def _integrator(case: Case) -> Advice:
    return Advice(
        "numerical", "numerical", "The estimator's integrator is too coarse.", ["ENT EST.INTEGRATOR DOP853"]
    )


def _curvature(case: Case) -> Advice:
    summary = "P is so wide that the measurements are not linear across it, and the updates went astray."
    evidence = (
        f"The second-order term of {case.subject} reaches {case.fault.size[0]:.3g} times its noise, and the "
        f"residuals are {case.fault.before:.3g} sigmas."
    )
    if case.work.setup.settings[FILTER] in ("SECOND", "QUADRATIC", "UKF"):
        return Advice(
            "numerical", "numerical", summary, ["FIT NOPRIOR"], then=Then.NOTHING, evidence=evidence
        )
    return Advice(
        "numerical",
        "numerical",
        summary,
        ["ENT FILTER SECOND"],
        evidence=evidence,
        otherwise=[["ENT FILTER IEKF"]],
    )


def _inconsistent(case: Case) -> Advice:
    setup, fault = case.work.setup, case.fault
    evidence = f"Its residuals are {fault.before:.3g} sigmas, and an exact filter's are {fault.after:.2g}."
    if fault.by_truth:
        evidence = case.evidence()
    if setup.diagonal_until is not None and setup.diagonal_until >= case.diagnosis.start:
        reason, command = "NDPK has thrown away correlations that the filter needs", "ENT NDPK 0"
    elif setup.settings[STM] != "VARIATIONAL":
        reason, command = f"STM {setup.settings[STM]} is too rough for these steps", "ENT STM VARIATIONAL"
    elif any(test.longest_run > 3 for test in case.diagnosis.tests):
        reason, command = "GATE has locked good observations out", "ENT GATE OFF"
    else:
        other = "IEKF" if setup.settings[FILTER] == "SRIF" else "SRIF"
        reason, command = "the filter's own arithmetic is failing", f"ENT FILTER {other}"
    return Advice(
        "numerical", "numerical", f"The data and the model agree, but {reason}.", [command], evidence=evidence
    )


def _conditioning(case: Case) -> Advice:
    least = case.fault.size[0]
    summary = f"P is {'not positive definite' if least < 0 else 'singular'} to within rounding."
    evidence = f"The least eigenvalue of its correlations is {least:.2g}."
    if case.work.setup.settings[FILTER] == "SRIF":
        summary += " Start from a narrower P."
        return Advice(
            "numerical", "numerical", summary, ["SHOW P CORRELATION"], then=Then.SHOW, evidence=evidence
        )
    summary += " A square-root filter keeps twice the digits."
    return Advice("numerical", "numerical", summary, ["ENT FILTER SRIF"], evidence=evidence)


def _diverged(case: Case) -> Advice:
    evidence = f"The residuals have grown {case.fault.size[0]:.3g} times, to {case.fault.before:.3g} sigmas."
    summary = "The estimator is diverging. A Kalman filter on the same data would show if its gains are why."
    return Advice("numerical", "numerical", summary, ["ENT FILTER EKF"], evidence=evidence)


def _unobservable(case: Case) -> Advice:
    fault, model = case.fault, case.model
    weak = [_weak_axis(model, label, sigma) for label, sigma in zip(fault.labels, fault.size, strict=True)]
    summary = f"The data cannot see the {listed([name for name, _ in weak], 6)}"
    glosses = [gloss for axis, gloss in _GLOSSES.items() if any(name.startswith(axis) for name, _ in weak)]
    summary += f" ({'; '.join(glosses)})." if glosses else "."
    evidence = (
        f"Observing {case.subject} shows {counted(fault.count, 'direction')} a thousand times less well "
        f"than the best, and leaves sigmas of {listed([sigma for _, sigma in weak], 6)}. A longer arc, "
        "another site or another type would help."
    )
    on_ric = model.central_body is not None and all(
        label.removeprefix("V") in _AXES for label in fault.labels
    )
    command = "SHOW P RIC" if on_ric else "SHOW P CORRELATION"
    return Advice("unobservable", "unobservable", summary, [command], then=Then.SHOW, evidence=evidence)


def _weak_axis(model: Model, label: str, sigma: float) -> tuple[str, str]:
    """Its name in plain words, and its sigma with a unit."""
    if model.central_body is not None and label in _AXES:
        return f"{_AXES[label]} position", amount(sigma, "km", 2)
    if model.central_body is not None and label.removeprefix("V") in _AXES:
        return f"{_AXES[label[1]]} velocity", amount(sigma, "km/s", 2)
    if label in model.layout.labels:
        return label, amount(sigma, model.layout.units[model.layout.labels.index(label)], 2)
    parameter = _parameter(model, label)
    return label, amount(sigma / parameter.scale, parameter.unit, 2)


def _parameter(model: Model, label: str) -> Parameter:
    return next(parameter for parameter in model.setup.parameters if parameter.label == label)


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.PRIOR: _prior,
    FaultKind.LOOSE_Q: _loose_q,
    FaultKind.INTEGRATOR: _integrator,
    FaultKind.CURVATURE: _curvature,
    FaultKind.INCONSISTENT: _inconsistent,
    FaultKind.CONDITIONING: _conditioning,
    FaultKind.DIVERGED: _diverged,
    FaultKind.UNOBSERVABLE: _unobservable,
}
