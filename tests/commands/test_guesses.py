"""The words that a newcomer tries first either work, or lead to the right command."""

from pathlib import Path

import numpy as np
import pytest

from odpac.commands import InputError
from odpac.commands.completion import complete
from odpac.commands.guesses import AS_COMMANDS, GUESSES
from odpac.commands.registry import VERBS, first_words
from odpac.commands.variables import variable_in
from support import LOW_ORBIT, operator, work_of

TRIES = {
    "PASSES": "ACCESS OTT; contacts; AOS; TRACK; NEXT PASS; COMPUTE ACCESS; SHOW AOS; PREDICT PASSES",
    "EXPORT POINTING": "POINT OTT; TRACK; AER; EXPORT DOPPLER x.csv; SHOW AZEL",
    "ENT": "SET DT 10; SET x",
    "SHOW": "PRINT EST; GET P; LIST",
    "LOAD": "READ x; IMPORT; OPEN mine.sim",
    "EXPORT": "WRITE x",
    "SITE": "STATION A 1 2 3; ADD SITE A 1 2 3; CREATE GroundStation A; FACILITY; ENT SITE A 1 2 3; OBSERVER",
    "FIT": "ESTIMATE; OD; BATCH; RUN OD",
    "ENT FILTER": "KALMAN; EKF; ENT ESTIMATOR UKF",
    "BURN": "MANEUVER; manoeuvre 100; ADD MANEUVER; ENT THRUST 1",
    "ECLIPSES": "SHADOW; ECLIPSE; UMBRA; SHOW ECLIPSES; FIND ECLIPSES",
    "APSIDES": "PERIGEE; PERIAPSIS",
    "LOAD STATE": "LOAD TLE x.tle; LOAD TLE; TLE; LOAD x.tle; READ x.tle; IMPORT OEM x.oem; LOAD x.sp3.gz",
    "LOAD OBS": "LOAD x.tdm; LOAD TDM x.tdm; IMPORT OBS x; READ x.tdm; LOAD MEASUREMENTS x",
    "LOAD SITES": "LOAD STATIONS x.csv",
    "EXPORT EPHEMERIS": "EXPORT OEM x.oem; EXPORT x.oem; WRITE x.oem; SAVE OEM x.oem; SAVE EPHEMERIS x.oem",
    "EXPORT HISTORY": "HISTORY; SHOW HISTORY",
    "EXPORT STATE": "EXPORT TLE x.tle; WRITE OPM x",
    "SHOW ORBIT": "SHOW ALTITUDE; PRINT ALTITUDE; SHOW INCLINATION; SHOW BETA; ALTITUDE; ORBIT",
    "SHOW P": "SHOW COVARIANCE",
    "ENT EST ELEMENTS": "ENT SMA 7000; ENT ELEMENTS 7000; SET KEPLERIAN 7000",
    "ENT DRAG": "ENT MASS 100; SET CD 2.2",
    "COMPARE": "DIFF a.oem b.oem",
    "DO": "RUN job.odp",
    "PLOT TRACK": "GROUNDTRACK",
}


@pytest.mark.parametrize("right", TRIES)
def test_a_wrong_guess_names_the_right_command(right):
    op = operator()
    for guess in TRIES[right].split("; "):
        with pytest.raises(
            InputError, match=rf"(Did you mean|not a command).*\b{right}\b|{right} is a command"
        ):
            op.execute(guess)


def test_every_guess_stands_for_a_command_and_help_explains_that():
    op = operator()
    for right, guesses in GUESSES.items():
        verb, *rest = right.split()
        assert right in VERBS or (variable_in(rest[0]) if verb in ("ENT", "SHOW") else verb in first_words())
        for guess in guesses.split():
            if guess not in first_words() and not variable_in(guess):
                result = op.execute(f"HELP {guess.replace('_', ' ')}")
                assert right in str(result), guess
    for word, right in AS_COMMANDS.items():
        assert right in VERBS and right in op.execute(f"HELP {word}").blocks[-1].text
    assert op.execute("HELP ACCESS").entries[0]["name"] == "PASSES"
    assert op.execute("HELP LOAD TLE").entries[0]["name"] == "LOAD STATE"


def test_a_file_that_is_named_like_a_command_is_still_a_file():
    op = operator("SAVE orbit\nLOAD orbit")
    for command, message in (("LOAD run", "no such file"), ("EXPORT x.csv", "Valid: .*EPHEMERIS")):
        with pytest.raises(InputError, match=message):
            op.execute(command)


def test_until_ends_a_span_wherever_to_does():
    spans = (
        "OBS Ott RANGE AZ EL {0} 20 min EVERY 30\nEXCLUDE AZ {0} 400\nSOLVE BIAS(RANGE) FROM 0 {0} 600\n"
        "FIT {0} 15 min\nEXPORT EPHEMERIS {0}.oem {0} 1 h\nIOD {0} 15 min"
    )
    to, until = (operator(LOW_ORBIT + spans.format(word)) for word in ("TO", "UNTIL"))
    assert np.array_equal(to["EST"], until["EST"]) and to["NOBS"] == until["NOBS"]
    assert to.execute("PLOT RESIDUALS TO 10 min")["until"] == 600
    to.execute("PLOT RESIDUALS TO 600 TO 2020-03-01.svg")
    assert Path("2020-03-01.svg").exists()
    assert to.execute("PREDICT UNTIL 600")["T"] == 600
    to.execute("RUN TO 60\nRUN UNTIL +60\nASSERT T = 120")
    assert complete("FIT FROM 0 UN", work_of(to)).words == ["UNTIL"]
    assert "ABOVE" in complete("PASSES Ott UNTIL 600 ", work_of(to)).words


def test_plain_names_and_copies_of_a_state():
    op = operator(LOW_ORBIT + "ENT SEED 7\nENT NOISE(RANGE) 5 m\nSOLVE SRP")
    assert (op["MRS"], op["MNE(RANGE)"], op["EPOCH"]) == (7, 0.005, op["TO"])
    assert np.array_equal(op["ELEMENTS"], op["EST ELEMENTS"])
    truth, estimate = op["TST"], op["EST"]
    op.execute("ENT TST EST")
    assert np.array_equal(op["TST"], estimate[:6])
    op.execute("UNDO\nENT EST = TST")
    assert np.array_equal(op["EST"], [*truth, estimate[6]])


def test_noise_goes_off_and_comes_back_as_it_was():
    def observed(commands):
        op = operator(f"{LOW_ORBIT}ENT NOISE(RANGE) 5 m\n{commands}\nSAVE a.sim\nLOAD a.sim")
        op.execute("OBS Ott RANGE EL TO 10 min EVERY 60\nEXPORT OBS a.csv")
        return Path("a.csv").read_text()

    exact = observed("ENT MNE(RANGE) 0\nENT MNE(EL) 0")
    assert observed("ENT NOISE OFF\nENT NOISE ON") == observed("") != exact
    assert observed("ENT SIM.TIMESIGMA 1\nENT NOISE OFF") == exact
    assert observed("ENT NOISE(RANGE) OFF\nENT NOISE(EL) OFF") == exact
    assert observed("ENT NOISE(RANGE) ON") == observed("ENT MNE(RANGE) 10 m")
