"""A file's vectors, tested against physics and against each other.

Where one reading alone is possible it is taken, with a warning. Where several are, the file is refused.
What the command has said (FRAME, UNIT, SPEEDUNIT) is never overruled, only warned of.
"""

from dataclasses import replace

import numpy as np

from odpac.engine.astro.constants import EARTH_RADIUS_KM, MOON_RADIUS_KM
from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import quoted
from odpac.engine.core.monitor import warn
from odpac.sessions.formats.frame_names import is_earth_fixed, unknown_frame
from odpac.sessions.formats.records import Ephemeris, EphemerisSegment, FileFrame, OrbitState
from odpac.sessions.formats.vector_units import lower_units
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frames import chosen_frame
from odpac.sessions.loading.motion import Motion, motion_of
from odpac.sessions.loading.velocities import checked_velocities, lone_speed_factor

FARTHEST_KM = 5e6  # three times the reach of the Earth's hold, and less than its radius in metres
_TOO_LARGE = {"metres": 1e-3, "feet": 0.3048e-3, "centimetres": 1e-5, "millimetres": 1e-6}
_TOO_SMALL = {"a unit 1000 times as long": 1e3, "Earth radii": 6378.137}


def checked_ephemeris(load: Load, ephemeris: Ephemeris) -> Ephemeris:
    """In km and km/s, with frames and velocities that the positions bear out. It needs no epoch."""
    if load.work.model.epoch is None:
        return ephemeris
    arcs, frames = list(ephemeris.arcs), dict[FileFrame, FileFrame]()
    # The longest first: what it shows of a frame holds for segments that are too short to show anything.
    for done, index in enumerate(sorted(range(len(arcs)), key=lambda each: -len(arcs[each].states))):
        if done % 100 == 99:
            monitor.progress(f"checking {load.source.name}", done / len(arcs))
        stated = arcs[index].frame
        arcs[index] = _checked_arc(load, replace(arcs[index], frame=frames.get(stated, stated)))
        frames.setdefault(stated, arcs[index].frame)
    return replace(ephemeris, arcs=arcs)


def checked_state(load: Load, orbit: OrbitState) -> OrbitState:
    length = length_factor(load, np.zeros(1), orbit.state[None, :3], orbit.frame)
    state = orbit.state * np.repeat([length, 1.0], 3)
    factors = np.repeat([length, lone_speed_factor(load, state, chosen_frame(load, orbit.frame))], 3)
    covariance = None if orbit.covariance is None else orbit.covariance * np.outer(factors, factors)
    burns = tuple(burn._replace(dv=tuple(factors[3:] * burn.dv)) for burn in orbit.manoeuvres)
    return replace(orbit, state=orbit.state * factors, covariance=covariance, manoeuvres=burns)


def length_factor(load: Load, t: Array, positions: Array, stated: FileFrame) -> float:
    """By which positions that were read as km become km. Warns unless it is 1."""
    radius = float(np.median(np.linalg.norm(positions, axis=1)))
    if chosen_frame(load, stated).centre == "MOON":
        return _lunar_length_factor(load, radius)
    if 0.9 * EARTH_RADIUS_KM < radius <= FARTHEST_KM or not radius or "UNIT" in load.options.more:
        return 1.0
    large = radius > FARTHEST_KM
    possible = {
        name: factor
        for name, factor in (_TOO_LARGE if large else _TOO_SMALL).items()
        if 0.99 * EARTH_RADIUS_KM < radius * factor <= FARTHEST_KM
    }
    orbital = [
        name
        for name, factor in possible.items()
        if any(motion_of(t, positions * factor, fixed).orbital for fixed in (False, True))
    ]
    if not orbital and "metres" not in possible:
        return 1.0
    name = orbital[0] if orbital else "metres"
    where = "far beyond the Earth's hold" if large else "inside the Earth"
    warn(
        f"The positions of {load.source.name} were taken to be in {name}: as read, they lie {where}. "
        "For another unit, UNDO and add UNIT with its name."
    )
    return possible[name]


def _lunar_length_factor(load: Load, radius: float) -> float:
    """The Moon's radius in metres is already beyond the Earth's hold in km."""
    if radius < 990 * MOON_RADIUS_KM or "UNIT" in load.options.more:
        return 1.0
    warn(
        f"The positions of {load.source.name} were taken to be in metres: as read, they lie far from the "
        "Moon. For another unit, UNDO and add UNIT with its name."
    )
    return 1e-3


def warn_of_frame(load: Load, t: Array, positions: Array, frame: FileFrame) -> None:
    """For positions that are used in `frame` whatever they show."""
    fixed = is_earth_fixed(frame)
    if frame.centre != "MOON" and motion_of(t, positions, not fixed).rules_out(
        motion_of(t, positions, fixed)
    ):
        _warn_of_frame(load, frame)


def _warn_of_frame(load: Load, frame: FileFrame) -> None:
    kind, remedy = ("inertial", "and its name") if is_earth_fixed(frame) else ("Earth-fixed", "ITRF")
    warn(
        f"The positions of {load.source.name} were read in {frame.name}, but they move as an orbit does only "
        f"if their frame is {kind}. UNDO, and add FRAME {remedy}."
    )


def _checked_arc(load: Load, arc: EphemerisSegment) -> EphemerisSegment:
    monitor.check_stop()
    values = arc.times.values
    t = timescales.seconds_between(values[0], values) if arc.times.dated else values
    length, speed = length_factor(load, t, arc.states[:, :3], arc.frame), 1.0
    states = arc.states * length if length != 1 else arc.states  # speeds most likely go with lengths
    frame, motion = checked_frame(load, t, states, arc.frame)
    if states.shape[1] == 6:
        used = chosen_frame(load, frame)
        if "SPEEDUNIT" in load.options.more or not _in_proportion(states, arc.states, motion):
            states = np.hstack([states[:, :3], arc.states[:, 3:]])
        else:
            speed = length
        states, factor = checked_velocities(load, states, motion, used)
        speed *= factor
    units = lower_units(np.repeat([length, speed], 3))
    covariances = tuple(each._replace(lower=each.lower * units) for each in arc.stated_covariances)
    return replace(arc, states=states, frame=frame, stated_covariances=covariances)


def _in_proportion(scaled: Array, read: Array, motion: Motion) -> bool:
    """Whether the velocities are nearer to those of the positions when they are scaled with them."""
    rows = motion.rows
    errors = [np.abs(each[rows, 3:] - motion.velocities).sum() for each in (scaled, read)]
    return bool(errors[0] < errors[1])


def checked_frame(load: Load, t: Array, states: Array, stated: FileFrame) -> tuple[FileFrame, Motion]:
    """The frame that the positions bear out, and their motion in it."""
    frame, name = chosen_frame(load, stated), load.source.name
    if frame.centre == "MOON":  # which turns too slowly for the motion to tell
        return stated, motion_of(t, states, False, about_moon=True)
    fixed = is_earth_fixed(frame)
    motion, other = motion_of(t, states, fixed), motion_of(t, states, not fixed)
    if fixed and frame.label:
        if not motion.rules_out(other):
            raise load.source.error(0, unknown_frame(frame))
        warn(
            f"{name} calls its frame {quoted(frame.label)}, which is not known. Its positions move as "
            "Earth-fixed ones do, so it was taken for the ITRF."
        )
        return FileFrame("ITRF"), motion
    if not other.rules_out(motion):
        return stated, motion
    if load.options.frame:
        _warn_of_frame(load, frame)
        return stated, other._replace(rows=other.rows[:0], velocities=other.velocities[:0])
    if fixed:
        raise load.source.error(
            0,
            f"its positions would be read in {frame.name}, but they move as an orbit does only in an "
            "inertial frame. Add FRAME and the name of that: EME2000, GCRF, MOD, TOD or TEME.",
        )
    warn(
        f"The positions of {name} move as an orbit does only if they are Earth-fixed, so they were read in "
        f"ITRF, not in {frame.label or frame.name}. To overrule that, UNDO and add FRAME with a name."
    )
    return FileFrame("ITRF"), other
