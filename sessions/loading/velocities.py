"""A file's velocities, tested against its positions; or a lone one, against what an orbit can have."""

import numpy as np

from odpac.engine.astro.bodies import EARTH, MOON_BODY
from odpac.engine.astro.two_body import perigee_radius
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import NEAREST_TO_MOON_KM
from odpac.sessions.formats.frame_names import is_earth_fixed
from odpac.sessions.formats.records import FileFrame
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.motion import Motion, spin

# Between any two of km/s, m/s, dm/s and the like; from feet; and from rates a minute, an hour or a day.
_FACTORS = (*(10.0**power for power in range(-6, 5)), 0.3048e-3, 0.3048, 1 / 60, 1 / 3600, 1 / 86400)
_LONE_UNITS = {"m/s": 1e-3, "dm/s": 1e-4, "cm/s": 1e-5, "mm/s": 1e-6}
_NOTABLE_KM_S = 1e-4
_WRONG_KM_S = 2e-3  # beyond rounding to 1 m/s, and the inconsistencies of analytical theories
_FASTEST_KM_S = 50.0  # of anything near the Earth that goes round the Sun


def checked_velocities(load: Load, states: Array, motion: Motion, frame: FileFrame) -> tuple[Array, float]:
    """The states, mended or without their velocities; and the factor by which those were scaled."""
    if not len(motion.rows):
        factor = lone_speed_factor(load, states[len(states) // 2], frame)
        return states * np.repeat([1.0, factor], 3), factor
    name, (r, v) = load.source.name, np.split(states[motion.rows], 2, axis=1)
    allowed, turn = 3 * motion.doubt + _NOTABLE_KM_S, -1 if is_earth_fixed(frame) else 1

    def error(reading: tuple[float, int]) -> float:
        errors = np.linalg.norm(reading[0] * v + reading[1] * spin(r) - motion.velocities, axis=1)
        return float(np.median(np.nan_to_num(errors, nan=np.inf)))

    found, may_circle_moon = error((1.0, 0)), np.median(np.linalg.norm(r, axis=1)) > NEAREST_TO_MOON_KM
    if found <= allowed or not np.isfinite(allowed):
        if (
            motion.misfit > 0.5
            and len(states) > 2
            and found > np.median(np.linalg.norm(v, axis=1)) / 2
            and not may_circle_moon
        ):
            warn(f"The states of {name} do not move as an orbit does. Check its times, frame and units.")
        return states, 1.0
    factors = (1.0,) if "SPEEDUNIT" in load.options.more else _FACTORS
    factor, spun = best = min(
        ((each, way) for each in factors for way in (0, turn * (frame.centre != "MOON"))), key=error
    )
    if error(best) < min(max(allowed, _WRONG_KM_S), found / 10):
        _warn_of_mending(name, factor, spun)
        return np.hstack([states[:, :3], factor * states[:, 3:] + spun * spin(states[:, :3])]), factor
    differ = f"The velocities of {name} differ from those of its positions by about {1000 * found:.2g} m/s"
    if found > _WRONG_KM_S and motion.orbital and len(states) > 2 and "SPEEDUNIT" not in load.options.more:
        warn(f"{differ}; they may be of another frame. They were left out, and derived from the positions.")
        return states[:, :3], 1.0
    warn(f"{differ}. Both were kept; check its times, frame and units.")
    return states, 1.0


def _warn_of_mending(name: str, factor: float, spun: int) -> None:
    if factor != 1:
        warn(
            f"The velocities of {name} are {1 / factor:.6g} times those of its positions, so they are in "
            "another unit, and were converted. SPEEDUNIT names the unit."
        )
    if spun:
        kinds = ("inertial", "relative to the rotating Earth")[::-spun]
        warn(f"The velocities of {name} are {kinds[0]}, unlike its positions; they were made {kinds[1]}.")


def lone_speed_factor(load: Load, state: Array, frame: FileFrame) -> float:
    """By which a velocity that has no neighbours to be compared with becomes km/s. Warns unless it is 1."""
    name, r, radius = load.source.name, state[:3], float(np.linalg.norm(state[:3]))
    body = MOON_BODY if frame.centre == "MOON" else EARTH
    if radius < 0.99 * body.radius:
        return 1.0  # refused later, for its position
    turning, escape = spin(r) * is_earth_fixed(frame), np.sqrt(2 * body.mu / radius)

    def stays(v: Array) -> bool:
        return bool(np.linalg.norm(v) < escape and perigee_radius(r, v, body.mu)[0] > 0.9 * body.radius)

    v = state[3:] + turning
    speed = float(np.linalg.norm(v))
    if speed > _FASTEST_KM_S and "SPEEDUNIT" not in load.options.more:
        units = [unit for unit, factor in _LONE_UNITS.items() if stays(factor * state[3:] + turning)]
        if len(units) != 1:
            raise load.source.error(
                0,
                f"a speed of {speed:.6g} km/s is not that of an orbit. Add SPEEDUNIT and its unit.",
            )
        warn(f"The velocity of {name} was taken to be in {units[0]}, the only unit that makes it an orbit's.")
        return _LONE_UNITS[units[0]]
    # Far out, the Moon and the Sun leave the osculating orbit no meaning; and the Moon is met on a hyperbola.
    if body is EARTH and not stays(v) and (radius < 1e5 or speed > 5):
        fate = "escapes from" if speed >= escape else "falls into"
        other = stays(state[3:] + spin(r) - turning)
        hint = f"; it would stay in orbit if it were {'inertial' if turning.any() else 'Earth-fixed'}" * other
        warn(f"The state of {name} {fate} the Earth{hint}. If that is not meant, add FRAME or SPEEDUNIT.")
    return 1.0
