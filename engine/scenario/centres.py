"""The Earth or the Moon as the centre of an orbit. States are held about the Earth, whichever it is."""

from typing import Any

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY, Body
from odpac.engine.astro.constants import MOON_INFLUENCE_KM
from odpac.engine.astro.frames import Frame, get_frame
from odpac.engine.astro.settings import CENTRE, FRAME
from odpac.engine.astro.two_body import apsides
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.environment import central_body, frame_table
from odpac.engine.scenario.setup import Setup

NEAREST_TO_MOON_KM = 356_000.0 - MOON_INFLUENCE_KM  # that the Moon's sphere of influence comes to the Earth


def moon_of(setup: Setup) -> Body:
    """A loaded lunar field gives its own GM."""
    field = setup.loaded.get("MOONGRAVITY")
    return MOON_BODY._replace(mu=field.mu) if field else MOON_BODY


def centre_of(setup: Setup, name: str = "") -> Body:
    """EARTH or MOON; without a name, the one that CENTRE names."""
    return moon_of(setup) if (name or setup.settings[CENTRE]) == MOON_BODY.name else central_body(setup)


def frame_of(setup: Setup, name: str = "", centre: str = "") -> Frame:
    """A frame about a centre, by default FRAME about CENTRE. Axes that belong to a body keep its centre."""
    frame = get_frame(name or setup.settings[FRAME])
    return frame._replace(origin=centre_of(setup, frame.origin.name if frame.is_tied else centre))


def about(setup: Setup, body: Body, t: Any, x: Array) -> Array:
    """Held states, as they are from a body's centre, still on GCRF's axes: one at a time t, or a row for each
    of several. They may be positions alone, or be followed by parameters."""
    if body.name != MOON_BODY.name:
        return x
    moved, width = np.array(x, dtype=float), min(np.shape(x)[-1], 6)
    origin = frame_table(setup).state_of(body, np.atleast_1d(np.asarray(t, dtype=float)))[:, :width]
    moved[..., :width] -= origin if np.ndim(t) else origin[0]
    return moved


def is_near_moon(setup: Setup, t: Any, x: Array) -> Any:
    """Whether each of some held states is within the Moon's sphere of influence."""
    far = np.linalg.norm(x[..., :3], axis=-1) > NEAREST_TO_MOON_KM
    if not far.any():
        return far
    return np.linalg.norm(about(setup, MOON_BODY, t, x[..., :3]), axis=-1) < MOON_INFLUENCE_KM


def primary(setup: Setup, t: float, x: Array) -> tuple[Body, Array]:
    """The body that rules the motion of a held state, whatever CENTRE is, and the state about that body."""
    body = moon_of(setup) if is_near_moon(setup, t, x) else central_body(setup)
    return body, about(setup, body, t, x)


def circles_moon(setup: Setup, t: float, x: Array) -> bool:
    """Whether the osculating orbit of a held state stays within the Moon's sphere of influence."""
    body, relative = primary(setup, t, x)
    return body.name == MOON_BODY.name and apsides(relative, body.mu).furthest < MOON_INFLUENCE_KM


def warn_if_other_centre(setup: Setup, t: float, x: Array) -> None:
    if setup.settings[CENTRE] != MOON_BODY.name and circles_moon(setup, t, x):
        warn("The satellite goes round the Moon, but this is its orbit about the Earth. ENT CENTRE MOON.")


def inside_the_moon(distance: float) -> str:
    return (
        f"that position, {distance:.6g} km from the Moon's centre, is inside the Moon, whose radius is "
        f"{MOON_BODY.radius:g} km."
    )


def check_outside_moon(setup: Setup, t: float, x: Array) -> None:
    body, relative = primary(setup, t, x)
    if body.name == MOON_BODY.name and (distance := float(np.linalg.norm(relative[:3]))) < body.radius:
        raise InputError(inside_the_moon(distance))


def warn_of_built_in_moon(setup: Setup) -> None:
    if "EPHEMERIS" not in setup.loaded:
        warn(
            "The built-in Moon is kilometres from the real one, which matters so near to it. LOAD EPHEMERIS "
            "DE440, before any states or files."
        )
