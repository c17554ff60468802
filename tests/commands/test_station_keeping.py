"""The closed-loop cases of docs/station-keeping-l3.md. The right values come from an independent
implementation with continuous thrust and measurements."""

import re

import numpy as np
import pytest
from pytest import approx

from odpac.engine.core.errors import NumericalError
from odpac.sessions.examples import FOLDER
from support import operator, work_of

KM, M_S = 149_597_870, 29_784.735
ON_ORBIT = "ENT MODEL FOURBODY\nENT DEVIATION 0 0 0 0 0 0\nENT MODALERROR 0 0 0 0 0 0\n"


def yearly(op):
    return [M_S * op[f"DELTAV({year}yr,{year + 1}yr)"] for year in range(3)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "estimator", "delta_v", "peak", "third_year"),
    [
        ("A", "published", (51.6, 25.2, 53.0), 43_919, None),
        ("A", "riccati", (50.9, 15.8, 16.0), 44_535, (26_200, None)),
        ("B", "truth", (0.1213, 0.0003, 0.0003), 146.5, (73, None)),
        ("B", "published", (2.662, 1.784, 1.577), 1798, (4475, 259)),
        ("B", "single", (1.428, 0.0028, 0.0027), 1312, (150, None)),
        ("B", "riccati", (1.361, 0.0016, 0.0016), 1161, (206, 0.2)),
    ],
)
def test_cases(case, estimator, delta_v, peak, third_year):
    op = operator("DO l3-station-keeping", case=case, estimator=estimator)
    assert yearly(op)[0] == approx(delta_v[0], rel=0.02)
    assert yearly(op)[1:] == approx(delta_v[1:], rel=0.1, abs=0.001)
    assert KM * op["PEAKERROR(POSITION,0,1yr)"] == approx(peak, rel=0.02)
    for error, right in zip(("POSITION", "ESTIMATE"), third_year or (), strict=False):
        assert right is None or KM * op[f"PEAKERROR({error},2yr)"] == approx(right, rel=0.02)


@pytest.mark.slow
def test_case_c_is_case_b_with_a_vertical_error_that_stays():
    op = operator("DO l3-station-keeping", case="C")
    assert yearly(op) == approx([1.361, 0.0016, 0.0016], rel=0.02, abs=0.001)
    t, truth, estimate = work_of(op).history.table("T", "TST.Z", "EST.Z").T
    assert KM * np.abs(truth).max() == approx(16.1, abs=0.1)
    assert KM * np.abs(truth - estimate)[t > 4 * np.pi].max() == approx(1563, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commands", "day", "delta_v"),
    [
        ("ENT FEEDBACK TRUTH\nENT DEVIATION 3e-5 3e-5 3e-5 3e-5 0 0", 171, 143),
        ("ENT CONTROL NONE", 176, 0),
    ],
)
def test_loss_of_the_orbit_is_reported_and_the_steps_are_kept(commands, day, delta_v):
    op = operator("ENT MODEL FOURBODY\n" + commands)
    with pytest.raises(NumericalError, match="orbit is lost") as caught:
        op.execute("RUN 1 yr")
    assert float(re.search(r"day ([\d.]+)", str(caught.value))[1]) == approx(day, abs=3)
    assert M_S * op["DELTAV"] == approx(delta_v, rel=0.02)
    assert KM * op["PEAKERROR(POSITION)"] == approx(200_000, rel=0.01)


def test_the_example_expects_the_loss_of_case_a():
    op = operator("DO l3-station-keeping", case="A", estimator="truth")
    assert op["T"] * 58.132356 == approx(171, abs=3)


@pytest.mark.long
@pytest.mark.parametrize("noise", ["off", "on"])
@pytest.mark.parametrize("estimator", ["riccati", "published", "single", "truth"])
@pytest.mark.parametrize("case", "ABC")
def test_every_form_of_the_example_passes_its_checks(case, estimator, noise):
    op = operator("DO l3-station-keeping", case=case, estimator=estimator, noise=noise, seed=ord(case))
    assert (op["T"] > 18.8) == ((case, estimator) != ("A", "truth"))


@pytest.mark.slow
def test_the_edge_of_what_the_controller_can_hold():
    start = "ENT MODEL FOURBODY\nENT FEEDBACK TRUTH\nOBS CLEAR\nENT DEVIATION {0} {0} {0} {0} 0 0\nRUN 3 yr"
    assert operator(start.format(1.9e-5))["T"] > 18.8
    with pytest.raises(NumericalError, match="orbit is lost"):
        operator(start.format(2.1e-5))


@pytest.mark.parametrize("seeds", [1, pytest.param(8, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("estimator", "right"), [("riccati", (0.013, 1.1)), ("published", (0.064, 5.1))])
def test_the_cost_of_noise_in_the_second_year(estimator, right, seeds):
    scripts = "".join(
        f'DO "{FOLDER / "data" / name}"\n' for name in ("l3-noise-on.odp", f"l3-with-{estimator}.odp")
    )
    runs = [operator(f"{ON_ORBIT}{scripts}ENT MRS {seed + 1}\nRUN 2 yr") for seed in range(seeds)]
    found = np.mean([(M_S * op["DELTAV(1yr)"], KM * op["RMSERROR(ESTIMATE,1yr)"]) for op in runs], axis=0)
    print(estimator, found)
    assert np.all(np.abs(np.log2(found / right)) < 1)


def test_the_ekf_with_a_height_measurement_learns_the_vertical_mode():
    op = operator(
        "ENT MODEL FOURBODY\nENT MODALERROR 0 0 1e-5 0 1e-6 1e-6\nENT FILTER EKF\nENT SIGMA(Z) 1 km\n"
        "OBS BARYCENTRE Z FROM 0 TO 1 EVERY 1 d\nRUN 1"
    )
    assert KM * abs(op["EST(Z)"] - op["TST(Z)"]) < 1  # from 10 km
