"""CHECK: a sample of the planted faults that benchmarks/check_simulated.py measures in full."""

import re
from pathlib import Path

import pytest

from planted import FAULTS, ORBITS, applies, planted
from support import LOW_ORBIT, operator, shared

WAYS = ("filter", "truth", "fit")
CASES = [
    (fault, orbit, how) for fault in FAULTS for orbit in ORBITS for how in WAYS if applies(fault, orbit, how)
]
PASS = LOW_ORBIT + "OBS OTT RANGE AZ EL FROM 350 TO 900 EVERY 10\n"


def causes(op):
    return [finding["cause"] for finding in op.execute("CHECK").findings]


def follow_the_advice(op):
    """The first finding, and the severe ones that are left after its steps."""
    finding = op.execute("CHECK").findings[0]
    op.execute("\n".join(finding["steps"]))
    return finding, [each["summary"] for each in op.execute("CHECK").findings if each["severe"]]


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "orbit", "how"), CASES[::7])
def test_the_first_cause_is_the_planted_one(fault, orbit, how):
    assert causes(planted(fault, orbit, 0, how))[:1] == [FAULTS[fault]] * bool(FAULTS[fault])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["filter", "fit"])
@pytest.mark.parametrize(
    "fault",
    ["site bias", "bias that begins", "sigma too small", "missing force", "leak", "manoeuvre", "outliers",
     "tight prior", "coarse integrator", "time scale", "west longitude"],
)  # fmt: skip
def test_the_advice_mends_the_fault(fault, how):
    op = planted(fault, "medium", 1, how)
    finding, left = follow_the_advice(op)
    assert finding["command"] in finding["steps"] and finding["severe"]
    assert not left


def test_a_bias_is_named_sized_and_dated():
    op = operator(PASS + "RUN 595\nENT SIM.BIAS(RANGE,OTT) 80 m\nRUN END")
    finding = op.execute("CHECK").findings[0]
    assert (finding["cause"], finding["sites"], finding["types"], finding["since"]) == (
        "bias",
        ["Ott"],
        ["RANGE"],
        600,
    )
    assert float(re.search(r"by (\S+) m", finding["summary"])[1]) == pytest.approx(80, abs=15)
    assert abs(finding["size"] - 0.08) < 3 * finding["size_sigma"] < 0.04


def test_a_manoeuvre_is_dated_and_sized():
    op = operator(LOW_ORBIT + "OBS GPS POS FROM 0 TO 2 h EVERY 120\nBURN 3333 0 0.5 0 m/s RIC SIM\nRUN END")
    time, *dv = map(float, op.execute("CHECK").findings[0]["command"].split()[1:5])
    assert (time, dv) == (pytest.approx(3333, abs=15), pytest.approx([0, 0.5, 0], abs=0.02))


def test_a_true_state_that_was_edited_is_a_manoeuvre():
    op = operator(LOW_ORBIT + "OBS GPS POS FROM 0 TO 1 h EVERY 60\nRUN 1830\nENT TST(6) -5.23\nRUN END")
    assert op.execute("CHECK").findings[0]["command"].startswith("BURN 18")


def test_missing_forces_are_named_together():
    orbit = (
        "ENT TST ELEMENTS 26560 0.01 55 0 0 0\nENT EST ELEMENTS 26560 0.01 55 0 0 0\nENT P DIAG 1 1 1 0 0 0\n"
    )
    op = operator(
        orbit + "ENT SIM.SUN ON\nENT SIM.MOON ON\nENT SIM.GRAVITY 2 2\nOBS GPS POS FROM 0 TO 1 d EVERY 900"
    )
    op.execute("RUN END")
    steps = op.execute("CHECK").findings[0]["steps"]
    assert steps[1:-1] == ["ENT EST.SUN ON", "ENT EST.MOON ON", "ENT EST.GRAVITY 2 2"]


def test_q_that_swamps_the_data():
    assert causes(operator(LOW_ORBIT + "ENT Q WHITE 1e-4\nOBS GPS POS FROM 0 TO 1 h EVERY 60\nRUN END")) == [
        "noise"
    ]


def test_a_healthy_formation():
    assert causes(operator("ENT MODEL FORMATION\nENT FILTER IEKF\nRUN 30")) == []


def test_two_faults_are_both_found_the_greater_first():
    faults = "ENT SIM.BIAS(X) 1\nENT MNE(Z) 50 m\n"
    assert causes(operator(f"{LOW_ORBIT}{faults}OBS GPS POS FROM 0 TO 3 h EVERY 60\nRUN END")) == [
        "bias",
        "noise",
    ]


def test_a_fault_mended_in_mid_run_is_not_reported_again():
    op = operator(PASS + "ENT MNE(AZ) 0.1\nRUN 600")
    assert causes(op) == ["noise"]
    op.execute("ENT SIGMA(AZ) 0.1\nENT P SIGMA 1 1 1 km 2 2 2 m/s\nRUN END")
    assert causes(op) == []


@pytest.mark.slow
def test_trouble_is_found_in_the_middle_of_a_long_run():
    op = operator(LOW_ORBIT + "ENT DT 1\nENT Q WHITE 1e-14\nOBS GPS POS FROM 0 TO 12000 EVERY 20")
    op.execute("BURN 2500 0 0 1 m/s SIM\nRUN END")
    finding = op.execute("CHECK").findings[0]
    assert (finding["cause"], finding["since"]) == ("dynamics", pytest.approx(2500, abs=20))


def test_only_the_truth_shows_an_error_that_the_data_cannot():
    op = operator("DO geo-ideal\nREWIND\nENT EST(3) 25\nRUN END")
    assert causes(op)[0] == "prior"
    op.execute("REWIND\nEXPORT OBS seen.csv\nOBS CLEAR\nENT TST NONE\nLOAD OBS seen.csv\nRUN END")
    assert causes(op) == ["unobservable"]


def test_diagonalising_p_is_the_filters_own_fault():
    op = operator(PASS + "ENT NDPK 1000\nRUN END")
    finding = op.execute("CHECK").findings[0]
    assert (finding["cause"], finding["command"]) == ("numerical", "ENT NDPK 0")


def test_a_singular_covariance():
    assert causes(operator(LOW_ORBIT + "ENT P(1,2) 0.01")) == ["numerical"]


def test_a_slip_is_found_before_any_run():
    op = operator(PASS + "EXPORT OBS seen.csv\nOBS CLEAR\nLOAD OBS seen.csv")
    assert causes(op) == []
    op.execute("SITE Ott -75.8903 45.3472 83 m")
    assert op.execute("CHECK").findings[0]["command"].startswith("SITE Ott 45.3472 -75.8903")


def test_with_nothing_entered():
    assert causes(operator()) == []


@pytest.mark.parametrize("example", ["cts-real", "geo-baseline"])
def test_range_from_one_site_leaves_weak_directions(example):
    finding = operator(f"DO {example}").execute("CHECK").findings[0]
    assert finding["cause"] == "unobservable"
    assert (
        all(word in finding["summary"] for word in ("cross-track", "in-track"))
        and "radial" not in finding["summary"]
    )


@pytest.mark.slow
def test_w3b_without_its_leak():
    op = operator(f'DO "{shared("acceptance/w3b.odp")}"')
    findings = op.execute("CHECK").findings
    assert not [each for each in findings if each["severe"] or each["cause"] == "dynamics"]
    op.execute("SOLVE ACCEL OFF\nSOLVE ACCELRATE OFF\nENT ACCEL 0 0 0\nENT ACCELRATE 0 0 0\nFIT NOPRIOR")
    finding = op.execute("CHECK").findings[0]
    assert finding["cause"] == "dynamics" and finding["command"].startswith("SOLVE ACCEL")


def cts_with(edit):
    """The real CTS ranges, each changed by a function of its row and value."""
    op = operator("DO cts-real until=0\nEXPORT OBS seen.csv\nOBS CLEAR LOADED")
    header, *rows = [line for line in Path("seen.csv").read_text("utf-8").splitlines() if line[0] != "#"]
    cut = [row.rpartition(",") for row in rows]
    lines = [f"{start},{edit(n, float(value))}" for n, (start, _, value) in enumerate(cut)]
    Path("edited.csv").write_text("\n".join([header, *lines]), "utf-8")
    op.execute("LOAD OBS edited.csv")
    return op


@pytest.mark.parametrize("how", ["RUN END", "FIT"])
def test_one_mistyped_digit_that_throws_the_estimate_far_off(how):
    op = cts_with(lambda row, value: value + 1000 * (row == 11))
    op.execute(how)
    finding, left = follow_the_advice(op)
    assert (finding["cause"], left, op["NREJ"]) == ("outliers", [], 1)


def test_a_fit_of_one_channel_takes_up_its_jump():
    op = cts_with(lambda row, value: value + 0.1 * (row > 25))
    op.execute("FIT")
    finding, left = follow_the_advice(op)
    assert (finding["kind"], left, finding["size"]) == ("jump", [], pytest.approx(0.1, rel=0.02))


def test_data_that_must_be_loaded_again_leave_no_trace():
    op = cts_with(lambda row, value: 1000 * value)
    first = op["EST"]
    op.execute("RUN NEXT")
    assert follow_the_advice(op)[0]["cause"] == "convention"
    assert op["EST"] == pytest.approx(first)


@pytest.mark.parametrize("x", [40894.6, 40774.6])
def test_a_first_error_that_the_data_see_only_in_part(x):
    finding = operator(f"DO cts-real until=0\nENT EST(1) {x}\nRUN END").execute("CHECK").findings[0]
    assert finding["cause"] == "prior"
    assert 25 < float(re.search(r"about (\S+) km", finding["summary"])[1]) < 140


def test_a_fit_whose_prior_came_from_a_sick_filter():
    op = operator(
        LOW_ORBIT + "OBS GPS POS FROM 0 TO 2 h EVERY 120\nBURN 3333 0 0.5 0 m/s RIC SIM\nRUN END\nFIT"
    )
    assert op.execute("CHECK").findings[0]["command"].startswith("BURN 33")


def test_the_advice_keeps_the_window_of_a_fit():
    op = operator(PASS + "ENT MNE(AZ) 0.1\nFIT FROM 400 TO 800 NOPRIOR")
    assert op.execute("CHECK").findings[0]["steps"][-1] == "FIT FROM 400 TO 800 NOPRIOR"


def test_missing_oblateness_is_named():
    tracking = "SITE KIR 67.9 21 0\nOBS KIR RANGE AZ EL FROM 0 TO 6 h EVERY 60\n"
    op = operator(
        "ENT TST ELEMENTS 7150 0.002 98.5 40 10 0\nENT EST ELEMENTS 7150 0.002 98.5 40 10 0\n"
        f"ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s\nENT SIM.GRAVITY 2 0\n{tracking}RUN END"
    )
    assert "ENT EST.GRAVITY 2 0" in op.execute("CHECK").findings[0]["steps"]


def test_right_ascension_in_hours():
    op = operator(LOW_ORBIT + "OBS OTT RA FROM 350 TO 900 EVERY 50\nEXPORT OBS seen.csv\nOBS CLEAR")
    text = Path("seen.csv").read_text("utf-8")
    Path("hours.csv").write_text(re.sub(r"(?m)[\d.]+$", lambda ra: str(float(ra[0]) / 15), text), "utf-8")
    op.execute("LOAD OBS hours.csv")
    assert "hours read as degrees" in op.execute("CHECK").findings[0]["summary"]
