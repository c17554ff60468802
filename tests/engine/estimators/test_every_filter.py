"""The same checks for each filter of the registry: it passes, or says why it cannot serve the set-up."""

import numpy as np
import pytest
from estimator_support import drawn_runs, plant
from scipy.linalg import expm

from odpac.engine.core.errors import InputError
from odpac.engine.estimators.registry import FILTERS
from odpac.engine.run.residuals import USED
from support import LOW_ORBIT, operator, work_of

every_filter = pytest.mark.parametrize("name", FILTERS)
KALMAN = [
    name for name, kind in FILTERS.items() if kind.has_covariance and name not in ("WHITENING", "CONTINUOUS")
]
kalman_filters = pytest.mark.parametrize("name", KALMAN)
both_coordinates = pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
# The filters that cannot follow an Earth orbit, with a word of their reason.
NOT_FOR_ORBITS = {"WHITENING": "one element", "FLOQUET": "FOURBODY"}

F, H = np.array([[0, 1, 0], [-2, -0.3, 0.5], [0, 0, -0.1]]), np.array([[1, 0, 0.5], [0, 1, -1]])
LINEAR = f"""
import numpy as np
states, outputs = ["p", "v", "w"], ["a", "b"]
A, C = np.array({F.tolist()}), np.array({H.tolist()})
f, F = lambda t, x: A @ x, lambda t, x: A
h, H = lambda t, x: C @ x, lambda t, x: C
"""
RICH = """
ENT TST 1 0 0.5
ENT EST 0.5 0.2 0.5
ENT P SIGMA 1 0.5 0
ENT SNC DIAG 0 0.01 0
ENT SIGMA(A) 0.1
ENT SIGMA(B) 0.2
ENT DT 0.25
ENT GATE 4
ENT ADAPTR OFF
ENT DRAWS 20
OBS S A B FROM 0.5 TO 4 EVERY 0.5
SOLVE BIAS(A) SIGMA 0.3 TAU 2
CONSIDER BIAS(B) SIGMA 0.1
"""


def schmidt_kalman(observed):
    """The textbook filter for RICH, one observation vector at a time."""
    x, P = np.array([0.5, 0.2, 0.5, 0, 0]), np.diag([1, 0.25, 0, 0.09, 0.01])
    Phi, kept = np.eye(5), np.exp(-0.25 / 2)
    Phi[:3, :3], Phi[3, 3] = expm(F * 0.25), kept
    Q, nis = np.diag([0, 0.0025, 0, 0.09 * (1 - kept**2), 0]), 0.0
    for z in observed:
        for _ in range(2):
            x, P = Phi @ x, Phi @ P @ Phi.T + Q
        C, R = np.hstack([H, np.eye(2)]), np.diag([0.01, 0.04])
        used = np.abs(z - C @ x) <= 4 * np.sqrt(np.diag(C @ P @ C.T + R))
        C, R, nu = C[used], R[used][:, used], (z - C @ x)[used]
        inverse = np.linalg.inv(C @ P @ C.T + R)
        K = P @ C.T @ inverse * [[1], [1], [1], [1], [0]]
        x, P = x + K @ nu, (np.eye(5) - K @ C) @ P @ (np.eye(5) - K @ C).T + K @ R @ K.T
        nis += nu @ inverse @ nu
    return x, P, K, nis


@kalman_filters
def test_on_a_linear_system_it_is_the_kalman_filter(name):
    """With process noise, a singular P, an outlier, a Gauss-Markov parameter and a considered one."""
    op = plant(
        LINEAR, f"{RICH}ENT FILTER {name}\nRUN 1.75\nENT SIM.BIAS(A) 5\nRUN 2.25\nENT SIM.BIAS(A) 0\nRUN END"
    )
    residuals = work_of(op).residuals()
    x, P, K, nis = schmidt_kalman(residuals.rows["observed"].reshape(-1, 2))
    assert op["NREJ"] == 1
    assert op["EST"] == pytest.approx(x, abs=1e-9)
    assert op["P"] == pytest.approx(P, abs=1e-9)
    assert op["GAIN"] == pytest.approx(K, abs=1e-9)
    assert np.sum(residuals.of(status=USED)["whitened"] ** 2) == pytest.approx(nis, rel=1e-8)


@kalman_filters
def test_a_state_that_is_known_exactly_stays_so(name):
    op = plant(
        LINEAR,
        f"ENT TST 1 0 0\nENT EST 1 0 0\nENT P SIGMA 0 0 0\nOBS S A FROM 0 TO 1 EVERY 1\nENT FILTER {name}",
    )
    op.execute("ENT DT 1\nRUN END")
    assert op["DR"] < 1e-12
    assert not op["P"].any()


def tracked(name, coords, every=20):
    """A pass on which the azimuth crosses north, or None if the filter refuses orbits."""
    op = operator(
        f"{LOW_ORBIT}OBS OTT RANGE AZ EL FROM 400 TO 900 EVERY {every}\nENT DT {every}\nENT DRAWS 28"
    )
    op.execute(f"ENT POLES -0.01\nENT COORDS {coords}\nENT FILTER {name}")
    if name not in NOT_FOR_ORBITS:
        return op
    with pytest.raises(InputError, match=NOT_FOR_ORBITS[name]):
        op.execute("RUN END")
    return None


def bits(op):
    work = work_of(op)
    columns = work.history.columns()
    return [
        op["EST"].tobytes(),
        op["P"].tobytes(),
        work.history.table(*columns).tobytes(),
        work.residuals().rows.tobytes(),
    ]


@every_filter
@both_coordinates
def test_splitting_undoing_saving_and_rewinding_leave_the_bits_alone(name, coords):
    if whole := tracked(name, coords, every=50):
        whole.execute("ENT Q WHITE 1e-12\nENT ADAPTQ ON\nENT OBSERVER RENEWED 3\nSAVE start.sim\nRUN END")
        first = operator("LOAD start.sim\nRUN 500\nRUN 800\nUNDO\nRUN 750\nREWIND 600\nSAVE half.sim")
        assert first["T"] == 600
        assert bits(operator("LOAD half.sim\nRUN END")) == bits(whole)


@every_filter
@both_coordinates
def test_it_takes_over_in_mid_run_across_north_and_hands_back(name, coords):
    if op := tracked(name, coords):
        op.execute(
            f"ENT FILTER EKF\nENT COORDS CARTESIAN\nRUN 450\nENT FILTER {name}\nENT COORDS {coords}\nRUN 850"
        )
        op.execute("ENT COORDS CARTESIAN\nRUN +20\nENT FILTER EKF\nRUN END")
        azimuths = np.degrees(work_of(op).residuals().of("AZ")["observed"])
        assert np.abs(np.diff(azimuths)).max() > 300
        assert op["RMS(AZ)"] < 0.03
        assert op["DR"] < 1


@kalman_filters
def test_sample_points_on_both_sides_of_north_have_a_true_mean(name):
    op = operator("SITE S 0 0 0\nENT FRAME ITRF\nENT TST 7000 0 1000 0 7 0\nENT EST 7000 0.01 1000 0 7 0")
    op.execute(
        f"ENT P SIGMA 1 1 1 0 0 0\nENT SIGMA(AZ) 0.01\nOBS S AZ FROM 0 TO 0 EVERY 1\nENT FILTER {name}\nRUN "
        "END"
    )
    row = work_of(op).residuals().rows[0]
    assert row["sigma"] == pytest.approx(np.hypot(1e-3, np.radians(0.01)), rel=1e-2)
    assert abs(row["before"]) < 1e-3


def mean_nees(name, coords, seeds):
    op = tracked(name, coords, every=100)
    op.execute("ENT ADAPTR OFF")
    return np.mean([run["NEES"] for run in drawn_runs(op, [0.1] * 3 + [1e-4] * 3, range(seeds))])


@kalman_filters
@both_coordinates
def test_its_errors_are_as_large_as_it_says(name, coords):
    assert 3.3 < mean_nees(name, coords, 12) < 9.6  # 99.8 % of chi-squared with 72 degrees, over 12


@pytest.mark.long
@kalman_filters
@both_coordinates
def test_its_errors_are_as_large_as_it_says_over_many_seeds(name, coords):
    assert 5.27 < mean_nees(name, coords, 200) < 6.79  # likewise, with 1200 degrees


@kalman_filters
@both_coordinates
def test_parameters_of_very_different_sizes_come_out_as_in_the_ekf(name, coords):
    more = (
        "ENT SIM.BIAS(RANGE) 30 m\nSOLVE BIAS(RANGE) SIGMA 50 m\nSOLVE ACCELRATE SIGMA 1e-12\nENT DRAWS 48\n"
    )
    runs = [tracked(each, coords, every=100) for each in ("EKF", name)]
    for op in runs:
        op.execute(f"{more}ENT ADAPTR OFF\nRUN END")
    ekf, other = runs
    assert np.abs((other["EST"] - ekf["EST"]) / ekf["P SIGMA"]).max() < 0.02
    assert other["P SIGMA"] == pytest.approx(ekf["P SIGMA"], rel=0.02, abs=0)


@kalman_filters
def test_it_allows_for_the_control_input(name):
    """The thrust adds metres a second to the follower's speed, so a filter that left it out would be lost."""
    op = operator("ENT MODEL FORMATION\nENT FILTER IEKF\nRUN 2\nENT ADAPTR OFF\nENT DRAWS 24")
    op.execute(f"ENT FILTER {name}\nRUN 8")
    assert op["DELTAV"] > 5
    assert op["DR"] < 3 * op["SIGR"] < 0.01
