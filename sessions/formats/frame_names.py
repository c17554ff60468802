"""The names that files give to frames."""

import re
from functools import lru_cache

from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.records import FileFrame

_FRAMES = {
    "GCRF": r"GCRF\d?|GCRS|(EARTH)?ICRF\d?|ICRS|LCR[FS]",
    "EME2000": r"EME(2000|2K|00)|(ECI|EARTH|MEME)?(J2000|J2K)|(EARTH)?MJ2000(EQ)?|MEME2000",
    "MOD": r"MOD(EARTH)?|(EARTH)?MODEQ|MEANOFDATE|MEMEOFDATE",
    "TOD": r"TOD(EARTH)?|(EARTH)?TODEQ|TRUEOFDATE|TETE",
    "TEME": r"TEME(OFDATE)?",
    # Realisations of the ITRF differ by centimetres.
    "ITRF": r"ITRF\d*|ITRS|IG[SBC]\d\d|IGS|SLRF?\d+|ITR\d\d|WGS84|PZ90|CGCS2000|[GJ]TRF\d*|ECE?F|ECR"
    r"|(EARTH)?FIXED(EARTH)?",
    # Earth-fixed, but about the pole of rotation: up to 15 m from the ITRF at the surface.
    "PEF": r"PEF|TDR|GRC|EFG|GTOD|TIRS|TIRF",
}
_OTHERS = {
    "MOON_EQ": r"MOONEQ",
    "MOON_PA": r"(MOON|LUNAR?)PA(DE\d{3})?",
    "MOON_ME": r"(MOON|LUNAR?)ME(DE\d{3}(ME\d{3})?)?|IAUMOON|MEANEARTH",
    "EARTH_MOON": r"EARTHMOON",
    "SUN_EARTH": r"SUNEARTH",
}
_ABOUT_THE_MOON = ("GCRF", "EME2000", "MOON_EQ", "MOON_PA", "MOON_ME")
_CENTRES = {"EARTH": r"EARTH|399", "MOON": r"(EARTH'?S )?MOON|LUNA|301"}
NO_NAME = "?"  # the label where a format requires a frame, and the file has none
_VAGUE = {"EME2000": r"ECI|GCI|MEME|INERT(IAL)?"}  # usually that, but also used for frames of date
_ORBITAL = {
    "RIC": r"(RIC|RTN|RSW|QSW|UVW)(INERTIAL)?",
    "RIC_ROTATING": r"(RIC|RTN|RSW|QSW|UVW)ROTATING",
    "TNW": r"TNW(INERTIAL)?",
    "TNW_ROTATING": r"TNWROTATING",
    "VNC": r"VN[CB](INERTIAL)?",
    "VNC_ROTATING": r"VN[CB]ROTATING",
    "NTW": r"NTW(INERTIAL)?",
    "NTW_ROTATING": r"NTWROTATING",
    "LVLH": r"LVLH(INERTIAL)?",
    "LVLH_ROTATING": r"LVLHROTATING",
}


@lru_cache(maxsize=64)
def stated_frame(name: str, orbital: bool = False) -> FileFrame:
    """`orbital` admits the axes that travel with the satellite. An empty name is a frame not stated.

    An unknown name is kept as the `label`, and refused at loading unless the command gives FRAME.
    """
    plain = re.sub(r"[-_ ]", "", name.upper())
    for frame, pattern in (_FRAMES | _OTHERS | (_ORBITAL if orbital else {})).items():
        if re.fullmatch(pattern, plain):
            return FileFrame(frame)
    guesses = [frame for frame, pattern in _VAGUE.items() if re.fullmatch(pattern, plain)]
    return FileFrame(guesses[0] if guesses else "", label=name)


def lunar_frame(name: str) -> FileFrame:
    """About the Moon, in a program where such words as Inertial and Fixed mean the body's own axes."""
    frame = stated_frame(name)
    is_plain = frame.name in _ABOUT_THE_MOON and not frame.label
    return (frame if is_plain else FileFrame(label=name))._replace(centre="MOON")


def stated_centre(name: str) -> str:
    for centre, pattern in _CENTRES.items():
        if re.fullmatch(pattern, name.strip().upper()):
            return centre
    raise InputError(f"the central body is {quoted(name)}; only orbits about the Earth or the Moon are read.")


def unknown_frame(frame: FileFrame) -> str:
    names = _ABOUT_THE_MOON if frame.centre == "MOON" else [each for each in _FRAMES if each != "PEF"]
    label = frame.label
    fault = "it names no frame" if label == NO_NAME else f"the frame {quoted(label)} is not supported"
    return f"{fault}. If it is one of {', '.join(names)}, add FRAME and that name."


def is_orbital(frame: FileFrame) -> bool:
    return frame.name in _ORBITAL


def is_earth_fixed(frame: FileFrame) -> bool:
    return frame.name in ("ITRF", "PEF")


def part_frame(name: str, of_states: str) -> FileFrame:
    """That of a covariance or a burn. It is left unstated if it is the states' own, so as to follow them
    when FRAME overrides that."""
    frame = stated_frame(name, orbital=True)
    return FileFrame() if frame == stated_frame(of_states) else frame
