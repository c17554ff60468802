"""CHECK's figures, and the trial of its recipes, on simulated fits."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from odpac.commands.findings import quick_findings, reviewed
from support import LOW_ORBIT, operator, work_of

NETWORK = LOW_ORBIT + "SITE Kir 67.9 21 0\nSITE Per -31.8 115.9 0\n"
NETWORK += "".join(f"OBS {site} RANGE AZ EL FROM 0 TO 1 d EVERY 60\n" for site in ("Ott", "Kir", "Per"))
FIXES = LOW_ORBIT + "ENT SIGMA(POS) 1 m\nOBS GPS POS FROM 0 TO 12 h EVERY 300\n"


def loaded(job, edit):
    """The job's observations as a file, each value changed by a function of its time, site and type."""
    op = operator(job + "EXPORT OBS seen.csv\nOBS CLEAR\nENT TST NONE")
    header, *rows = [
        line.split(",") for line in Path("seen.csv").read_text("utf-8").splitlines() if line[0] != "#"
    ]
    lines = ["utc,site,type,value"]
    for row in (dict(zip(header, each, strict=True)) for each in rows):
        t = (np.datetime64(row["utc"]) - np.datetime64("2020-03-01")) / np.timedelta64(1, "s")
        value = float(row["value"]) + edit(t, row["site"], row["type"])
        lines.append(f"{row['utc']},{row['site']},{row['type']},{float(value)!r}")
    Path("edited.csv").write_text("\n".join(lines), "utf-8")
    op.execute("LOAD OBS edited.csv HALVED NOSIGMA")
    return op


def first(op, commands="FIT NOPRIOR"):
    return op.execute(f"{commands}\nCHECK").findings[0]


def passes_of(site):
    t = work_of(operator(NETWORK + "FIT")).fit.residuals.of("RANGE", site.upper())["t"]
    return [(each[0], each[-1]) for each in np.split(t, 1 + np.flatnonzero(np.diff(t) > 1800))]


@pytest.mark.parametrize("gate", ["OFF", "4"])
def test_a_bad_pass_is_named_sized_and_left_out(gate):
    since, until = passes_of("Ott")[2]
    op = loaded(
        NETWORK, lambda t, site, kind: 0.3 * ((site, kind) == ("Ott", "RANGE") and since <= t <= until)
    )
    found = first(op, f"ENT GATE {gate}\nFIT NOPRIOR")
    assert (found["kind"], found["sites"], found["types"], found["unit"]) == (
        "pass",
        ["Ott"],
        ["RANGE"],
        "km",
    )
    assert (found["since"], found["until"]) == approx((since, until))
    assert abs(found["size"] - 0.3) < 4 * found["size_sigma"] < 0.05
    assert op.execute("\n".join(found["steps"]))["rms"] == approx(found["trial"]["rms_after"], rel=0.01)
    assert op.execute("CHECK").findings == []


def test_two_bad_passes_are_parts_of_one_finding():
    (a, b), (c, d) = passes_of("Ott")[1], passes_of("Per")[2]

    def edit(t, site, kind):
        return (kind == "RANGE") * (
            0.3 * (site == "Ott" and a <= t <= b) - 0.25 * (site == "Per" and c <= t <= d)
        )

    parts = {part["sites"][0]: part["size"] for part in first(loaded(NETWORK, edit))["parts"]}
    assert parts == {"Ott": approx(0.3, abs=0.03), "Per": approx(-0.25, abs=0.03)}


def test_two_burns_half_a_revolution_apart():
    found = first(operator(FIXES + "BURN 20000 0 12 0 mm/s RIC SIM\nBURN 23000 0 10 0 mm/s RIC SIM"))
    assert [part["since"] for part in found["parts"]] == approx([20000, 23000], abs=90)
    assert [part["size"] for part in found["parts"]] == approx([12e-6, 10e-6], rel=0.05)
    assert found["trial"]["rms_after"] < 1.1


def test_models_come_before_an_empirical_term():
    high = "ENT TST ELEMENTS 26560 0.3 55 0 0 0\nENT EST ELEMENTS 26560 0.3 55 0 0 0\n"
    truth = "ENT SIM.SUN ON\nENT SIM.MOON ON\nENT SIM.GRAVITY 2 0\nENT SIM.ACCEL 2e-9 0 0\n"
    op = operator(f"{high}{truth}ENT SIGMA(POS) 1 m\nOBS GPS POS FROM 0 TO 1 d EVERY 900\nFIT NOPRIOR")
    findings = op.execute("CHECK").findings
    assert {"ENT EST.MOON ON", "ENT EST.GRAVITY 2 0"} <= set(findings[0]["steps"])
    for finding in findings:
        op.execute("\n".join(finding["steps"]))
    assert op["RMS(POS)"] < 0.0012 and op["ACCEL"][0] == approx(2e-9, rel=0.05)


def test_a_correction_that_is_off_is_named():
    found = first(operator(NETWORK + "ENT SIGMA(RANGE) 0.5 m\nENT SIM.TROPOSPHERE ON"))
    assert (found["kind"], found["command"]) == ("correction", "ENT TROPOSPHERE ON")


def test_timing_noise_is_no_burn():
    sky = "ENT SIGMA(RA) 2 arcsec\nENT SIGMA(DEC) 2 arcsec\nOBS Ott RA DEC FROM 450 TO 800 EVERY 15\n"
    found = first(operator(f"{LOW_ORBIT}ENT SIM.TIMESIGMA 0.1\n{sky}"))
    assert (found["kind"], found["size"]) == ("timing noise", approx(0.1, rel=0.5))


def test_a_time_bias_is_found_after_a_fit_of_a_tle():
    job = NETWORK + "ENT SIGMA(RANGE) 300 m\nENT SIGMA(AZ) 0.1\nENT SIGMA(EL) 0.1\nENT SIM.TIMEBIAS(Per) 2\n"
    found = first(operator(job), "FIT TLE NOPRIOR")
    assert (found["sites"], found["size"]) == (["Per"], approx(2, abs=0.2))
    assert found["steps"][-1].startswith("FIT TLE")


def test_advice_that_was_entered_is_not_given_again():
    found = first(operator(FIXES + "ENT SIM.MOON ON\nFIT NOPRIOR"), "ENT EST.MOON ON")
    assert found["steps"] == ["FIT NOPRIOR"] and "by now" in found["summary"]


def test_a_check_changes_nothing_and_the_light_tries_nothing():
    op = operator(FIXES + "ENT SIM.MOON ON\nFIT NOPRIOR")
    work, review = work_of(op), reviewed(work_of(op))
    assert op.execute("CHECK")["sigma_factor"] > 2 and work_of(op) is work
    assert review.works[0].fit.iterations[-1].rms == approx(review.findings[0].trial["rms_after"], rel=0.01)
    assert [(each.kind, each.trial) for each in quick_findings(work)] == [("force", None)]
    assert reviewed(work, most=1, ruled_out=["force"]).findings[0].kind != "force"


def test_it_says_so_when_no_cause_fits():
    op = loaded(NETWORK, lambda t, site, kind: 0.1 * np.sin(t / 70) * (kind == "RANGE"))
    found = first(op)
    assert (found["kind"], found["types"], found["severe"]) == ("unexplained", ["RANGE"], True)


def test_gated_outliers_leave_the_sigma_alone():
    op = loaded(FIXES, lambda t, site, kind: 3000.0 * (t % 9000 == 600))
    [found] = op.execute("ENT GATE 4\nFIT NOPRIOR\nCHECK").findings
    assert (found["cause"], found["severe"]) == ("outliers", False)


@pytest.mark.parametrize("start", [LOW_ORBIT, "ENT TO 2020-03-01\n"], ids=["with EST", "without"])
def test_earth_fixed_fixes_that_were_read_as_inertial(start):
    op, lines = operator(LOW_ORBIT + "ENT FRAME ITRF"), ["t,x,y,z"]
    for t in range(120, 7200, 120):
        op.execute(f"RUN {t}")
        lines.append(",".join(map(str, [t, *op["TST"][:3]])))
    Path("fixes.csv").write_text("\n".join(lines), "utf-8")
    found = first(op := operator(start), "LOAD OBS fixes.csv FRAME GCRF")
    assert (found["cause"], found["kind"]) == ("convention", "frame")
    op.execute("\n".join(found["steps"]))
    assert found["command"].endswith("FRAME ITRF") and op.execute("CHECK").findings == []
