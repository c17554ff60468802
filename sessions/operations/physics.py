"""The forces and corrections that matter to a metre, or to a centimetre, for an orbit and its data."""

import math
from typing import NamedTuple

from odpac.engine.astro.gravity import egm2008
from odpac.engine.astro.settings import CENTRE, SUBDAILY
from odpac.engine.astro.two_body import apsides
from odpac.engine.forces.drag import DRAG
from odpac.engine.forces.lunar_field import lunar_field
from odpac.engine.forces.radiation import SRP
from odpac.engine.forces.tidal_field import USUAL_DEGREE
from odpac.engine.scenario.centres import NEAREST_TO_MOON_KM, moon_of, primary
from odpac.engine.settings import CATALOGUE, SIDES, Setting, Side
from odpac.sessions.operations.ent import solved_rows
from odpac.sessions.operations.observations import channels_of
from odpac.sessions.workspace.work import Work

LEVELS = ("STANDARD", "PRECISE")

_LOW_ORBIT_KM = 450.0  # the perigee height that is assumed when no orbit has been entered
_LOW_KM = 2000.0
_MOON_KM, _LOW_LUNAR_KM = 350_000.0, 100.0  # the heights of a lunar orbit, above the Earth and the Moon
_HALO_KM = 100_000.0  # halo and retrograde orbits stay about the Moon beyond its sphere of influence
_LUNAR_DEGREES = (2, 4, 8, 12, 20, 30, 50, 70, 100, 150, 200, 270, 360)
_TYPICAL = {SRP: 0.01, DRAG: 0.01}  # m2/kg
_DEGREES = (4, 8, 12, 20, 30, 50, 70, 100, 120)


class Physics(NamedTuple):
    entries: list[tuple[str, str]]  # the name and the words of each ENT
    notes: list[str]


def physics_for(work: Work, level: str, side: Side | None) -> Physics:
    """What a level leaves out is entered too if it is on, so that earlier entries make no difference."""
    precise, sides, notes = level == "PRECISE", (side,) if side else SIDES, list[str]()
    height, lunar_height = _least_heights(work, side)
    if height is None:
        height = _LOW_ORBIT_KM
        notes.append("No orbit has been entered, so this is for a low one. Repeat it once EST is known.")
    has_drag = height < (2500 if precise else 1200)
    entries = _gravity(work, height, precise, notes)
    entries += _lunar_gravity(work, lunar_height, precise, notes)
    for setting in (SRP, DRAG) if has_drag else (SRP,):
        if not solved_rows(work, setting) and not any(work.setup.settings.get(setting, s) for s in sides):
            entries.append((setting.name, f"{_TYPICAL[setting]:g}"))
            notes.append(
                f"{setting.name} was 0, and now has the typical value {_TYPICAL[setting]:g} m2/kg. ENT the "
                f"satellite's own, or SOLVE {setting.name}."
            )
    types = {channel.type for channel in channels_of(work)}

    def observes(*wanted: str) -> bool:
        return not types or bool(types.intersection(wanted))

    loaded = work.setup.loaded
    has_sites = bool(work.setup.sites) or not (types or work.setup.participants)  # or may yet have
    wanted = {
        "MEANPOLE": precise and "GRAVITY" not in loaded and "ON",
        "SUN": "ON",
        "MOON": "ON",
        "PLANETS": precise and height > _LOW_KM and "ON",
        "MOONSHADOW": "ON",
        "ALBEDO": "ON",
        "ATMOSPHERE": has_drag and "MSIS",
        "TIDES": "ON",
        "TIDEMODEL": precise and "IERS",
        "OCEANTIDES": precise and _ocean_tides(work, height, notes),
        "POLETIDE": precise and "ON",
        "SUBDAILY": precise and has_sites and "ON",
        "RELATIVITY": precise and "ON",
        "OCEANLOADING": precise and has_sites and _ocean_loading(work, observes("RANGE"), notes),
        "TROPOSPHERE": observes("RANGE", "RATE") and "ON",
        "REFRACTION": observes("EL") and "RAYTRACE",
    }
    if wanted["SUBDAILY"] and "TRUTH" in loaded and not work.setup.settings[SUBDAILY]:
        notes.append(
            "If the truth came from an Earth-fixed file, it was turned without SUBDAILY, which is worth a "
            "centimetre or two. LOAD TRUTH again turns it with that."
        )
    for name, words in wanted.items():
        setting = CATALOGUE[name]
        if words or any(work.setup.settings.get(setting, s) != setting.default for s in sides):
            entries.append((name, words or _default_words(setting)))
    return Physics(entries, notes)


def _least_heights(work: Work, side: Side | None) -> tuple[float | None, float | None]:
    """Above the Earth, and above the Moon if the orbit may come near it; None where there is no telling."""
    setup, estimate = work.setup, work.state.estimate
    states = [estimate.x if estimate else None, work.truth]
    x = next((x for x in (states[::-1] if side == "SIM" else states) if x is not None), None)
    is_meant = setup.settings[CENTRE] == "MOON" or "MOONGRAVITY" in setup.loaded
    if x is None:
        return (_MOON_KM if setup.settings[CENTRE] == "MOON" else None), _LOW_LUNAR_KM if is_meant else None
    body, own = primary(setup, work.state.t, x)
    lunar = work.model.about_centre(work.state.t, x)
    if work.model.centre == moon_of(setup) and math.hypot(*lunar[:3]) < _HALO_KM:
        body, own = moon_of(setup), lunar
    conic = apsides(own, body.mu)
    if body.name == "MOON":
        return _MOON_KM, max(conic.nearest - body.radius, 20.0)
    may_reach = is_meant or conic.furthest > NEAREST_TO_MOON_KM
    return max(conic.nearest - body.radius, 100.0), _LOW_LUNAR_KM if may_reach else None


def _lunar_gravity(
    work: Work, height: float | None, precise: bool, notes: list[str]
) -> list[tuple[str, str]]:
    """The Moon is rougher than the Earth, and no air keeps an orbit high: at 100 km it feels degree 150."""
    if height is None:
        return []
    field = lunar_field(work.setup)
    felt = (14 if precise else 8) / math.log(1 + height / field.radius)
    needed = next(degree for degree in _LUNAR_DEGREES if degree >= min(felt, _LUNAR_DEGREES[-1]))
    degree = min(needed, field.degree)
    if degree < needed:
        notes.append(
            f"An orbit {height:.0f} km above the Moon feels degree {needed}, and {field.name} ends at "
            f"{degree}. LOAD GRAVITY takes a larger lunar field, such as GRAIL's GRGM660PRIM; then repeat "
            "PHYSICS."
        )
    if "EPHEMERIS" not in work.setup.loaded:
        notes.append("The built-in Moon is kilometres off. LOAD EPHEMERIS DE440 gives the real one.")
    if degree > 2 and "LIBRATION" not in work.setup.loaded:
        notes.append("LOAD EPHEMERIS also takes the Moon's true axes, from a PCK such as moon_pa_de421.bpc.")
    return [("MOONGRAVITY", f"{degree} {degree}")]


def _gravity(work: Work, height: float, precise: bool, notes: list[str]) -> list[tuple[str, str]]:
    """A degree n fades as (R / r)^n. Of a low orbit's degrees, those above 70 are worth under a metre."""
    loaded = work.setup.loaded.get("GRAVITY")
    field = loaded or egm2008()
    felt = (20 if precise else 10) / math.log(1 + height / field.radius)
    felt = min(felt, 120 if precise or height < 400 else 70)
    needed = next(degree for degree in _DEGREES if degree >= felt)
    degree = min(needed, field.degree)
    if degree < needed:
        notes.append(f"{field.name} ends at degree {degree}, and this orbit feels degree {needed}.")
    return [("FIELD", "EGM2008")] * (not loaded) + [("GRAVITY", f"{degree} {degree}")]


def _ocean_tides(work: Work, height: float, notes: list[str]) -> str:
    if tides := work.setup.loaded.get("TIDES"):
        return str(min(USUAL_DEGREE if height < _LOW_KM else 8, tides.degree))
    if height < 10_000:
        notes.append(
            "The ocean tides move this orbit by centimetres to decimetres. LOAD TIDES fes2004_Cnm-Snm.dat, "
            "which the IERS publishes with chapter 6 of its Conventions, and repeat PHYSICS."
        )
    return ""


def _ocean_loading(work: Work, has_ranges: bool, notes: list[str]) -> str:
    if "LOADING" not in work.setup.loaded and has_ranges and work.setup.sites:
        notes.append(
            "Ocean loading moves a site by a centimetre or more. LOAD SITES takes its BLQ file from the "
            "service at Onsala; then repeat PHYSICS."
        )
    return "ON" if "LOADING" in work.setup.loaded else ""


def _default_words(setting: Setting) -> str:
    return "OFF" if setting.default is False else str(setting.default)
