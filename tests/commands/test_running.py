"""RUN, STEP, OBS, SITE, DIAG and PREDICT."""

import numpy as np
import pytest

from odpac.commands import InputError, Interrupted, NumericalError
from support import LOW_ORBIT, operator, work_of

PASS = LOW_ORBIT + "OBS OTT RANGE AZ EL FROM 400 TO 800 EVERY 20\n"


def times(op):
    return work_of(op).history.column("T").tolist()


def test_steps_end_at_dt_from_its_entry_and_at_observations():
    op = operator(
        LOW_ORBIT + "OBS OTT RANGE FROM 410 TO 420 EVERY 10\nENT DT 200\nRUN 350\nENT DT 40\nSTEP 4"
    )
    assert times(op) == [0, 200, 350, 390, 410, 420, 430]


def test_decimal_steps_stay_decimal():
    assert times(operator(LOW_ORBIT + "ENT DT 0.2\nRUN 0.6\nRUN +0.2")) == [0, 0.2, 0.4, 0.6, 0.8]


def test_forms_of_time():
    op = operator(PASS + "RUN 2020-03-01T00:01:00\nRUN +1 min\nRUN 2020-03-01 00:03:00")
    assert op["T"] == 180
    assert (op.execute("RUN NEXT 2").t, op["NOBS"]) == (420, 6)
    assert (op.execute("RUN END").t, op["NOBS"]) == (800, 63)


def test_a_leap_second_is_counted():
    op = operator("ENT TO 2016-12-31T23:59:00\nENT TST 7000 0 0 0 7.5 0\nRUN 2017-01-01T00:00:00")
    assert op["T"] == 61


def test_observations_below_the_horizon_are_skipped_and_counted():
    op = operator(LOW_ORBIT + "SITE OTT HORIZON 20\nOBS OTT EL FROM 0 TO 1200 EVERY 10\nENT MNE(EL) 0")
    first, rest = op.execute("RUN NEXT"), op.execute("RUN END")
    elevations = np.degrees(work_of(op).residuals().rows["observed"])
    assert first.used == 1 and first.hidden + rest.hidden + op["NOBS"] == 121
    assert 20 < elevations[0] < 22 and 20 < elevations[-1] < 22


def test_observations_at_the_present_time_are_taken_once():
    op = operator(LOW_ORBIT + "OBS GPS POS FROM 0 TO 0 EVERY 1\nRUN 0\nRUN 0\nRUN 500")
    assert op["NOBS"] == 3
    op.execute("OBS OTT RANGE FROM 500 TO 510 EVERY 10\nOBS OTT RANGE FROM 510 TO 520 EVERY 10\nRUN END")
    assert op["NOBS"] == 6


@pytest.mark.parametrize(
    ("switches", "used"),
    [("OFF", 0), ("AZ OFF", 42), ("OFF\nSITE OTT EL ON", 21), ("AZ OFF\nSITE OTT ON", 63)],
)
def test_switches(switches, used):
    assert operator(f"{PASS}SITE OTT {switches}\nRUN 900")["NOBS"] == used


def test_splitting_a_run_changes_no_bit():
    whole = operator(PASS + "ENT Q WHITE 1e-12\nRUN 900")
    split = operator(
        PASS + "ENT Q WHITE 1e-12\nRUN 120\nSTEP 3\nRUN NEXT 4\nPREDICT 1 d\nRUN 600\nRUN END\nRUN 900"
    )
    for name in ("EST", "TST", "P", "NIS", "RMS(AZ)"):
        assert np.array_equal(whole[name], split[name])


def test_noise_depends_on_seed_site_type_and_time_alone():
    def ranges(commands):
        rows = work_of(operator(f"{LOW_ORBIT}{commands}\nRUN END")).residuals().of("RANGE")
        return rows["observed"][rows["t"] % 40 == 0]

    plain = ranges("OBS OTT RANGE FROM 400 TO 800 EVERY 40")
    assert ranges("ENT DT 7\nOBS OTT AZ RANGE FROM 400 TO 800 EVERY 20") == pytest.approx(plain, abs=1e-7)
    assert np.std(ranges("ENT MRS 2\nOBS OTT RANGE FROM 400 TO 800 EVERY 40") - plain) > 0.005


@pytest.mark.slow
def test_the_filter_is_consistent_over_seeds():
    rng, nees, nis = np.random.default_rng(1), [], []
    for seed in range(40):
        op = operator(f"{PASS}ENT MRS {seed}")
        first_guess = op["TST"] + rng.normal(size=6) * op["P SIGMA"]
        op.execute(f"ENT EST {' '.join(map(str, first_guess))}\nRUN END")
        nees.append(op["NEES"])
        nis.append(op["NIS"])
    assert np.mean(nees) == pytest.approx(6, abs=3 * (12 / 40) ** 0.5)
    assert np.mean(nis) == pytest.approx(1, abs=3 * (2 / 40 / 63) ** 0.5)


def test_a_known_bias_cancels_and_an_unknown_one_is_gated():
    plain, known = operator(PASS + "RUN END"), operator(PASS + "ENT BIAS(RANGE) 5\nENT BIAS(AZ) 1\nRUN END")
    assert known["EST"] == pytest.approx(plain["EST"], abs=1e-9)
    gated = operator(PASS + "ENT SIM.BIAS(RANGE) 5\nENT GATE 5\nRUN END")
    assert (gated["NOBS"], gated["NREJ"]) == (42, 21)


def test_the_record_of_an_update():
    op = operator(LOW_ORBIT + "OBS GPS X FROM 0 TO 0 EVERY 1\nENT SIGMA(X) 0.1\nENT MNE(X) 0\nRUN 0")
    [latest] = op["RESIDUALS"]["latest"]
    miss = op["TST(1)"] - 4667
    assert [latest[key] for key in ("before", "after", "sigma")] == pytest.approx([miss, miss / 2, 0.02**0.5])
    assert op["GAIN"].ravel() == pytest.approx([0.5, 0, 0, 0, 0, 0])
    assert op["NIS"] == pytest.approx(miss**2 / 0.02)


def test_the_truth_runs_alone():
    period = 2 * np.pi * (7000**3 / 398600) ** 0.5
    op = operator(f"ENT MU 398600\nENT TST ELEMENTS 7000 0.05 30 0 0 0\nRUN {period}")
    assert op["TST(1:3)"] == pytest.approx([6650, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("RUN 60", "no state"),
        ("ENT EST 7000 0 0 0 7.5 0\nRUN 60", "needs a covariance"),
        (PASS + "ENT TST NONE\nRUN 900", "need a truth"),
    ],
)
def test_a_run_says_what_it_lacks(commands, message):
    with pytest.raises(InputError, match=message):
        operator(commands)


@pytest.mark.parametrize(("name", "side"), [("TST", "simulator"), ("EST", "estimator")])
def test_re_entry_stops_at_the_last_good_step(name, side):
    op = operator(f"{LOW_ORBIT}ENT {name} 6800 0 0 0 6 0")
    with pytest.raises(NumericalError, match=f"{side}.*last whole step"):
        op.execute("RUN 1 h")
    assert 0 < op["T"] == times(op)[-1] < 1000
    assert np.linalg.norm(op[f"{name}(1:3)"]) > 6350


def test_an_interrupted_run_stops_at_a_whole_step():
    op = operator(LOW_ORBIT + "ENT DT 1")
    monitor = op._executor.monitor
    monitor.on_progress = lambda activity, fraction: monitor.stop.set()
    with pytest.raises(Interrupted, match="last whole step"):
        op.execute("RUN 1 d")
    monitor.on_progress = lambda activity, fraction: None
    assert 0 < op["T"] < 3000
    op.execute("RUN 3000")
    assert np.array_equal(op["P"], operator(LOW_ORBIT + "ENT DT 1\nRUN 3000")["P"])


def test_diag_works_in_the_frame_and_reports_what_it_dropped():
    op = operator(PASS + "ENT FRAME ITRF\nRUN END")
    before, correlations = op["P"], op["P CORRELATION"]
    result = op.execute("DIAG")
    assert op["P"] == pytest.approx(np.diag(np.diag(before)), abs=1e-18)
    assert abs(result.dropped[0]["correlation"]) == pytest.approx(abs(np.triu(correlations, 1)).max())
    assert all(word in result.blocks[-1].text for word in ("UNDO", "CHECK"))


def test_ndpk_acts_up_to_its_time_with_dt_as_it_was():
    op = operator(LOW_ORBIT + "ENT DT 10\nENT NDPK 6\nENT DT 30\nRUN 60")
    assert op["P(1,4)"] == 0
    op.execute("STEP")
    assert op["P(1,4)"] > 0


def test_predict_agrees_with_a_run_and_does_not_move():
    op = operator(LOW_ORBIT + "ENT Q WHITE 1e-12")
    start, ahead = op["EST"], op.execute("PREDICT 1 h")
    assert op["T"] == 0
    op.execute("RUN 1 h")
    assert ahead["EST"] == pytest.approx(op["EST"], abs=1e-9)
    assert ahead["SIGMA"] == pytest.approx(op["P SIGMA"])
    assert op.execute("PREDICT 0")["EST"] == pytest.approx(start, abs=1e-6)


def test_predicting_backwards_adds_noise_with_the_right_sign():
    op = operator("ENT EST 1e6 0 0 0 0.6 0\nENT P DIAG 0 0 0 0 0 0\nENT Q WHITE 1e-6\nENT DT 10")
    P = op.execute("PREDICT -100")["P"]
    assert P[np.ix_([0, 3], [0, 3])] == pytest.approx(1e-6 * np.array([[1e6 / 3, -5e3], [-5e3, 100]]))
