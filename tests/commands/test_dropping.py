"""DROP BEFORE, and a job that is repeated day after day."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnss_product_support import earth_fixed, loaded, sp3
from moving_support import ORBIT

from odpac.commands import InputError, Interpreter, NumericalError
from odpac.engine.astro.space_weather import DAILY_AP, WeatherTable, daily_weather
from odpac.engine.scenario.ramps import RAMPS, Ramps
from odpac.sessions.operations.drop import without_older
from odpac.sessions.storage.simfile.container import save
from support import operator, shared, work_of

FIXES = ORBIT + "OBS GPS POS FROM 0 TO 4 h EVERY 10 min\n"
LOADED = FIXES + "EXPORT OBS all.csv\nOBS CLEAR\nLOAD OBS all.csv\n"
INTERVALS = "SOLVE EMPIRICAL SIGMA 0 1e-6 0 m/s2 EVERY 40 min\nSOLVE BIAS(X) SIGMA 5 m EVERY PASS\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_older_data_go_from_the_whole_sim_file():
    op = operator(LOADED + "EXCLUDE FROM 0 TO 10 min\nEXCLUDE FROM 110 min TO 2 h\nFIT\nRUN END\nSMOOTH")
    before = op["EST"], op["P"]
    result = op.execute("DROP BEFORE END - 2 h")
    assert (result.observations, result.exclusions, result.steps, result.left) == (36, 1, 24, 39)
    assert np.array_equal(op["EST"], before[0]) and np.array_equal(op["P"], before[1])
    op.execute("SAVE a.sim\nLOAD a.sim")
    work = work_of(op)
    setups = [work.setup, *(segment.setup for segment in work.history.segments())]
    assert min(setup.observations.rows["t"][0] for setup in setups) == 7200
    assert work.history.column("T")[0] == 7200 and work.smoothing is None
    assert op.execute("UNDO 2\nSHOW NOBS")["NOBS"] == 63


def test_what_is_left_of_a_run_is_rewound_and_smoothed_as_before():
    op, whole = (operator(FIXES + "ENT Q WHITE 1e-14\nRUN END") for _ in range(2))
    op.execute("DROP BEFORE 125 min\nSAVE a.sim\nLOAD a.sim")
    for each in (op, whole):
        each.execute("SMOOTH")
    assert op["SMOOTHED(3 h)"] == pytest.approx(whole["SMOOTHED(3 h)"], abs=1e-9)
    assert op.execute("REWIND").t == 7200
    assert op.execute("RUN END").used == 36 and np.array_equal(op["EST"], whole["EST"])
    assert op.execute("FIT NOPRIOR").used == 36


@pytest.mark.parametrize("at", ["", "AT END"])
def test_a_fit_keeps_its_later_intervals_and_its_orbit(at):
    op = operator(LOADED + INTERVALS + f"ENT PASSGAP 5 min\nFIT NOPRIOR {at}")
    wanted = [op.execute(f"PREDICT {t} h")["EST"][:6] for t in (2.3, 3.9, 5)]
    result = op.execute("DROP BEFORE 130 min")
    assert (result.intervals > 0) and op["NOBS"] == 36
    op.execute("SAVE a.sim\nLOAD a.sim\nCHECK\nSHOW FIT SIGMAFACTOR\nPLOT RESIDUALS")
    assert not at or min(each["from"] for each in op.execute("SHOW FIT")["FIT"]["intervals"]) == 7800
    for t, x in zip((2.3, 3.9, 5), wanted, strict=True):
        assert op.execute(f"PREDICT {t} h")["EST"][:6] == pytest.approx(x, abs=1e-6)


BURNS = "BURN 45 min 0 0.1 0 m/s RIC\nBURN 205 min 0 0 0.3 m/s RIC\nSOLVE BURN(1)\nSOLVE BURN(2)\n"


@pytest.mark.parametrize("how", ["RUN 3 h", INTERVALS + "FIT TO 3 h AT 3 h"])
def test_past_burns_go_and_the_later_ones_keep_their_effect(how):
    op = operator(FIXES + BURNS + how)
    wanted = op.execute("PREDICT 4 h")
    assert op.execute("DROP BEFORE 2 h").burns == 1
    found = op.execute("PREDICT 4 h")
    assert found["EST"][:6] == pytest.approx(wanted["EST"][:6], abs=1e-7)
    assert found["SIGR"] == pytest.approx(wanted["SIGR"], rel=1e-6)
    op.execute("RUN END\nREWIND\nRUN END")
    assert op["EST"][6:9] == pytest.approx([0, 0, 3e-4], abs=3e-5)


def test_a_burn_ahead_of_the_present_time_stays():
    assert operator(FIXES + BURNS).execute("DROP BEFORE 2 h").burns == 0


def test_dropped_observations_that_are_loaded_again_are_not_new():
    op = operator(LOADED + "FIT TO 3 h AT 3 h\nDROP BEFORE 2 h\nSAVE a.sim\nLOAD a.sim\nLOAD OBS all.csv")
    assert "36 of these" in op.execute("FIT TO 110 min").warnings[0]
    assert op.execute("UNDO\nFIT NEW").used == 18


def test_a_loaded_truth_is_cut_and_interpolated_as_before():
    op = operator(FIXES + "FREEZE 4 h\nPROPAGATE 3 h")
    old = work_of(op).setup.loaded["TRUTH"]
    op.execute("DROP BEFORE 2 h")
    new = work_of(op).setup.loaded["TRUTH"]
    assert new.t[0] > 3600 and np.array_equal(new.at(7201.0), old.at(7201.0))


def test_a_sim_file_does_not_grow_and_its_script_replays():
    operator(FIXES.replace("4 h", "16 h") + "EXPORT OBS all.csv")
    header, *rows = Path("all.csv").read_text().splitlines()
    operator(FIXES + "OBS CLEAR\nENT TST NONE\n" + INTERVALS + "SAVE day.sim")
    sizes = []
    for day in range(7):
        Path(f"{day}.csv").write_text("\n".join([header, *rows[max(36 * day - 9, 0) : 36 * day + 36]]))
        op = Interpreter()
        op.execute(
            f"LOAD day.sim\nKEEP yesterday\nLOAD OBS {day}.csv\nEXCLUDE FROM END - 30 min TO END - 30 min"
        )
        op.execute("FIT NOPRIOR LAST 4 h AT END\nDROP BEFORE END - 4 h\nCOMPARE yesterday EVERY 10 min")
        sizes.append(op.execute("SAVE day.sim").bytes)
    assert op["NOBS"] == 66 and op["DISTANCE"] < 0.01 and sizes[-1] < 1.1 * sizes[3]
    op.execute("SAVE SCRIPT all.odp")
    again = operator("DO all.odp")
    assert np.array_equal(again["EST"], op["EST"]) and again["DISTANCE"] == op["DISTANCE"]


def test_predicted_weather_in_a_sim_file_gives_way_when_new_observations_come():
    work, days = work_of(operator(LOADED + "ENT DRAG 0.02\nENT ATMOSPHERE MSIS")), np.arange(59340, 59370)
    values = daily_weather(days)
    values[:, DAILY_AP] += 50
    save(work.with_setup(space_weather=WeatherTable(days, values, 59365)), Path("old.sim"))
    op = operator("LOAD old.sim\nDROP BEFORE 0")
    assert work_of(op).setup.space_weather.days[0] == 59360
    assert "space weather is newer" in op.execute("LOAD OBS all.csv").effects[0]
    assert work_of(op).setup.space_weather is None


def test_runs_named_like_the_words_are_still_dropped():
    assert operator(FIXES + "KEEP before\nKEEP obs\nKEEP 1").execute("DROP before 1").kept == ["obs"]


@pytest.mark.parametrize(
    "guess", ["DROP OLDER THAN 3 d", "KEEP LAST 3 d", "OBS CLEAR BEFORE 1 h", "DROP 1 h"]
)
def test_a_wrong_guess_names_the_command(guess):
    with pytest.raises(InputError, match="DROP BEFORE END - 3 d"):
        operator(FIXES + guess)


@pytest.mark.slow
def test_three_days_of_swarm():
    first, *later = (shared(f"real/swarm-a/swarm_a_2018100{day}.sp3.gz") for day in (2, 3, 4))
    operator(
        f"LOAD STATE {first}\nLOAD OBS {first} EVERY 5 min\nENT DRAG 0.005\nPHYSICS STANDARD\n"
        "ENT SIGMA(POS) 1 m\nSOLVE DRAG EVERY 6 h TAU 1 d\nFIT NOPRIOR AT END\nSAVE day.sim"
    )
    for path in later:
        op = operator(f"LOAD day.sim\nLOAD OBS {path} EVERY 5 min\nFIT NOPRIOR LAST 1.5 d AT END")
        op.execute("DROP BEFORE END - 1.5 d\nSAVE day.sim")
        assert op.execute(f"COMPARE {path} EVERY 5 min").rms < 0.002


def test_the_example_runs_three_days():
    op = operator("DO daily-job")
    assert op["T"] > 2.9 * 86400 and op["DISTANCE RATIO"] < 3
    assert np.ptp(work_of(op).setup.observations.rows["t"]) <= 2 * 86400


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_goes_through_a_sim_file_and_a_script(seed):
    rng, op = np.random.default_rng(seed), operator(FIXES + BURNS + INTERVALS * (seed % 2))
    forms = [
        "PROPAGATE {}",
        "RUN {}",
        "RUN {}",
        "FIT NOPRIOR AT {}",
        "FIT NEW TO {0} AT {0}",
        "DROP BEFORE {} ",
    ]
    forms += ["REWIND {}", "UNDO", "SMOOTH", "COMPARE TRUTH EVERY 1 h"]
    for _ in range(14):
        command = rng.choice(forms).format(rng.integers(0, 48) * 300 + rng.choice([0, 70]))
        with suppress(InputError, NumericalError):
            op.execute(command)
        op.execute("SAVE a.sim")
        assert np.array_equal(operator("LOAD a.sim")["EST"], op["EST"])
        assert op["DR"] < 6 * op["SIGR"], command
    op.execute("SAVE SCRIPT a.odp")
    assert np.array_equal(operator("DO a.odp")["P"], op["P"])


def test_gnss_products_well_before_the_cut_go_and_the_later_orbits_stay():
    op, _ = loaded(*(sp3(first=day * 86400, count=96) for day in range(3)))
    times = [3600.0, 86400 + 80000, 2 * 86400 + 3600]
    before = earth_fixed(op, "G01", times)
    op.execute("ENT EST 7000 0 0 0 7.5 0\nPROPAGATE 2 d\nDROP BEFORE 2 d\nSAVE a.sim\nLOAD a.sim")
    after = earth_fixed(op, "G01", times)
    assert np.isfinite(before).all() and np.isnan(after[0]).all()
    assert after[1:] == pytest.approx(before[1:], abs=1e-9)
    op.execute("DROP BEFORE 9 d")  # which would leave none
    assert earth_fixed(op, "G01", times)[1:] == pytest.approx(before[1:], abs=1e-9)


@pytest.mark.parametrize(("days", "left"), [(0, [0, 1, 2]), (1.1, [0, 1, 2]), (1.5, [1, 2]), (9, [2])])
def test_the_ramp_that_holds_at_the_cut_stays(days, left):
    work = work_of(operator(ORBIT))
    ramps = Ramps({"A": np.array([[day * 86400.0, 2e9 + day, 0.0] for day in range(3)])})
    later = without_older(work.with_setup(loaded={RAMPS: ramps}), days * 86400)[0]
    assert (later.setup.loaded[RAMPS].by_site["A"][:, 1] - 2e9).tolist() == left


@pytest.mark.slow
def test_a_receiver_s_older_records_go():
    folder = shared("real/grace-a")
    op = operator(f"LOAD GNSS {folder}/cod14193.sp3.gz\nLOAD OBS {folder}/graa0800.07o.gz EVERY 10 min")
    left = op.execute("DROP BEFORE END - 6 h\nSAVE a.sim\nLOAD a.sim\nDROP BEFORE START").left
    op.execute("ENT COMBINATION IONOFREE")  # which makes the observations anew
    assert 0 < len(work_of(op).setup.observations) == pytest.approx(left, abs=25) and left < 700
