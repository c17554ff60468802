"""The settings of MODEL EARTH that several parts read. Each force and correction declares its own."""

from functools import partial

from odpac.engine.astro.constants import EARTH_MU, WGS84
from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.engine.settings import Choice, Date, Group, Number, Setting, Switch

_time = partial(Setting, models=("EARTH",), topic="Time and frames")
force_setting = partial(Setting, models=("EARTH",), topic="Forces", sided=True)
correction_setting = partial(Setting, models=("EARTH",), topic="Measurements", sided=True)


EPOCH = _time(
    "TO",
    Date(),
    (DAY_S // 2 + 32) * NANO,  # 2000-01-01T12:00:00 UTC
    "The epoch, from which times are counted: an ISO date or a modified Julian date, in UTC.",
    "ENT TO 2020-03-01T00:00:00",
    aliases=("T0", "EPOCH"),
)
FRAME = _time(
    "FRAME",
    Choice(FRAMES),
    "GCRF",
    "The frame of the states and matrices that are entered and shown. MOD, TOD, TEME and ITRF are those of "
    "the state's own time. The origin is CENTRE, except that ITRF is the Earth's, and these are the Moon's: "
    "MOON_EQ, inertial on its equator; MOON_PA, its principal axes; MOON_ME, the mean-Earth axes of maps. "
    "EARTH_MOON turns with the line from the Earth to the Moon, and SUN_EARTH with that from the Sun to "
    "their barycentre.",
    "ENT FRAME TOD",
)
CENTRE = _time(
    "CENTRE",
    Choice(("EARTH", "MOON")),
    "EARTH",
    "The origin of the states and elements that are entered, shown and exported, and of RIC axes. The "
    "satellite stays where it is. CENTRE MOON also turns MOON on, unless that was entered.",
    "ENT CENTRE MOON\nENT EST ELEMENTS 1838 0.001 90 0 0 0\nSHOW PERIGEE PERIOD",
    aliases=("CENTER",),
)
ELLIPSOID = _time(
    "ELLIPSOID",
    Group((Number("radius", "km", low=6000, high=7000), Number("eccentricity", low=0, high=0.5))),
    WGS84,
    "The Earth's equatorial radius and eccentricity, for sites, heights and the shadow. WGS 84 at first.",
    "ENT ELLIPSOID 6378.166 0.081813333",
)
PRECESSION = _time(
    "PRECESSION",
    Switch(),
    True,
    "OFF freezes precession and nutation at the epoch.",
    "ENT PRECESSION OFF",
    sided=True,
)
SUBDAILY = _time(
    "SUBDAILY",
    Switch(),
    False,
    "Adds the variations of polar motion and UT1 within the day, from the ocean tides and libration. They "
    "turn the sites, the gravity field and ITRF by a centimetre or two on the ground. Earth-fixed files "
    "are turned as they are read, so enter this before loading them.",
    "ENT SUBDAILY ON",
    sided=True,
)

MU = force_setting(
    "MU",
    Number("mu", "km3/s2", positive=True),
    EARTH_MU,
    "The Earth's gravitational parameter. Until it is entered, the gravity model's own is used.",
    "ENT MU 398600.8",
)
TIDES = force_setting(
    "TIDES", Switch(), False, "Solid Earth tides, on the gravity field and on the sites.", "ENT TIDES ON"
)
TIDEMODEL = force_setting(
    "TIDEMODEL",
    Choice(("SIMPLE", "IERS")),
    "SIMPLE",
    "What TIDES ON computes. SIMPLE has degree 2 in the field, and places the sites to 3 mm. IERS has every "
    "term of the IERS Conventions 2010.",
    "ENT TIDES ON\nENT TIDEMODEL IERS",
)
POLETIDE = force_setting(
    "POLETIDE",
    Switch(),
    False,
    "The tide that polar motion raises: the solid Earth's and the ocean's on the gravity field, and the "
    "solid Earth's on the sites.",
    "ENT POLETIDE ON",
)
RELATIVITY = force_setting(
    "RELATIVITY",
    Switch(),
    False,
    "The Schwarzschild acceleration, the Shapiro delay of ranges, and the second-order and gravitational "
    "shifts of FREQ.",
    "ENT RELATIVITY ON",
)
