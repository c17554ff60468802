"""The filters that learn: Sage and Husa's, and the one that whitens its innovations."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from estimator_support import drawn_runs, li_orbit, plant, rms

from odpac.engine.core.errors import InputError
from odpac.engine.estimators.registry import estimator_of
from odpac.engine.problem.estimation import Problem
from odpac.engine.scenario.observations import Channel
from odpac.sessions.charts.chart import Chart
from support import LOW_ORBIT, operator, work_of

SCALAR = f"""
states, outputs = ["x"], ["y"]
f, F = lambda t, x: {math.log(0.9)!r} * x, lambda t, x: {math.log(0.9)!r}
h, H = lambda t, x: x, lambda t, x: 1
"""
ONE, PHI = np.ones((1, 1)), np.array([[0.9]])


def learnt_from_scalar_system(commands, steps, seeds, q=0.0, r=0.0):
    """The traces at the end, for each seed, of x <- 0.9 x + q + w and z = x + r + v with unit variances.

    The estimator is driven directly: integrating a Python function a million times would take minutes.
    """
    work = work_of(
        plant(SCALAR, f"ENT EST 0\nENT P 1\nENT SNC 1\nENT SIGMA(Y) 1\nENT FILTER SAGEHUSA\n{commands}")
    )
    problem, results = Problem(work.model), []
    problem.dynamics = SimpleNamespace(flow=lambda t0, x, t1, control: (0.9 * x, PHI))
    estimator, variance = estimator_of(problem), np.array([problem.settings.entered["SIGMA(Y)"] ** 2])
    epoch_obs = SimpleNamespace(
        variance=variance, channels=[Channel("S", "Y")], linearise=lambda x: (x, ONE), difference=np.subtract
    )
    epoch_obs.gates = lambda gate: np.full(1, gate)
    for seed in range(seeds):
        estimate, x = work.state.estimate, 0.0
        for t, (w, v) in enumerate(np.random.default_rng(seed).normal(size=(steps, 2)).tolist()):
            x = 0.9 * x + q + w
            epoch_obs.z = np.array([x + r + v])
            estimate = estimator.update(estimator.predict(estimate, t, t + 1.0, None), epoch_obs).estimate
        results.append(estimator.traces(estimate))
    return {name: np.array([each[name] for each in results]) for name in results[0]}


# The steps, the seeds, and by how much fewer seeds widen a bound on their mean.
LENGTHS = pytest.mark.parametrize(
    ("steps", "seeds", "slack"), [(2500, 3, 2.0), pytest.param(20_000, 20, 1.0, marks=pytest.mark.long)]
)


# A low guess takes thousands of updates to recover from.
GUESSES = pytest.mark.parametrize(
    ("guess", "steps", "seeds", "slack"),
    [
        (100, 1500, 3, 2.0),
        *(pytest.param(each, 20_000, 20, 1.0, marks=pytest.mark.long) for each in (100, 0.01)),
    ],
)


@GUESSES
def test_r_alone_is_learnt(guess, steps, seeds, slack):
    learnt = learnt_from_scalar_system(f"ENT R(Y) {guess}", steps, seeds)
    assert np.mean(learnt["SIGMA(Y,S)"] ** 2) == pytest.approx(1.025, abs=0.125 * slack)


@GUESSES
def test_q_alone_is_learnt(guess, steps, seeds, slack):
    learnt = learnt_from_scalar_system(f"ENT SNC {guess}\nENT ADAPTR OFF\nENT ADAPTQ ON", steps, seeds)
    assert learnt["Q(X)"].mean() == pytest.approx(1.025, abs=0.125 * slack)
    assert np.all(learnt["SIGMA(Y,S)"] == 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commands", "Q", "R"),
    [
        ("ENT FORGET 0.999\nENT R(Y) 0.01", None, 0.018),
        ("ENT FORGET 0.999\nENT SNC 0.01\nENT ADAPTR OFF\nENT ADAPTQ ON", 0.036, 1),
        ("ENT SNC 10\nENT R(Y) 0.1\nENT ADAPTQ ON", 2.58, 0.11),
        ("ENT SNC 0.1\nENT R(Y) 10\nENT ADAPTQ ON", 0.11, 3.60),
    ],
)
def test_a_long_memory_or_learning_both_leaves_the_first_guess_in_the_result(commands, Q, R):
    learnt = learnt_from_scalar_system(commands, 20_000, 5)
    assert np.mean(learnt["SIGMA(Y,S)"] ** 2) == pytest.approx(R, rel=0.25)
    assert Q is None or learnt["Q(X)"].mean() == pytest.approx(Q, rel=0.25)


@LENGTHS
def test_each_mean_alone_is_learnt_and_of_both_only_a_sum(steps, seeds, slack):
    drift, bias = "ENT ADAPTR OFF\nENT ADAPTDRIFT ON\n", "ENT ADAPTR OFF\nENT ADAPTBIAS ON\n"
    assert learnt_from_scalar_system(drift, steps, seeds, q=0.5)["DRIFT(X)"].mean() == pytest.approx(
        0.5, abs=0.06 * slack
    )
    assert learnt_from_scalar_system(bias, steps, seeds, r=2)["BIAS(Y,S)"].mean() == pytest.approx(
        2, abs=0.2 * slack
    )
    both = learnt_from_scalar_system(drift + bias, steps, seeds, q=0.5, r=2)
    assert np.mean(10 * both["DRIFT(X)"] + both["BIAS(Y,S)"]) == pytest.approx(7, abs=0.6 * slack)
    assert both["BIAS(Y,S)"].mean() < 1.2


@pytest.mark.parametrize(
    ("steps", "seeds", "within"), [(5000, 4, 0.05), pytest.param(20_000, 50, 0.025, marks=pytest.mark.long)]
)
def test_whitening_the_innovations_finds_the_kalman_gain(steps, seeds, within):
    learnt = learnt_from_scalar_system(
        "ENT FILTER WHITENING\nENT Q NONE\nENT P 0.12346\nENT R(Y) 0.9", steps, seeds
    )
    assert learnt["GAIN"] == pytest.approx(0.59741, abs=within)


def noisy_plant(commands):
    setup = (
        "ENT TST 0\nENT EST 0\nENT P 1\nENT PLANTNOISE 1\nENT MNE(Y) 1\nENT SIGMA(Y) 1\n"
        "ENT INTEGRATOR RK4 1\nENT DT 1"
    )
    return plant(SCALAR, f"{setup}\nOBS S Y FROM 1 TO 1500 EVERY 1\n{commands}")


def test_whitening_runs_from_commands_and_survives_a_sim_file():
    whole = noisy_plant("ENT FILTER WHITENING\nENT GATE 6\nRUN 700\nSAVE half.sim\nRUN END")
    assert whole["GAIN"][0, 0] == pytest.approx(0.597, abs=0.08)
    assert whole["P(1,1)"] == pytest.approx(0.597, abs=0.1)
    assert np.array_equal(operator("LOAD half.sim\nRUN END")["EST"], whole["EST"])
    with pytest.raises(InputError, match="one observation at a time"):
        whole.execute("OBS S Y FROM 1600 TO 1600 EVERY 1\nOBS T Y FROM 1600 TO 1600 EVERY 1\nRUN END")


def test_a_learnt_value_stays_when_switched_off_and_yields_to_an_entered_one():
    op = noisy_plant("ENT SNC 5\nENT FILTER SAGEHUSA\nENT ADAPTR OFF\nENT ADAPTQ ON\nRUN 1000")
    learnt = op["LEARNT(Q,X)"]
    assert 0.7 < learnt < 2  # on its way from 5 to 1
    op.execute("ENT ADAPTQ OFF\nRUN 1100")
    assert op["LEARNT(Q,X)"] == learnt
    predicted = 0.81 * op["P(1,1)"] + learnt
    assert op["P(1,1)"] == pytest.approx(predicted / (predicted + 1), rel=1e-5)
    op.execute("ENT SNC 100\nENT SIGMA(Y) 3\nRUN 1200")
    assert op["LEARNT"] == {"SIGMA(Y,S)": 3}
    assert op["P(1,1)"] > 8


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("ENT SNC 1\nENT ADAPTQ ON", "Q and R cannot be told apart"),
        ("ENT ADAPTBIAS ON\nENT ADAPTDRIFT ON", "q and r cannot be told apart"),
        ("ENT ADAPTQ ON", "needs a first guess"),
        ("ENT ADAPTDRIFT ON", "learns nothing until"),
    ],
)
def test_switches_that_cannot_work_get_a_warning_when_they_are_set(commands, words):
    op = noisy_plant("")
    assert not op.execute("ENT FILTER SAGEHUSA").warnings
    assert words in op.execute(commands).warnings[0]


def test_what_is_learnt_outlasts_a_new_parameter():
    op = noisy_plant("ENT SNC 1\nENT FILTER SAGEHUSA\nENT ADAPTQ ON\nENT ADAPTDRIFT ON\nRUN 20")
    learnt = op["LEARNT"]
    op.execute("SOLVE BIAS(Y) SIGMA 0.1")
    assert op["LEARNT"] == learnt
    op.execute("RUN 21")
    assert op["LEARNT(SIGMA,Y)"] == pytest.approx(learnt["SIGMA(Y,S)"], rel=0.2)


def test_on_an_orbit_a_bias_is_better_solved_for():
    assert "SOLVE BIAS" in operator("ENT FILTER SAGEHUSA").execute("ENT ADAPTBIAS ON").warnings[0]


@pytest.mark.parametrize("density", [1e-20, 1e-14])
def test_learning_the_drift_does_no_harm_to_an_orbit_whose_q_is_small(density):
    setup = f"{LOW_ORBIT}OBS OTT RANGE AZ EL FROM 0 TO 4 h EVERY 20\nENT Q WHITE {density}\n"
    setup += "ENT FILTER SAGEHUSA\nENT ADAPTR OFF\n"
    plain, learning = (operator(f"{setup}ENT ADAPTDRIFT {each}\nRUN END") for each in ("OFF", "ON"))
    assert learning["DR"] < 3 * learning["SIGR"]
    assert learning["NIS"] == pytest.approx(plain["NIS"], rel=0.01)


@pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
def test_with_a_large_q_and_position_fixes_the_drift_is_the_missing_acceleration(coords):
    op = operator(f"{LOW_ORBIT}OBS GPS POS FROM 10 TO 2 h EVERY 10\nENT SIGMA(POS) 1 m\nENT Q WHITE 1e-12")
    op.execute(
        f"ENT SIM.ACCEL 0 1e-6 0\nENT COORDS {coords}\nENT FILTER SAGEHUSA\nENT ADAPTDRIFT ON\nRUN END"
    )
    assert list(op["LEARNT(DRIFT)"].values()) == pytest.approx([0, 1e-6, 0], abs=5e-8)


def test_rejected_observations_teach_nothing_and_the_rest_is_shown_and_plotted():
    op = operator(f"{LOW_ORBIT}OBS OTT RANGE AZ FROM 400 TO 900 EVERY 5\nENT FILTER SAGEHUSA\nENT GATE 5")
    with pytest.raises(InputError, match="nothing has been learnt"):
        op.execute("SHOW LEARNT")
    op.execute("RUN 800")
    before = op["LEARNT(SIGMA,RANGE,OTT)"]
    op.execute("ENT SIM.BIAS(RANGE) 5\nRUN END")
    assert op["LEARNT(SIGMA,RANGE)"] == before == pytest.approx(0.01, rel=0.25)
    assert op["LEARNT(SIGMA,AZ)"] == pytest.approx(0.02, rel=0.25)
    with pytest.raises(InputError, match="SIGMA,RANGE,OTT"):
        op.execute("SHOW LEARNT(SIGMA,EL)")
    (chart,) = (block for block in op.execute("PLOT LEARNT").blocks if isinstance(block, Chart))
    assert [(panel.y.label, panel.y.unit) for panel in chart.panels] == [
        ("SIGMA(AZ,OTT)", "deg"),
        ("SIGMA(RANGE,OTT)", "km"),
    ]
    true, learnt = chart.panels[1].series
    assert (true.y[0], learnt.y[-1]) == (0.01, before)


TRUE_SIGMAS = {"EL": 0.01, "AZ": 0.01, "RANGE": 0.01}


def orbit_runs(name, factor, seeds):
    """For each seed: the NIS of the last 500 times, NEES, DR and the learnt variances over the true ones."""
    op = li_orbit(f"ENT FILTER {name}\nOBS OTT EL AZ RANGE FROM 60 TO 24 h EVERY 60")
    for kind, sigma in TRUE_SIGMAS.items():
        op.execute(f"ENT MNE({kind}) {sigma}\nENT R({kind}) {factor * sigma**2}")
    rows = []
    for run in drawn_runs(op, [1] * 3 + [1e-4] * 3, range(seeds)):
        nis = np.sum(work_of(run).residuals().rows["whitened"][-1500:] ** 2) / 500
        ratios = [(run[f"LEARNT(SIGMA,{k})"] / s) ** 2 for k, s in TRUE_SIGMAS.items() if name == "SAGEHUSA"]
        rows.append([nis, run["NEES"], run["DR"], *ratios])
    nis, nees, errors, *ratios = np.transpose(rows)
    return SimpleNamespace(nis=nis.mean(), nees=nees.mean(), rms=rms(errors), ratios=np.array(ratios))


SEEDS = pytest.mark.parametrize("seeds", [2, pytest.param(20, marks=pytest.mark.slow)])


@SEEDS
@pytest.mark.parametrize(("factor", "low", "high"), [(1, 2.8, 3.2), (100, 0, 0.1), (0.01, 100, 400)])
def test_on_the_orbit_a_fixed_guess_shows_in_nis(factor, low, high, seeds):
    assert low < orbit_runs("EKF", factor, seeds).nis < high


@SEEDS
@pytest.mark.parametrize("factor", [100, 0.01])
def test_on_the_orbit_r_is_learnt_from_either_side_but_only_a_high_guess_leaves_p_honest(factor, seeds):
    runs = orbit_runs("SAGEHUSA", factor, seeds)
    assert np.all((runs.ratios > 0.65) & (runs.ratios < 1.5))
    assert 2.8 < runs.nis < 3.2
    assert (runs.rms < 0.4 and runs.nees < 15) if factor > 1 else runs.nees > 15
