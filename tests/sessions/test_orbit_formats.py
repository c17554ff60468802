"""SP3 by column, STK ephemerides, modified ITC, and the covariances of every format."""

import random

import erfa
import numpy as np
import pytest
from format_support import NOON, load, sample
from hypothesis import given, settings
from hypothesis import strategies as st
from orbit_support import (
    INCLINED,
    date,
    earth_fixed,
    errors,
    itc,
    numbers,
    oem,
    opm,
    orbit,
    sp3,
    stk,
    truth_of,
)
from sessions.test_reader_fuzz import damaged, numbers_in

from odpac.engine.core.errors import InputError, OdpacError
from odpac.sessions.formats.ccsds import COVARIANCE_KEYS
from support import operator, work_of

TIMES = np.arange(0, 901, 60.0)
INERTIAL = orbit()(TIMES)
FIXED = earth_fixed(TIMES, INERTIAL)
IN_ITRF = NOON + "ENT FRAME ITRF"
LOWER = np.tril_indices(6)
_ROOT = np.random.default_rng(0).normal(size=(6, 6)) * np.repeat([0.1, 1e-4], 3)[:, None]
P = _ROOT @ _ROOT.T
DIAGONAL = np.diag([1, 4, 9, 1e-6, 4e-6, 9e-6])
CIRCULAR = [0, 7000, 0, -7.5, 0, 0]  # radial is y, in-track is -x, cross-track is z


def keywords(matrix, frame=""):
    lines = [f"{key} = {value:.15g}\n" for key, value in zip(COVARIANCE_KEYS, matrix[LOWER], strict=True)]
    return f"COV_REF_FRAME = {frame}\n" * bool(frame) + "".join(lines)


def block(*matrices):
    """An OEM's, from (t, matrix, frame)."""
    texts = [
        f"EPOCH = {date(t).isoformat()}\n"
        + f"COV_REF_FRAME = {frame}\n" * bool(frame)
        + "".join(numbers(row[: i + 1]) + "\n" for i, row in enumerate(matrix))
        for t, matrix, frame in matrices
    ]
    return f"COVARIANCE_START\n{''.join(texts)}COVARIANCE_STOP\n"


def at(t):
    return f"ENT TO {date(t).isoformat()}\n"


def test_sp3_numbers_that_touch():
    text = sp3([0], np.array([[100000.5, 200000.25, 300000.125, 0.3, -0.4, 0.5]]), "J2000", decimals=7)
    op, _ = load("STATE", text, before=NOON + "ENT FRAME EME2000")
    assert "PL51100000.5000000200000.25" in text
    assert op["EST"] == pytest.approx([100000.5, 200000.25, 300000.125, 0.3, -0.4, 0.5], abs=1e-9)


def test_sp3_whose_columns_were_lost_or_cut():
    text = sp3(TIMES, FIXED)
    op, _ = load("STATE", "\n".join(" ".join(line.split()) for line in text.split("\n")), before=IN_ITRF)
    assert op["EST"] == pytest.approx(FIXED[0], abs=1e-6)
    assert "cut short" in load("TRUTH", text[:-8])[1]["faulty"][0]


@pytest.mark.parametrize("written", ["2021 03 14 23 60 00", "2021 03 14 24 00 00", "2021 03 14 23 59 60"])
def test_sp3_epochs_that_were_not_carried(written):
    text = sp3(TIMES + 42600, FIXED).replace("2021 03 15 00 00 00", written)
    op, result = load("TRUTH", text, before=at(42600))
    assert written in text and truth_of(op).t.tolist() == TIMES.tolist() and not result.warnings


@pytest.mark.parametrize(
    ("system", "ahead"), [("GPS", 18), ("GAL", 18), ("BDT", 4), ("TAI", 37), ("GLO", 10800)]
)
def test_sp3_time_systems(system, ahead):
    op, result = load("TRUTH", sp3(TIMES, FIXED, system=system))
    assert truth_of(op).t[0] == -ahead and ("TIMESYSTEM UTC" in str(result.warnings)) == (system == "GLO")
    assert truth_of(load("TRUTH", sp3(TIMES, FIXED, system=system), "TIMESYSTEM UTC")[0]).t[0] == 0


@pytest.mark.parametrize(
    ("frame", "order"),
    [
        ("UVW", (1, 0, 2)),
        ("RSW", (1, 0, 2)),
        ("TNW", (0, 1, 2)),
        ("VNC", (0, 2, 1)),
        ("NTW", (1, 0, 2)),
        ("LVLH", (0, 2, 1)),
    ],
)
def test_covariances_on_orbital_axes(frame, order):
    op, _ = load("STATE", opm(CIRCULAR, after=keywords(DIAGONAL, frame)))
    assert op["P"] == pytest.approx(np.diag(np.diag(DIAGONAL)[[*order, *np.add(order, 3)]]), abs=1e-15)


def test_a_covariance_on_rotating_axes():
    # A satellite 1 km ahead and at rest on these axes has a velocity that leans inwards.
    op, _ = load("STATE", opm(CIRCULAR, after=keywords(np.diag([0, 1.0, 0, 0, 0, 0]), "RSW_ROTATING")))
    offset = np.array([-1, 0, 0, 0, -7.5 / 7000, 0])
    assert op["P"] == pytest.approx(np.outer(offset, offset), abs=1e-15)


def test_a_manoeuvre_in_vnc():
    burn = (
        "MAN_EPOCH_IGNITION = 2021-03-14T12:00\nMAN_REF_FRAME = VNC\nMAN_DV_1 = 1\nMAN_DV_2 = 2\nMAN_DV_3 = 3"
    )
    assert work_of(load("STATE", opm(CIRCULAR, after=burn))[0]).setup.burns[0].dv == pytest.approx((-1, 3, 2))


def test_a_covariance_follows_frame_with_its_state():
    op, _ = load("STATE", opm(INCLINED, "TOD", keywords(P, "TOD")), "FRAME GCRF")
    assert op["P"] == pytest.approx(P)


def test_optional_parts_refuse_nothing():
    more = "".join(f"USER_DEFINED_{n // 2} = {n}\n" for n in range(3000)) + "GM = 1\nGM = 2\n"
    op, _ = load("STATE", opm(INCLINED, after=more + keywords(P) + keywords(DIAGONAL, "RTN")))
    assert op["P"] == pytest.approx(P)
    for part in (keywords(P, "XYZ"), keywords(P).split("CZ_X")[0], "MASS = heavy"):
        op, result = load("STATE", opm(INCLINED, after=part))
        assert op["EST"] == pytest.approx(INCLINED) and "left out" in result.warnings[0]
    with pytest.raises(InputError, match="X was given before"):
        load("STATE", opm(INCLINED, after="X = 1"))
    damaged_block = block((0, P, ""), (60, P[:5], ""), (0, P, ""))
    op, result = load("STATE", oem(TIMES, INERTIAL, meta=more, after=damaged_block))
    assert op["P"] == pytest.approx(P) and len(result["faulty"]) == 1


def test_a_covariance_that_rounding_made_indefinite_is_kept():
    singular = _ROOT[:, :4] @ _ROOT[:, :4].T
    rounded = np.array([[float(f"{value:.6e}") for value in row] for row in singular])
    op, _ = load("STATE", opm(INCLINED, after=keywords(rounded)))
    assert np.linalg.eigvalsh(rounded)[0] < 0 and op["P"] == pytest.approx(singular, rel=1e-4)


@pytest.mark.parametrize("ending", ["oem", "xml"])
@pytest.mark.parametrize(("t", "within"), [(600, 1e-6), (630, 5e-3)])
def test_our_own_covariances_come_back(ending, t, within):
    op = operator(f"{NOON}ENT EST {numbers(INCLINED)}\nENT P SIGMA 1 2 3 km 1 2 3 m/s")
    op.execute(f"EXPORT EPHEMERIS a.{ending} TO 1200 FRAME ITRF")
    op.execute(f"RUN {t}")
    other = operator(f"{at(t)}LOAD STATE a.{ending}")
    assert (other["SIGR"], other["SIGV"]) == pytest.approx((op["SIGR"], op["SIGV"]), rel=within)


def test_a_distant_covariance_is_carried():
    expected = load("STATE", opm(INCLINED, after=keywords(P)))[0].execute("PREDICT 700")
    op, result = load("STATE", oem(TIMES, INERTIAL, after=block((0, P, ""))), before=at(700))
    assert op["SIGR"] == pytest.approx(expected["SIGR"]) and "propagated +700 s" in result["effects"][-1]
    assert op["EST"] == pytest.approx(orbit()([700])[0], abs=1e-6)


@pytest.mark.parametrize("t", [0, 90])
def test_modified_itc(t):
    op, result = load("STATE", itc(TIMES, INERTIAL, DIAGONAL[LOWER]), before=at(t) + "ENT FRAME EME2000")
    radial = orbit()([t])[0, :3] / np.linalg.norm(orbit()([t])[0, :3])
    assert op["EST"] == pytest.approx(orbit()([t])[0], abs=1e-6) and not result.warnings
    assert (radial @ op["P"][:3, :3] @ radial, op["SIGR"] ** 2) == pytest.approx((1, 14))
    op, _ = load("STATE", itc(TIMES, INERTIAL, P[LOWER], "EME2000"), before=NOON + "ENT FRAME EME2000")
    assert op["P"] == pytest.approx(P)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from([("Meters", 1000), ("Kilometers", 1), ("Feet", 1 / 0.3048e-3)]),
    st.sampled_from([("", 3), ("Vel", 6), ("VelAcc", 9)]),
    st.sampled_from(
        [
            ("EpSec", str),
            ("EpMin", lambda t: t / 60),
            ("UTCG", lambda t: f"{date(t):%d %b %Y %H:%M:%S}.000"),
            ("TAIG", lambda t: f"{date(t + 37):%d %b %Y %H:%M:%S}"),
            ("ISO-YMD", lambda t: date(t).isoformat()),
            ("JDate", lambda t: "2459288" + f"{t / 86400:.15f}"[1:]),
        ]
    ),
)
def test_stk_in_any_unit_layout_and_time(unit, layout, time):
    rows = np.hstack([INERTIAL, np.zeros((len(TIMES), 3))])[:, : layout[1]] * unit[1]
    words = f"CoordinateSystem ICRF\nDistanceUnit {unit[0]}\nTimeFormat {time[0]}"
    op, result = load("TRUTH", stk(list(map(time[1], TIMES)), rows, words, f"EphemerisTimePos{layout[0]}"))
    assert truth_of(op).states == pytest.approx(INERTIAL, abs=1e-7) and not result.warnings


@pytest.mark.parametrize("kind", ["LLA", "LLR"])
def test_stk_latitudes_and_longitudes(kind):
    def places(t):
        r = 1000 * earth_fixed(t, orbit()(t))[:, :3]
        longitude, latitude, size = erfa.gc2gd(1, r) if kind == "LLA" else erfa.p2s(r)
        return np.column_stack([np.degrees(latitude), np.degrees(longitude), size])

    rows = np.hstack([places(TIMES), (places(TIMES + 0.05) - places(TIMES - 0.05)) * 10])
    op, _ = load(
        "STATE", stk(TIMES, rows, "", f"Ephemeris{kind}TimePosVel"), before=at(300) + "ENT FRAME ITRF"
    )
    assert op["EST"] == pytest.approx(FIXED[5], abs=1e-6)


def test_stk_frame_of_an_epoch():
    words = "CoordinateSystem MeanOfEpoch\nCoordinateSystemEpoch 1 Jan 2000 11:58:55.816"
    op, _ = load("STATE", stk(TIMES, 1000 * INERTIAL, words), before=NOON + "ENT FRAME EME2000")
    assert op["EST"] == pytest.approx(INCLINED, abs=1e-7)


def test_stk_segments():
    true, times = orbit(120, 0.0, 0.01), np.insert(TIMES, 2, 120)
    words = "CoordinateSystem ICRF\nBEGIN SegmentBoundaryTimes\n0\n120\n600\n900\nEND SegmentBoundaryTimes"
    op, result = load("TRUTH", stk(times, 1000 * true(times + 1e-9 * (np.arange(len(times)) == 3)), words))
    assert result["arcs"] == 3 and errors(op, true, np.arange(0.5, 900, 7))[0] < 2e-3


@pytest.mark.parametrize("order", ["Lower", "Upper"])
def test_stk_covariance(order):
    values = 1e6 * P[LOWER if order == "Lower" else np.triu_indices(6)]
    matrix = f"CovarianceTimePosVel\n0 {numbers(values[:7])}\n{numbers(values[7:])}"
    words = f"CoordinateSystem ICRF\nCovarianceFormat {order}Triangular"
    op, result = load("STATE", stk(TIMES, 1000 * INERTIAL, words, after=matrix))
    assert op["P"] == pytest.approx(P) and not result.warnings


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("CentralBody Mars", "central body is 'Mars'"),
        ("CoordinateSystem AWB Mine Satellite/A", "add FRAME"),
        ("DistanceUnit Parsecs", "Add UNIT"),
        ("TimeFormat MisElap", "Valid: EPSEC"),
        ("EphemerisMSLLLATimePos", "line 5: 'EphemerisMSLLLATimePos' is not supported"),
    ],
)
def test_stk_refusals(words, cause):
    with pytest.raises(InputError, match=cause):
        load("TRUTH", stk(TIMES, 1000 * INERTIAL, words))


FUZZED = {
    "stk": stk(TIMES[:5], 1000 * INERTIAL[:5], after=f"CovarianceTimePosVel\n0 {numbers(P[LOWER])}"),
    "itc": itc(TIMES[:4], INERTIAL[:4], P[LOWER]),
    "oem": oem(TIMES[:12], INERTIAL[:12], after=block((0, P, "RTN"), (120, P, ""))),
    "sp3": sp3(TIMES[:8], FIXED[:8, :3]),
    "opm": sample("state.opm"),
}


@pytest.mark.parametrize("rounds", [30, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_file(name, rounds):
    chance, loaded = random.Random(name), 0
    for _ in range(rounds):
        text = damaged(FUZZED[name], chance)
        what = "STATE" if name == "opm" else chance.choice(["STATE", "TRUTH", "OBS"])
        try:
            op, _ = load(what, text, "", chance.choice([NOON, "", at(30)]))
        except OdpacError as error:
            assert len(str(error)) < 2000 and "internal" not in str(error), text
        else:
            loaded += 1
            assert all(np.isfinite(each).all() for each in numbers_in(work_of(op))), text
    assert loaded
