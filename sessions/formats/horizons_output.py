"""Writing states in the layout of a vector table of JPL Horizons, as CSV."""

from collections.abc import Sequence
from typing import IO

import erfa

from odpac.engine.core import monitor, timescales
from odpac.engine.core.arrays import Array
from odpac.sessions.formats.records import FileFrame

PLANES = {"GCRF": "ICRF", "MOON_EQ": "MOON_ME body equator and node of date"}
_BODIES = {"EARTH": "Earth (399)", "MOON": "Moon (301)"}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_RULE = "*" * 79
_CHUNK = 20_000


def write_horizons(
    file: IO[str], name: str, frame: FileFrame, instants: Array, states: Array, comments: Sequence[str]
) -> None:
    """States in km and km/s. They are dated in TDB, to the microsecond."""
    head = [
        _RULE,
        "Written by odpac in the layout of JPL Horizons; the states are not JPL's.",
        *comments,
        _RULE,
        f"Target body name: {name}",
        f"Center body name: {_BODIES[frame.centre]}",
        "Center-site name: BODY CENTER",
        _RULE,
        "Output units    : KM-S",
        "Output type     : GEOMETRIC cartesian states",
        "Output format   : 2 (position and velocity)",
        f"Reference frame : {PLANES[frame.name]}",
        _RULE,
        "JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,",
        _RULE,
        "$$SOE",
    ]
    file.writelines(f"{' '.join(line.splitlines())}\n" for line in head)
    for start in range(0, len(instants), _CHUNK):
        monitor.check_stop()
        own = instants[start : start + _CHUNK]
        days, nanoseconds = timescales.to_mjd(own, "TDB")
        julian = erfa.DJM0 + days + nanoseconds / (timescales.NANO * timescales.DAY_S)
        rows = zip(julian, timescales.to_iso(own, "TDB", 6), states[start : start + _CHUNK], strict=True)
        for day, iso, state in rows:
            date = f"{iso[:4]}-{_MONTHS[int(iso[5:7]) - 1]}-{iso[8:10]} {iso[11:]}"
            file.write(f"{day:.9f}, A.D. {date}, {', '.join(f'{each: .15E}' for each in state)},\n")
    file.write(f"$$EOE\n{_RULE}\n")
