"""PROPAGATE, FIT ... AT, EXPORT STATE ... AT, and the times that need no date."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from moving_support import ORBIT

from odpac.commands import InputError
from support import operator, work_of

FIXES = ORBIT + "OBS GPS POS FROM 0 TO 3 h EVERY 10 min\n"
INTERVALS = "SOLVE BIAS(X) SIGMA 20 m\nSOLVE EMPIRICAL SIGMA 0 1e-6 0 m/s2 EVERY 40 min\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_alike(one, other, within=0.01):
    sigmas = np.sqrt(np.diag(one["P"]))
    sigmas[sigmas == 0] = 1.0
    assert one["T"] == other["T"]
    assert np.abs((one["EST"] - other["EST"]) / sigmas).max() < within
    assert np.abs((one["P"] - other["P"]) / np.outer(sigmas, sigmas)).max() < within


def counts_twice(result):
    return any("twice" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "t"),
    [
        ("END", 10800),
        ("start", 0),
        ("END - 1 h", 7200),
        ("END-1h", 7200),
        ("end-30 min", 9000),
        ("END +60", 10860),
        ("NOW - 100", 500),
        ("NOW+1 min", 660),
        ("-60", -60),
        ("TO +60", 660),
    ],
)
def test_named_times(text, t):
    assert operator(FIXES + "PROPAGATE 600").execute(f"PROPAGATE {text}").t == t


def test_propagate_is_predict_and_comes_back():
    op, start = operator(ORBIT), operator(ORBIT)
    predicted = op.execute("PREDICT 2 h")
    op.execute("PROPAGATE 2 h")
    assert op["EST"] == pytest.approx(predicted["EST"], rel=1e-12)
    assert op["TST"] == pytest.approx(operator(ORBIT + "RUN 2 h")["TST"], abs=1e-6)
    op.execute("PROPAGATE -1 h\nPROPAGATE 0")
    assert_alike(op, start, 1e-4)
    assert op["TST"] == pytest.approx(start["TST"], abs=1e-6)


def test_propagate_takes_no_observation_and_leaves_them_all_for_a_fit():
    op = operator(FIXES + "PROPAGATE 95 min")
    assert op["SIGR"] > 0.5
    assert op.execute("FIT NOPRIOR").used == 57
    assert_alike(op, operator(FIXES + "FIT NOPRIOR AT 95 min"))


@pytest.mark.parametrize("t", ["END", "50 min", "80 min", "-20 min"])
def test_a_fit_at_a_time_is_the_fit_made_there_with_every_correlation(t):
    moved = operator(FIXES + INTERVALS + f"FIT NOPRIOR AT {t}")
    assert_alike(moved, operator(FIXES + INTERVALS + f"PROPAGATE {t}\nFIT NOPRIOR"))
    assert moved.execute("SHOW FIT")["FIT"]["t"] == moved["T"]


def test_the_fitted_intervals_are_followed_wherever_the_present_time_goes():
    op = operator(FIXES + INTERVALS + "FIT NOPRIOR")
    wanted = [op.execute(f"PREDICT {t} h")["EST"][:6] for t in (0.3, 2, 5)]
    op.execute("PROPAGATE 4 h\nSAVE moved.sim\nLOAD moved.sim")
    for t, x in zip((0.3, 2, 5), wanted, strict=True):
        assert op.execute(f"PREDICT {t} h")["EST"][:6] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("parameters", ["", INTERVALS])
def test_new_data_on_the_old_solution_give_the_fit_of_all(parameters):
    op = operator(FIXES + parameters + "FIT TO 1 h AT 1 h")
    assert not counts_twice(op.execute("FIT NEW TO 2 h AT 2 h"))
    result = op.execute("FIT NEW AT END")
    assert result.used == 18 and not counts_twice(result)
    assert_alike(op, operator(FIXES + parameters + "FIT AT END"))
    with pytest.raises(InputError, match="no observation is new"):
        op.execute("FIT NEW")
    assert counts_twice(op.execute("FIT TO 30 min"))  # three fits ago


def test_the_filter_goes_on_from_a_fit_without_taking_its_last_observation_again():
    op = operator(
        FIXES + "EXPORT OBS all.csv\nOBS CLEAR\nLOAD OBS all.csv\nFIT TO 1 h AT 1 h\nLOAD OBS all.csv"
    )
    result = op.execute("RUN END")
    assert result.used == 36 and not counts_twice(result)
    assert_alike(op, operator(FIXES + "FIT AT END"), 0.03)
    assert op.execute("SMOOTH\nREWIND").t == 3600


def test_counting_twice_is_seen_after_a_move_until_p_is_widened():
    op = operator(FIXES + "RUN END\nPROPAGATE START")
    assert counts_twice(op.execute("RUN END")) and counts_twice(op.execute("UNDO\nFIT"))
    result = op.execute("UNDO\nENT P SIGMA 1 1 1 km 1 1 1 m/s\nRUN END")
    assert result.used == 57 and not counts_twice(result)
    assert counts_twice(operator(FIXES + "FIT NOPRIOR\nPROPAGATE 2 d").execute("FIT"))


def test_counting_twice_is_seen_under_a_new_epoch():
    op = operator(FIXES + "EXPORT OBS all.csv\nOBS CLEAR\nENT TST NONE\nLOAD OBS all.csv\nFIT TO 1 h AT 1 h")
    wanted = op.execute("PREDICT 2 h")["EST"]
    op.execute("ENT TO 2021-06-01T02:00:00")
    assert op["T"] == 0 and op["EST"] == pytest.approx(wanted, abs=1e-6)
    assert op.execute("FIT NEW").used == 36 and counts_twice(op.execute("UNDO\nFIT"))


def test_a_run_records_the_way_forward():
    op = operator(FIXES + "ENT Q WHITE 1e-14\nRUN 1 h\nPROPAGATE 2 h\nRUN END\nSMOOTH")
    twin = operator(FIXES + "ENT Q WHITE 1e-14\nEXCLUDE FROM 61 min TO 119 min\nRUN END\nSMOOTH")
    assert_alike(op, twin, 1e-4)
    assert op["SMOOTHED(90 min)"] == pytest.approx(twin["SMOOTHED(90 min)"], abs=1e-6)
    assert_alike(*(each.execute("REWIND 90 min") and each for each in (op, twin)), 1e-4)


def test_a_fit_back_at_the_start_of_a_run_stands():
    op = operator(FIXES + "RUN END\nFIT NOPRIOR AT 30 min")
    assert op["NOBS"] == 57 and work_of(op).history.last.end == 1800
    assert_alike(op, operator(FIXES + "FIT NOPRIOR AT 30 min"))


def test_last_leaves_out_its_own_start():
    op = operator(FIXES)
    assert op.execute("FIT LAST 1 h NOPRIOR")["from"] == 7800
    assert op.execute("FIT LAST 1 h TO 2 h NOPRIOR")["from"] == 4200
    assert "LAST 3 d" in op.execute("PROPAGATE END\nFIT FROM -1 h NOPRIOR").warnings[0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("FIT FROM 0 LAST 1 h", "give one of them"),
        ("FIT NEW NOPRIOR", "give one of them"),
        ("PROPAGATE", "needs a time"),
        ("PROPAGATE END -", "missing"),
        ("PROPAGATE 1e15", "nearer time"),
        ("OBS CLEAR\nPROPAGATE END", "none is in use"),
        ("RESET\nPROPAGATE 60", "no state"),
        ("ENT MODEL FORMATION\nPROPAGATE 60", "controller"),
    ],
)
def test_refusals(command, message):
    with pytest.raises(InputError, match=message):
        operator(FIXES + command)


def test_a_state_is_exported_at_another_time_and_nothing_moves():
    op = operator(FIXES + "FIT\nEXPORT STATE end.opm AT END + 1 h")
    read = operator("LOAD STATE end.opm")
    assert op["T"] == 0 and read["TO"].startswith("2021-06-01T04:00:00")
    op.execute("PROPAGATE 4 h")
    assert read["EST"] == pytest.approx(op["EST"], abs=1e-9) and read["P"] == pytest.approx(op["P"], rel=1e-9)


@pytest.mark.parametrize("prior", ["", "NOPRIOR"])
def test_a_tle_takes_the_time_of_at_for_its_epoch(prior):
    fixes = FIXES + "ENT SIGMA(POS) 100 m\n"
    op, plain = operator(fixes + f"FIT TLE {prior} AT END"), operator(fixes + f"FIT TLE {prior}")
    op.execute("EXPORT STATE moved.tle")
    plain.execute("EXPORT STATE plain.tle AT END")
    for name in ("moved.tle", "plain.tle"):
        assert " 21152.12500000 " in Path(name).read_text()
        assert operator(f"LOAD STATE {name}")["EST"] == pytest.approx(op["EST"], abs=0.02)


@pytest.mark.parametrize(
    "export",
    ["STATE a.opm", "STATE a.xml", "STATE a.omm AT END", "EPHEMERIS a.oem TO 1 h", "EPHEMERIS a.sp3 TO 1 h"],
)
def test_a_fit_far_above_its_sigmas_is_exported_with_a_warning_and_a_comment(export):
    op, path = operator(FIXES + "FIT NOPRIOR"), Path(export.split()[1])
    assert not op.execute(f"EXPORT {export}").warnings and "WARNING" not in path.read_text()
    op.execute("ENT EST.GRAVITY 0 0\nFIT NOPRIOR\nPROPAGATE 20 min")
    assert "times SIGMA" in op.execute(f"EXPORT {export}").warnings[0]
    assert "WARNING: the residuals of the fit are" in path.read_text()
    assert path.suffix != ".xml" or "WARNING" in ElementTree.parse(path).find("header/COMMENT").text
    operator(f"ENT GRAVITY 2 0\nLOAD STATE {path}")
    op.execute("ENT EST ELEMENTS 7000 0.001 51 0 0 0")
    assert not any("times SIGMA" in each for each in op.execute(f"EXPORT {export}").warnings)


@pytest.mark.parametrize("fit", ["FIT", "FIT NOPRIOR TO 1 h AT 1 h\nFIT", "FIT TLE"])
def test_a_run_after_at_begins_with_the_next_observation(fit):
    op = operator(FIXES + "EXPORT OBS all.csv\nOBS CLEAR\nLOAD OBS all.csv")
    result = op.execute(f"{fit} NOPRIOR TO 1 h AT 1 h\nLOAD OBS all.csv\nRUN END - 1 h")
    assert result.used == 18 and not counts_twice(result)


def test_calibrate_acts_on_a_solution_that_has_moved():
    op = operator(FIXES + INTERVALS + "ENT EST.GRAVITY 0 0\nFIT NOPRIOR AT END")
    before = op["SIGR"], op.execute("PREDICT 1 h")["SIGR"]
    factor = op.execute("CALIBRATE").factor
    assert (op["SIGR"], op.execute("PREDICT 1 h")["SIGR"]) == pytest.approx(factor * np.array(before))
    assert "has been widened" in op.execute("EXPORT STATE a.opm").warnings[0]
