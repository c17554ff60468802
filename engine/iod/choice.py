"""The choice among orbits that fit: one that clears the ground, and the others by name."""

from typing import NamedTuple

import numpy as np

from odpac.engine.astro.elements import to_elements
from odpac.engine.astro.two_body import apsides
from odpac.engine.batch.gauss_newton import GaussNewtonResult, first_problem, gauss_newton
from odpac.engine.batch.prior import prior_of
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.iod.candidates import differ
from odpac.engine.scenario.centres import primary

TIE = 9.0  # of the sum of squares, which cannot tell two orbits apart
_PULLS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4)  # sigmas about a circle's velocity, as shares of it
_LIKELIER = 2.0  # in the sum of squares
_CLEAR_KM = 150.0  # the height that a perigee is lifted to, if the data allow


class Outline(NamedTuple):
    a: float  # km
    e: float
    i: float  # rad


class InitialOrbit(NamedTuple):
    method: str
    result: GaussNewtonResult  # the fit over the longest arc that the orbit held for
    rivals: tuple[Outline, ...] = ()  # quite other orbits that fit as well
    lifted: bool = False  # whether it was drawn towards a circle, to clear the ground
    strays: tuple[float, ...] = ()  # when the tracks begin that could not be linked

    @property
    def rows(self) -> int:
        return len(self.result.linear.used)


def outline_of(result: GaussNewtonResult) -> Outline:
    point = result.linear.point
    body, x = primary(point.arc.model.setup, point.arc.t, point.x)
    a, e = to_elements(x, body.mu)[:2]
    pole = np.cross(x[:3], x[3:6])
    return Outline(float(a), float(e), float(np.arctan2(np.hypot(*pole[:2]), pole[2])))


def perigee_height(result: GaussNewtonResult) -> float:
    """In km, above the equator's radius."""
    arc = result.linear.point.arc
    body, x = primary(arc.model.setup, arc.t, result.linear.prior.state(result.u))
    return apsides(x, body.mu).nearest - body.radius


def rarity(e: Array | float) -> Array:
    """What e adds to a sum of squares: each decade of it above 0.01 counts as equally likely."""
    return 4 * np.log(np.add(e, 0.01))


def unlikelihood(orbit: InitialOrbit) -> float:
    """The scatter is the data's own where that passes SIGMA."""
    square = orbit.result.rms**2
    misfit = square if square < 1 else 1 + np.log(square)
    return float(len(orbit.result.linear.used) * misfit + rarity(outline_of(orbit.result).e))


def tied(found: list[InitialOrbit]) -> list[InitialOrbit]:
    """Those that hold for the most observations and fit them best; only the sound ones, if any is."""
    rows = max(orbit.rows for orbit in found)
    longest = [orbit for orbit in found if orbit.rows == rows]
    least = min(orbit.result.rms for orbit in longest)
    close = [orbit for orbit in longest if fits_as_well(orbit.result, least)]
    return [orbit for orbit in close if perigee_height(orbit.result) > 0] or close


def best_of(found: list[InitialOrbit], gate: float) -> InitialOrbit:
    """Of those that are tied, the nearest to a circle."""
    best, *others = sorted(tied(found), key=lambda orbit: outline_of(orbit.result).e)
    seen, rivals = [best.result.linear.point], list(best.rivals)
    for other in others:
        point = other.result.linear.point
        if point.arc.t == seen[0].arc.t and all(differ(each.x, point.x) for each in seen):
            seen.append(point)
            rivals.append(outline_of(other.result))
    if perigee_height(best.result) <= 0 and (sound := _lifted(best.result, gate)):
        return best._replace(result=sound, rivals=(), lifted=True)
    return best._replace(rivals=tuple(rivals))


def either(grown: InitialOrbit, linked: InitialOrbit) -> InitialOrbit:
    """The orbit that grew from one arc, with the rivals that the search found; or the linked one, if that
    fits better or is another and a likelier one."""
    if linked.rows > grown.rows or (grown.lifted and linked.rows == grown.rows):
        return linked
    close = tied([grown, linked])
    if len(close) == 1:
        return close[0]
    a, outlines = outline_of(grown.result).a, [outline_of(linked.result), *linked.rivals]
    same = int(np.argmin([abs(each.a - a) for each in outlines]))
    if same and unlikelihood(linked) < unlikelihood(grown) - _LIKELIER:
        return linked
    rivals = (*outlines[:same], *outlines[same + 1 :])
    return grown._replace(rivals=rivals or grown.rivals, strays=linked.strays)


def fits_as_well(result: GaussNewtonResult, least: float) -> bool:
    return len(result.linear.used) * (result.rms**2 - least**2) <= TIE * max(least**2, 1.0)


def _lifted(result: GaussNewtonResult, gate: float) -> GaussNewtonResult | None:
    """The fit with an ever stronger pull towards a circle, until its perigee is clear or it fits no more."""
    arc, x, sound = result.linear.point.arc, result.linear.point.x, None
    for pull in _PULLS:
        body, own = primary(arc.model.setup, arc.t, x)
        radius, pole = np.linalg.norm(own[:3]), np.cross(own[:3], own[3:6])
        pole, speed = pole / np.linalg.norm(pole), np.sqrt(body.mu / radius)
        circle, P = x.copy(), np.zeros((len(x), len(x)))
        circle[3:6] = speed * np.cross(pole, own[:3] / radius) + (x - own)[3:6]
        P[:3, :3] = radius**2 * np.eye(3)
        P[3:6, 3:6] = speed**2 * (pull**2 * np.eye(3) + 0.1 * np.outer(pole, pole))
        prior = prior_of(arc.model, circle, P, np.zeros(len(x), bool))
        try:
            start = first_problem(arc, prior, np.linalg.lstsq(prior.basis, x - circle)[0])
            pulled = gauss_newton(start, gate, 20)
        except NumericalError:
            break
        if not fits_as_well(pulled, result.rms):
            break
        x, height = prior.state(pulled.u), perigee_height(pulled)
        sound = pulled if height > 0 else sound
        if height > _CLEAR_KM:
            break
    return sound
