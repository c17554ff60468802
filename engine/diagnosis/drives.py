"""Faults that move the true state away from the estimate: a wrong start, an impulse, a missing force."""

import contextlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from odpac.engine import monitor
from odpac.engine.arrays import Array
from odpac.engine.diagnosis.fault import Fault, Kind
from odpac.engine.diagnosis.linear import Linear
from odpac.engine.diagnosis.reference import Reference
from odpac.engine.diagnosis.scoring import Candidate, regress, shifted, taken_whole
from odpac.engine.diagnosis.statistics import onset
from odpac.engine.dynamics import Dynamics
from odpac.engine.earth import settings as earth
from odpac.engine.earth.model import EarthModel
from odpac.engine.errors import OdpacError
from odpac.engine.models import model_of
from odpac.engine.problem import Problem
from odpac.engine.ric import ric_axes
from odpac.engine.settings import Setting

_TRIAL_RATIO = 0.01  # m2/kg of SRP or DRAG
_GREATEST_RATIO = 0.3  # of a satellite; a force that needs more is some other one

Trials: TypeAlias = dict[str, Array]  # by the name of a setting: (k, n), how it would have moved each leg


def since_trouble(reference: Reference) -> float:
    return float(reference.linear.row_times[onset(reference.whitened)])


def wrong_start(reference: Reference) -> Iterator[Candidate]:
    """A first error that P did not allow for: of the state, or of one parameter."""
    linear = reference.linear
    size, n = len(linear.model.layout), len(linear.prior)
    driven = np.zeros((len(linear.t), n, n))
    driven[0] = np.eye(n)
    signatures, sigmas = reference.respond(driven=driven)[0], np.linalg.norm(linear.prior, axis=1)
    for rows in (list(range(size)), *([row] for row in range(size, n))):
        fit = regress(reference, signatures[:, rows], 1 if len(rows) > 1 else n)
        labels = tuple(linear.model.labels[row] for row in rows)
        fault = Fault(Kind.PRIOR, float(linear.t[0]), (), tuple(fit.sizes), tuple(sigmas[rows]), labels)
        yield shifted(reference, fault, fit, driven=driven[:, :, rows])


def impulses(reference: Reference) -> Iterator[Candidate]:
    """One impulse, at the node where it explains most. Before the data it would be a wrong start."""
    linear, looking = reference.linear, reference.looking_back
    first, last = linear.node[min(3, len(linear.node) - 1)], linear.node[max(len(linear.node) - 4, 0)]
    nodes = np.arange(first + 1, last + 1)
    if not len(nodes):
        return
    inverse = np.linalg.pinv(looking.information[nodes], rtol=1e-10, hermitian=True)
    pull = looking.pull[nodes][:, linear.driven]
    best = nodes[np.argmax(np.einsum("ka,kab,kb->k", pull, inverse, pull))]
    # It may lie anywhere within the legs on either side.
    for node in range(best, min(best + 2, len(linear.t))):
        for share in np.linspace(0, 1, 8, endpoint=False):
            driven = np.zeros((len(linear.t), len(linear.prior), len(linear.driven)))
            driven[node] = linear.pushed(share)[node]
            fit = regress(reference, reference.respond(driven=driven)[0], len(nodes))
            x, t = linear.ends[node], float(linear.t[node] - share * linear.steps[node])
            dv = ric_axes(x[:3], x[3:6]) @ fit.sizes if isinstance(linear.model, EarthModel) else fit.sizes
            yield shifted(reference, Fault(Kind.IMPULSE, t, size=tuple(dv)), fit, driven=driven)


def accelerations(reference: Reference) -> Iterator[Candidate]:
    """A constant acceleration, or one that changes steadily."""
    linear = reference.linear
    constant = linear.pushed(0.5) * linear.steps[:, None, None]
    both = np.concatenate([constant, constant * (linear.t - linear.steps / 2)[:, None, None]], axis=2)
    signatures = reference.respond(driven=both)[0]
    for count in (len(linear.driven), 2 * len(linear.driven)):
        fit = regress(reference, signatures[:, :count])
        fault = Fault(Kind.ACCELERATION, since_trouble(reference), size=tuple(fit.sizes))
        yield shifted(reference, fault, fit, driven=both[:, :, :count])


def trial_drives(linear: Linear) -> Trials:
    """Of each force that the estimator lacks or may have wrong, and of an exact integrator."""
    drives = {"INTEGRATOR": -linear.gathered("defect")}
    for name, (setting, value) in _trials(linear).items():
        monitor.check_stop()
        with contextlib.suppress(OdpacError):  # such as drag on an orbit that would then re-enter
            drives[name] = _drive(linear, setting, value)
    if "SUN" in drives and "MOON" in drives:
        drives["SUN MOON"] = drives["SUN"] + drives["MOON"]
    return {name: drive for name, drive in drives.items() if drive.any()}


def forces(reference: Reference, drives: Trials) -> Iterator[Candidate]:
    settings = reference.linear.model.setup.settings
    for name, drive in drives.items():
        signature = reference.respond(driven=drive[:, :, None])[0]
        fit = regress(reference, signature)
        share, since = float(fit.sizes[0]), since_trouble(reference)
        if name in ("SRP", "DRAG"):
            entered = settings[getattr(earth, name)]
            ratio = entered + share * _TRIAL_RATIO
            fault = Fault(Kind.FORCE, since, size=(ratio,), name=name)
            plausible = -0.001 < ratio < max(5 * entered, _GREATEST_RATIO)
        else:
            kind = Kind.INTEGRATOR if name == "INTEGRATOR" else Kind.FORCE
            fault, plausible = Fault(kind, since, name=name), 0.5 < share < 1.5
            fit = min(fit, taken_whole(reference, signature), key=lambda each: each.cost)
        if plausible:
            yield shifted(reference, fault, fit, driven=drive[:, :, None])


def _trials(linear: Linear) -> dict[str, tuple[Setting, Any]]:
    settings = linear.model.setup.settings
    trials: dict[str, tuple[Setting, Any]] = {}
    if isinstance(linear.model, EarthModel):
        solved = {parameter.kind for parameter in linear.model.setup.parameters}
        trials |= {s.name: (s, True) for s in (earth.SUN, earth.MOON, earth.TIDES) if not settings[s]}
        trials |= {
            s.name: (s, settings[s] + _TRIAL_RATIO) for s in (earth.SRP, earth.DRAG) if s.name not in solved
        }
        for degree in [each for each in (2, 4, 8, 20, 50) if each > settings[earth.GRAVITY][1]][:4]:
            trials[f"GRAVITY {degree} {degree}"] = (earth.GRAVITY, (degree, degree))
    return trials


def _drive(linear: Linear, setting: Setting, value: Any) -> Array:
    drive, size = np.zeros(linear.shifts.shape), len(linear.model.layout)
    built: dict[Problem, Dynamics] = {}
    for k, node in enumerate(linear.track.nodes[1:], 1):
        if node.problem not in built:
            built[node.problem] = model_of(node.problem.model.setup.put(setting, value)).dynamics("EST")
        moved = built[node.problem].advance(
            float(linear.t[k - 1]), linear.states[k - 1], node.t, node.control
        )
        drive[k, :size] = (moved - linear.ends[k])[:size]
    return drive
