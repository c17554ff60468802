"""Files about the Moon, in the forms that their providers write."""

from pathlib import Path

import erfa
import numpy as np
import pytest

from odpac.commands import InputError
from support import operator, work_of

START = "ENT TO 2022-01-01\n"
LOW = START + "ENT CENTRE MOON\nENT EST ELEMENTS 1838 0.005 70 40 20 30\nENT P SIGMA 1 2 3 km 1 2 3 m/s\n"
AU, DAY = 149597870.7, 86400.0
# The Moon's pole on that date, from the IAU's series.
POLE_RA, POLE_DEC = np.radians([266.61016, 67.30486])
PLANES = {
    "Reference frame : ICRF": np.eye(3),
    "Reference frame : Ecliptic of J2000.0": erfa.rx(84381.448 * erfa.DAS2R, np.eye(3)),
    "Reference frame : MOON_ME body equator and node of date": None,
    "Reference frame : ICRF/J2000.0\nCoordinate systm: Body Mean Equator and Node of Date": None,
}


def held(op):
    return work_of(op).need_estimate()


def horizons(plane, units, t, states, csv):
    head = (
        "Target body name: Demo (spacecraft) (-999)        {source: made up}\n"
        "Center body name: Moon (301)                      {source: DE441}\n"
        "Center-site name: BODY CENTER\n"
        "Center pole/equ : MEAN_ME (high precision)        {East-longitude positive}\n"
        "Center radii    : 1737.4, 1737.4, 1737.4 km       {Equator_a, b, pole_c}\n"
        f"Output units    : {units}\nOutput type     : GEOMETRIC cartesian states\n{plane}\n****\n"
    )
    head += "JDUT, Calendar Date (UT), X, Y, Z, VX, VY, VZ,\n" if csv else "JDUT\n X Y Z\n VX VY VZ\n"
    row = (
        "{}, {}, {}, {}, {}, {}, {}, {},\n" if csv else "{} = {} UT\n X ={} Y ={} Z ={}\n VX={} VY={} VZ={}\n"
    )
    rows = [
        row.format(f"{2459580.5 + s / DAY:.9f}", f"A.D. 2022-Jan-01 00:{s // 60:02}:00.0000", *x.tolist())
        for s, x in zip(t, states, strict=True)
    ]
    return f"{head}****\n$$SOE\n{''.join(rows)}$$EOE\n"


@pytest.mark.parametrize(("units", "csv"), [("KM-S", False), ("AU-D", True)])
@pytest.mark.parametrize("plane", PLANES)
def test_a_horizons_table_is_read_on_each_plane(plane, units, csv):
    op, t, turn = operator(LOW), range(0, 600, 60), PLANES[plane]
    states = np.array([op["EST"], *(op.execute(f"PREDICT {s}")["EST"] for s in t[1:])])
    within = 1e-6 if turn is not None else 0.01  # the principal axes' pole would put it 0.4 km off
    if turn is None:
        turn = erfa.rx(np.pi / 2 - POLE_DEC, erfa.rz(np.pi / 2 + POLE_RA, np.eye(3)))
    states = states @ np.kron(np.eye(2), turn).T / (np.repeat([AU, AU / DAY], 3) if units == "AU-D" else 1)
    Path("h.txt").write_text(horizons(plane, units, t, states, csv))
    assert held(operator(f"{START}LOAD STATE h.txt")).x == pytest.approx(held(op).x, abs=within)


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "MOON_EQ", "MOON_PA", "MOON_ME", "EARTH_MOON"])
@pytest.mark.parametrize("export", ["STATE s.opm", "STATE s.xml", "EPHEMERIS s.oem TO 600 EVERY 60"])
def test_a_covariance_comes_back_from_each_message(frame, export):
    op, name = operator(f"{LOW}EXPORT {export} FRAME {frame}"), export.split()[1]
    back = held(operator(f"{START}LOAD STATE {name}"))
    sigmas = np.sqrt(np.diag(held(op).P))
    assert back.x == pytest.approx(held(op).x, abs=1e-8)
    assert back.P / np.outer(sigmas, sigmas) == pytest.approx(np.eye(6), abs=1e-9)


def renamed(frame, old, new):
    op = operator(f"{LOW}EXPORT STATE s.opm FRAME {frame}")
    Path("s.opm").write_text(Path("s.opm").read_text().replace(old, new))
    return op


def test_the_mean_earth_axes_are_known_by_stks_name():
    op = renamed("MOON_ME", "MOON_ME", "MeanEarth")
    assert held(operator(f"{START}LOAD STATE s.opm")).x == pytest.approx(held(op).x, abs=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MOON_ME", "Fixed", "centre is the Moon, but its frame was taken for ITRF"),
        ("CENTER_NAME = MOON", "CENTER_NAME = EARTH", "MOON_ME, which belongs to the Moon"),
        ("MOON_ME", "MOD_MOON", "one of GCRF, EME2000, MOON_EQ, MOON_PA, MOON_ME, add FRAME"),
    ],
)
def test_a_frame_that_does_not_suit_the_centre_is_refused(old, new, message):
    op = renamed("MOON_ME", old, new)
    with pytest.raises(InputError, match=message):
        operator(f"{START}LOAD STATE s.opm")
    put_right = operator(f"{START}LOAD STATE s.opm FRAME MOON_ME CENTRE MOON")
    assert held(put_right).x == pytest.approx(held(op).x, abs=1e-8)


@pytest.mark.parametrize("sender", ["Far", "1234"])
def test_frequencies_that_followed_an_uplink_are_loaded_as_such(sender):
    sites = "SITE 1234 -30 150 0\nSITE Far -20 120 0\nENT CARRIER 2275 MHz\nENT SIGMA(FREQ) 1 Hz\n"
    truth = f"ENT TST EST\nENT NOISE OFF\nOBS 1234 FREQ TRANSMITTER {sender} FROM 0 TO 4 h EVERY 300\n"
    operator(f"{LOW}{sites}{truth}EXPORT OBS made.csv")
    rows = np.loadtxt("made.csv", delimiter=",", skiprows=1, usecols=(0, 5))
    lines = (f"{59580 + t / DAY:.12f} {f:.4f} 1.0 1234\n" for t, f in rows)
    Path("heard.dat").write_text("".join(lines))
    assert operator(f"{LOW}{sites}LOAD OBS heard.dat TRANSMITTER {sender}").execute("FIT")["rms"] < 0.01


def test_transmitter_needs_frequencies():
    with pytest.raises(InputError, match="no frequencies"):
        operator(f"{LOW}EXPORT EPHEMERIS e.oem TO 600 EVERY 60\nLOAD OBS e.oem TRANSMITTER A")


@pytest.mark.parametrize("shown", ["ORBIT", "PERIGEE", "EST ELEMENTS"])
def test_a_lunar_orbit_shown_about_the_earth_gets_a_warning(shown):
    op = operator(LOW)
    assert not op.execute(f"SHOW {shown}").warnings
    assert "ENT CENTRE MOON" in op.execute(f"ENT CENTRE EARTH\nSHOW {shown}").warnings[0]


def test_the_unified_state_model_gets_a_warning():
    assert any("CARTESIAN" in each for each in operator(f"{LOW}ENT COORDS USM").execute("RUN 60").warnings)


@pytest.mark.parametrize("centre", ["MOON", "EARTH"])
@pytest.mark.parametrize("step", ["1 h", "1 d"])
def test_a_state_is_carried_from_an_ephemeris_too_coarse_to_interpolate(centre, step):
    op = operator(f"{LOW}EXPORT EPHEMERIS e.oem TO 3 d EVERY {step} CENTRE {centre}\nPROPAGATE 25.4 h")
    loaded = operator("ENT TO 2022-01-02T01:24:00\nLOAD STATE e.oem")
    assert held(loaded).x == pytest.approx(held(op).x, abs=0.01)  # another TO tabulates the Moon afresh


def test_so_is_one_about_the_earth():
    op = operator(f"{START}ENT EST ELEMENTS 7000 0.01 50 0 0 0\nEXPORT EPHEMERIS e.oem TO 1 d EVERY 1 h")
    loaded = operator("ENT TO 2022-01-01T10:24:00\nLOAD STATE e.oem")
    assert loaded["EST"] == pytest.approx(op.execute("PREDICT 10.4 h")["EST"], abs=1e-5)
    assert not loaded["MOON"]


@pytest.mark.parametrize("words", ["", "FRAME MOON_EQ", "CENTRE EARTH"])
def test_a_horizons_table_is_written_and_read_again(words):
    op = operator(f"{LOW}ENT FRAME MOON_PA\nBURN 1000 0 50 0 m/s RIC")
    op.execute(f"EXPORT EPHEMERIS e.horizons TO 2000 EVERY 60 {words}\nLOAD TRUTH e.horizons")
    work, t = work_of(op), np.array([1.0, 995, 1005, 1970])
    expected = work.model.dynamics("EST").sample(0, held(op).x, t)[0]
    assert work.setup.loaded["TRUTH"].at_each(t) == pytest.approx(expected, abs=1e-5)
    text = Path("e.horizons").read_text()
    assert ("Moon (301)" in text) == ("EARTH" not in words)
    assert "$$SOE\n2459580.500800740, A.D. 2022-Jan-01 00:01:09.1838" in text  # 0.1 ms behind TT


def stk(system, x):
    head = "stk.v.11.0\nBEGIN Ephemeris\nScenarioEpoch 1 Jan 2022 00:00:00.000\nCentralBody Moon\n"
    numbers = " ".join(map(str, 1000 * x))
    return f"{head}CoordinateSystem {system}\nEphemerisTimePosVel\n0 {numbers}\nEND Ephemeris\n"


def gmat(system, x):
    headings = " ".join(f"Sat.{system}.{part}" for part in ("X", "Y", "Z", "VX", "VY", "VZ"))
    return f"Sat.UTCGregorian {headings}\n01 Jan 2022 00:00:00.000 {' '.join(map(str, x))}\n"


@pytest.mark.parametrize(
    ("write", "system", "frame"),
    [
        (stk, "ICRF", "GCRF"),
        (stk, "J2000", "EME2000"),
        (stk, "MeanEarth", "MOON_ME"),
        (gmat, "LunaICRF", "GCRF"),
        (gmat, "MoonMJ2000Eq", "EME2000"),
    ],
)
def test_stk_and_gmat_are_read_about_the_moon(write, system, frame):
    op = operator(f"{LOW}ENT FRAME {frame}")
    Path("s.txt").write_text(write(system, op["EST"]))
    assert held(operator(f"{START}LOAD STATE s.txt")).x == pytest.approx(held(op).x, abs=1e-8)


@pytest.mark.parametrize(
    ("write", "system"),
    [(stk, "Inertial"), (stk, "Fixed"), (stk, "TrueOfDate"), (gmat, "LunaInertial"), (gmat, "MoonFixed")],
)
def test_their_names_for_a_bodys_own_axes_are_not_taken_for_the_earths(write, system):
    Path("s.txt").write_text(write(system, operator(LOW)["EST"]))
    with pytest.raises(InputError, match=f"'{system}' is not supported.*MOON_ME, add FRAME"):
        operator(f"{START}LOAD STATE s.txt")
