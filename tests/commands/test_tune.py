"""TUNE."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from odpac.commands import InputError
from storage_support import PASS, bits
from support import LOW_ORBIT, operator, work_of

MU, STEP = 398600.4415, 60.0


@pytest.mark.slow
def test_planted_sigmas_are_recovered_and_the_simulator_keeps_its_noise():
    op = operator(PASS + "OBS Ott RANGE AZ FROM 360 TO 800 EVERY 4\nRUN END")
    first = bits(op)
    op.execute("ENT MNE(RANGE) 10 m\nENT SIGMA(RANGE) 3 km")
    result = op.execute("TUNE SIGMA(RANGE) SIGMA(AZ,Ott)")
    for name, planted in (("SIGMA(RANGE)", 0.01), ("SIGMA(AZ,OTT)", 0.02)):
        level = result.levels[name]
        assert level["low"] < planted < level["high"] < 1.4 * level["low"] and op[name] == level["value"]
    assert result.nis["after"] == pytest.approx(1, abs=0.1) and bits(op) == first
    observed = work_of(op).residuals().rows["observed"]
    op.execute("REWIND\nRUN END")
    assert np.array_equal(work_of(op).residuals().rows["observed"], observed)


def wandering_fixes(sigma_a, sigma, seed, count=200):
    """Position fixes of an orbit that random accelerations push about, by an integrator of the test's own."""
    random, x, lines = (
        np.random.default_rng(seed),
        np.array([42164.0, 0, 0, 0, 3.0747, 0]),
        ["t,site,type,value"],
    )
    for n in range(1, count + 1):
        push = random.normal(0, sigma_a, 3)

        def rates(y, push=push):
            return np.concatenate([y[3:], push - MU * y[:3] / np.linalg.norm(y[:3]) ** 3])

        a = rates(x)
        b = rates(x + STEP / 2 * a)
        c = rates(x + STEP / 2 * b)
        x = x + STEP / 6 * (a + 2 * b + 2 * c + rates(x + STEP * c))
        lines += [
            f"{n * STEP},GPS,{k},{v!r}"
            for k, v in zip("XYZ", random.normal(x[:3], sigma).tolist(), strict=True)
        ]
    Path("fixes.csv").write_text("\n".join(lines))
    return (
        "ENT EST 42164 0 0 0 3.0747 0\nENT P SIGMA 1 1 1 m 1 1 1 mm/s\nLOAD OBS fixes.csv\nENT SIGMA(POS) 1\n"
    )


@pytest.mark.slow
@pytest.mark.parametrize(("guess", "planted"), [("BROGAN 1e-11", 1e-7), ("WHITE 1e-8", 1e-14 * STEP)])
def test_planted_process_noise_is_recovered_with_no_truth(guess, planted):
    op = operator(wandering_fixes(1e-7, 0.002, seed=1) + f"ENT Q {guess}")
    levels = op.execute("TUNE SIGMA_A SIGMA(POS)").levels
    assert levels["Q"]["low"] < planted < levels["Q"]["high"] < 3 * levels["Q"]["low"]
    assert levels["SIGMA(POS)"]["value"] == pytest.approx(0.002, rel=0.08)


@pytest.mark.slow
def test_the_intervals_hold_the_planted_values_as_often_as_they_claim():
    held = []
    for seed in range(40):
        levels = (
            operator(wandering_fixes(1e-7, 0.002, seed) + "ENT Q BROGAN 1e-9")
            .execute("TUNE Q SIGMA(POS)")
            .levels
        )
        held.append(
            [levels[k]["low"] < v < levels[k]["high"] for k, v in (("Q", 1e-7), ("SIGMA(POS)", 0.002))]
        )
    print(np.sum(held, axis=0))
    assert np.all(np.sum(held, axis=0) >= 34)


def test_with_a_known_state_it_is_the_textbook_estimate():
    op = operator(wandering_fixes(0, 0.002, seed=2, count=30) + "ENT P DIAG 0 0 0 0 0 0\nRUN END")
    errors = work_of(op).residuals().rows["before"]
    result = op.execute("TUNE SIGMA(POS)")
    best = np.sqrt(np.mean(errors**2))
    assert op["SIGMA(X)"] == pytest.approx(best, rel=1e-3)
    assert result.likelihood["after"] == pytest.approx(stats.norm.logpdf(errors, 0, best).sum(), abs=1e-3)


def test_real_ranges_fix_their_sigma_and_only_bound_q():
    levels = operator("DO cts-real").execute("TUNE Q SIGMA").levels
    assert 0.9e-3 < levels["SIGMA(RANGE)"]["value"] < 1.2e-3
    assert levels["Q"]["low"] is None and levels["Q"]["high"] < 1e-7


def test_rejected_observations_are_left_out_and_an_idle_level_stays():
    Path("wild.csv").write_text("t,site,type,value\n601,Ott,RANGE,9000\n")
    op = operator(PASS + "LOAD OBS wild.csv\nENT GATE 5\nENT SIGMA(RATE) 1\nRUN END")
    result = op.execute("TUNE SIGMA(RANGE) SIGMA(RATE)")
    assert (op["NREJ"], result.observations) == (1, op["NOBS"])
    assert op["SIGMA(RANGE)"] < 0.02 and op["SIGMA(RATE)"] == 1


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (PASS + "TUNE", "needs the names"),
        (PASS + "TUNE DT", "not a noise level"),
        (PASS + "TUNE Q", "Q is zero"),
        (PASS + "OBS CLEAR\nTUNE SIGMA(RANGE)", "needs observations"),
        ("TUNE SIGMA(RANGE)", "no estimate"),
    ],
)
def test_mistakes(commands, message):
    with pytest.raises(InputError, match=message):
        operator(commands)


def test_the_gain_is_counted_from_the_levels_as_they_were():
    op = operator(LOW_ORBIT + "ENT SIGMA(POS) 10 m\nENT SIGMA(Z) 90 m\nOBS GPS POS TO 600 EVERY 60\nRUN END")
    nis = op["NIS"]
    assert op.execute("TUNE SIGMA(POS)").nis["before"] == pytest.approx(nis)


def test_a_filter_that_joined_a_run_of_the_truth_is_tuned_from_there():
    op = operator("ENT TST 7000 0 0 0 7.5 0\nOBS GPS POS TO 1 h EVERY 60\nENT MNE(POS) 30 m\nRUN 600")
    op.execute("LET x VALUEOF TST\nENT EST $x\nENT P SIGMA 1 1 1 km 1 1 1 m/s\nRUN END")
    result = op.execute("TUNE SIGMA(POS)")
    assert result.observations == 150 and op["SIGMA(X)"] == pytest.approx(0.03, rel=0.2)
