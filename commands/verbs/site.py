"""SITE."""

import math
from dataclasses import replace

from odpac.commands.quantities import at_number, read_number, read_numbers
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, said
from odpac.commands.variables.channels import site_key, types_named
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, quoted
from odpac.engine.core.units import STANDARD
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.participants import Site, check_site_name, navigates


@verb(
    "SITE",
    syntax="SITE name lat lon height [HORIZON deg]\nSITE name XYZ x y z [HORIZON deg]\n"
    "SITE name HORIZON deg\nSITE name [types] ON|OFF",
    help="Defines a ground site, or switches it or some of its types. Latitude is geodetic, longitude is "
    "east, and XYZ is Earth-fixed. Nothing is simulated below the HORIZON. A navigation satellite is "
    "switched by its name too, as in SITE G07 OFF.",
    example="SITE OTT 45.3472 284.1097 83 m HORIZON 5\nSITE OTT AZ OFF",
    topic="Observations",
)
def site(call: Call) -> Result:
    words, name = call.words, call.words.take("the site's name")
    if not (at_number(words) or words.peek() in ("XYZ", "HORIZON")):
        return _switch(call, site_key(call.work, name))
    if call.work.model.epoch is None:
        raise InputError("this model has no ground sites; its sensors are built in, and SHOW OBS lists them.")
    if navigates(call.work.setup.participants.get(name.upper())):
        raise InputError(
            f"{quoted(name)} is a navigation satellite, which can only be switched ON or OFF. "
            "EXCLUDE BELOW leaves out what it sends from low in the sky."
        )
    if words.peek() == "HORIZON":
        if name.upper() not in call.work.setup.sites:
            raise InputError(f"the site {quoted(name)} has no coordinates; give them before HORIZON.")
        new = call.work.setup.sites[name.upper()]
    else:
        check_site_name(name)
        new = _cartesian(name, words) if words.accept("XYZ") else _geodetic(name, words)
    if words.accept("HORIZON"):
        new = replace(new, horizon=_within(read_number(words, STANDARD, "deg", "HORIZON"), 90, "HORIZON"))
    words.end("HORIZON")
    known = name.upper() in call.work.setup.sites
    call.work = call.work.with_setup(participants={**call.work.setup.participants, name.upper(): new})
    return said(f"Site {new.name} {'changed' if known else 'defined'}.", site=new.name)


def _within(angle: float, bound: float, what: str) -> float:
    if abs(angle) > bound:
        raise InputError(f"{what} must lie between -{bound} and {bound} degrees, not {angle:g}.")
    return angle


def _geodetic(name: str, words: Words) -> Site:
    latitude = _within(read_number(words, STANDARD, "deg", "the latitude"), 90, "the latitude")
    longitude = _within(read_number(words, STANDARD, "deg", "the longitude"), 360, "the longitude")
    height = read_number(words, STANDARD, "km", "the height")
    if not -1 <= height <= 10:
        raise InputError(f"a height of {height:g} km is not on the ground (-1 to 10 km). Is it {height:g} m?")
    return Site(name, geodetic=(latitude, longitude, height))


def _cartesian(name: str, words: Words) -> Site:
    x, y, z = read_numbers(words, STANDARD, ["km"] * 3, "XYZ").tolist()
    if not 6300 < math.hypot(x, y, z) < 6400:
        raise InputError(
            f"that place is {math.hypot(x, y, z):g} km from the Earth's centre, not on the ground. "
            "Give it in km, or write m after it."
        )
    return Site(name, xyz=(x, y, z))


def _switch(call: Call, key: str) -> Result:
    words, work = call.words, call.work
    kinds: list[str] = []
    while words.peek(1):
        kinds += types_named(work.model, words.take("a type"))
    on = words.choose("switch", ("ON", "OFF")) == "ON"
    off = set(work.setup.switched_off)
    whole, named = Channel(key, ""), {Channel(key, kind) for kind in kinds}
    every = {Channel(key, kind) for kind in work.model.types}
    if not on:
        off |= named or {whole}
    else:
        if whole in off:  # one type of a silent site comes back alone
            off = (off - {whole}) | every
        off -= named or every
    call.work = work.with_setup(switched_off=tuple(sorted(off)))
    name = work.setup.site_name(key)
    return said(f"{' '.join([name, *kinds])} is {'on' if on else 'off'}.", site=name, on=on)
