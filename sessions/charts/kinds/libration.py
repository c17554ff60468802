"""PLOT ORBIT on rotating axes, and PLOT LEADER."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.cr3bp.dynamics import POINTS, libration_point
from odpac.engine.cr3bp.settings import MASSRATIO, SEPARATION, orbit_of
from odpac.engine.errors import NumericalError
from odpac.engine.fourbody.model import FourBodyModel
from odpac.engine.fourbody.settings import modes_of
from odpac.sessions.charts.axes import rows_of, state_labels
from odpac.sessions.charts.chart import GREY, Axis, Chart, Line, Mark, Panel
from odpac.sessions.charts.kinds.orbit import orbit
from odpac.sessions.charts.paths import LATEST, travelled
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.work import Work

_LONGER = 8  # these paths are smooth, and a year has thousands of steps


@kind(
    "ORBIT",
    help="The periodic orbit and the true and estimated path on the rotating axes. Name two elements of the "
    "state for their plane alone.",
    names=state_labels,
    models=("CR3BP", "FOURBODY"),
)
def rotating(scene: Scene) -> Chart:
    work, position = scene.work, list(scene.work.model.layout.position)
    if rows_of(scene) != position:
        return orbit(scene)
    factor = work.model.units.convert(1.0, work.model.units.length, "km")
    truth, estimate = (travelled(replace(scene, points=_LONGER * scene.points), s) for s in ("TST", "EST"))
    paths = {"estimate": (estimate.states[:, position], 0), "truth": (truth.states[:, position], 1)}
    if isinstance(work.model, FourBodyModel):
        periodic = modes_of(work.setup.settings).orbit.values[:, position]
        places = {"barycentre": np.zeros(3)}
    else:
        periodic, places = _periodic(work), _places(work)
    paths["periodic orbit"] = (np.vstack([periodic, periodic[:1]]), GREY)
    note = "" if truth.whole and estimate.whole else LATEST
    return _chart("Orbit on the rotating axes", paths, places, factor, note)


@kind("LEADER", help="The leader's orbit on the rotating axes, and its place now.", models=("FORMATION",))
def leader(scene: Scene) -> Chart:
    work = scene.work
    halo, t = orbit_of(work.setup.settings), work.model.units.convert(work.state.t, "s", "TU")
    places = _places(work) | {"leader": halo.states(np.array([t % halo.period]))[0, :3]}
    paths = {"": (_periodic(work), 0)}
    return _chart("The leader's orbit on the rotating axes", paths, places, work.setup.settings[SEPARATION])


def _periodic(work: Work) -> Array:
    try:
        found = orbit_of(work.setup.settings)
    except NumericalError:  # MASSRATIO has changed since PERIODIC was entered
        return np.zeros((0, 3))
    return found.states(np.linspace(0, found.period, 400))[:, :3]


def _places(work: Work) -> dict[str, Array]:
    mu = work.setup.settings[MASSRATIO]
    bodies = {"secondary": np.array([1 - mu, 0, 0]), "primary": np.array([-mu, 0, 0])}
    return bodies | {name: libration_point(mu, name) for name in POINTS}


def _chart(
    title: str, paths: dict[str, tuple[Array, int]], places: dict[str, Array], km: float, note: str = ""
) -> Chart:
    """A panel for each plane that the paths leave room in, with those places that lie near them. X is
    counted from the first place."""
    points = np.vstack([path for path, _ in paths.values()])
    if not len(points):
        return Chart(title, note="There is no path yet. Enter TST or PERIODIC, and RUN.")
    low, high, panels = points.min(axis=0), points.max(axis=0), []
    reach = 0.25 * (high - low).max()
    centre, origin = next(iter(places.items()))
    names = (f"X from the {centre}", "Y", "Z")
    near = {
        name: km * (p - origin)
        for name, p in places.items()
        if np.all((low - reach <= p) & (p <= high + reach))
    }
    for i, j in combinations(range(3 if high[2] > low[2] else 2), 2):
        lines = [
            Line(km * (path[:, i] - origin[i]), km * path[:, j], name, colour, dashed=colour == GREY)
            for name, (path, colour) in paths.items()
            if len(path)
        ]
        marks = [Mark(place[i], place[j], name) for name, place in near.items()]
        panels.append(Panel(Axis(names[i], "km"), Axis(names[j], "km"), lines, marks, equal=True))
    return Chart(title, panels, note, panels[0])
