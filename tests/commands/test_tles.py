"""FIT TLE, the export of mean elements, and IDENTIFY, against the sgp4 library and published figures."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum

from odpac.engine.astro.mean_elements import REV_A_DAY, MeanElements
from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError, Interrupted
from odpac.engine.core.monitor import Monitor, watched_by
from odpac.sessions.formats.tle_output import tle_lines
from odpac.sessions.operations.fit import observations_between
from odpac.sessions.operations.identify import ranked
from support import operator, shared, work_of

EPOCH = timescales.from_iso("2024-05-01T00:00:00")
LOW = (97.4, 20.0, 0.002, 90.0, 10.0, 15.2, 3e-4)
ORBITS = {
    "low": LOW,
    "circular": (51.6, 359.99, 2e-6, 0.0, 0.0, 15.5, 1e-4),
    "geostationary": (0.03, 100.0, 2e-4, 40.0, 80.0, 1.0027, 0.0),
    "molniya": (63.4, 200.0, 0.72, 270.0, 30.0, 2.006, 0.0),
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def elements(shown, number=90001, epoch=EPOCH):
    i, node, e, argp, m, n, drag = shown
    i, node, argp, m = map(math.radians, (i, node, argp, m))
    return MeanElements(epoch, (i, node, e, argp, m, n * REV_A_DAY, drag), str(number))


def write(name, *sets):
    Path(name).write_text("".join(f"{line}\n" for each in sets for line in tle_lines(each)))


def changed(shown, m=0.0, n=0.0, node=0.0):
    return tuple(np.add(shown, [0, node, 0, 0, m, n, 0]).tolist())


def read_back(name):
    return Satrec.twoline2rv(*Path(name).read_text().splitlines()[-2:])


def apart(one, other, days=1.0):
    """In km, by the sgp4 library alone."""
    times = np.full(40, one.jdsatepoch), one.jdsatepochF + np.linspace(0, days, 40)
    return np.linalg.norm(one.sgp4_array(*times)[1] - other.sgp4_array(*times)[1], axis=1).max()


def tracked(shown=LOW, types="RA DEC RANGE", more=""):
    """Observations of a true TLE, with a wrong one loaded."""
    write("true.tle", elements(shown))
    write("old.tle", elements(changed(shown, m=0.1, n=1e-4)))
    return operator(f"""
        ENT TO 2024-05-01T00:00:00
        SITE A 40 0 0 HORIZON -90
        SITE B -30 120 0 HORIZON -90
        LOAD TRUTH true.tle TO 2 d
        LOAD STATE old.tle
        ENT SIGMA(RA) 1 arcsec
        ENT SIGMA(DEC) 1 arcsec
        ENT SIGMA(RANGE) 10 m
        ENT SIGMA(FREQ) 5 Hz
        OBS A {types} FROM 0 TO 2 d EVERY 1700
        OBS B {types} FROM 0 TO 2 d EVERY 1700
        {more}
    """)


@pytest.mark.parametrize("name", ORBITS)
def test_a_fit_finds_the_true_tle(name):
    op = tracked(ORBITS[name])
    assert op.execute("FIT TLE").rms == pytest.approx(1, abs=0.15)
    op.execute("ASSERT DR < 40 m\nASSERT DRRMS < 40 m\nEXPORT STATE new.tle")
    assert apart(read_back("true.tle"), read_back("new.tle")) < 0.1


def test_only_the_named_elements_change():
    op = tracked()
    op.execute("FIT TLE ONLY M N FROM 0 TO 1 d\nEXPORT STATE new.tle")
    new, true = read_back("new.tle"), read_back("true.tle")
    assert all(getattr(new, k) == getattr(true, k) for k in ("inclo", "nodeo", "ecco", "argpo", "bstar"))
    assert apart(true, new) < 0.02
    with pytest.raises(InputError, match="element"):
        op.execute("FIT TLE ONLY RAAN")


def test_biases_are_solved_with_the_elements_and_all_survives_a_sim_file():
    op = tracked(more="ENT SIM.BIAS(RANGE,A) 200 m\nSOLVE BIAS(RANGE,A)\nSOLVE BIAS(RANGE,B) EVERY 1 d")
    op.execute("FIT TLE\nEXPORT STATE one.tle\nSAVE fit.sim\nRESET\nLOAD fit.sim\nEXPORT STATE two.tle")
    op.execute("ASSERT BIAS(RANGE,A) = 200 m WITHIN 5 m\nASSERT RMS(RANGE) < 12 m\nPLOT RESIDUALS")
    assert Path("one.tle").read_text() == Path("two.tle").read_text()
    assert op.execute("CHECK").findings == []


def test_a_fit_can_start_from_est_and_be_undone():
    op = tracked()
    state = " ".join(map(str, work_of(op).state.estimate.x))
    op = operator("ENT TO 2024-05-01T00:00:00\nLOAD TRUTH true.tle\nENT SIGMA(POS) 10 m")
    op.execute(f"ENT EST {state}\nOBS GPS POS FROM 0 TO 1 d EVERY 1000")
    assert op.execute("FIT TLE").mean_elements["BSTAR"] == pytest.approx(3e-4, rel=0.03)
    op.execute("ASSERT DR < 10 m\nUNDO\nASSERT DR > 10 km")


def test_p_is_the_prior():
    op = tracked(more="ENT P SIGMA 1 1 1 m 1 1 1 mm/s")
    op.execute("FIT TLE FROM 0 TO 0\nASSERT DR > 10 km\nASSERT SIGR = 1.73 m WITHIN 0.05 m")
    op.execute("UNDO\nFIT TLE NOPRIOR\nASSERT DR < 20 m")


def test_fit_still_takes_its_own_words():
    assert tracked(more="ENT GRAVITY 2 0").execute("FIT FROM 0 TO 2 h NOPRIOR").used == 30


@pytest.mark.parametrize("orbit", ["6900 0.001 97 10 0 0", "42164 0 0 0 0 0", "26560 0.7 63.4 10 270 0"])
def test_a_tle_of_a_numerical_orbit_is_as_near_as_it_says(orbit):
    op = operator(f"ENT TO 2024-05-01\nENT GRAVITY 4 4\nENT SUN ON\nENT MOON ON\nENT EST ELEMENTS {orbit}")
    said = op.execute("EXPORT STATE x.tle NUMBER 100417 ID 2024-001A SAT Mine")
    op.execute("EXPORT EPHEMERIS x.csv FRAME TEME TO 1 d EVERY 10 min")
    table, tle = np.loadtxt("x.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4)), read_back("x.tle")
    most = max(math.dist(tle.sgp4_tsince(t / 60)[1], r) for t, *r in table)
    assert most < 1.3 * said.greatest_distance < 10
    assert Path("x.tle").read_text().startswith("Mine\n1 A0417U 24001A   24122.0") and tle.satnum == 100417


def test_one_tle_may_be_renewed_in_place_but_not_a_catalogue():
    op = tracked()
    op.execute("FIT TLE\nEXPORT STATE old.tle")
    assert apart(read_back("true.tle"), read_back("old.tle")) < 0.1
    catalogue(2)
    with pytest.raises(InputError, match="another kind"):
        op.execute("LOAD STATE all.tle SAT 1\nEXPORT STATE all.tle")
    with pytest.raises(InputError, match="another kind"):
        op.execute("IDENTIFY true.tle\nEXPORT STATE true.tle")


def test_an_omm_is_read_by_the_sgp4_library_and_by_load():
    op = tracked()
    op.execute("EXPORT STATE x.omm.xml ID 2024-001A\nEXPORT STATE x.omm\nRESET\nLOAD STATE x.omm")
    op.execute("EXPORT STATE again.tle")
    with open("x.omm.xml") as file:
        omm.initialize(orbit := Satrec(), next(omm.parse_xml(file)))
    assert apart(read_back("old.tle"), orbit) < 1e-6 and apart(read_back("again.tle"), orbit) < 1e-6


@pytest.mark.parametrize(
    ("words", "cause"),
    [("x.tle NUMBER 340000", "OMM"), ("x.tle NUMBER I0001", "NUMBER takes"), ("x.tle ID me", "ID takes"),
     ("x.tle FRAME ITRF", "TEME"), ("x.opm NUMBER 5", "are for a TLE"), ("x.tle TO -1", "a minute")],
)  # fmt: skip
def test_what_cannot_be_written_is_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        operator("ENT EST ELEMENTS 7000 0 51 0 0 0").execute(f"EXPORT STATE {words}")
    assert not list(Path().glob("x.*"))


angles = st.floats(0, 360)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.tuples(
        st.floats(0, 179),
        angles,
        st.floats(0, 0.05),
        angles,
        angles,
        st.floats(7, 14),
        st.floats(-0.01, 0.01),
    ),
    st.integers(1, 339_999),
    st.integers(0, 10**17),
)
def test_any_tle_is_read_back_to_the_same_orbit(shown, number, later):
    original = elements(shown, number, EPOCH + later)
    lines = tle_lines(original)
    verify_checksum(*lines)
    orbit = Satrec.twoline2rv(*lines)
    assert [len(line) for line in lines] == [69, 69] and orbit.satnum == number
    day, nanoseconds = timescales.to_mjd(original.epoch)
    position = orbit.sgp4(2400000.5 + day, nanoseconds / 86400e9 + 0.1)[1]
    assert math.dist(position, original.teme(np.array([8640.0]))[0, :3]) < 0.025


def catalogue(count):
    """The true elements are number 150."""
    steps = np.arange(1, count + 1) - 150
    write("all.tle", *(elements(changed(LOW, m=0.5 * k, node=0.3 * k), k + 150) for k in steps.tolist()))


@pytest.mark.parametrize("types", ["RA DEC", "RANGE RA", "FREQ"])
def test_the_true_tle_is_found_in_a_catalogue(types):
    op = tracked(types=types, more="ENT CARRIER 437 MHz\nENT SIM.CARRIER 437.003 MHz")
    catalogue(400)
    result = op.execute("IDENTIFY all.tle")
    best = result.candidates[0]
    assert result.stands_out and best["number"] == 150 and best["sigmas"] == pytest.approx(1, abs=0.15)
    assert best["carrier"] == (pytest.approx(437.003e6, abs=2) if types == "FREQ" else None)
    op.execute("SAVE x.sim\nRESET\nLOAD x.sim\nASSERT IDENTIFIED = 150\nPLOT CANDIDATES TO x.svg")


def test_a_carrier_that_nobody_gave_is_found_by_both():
    op = tracked(types="FREQ", more="ENT CARRIER 437.003 MHz\nEXPORT OBS heard.csv\nEXPORT SITES sites.csv")
    op.execute("RESET\nENT TO 2024-05-01\nLOAD SITES sites.csv\nLOAD OBS heard.csv\nENT SIGMA(FREQ) 5 Hz")
    assert op.execute("IDENTIFY true.tle").candidates[0]["carrier"] == pytest.approx(437.003e6, abs=2)
    op.execute("LOAD STATE old.tle\nFIT TLE\nASSERT CARRIER = 437.003 MHz WITHIN 2 Hz")


def test_a_time_bias_is_fitted_by_both():
    op = tracked(types="RA DEC", more="ENT SIM.TIMEBIAS(A) 0.3\nSOLVE TIMEBIAS(A) SIGMA 1 s")
    assert op.execute("IDENTIFY true.tle").candidates[0]["sigmas"] == pytest.approx(1, abs=0.15)
    op.execute("FIT TLE\nASSERT TIMEBIAS(A) = 0.3 WITHIN 0.005")


def test_solved_biases_are_fitted_to_each_candidate():
    op = tracked(types="RANGE", more="ENT SIM.BIAS(RANGE,A) 1 km\nSOLVE BIAS(RANGE) SIGMA 5 km EVERY PASS")
    assert op.execute("IDENTIFY true.tle old.tle").searched == 1  # two sets of one satellite
    assert op.execute("IDENTIFY true.tle").candidates[0]["rms"] == pytest.approx(0.01, rel=0.15)


def test_a_close_second_and_a_faulty_set_are_warned_of():
    op = tracked()
    write("all.tle", elements(changed(LOW, m=0.1), 1), elements(changed(LOW, m=-0.11), 2), elements(LOW, 3))
    Path("all.tle").write_text(Path("all.tle").read_text().replace("2 00003  97.4", "2 00003  97.5"))
    result = op.execute("IDENTIFY all.tle")
    assert not result.stands_out and result.searched == 2
    assert all(text in " ".join(result.warnings) for text in ("does not stand out", "checksum is wrong"))


def test_a_best_candidate_that_is_far_off_does_not_stand_out():
    op = tracked(types="RANGE")
    write("all.tle", elements(changed(LOW, m=5), 1), elements(changed(LOW, m=40), 2))
    result = op.execute("IDENTIFY all.tle")
    assert not result.stands_out and "No candidate fits well" in result.warnings[0]
    assert 100 < result.candidates[0]["distance"] < 600  # 5 degrees of this orbit are 600 km


def test_a_search_shows_progress_and_can_be_stopped():
    work, monitor = work_of(tracked()), Monitor()
    observations = observations_between(work, 0, math.inf)
    monitor.on_progress = lambda activity, fraction: fraction and monitor.stop.set()
    with watched_by(monitor), pytest.raises(Interrupted):
        ranked(work, observations, [read_back("true.tle")] * 10_000, np.full(10_000, EPOCH))


def test_the_published_residuals_of_smog_p():
    """The observers counted five repeated rows, which LOAD leaves out unless their times differ."""
    folder = shared("real/smog-p")
    rows = [line.split() for path in folder.glob("*-12-07T*.dat") for line in path.read_text().splitlines()]
    Path("all.dat").write_text(
        "".join(f"{float(t) + 1e-10 * n:.10f} {' '.join(rest)}\n" for n, (t, *rest) in enumerate(rows))
    )
    op = operator(f"LOAD SITES {folder}/sites.txt\nLOAD OBS all.dat\nENT SIGMA(FREQ) 100 Hz")
    found = op.execute(f"IDENTIFY {folder}/candidates.tle").candidates
    assert found[0]["number"] == 44832
    assert [each["rms"] for each in found] == pytest.approx([155, 253, 324, 359, 889, 1122], abs=1)


@pytest.mark.parametrize("name", ["which-object", "tle-from-telescope"])
def test_the_examples(name):
    operator(f"DO {name}")
    assert len(list(Path().glob("*.tle"))) == 1
