"""Parameters with a value of their own in each interval, pass or epoch."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

from odpac.commands import InputError
from odpac.engine.estimators.registry import FILTERS
from storage_support import assert_survives_a_sim_file, bits
from support import LOW_ORBIT, operator, work_of

# A position and a velocity that no force changes, seen from two sites. Everything is linear.
LINE = "states = ['p', 'v']\noutputs = ['y']\nf = lambda t, x: [x[1], 0.0]\nh = lambda t, x: [x[0]]"
TIMES = {"A": np.r_[0:5, 20:24, 50:56].astype(float), "B": np.r_[2:30:3, 60:64].astype(float)}
SIGMA, PRIOR, NOISE = 2.0, np.diag([9.0, 0.25]), 0.5
PROCESSES = {
    "": lambda s: SIGMA**2 * np.eye(len(s)),
    "TAU 15": lambda s: SIGMA**2 * np.exp(-abs(s[:, None] - s) / 15),
    "WALK 0.6 PER 4": lambda s: SIGMA**2 + 0.6**2 / 4 * np.minimum.outer(s - s[0], s - s[0]),
}
STARTS = {
    "10": dict.fromkeys("AB", np.arange(0.0, 61, 10)),
    "PASS": {"A": np.array([0.0, 20, 50]), "B": np.array([2.0, 60])},
    "EPOCH": TIMES,
}


def on_a_line(options, seed=0):
    """An operator with the observations loaded, and their values by site."""
    rng = np.random.default_rng(seed)
    values = {site: 1 + 0.3 * t + 2 * rng.normal(size=len(t)) for site, t in TIMES.items()}
    rows = [
        f"{t},{site},Y,{y!r}"
        for site in TIMES
        for t, y in zip(TIMES[site], values[site].tolist(), strict=True)
    ]
    Path("line.py").write_text(LINE)
    Path("line.csv").write_text("\n".join(["t,site,type,value", *rows]))
    op = operator(
        f"LOAD MODEL line.py\nLOAD OBS line.csv\nENT EST 0 0\nENT P DIAG 9 0.25\nENT SIGMA(Y) {NOISE}\n"
        f"ENT DT 7\nENT PASSGAP 5\nSOLVE BIAS(Y) SIGMA {SIGMA} {options}"
    )
    return op, values


def dense_solution(values, starts, covariance_of):
    """Of p, v and every bias at once, with the partials and the covariance."""
    blocks = [np.eye(len(starts[s]))[np.searchsorted(starts[s], t, "right") - 1] for s, t in TIMES.items()]
    t = np.concatenate(list(TIMES.values()))
    H = np.column_stack([np.ones(len(t)), t, block_diag(*blocks)]) / NOISE
    prior = block_diag(PRIOR, *(covariance_of(starts[site]) for site in TIMES))
    P = np.linalg.inv(np.linalg.inv(prior) + H.T @ H)
    return P @ H.T @ np.concatenate(list(values.values())) / NOISE, P, H


def assert_intervals(op, x, P):
    records = op["INTERVALS"]
    assert [each["value"] for each in records] == pytest.approx(x[2:], abs=1e-6)
    assert [each["sigma"] for each in records] == pytest.approx(np.sqrt(np.diag(P))[2:], rel=1e-6)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("every", STARTS)
def test_fit_filter_and_smoother_are_least_squares_with_every_value_at_once(every, process):
    op, values = on_a_line(f"EVERY {every} {process}")
    x, P, H = dense_solution(values, STARTS[every], PROCESSES[process])
    op.execute("FIT")
    assert len(op["EST"]) == 4 and op["EST"][:2] == pytest.approx(x[:2], abs=1e-6)
    assert op["P"][:2, :2] == pytest.approx(P[:2, :2], rel=1e-6)
    assert_intervals(op, x, P)
    leverages = np.einsum("mi,ij,mj->m", H, P, H)[
        np.argsort(np.concatenate(list(TIMES.values())), kind="stable")
    ]
    assert work_of(op).fit.residuals.rows["sigma"] == pytest.approx(NOISE / np.sqrt(1 - leverages), rel=1e-6)
    assert_survives_a_sim_file(op)

    op.execute("UNDO\nRUN END")
    assert op["EST"][:2] == pytest.approx([x[0] + 63 * x[1], x[1]], abs=1e-6)
    op.execute("SMOOTH")
    assert_intervals(op, x, P)
    assert op["SMOOTHED(19.5)"][:2] == pytest.approx([x[0] + 19.5 * x[1], x[1]], abs=1e-6)
    assert_survives_a_sim_file(op)


@pytest.mark.parametrize("process", ["", "TAU 15"])
@pytest.mark.parametrize("every", STARTS)
@pytest.mark.parametrize("t", [20, 25.5, 69])
def test_a_fit_within_or_after_its_arc_finds_the_same_values(every, process, t):
    op, values = on_a_line(f"EVERY {every} {process}")
    x, P, _ = dense_solution(values, STARTS[every], PROCESSES[process])
    op.execute(f"SITE A OFF\nSITE B OFF\nRUN {t}\nSITE A ON\nSITE B ON\nFIT")
    assert op["EST"][:2] == pytest.approx([x[0] + t * x[1], x[1]], abs=1e-6)
    assert_intervals(op, x, P)


@pytest.mark.parametrize("every", STARTS)
@pytest.mark.parametrize("t", [3, 21, 40])
def test_fit_and_filter_take_over_from_each_other(every, t):
    whole = on_a_line(f"EVERY {every} TAU 15")[0]
    whole.execute("RUN END")
    later = on_a_line(f"EVERY {every} TAU 15")[0]
    later.execute(f"RUN {t}\nFIT FROM {t + 0.5}")
    assert later["EST"][1] == pytest.approx(whole["EST"][1], abs=1e-8)
    earlier = on_a_line(f"EVERY {every} TAU 15")[0]
    earlier.execute(f"SITE A OFF\nSITE B OFF\nRUN {t}\nSITE A ON\nSITE B ON\nFIT TO {t}\nRUN END")
    assert earlier["EST"] == pytest.approx(whole["EST"], abs=1e-7)


def test_outside_its_span_a_parameter_is_its_mean():
    op, values = on_a_line("FROM 15 TO 52")
    t = np.concatenate(list(TIMES.values()))
    H = (
        np.column_stack([t**0, t, block_diag(*(((s >= 15) & (s < 52))[:, None] for s in TIMES.values()))])
        / NOISE
    )
    P = np.linalg.inv(np.linalg.inv(block_diag(PRIOR, SIGMA**2 * np.eye(2))) + H.T @ H)
    x = P @ H.T @ np.concatenate(list(values.values())) / NOISE
    for commands in ("FIT", "UNDO\nRUN END\nSMOOTH"):
        op.execute(commands)
        assert_intervals(op, x, P)
        assert [(each["from"], each["to"]) for each in op["INTERVALS"]] == [(15, 52)] * 2
        assert not op["EST"][2:].any() and not op["P"][2:].any()


def test_a_random_walk_without_intervals_grows_in_every_step_and_a_fit_holds_it():
    op = on_a_line("WALK 0.6 PER 4")[0]
    assert op.execute("PREDICT 100")["SIGMA"][2] ** 2 == pytest.approx(SIGMA**2 + 0.6**2 / 4 * 100)
    constant = on_a_line("")[0]
    assert op.execute("FIT")["rms"] == constant.execute("FIT")["rms"]


def test_a_considered_constant_widens_every_interval_as_it_does_the_state():
    op, values = on_a_line("EVERY 10")
    op.execute(f"CONSIDER BIAS(Y,B) SIGMA {SIGMA} EVERY OFF\nFIT")
    _, _, H = dense_solution(values, {"A": STARTS["10"]["A"], "B": np.zeros(1)}, PROCESSES[""])
    solved, considered = H[:, :-1], H[:, -1]
    P = np.linalg.inv(np.linalg.inv(block_diag(PRIOR, SIGMA**2 * np.eye(7))) + solved.T @ solved)
    sensitivity = P @ solved.T @ considered
    assert op["INTERVALS(BIAS,Y,A) SIGMA"] == pytest.approx(
        np.sqrt(np.diag(P) + (SIGMA * sensitivity) ** 2)[2:]
    )


# Half a day in low orbit, during which the true drag doubles and then falls back.
DRAGS = (0.02, 0.04, 0.03, 0.02)
STORM = (
    LOW_ORBIT
    + "ENT DRAG 0.025\nENT SIGMA(POS) 1 m\nENT DT 300\nOBS GPS POS FROM 0 TO 11.9 h EVERY 120\n"
    + "".join(f"ENT SIM.DRAG {drag}\nRUN {3 * (n + 1)} h\n" for n, drag in enumerate(DRAGS))
    + "FREEZE 14 h\nREWIND\nSOLVE DRAG SIGMA 0.02 EVERY 3 h\n"
)


def test_the_fit_finds_the_drag_of_each_interval_with_honest_sigmas():
    op, scores = operator(STORM), []
    for seed in range(12):
        op.execute(f"ENT MRS {seed}\nFIT")
        scores.append((op["INTERVALS(DRAG)"] - DRAGS) / op["INTERVALS(DRAG) SIGMA"])
        assert op["INTERVALS(DRAG) SIGMA"].max() < 0.002
        op.execute("UNDO")
    assert 0.6 < np.mean(np.square(scores)) < 1.5


def test_predict_export_and_plots_follow_the_fitted_orbit_which_is_the_smoothed_one():
    fitted, smoothed = operator(STORM + "FIT"), operator(STORM + "RUN END\nSMOOTH")
    for t in (4000, 10800, 25000, 42000):
        found, expected = fitted.execute(f"PREDICT {t}"), smoothed[f"SMOOTHED({t}) SIGMA"]
        assert found["SIGMA"] == pytest.approx(expected, rel=1e-3)
        assert abs((found["EST"] - smoothed[f"SMOOTHED({t})"]) / expected).max() < 0.05
    beyond = [op.execute("PREDICT 14 h") for op in (fitted, smoothed)]
    assert beyond[0]["SIGMA"] == pytest.approx(beyond[1]["SIGMA"], rel=1e-3)
    assert beyond[0]["EST"][6] == 0.025 and beyond[0]["SIGMA"][6] == 0.02
    tables = []
    for op in (fitted, smoothed):
        op.execute("EXPORT EPHEMERIS orbit.csv FROM 0 TO 13 h EVERY 600")
        tables.append(np.loadtxt("orbit.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)))
        assert len(op.execute("PLOT PARAMETERS").blocks[0].panels[0].series[-1].y) == 2 * len(DRAGS)
    assert tables[0] == pytest.approx(tables[1], abs=1e-4)
    assert (
        max(abs(panel.series[1].y).max() for panel in fitted.execute("PLOT ERROR").blocks[0].panels) < 0.002
    )


@pytest.mark.slow
@pytest.mark.parametrize("command", ["FIT", "FIT NOPRIOR", "RUN END"])
def test_check_knows_the_intervals(command):
    op = operator(STORM + command)
    assert op.execute("CHECK").findings == [] and not op.execute("CHECK").warnings
    constant = operator(f"{STORM}SOLVE DRAG EVERY OFF\n{command}")
    assert constant.execute("CHECK").findings[0]["cause"] == "dynamics"


PASSES = LOW_ORBIT + "ENT DT 600\nOBS Ott RANGE AZ EL FROM 0 TO 1 d EVERY 30\n"


def test_passes_are_those_above_the_horizon_for_filter_and_fit_alike():
    op = operator(
        PASSES
        + "SOLVE BIAS(RANGE) SIGMA 100 m EVERY PASS\nRUN 3 h\nENT SIM.BIAS(RANGE) 80 m\nRUN END\nSMOOTH"
    )
    t = work_of(op).residuals().of("RANGE")["t"]
    starts, smoothed = t[np.diff(t, prepend=-1e9) > 1800], op["INTERVALS"]
    assert len(starts) > 3 and [each["from"] for each in smoothed] == starts.tolist()
    for each in smoothed:
        assert abs(each["value"] - 0.08 * (each["from"] > 10800)) < 3.5 * each["sigma"] < 0.1
    fitted = op.execute("FIT NOPRIOR")["intervals"]
    assert [(each["from"], each["to"]) for each in fitted] == [
        (each["from"], each["to"]) for each in smoothed
    ]


@pytest.mark.parametrize("name", sorted(set(FILTERS) - {"FLOQUET", "WHITENING"}))
def test_every_filter_renews_a_parameter(name):
    op = operator(
        LOW_ORBIT + f"ENT SIGMA(POS) 10 m\nOBS GPS POS FROM 0 TO 90 EVERY 10\nENT DT 10\nENT FILTER {name}"
    )
    op.execute("ENT SIM.BIAS(X) 50 m\nSOLVE BIAS(X) SIGMA 30 m EVERY 125\nRUN 125")
    assert op["EST"][6] == 0 and op["P"][6] == pytest.approx([0] * 6 + [0.03**2], abs=1e-15)


@pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
def test_a_run_with_intervals_is_the_same_however_it_is_split(coords):
    start = f"{PASSES}ENT COORDS {coords}\nSOLVE BIAS(RANGE) EVERY PASS TAU 1 h\nSOLVE ACCEL EVERY 1000\n"
    pieces = "RUN 600\nSAVE a.sim\nLOAD a.sim\nRUN 3 h\nREWIND 6000\nSTEP\nUNDO\nRUN 4 h"
    assert bits(operator(start + pieces)) == bits(operator(start + "RUN 4 h"))


def test_a_fit_takes_thousands_of_values_and_has_a_limit():
    op = operator(
        LOW_ORBIT + "ENT SIGMA(POS) 1 m\nOBS GPS POS FROM 0 TO 9990 EVERY 10\nSOLVE ACCEL SIGMA 1e-9 EVERY 6"
    )
    result = op.execute("FIT")
    assert len(result["intervals"]) == 4998 and len(op["EST"]) == 9 and 0.9 < result["rms"] < 1.05
    with pytest.raises(InputError, match="limit is 100,000"):
        op.execute("SOLVE ACCEL EVERY 0.29\nFIT NOPRIOR")
    assert len(op.execute("SOLVE ACCEL OFF\nSOLVE BIAS(POS) EVERY EPOCH\nFIT NOPRIOR")["intervals"]) == 3000


def test_off_goes_back_to_the_value_that_the_intervals_varied_about():
    op = operator(STORM + "FIT\nSOLVE DRAG OFF")
    assert op["EST.DRAG"] == 0.025


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("SOLVE DRAG EVERY", "EVERY takes a length of time"),
        ("SOLVE DRAG EVERY ORBIT", "PASS, EPOCH and OFF"),
        ("SOLVE DRAG EVERY 0", "greater than 0"),
        ("SOLVE DRAG EVERY 1e-9", "must lie between"),
        ("SOLVE DRAG EVERY 3 km", "wrong kind of unit"),
        ("SOLVE DRAG TAU 1 h WALK 1e-4", "not both"),
        ("SOLVE DRAG PER 1 h", "PER belongs to WALK"),
        ("SOLVE DRAG FROM 2 h TO 1 h", "must lie after"),
        ("SOLVE DRAG EVERY PASS FROM 1 h", "takes no FROM or TO"),
        ("SOLVE DRAG TAU 1 h FROM 1 h", "need intervals"),
        ("BURN 1 h 0 0 0\nSOLVE BURN(1) EVERY 1 h", "happens once"),
        ("CONSIDER DRAG SIGMA 0.01 EVERY 1 h\nFIT", "cannot consider"),
        ("SOLVE DRAG EVERY 1e-6\nRUN 1 h", "steps"),
        ("SOLVE DRAG EVERY 1e-6\nPREDICT 1 h", "intervals of DRAG"),
        ("SHOW INTERVALS", "no parameter has intervals"),
        ("SOLVE DRAG EVERY 1 h\nSHOW INTERVALS", "RUN or FIT first"),
        ("SOLVE DRAG EVERY 1 h\nSHOW INTERVALS(SRP)", "Valid: DRAG"),
    ],
)
def test_what_cannot_be_is_refused(command, message):
    with pytest.raises(InputError, match=message):
        operator(PASSES + command)
