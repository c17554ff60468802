"""How each kind of participant moves about the time of an observation."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from odpac.engine.astro.constants import MOON_INFLUENCE_KM
from odpac.engine.astro.ephemeris_table import earth_axes
from odpac.engine.astro.tide_table import TERMS, piece_at
from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.pointers import at_address, emit_call, inner, shifted
from odpac.engine.compiled.records import Record, record_at, record_of
from odpac.engine.compiled.vectors import ZERO, apply_transpose, combine, cross, dot, scaled, vector
from odpac.engine.core.arrays import Vector
from odpac.engine.measurements.context import KERNEL
from odpac.engine.measurements.observable import LOCATE
from odpac.engine.numerics.integrators.derivative import call_derivative
from odpac.engine.numerics.interpolation import add_lagrange
from odpac.engine.scenario.participants import Site, Spacecraft

_ARC = record_of(stop="i8")
_LONGEST_STEP_S, _MOST_STEPS = 10.0, 1000


@inner
def pull_at(path: Record, r: Vector) -> Vector:
    """The point mass and J2, which are all that matter over a light time or a Doppler count."""
    inverse_square, pole = 1 / dot(r, r), path.now.pole
    k, z = -path.body.mu * inverse_square * math.sqrt(inverse_square), dot(r, pole)
    j2 = 1.5 * path.body.oblateness * inverse_square
    return combine(k + k * j2 * (1 - 5 * z * z * inverse_square), r, 2 * k * j2 * z, pole)


@inner
def note_the_moon(options: Record, r: Vector) -> None:
    """Once `path.now` is filled in."""
    d = combine(1.0, r, -1.0, options.path.now.moon)
    options.is_near_moon = dot(d, d) < MOON_INFLUENCE_KM * MOON_INFLUENCE_KM
    options.met_moon = options.met_moon or options.is_near_moon


@inner
def pull_on_satellite(options: Record, t: float, r: Vector) -> Vector:
    """Near the Moon, the light time is so long that even its harmonics are worth a mm/s."""
    lunar = options.lunar
    if not (options.is_near_moon and lunar.rates):
        return pull_at(options.path, r)
    lunar.state[0], lunar.state[1], lunar.state[2] = r
    call_derivative(lunar.rates, t, lunar.state, lunar.state_rates, at_address(lunar.data), 6)
    return vector(lunar.state_rates, 3)


@inner
def moved(options: Record, t: float, r: Vector, v: Vector, seconds: float) -> tuple[Vector, Vector]:
    """The state a short time after t, by Nystrom's method of order 4."""
    steps = min(math.ceil(abs(seconds) / _LONGEST_STEP_S), _MOST_STEPS)
    for _ in range(steps):
        h, first = seconds / steps, pull_on_satellite(options, t, r)
        middle = pull_on_satellite(options, t + h / 2, combine(1.0, r, h / 2, combine(1.0, v, h / 4, first)))
        t += h
        last = pull_on_satellite(options, t, combine(1.0, r, h, combine(1.0, v, h / 2, middle)))
        r = combine(1.0, r, h, combine(1.0, v, h / 6, combine(1.0, first, 2.0, middle)))
        v = combine(1.0, v, h / 6, combine(1.0, combine(1.0, first, 4.0, middle), 1.0, last))
    return r, v


@intrinsic
def call_locate(typing: Any, address: Any, options: Any, end: Any, t: Any) -> Any:
    """Calls a kernel that places a participant, or that displaces a site."""
    return types.void(types.intp, *LOCATE.args), emit_call


def _locate_site(options: Record, end: Record, t: float) -> None:
    now, site = options.path.now, end.site
    axes, spin = earth_axes(now), scaled(options.path.body.rotation_rate, now.pole)
    end.position = apply_transpose(axes, combine(1.0, site.position, t, site.drift))
    for number in range(options.displacement_count):
        call_locate(record_at(options.displacements, KERNEL, number).address, options, end, t)
    end.spin, end.velocity = spin, cross(spin, end.position)
    end.acceleration = cross(spin, end.velocity)
    end.jerk = cross(spin, end.acceleration)
    end.east, end.north = apply_transpose(axes, site.east), apply_transpose(axes, site.north)
    end.zenith = apply_transpose(axes, site.up)


def _add_tides(options: Record, end: Record, t: float) -> None:
    """Every `SiteTide` that acts."""
    _, s, count, factors = piece_at(options.tides, t)
    patterns, shift = at_address(end.site.patterns), ZERO
    for k in range(count):
        factor = 0.0
        for term in range(TERMS):
            factor = factor * s + factors[k * TERMS + term]
        shift = combine(1.0, shift, factor, vector(patterns, 3 * k))
    end.position = combine(1.0, end.position, 1.0, apply_transpose(earth_axes(options.path.now), shift))


def _locate_spacecraft(options: Record, end: Record, t: float) -> None:
    """Within the first arc of its ephemeris that reaches t, as `Trajectory.at` has it."""
    times, states, first, arc = at_address(end.ephemeris.times), at_address(end.ephemeris.states), 0, 0
    while (
        arc + 1 < end.ephemeris.count and times[record_at(end.ephemeris.arcs, _ARC, arc).stop - 1] + 1e-9 < t
    ):
        first, arc = record_at(end.ephemeris.arcs, _ARC, arc).stop, arc + 1
    count, state = record_at(end.ephemeris.arcs, _ARC, arc).stop - first, end.ephemeris.state
    for i in range(6):
        state[i] = 0.0
    add_lagrange(shifted(times, first), shifted(states, 6 * first), count, 6, t, state)
    end.position, end.velocity = vector(state, 0), vector(state, 3)
    end.acceleration = pull_at(options.path, end.position)


add_tides = CFunction(_add_tides, LOCATE)
LOCATORS = {Site: CFunction(_locate_site, LOCATE), Spacecraft: CFunction(_locate_spacecraft, LOCATE)}
