"""Frequencies, drifts and errors of the time tags, as an operator meets them."""

from pathlib import Path

import numpy as np
import pytest

from odpac.engine.core.errors import InputError
from odpac.engine.scenario.participants import SATELLITE
from odpac.sessions.operations.observations import all_observations
from support import LOW_ORBIT, operator, work_of

RADIO = LOW_ORBIT + "SITE Far 43 -80 200 m\nENT CARRIER 437.15 MHz\nENT SIGMA(FREQ) 0.1 Hz\nENT DT 600\n"
PASSES = "OBS Ott FREQ RANGE FROM 0 TO 4 h EVERY 20\n"
OPTICAL = LOW_ORBIT + "ENT SIGMA(RA) 2 arcsec\nENT SIGMA(DEC) 2 arcsec\nENT DT 600\n"
TRACKS = "OBS Ott RA DEC FROM 0 TO 4 h EVERY 10\n"
BY_PASS = "SOLVE BIAS(FREQ) SIGMA 1 kHz EVERY PASS\nSOLVE DRIFT(FREQ) SIGMA 1 Hz/s EVERY PASS\n"


def frequencies(commands=""):
    """Writes f.csv, from a carrier of 437.15 MHz."""
    rows = all_observations(work_of(operator(RADIO + commands + "OBS Ott FREQ FROM 0 TO 4 h EVERY 20"))).rows
    dates = np.datetime64("2020-03-01T00:00:00") + rows["t"].astype("timedelta64[s]")
    lines = [f"{date},Ott,{value:.4f}" for date, value in zip(dates, rows["value"], strict=True)]
    Path("f.csv").write_text("\n".join(["time,site,freq [Hz]", *lines]), encoding="utf-8")


def test_the_simulator_has_the_links_that_obs_names_even_after_they_are_cleared():
    op = operator(
        RADIO + "OBS Ott FREQ RANGE TO 600 EVERY 60\nOBS Far FREQ RATE TRANSMITTER Ott TO 600 EVERY 60"
    )
    with pytest.raises(InputError, match="from another transmitter"):
        op.execute("OBS Ott FREQ TRANSMITTER Ott TO 900 EVERY 60")
    op.execute("RUN END\nOBS CLEAR\nSAVE a.sim\nLOAD a.sim")
    table = all_observations(work_of(op))
    assert {table.channels[row["channel"]]: table.links[row["link"]].path for row in table.rows} == {
        ("OTT", "FREQ"): (SATELLITE, "OTT"),
        ("OTT", "RANGE"): ("OTT", SATELLITE, "OTT"),
        ("FAR", "FREQ"): ("OTT", SATELLITE, "FAR"),
        ("FAR", "RATE"): ("OTT", SATELLITE, "FAR"),
    }


@pytest.mark.parametrize("way", ["FIT", "RUN END", "ENT FILTER UKF\nRUN END", "RUN END\nSMOOTH"])
def test_a_drift_counts_from_the_start_of_its_pass(way):
    op = operator(RADIO + "ENT SIM.DRIFT(FREQ) 0.02 Hz/s\n" + PASSES + BY_PASS + way)
    starts = [each["from"] for each in op["INTERVALS"] if each["name"].startswith("BIAS")]
    assert len(starts) > 1
    assert op["INTERVALS(DRIFT)"] == pytest.approx(np.full(len(starts), 0.02), abs=1e-3)
    assert op["INTERVALS(BIAS)"] == pytest.approx(0.02 * np.array(starts), abs=0.5)
    result = op.execute("CHECK")
    assert not result.warnings and not [each for each in result.findings if each["severe"]]


def test_a_pass_that_a_filter_takes_in_two_runs_keeps_its_start():
    start = RADIO + "ENT SIM.DRIFT(FREQ) 0.02 Hz/s\n" + PASSES + BY_PASS
    parted = operator(start + "RUN 400\nSAVE a.sim\nLOAD a.sim\nRUN END")
    assert parted["EST"] == pytest.approx(operator(start + "RUN END")["EST"], rel=1e-9)


def test_a_carrier_that_nobody_gives_is_solved_for_until_one_is_entered():
    frequencies()
    op = operator(LOW_ORBIT + "ENT SIGMA(FREQ) 0.1\nLOAD OBS f.csv\nFIT\nSAVE a.sim\nLOAD a.sim")
    assert op["CARRIER"] == pytest.approx(437.15e6, abs=0.1)
    op.execute("SOLVE BIAS(FREQ)\nFIT NOPRIOR\nSOLVE BIAS(FREQ) OFF\nENT CARRIER 437.15 MHz")
    assert not op["PARAMETERS"]
    op.execute("UNDO\nSOLVE CARRIER SIGMA 1 kHz\nENT CARRIER 437.15 MHz")
    assert [each["name"] for each in op["PARAMETERS"]] == ["CARRIER"]
    assert not operator(LOW_ORBIT + "LOAD OBS f.csv\nOBS CLEAR LOADED")["PARAMETERS"]


def test_a_site_with_a_time_bias_of_its_own_does_not_share_the_common_one():
    op = operator(
        RADIO + PASSES + PASSES.replace("Ott", "Far") + "ENT SIM.TIMEBIAS 0.05\nENT SIM.TIMEBIAS(Far) -0.2\n"
        "ENT P SIGMA 1 1 1 m 1 1 1 mm/s\n"
        "ENT EST 4666.935899 3986.754281 3088.698261 -5.312935 2.430345 4.892190\n"
        "SOLVE TIMEBIAS\nSOLVE TIMEBIAS(Far)\nFIT\nSAVE a.sim\nLOAD a.sim"
    )
    found = [op[name] for name in ("TIMEBIAS", "TIMEBIAS(Ott)", "TIMEBIAS(Far)")]
    assert found == pytest.approx([0.05, 0.05, -0.2], abs=2e-3)
    op.execute("SOLVE TIMEBIAS(Far) OFF\nSAVE b.sim\nLOAD b.sim")
    assert op["TIMEBIAS(Far)"] == found[2]


@pytest.mark.parametrize("way", ["FIT", "RUN END"])
def test_timing_noise_is_weighed_along_the_track_and_the_residuals_stay_plain(way):
    work = work_of(op := operator(OPTICAL + "ENT TIMESIGMA 0.1\n" + TRACKS + way))
    rows = (work.fit.residuals if work.fit else work.history.residuals()).rows
    assert np.mean(rows["whitened"] ** 2) == pytest.approx(1, abs=0.2)
    assert np.mean((rows["after"] / rows["noise"]) ** 2) == pytest.approx(1, abs=0.3)
    assert op["RMS(DEC)"] > 20 / 3600
    error = op["EST"] - op["TST"]
    assert error @ np.linalg.solve(op["P"], error) < 22.5  # chi-squared of 6, at 99.9 per cent
    assert not op.execute("CHECK").warnings


@pytest.mark.parametrize(
    ("commands", "advice"),
    [
        (OPTICAL + "ENT SIM.ABERRATION ON\n" + TRACKS, "ENT ABERRATION ON"),
        (RADIO + PASSES + "ENT SIM.DRIFT(FREQ) 0.02\n", "SOLVE DRIFT(FREQ"),
        (RADIO + PASSES + PASSES.replace("Ott", "Far") + "ENT SIM.TIMEBIAS(Far) 0.05\n", "SOLVE TIMEBIAS("),
    ],
    ids=["aberration", "drift", "clock"],
)
def test_check_names_the_remedy(commands, advice):
    op = operator(commands + "FIT")
    steps = op.execute("CHECK").findings[0]["steps"]
    assert any(step.startswith(advice) for step in steps)
    op.execute("\n".join(steps))
    assert work_of(op).fit.iterations[-1].rms < 1.2


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("OBS Ott FREQ TO 600 EVERY 60\nRUN END", "FREQ needs the transmitted frequency"),
        ("OBS Ott AZ TRANSMITTER Ott TO 600 EVERY 60", "is for RANGE, RATE or FREQ"),
        ("OBS Ott RANGE TRANSMITTER Nowhere TO 600 EVERY 60", "Nowhere"),
        ("SOLVE DRIFT", "DRIFT needs a type"),
        ("SOLVE DRIFT(FREQ) EVERY EPOCH", "no time to act"),
        ("SOLVE TIMEBIAS(Ott,RA)", "takes one site"),
        ("ENT CARRIER 437.15", "CARRIER"),
    ],
)
def test_bad_input_is_named(commands, message):
    with pytest.raises(InputError, match=message):
        operator(LOW_ORBIT + commands)
