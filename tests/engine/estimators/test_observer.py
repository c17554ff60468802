import numpy as np
import pytest
from estimator_support import LI_ESTIMATE, NOISE_FREE, TWO_STATE, li_orbit, plant, rms, written
from hypothesis import given
from hypothesis import strategies as st

from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.estimators.observer.analysis import lyapunov_margin
from odpac.engine.estimators.observer.design import canonical_gain
from support import LOW_ORBIT, operator, work_of

slow = pytest.mark.slow


def errors_of(op, part="position"):
    """The times of a run, and the size of its error at each."""
    history, layout = work_of(op).history, work_of(op).model.layout
    labels = [layout.labels[row] for row in getattr(layout, part)]
    estimate, truth = (history.table(*(f"{side}.{label}" for label in labels)) for side in ("EST", "TST"))
    return history.column("T"), np.linalg.norm(estimate - truth, axis=1)


def settling_time(op, limit):
    t, errors = errors_of(op)
    return t[np.flatnonzero(errors >= limit)[-1] + 1]


@given(st.integers(1, 6), st.integers(1, 3), st.integers(0, 1000))
def test_the_canonical_design_places_the_poles(size, outputs, seed):
    random = np.random.default_rng(seed)
    F, H, poles = (
        random.normal(size=(size, size)),
        random.normal(size=(outputs, size)),
        -1.0 - np.arange(size),
    )
    assert np.poly(F + canonical_gain(F, H, poles) @ H) == pytest.approx(np.poly(poles), rel=1e-5)


def test_the_margin_is_safe_where_the_frobenius_ratio_is_not():
    assert lyapunov_margin(np.diag([-1.0, -100.0])) == pytest.approx(1)
    assert lyapunov_margin(np.diag([-1.0, -100.0]) + 1.2 * np.eye(2)) == 0


# Li's two-state example

CASES = {1: ("0.5 0.5", -2), 2: ("-0.55 1", -2), 3: ("-0.55 1", -3)}
STEADY = "1.3722813232690143 -0.6277186767309857"


def two_state(case, commands="", until=10, dt=0.01):
    start, pole = CASES[case]
    return operator(
        f'LOAD MODEL "{TWO_STATE}"\nENT INTEGRATOR RK4 {dt}\nENT DT 1000\nENT SIGMA(Y) 1e-4\nENT MNE(Y) 0\n'
        f"OBS S Y FROM 0 TO {until} EVERY {dt}\nENT TST {start}\nENT EST 0 0\nENT POLES {pole}\n"
        f"ENT FILTER LUENBERGER\n{commands}"
    )


def continuous(case, read, until, dt):
    """What the held gain gives with continuous observations: the error of sampling is first order in dt."""
    coarse, fine = (read(two_state(case, "ENT OBSERVER HELD\nRUN END", until, step)) for step in (dt, dt / 2))
    return 2 * np.array(fine) - coarse


@pytest.mark.parametrize(
    ("case", "gain", "margin", "steady_poles", "steady_gain"),
    [
        (1, (-1, -3), 0.43826, (-10.175, 0.6858), (0.0182, -0.3054)),
        (3, (-6, -5), 0.42752, (-25.182, -0.03043), (-0.8313, 0.0260)),
    ],
)
def test_the_gains_at_the_origin_and_what_they_do_at_the_steady_state(
    case, gain, margin, steady_poles, steady_gain
):
    op = two_state(case)
    assert op["OBSERVER GAIN"].ravel() == pytest.approx(gain, abs=1e-12)
    assert op["MARGIN"] == pytest.approx(margin, abs=1e-4)
    op.execute(f"ENT EST {STEADY}")
    assert op["OBSERVER GAIN"].ravel() == pytest.approx(steady_gain, abs=1e-4)
    op.execute(f"ENT OBSERVER FIXED {written(gain)}")
    assert op["OBSERVER POLES"] == pytest.approx(steady_poles, abs=1e-3)
    assert (op["MARGIN"] == 0) == (case == 1)


def test_case_1_diverges_with_the_held_gain():
    dip, middle, end = continuous(1, lambda op: np.log(np.interp([0.76, 5, 10], *errors_of(op))), 10, 0.002)
    assert np.exp([dip, middle, end]) == pytest.approx([0.034, 0.663, 262], rel=0.02)


def test_case_2_settles_on_a_false_point():
    assert continuous(2, lambda op: op["EST"], 16, 0.005) == pytest.approx([-0.37228, 0.24456], abs=1e-4)


def test_case_3_converges_very_slowly():
    errors = continuous(3, lambda op: np.interp([10, 20], *errors_of(op)), 20, 0.004)
    assert errors == pytest.approx([0.310, 0.198], rel=0.02)


@pytest.mark.long
def test_case_3_takes_three_minutes():
    assert 1 / continuous(3, lambda op: 1 / settling_time(op, 1e-3), 240, 0.001) == pytest.approx(
        183.7, rel=0.02
    )


@pytest.mark.parametrize(
    ("case", "verdict", "words"), [(1, "DIVERGING", "is diverging"), (2, "STALLED", "not dying away")]
)
def test_failure_is_told_from_the_residuals_alone(case, verdict, words):
    op = two_state(case, "ENT OBSERVER HELD")
    assert words in op.execute("RUN END").warnings[-1]
    assert op["CONVERGENCE"] == verdict


@pytest.mark.parametrize(("case", "gain", "time"), [(1, "1 3", 2.01), (2, "1 3", 1.58), (3, "6 5", 4.98)])
def test_the_sign_as_printed_blows_up(case, gain, time):
    op = two_state(case, f"ENT OBSERVER FIXED {gain}", dt=0.002)
    with pytest.raises(NumericalError, match="diverged"):
        op.execute("RUN END")
    t, errors = errors_of(op)
    assert t[errors > 1e3][0] == pytest.approx(time, rel=0.04)


@pytest.mark.parametrize(
    ("commands", "times"),
    [("", (3.77, 6.05, 4.32)), (f"STORE GAINS TO 10 EVERY 10 ALONG {STEADY}", (4.46, 6.01, 4.64))],
)
@pytest.mark.parametrize("case", CASES)
def test_gains_renewed_or_placed_at_the_steady_state_converge(case, commands, times):
    op = two_state(case, commands)
    assert not op.execute("RUN END").warnings
    assert settling_time(op, 1e-3) == pytest.approx(times[case - 1], abs=0.02)
    assert op["DR"] < 1e-5
    assert op["TST"] == pytest.approx([1.3722813, -0.6277187], abs=1e-6)
    assert op["CONVERGENCE"] == "CONVERGED"


# Li's orbit


def observed_orbit(commands="", every=1, noise=NOISE_FREE):
    return li_orbit(
        f"ENT EST USM {written(LI_ESTIMATE)}\n{noise}OBS OTT EL AZ RANGE FROM 0 TO 4 h EVERY {every}\n"
        f"ENT FILTER LUENBERGER\nENT INTEGRATOR RK4 {every}\nENT OBSERVER RENEWED "
        f"{max(60 // every, 1)}\n{commands}"
    )


def stored(every=60):
    return f"STORE GAINS TO 4 h EVERY {every} ALONG ELEMENTS 42164 0 0 0 0 -82.85\n"


# Li takes an observation each second. One in ten seconds gives nearly the same, in a tenth of the time.
INTERVALS = pytest.mark.parametrize("every", [10, pytest.param(1, marks=pytest.mark.long)])
SOURCES = pytest.mark.parametrize("gains", ["", stored()], ids=["renewed", "stored"])


@pytest.mark.parametrize(
    ("commands", "view", "values", "rank"),
    [
        ("ENT DESIGN CANONICAL", "FROZEN", (5.49, 3.67, 2.28, 1.95, 1.14, 0.112), 6),
        ("", "FROZEN", (4.98, 2.45, 2.22, 1.14, 0.591, 7.6e-8), 5),
        ("", "", (17.9, 10.6, 8.14, 3.25, 1.60, 0.731), 6),
    ],
)
def test_the_orbit_is_observable_and_the_frozen_pair_is_not(commands, view, values, rank):
    op = observed_orbit(commands, every=600)
    assert op[f"OBSERVABILITY {view}"][:6] == pytest.approx(values, rel=0.01)
    assert op[f"OBSERVABILITY {view}"][6] < 1e-8
    assert op[f"RANK {view}"] == rank


def test_freezing_hides_the_radial_velocity():
    weakest = observed_orbit().execute("SHOW OBSERVABILITY FROZEN").blocks[-1]
    assert [name for name, part in weakest.rows if abs(part) > 0.01] == ["radial velocity"]


def test_observations_below_the_horizon_show_nothing():
    op = operator(f"{LOW_ORBIT}OBS OTT RANGE AZ EL FROM 0 TO 100 EVERY 10")
    with pytest.raises(InputError, match="below the horizon"):
        op.execute("SHOW RANK")
    op.execute("OBS OTT RANGE AZ EL FROM 600 TO 600 EVERY 10")
    assert op["RANK"] == 3


@pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
def test_the_working_design_has_its_poles_and_its_margin(coords):
    op = observed_orbit(f"ENT COORDS {coords}")
    assert op["MARGIN"] / 2e-3 == pytest.approx(0.29289, abs=1e-5)
    op.execute("ENT POLES -1e-3 -2e-3 -3e-3 -4e-3 -5e-3 -6e-3")
    assert op["OBSERVER POLES"] == pytest.approx(np.arange(-6, 0) * 1e-3)


def test_without_corrections_the_error_grows_to_2506_km():
    assert observed_orbit("OBS CLEAR\nRUN 4 h", every=60)["DR"] == pytest.approx(2506, rel=0.01)


@INTERVALS
@SOURCES
@pytest.mark.parametrize(
    ("pole", "low", "high", "settled"),
    [
        (1e-7, 1500, 2100, None),
        (3e-4, 21.6, 26.3, None),
        (1e-3, 0, 0.01, 6571),
        (2e-3, 0, 1e-5, 2637),
        (1e-2, 0, 1e-5, 440),
    ],
)
def test_the_working_design_converges(pole, low, high, settled, gains, every):
    op = observed_orbit(f"ENT POLES -{pole}\n{gains}RUN END", every)
    assert low < op["DR"] < high
    if settled:
        assert settling_time(op, 1) == pytest.approx(settled, rel=0.05 if pole < 1e-2 else 0.1, abs=8 * every)


@INTERVALS
@pytest.mark.parametrize(("interval", "error"), [(600, 2.7e-5), (3600, 0.011)])
def test_few_stored_gains_suffice(interval, error, every):
    assert observed_orbit(f"{stored(interval)}RUN END", every)["DR"] == pytest.approx(
        error, rel=0.1 if every == 1 else 0.3
    )


def last_hour_rms(pole, gains, seed):
    t, errors = errors_of(observed_orbit(f"ENT MRS {seed}\nENT POLES -{pole}\n{gains}RUN END", noise=""))
    return rms(errors[t > 3 * 3600])


def test_with_noise_the_default_poles_keep_within_800_m():
    assert 0.2 < last_hour_rms(2e-3, stored(), 1) < 0.8


@pytest.mark.long
@SOURCES
@pytest.mark.parametrize(
    ("pole", "usual", "most"), [(1e-3, 0.324, 0.6), (2e-3, 0.449, 0.8), (1e-2, 1.04, 1.5)]
)
def test_faster_poles_let_in_more_noise(pole, usual, most, gains):
    errors = [last_hour_rms(pole, gains, seed) for seed in range(10)]
    assert max(errors) < most
    assert rms(errors) == pytest.approx(usual, rel=0.2)


def test_convergence_is_local():
    assert observed_orbit("ENT EST ELEMENTS 42164 0 0 0 0 -81.85\nRUN END", every=10)["DR"] < 1e-5
    with pytest.raises(NumericalError, match="diverged"):
        observed_orbit("ENT EST ELEMENTS 42164 0 0 0 0 -72.85\nRUN END")


@pytest.mark.parametrize("pole", [1e-5, 1e-4, 1e-3])
def test_lis_own_design_diverges_within_a_minute(pole):
    op = observed_orbit(f"ENT DESIGN CANONICAL\nENT POLES -{pole}")
    with pytest.raises(NumericalError, match="diverged"):
        op.execute("RUN 60")


@pytest.mark.parametrize(
    "indices", [pytest.param("3 2 2", marks=slow), pytest.param("2 3 2", marks=slow), "2 2 3"]
)
def test_with_lis_poles_it_never_gets_near(indices):
    """It ends 5 to 20 km off, but the design is too ill-conditioned to hold every machine to that."""
    assert 1 < observed_orbit(f"ENT DESIGN CANONICAL {indices}\nENT POLES -1e-7\nRUN END")["DR"] < 2506


def test_stored_gains_follow_the_quaternion_through_its_change_of_sign_and_into_a_sim_file():
    op = observed_orbit(
        "OBS OTT EL AZ RANGE FROM 4 h TO 20 h EVERY 60\nSTORE GAINS TO 20 h EVERY 600 ALONG ELEMENTS 42164 0 "
        "0 0 0 -82.85",
        60,
    )
    op.execute("RUN 10 h\nSAVE stored.sim\nRUN END")
    t, errors = errors_of(op)
    assert errors[t > 5 * 3600].max() < 1e-5
    assert np.array_equal(operator("LOAD stored.sim\nRUN END")["EST"], op["EST"])


def test_a_run_past_the_stored_gains_keeps_its_steps():
    op = observed_orbit("STORE GAINS TO 600 EVERY 60", every=10)
    with pytest.raises(InputError, match="stored gains end"):
        op.execute("RUN END")
    assert op["T"] == 600


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("ENT POLES -1 -2 -3 -4", "divides 6"),
        ("ENT POLES 1", "must be negative"),
        ("ENT OBSERVER STORED", "STORE GAINS"),
        (f"{stored(3600)}ENT COORDS CARTESIAN", "for these COORDS"),
        (f"{stored(3600)}SITE OTT AZ OFF", "stored gains are for"),
        ("ENT OBSERVER FIXED 1 2 3", "18 gains"),
        ("ENT DESIGN CANONICAL 2 2 2", "add up to 7"),
        ("STORE GAINS TO 0 EVERY 1", "beyond the present"),
        ("STORE GAINS TO 1e9 EVERY 1", "limit"),
        ("OBS CLEAR\nSHOW MARGIN", "Schedule observations"),
        ("ENT FILTER EKF\nSHOW MARGIN", "FILTER LUENBERGER"),
    ],
)
def test_what_it_cannot_do_it_says(commands, words):
    with pytest.raises(InputError, match=words):
        observed_orbit(f"{commands}\nRUN 10")


@pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("SOLVE BIAS(RANGE)\nSOLVE ACCEL", "keep their present values"),
        ("ENT GATE 4", "GATE rejects nothing"),
        ("OBS OTT RATE FROM 0 TO 4 h EVERY 60", "RATE no gain"),
    ],
)
@SOURCES
def test_what_it_cannot_use_it_leaves_out_with_a_warning(gains, commands, words, coords):
    plain, op = (observed_orbit(f"ENT COORDS {coords}\n{each}", every=60) for each in ("", commands))
    warnings = [each for line in f"{gains}RUN 600".splitlines() for each in op.execute(line).warnings]
    plain.execute(f"{gains}RUN 600")
    assert any(words in warning for warning in warnings)
    assert op["EST"][:6] == pytest.approx(plain["EST"], abs=1e-8)
    assert not op["EST"][6:].any()
    assert op["MARGIN"] == pytest.approx(plain["MARGIN"])
    assert op["OBSERVER GAIN"][:, :3] == pytest.approx(plain["OBSERVER GAIN"])


def test_it_converges_on_ranges_and_angles_that_come_at_different_times():
    op = observed_orbit("OBS CLEAR\nOBS OTT RANGE FROM 0 TO 4 h EVERY 60", every=60)
    op.execute("OBS OTT AZ EL FROM 30 TO 4 h EVERY 60\nENT POLES -4e-3")
    assert "do not fix the position" in op.execute("RUN END").warnings[0]
    assert op["DR"] < 1e-5


def shown_poles(op):
    return np.array(op.execute("SHOW OBSERVER POLES").blocks[0].rows) @ [1, 1j]


def test_a_damping_ratio_makes_complex_pairs_in_both_designs():
    op = two_state(1, "ENT POLES -3\nENT POLEDAMPING 0.6")
    assert shown_poles(op) == pytest.approx([-3 - 4j, -3 + 4j])
    assert op["OBSERVER GAIN"].ravel() == pytest.approx([3 - 25, 1 - 6])  # s^2 + (1 - g2) s + 3 - g1
    op = observed_orbit("ENT POLES -3e-3\nENT POLEDAMPING 0.6", every=60)
    assert np.poly(1e3 * shown_poles(op)) == pytest.approx(np.poly([-3 - 4j, -3 + 4j] * 3))
    op.execute("RUN END")
    assert op["DR"] < 1e-5


def test_a_p_that_the_observer_left_behind_is_not_passed_off_as_its_own():
    op = observed_orbit("ENT P SIGMA 1 1 1 1e-3 1e-3 1e-3")
    assert "SIGR" not in op.execute("RUN 10").blocks[0].text
    with pytest.raises(InputError, match="no covariance"):
        op.execute("SHOW NEES")
    assert "ENT P" in op.execute("ENT FILTER EKF").warnings[0]
    op.execute("ENT P SIGMA 2 0 0 0 0 0")
    assert op["SIGR"] == pytest.approx(2)


def test_it_allows_for_the_control_and_serves_another_model():
    op = operator("ENT MODEL FORMATION\nENT POLES -0.2\nENT FILTER LUENBERGER\nRUN 100")
    assert op["OBSERVER POLES"] == pytest.approx(np.full(6, -0.2), abs=1e-4)
    assert op["DR"] < 0.005


def test_observations_too_far_apart_for_the_poles_get_a_warning():
    assert "every 250 s" in observed_orbit(every=600).execute("RUN 1800").warnings[0]


def test_a_plant_that_hides_a_state_is_refused():
    op = plant(
        'states, outputs = ["a", "b"], ["y"]\nf = lambda t, x: -x\nh = lambda t, x: x[0]',
        "ENT TST 1 1\nENT EST 0 0",
    )
    op.execute("OBS S Y FROM 0 TO 1 EVERY 0.1\nENT FILTER LUENBERGER")
    assert op["RANK"] == op["RANK FROZEN"] == 1
    for commands, words in (("", "ENT POLES"), ("ENT POLES -1", "not observable")):
        with pytest.raises(InputError, match=words):
            op.execute(f"{commands}\nRUN END")
