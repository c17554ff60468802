"""The tables that JPL Horizons, STK and GMAT write."""

import json
import random
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_support import NOON, circle, load, observed, sample
from hypothesis import given, settings
from hypothesis import strategies as st

from odpac.engine.core.errors import InputError, OdpacError
from support import work_of

TIMES = [0, 300, 600, 900, 1200, 1500]
CIRCLE = np.array([circle(t) for t in TIMES])
HORIZONS, STK, GMAT = (sample(f"circle.{kind}") for kind in ("horizons", "stk", "gmat"))
COS, SIN = 0.917482062069182, 0.397777155931914  # of the obliquity of J2000
FUZZ = runpy.run_path(str(Path(__file__).with_name("test_reader_fuzz.py")))
AU, DAY = 149597870.7, 86400


def truth(text, option=""):
    op, result = load("TRUTH", text, option)
    assert not result["faulty"]
    found = work_of(op).setup.loaded["TRUTH"]
    own = np.abs((found.t + 1) % 300 - 1) < 1  # without the states that are added between so few
    return replace(found, t=found.t[own], states=found.states[own])


def on_ecliptic(states):
    return np.array([(x, COS * y + SIN * z, COS * z - SIN * y) for x, y, z in states.reshape(-1, 3)]).reshape(
        -1, 6
    )


def horizons_csv(states, *changes):
    head = sample("circle.horizons", *changes).partition("JDTDB")[0]
    rows = [
        f"{2459288 + t / DAY:.9f}, A.D. 2021-Mar-14 12:{t // 60:02d}:00.0000, 69.185, "
        + "".join(f"{each}, " for each in state)
        for t, state in zip(TIMES, states, strict=True)
    ]
    return "\n".join(
        [head + "JDUT , Calendar Date (UT ), delta-T, X, Y, Z, VX, VY, VZ,", "$$SOE", *rows, "$$EOE"]
    )


def gmat(time, cells, axes="EarthICRF.", states=CIRCLE, gap="   "):
    header = [
        f"Demo.{time}",
        "Demo.TotalMass",
        *(f"Demo.{axes}{a}" for a in ("X", "Y", "Z", "VX", "VY", "VZ")),
    ]
    rows = [[cell, 850, *state] for cell, state in zip(cells, states, strict=True)]
    return "\n".join(gap.join(map(str, row)) for row in [header, *rows[:2], header, *rows[2:]])


OLD_ECLIPTIC = "ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch"
FORMS = {
    "Horizons": HORIZONS,
    "Horizons without labels": re.sub(r"\b(V[XYZ]|[XYZ] |LT|R[GR])=", " ", HORIZONS),
    "Horizons with Julian dates alone": re.sub(r" = A\.D\..*", "", HORIZONS),
    "Horizons in JSON": json.dumps({"signature": {"version": "1.2"}, "result": HORIZONS}),
    "Horizons CSV in UTC": horizons_csv(CIRCLE),
    "Horizons in au": horizons_csv(CIRCLE / np.repeat([AU, AU / DAY], 3), ("KM-S", "AU-D")),
    "Horizons in km a day": horizons_csv(CIRCLE * np.repeat([1, DAY], 3), ("KM-S", "KM-D")),
    "Horizons on the ecliptic": horizons_csv(on_ecliptic(CIRCLE), ("ICRF", "Ecliptic of J2000.0")),
    "older Horizons": horizons_csv(on_ecliptic(CIRCLE), ("ICRF", OLD_ECLIPTIC)),
    "STK": STK,
    "STK without its titles": STK[STK.index("   Time") :],
    "STK as CSV": "\n".join(re.sub(" {3,}", ",", each.strip()) for each in STK.splitlines()[4:]),
    "GMAT": GMAT,
    "GMAT in TAI": gmat("TAIModJulian", [29288 + (t + 37) / DAY for t in TIMES]),
    "GMAT in A.1, with commas": gmat("A1ModJulian", [29288 + (t + 37.0343817) / DAY for t in TIMES], gap=","),
    "GMAT in elapsed days": gmat("ElapsedDays", [t / DAY for t in TIMES]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_orbit(form):
    found = truth(FORMS[form])
    assert found.t == pytest.approx(TIMES, abs=1e-4 if "Horizons" in form else 1e-6)
    assert found.states == pytest.approx(CIRCLE, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "frame"),
    [
        (STK.replace("ICRF", "J2000"), "EME2000"),
        (STK.replace("ICRF", "TEMEOfDate"), "TEME"),
        (gmat("ElapsedSecs", TIMES, ""), "EME2000"),
        (gmat("ElapsedSecs", TIMES, "TEME_Earth."), "TEME"),
        (gmat("ElapsedSecs", TIMES, "EarthMJ2000Ec.", on_ecliptic(CIRCLE)), "EME2000"),
    ],
    ids=range(5),
)
def test_the_frame_of_a_report(text, frame):
    assert truth(text).states == pytest.approx(truth(GMAT, f"FRAME {frame}").states, abs=1e-6)


@pytest.mark.parametrize("text", [STK.replace("ICRF", "Fixed"), GMAT.replace("ICRF", "Fixed")], ids=range(2))
def test_earth_fixed_reports(text):
    with pytest.raises(InputError, match="would be read in ITRF"):  # which this inertial orbit is not in
        load("OBS", text)


@pytest.mark.parametrize("text", [HORIZONS, STK], ids=range(2))
def test_one_of_several_satellites(text):
    other = text.replace("Demo", "Other").replace("2021", "2022")
    assert truth(other + text, "SAT demo").states == pytest.approx(CIRCLE, abs=1e-6)


@pytest.mark.parametrize(("digits", "late"), [(3, 0), (11, 0.0004)])
def test_gmat_gives_the_finer_of_its_two_times(digits, late):
    cells = [f"14 Mar 2021 12:{t // 60:02d}:00.000  {29288 + (t + late) / DAY:.{digits}f}" for t in TIMES]
    found = truth(gmat("UTCGregorian  Demo.UTCModJulian", cells))
    assert found.t == pytest.approx(np.add(TIMES, late), abs=2e-6)


def test_an_access_report_gives_a_sites_observations():
    op, result = load("OBS", sample("pass.stk"))
    assert not result["faulty"] and observed(op)[:3] == [
        (10, "ALPHA", "AZ", 359.5),
        (10, "ALPHA", "EL", 20.25),
        (10, "ALPHA", "RANGE", 1500.125),
    ]
    assert [row[0] for row in observed(op)[3:]] == [6000] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HORIZONS.replace("Earth (399)", "Sun (10)"), "its centre is 'Sun"),
        (HORIZONS.replace("Earth (399)", "Earth-Moon Barycenter (3)"), "its centre is"),
        (HORIZONS.replace("BODY CENTER", "Goldstone"), "begin at the site"),
        (HORIZONS.replace("GEOMETRIC", "LT+S CORRECTED"), "not where the target is"),
        (HORIZONS.replace("ICRF", "FK4/B1950.0"), "add FRAME"),
        (HORIZONS.replace("   X     Y     Z", "   EC    QR   IN"), "do not include X"),
        (HORIZONS.replace("JDTDB", " Date__(UT)__HR:MN  R.A._(ICRF)_DEC"), "observer table"),
        (HORIZONS[HORIZONS.index("JDTDB") :], "'Center body name' is missing"),
        (STK.replace("ICRF", "Moon Inertial"), "add FRAME"),
        (STK.replace("UTCG", "LCLG"), "add TIMESYSTEM"),
        (STK.replace("ICRF Position & Velocity", "LLA Position"), "no report of x, y and z"),
        (
            sample("pass.stk", ("Facility-Alpha-To-Satellite-Demo", "Satellite-Demo-To-Place-A")),
            "from a site",
        ),
        (GMAT.replace("EarthICRF", "MarsInertial"), "only orbits about the Earth"),
        (GMAT.replace("EarthICRF", "MyAxes"), "add FRAME"),
        (GMAT.replace(".X", ".SMA"), "has no position"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_report_that_is_about_something_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        load("OBS", text)


def test_horizons_cut_short_loses_the_state_that_may_be_cut():
    _, result = load("TRUTH", HORIZONS[: HORIZONS.rindex("E+00\n LT")])
    assert round(result["last"]) == 1200 and "cut short" in result.warnings[0]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-4e4, 4e4), min_size=2, max_size=2), st.booleans())
def test_any_position_comes_back_from_the_ecliptic(parts, from_gmat):
    states = np.tile([7000, *parts, 0, 0, 0], (6, 1))
    text = horizons_csv(on_ecliptic(states), ("ICRF", "Ecliptic of J2000.0"))
    text = gmat("ElapsedSecs", TIMES, "EarthMJ2000Ec.", on_ecliptic(states)) if from_gmat else text
    op, _ = load("OBS", text, "FRAME GCRF")
    assert [row[3] for row in observed(op)[:3]] == pytest.approx(states[0, :3], abs=1e-8)


@pytest.mark.parametrize("rounds", [40, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["circle.horizons", "circle.stk", "circle.gmat", "pass.stk", "receiver.csv"])
def test_a_damaged_report(name, rounds):
    chance, loaded = random.Random(name), 0
    for _ in range(rounds):
        text = FUZZ["damaged"](sample(name), chance)
        try:
            op, _ = load(chance.choice(["OBS", "TRUTH"]), text, "", chance.choice([NOON, ""]))
        except OdpacError as error:
            assert len(str(error)) < 2000, text
        else:
            loaded += 1
            assert all(np.isfinite(each).all() for each in FUZZ["numbers_in"](work_of(op))), text
    assert 0 < loaded < rounds
