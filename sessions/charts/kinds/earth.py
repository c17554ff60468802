"""PLOT ORBIT and PLOT TRACK for a satellite of the Earth or the Moon."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.constants import MOON_INFLUENCE_KM
from odpac.engine.astro.frames import Frame
from odpac.engine.astro.settings import CENTRE
from odpac.engine.astro.two_body import apsides
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.scenario.centres import about, centre_of, frame_of, primary
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.participants import Site
from odpac.engine.scenario.sites import locate, site_position
from odpac.sessions.charts.chart import GREY, RED, Axis, Chart, Line, Mark, Panel, Points, Series
from odpac.sessions.charts.coastlines import coastlines
from odpac.sessions.charts.paths import LATEST, Path, revolution, rounded, travelled
from odpac.sessions.charts.registry import Scene, kind
from odpac.sessions.workspace.work import Work

_MOST_SITES = 20
_PLANES = ("XY", "XZ", "YZ")


class _Curve(NamedTuple):
    positions: Array
    label: str
    colour: int
    dashed: bool = False


class _Way(NamedTuple):
    curves: list[_Curve]
    now: Array  # (1, 3)
    note: str

    def series(self, flattened: Callable[[Array], tuple[Array, Array]]) -> list[Series]:
        lines = [
            Line(*flattened(each.positions), each.label, each.colour, each.dashed) for each in self.curves
        ]
        return [*lines, Points(*flattened(self.now), "now", RED)]


@kind(
    "ORBIT",
    help="The path so far and the next revolution, seen along each axis of FRAME, about CENTRE.",
    options={plane: f"the plane of {plane[0]} and {plane[1]} alone" for plane in _PLANES},
    models=("EARTH",),
)
def orbit(scene: Scene) -> Chart:
    work, frame = scene.work, frame_of(scene.work.setup)
    way, panels, now = _way(scene, frame), [], np.array([work.state.t])
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    other = centre_of(work.setup, "EARTH" if frame.origin.name == "MOON" else "MOON")
    place = _in_frame(work, Path(now, frame_table(work.setup).state_of(other, now)[:, :3]), frame)
    reach = np.nanmax(np.linalg.norm(np.vstack([way.now, *(each.positions for each in way.curves)]), axis=1))
    bodies = [(frame.origin, 0 * place)] + [(other, place)] * bool(reach > np.linalg.norm(place) / 2)
    for plane in scene.chosen(_PLANES):
        series = way.series(partial(_in_plane, plane))
        for body, centre in bodies[::-1]:
            x, y = _in_plane(plane, centre)
            series.insert(
                0, Line(x + body.radius * circle.real, y + body.radius * circle.imag, body.name.title(), GREY)
            )
        panels.append(Panel(Axis(plane[0], "km"), Axis(plane[1], "km"), series, equal=True))
    return Chart(f"Orbit in {frame.title}", panels, way.note, panels[0])


@kind(
    "TRACK",
    help="The ground track so far and over the next revolution, with the coasts and the sites; with CENTRE "
    "MOON, that on the Moon.",
    options={"CLOSE": "fits the map to the track, as for a geostationary satellite"},
    models=("EARTH",),
)
def track(scene: Scene) -> Chart:
    work, close = scene.work, "CLOSE" in scene.options
    if work.setup.settings[CENTRE] == "MOON":
        return _lunar_track(scene, close)
    way = _way(scene, frame_of(work.setup, "ITRF"))
    middle = float(site_position(way.now[0], work.setup.settings).longitude) if close else 0.0
    series = way.series(lambda positions: _on_map(work, positions, middle))
    if close:
        panel = Panel(Axis("Longitude", "deg"), Axis("Latitude", "deg"), series, backdrop=coastlines(1))
        return Chart("Ground track", [panel], way.note)
    places = {site.name: locate(site, work.setup.settings) for site in _sites_to_mark(work)}
    marks = [Mark(float(_around(p.longitude, 0)), float(p.latitude), name, 3) for name, p in places.items()]
    x, y = Axis("Longitude", "deg", limits=(-180, 180)), Axis("Latitude", "deg", limits=(-90, 90))
    still = bool(len(series[0].x) and np.all(np.abs(series[0].x - series[-1].x) < 5))
    note = way.note or ("PLOT TRACK CLOSE enlarges it." if still else "")
    return Chart("Ground track", [Panel(x, y, series, marks, backdrop=coastlines())], note)


def _lunar_track(scene: Scene, close: bool) -> Chart:
    def flattened(positions: Array) -> tuple[Array, Array]:
        x, y, z = positions.T
        return _with_gaps(np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))))

    way = _way(scene, frame_of(scene.work.setup, "MOON_ME"))
    x = Axis("Longitude", "deg", limits=None if close else (-180, 180))
    y = Axis("Latitude", "deg", limits=None if close else (-90, 90))
    marks = [] if close else [Mark(0.0, 0.0, "near side", 3)]
    return Chart("Ground track on the Moon", [Panel(x, y, way.series(flattened), marks)], way.note)


def _sites_to_mark(work: Work) -> list[Site]:
    """A network's file holds hundreds of sites, which would bury those that observe."""
    sites, observing = work.setup.sites, {channel.participant for channel in work.setup.channels()}
    busy = [site for key, site in sites.items() if key in observing]
    return busy if busy and len(sites) > _MOST_SITES else list(sites.values())


def _way(scene: Scene, frame: Frame) -> _Way:
    work = scene.work
    x = work.state.estimate.x if work.state.estimate else work.truth
    if x is None:
        raise InputError("there is no orbit to draw yet. Enter one with ENT EST, ENT TST or LOAD STATE.")
    body, own = primary(work.setup, work.state.t, x)

    def held(path: Path) -> Path:
        return path._replace(states=path.states + frame_table(work.setup).state_of(body, path.t)[:, :3])

    def smooth(path: Path) -> Path:
        return held(rounded(path._replace(states=about(work.setup, body, path.t, path.states)), scene.points))

    ahead = held(revolution(work.state.t, own, body.mu))
    is_lunar = body.name == "MOON" or frame.origin.name == "MOON" or frame.name in ("EARTH_MOON", "SUN_EARTH")
    if is_lunar and apsides(own, body.mu).furthest > MOON_INFLUENCE_KM / 2:  # no ellipse holds out there
        ahead = Path(ahead.t[:0], ahead.states[:0])
    truth, estimate = (smooth(travelled(scene, side)) for side in ("TST", "EST"))
    curves = [
        _Curve(_in_frame(work, ahead, frame), "next revolution", 2, dashed=True),
        _Curve(_in_frame(work, truth, frame), "truth", 1),
        _Curve(_in_frame(work, estimate, frame), "estimate", 0),
    ]
    now = _in_frame(work, Path(np.array([work.state.t]), x[None, :3]), frame)
    return _Way(curves, now, "" if truth.whole and estimate.whole else LATEST)


def _in_frame(work: Work, path: Path, frame: Frame) -> Array:
    return frame.from_gcrf(frame_table(work.setup), path.t, path.states)


def _in_plane(plane: str, positions: Array) -> tuple[Array, Array]:
    return positions[:, "XYZ".index(plane[0])], positions[:, "XYZ".index(plane[1])]


def _on_map(work: Work, positions: Array, middle: float) -> tuple[Array, Array]:
    longitude, latitude = np.full((2, len(positions)), np.nan)
    known = ~np.isnan(positions[:, 0])
    place = site_position(positions[known], work.setup.settings)
    longitude[known], latitude[known] = _around(place.longitude, middle), place.latitude
    return _with_gaps(longitude, latitude)


def _with_gaps(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """With a gap where the track leaves one edge of the map for the other."""
    jumps = np.flatnonzero(np.abs(np.diff(longitude)) > 180) + 1
    return np.insert(longitude, jumps, np.nan), np.insert(latitude, jumps, np.nan)


def _around(longitude: Array, middle: float) -> Array:
    return (longitude - middle + 180) % 360 - 180 + middle
