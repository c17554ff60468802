"""The light-time solver: where each participant of a link is when the signal is there.

One participant is there at the time tag. From it the solver goes leg by leg, back to the transmitter and on
to the receiver. Each participant moves on a parabola about its state at the tag; a satellite near the Moon
follows the forces there.
"""

from numba import types

from odpac.engine.astro.constants import MOON_INFLUENCE_KM, MOON_RADIUS_KM
from odpac.engine.astro.ephemeris_table import look_up, moon_motion
from odpac.engine.astro.settings import correction_setting
from odpac.engine.compiled.jit import CFunction
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import TRIPLE, Record, RecordType, record_at
from odpac.engine.compiled.vectors import combine, dot, length, rotated, scaled
from odpac.engine.core.arrays import Vector
from odpac.engine.measurements.context import LINK, OPTIONS, end_of
from odpac.engine.measurements.motion import call_locate, moved, note_the_moon, pull_on_satellite
from odpac.engine.scenario.observations import RECEIVE, ROW, TRANSMIT
from odpac.engine.settings import Switch

LIGHTTIME = correction_setting(
    "LIGHTTIME",
    Switch(),
    True,
    "OFF takes the site and the satellite at the same instant.",
    "ENT LIGHTTIME OFF",
)

SOLVE = types.void(RecordType(OPTIONS), RecordType(ROW), types.float64, TRIPLE, TRIPLE)
_ROUNDS = 3  # each gains a factor v / c


@inner
def light_time(
    fixed: Vector, start: float, way: float, r: Vector, v: Vector, a: Vector
) -> tuple[float, Vector]:
    """When, after the tag, and where a participant that moves with r, v and a meets the signal that is at
    `fixed` at the time `start`. `way` is 1 / c if it does so later, and -1 / c if earlier."""
    s, there = start, r
    for _ in range(_ROUNDS):
        s = start + way * length(combine(1.0, there, -1.0, fixed))
        there = combine(1.0, r, s, combine(1.0, v, s / 2, a))
    return s, there


@inner
def _solve_leg(path: Record, leg: Record, way: float) -> None:
    end = end_of(leg)
    s, there = light_time(path.position, path.delay, way, end.position, end.velocity, end.acceleration)
    line = combine(1.0, path.position, -1.0, there)
    leg.distance = length(line)
    leg.towards = scaled(1 / leg.distance, line)
    velocity = combine(1.0, end.velocity, s, combine(1.0, end.acceleration, s / 2, end.jerk))
    leg.velocity = combine(1.0, path.velocity, -1.0, velocity)
    turn = scaled(s, end.spin)
    leg.east, leg.north, leg.zenith = (
        rotated(end.east, turn),
        rotated(end.north, turn),
        rotated(end.zenith, turn),
    )


@inner
def _passes(leg: Record, position: Vector, radius: float) -> bool:
    """Whether a leg misses a sphere, from whose centre the satellite is at `position`."""
    back = min(max(dot(position, leg.towards), 0.0), leg.distance)  # to the leg's lowest point
    return length(combine(1.0, position, -back, leg.towards)) > radius


@inner
def _is_clear(options: Record, leg: Record) -> bool:
    path, end = options.path, end_of(leg)
    if leg.distance > MOON_INFLUENCE_KM:  # no end of a link is nearer to the Moon
        moon = moon_motion(options.table, path.time)[0]
        if not _passes(leg, combine(1.0, path.position, -1.0, moon), MOON_RADIUS_KM):
            return False
    if end.is_site:
        return not dot(leg.towards, leg.zenith) < end.site.horizon
    return _passes(leg, path.position, path.body.radius)


def _solve(options: Record, row: Record, offset: float, r: Vector, v: Vector) -> None:
    """Fill in the path for the tag `offset` after a row's time, at which the satellite is at (r, v)."""
    path, link, t = options.path, record_at(options.links, LINK, row.link), row.t + offset
    look_up(options.table, t, path.now)
    note_the_moon(options, r)
    r, v = moved(options, row.t, r, v, offset)
    path.up.end, path.down.end = link.transmitter, link.receiver
    path.wavelength, path.is_optical = link.wavelength, link.is_optical
    path.has_uplink, path.has_downlink = link.has_uplink, link.has_downlink
    path.ramps, path.ramp_count = link.ramps, link.ramp_count
    path.is_three_way = link.transmitter != link.receiver
    transmitter, receiver, slowness = end_of(path.up), end_of(path.down), path.slowness
    call_locate(receiver.locate, options, receiver, t)
    if path.is_three_way:
        call_locate(transmitter.locate, options, transmitter, t)
    tagged, way = r, 0.0  # the satellite itself, unless the tag is at another participant
    if row.tag == RECEIVE and link.has_downlink:
        tagged, way = receiver.position, -slowness
    elif row.tag == TRANSMIT and link.has_uplink:
        tagged, way = transmitter.position, slowness
    pull = pull_on_satellite(options, t, r)
    path.delay, path.position = light_time(tagged, 0.0, way, r, v, pull)
    path.velocity, path.time = combine(1.0, v, path.delay, pull), t + path.delay
    if options.is_near_moon:
        path.position, path.velocity = moved(options, t, r, v, path.delay)
    _solve_leg(path, path.up, -slowness if link.has_uplink else slowness)
    _solve_leg(path, path.down, slowness if link.has_downlink else -slowness)
    path.is_visible = _is_clear(options, path.down) and (not path.is_three_way or _is_clear(options, path.up))


def _move(options: Record, row: Record, offset: float, r: Vector, v: Vector) -> None:
    """Likewise for a row without a link, such as a position fix."""
    path = options.path
    look_up(options.table, row.t + offset, path.now)
    note_the_moon(options, r)
    path.position, path.velocity = moved(options, row.t, r, v, offset)


solve, move = CFunction(_solve, SOLVE), CFunction(_move, SOLVE)
