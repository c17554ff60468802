"""LOAD GRAVITY and LOAD EPHEMERIS."""

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result
from odpac.commands.verbs.load import load_report, open_file
from odpac.engine.astro.lunar_axes import Libration
from odpac.sessions.formats.gravity_terms import is_lunar
from odpac.sessions.formats.spk import year_of
from odpac.sessions.loading.common import need_earth
from odpac.sessions.loading.environment import installed_de440, load_bodies, load_gravity


@verb(
    "LOAD GRAVITY",
    syntax="LOAD GRAVITY file [MU value] [RADIUS value] [TIDESYSTEM TIDE_FREE|ZERO_TIDE|MEAN_TIDE]",
    help="Takes a gravity field from a file in the ICGEM, GRGS, GMAT (.cof), PDS (SHADR) or EGM form: the "
    "Earth's, in place of the one that FIELD names, or the Moon's, for MOONGRAVITY. Its GM tells which. "
    "Terms that vary are fixed at the present time, so ENT TO first. "
    "MU in km3/s2, RADIUS in km and TIDESYSTEM give what the file leaves out, or replace what it says.",
    example="LOAD GRAVITY example:data/egm96-4x4.gfc\nENT GRAVITY 4 4",
    topic="Files",
)
def load_gravity_file(call: Call) -> Result:
    need_earth(call.work, "LOAD GRAVITY")
    load = open_file(call, "GRAVITY")
    field = load_gravity(load)
    whose = "the Moon's field " if is_lunar(field.mu) else ""
    return load_report(
        call,
        load,
        f"{whose}{field.name} to degree {field.degree}, {field.tide_system.replace('_', ' ')}, with MU "
        f"{field.mu:.12g} km3/s2 and radius {field.radius:.12g} km",
        {"name": field.name, "degree": field.degree, "mu": field.mu, "radius": field.radius},
    )


@verb(
    "LOAD EPHEMERIS",
    syntax="LOAD EPHEMERIS file\nLOAD EPHEMERIS DE440",
    help="Takes the Sun and the Moon from a JPL kernel such as de440s.bsp, in place of the built-in series. "
    "DE440 is the kernel that the extra de440 installs. A binary PCK, such as moon_pa_de421.bpc, "
    "gives the Moon's principal axes in place of the IAU's model. Ten years are kept on each side of the "
    "present time.",
    example="# With a file of your own: LOAD EPHEMERIS de440s.bsp\nENT MOON ON",
    topic="Files",
)
def load_kernel(call: Call) -> Result:
    need_earth(call.work, "LOAD EPHEMERIS")
    path = installed_de440() if call.words.accept("DE440") else call.input_file()
    call.words.end()
    load = load_bodies(call.work, path)
    first, last = map(year_of, load.record.span)
    what = "the Moon's principal axes" if isinstance(load.record, Libration) else "the Sun and the Moon"
    return load_report(call, load, f"{what} for {first:.1f} to {last:.1f}", {"years": [first, last]})
