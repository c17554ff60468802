"""The settings of MODEL FORMATION, in metres and seconds. The defaults are Olson's (2007) case 5."""

import math
from collections.abc import Iterable
from typing import Any

from odpac.engine.core.errors import InputError
from odpac.engine.settings import Form, Group, Number, Numbers, Setting, Switch

TOPIC = "Formation"


def _setting(name: str, form: Form, default: Any, help: str, example: str, **more: Any) -> Setting:
    commands = f"ENT MODEL FORMATION\nENT {example}"
    return Setting(name, form, default, help, commands, models=("FORMATION",), topic=TOPIC, **more)


def _size(name: str, unit: str = "") -> Number:
    return Number(name, unit, low=0, high=1e15)


def _signed(name: str, unit: str) -> Number:
    return Number(name, unit, low=-1e15, high=1e15)


def check_position(position: Iterable[float]) -> None:
    if not 1e-3 <= math.hypot(*position) <= 1e9:
        raise InputError("give the follower's position in m from the leader: 1 mm to 1e9 m away from it.")


TIDALGRAVITY = _setting(
    "TIDALGRAVITY",
    Switch(),
    True,
    "The difference between the primaries' pulls on the follower and on the leader.",
    "EST.TIDALGRAVITY OFF",
    sided=True,
)
SELFGRAVITY = _setting(
    "SELFGRAVITY",
    Switch(),
    True,
    "The attraction of the two spacecraft for each other.",
    "EST.SELFGRAVITY OFF",
    sided=True,
)
CRAFTMASSES = _setting(
    "CRAFTMASSES",
    Group((_size("leader", "kg"), _size("follower", "kg"))),
    (6000.0, 3000.0),
    "The masses of the spacecraft, for SELFGRAVITY.",
    "CRAFTMASSES 5000 2500",
    sided=True,
)
DISTURBANCE = _setting(
    "DISTURBANCE",
    Switch(),
    True,
    "Accelerations that only the simulator knows: a sinusoid on each axis, and PULSES.",
    "DISTURBANCE OFF",
)
AMPLITUDES = _setting(
    "AMPLITUDES",
    Numbers(_signed("amplitude", "m/s2"), (3,)),
    (0.25e-6, 0.06e-6, 0.10e-6),
    "Of the disturbing sinusoids on x, y and z, which all start from zero.",
    "AMPLITUDES 0 0.3 0 um/s2",
)
FREQUENCIES = _setting(
    "FREQUENCIES",
    Numbers(_size("frequency", "rad/s"), (3,)),
    (2.22 * math.pi, 0.0074 * math.pi, 1.4 * math.pi),
    "Of the disturbing sinusoids. The estimator's are those of SOLVE SINUSOIDX, SINUSOIDY and SINUSOIDZ.",
    "SIM.FREQUENCIES(2) 0.03",
    sided=True,
)
PULSES = _setting(
    "PULSES",
    Group((_size("sigma", "m/s2"), Number("interval", "s", low=1e-6, high=1e12))),
    (0.5e-6, 0.2),
    "A Gaussian disturbance on each axis, drawn from MRS and held for the interval.",
    "PULSES 0.1 um/s2 1 s",
)
DISTURBANCESCALE = _setting(
    "DISTURBANCESCALE",
    Group((_size("sinusoids"), _size("pulses"))),
    (1.0, 1.0),
    "Factors on AMPLITUDES and on the sigma of PULSES.",
    "DISTURBANCESCALE 5 1",
)
STALEUPLOADS = _setting(
    "STALEUPLOADS",
    Switch(),
    True,
    "The estimator keeps the positions of the primaries and the leader as they were at the last upload.",
    "STALEUPLOADS OFF",
)
NOISYUPLOADS = _setting(
    "NOISYUPLOADS", Switch(), True, "Each upload has the errors of UPLOADERROR.", "NOISYUPLOADS OFF"
)
UPLOADINTERVAL = _setting(
    "UPLOADINTERVAL",
    Number("interval", "s", low=1e-3, high=1e15),
    7 * 86400.0,
    "The time between uploads of the orbit to the estimator. The first is at T = 0.",
    "UPLOADINTERVAL 1 d",
)
UPLOADERROR = _setting(
    "UPLOADERROR",
    Group((_size("sun_to_earth", "m"), _size("earth_to_leader", "m"))),
    (5e6, 4e3),
    "The standard deviation, on each axis, of the two vectors in an upload.",
    "UPLOADERROR 10000 10 km",
)
UPLOADSCALE = _setting(
    "UPLOADSCALE",
    Group(tuple(Number(name, low=1e-3, high=1e3) for name in ("sun_to_earth", "earth_to_leader"))),
    (1.0, 1.0),
    "Factors on the two vectors in an upload, to try a gross error.",
    "UPLOADSCALE 0.7 1",
)
BEACONS = _setting(
    "BEACONS",
    Numbers(_signed("coordinate", "m"), (12,), columns=3),
    (-5.5, 3.5, -0.5, -5.5, -3.5, -0.5, 1.5, 3.5, -0.5, 1.5, -3.5, -0.5),
    "The positions of the beacons B1 to B4 on the leader, a row for each.",
    "SIM.BEACONS(1,1) -5.501",
    sided=True,
)
NOISESCALE = _setting(
    "NOISESCALE",
    _size("factor"),
    1.0,
    "A factor on the simulated errors of the lines of sight, which leaves the estimator's tuning alone.",
    "NOISESCALE 1.8",
)
TARGET = _setting(
    "TARGET",
    Numbers(_signed("coordinate", "m"), (3,)),
    (0.0, 0.0, -50.0),
    "Where the follower should be, from the leader.",
    "TARGET 0 0 -100",
    check=check_position,
)
ADAPTIVEGAINS = _setting(
    "ADAPTIVEGAINS",
    Group((_size("lambda", "1/s"), _size("k", "1/s"), _size("gamma", "1/s2"))),
    (0.2, 2.0, 0.03),
    "The gains of CONTROL ADAPTIVE. 0.03 0.3 0.01 settles later, on a sixth of the delta-v.",
    "ADAPTIVEGAINS 0.03 0.3 0.01",
)
