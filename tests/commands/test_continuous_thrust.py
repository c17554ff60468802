"""MODALTHRUST CONTINUOUS, against SciPy on the closed loop and against an independent implementation."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from odpac.engine.models.libration.fourbody.dynamics import FourBodyDynamics, ramp
from odpac.engine.models.libration.fourbody.settings import modes_of
from odpac.sessions.examples import FOLDER
from support import operator, work_of

KM, M_S = 149_597_870, 29_784.735
START = "ENT MODEL FOURBODY\nENT MODALTHRUST CONTINUOUS\n"


def run(case, estimator, years):
    script = f'DO "{FOLDER / "data" / "l3-run.odp"}"'
    return operator(script, case=case, estimator=estimator, years=years, thrust="continuous")


def test_the_error_against_the_exact_law_falls_with_the_square_of_the_step():
    start = START + "ENT FEEDBACK TRUTH\nOBS CLEAR\nENT DEVIATION 1e-5 1e-5 1e-5 1e-5 0 0\n"
    work = work_of(operator(start))
    modes = modes_of(work.setup.settings)
    free = FourBodyDynamics(modes.system)

    def rates(t, y):
        u = 0.5 * modes.coordinates(t, y[:6] - modes.orbit.at(t))[2]
        return [*(free.derivative(t, y[:6]) + u * np.array([0, 1, 0, 1, 0, 0])), np.sqrt(2) * abs(u)]

    exact = solve_ivp(rates, (0, 0.5), [*work.truth, 0], "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]

    def errors(commands):
        op = operator(f"{start}{commands}\nRUN 0.5")
        return np.array([np.linalg.norm((op["TST"] - exact[:6])[::2]), abs(op["DELTAV"] - exact[6])])

    fine = errors("ENT DT 0.001")
    print(fine, exact[6], errors("ENT DT 0.002"), errors("ENT DT 0.001\nENT MODALTHRUST HELD"))
    assert errors("ENT DT 0.002") / fine == approx([4, 4], rel=0.1)
    assert np.all(fine < errors("ENT DT 0.001\nENT MODALTHRUST HELD") / 30)


@pytest.mark.parametrize(("first", "last"), [(1, 3), (-2, 2), (3, -1), (0, 0), (0, -1)])
def test_the_mean_size_of_a_thrust_that_may_reverse(first, last):
    sizes = 5 * np.abs(np.linspace(first, last, 10_001))
    assert ramp(np.array([3.0, 4, 0]), first, last, 2, 2.5)[3] == approx(sizes.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("case", "estimator", "delta_v", "peak"),
    [("B", "truth", 0.1213, 146.5), ("B", "published", 2.662, 1798), ("B", "single", 1.428, 1312)],
)
def test_the_first_year(case, estimator, delta_v, peak):
    op = run(case, estimator, 1)
    assert M_S * op["DELTAV"] == approx(delta_v, rel=0.002)
    assert KM * op["PEAKERROR(POSITION)"] == approx(peak, rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "delta_v", "first", "tenth"),
    [("published", (51.6, 25.2, 53.0), 43_919, 104_000), ("riccati", (50.9, 15.8, 16.0), 44_535, 29_000)],
)
def test_ten_years_of_case_a(estimator, delta_v, first, tenth):
    op = run("A", estimator, 10)
    assert [M_S * op[f"DELTAV({n}yr,{n + 1}yr)"] for n in range(3)] == approx(delta_v, abs=0.1)
    assert KM * op["PEAKERROR(POSITION,0,1yr)"] == approx(first, abs=2)
    assert KM * op["PEAKERROR(POSITION,9yr)"] == approx(tenth, abs=500)


@pytest.mark.parametrize("name", ["FLOQUET", "EKF", "UKF", "CONTINUOUS"])
def test_a_run_can_be_split_saved_rewound_and_checked(name):
    start = f"{START}ENT FILTER {name}\nENT DT 0.001\n"
    whole = operator(start + "RUN 0.04")
    parts = operator(start + "RUN 0.02\nSAVE half.sim\nRESET\nLOAD half.sim\nRUN 0.04\nREWIND 0.03\nRUN 0.04")
    assert parts["TST"].tolist() == whole["TST"].tolist() and parts["DELTAV"] == approx(whole["DELTAV"])
    whole.execute("PLOT CONTROL\nPLOT DELTAV\nCHECK" + ("\nSMOOTH" if name == "EKF" else ""))


def test_the_thrust_can_change_its_form_within_a_run():
    op = operator(START + "RUN 0.05\nENT MODALTHRUST HELD\nRUN 0.1\nPLOT CONTROL")
    assert op["DELTAV"] == approx(operator(START + "RUN 0.1")["DELTAV"], rel=0.02)
