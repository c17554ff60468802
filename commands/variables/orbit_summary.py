"""ORBIT."""

from odpac.commands.events.kind import clock
from odpac.commands.quantities import when
from odpac.commands.results import Table
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.measures import TOPIC
from odpac.commands.variables.states import state_meant
from odpac.engine.events.figures import orbit_figures
from odpac.engine.scenario.centres import warn_if_other_centre
from odpac.sessions.workspace.work import Work

_ROWS = {  # by key: the label, the format and the unit
    "semi_major_axis": ("semi-major axis", ".3f", "km"),
    "eccentricity": ("eccentricity", ".7f", ""),
    "perigee": ("least height", ".3f", "km"),
    "apogee": ("greatest height", ".3f", "km"),
    "height": ("height now", ".3f", "km"),
    "latitude": ("latitude now", ".4f", "deg"),
    "longitude": ("longitude now", ".4f", "deg east"),
    "inclination": ("inclination", ".4f", "deg"),
    "inclination_of_date": ("inclination", ".4f", "deg, to the equator of date"),
    "beta": ("beta angle", ".2f", "deg"),
}


@variable(
    "ORBIT",
    help="The osculating orbit of EST, or else of TST, in brief: period, heights, inclination, longitude, "
    "the local time of the ascending node unless it is geosynchronous or equatorial, and the beta angle, "
    "which is that of the Sun above the orbit's plane. Heights are above the equatorial radius. "
    "ORBIT TST gives that of the truth.",
    example="ENT EST ELEMENTS 7078 0.001 98.2 0 0 0\nSHOW ORBIT",
    topic=TOPIC,
    views=("EST", "TST"),
    models=("EARTH",),
)
def read_orbit(work: Work, reference: Reference) -> Value:
    name = state_meant(work, reference)
    x = work.need_truth() if name == "TST" else work.need_estimate().x[:6]
    warn_if_other_centre(work.setup, work.state.t, x)
    figures, frame = orbit_figures(work.setup, work.state.t, x)
    texts = {
        key: format(figures[key], form) for key, (_, form, _) in _ROWS.items() if figures[key] is not None
    }
    if texts["inclination"] == texts["inclination_of_date"]:
        del texts["inclination_of_date"]
    units = {key: unit for key, (_, _, unit) in _ROWS.items()} | {"inclination": f"deg, in {frame.name}"}
    period, local_time = figures["period"], figures["node_local_time"]
    rows = [["period", f"{period / 60:.3f}", "min"] if period else ["period", "-", "the orbit is open"]]
    rows += [[_ROWS[key][0], text, units[key]] for key, text in texts.items()]
    if local_time is not None:
        rows.append(
            ["local time of the node", f"{local_time:.3f}", f"h, {clock(3600 * local_time)}, ascending"]
        )
    title = f"The orbit of {name} about the {frame.origin.name.title()} at {when(work.model, work.state.t)}"
    return Value(figures, blocks=[Table([], rows, title)])
