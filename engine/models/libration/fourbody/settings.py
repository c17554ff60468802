"""The settings of MODEL FOURBODY, its controller and its observer."""

import math
from functools import lru_cache
from typing import Any

from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S
from odpac.engine.core.units import UnitSystem
from odpac.engine.models.libration.cr3bp.settings import canonical_units
from odpac.engine.models.libration.fourbody.modes import Modes, floquet_modes
from odpac.engine.models.libration.fourbody.system import AU_KM, YEAR_D, System
from odpac.engine.settings import Choice, Form, Method, Number, Numbers, Setting, Settings

TOPIC = "Station keeping"
UNITS = UnitSystem("AU", "TU", canonical_units("au", AU_KM, YEAR_D * DAY_S / (2 * math.pi)))


def _setting(name: str, form: Form, default: Any, help: str, example: str, **more: Any) -> Setting:
    commands = f"ENT MODEL FOURBODY\nENT {name} {example}"
    return Setting(name, form, default, help, commands, models=("FOURBODY",), topic=TOPIC, **more)


def _signed(name: str, unit: str = "") -> Number:
    return Number(name, unit, low=-1e9, high=1e9)


def _warn_of_vertical_gains(gains: tuple[float, ...]) -> None:
    if any(gains[8:]):
        warn("The vertical mode is unobservable from range and range rate: rows 5 and 6 cannot damp it.")


SUNRATIO = _setting(
    "SUNRATIO",
    Number("ratio", low=1e4, high=1e8),
    328900.5,
    "The mass of the Sun over that of the Earth and the Moon together.",
    "328853",
)
MOONRATIO = _setting(
    "MOONRATIO",
    Number("ratio", low=1, high=1e6),
    81.3007,
    "The mass of the Earth over the Moon's.",
    "81.2995",
)
MONTH = _setting(
    "MONTH",
    Number("period", "d", low=1, high=100),
    29.530589,
    "The time from one new Moon to the next, which is the period of the model.",
    "29.53",
)
MOONORBIT = _setting(
    "MOONORBIT",
    Method({"PERIODIC": (), "CIRCULAR": (), "FIXED": (Number("distance", "AU", low=1e-4, high=0.1),)}),
    ("PERIODIC",),
    "The Moon's motion: its periodic orbit under the Sun, or the bicircular model, with the distance of "
    "Kepler's law or a FIXED one.",
    "FIXED 384400 km",
)
LOSSRADIUS = _setting(
    "LOSSRADIUS",
    Number("distance", "AU", positive=True, off=True),
    200_000 / AU_KM,
    "The run stops, with the orbit lost, once the satellite is this far from the periodic orbit.",
    "50000 km",
)
THRUSTAXIS = _setting(
    "THRUSTAXIS",
    Numbers(_signed("factor"), (3,)),
    (1.0, 1.0, 0.0),
    "The acceleration on the rotating axes for a unit of the input of CONTROL MODAL.",
    "1 0 0",
)
MODALCONTROL = _setting(
    "MODALCONTROL",
    Method({"GAIN": (_signed("gain"),), "EXPONENT": (_signed("exponent", "1/TU"),)}),
    ("GAIN", 0.5),
    "The gain of CONTROL MODAL on the unstable mode, or the exponent that it is to give that mode.",
    "EXPONENT -2\nSHOW EXPONENTS CONTROLLER",
)
MODALTHRUST = _setting(
    "MODALTHRUST",
    Choice(("HELD", "CONTINUOUS")),
    "HELD",
    "Whether the thrust of CONTROL MODAL is HELD over each step, or follows the unstable mode through it.",
    "CONTINUOUS\nRUN 30 d\nSHOW DELTAV",
)
MODALOBSERVER = _setting(
    "MODALOBSERVER",
    Method(
        {
            "RICCATI": (
                Number("alpha", "1/TU", low=0, high=15, fallback=1.5),
                Number("q", low=0, high=1e6, fallback=0.0),
                Number("weight", low=0, high=1e6, fallback=1.0),
            ),
            "GAINS": (),
        }
    ),
    ("RICCATI", 1.5, 0.0, 1.0),
    "The gain of FILTER FLOQUET: MODALGAINS, or the periodic Riccati design. That mirrors each planar "
    "exponent above -alpha about -alpha; q adds process noise, and weight scales the range rate's part.",
    "RICCATI 0 0.01\nSHOW EXPONENTS OBSERVER",
)
MODALGAINS = _setting(
    "MODALGAINS",
    Numbers(_signed("gain"), (12,), columns=2),
    (0.0,) * 12,
    "Gains of FILTER FLOQUET: a row for each mode, a column for range and one for range rate. Entering "
    "them selects MODALOBSERVER GAINS.",
    "0 3 0 0 1500 0 0 0 0 0 0 0\nENT MODALGAINS(1,2) 0\nSHOW EXPONENTS OBSERVER",
    check=_warn_of_vertical_gains,
)


def modes_of(settings: Settings) -> Modes:
    return _modes(settings[SUNRATIO], settings[MOONRATIO], settings[MONTH], settings[MOONORBIT])


@lru_cache(maxsize=8)
def _modes(sun_ratio: float, moon_ratio: float, month_d: float, orbit: tuple[Any, ...]) -> Modes:
    moon = 1 / (1 + sun_ratio) / (1 + moon_ratio)
    period = 2 * math.pi * month_d / YEAR_D
    radius = orbit[1] if orbit[0] == "FIXED" else None
    return floquet_modes(System(moon * moon_ratio, moon, period, orbit[0] != "PERIODIC", radius))
