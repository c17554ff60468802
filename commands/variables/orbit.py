"""DRRMS, PERIGEE, APOGEE, PERIOD and FINDINGS."""

import math
from typing import Any

import numpy as np

from odpac.commands.findings import reviewed
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.libration import LIBRATION_MODELS, periodic_orbits_period
from odpac.commands.variables.measures import TOPIC
from odpac.engine.astro.bodies import Body
from odpac.engine.astro.ric import RIC_LABELS, ric_axes
from odpac.engine.astro.two_body import Apsides, apsides
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import circles_moon, warn_if_other_centre
from odpac.sessions.operations.accuracy import position_errors
from odpac.sessions.workspace.work import Work

_ORBIT = "ENT EST ELEMENTS 7000 0.01 51 0 0 0\nSHOW "


@variable(
    "DRRMS",
    help="The RMS distance of the estimate from the truth, on an even grid over the arc of the latest FIT or "
    "SMOOTH, or else over the run. RIC gives the radial, in-track and cross-track parts.",
    example="DO leo-pass\nSHOW DRRMS DRRMS RIC",
    topic=TOPIC,
    views=("RIC",),
)
def read_rms_distance(work: Work, reference: Reference) -> Value:
    layout = work.model.layout
    if not layout.position:
        raise InputError("this model's state has no position.")
    found, unit = position_errors(work), layout.units[layout.position[0]]
    note = f"over the {found.source}'s arc".replace("the run's arc", "the run")
    if found.share < 0.98:
        warn(f"The truth covers {100 * found.share:.0f} % of the arc, and DRRMS is of that part.")
    if not reference.view:
        return Value(float(np.sqrt(np.mean(np.sum(found.errors**2, axis=1)))), unit, note=note, is_size=True)
    if not len(layout.position) == len(layout.velocity) == 3:
        raise InputError("RIC axes need a model with a position and a velocity in three dimensions.")
    states = work.model.about_centre(found.t, found.states)
    axes = ric_axes(states[:, layout.position], states[:, layout.velocity])
    parts = (axes @ found.errors[:, :, None])[:, :, 0]
    return Value(np.sqrt(np.mean(parts**2, axis=0)), unit, RIC_LABELS, note, is_size=True)


def _conic(work: Work, name: str) -> tuple[Body, Apsides]:
    body = work.model.centre
    if body is None:
        raise InputError(f"{name} belongs to MODEL EARTH.")
    t, x = work.state.t, work.need_estimate().x
    conic = apsides(work.model.about_centre(t, x), body.mu)
    if name != "PERIGEE" and math.isinf(conic.period):
        advice = " ENT CENTRE MOON gives that about the Moon." * circles_moon(work.setup, t, x)
        raise InputError(
            f"the orbit of EST about the {body.name.title()} is not closed, so it has no {name}.{advice}"
        )
    warn_if_other_centre(work.setup, t, x)
    return body, conic


def _of_orbit(name: str, help: str) -> Any:
    return variable(name, help=help, example=_ORBIT + name, topic=TOPIC, models=("EARTH",))


@_of_orbit("PERIGEE", "The least height of the osculating orbit of EST, above the radius of CENTRE.")
def read_perigee(work: Work, reference: Reference) -> Value:
    body, conic = _conic(work, "PERIGEE")
    return Value(conic.nearest - body.radius, "km")


@_of_orbit("APOGEE", "The greatest height of the osculating orbit of EST, above the radius of CENTRE.")
def read_apogee(work: Work, reference: Reference) -> Value:
    body, conic = _conic(work, "APOGEE")
    return Value(conic.furthest - body.radius, "km")


@variable(
    "PERIOD",
    help="The period of the osculating orbit of EST; in a libration model, that of its periodic orbit.",
    example=_ORBIT + "PERIOD",
    topic=TOPIC,
    models=("EARTH", *LIBRATION_MODELS),
)
def read_period(work: Work, reference: Reference) -> Value:
    if work.model.central_body is None:
        return periodic_orbits_period(work)
    return Value(_conic(work, "PERIOD")[1].period, "s")


@variable(
    "FINDINGS",
    help="How many severe findings CHECK has now, for ASSERT.",
    example="DO leo-pass\nASSERT FINDINGS = 0",
    topic=TOPIC,
)
def read_findings(work: Work, reference: Reference) -> Value:
    return Value(sum(finding.severe for finding in reviewed(work).findings))
