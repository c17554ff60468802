"""Advice on errors of unit, frame, time scale and place."""

import math
import re

from odpac.commands.findings.wording import Advice, Adviser, Case, Size, Then
from odpac.commands.words import as_argument
from odpac.engine.core.errors import listed
from odpac.engine.diagnosis.conventions import LOCAL_TIME
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.measurements.settings import TIMEBIAS
from odpac.engine.scenario.sites import locate

_FACTORS = {
    2.0: "is twice what it should be: a round trip read as one way. Halve it in the file",
    0.5: "is half what it should be: it was halved twice. Double it in the file",
    1e3: "is 1000 times too large: metres read as km. Give the unit in the file, as in `range [m]`",
    2e3: "is 2000 times too large: a round trip in metres read as one way in km. Give the unit in the file",
    1e-3: "is 1000 times too small: km read as metres. Correct the unit in the file",
    -1.0: "has the wrong sign; RATE is positive when the satellite recedes. Correct the file",
    -2.0: "has the wrong sign and is a round trip; RATE is one way, positive when receding. Correct the file",
    -1e3: "has the wrong sign and is in metres. Correct the file",
    math.degrees(1): "is 57 times too large: degrees read as radians. Correct the unit in the file",
    math.radians(1): "is 57 times too small: radians read as degrees. Give the unit in the file",
    1 / 15: "is 15 times too small: hours read as degrees. Correct the file",
}
_RANGE_FACTORS = _FACTORS | {
    2.0: "is twice what it should be: a round trip read as one way. Load it again with ROUNDTRIP",
    0.5: "is half what it should be: it was halved twice. Load it again with HALVED",
}
_RANGE_WORDS = {2.0: "ROUNDTRIP", 0.5: "HALVED"}


def _channels_off(case: Case) -> list[str]:
    return [f"SITE {case.site(channel.participant)} {channel.type} OFF" for channel in case.fault.channels]


def _sites_off(case: Case) -> list[str]:
    sites = dict.fromkeys(channel.participant for channel in case.fault.channels)
    return [f"SITE {case.site(site)} OFF" for site in sites]


def _loading_again(case: Case, word: str, in_place_of: str) -> list[str]:
    """The operator's own LOAD OBS lines with one more word, if the log has them."""
    lines: list[str] = []
    for command in (entry.command for entry in case.work.log.entries()):
        if re.match(r"(?i)\s*(RESET|OBS\s+CLEAR(\s+LOADED)?\s*$)", command):
            lines = []
        elif re.match(r"(?i)\s*LOAD\s+OBS\s", command):
            lines.append(re.sub(rf"(?i)\s+({in_place_of})(?=\s|$)(?=[^\"]*$)", "", command) + f" {word}")
    return ["OBS CLEAR LOADED", *lines] if lines else []


def _reloading(case: Case, kind: str, summary: str, switching_off: list[str], again: list[str]) -> Advice:
    """Load the data `again` if that is known to do; else leave them out if others remain."""
    loaded = set(case.work.setup.observations.channels)
    alike = {channel for channel in loaded if channel.type in case.types}
    if again and alike and alike <= set(case.fault.channels):
        return Advice("convention", kind, f"{summary}.", again, otherwise=[[*again, "IOD"]])
    if loaded and loaded <= set(case.fault.channels):
        return Advice("convention", kind, f"{summary}.", ["OBS CLEAR LOADED"], then=Then.UNDO)
    return Advice("convention", kind, f"{summary}; until then, leave it out.", switching_off)


def _scale(case: Case) -> Advice:
    factor, is_range = case.fault.size[0], case.types == ["RANGE"]
    summary = f"Each {case.subject} {(_RANGE_FACTORS if is_range else _FACTORS)[factor]}"
    word = _RANGE_WORDS.get(factor) if is_range else None
    again = _loading_again(case, word, "ROUNDTRIP|HALVED") if word else []
    return _reloading(case, "unit", summary, _channels_off(case), again)._replace(size=Size(factor, None, ""))


def _frame(case: Case) -> Advice:
    frame = case.fault.name
    slip = (
        "Earth-fixed, and were read as inertial"
        if frame == "ITRF"
        else "inertial, and were read as Earth-fixed"
    )
    summary = f"The positions from {listed(case.sites)} are {slip}. Load them again with FRAME {frame}"
    advice = _reloading(
        case, "frame", summary, _sites_off(case), _loading_again(case, f"FRAME {frame}", r"FRAME\s+\w+")
    )
    if not case.fault.size:
        return advice
    now, turned = case.fault.size
    evidence = f"They lie {now:.2g} degrees out of any one plane as they are, and {turned:.2g} once turned."
    return advice._replace(evidence=evidence)


def time_scale_slip(late: float, scale: str) -> str:
    return f"{scale} read as UTC" if late > 0 or scale == LOCAL_TIME else f"UTC read as {scale}"


def _time_scale(case: Case) -> Advice:
    late, scale = case.fault.size[0], case.fault.name
    summary = (
        f"The time tags of {listed(case.sites)} are {abs(late):.5g} s {'late' if late > 0 else 'early'}: "
        f"{time_scale_slip(late, scale)}. Correct the time system in the file, or TO"
    )
    advice = _reloading(case, "time scale", summary, _sites_off(case), [])._replace(
        size=Size(-late, None, "s")
    )
    if scale == LOCAL_TIME:
        return advice
    setup, keys = case.work.setup, dict.fromkeys(channel.participant for channel in case.fault.channels)
    values = {setup.site_name(key): setup.settings.get(TIMEBIAS, "EST", key) - late for key in keys}
    commands = [f"ENT EST.TIMEBIAS({as_argument(name)}) {value:.6g}" for name, value in values.items()]
    summary += "; until then, TIMEBIAS makes up for it."
    return advice._replace(summary=summary, commands=commands, then=Then.REDO)


def _place(case: Case) -> Advice:
    key, setup = case.fault.channels[0].participant, case.work.setup
    _, latitude, longitude, height = locate(setup.sites[key], setup.settings)
    if case.fault.kind is FaultKind.MIRRORED:
        longitude, slip = -longitude, "has a west longitude where an east one is wanted"
    else:
        latitude, longitude, slip = longitude, latitude, "has its latitude and longitude exchanged"
    horizon = f" HORIZON {setup.sites[key].horizon:g}" if setup.sites[key].horizon else ""
    command = f"SITE {case.site(key)} {latitude:.12g} {longitude:.12g} {height:.9g}{horizon}"
    return Advice("convention", "site", f"The site {case.sites[0]} {slip}.", [command])


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.SCALE: _scale,
    FaultKind.FRAME: _frame,
    FaultKind.TIME_SCALE: _time_scale,
    FaultKind.MIRRORED: _place,
    FaultKind.SWAPPED: _place,
}
