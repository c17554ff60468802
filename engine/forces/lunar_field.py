"""The Moon's gravity field beyond the point mass, on its principal axes, and the Earth's tide in it."""

from collections.abc import Iterator

from odpac.engine.astro.constants import MOON_INFLUENCE_KM
from odpac.engine.astro.ephemeris_table import EPHEMERIS, look_up, lunar_table, moon_motion
from odpac.engine.astro.gravity import LUNAR_DEGREE_2, GravityField
from odpac.engine.astro.settings import CENTRE, EPOCH, TIDES, force_setting
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import ADDRESS, Record
from odpac.engine.compiled.vectors import combine, dot, length, scaled
from odpac.engine.core.arrays import Vector
from odpac.engine.core.errors import InputError
from odpac.engine.forces.context import accelerate
from odpac.engine.forces.force import GRAVITY_FIELD, Fields, Force, Tables, Trial
from odpac.engine.forces.harmonics import DEGREE_AND_ORDER, check_order, step_for_field, table_of_field
from odpac.engine.forces.moon import nearness
from odpac.engine.forces.spherical_harmonics import FIELD_FIELDS, add_field_on, field_values
from odpac.engine.forces.third_body import MOON
from odpac.engine.scenario.centres import moon_of
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side

MOONGRAVITY = force_setting(
    "MOONGRAVITY",
    DEGREE_AND_ORDER,
    (0, 0),
    "Degree and order of the Moon's gravity field, which acts near the Moon while MOON is on; it turns MOON "
    "on, unless that was entered. Degree 2 is built in, and LOAD GRAVITY reads more. TIDES adds the Earth's "
    "tide to it.",
    "ENT MOONGRAVITY 2 2",
    check=lambda value: check_order(value, "MOONGRAVITY"),
)

_LOVE = 0.0242  # k2, from GRAIL
_LONGER = 1.22  # than the Earth's steps for a degree; a day in low lunar orbit is still good to about 1 cm


def lunar_field(setup: Setup) -> GravityField:
    return setup.loaded.get("MOONGRAVITY") or LUNAR_DEGREE_2


def _attract(force: Record, context: Record, t: float, r: Vector, v: Vector) -> None:
    d = combine(1.0, r, -1.0, context.now.moon)
    share = nearness(length(d))[0]  # where it fades, the field is worth under 1e-8 m/s2
    if share > 0:
        now = force.now
        look_up(force.axes, t, now)
        add_field_on(force, context, d, (now.first_axis, now.second_axis, now.pole), share * force.mu)
        _add_tide(context, share * force.love * force.radius**5, d)


@inner
def _add_tide(context: Record, size: float, d: Vector) -> None:
    """From the potential k2 R^5 mu P2(cos) / (D r)^3. Its gradient, under a millionth of the point mass's, is
    left out."""
    r, far = length(d), length(context.now.moon)
    up, line = scaled(1 / r, d), scaled(1 / far, context.now.moon)
    cos, k = dot(up, line), 1.5 * size * context.body.mu / (far * far * far * r * r * r * r)
    accelerate(context, k, combine(1 - 5 * cos * cos, up, 2 * cos, line))


def _limit_step(force: Record, context: Record, t: float, r: Vector, v: Vector, h: float) -> float:
    moon, velocity, _ = moon_motion(context.table, t)
    distance = length(combine(1.0, r, -1.0, moon))
    if distance > MOON_INFLUENCE_KM:
        return h
    return step_for_field(force, distance, length(combine(1.0, v, -1.0, velocity)) / _LONGER, h)


def _values(setup: Setup, side: Side) -> Fields:
    (degree, order), field = map(int, setup.settings.get(MOONGRAVITY, side)), lunar_field(setup)
    if degree > field.degree:
        raise InputError(
            f"MOONGRAVITY {degree} {order} is beyond {field.name}, which ends at degree {field.degree}. "
            "Choose a lower degree, or LOAD GRAVITY from a larger lunar field, such as GRAIL's GRGM660PRIM."
        )
    has_tide = setup.settings.get(TIDES, side) and field.tide_system == "tide_free"
    own = {"mu": moon_of(setup).mu, "love": _LOVE if has_tide else 0.0}
    return field_values(table_of_field(field, degree, order, 0.0), degree, order, field.radius) | own


def _tables(setup: Setup, side: Side, t0: float, t1: float) -> Tables:
    start, end, table = lunar_table(setup.settings[EPOCH], setup.loaded.get("LIBRATION")).window(t0, t1)
    return Tables(start, end, {"axes": table})


def _trials(setup: Setup) -> Iterator[Trial]:
    """Only for someone who has shown that the Moon is near, by its field or by CENTRE."""
    most, order = lunar_field(setup).degree, setup.settings[MOONGRAVITY][1]
    if setup.settings[MOON] and (order or "MOONGRAVITY" in setup.loaded or setup.settings[CENTRE] == "MOON"):
        for n in sorted({min(size, most) for size in (2, 20, 50, 100, 150) if min(size, most) > order})[:4]:
            title = f"the Moon's gravity field to degree {n}"
            yield Trial(f"MOONGRAVITY {n} {n}", title, MOONGRAVITY, (n, n), GRAVITY_FIELD)


Force(
    "MOONGRAVITY",
    "the Moon's gravity field",
    _attract,
    acts=lambda setup, side: setup.settings.get(MOONGRAVITY, side)[0] >= 2 and setup.settings.get(MOON, side),
    fields={**FIELD_FIELDS, "mu": "f8", "love": "f8", "axes": ADDRESS, "now": EPHEMERIS},
    values=_values,
    tables=_tables,
    step_limit=_limit_step,
    uses_ephemeris=True,
    trials=_trials,
    order=15,
)
