"""SIGMAFACTOR and CALIBRATE, against simulated truths."""

import numpy as np
import pytest

from odpac.commands import InputError, Interpreter

TRACKED = """
ENT GRAVITY 4 4
SITE A 67 20 0.3
SITE B -29 115 0.2
SITE C 35 -116 0.2
ENT TST ELEMENTS 7200 0.001 97 40 80 10
ENT EST ELEMENTS 7200 0.001 97 40 80 10
ENT SIGMA(RANGE) 5 m
OBS A RANGE FROM 0 TO 1 d EVERY 60
OBS B RANGE FROM 0 TO 1 d EVERY 60
OBS C RANGE FROM 0 TO 1 d EVERY 60
"""


def fitted(changes="", seed=1, fit="FIT NOPRIOR"):
    op = Interpreter()
    op.execute(f"ENT MRS {seed}\n{TRACKED}\n{changes}\n{fit}")
    return op


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "fit"),
    [
        ("", "FIT NOPRIOR"),
        ("ENT P SIGMA 1 1 1 m 1 1 1 mm/s", "FIT"),
        ("SOLVE EMPIRICAL EVERY 6 h\nSOLVE BIAS(RANGE) SIGMA 2 m EVERY PASS", "FIT NOPRIOR"),
    ],
)
def test_healthy_fits_keep_their_sigmas(changes, fit):
    factors = [fitted(changes, seed, fit)["SIGMAFACTOR"] for seed in range(1, 9)]
    assert min(factors) >= 1 and max(factors) < 2 and np.median(factors) < 1.25


def test_noise_five_times_sigma_gives_five():
    noisy = "EXPORT OBS a.csv\nOBS CLEAR\nLOAD OBS a.csv NOSIGMA\nENT SIGMA(RANGE) 1 m"
    assert np.median([fitted(noisy, seed)["SIGMAFACTOR"] for seed in range(1, 6)]) == pytest.approx(
        5, rel=0.2
    )


@pytest.mark.parametrize("fault", ["SIM.GRAVITY 5 5", "SIM.BIAS(RANGE,B) 100 m", "SIM.ACCEL 0 0 1e-8"])
def test_the_truth_comes_within_three_calibrated_sigmas(fault):
    op = fitted(f"ENT {fault}")
    assert op["DRRMS"] > 5 * op["SIGR"]
    op.execute("CALIBRATE")
    assert 0.1 < op["DRRMS"] / op["SIGR"] < 3


def test_it_scales_once_reaches_the_ephemeris_and_survives_a_sim_file():
    op = fitted("ENT SIM.GRAVITY 5 5\nSOLVE EMPIRICAL SIGMA 1e-9 m/s2 EVERY 6 h")
    P, later = op["P"], op.execute("PREDICT 15 h")["SIGR"]
    factor = op.execute("CALIBRATE").factor
    op.execute("SAVE a.sim\nRESET\nLOAD a.sim")
    assert factor > 5 and op["P"] == pytest.approx(P * factor**2)
    assert op.execute("PREDICT 15 h")["SIGR"] == pytest.approx(later * factor)
    assert op["SIGMAFACTOR"] == pytest.approx(1)


def test_a_considered_bias_is_not_counted_twice():
    faulty = "ENT SIM.BIAS(RANGE,B) 100 m"
    assert fitted(faulty)["SIGMAFACTOR"] > 10
    assert fitted(f"{faulty}\nCONSIDER BIAS(RANGE) SIGMA 100 m")["SIGMAFACTOR"] < 3


def test_a_fitted_tle_has_a_factor_too():
    op = fitted(fit="FIT TLE NOPRIOR")
    assert op["SIGMAFACTOR"] > 10  # SGP4 lacks the tesseral terms
    op.execute("CALIBRATE")
    assert op["DRRMS"] < 3 * op["SIGR"]


def test_refusals():
    with pytest.raises(InputError, match="FIT first"):
        Interpreter().execute("CALIBRATE")
    with pytest.raises(InputError, match="straight after FIT"):
        fitted().execute("ENT P SIGMA 1 1 1 1 1 1\nCALIBRATE")
    with pytest.raises(InputError, match="too few"):
        fitted("OBS CLEAR\nOBS GPS POS FROM 0 TO 600 EVERY 600").execute("CALIBRATE")
