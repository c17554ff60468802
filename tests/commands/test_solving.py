"""SOLVE, CONSIDER and BURN, and what the filter makes of them."""

from itertools import permutations

import numpy as np
import pytest

from odpac.engine.core.errors import InputError
from support import operator

SITES = "SITE A 45 -75 0.1\nSITE B -10 -100 0.2"
ORBIT = "ELEMENTS 42164 0.001 2 0 0 200"
STATE = f"ENT EST {ORBIT}\nENT P SIGMA 1 1 1 km 0.1 0.1 0.1 m/s"
TRACKING = "OBS A RANGE AZ EL FROM 0 TO 12 h EVERY 20 min\nOBS B RANGE FROM 0 TO 12 h EVERY 20 min"
NOISE = "ENT SIGMA(RANGE) 5 m\nENT SIGMA(AZ) 0.001\nENT SIGMA(EL) 0.001\nENT DT 1 h"


def after(*commands):
    return operator("\n".join(commands))


def names(op):
    return [record["name"] for record in op["PARAMETERS"]]


@pytest.fixture
def op():
    return after(SITES, STATE, f"ENT TST {ORBIT}", TRACKING, NOISE)


def test_the_order_of_the_commands_does_not_matter():
    parts = [f"{SITES}\n{TRACKING}", *STATE.splitlines(), "SOLVE BIAS(RANGE) SIGMA 50 m", "ENT BIAS(RANGE) 2"]
    for order in permutations(parts):
        op = after(*order)
        assert names(op) == ["BIAS(RANGE,A)", "BIAS(RANGE,B)"]
        assert op["EST(7:8)"] == pytest.approx([2, 2])
        assert op["P"] == pytest.approx(np.diag([1, 1, 1, 1e-8, 1e-8, 1e-8, 0.0025, 0.0025]))


def test_only_sites_that_observe_a_type_get_its_bias(op):
    op.execute("SOLVE BIAS(AZ) SIGMA 0.1\nRUN 1 h")
    assert names(op) == ["BIAS(AZ,A)"]
    op.execute("OBS B AZ FROM 2 h TO 3 h EVERY 600")
    assert names(op) == ["BIAS(AZ,A)", "BIAS(AZ,B)"]
    assert op["P(8,8)"] == pytest.approx(0.01)
    op.execute("SOLVE BIAS(AZ) OFF\nSITE C 0 -80 0\nOBS C AZ FROM 2 h TO 3 h EVERY 600")
    assert names(op) == []


def test_a_site_keeps_its_own_bias_when_the_type_gets_one(op):
    op.execute("SOLVE BIAS(RANGE)\nENT BIAS(RANGE,B) 3\nENT BIAS(RANGE) 2")
    assert op["BIAS(RANGE)"].tolist() == [2, 3]


def test_the_filter_finds_a_bias_and_keeps_it_when_the_row_goes(op):
    op.execute("ENT SIM.BIAS(AZ,A) 0.05\nRUN 1\nSOLVE BIAS(AZ)\nRUN END")
    (row,) = op["PARAMETERS"]
    assert row["value"] == pytest.approx(0.05, abs=3 * row["sigma"])
    assert row["shrunk"] > 100
    P = op["P"]
    op.execute("SOLVE BIAS(AZ,A) OFF")
    assert op["BIAS(AZ,A)"] == row["value"]
    assert op["SIM.BIAS(AZ,A)"] == 0.05
    assert np.array_equal(op["P"], P[:6, :6])


def test_solving_again_changes_the_row(op):
    op.execute("SOLVE BIAS(RANGE,B) SIGMA 1\nRUN 6 h")
    x, P = op["EST"], op["P"]
    op.execute("CONSIDER BIAS(RANGE,B)")
    assert np.array_equal(op["P"], P)
    op.execute("SOLVE BIAS(RANGE,B) SIGMA 1")
    assert np.array_equal(op["EST"], x)
    assert op["P"][6] == pytest.approx([0, 0, 0, 0, 0, 0, 1])


def test_a_considered_parameter_widens_p_and_never_moves(op):
    plain = after(SITES, STATE, f"ENT TST {ORBIT}", TRACKING, NOISE, "RUN END")
    op.execute("CONSIDER BIAS(RANGE) SIGMA 100 m\nRUN END")
    assert op["BIAS(RANGE)"] == pytest.approx([0, 0], abs=0)
    assert op["P(7,7)"] == pytest.approx(0.01)
    assert op["SIGR"] > 1.5 * plain["SIGR"]


def test_a_gauss_markov_parameter_relaxes_to_its_prior():
    op = after(STATE, "ENT SRP 0.02", "SOLVE SRP SIGMA 0.01 TAU 1 h", "ENT EST(7) 0.03", "ENT P(7,7) 0")
    op.execute("RUN 1 h")
    assert op["SRP"] == pytest.approx(0.02 + 0.01 / np.e)
    assert op["P(7,7)"] == pytest.approx(1e-4 * (1 - np.exp(-2)))


@pytest.mark.slow
def test_the_limit_on_parameters_loses_nothing(scratch):
    for name, sites in {"a.csv": range(1000), "b.csv": range(1000, 1667)}.items():  # a file may name 1,000
        (scratch / name).write_text("t,site,x,y,z\n" + "".join(f"{n},S{n},7000,0,0\n" for n in sites))
    op = after(STATE, "LOAD OBS a.csv b.csv FRAME GCRF")
    with pytest.raises(InputError, match=r"5,001 .* limit is 5,000"):
        op.execute("SOLVE BIAS(POS)")
    assert len(op["EST"]) == 6


def test_a_burn_changes_its_own_side_and_adds_its_uncertainty(op):
    op.execute(
        "OBS CLEAR\nENT P SIGMA 0 0 0 0 0 0\nBURN 100 0 0 2 m/s SIM\nBURN 100 0 0 0 SIGMA 0 0 3 m/s EST"
    )
    op.execute("RUN 100.001")
    assert op["TST"][3:] - op["EST"][3:] == pytest.approx([0, 0, 0.002], abs=1e-10)
    assert op["SIGV"] == pytest.approx(0.003)


def test_the_filter_solves_a_burn(op):
    op.execute("BURN 4 h 0 0.3 0.1 m/s RIC SIM\nBURN 4 h 0 0 0 RIC EST\nSOLVE BURN(2)\nRUN END")
    assert np.all(np.abs(op["BURN(2)"] - op["BURN(1)"]) < 3.5 * op["BURN(2) SIGMA"])
    assert op["BURN(2) SIGMA"][1] < 1e-5
    dv = op["BURN(2)"]
    op.execute("BURN CLEAR 1")
    assert names(op) == ["BURN(1,1)", "BURN(1,2)", "BURN(1,3)"]
    op.execute("SOLVE BURN(1) OFF")
    assert np.array_equal(op["BURN(1)"], dv)


def test_fixing_a_shared_burn_leaves_the_true_one(op):
    op.execute("BURN 4 h 0 1 0 m/s\nSOLVE BURN(1)\nENT EST(8) 2 m/s\nSOLVE BURN(1) OFF")
    assert [(burn["sides"], burn["dv"][1]) for burn in op["BURNS"]] == [(["EST"], 0.002), (["SIM"], 0.001)]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("SOLVE", "Valid: BIAS, DRIFT, SRP"),
        ("SOLVE DRGA", "Did you mean DRAG"),
        ("SOLVE BIAS", "needs a type"),
        ("SOLVE BIAS(RANGE,C)", "unknown site"),
        ("SOLVE BIAS(AZ) SIGMA 1 km", "wrong kind of unit"),
        ("SOLVE SRP SIGMA -1", "greater than 0"),
        ("SOLVE ACCEL SIGMA 1 2", "1 or 3 values"),
        ("SOLVE ACCEL(1)", "solved whole"),
        ("SOLVE SRP TAU 0", "greater than 0"),
        ("SOLVE SRP OFF", "neither solved nor considered"),
        ("SOLVE BURN(3)", r"BURN\(1\) to BURN\(2\)"),
        ("SOLVE BURN(1)", "simulator's alone"),
        ("SOLVE BURN(2) TAU 5", "happens once"),
        ("CONSIDER SRP", "SIGMA s"),
        ("BURN 5 0 0 1 m/s", "simulator's past"),
        ("BURN 50 0 1", "takes 3 values"),
        ("BURN 50 0 100 0", "write m/s"),
        ("BURN 50 0 0 0 SIGMA 1 m/s SIM", "hidden"),
    ],
)
def test_bad_input_is_named(op, command, message):
    op.execute("BURN 1 h 0 0 0 SIM\nBURN 1 h 0 0 0\nRUN 10")
    with pytest.raises(InputError, match=message):
        op.execute(command)
    assert names(op) == []
