"""The choice of a method and of a first arc, and of the best orbit that grows from it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.batch.arc import Arc
from odpac.engine.batch.arc_extension import extend_arc
from odpac.engine.batch.gauss_newton import GaussNewtonResult
from odpac.engine.batch.prior import prior_of
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.interfaces.model import Model, state_scales
from odpac.engine.iod.candidates import along_lines, through_positions
from odpac.engine.iod.choice import InitialOrbit, best_of, either, perigee_height
from odpac.engine.iod.linking import linked_orbit
from odpac.engine.iod.sightings import Geometry, Sightings, geometry_of
from odpac.engine.iod.tracks import track_rows
from odpac.engine.scenario.centres import is_near_moon, moon_of
from odpac.engine.scenario.environment import central_body, frame_table
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.setup import Setup

_SPANS_S = (1200.0, 4800.0, 20_000.0, 80_000.0, 300.0)  # of the first arc, in the order of trying
_MOST_SIGHTINGS = 9  # of a first arc
_LOST = 0.02  # residuals beyond this share of the orbit's size, or as many radians, are not of this orbit
_GOOD_RMS = 3.0
_SURE_ROWS = 16  # with more observations than this, no second orbit fits as well as a good one
_SHORT_S = 180.0  # tracks no longer than this give no period by themselves


class IodMethod(NamedTuple):
    name: str
    sightings: Sightings
    fewest: int
    candidates: Callable[[Sightings], list[Array]]


def initial_orbit(
    model: Model, observations: Observations, now: float, values: Array, gate: float, oblate: bool
) -> InitialOrbit:
    """`values` are those of the parameters, which are held. A first arc near `now` is preferred. Tracks are
    linked with J2 if `oblate`."""
    geometry = geometry_of(model, observations)
    methods = _methods(model, observations, geometry)
    found: list[InitialOrbit] = []
    for name, arc, state in _seeds(methods, now):
        monitor.check_stop()
        if result := _grown(model, observations, arc, np.concatenate([state, values]), gate):
            found.append(InitialOrbit(name, result))
            if _is_certain(found, observations):
                break
    grown = best_of(found, gate) if found else None
    # A good fit to short tracks may still have the wrong count of revolutions.
    is_sure = grown and _is_good(grown, observations) and not are_short_tracks(geometry)
    if (
        are_tracks(geometry)
        and not is_sure
        and (linked := linked_orbit(model, observations, geometry, values, gate, oblate))
    ):
        linked = best_of([linked], gate)
        return either(grown, linked) if grown else linked
    if grown is None:
        raise NumericalError(
            f"no orbit fits the observations by the method of {methods[0].name}. Check the sites, the time "
            "scale and the units, or choose a pass within one revolution with FROM and TO."
        )
    return grown


def are_tracks(geometry: Geometry) -> bool:
    """Whether there are angles alone, in two tracks or more."""
    return max(len(geometry.fixes.t), len(geometry.ranged.t)) < 2 <= len(track_rows(geometry.lines.t))


def are_short_tracks(geometry: Geometry) -> bool:
    t = geometry.lines.t
    return are_tracks(geometry) and 0 < max(np.ptp(t[rows]) for rows in track_rows(t)) <= _SHORT_S


def _is_good(orbit: InitialOrbit, observations: Observations) -> bool:
    return (
        orbit.rows == len(observations) and orbit.result.rms < _GOOD_RMS and perigee_height(orbit.result) > 0
    )


def _methods(model: Model, observations: Observations, geometry: Geometry) -> list[IodMethod]:
    """Those that the observations allow, the surest first."""
    positions = partial(_through_positions, model.setup)
    angles = partial(along_lines, mu=central_body(model.setup).mu, noise=geometry.angle_noise)
    methods = [
        IodMethod("positions", geometry.fixes, 2, positions),
        IodMethod("range and angles", geometry.ranged, 2, positions),
        IodMethod("angles", geometry.lines, 3, angles),
    ]
    if possible := [method for method in methods if len(method.sightings.t) >= method.fewest]:
        return possible
    kinds = ", ".join(sorted({channel.type for channel in observations.channels}))
    raise InputError(
        "IOD needs positions at 2 times, range with two angles at 2 times, or two angles at 3 times; these "
        f"observations ({kinds}) do not give that. Enter a rough EST, from ELEMENTS or LOAD STATE, and FIT."
    )


def _through_positions(setup: Setup, arc: Sightings) -> list[Array]:
    """About the Moon, if that is where they begin."""
    t, origins, vectors = arc
    if not is_near_moon(setup, t[0], origins[0] + vectors[0]):
        return through_positions(arc, central_body(setup).mu)
    moon, motion = moon_of(setup), frame_table(setup).state_of(MOON_BODY, t)
    found = through_positions(Sightings(t, origins - motion[:, :3], vectors), moon.mu, moon.radius)
    return [state + motion[0] for state in found]


def _seeds(methods: list[IodMethod], now: float) -> Iterator[tuple[str, Sightings, Array]]:
    for name, sightings, fewest, candidates in methods:
        for first, last in _first_arcs(sightings.t, fewest, now):
            arc = sightings.taken(np.unique(np.linspace(first, last, _MOST_SIGHTINGS).round().astype(int)))
            yield from ((name, arc, state) for state in candidates(arc))


def _first_arcs(t: Array, fewest: int, now: float) -> list[tuple[int, int]]:
    """For each span, the first and last row of a well observed stretch; and then the three closest rows."""
    arcs = []
    for span in _SPANS_S:
        counts = np.searchsorted(t, t + span, "right") - np.arange(len(t))
        rich = np.flatnonzero(counts >= max(fewest, 0.75 * counts.max()))
        if len(rich):
            first = int(rich[np.argmin(np.abs(t[rich] - now))])
            arcs.append((first, first + int(counts[first]) - 1))
    apart = min(len(t) - 1, 2)
    closest = int(np.argmin(t[apart:] - t[:-apart]))
    return list(dict.fromkeys([*arcs, (closest, closest + apart)]))


def _grown(
    model: Model, observations: Observations, arc: Sightings, x: Array, gate: float
) -> GaussNewtonResult | None:
    """The fit over the longest arc that a candidate can be made to hold for."""
    prior = prior_of(model, x, np.zeros((len(x), len(x))), np.arange(len(x)) < 6, float(arc.t[0]))
    times, held = observations.rows["t"], None
    first = (times >= arc.t[0] - 1e-6) & (times <= arc.t[-1] + 1e-6)
    for result in extend_arc(
        partial(Arc, model, t=float(arc.t[0])), observations, prior, gate, first, np.zeros(len(prior.bound))
    ):
        if _misfit(result) > _LOST:
            break
        held = result
    return held


def _misfit(result: GaussNewtonResult) -> float:
    """The typical residual of the worst type, as a share of the orbit's size or speed, or in radians."""
    point = result.linear.point
    table = point.arc.observations
    radius, speed = state_scales(point.arc.model, point.x, point.arc.t)[[0, 3]]
    sizes = [
        {"km": radius, "km/s": speed}.get(point.arc.model.types[c.type].unit, 1.0) for c in table.channels
    ]
    shares = np.abs(point.residuals) * point.arc.noise / table.each(sizes)
    return max(
        float(np.quantile(shares[point.arc.kinds == kind], 0.75)) for kind in set(point.arc.kinds.tolist())
    )


def _is_certain(found: list[InitialOrbit], observations: Observations) -> bool:
    """Whether the latest orbit holds for every observation, and fits well or as an earlier one did."""
    *earlier, latest = found
    rms = latest.result.rms
    confirmed = any(each.rows == latest.rows and abs(each.result.rms / rms - 1) < 0.01 for each in earlier)
    is_sure = confirmed or (rms < _GOOD_RMS and perigee_height(latest.result) > 0)
    return latest.rows == len(observations) > _SURE_ROWS and is_sure
