"""EXPORT STATE, EPHEMERIS and TRUTH: states in the operator's frame, as an OPM, an OEM or a table."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from odpac.engine.astro.between_states import polynomial_errors
from odpac.engine.astro.ric import ric_axes
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.radiation import SRP
from odpac.engine.models.orbit.burns import modelled_burns
from odpac.engine.numerics.covariance import sigmas_of
from odpac.engine.numerics.interpolation import NODES
from odpac.engine.scenario.centres import about, primary
from odpac.engine.settings import Setting
from odpac.sessions.exporting.arcs import ExportedArc, ExportedArcs
from odpac.sessions.exporting.common import Target, from_gcrf, time_columns
from odpac.sessions.formats.orbit_output import write_oem, write_opm
from odpac.sessions.formats.records import EphemerisSegment, FileFrame, Manoeuvre, OrbitState, Times
from odpac.sessions.formats.table_output import heading
from odpac.sessions.operations.ent import solved_rows
from odpac.sessions.workspace.work import Work


def export_state(work: Work, target: Target) -> None:
    estimate, size, frame = work.need_estimate(), len(work.model.layout), target.frame_in(work)
    P = None if estimate.P is None else estimate.P[None, :size, :size]
    now = in_frame(work, target, ExportedArc(np.array([work.state.t]), estimate.x[None, :size], P))
    if target.is_table(work, "OPM"):
        target.write_table(_columns(work, target, [now]))
        return
    orbit = OrbitState(
        _instants(work, work.state.t),
        now.states[0],
        FileFrame(frame, centre=target.centre_in(work)),
        covariance=None if now.covariances is None else now.covariances[0],
        srp=_estimated(work, SRP),
        drag=_estimated(work, DRAG),
        manoeuvres=_manoeuvres(work, target.centre_in(work)),
    )
    _warn_of_frame(frame)
    with target.message() as message:
        write_opm(message, orbit, target.identity(work))


def export_courses(work: Work, courses: ExportedArcs, target: Target) -> None:
    frame = target.frame_in(work)
    turned = [in_frame(work, target, course) for course in courses.arcs]
    if target.is_table(work, "OEM"):
        target.write_table(_columns(work, target, turned))
        return
    arcs = [
        EphemerisSegment(
            Times(_instants(work, t)), states, FileFrame(frame, centre=target.centre_in(work)), P
        )
        for t, states, P in turned
    ]
    _warn_of_frame(frame)
    _warn_of_short_segments(work, courses)
    with target.message() as message:
        write_oem(message, arcs, target.identity(work), [f"States: {courses.origin}."])


def _warn_of_frame(frame: str) -> None:
    if frame == "MOD":
        warn("MOD is unusual in a CCSDS message, and other programs may refuse it; add FRAME EME2000.")
    elif frame in ("MOON_EQ", "EARTH_MOON", "SUN_EARTH"):
        warn(f"{frame} is odpac's own name, which other programs will not know; for them, add FRAME GCRF.")


def _warn_of_short_segments(work: Work, courses: ExportedArcs) -> None:
    short = [arc for arc in courses.arcs if 1 < len(arc.t) < NODES and len(courses.arcs) > 1]

    def worst(arc: ExportedArc) -> float:
        body = primary(work.setup, arc.t[0], arc.states[0])[0]
        return float(polynomial_errors(arc.t, about(work.setup, body, arc.t, arc.states), body.mu).max())

    error, count = max(((worst(arc), len(arc.t)) for arc in short), default=(0, 0))
    if error > 1e-3:
        warn(
            f"A segment has only {count} states. LOAD copes with that, but a program that interpolates its "
            f"positions alone may be {float(f'{error:.1g}'):g} km off; shorten EVERY."
        )


def in_frame(work: Work, target: Target, course: ExportedArc) -> ExportedArc:
    states = target.about_centre(work, course.t, course.states).copy()
    P = None if course.covariances is None else course.covariances.copy()
    for rows, matrices in from_gcrf(work, target.frame_in(work), course.t):
        states[rows] = np.einsum("mij,mj->mi", matrices, states[rows])
        if P is not None:
            P[rows] = matrices @ P[rows] @ matrices.transpose(0, 2, 1)
    return ExportedArc(course.t, states, P)


def unsegmented_times(courses: Sequence[ExportedArc]) -> Array:
    """A table has no segments: there, a time that repeats marks a burn."""
    times = [course.t.copy() for course in courses]
    for before, after in pairwise(times):
        after[0] = before[-1] if after[0] - before[-1] < 2e-6 else after[0]
    return np.concatenate(times)


def _columns(work: Work, target: Target, courses: list[ExportedArc]) -> dict[str, Any]:
    layout = work.model.layout
    t, names = unsegmented_times(courses), list(map(heading, layout.labels, layout.units))
    columns = time_columns(work, t) | dict(zip(names, np.vstack([c.states for c in courses]).T, strict=True))
    if sigmas := [sigmas_of(c.covariances) for c in courses if c.covariances is not None]:
        columns |= {f"SIGMA.{name}": each for name, each in zip(names, np.vstack(sigmas).T, strict=True)}
    return columns | target.frame_columns(work, len(t))


def _instants(work: Work, t: Any) -> Any:
    return timescales.after(work.model.epoch or 0, t)


def _estimated(work: Work, setting: Setting) -> float:
    """The solved value, or else the one entered. A fit may leave it below zero, which no OPM can hold."""
    rows = [len(work.model.layout) + number for number in solved_rows(work, setting)]
    return max(float(work.need_estimate().x[rows[0]] if rows else work.setup.settings[setting]), 0.0)


def _manoeuvres(work: Work, centre: str) -> tuple[Manoeuvre, ...]:
    x, found = work.need_estimate().x, []
    for each in modelled_burns(work.setup, "EST", work.setup.parameters):
        start, duration = each.burn.t + each.delay(x), each.burn.duration
        left = min(start + duration - work.state.t, duration)  # of a burn that is under way
        if start >= work.state.t or left > 0:
            dv, axes = each.dv(x) * (left / duration if duration else 1.0), FileFrame("GCRF", centre=centre)
            if each.burn.ric and each.burn.centre == centre:
                axes = FileFrame("RIC")
            elif each.burn.ric:  # a message has one centre, so these are the axes at the burn's middle
                middle = start + duration - left / 2
                then = each.about_centre(middle, work.model.dynamics("EST").advance(work.state.t, x, middle))
                dv = dv @ ric_axes(then[:3], then[3:6])
            a, b, c = dv.tolist()
            found.append(Manoeuvre(_instants(work, start + duration - left / 2), (a, b, c), axes, left))
    return tuple(found)
