"""Advice on faults of the estimator itself: its prior, its arithmetic, and what it cannot see."""

import numpy as np

from odpac.commands.findings.wording import Advice, Adviser, Case, amount, listed
from odpac.commands.results import counted
from odpac.engine.diagnosis.fault import Kind
from odpac.engine.earth.model import EarthModel
from odpac.engine.earth.settings import STM
from odpac.engine.estimators.registry import FILTER

_AXES = {
    "R": "radial (up and down)",
    "I": "in-track (along the orbit)",
    "C": "cross-track (across its plane)",
}


def _prior(case: Case) -> Advice:
    fault, model = case.fault, case.work.model
    errors, sigmas = np.array(fault.size), np.array(fault.assumed)
    if len(errors) != len(model.layout):
        parameter = model.setup.parameters[model.labels.index(fault.labels[0]) - len(model.layout)]
        error, sigma = (amount(each[0] / parameter.scale, parameter.unit) for each in (errors, sigmas))
        name = parameter.kind + (f"({','.join(parameter.qualifiers)})" if parameter.qualifiers else "")
        command = f"SOLVE {name} SIGMA {2 * abs(errors[0]) / parameter.scale:.1g}"
        return Advice("prior", f"{fault.labels[0]} began {error} off, but its sigma was {sigma}.", [command])
    wanted = np.maximum(2 * np.abs(errors), sigmas)
    parts = []
    for name, rows in (("position", list(model.layout.position)), ("velocity", list(model.layout.velocity))):
        if rows:
            wanted[rows], unit = wanted[rows].max(), model.layout.units[rows[0]]
            error, sigma = (amount(float(np.linalg.norm(each[rows])), unit, 2) for each in (errors, sigmas))
            parts.append(f"the {name} was off by about {error} where P allowed {sigma}")
    summary = f"P was too tight for the first error{': ' * bool(parts)}{', and '.join(parts)}."
    if case.is_fit:
        return Advice("prior", summary, ["FIT NOPRIOR"], again=False)
    return Advice("prior", summary, ["ENT P SIGMA " + " ".join(f"{sigma:.1g}" for sigma in wanted)])


def _loose_q(case: Case) -> Advice:
    summary = "Q is far larger than the motion calls for, so the filter forgets good data too soon."
    return Advice(
        "noise",
        summary,
        ["ENT Q NONE"],
        evidence=f"The mean NIS is {case.fault.size[0]:.2g}, not 1.",
        mild=True,
    )


def _integrator(case: Case) -> Advice:
    return Advice("numerical", "The estimator's integrator is too coarse.", ["ENT EST.INTEGRATOR DOP853"])


def _curvature(case: Case) -> Advice:
    summary = "P is so wide that the measurements are not linear across it, and the updates went astray."
    evidence = (
        f"The second-order term of {case.subject} reaches {case.fault.size[0]:.3g} times its noise, and the "
        f"residuals are {case.fault.before:.3g} sigmas."
    )
    if case.work.setup.settings[FILTER] in ("SECOND", "QUADRATIC", "UKF"):
        return Advice("numerical", summary, ["FIT NOPRIOR"], again=False, evidence=evidence)
    return Advice("numerical", summary, ["ENT FILTER SECOND"], evidence=evidence)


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
    return Advice("numerical", f"The data and the model agree, but {reason}.", [command], evidence=evidence)


def _conditioning(case: Case) -> Advice:
    least = case.fault.size[0]
    summary = f"P is {'not positive definite' if least < 0 else 'singular'} to within rounding."
    evidence = f"The least eigenvalue of its correlations is {least:.2g}."
    if case.work.setup.settings[FILTER] == "SRIF":
        return Advice(
            "numerical", f"{summary} Start from a narrower P.", ["SHOW P CORRELATION"], False, evidence
        )
    return Advice(
        "numerical",
        f"{summary} A square-root filter keeps twice the digits.",
        ["ENT FILTER SRIF"],
        True,
        evidence,
    )


def _diverged(case: Case) -> Advice:
    evidence = f"The residuals have grown {case.fault.size[0]:.3g} times, to {case.fault.before:.3g} sigmas."
    summary = "The estimator is diverging. A Kalman filter on the same data would show if its gains are why."
    return Advice("numerical", summary, ["ENT FILTER EKF"], evidence=evidence)


def _unobservable(case: Case) -> Advice:
    fault, model = case.fault, case.work.model
    units = dict(
        zip(model.labels, [*model.layout.units, *(p.unit for p in model.setup.parameters)], strict=True)
    )
    scales = {parameter.label: parameter.scale for parameter in model.setup.parameters}
    names, sigmas = [], []
    for label, sigma in zip(fault.labels, fault.size, strict=True):
        name, unit = label, units.get(label, "")
        if isinstance(model, EarthModel) and label.removeprefix("V") in _AXES:
            name, unit = (
                (f"{_AXES[label[-1]]} position", "km")
                if len(label) == 1
                else (f"{_AXES[label[-1]]} velocity", "km/s")
            )
        names.append(name)
        sigmas.append(f"{amount(sigma / scales.get(label, 1.0), unit, 2)} in {_without_gloss(name)}")
    summary = f"{case.subject} cannot see the {listed(_glossed_once(names), 6)}."
    evidence = (
        f"In {counted(fault.count, 'direction')} the data are a thousand times weaker than in the best. "
        f"The sigmas stand at {listed(sigmas, 6)}. A longer arc, another site or another type would help."
    )
    view = "RIC" if isinstance(model, EarthModel) and not set(fault.labels) & set(scales) else "CORRELATION"
    return Advice("unobservable", summary, [f"SHOW P {view}"], again=False, evidence=evidence, mild=True)


def _without_gloss(name: str) -> str:
    return f"{name.partition(' (')[0]}{name.rpartition(')')[2]}" if " (" in name else name


def _glossed_once(names: list[str]) -> list[str]:
    axes = [name.split()[0] for name in names]
    return [name if axes.index(axes[n]) == n else _without_gloss(name) for n, name in enumerate(names)]


ADVISERS: dict[Kind, Adviser] = {
    Kind.PRIOR: _prior,
    Kind.LOOSE_Q: _loose_q,
    Kind.INTEGRATOR: _integrator,
    Kind.CURVATURE: _curvature,
    Kind.INCONSISTENT: _inconsistent,
    Kind.CONDITIONING: _conditioning,
    Kind.DIVERGED: _diverged,
    Kind.UNOBSERVABLE: _unobservable,
}
