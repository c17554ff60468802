"""The planets, the Earth's light and the Moon's shadow.

Orekit's values are from release 13.1 with DE440: ThirdBodyAttraction of the five planets,
KnockeRediffusedForceModel at a resolution of 0.25 degrees, and SolarRadiationPressure with the Moon added as
an occulting body. Accelerations are in km/s2 on GCRF axes.
"""

import erfa
import numpy as np
import pytest
from earth_support import at_rest, differences, dynamics, from_frame, setup_with
from hypothesis import given, settings
from hypothesis import strategies as st

from odpac.engine.astro.constants import SOLAR_PRESSURE
from odpac.engine.astro.solar_system import sun_and_moon
from odpac.engine.core.timescales import from_iso, julian_tt
from odpac.engine.diagnosis.forces import trials_of
from odpac.engine.models.orbit.model import OrbitModel
from support import operator, work_of

WEIGHTLESS = 1e-30  # as MU, so that a small force is not lost in the rounding of gravity
TOTAL, ANNULAR = "2024-04-08T18:17:20", "2023-10-14T17:59:30"  # greatest eclipse


def motion(date, **values):
    return dynamics(setup_with(date, MU=WEIGHTLESS, **values))


def pull(date, r, t=0.0, **values):
    return motion(date, **values).derivative(t, at_rest(r))[3:]


def earthlight(date, r):
    return pull(date, r, SRP=0.02, ALBEDO=True) - pull(date, r, SRP=0.02)


def light(date, r):
    return np.linalg.norm(pull(date, r, SRP=1, MOONSHADOW=True)) / np.linalg.norm(pull(date, r, SRP=1))


def miss(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("date", "r", "orekit"),
    [
        ("2020-06-03", (42164, 0, 0), (-1.3775245e-13, 1.0295249e-13, 4.6234962e-14)),  # Venus at its nearest
        ("2003-08-27T10:00", (7526.99, -9646.31, 1464.11), (8.134357e-15, -7.979021e-16, -3.790427e-15)),
        ("2026-04-10T05:00", (-15000, 12000, 18000), (-8.865747e-16, 1.1549055e-14, 1.1805954e-15)),
    ],
)
def test_the_planets_agree_with_orekit(date, r, orekit):
    assert miss(pull(date, r, PLANETS=True), orekit) < 1e-3


def test_the_planets_depend_on_their_time_alone():
    moving, x = motion("2020-03-01", PLANETS=True), at_rest((42164, 0, 0))
    for t in (0.0, 8 * 86400.0, -1e-9, 3e7, 8 * 86400 - 1e-6, 12345.0):
        assert list(moving.derivative(t, x)[3:]) == list(pull("2020-03-01", x[:3], t, PLANETS=True))
    assert miss(moving.derivative(92 * 86400.0, x)[3:], pull("2020-06-01", x[:3], PLANETS=True)) < 1e-9


@pytest.mark.parametrize(
    ("date", "r", "orekit"),
    [
        ("2020-03-01", (4500, 3900, 3100), (1.584005e-11, 1.511961e-11, 1.147436e-11)),
        ("2020-03-01", (-6500, 1000, 2000), (-1.390767e-11, 2.139641e-12, 4.493442e-12)),  # at night
        ("2018-12-20", (100, -2500, -6350), (7.143545e-13, -1.374167e-11, -3.736642e-11)),
        ("2018-06-20", (6800, 100, 300), (1.593685e-11, -3.638521e-13, 4.057697e-13)),  # at dawn
        ("2026-04-10T05:00", (7526.99, -9646.31, 1464.11), (3.629826e-12, -5.302968e-12, 6.943345e-13)),
        ("2026-07-10T05:00", (-15000, 12000, 18000), (-1.120610e-12, 8.492826e-13, 1.311042e-12)),
        ("2020-09-03", (0, 42164, 0), (1.188299e-14, 5.425245e-13, -2.266884e-15)),
    ],
)
def test_the_earths_light_agrees_with_orekit(date, r, orekit):
    assert miss(earthlight(date, r), orekit) < 0.003


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-1.5, 1.5), st.floats(0, 6.3), st.floats(6500, 1e5))
def test_the_earths_light_pushes_outwards_and_is_less_than_a_white_earths(latitude, longitude, distance):
    up = np.array([np.cos(longitude), np.sin(longitude), np.tan(latitude)]) * np.cos(latitude)
    push = earthlight("2020-04-04", distance * up) / (
        0.02 * SOLAR_PRESSURE / 1000 * (6378.137 / distance) ** 2
    )
    assert 0.1 < push @ up < 1 and np.linalg.norm(push - (push @ up) * up) < 0.3 * push @ up


@pytest.mark.parametrize("side", [1, -1])
def test_the_earths_light_is_smooth_with_the_sun_overhead_or_underfoot(side):
    sun = sun_and_moon(*julian_tt(from_iso("2020-03-01"), np.zeros(1)))[0][0]
    r = side * 7000 * sun / np.linalg.norm(sun)
    for move in 0.02 * np.eye(3):
        assert miss(earthlight("2020-03-01", r + move), earthlight("2020-03-01", r)) < 1e-5


@pytest.mark.parametrize(
    ("date", "r", "orekit"),
    [
        (TOTAL, (18978, 4909, 4501), 0.0),
        (TOTAL, (39469, 12456, 7359), 0.28505),
        (TOTAL, (39016, 13886, 7359), 0.85533),
        (ANNULAR, (-18618, -7634, -713), 0.02322),
        (ANNULAR, (-38855, -15748, -3821), 0.33814),
        (ANNULAR, (-38361, -17164, -3821), 0.83513),
    ],
)
def test_the_moons_shadow_agrees_with_orekit(date, r, orekit):
    assert light(date, r) == pytest.approx(orekit, abs=0.003)  # the built-in Moon is good to 10 km


@pytest.mark.parametrize(
    ("date", "latitude", "longitude", "magnitude"),
    [(TOTAL, 25.29, -104.14, 1.057), (ANNULAR, 11.37, -83.10, 0.952)],
)
def test_two_real_eclipses_are_seen_where_they_were(date, latitude, longitude, magnitude):
    """The place of greatest eclipse, and the Moon's diameter over the Sun's there, are from the almanacs."""
    ground = erfa.gd2gc(1, np.radians(longitude), np.radians(latitude), 500.0) / 1000
    r = (from_frame("ITRF", from_iso(date)) @ at_rest(ground))[:3]
    assert light(date, r) == pytest.approx(max(1 - magnitude**2, 0), abs=0.003)


@pytest.mark.parametrize(
    ("date", "r", "step", "values"),
    [
        ("2020-06-03", (42164, 100, 200), 1e3, {"PLANETS": True}),
        ("2020-03-01", (4500, 3900, 3100), 0.1, {"SRP": 0.02, "ALBEDO": True}),
        ("2020-03-01", (-6500, 1000, 2000), 0.1, {"SRP": 0.02, "ALBEDO": True}),
        (TOTAL, (39469, 12456, 7359), 0.1, {"SRP": 0.02, "MOONSHADOW": True}),
        (ANNULAR, (-18618, -7634, -713), 0.1, {"SRP": 0.02, "MOONSHADOW": True}),
    ],
)
def test_each_gradient(date, r, step, values):
    moving = motion(date, **values)
    expected = differences(lambda p: moving.derivative(0, at_rest(p))[3:], np.array(r, float), step)
    assert miss(moving.jacobian(0, at_rest(r))[3:, :3], expected) < 1e-4


def through_the_shadow(shift):
    """A state six hours before a geostationary orbit passes some km from the axis of the Moon's shadow."""
    r = np.array([39750.0, 11497.0, 7359.0 + shift])
    v = 3.08 * np.cross([0, 0, 1], r) / np.hypot(*r[:2])
    return dynamics(setup_with(TOTAL)).advance(0.0, np.r_[r, v], -21600.0)


@pytest.mark.parametrize("shift", [0, 2000, 3000])
def test_no_step_jumps_over_the_moons_shadow(shift):
    def end(**values):
        return dynamics(setup_with(TOTAL, SRP=0.02, **values)).advance(
            -21600.0, through_the_shadow(shift), 21600.0
        )

    fine = {"INTEGRATOR": ("RK4", 4.0)}
    expected = (end(MOONSHADOW=True, **fine) - end(**fine))[:3]
    assert np.linalg.norm(expected) > 1e-5 and miss((end(MOONSHADOW=True) - end())[:3], expected) < 0.01


def test_the_earths_light_is_smooth_enough_for_long_steps():
    def end(**values):
        x = np.array([7000.0, 0.0, 0.0, 0.0, 4.0, 6.5])
        return dynamics(setup_with(SRP=0.05, SHADOW="NONE", **values)).advance(0.0, x, 20000.0)[:3]

    fine = {"INTEGRATOR": ("RK4", 2.0)}
    assert miss(end(ALBEDO=True) - end(), end(ALBEDO=True, **fine) - end(**fine)) < 1e-3


LOW = """
ENT TO 2024-04-08T16:00:00
ENT TST ELEMENTS 7000 0.001 30 0 0 0
ENT EST ELEMENTS 7000 0.001 30 0 0 0
ENT SRP 0.05
ENT SIGMA(POS) 1 mm
OBS GPS POS FROM 0 TO 6 h EVERY 300
"""
HIGH = """
ENT TST ELEMENTS 90000 0.001 30 0 0 0
ENT EST ELEMENTS 90000 0.001 30 0 0 0
OBS GPS POS FROM 7 h TO 3 d EVERY 1 h
"""


def test_a_solved_srp_scales_all_the_light():
    op = operator(LOW + "ENT ALBEDO ON\nENT MOONSHADOW ON\nENT EST.SRP 0\nSOLVE SRP SIGMA 1\nFIT NOPRIOR")
    assert op["SRP"] == pytest.approx(0.05, abs=2e-5)
    setup = work_of(op).setup
    moving, x = dynamics(setup), np.r_[op["EST"][:6], 0.05]
    for t in np.arange(0, 20000.0, 1000):
        expected = differences(lambda y, t=t: moving.derivative(t, y), x, 1.0)[3:6, 6]
        assert miss(moving.jacobian(t, x)[3:6, 6], expected) < 1e-6


@pytest.mark.parametrize(
    ("setting", "before"),
    [
        ("ALBEDO", "ENT TIDES ON"),
        ("MOONSHADOW", ""),
        ("FIELD EGM2008", "ENT GRAVITY 20 20"),
        ("MEANPOLE", "ENT GRAVITY 20 20\nENT POLETIDE ON"),
        ("PLANETS", "ENT SUN ON\nENT MOON ON\nENT RELATIVITY ON\nENT SIGMA(POS) 0.1 mm\n" + HIGH),
    ],
)
def test_check_names_what_the_simulator_alone_has(setting, before):
    words = setting if " " in setting else f"{setting} ON"
    op = operator(f"{LOW}{before}\nENT SIM.{words}\nFIT NOPRIOR")
    assert any(words in step for step in op.execute("CHECK").findings[0]["steps"])


def test_check_spends_no_time_on_them_in_a_coarse_set_up():
    op = operator(LOW.replace("04-08", "04-15") + "ENT GRAVITY 8 8\nENT SUN ON\nENT MOON ON")
    tried = trials_of(OrbitModel(work_of(op).setup))
    assert "SRP" in tried and not {"ALBEDO", "MOONSHADOW", "PLANETS", "FIELD EGM2008"} & set(tried)
