"""What sets the iterated, square-root and higher-order filters apart from the EKF."""

from fractions import Fraction

import numpy as np
import pytest
from estimator_support import drawn_runs, li_orbit, plant, rms
from scipy.optimize import least_squares

from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.estimators.registry import estimator_of
from odpac.engine.estimators.roots import root_of
from odpac.engine.problem.estimation import Problem
from support import LOW_ORBIT, operator, work_of

MEAN, COVARIANCE = np.array([1.0, 2.0]), np.array([[0.5, 0.1], [0.1, 0.3]])
STILL = 'states, outputs = ["x1", "x2"], ["a", "b"]\ndef f(t, x): return [0, 0]\n'
PRODUCTS = STILL + "def h(t, x): return [x[0] ** 2 + x[1], x[0] * x[1]]\n"
PRIOR = "ENT EST 1 2\nENT P 0.5 0.1 0.1 0.3\n"


def moments(name, g, commands=""):
    """The mean, the covariance and the cross-covariance that a filter finds for a function."""
    estimator = estimator_of(Problem(work_of(plant(PRODUCTS, f"ENT FILTER {name}\n{commands}")).model))
    root = root_of(COVARIANCE)
    shift, slope, excess = estimator.fit(
        lambda xi: np.array([g(x) - g(MEAN) for x in MEAN + xi @ root.T]), 2, ""
    )
    return g(MEAN) + shift, slope @ slope.T + excess, root @ slope.T


def test_quadratization_is_exact_for_a_quadratic():
    mean, covariance, _ = moments("QUADRATIC", lambda x: np.array([x[0] ** 2 + x[1], x[0] * x[1]]))
    assert mean == pytest.approx([3.5, 2.1], abs=1e-12)
    assert covariance == pytest.approx(np.array([[3.2, 2.8], [2.8, 2.86]]), abs=1e-12)


def test_quadratization_fits_a_cubic_in_the_mean_rather_than_at_the_centre():
    mean, variance, cross = moments("QUADRATIC", lambda x: x[:1] ** 3)
    slope = np.linalg.solve(COVARIANCE, cross).ravel()
    assert (mean[0], *slope, variance[0, 0]) == pytest.approx((2.5, 4.5, 0, 14.625), abs=1e-12)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_innovations_filter_is_exact_for_a_linear_function_with_any_draws(seed):
    mean, variance, cross = moments("INNOVATIONS", lambda x: x[:1] + 2 * x[1:], f"ENT MRS {seed}")
    assert (mean[0], variance[0, 0], *cross.ravel()) == pytest.approx((5, 2.1, 0.7, 0.7), abs=1e-10)


@pytest.mark.parametrize(("alpha", "beta", "kappa"), [(1, 2, 0), (0.3, 0, 1), (1e-2, 2, 0)])
def test_the_unscented_fit_is_the_textbook_weighted_sum(alpha, beta, kappa):
    def g(x):
        return np.array([np.sin(x[0]) * x[1], np.exp(x[0])])

    spread = alpha**2 * (2 + kappa)
    steps = np.sqrt(spread) * root_of(COVARIANCE).T
    points, weights = MEAN + np.vstack([[0, 0], steps, -steps]), np.array([spread - 2, *[0.5] * 4]) / spread
    values = np.array([g(x) for x in points])
    errors, for_squares = values - weights @ values, weights + np.eye(5)[0] * (1 - alpha**2 + beta)
    mean, covariance, cross = moments("UKF", g, f"ENT UKFSPREAD {alpha} {beta} {kappa}")
    assert mean == pytest.approx(weights @ values)
    assert covariance == pytest.approx(errors.T * for_squares @ errors)
    assert cross == pytest.approx((points - MEAN).T * for_squares @ errors)


@pytest.mark.parametrize(("name", "within"), [("SECOND", 1e-7), ("QUADRATIC", 1e-12)])
def test_an_update_with_a_quadratic_output_uses_its_exact_moments(name, within):
    op = plant(PRODUCTS, f"{PRIOR}ENT TST 1.5 2\nENT SIGMA(ALL) 1\nENT MNE(ALL) 0\nENT FILTER {name}")
    op.execute("OBS S ALL FROM 0 TO 0 EVERY 1\nRUN END")
    S, cross = np.array([[4.2, 2.8], [2.8, 3.86]]), COVARIANCE @ [[2, 2], [1, 1]]
    K = cross @ np.linalg.inv(S)
    assert op["EST"] == pytest.approx(MEAN + K @ [4.25 - 3.5, 3 - 2.1], abs=within)
    assert op["P"] == pytest.approx(COVARIANCE - K @ S @ K.T, abs=within)


@pytest.mark.parametrize("name", ["SECOND", "QUADRATIC", "UKF", "INNOVATIONS"])
def test_a_prediction_moves_the_mean_by_the_trace_term(name):
    source = PRODUCTS.replace("[0, 0]", "[0, x[0] ** 2]")
    op = plant(source, f"{PRIOR}ENT FILTER {name}\nENT DT 3\nSTEP")
    assert op["EST"] == pytest.approx([1, 2 + 3 * (1 + 0.5)], abs=1e-9)


SQUARE = """
states, outputs = ["x"], ["y"]
f, h, H = lambda t, x: 0, lambda t, x: x**2, lambda t, x: 2 * x
"""


@pytest.mark.parametrize(("z", "information", "fallbacks"), [(1.2, 4.6, 0), (2.5, 5, 1)])
def test_imbedding_takes_a_newton_step_unless_the_curvature_is_too_large(z, information, fallbacks):
    op = plant(SQUARE, f"ENT EST 1\nENT P 1\nENT TST {z**0.5!r}\nENT SIGMA(Y) 1\nENT MNE(Y) 0")
    op.execute("ENT FILTER IMBEDDING\nOBS S Y FROM 0 TO 0 EVERY 1\nRUN END")
    assert (op["EST(1)"], op["P(1,1)"]) == pytest.approx(
        (1 + 2 * (z - 1) / information, 1 / information), abs=1e-9
    )
    assert op["FALLBACKS"] == fallbacks


def test_the_iterated_filter_finds_the_most_probable_state():
    setup = f"{PRIOR}ENT TST 2.5 1\nENT SIGMA(ALL) 0.3\nENT MNE(ALL) 0\nOBS S ALL FROM 0 TO 0 EVERY 1\n"
    root = np.linalg.cholesky(COVARIANCE)

    def misfit(x):
        return [*np.linalg.solve(root, x - MEAN), (x[0] ** 2 + x[1] - 7.25) / 0.3, (x[0] * x[1] - 2.5) / 0.3]

    best = least_squares(misfit, MEAN, "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)
    op = plant(PRODUCTS, f"{setup}ENT FILTER IEKF\nENT IEKFMAX 50")
    assert not op.execute("RUN END").warnings
    assert op["EST"] == pytest.approx(best.x, abs=1e-7)
    assert op["P"] == pytest.approx(np.linalg.inv(best.jac.T @ best.jac), rel=1e-6)
    assert work_of(op).residuals().rows["before"] == pytest.approx([4.25, 0.5])
    assert "IEKFMAX" in op.execute("UNDO\nENT IEKFMAX 2\nRUN END").warnings[0]
    op.execute("UNDO\nENT IEKFTOL 100\nRUN END")
    assert np.array_equal(op["EST"], plant(PRODUCTS, f"{setup}RUN END")["EST"])


def test_the_srif_stays_right_where_the_joseph_form_does_not():
    """Two nearly equal, precise observations: H P H' + R rounds to a singular matrix."""
    d = Fraction(1, 2**27)
    source = STILL + f"def H(t, x): return [[1, 1], [1, 1 + {float(d)!r}]]\ndef h(t, x): return H(t, x) @ x"
    setup = (
        f"ENT TST 0 0\nENT EST 0 0\nENT P SIGMA 1 1\nENT SIGMA(ALL) {float(d)!r}\n"
        "OBS S ALL FROM 0 TO 0 EVERY 1"
    )
    a, b, c = 1 + 2 / d**2, (2 + d) / d**2, 1 + (1 + (1 + d) ** 2) / d**2
    exact = np.array([[float(each / (a * c - b * b)) for each in row] for row in ((c, -b), (-b, a))])
    assert plant(source, f"{setup}\nENT FILTER SRIF\nRUN END")["P"] == pytest.approx(exact, rel=1e-6)
    with pytest.raises(NumericalError):
        plant(source, f"{setup}\nRUN END")


@pytest.mark.parametrize("coords", ["CARTESIAN", "USM"])
def test_the_srif_follows_an_orbit_from_a_prior_that_says_nothing(coords):
    setup = f"{LOW_ORBIT}ENT COORDS {coords}\nENT FILTER SRIF\nOBS OTT RANGE AZ EL FROM 400 TO 900 EVERY 20\n"
    wide, endless = (
        operator(f"{setup}ENT P SIGMA {' '.join([each] * 6)}\nRUN END") for each in ("1e5", "1e9")
    )
    assert endless["P SIGMA"] == pytest.approx(wide["P SIGMA"], rel=1e-4)
    assert endless["EST"] == pytest.approx(wide["EST"], abs=1e-4)
    with pytest.raises(NumericalError, match="SRIF"):
        endless.execute("UNDO\nENT FILTER EKF\nRUN END")


def test_a_sample_point_inside_the_earth_is_named_as_the_cause():
    op = operator(f"{LOW_ORBIT}ENT P SIGMA 900 900 900 1e-3 1e-3 1e-3\nENT FILTER UKF")
    with pytest.raises(NumericalError, match=r"sample point.*re-entry.*Narrow P"):
        op.execute("STEP")


@pytest.mark.parametrize(("name", "remedy"), [("QUADRATIC", "FILTER UKF"), ("INNOVATIONS", "DRAWS 240")])
def test_too_large_an_estimate_is_refused_with_the_remedy(name, remedy):
    source = 'states, outputs = [f"x{i}" for i in range(60)], ["y"]\nf = h = lambda t, x: x'
    op = plant(source, f"ENT EST {'0 ' * 60}\nENT P SIGMA {'1 ' * 60}\nENT DRAWS 200\nENT FILTER {name}")
    with pytest.raises(InputError, match=remedy):
        op.execute("STEP")


@pytest.mark.parametrize("name", ["QUADRATIC", "INNOVATIONS"])
def test_many_parameters_are_served_with_nothing_entered_and_keep_the_exact_moments(name):
    """Thirty sites, each with two biases that the first update makes correlated with the state."""
    sites = "".join(f"OBS S{site} ALL FROM 0 TO 1 EVERY 1\n" for site in range(30))
    setup = f"{PRIOR}ENT TST 1.5 2\nENT SIGMA(ALL) 5\nENT DT 1\n{sites}"
    setup += "SOLVE BIAS(A) SIGMA 1\nSOLVE BIAS(B) SIGMA 1"
    exact, op = (plant(PRODUCTS, f"{setup}\nENT FILTER {each}\nRUN END") for each in ("SECOND", name))
    within = 1e-7 if name == "QUADRATIC" else 0.05
    assert len(op["EST"]) == 62
    assert op["EST"] == pytest.approx(exact["EST"], abs=within)
    assert op["P"] == pytest.approx(exact["P"], abs=within)


def shootout(name, position_sigma, seeds, coords="USM"):
    """NEES and DR at the end, for each seed. A filter that stops has diverged."""
    op = li_orbit(f"ENT COORDS {coords}\nENT INTEGRATOR RK4 120\nENT DT 600\nENT FILTER {name}")
    op.execute("OBS OTT EL AZ RANGE FROM 600 TO 6 h EVERY 600")
    runs = drawn_runs(op, [position_sigma] * 3 + [position_sigma * 1e-4] * 3, range(seeds))
    return np.array([(run["NEES"], run["DR"]) for run in runs]).T


HIGHER = ["SECOND", "QUADRATIC", "INNOVATIONS", "UKF"]
SEEDS = pytest.mark.parametrize("seeds", [4, pytest.param(100, marks=pytest.mark.long)])


@SEEDS
@pytest.mark.parametrize("name", [*HIGHER, "IEKF", "IMBEDDING"])
def test_with_a_narrow_prior_all_do_as_well_as_the_ekf(name, seeds):
    (nees, errors), (ekf_nees, ekf_errors) = shootout(name, 1, seeds), shootout("EKF", 1, seeds)
    assert rms(errors) == pytest.approx(rms(ekf_errors), rel=0.03)
    assert nees.mean() == pytest.approx(ekf_nees.mean(), rel=0.05)
    assert seeds < 100 or 5 < nees.mean() < 7.2


@pytest.mark.parametrize("name", HIGHER)
def test_with_a_wide_prior_the_higher_orders_stay_consistent(name):
    nees, errors = shootout(name, 100, 4)
    assert np.median(nees) < 12
    assert rms(errors) < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", HIGHER)
def test_with_a_wide_prior_the_higher_orders_stay_consistent_over_many_seeds(name):
    nees, errors = shootout(name, 100, 100)
    assert 4 < np.median(nees) < 7
    assert np.mean(nees > 12.59) < 0.15
    assert rms(errors) < 3


@pytest.mark.parametrize("seeds", [10, pytest.param(100, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", ["EKF", "IMBEDDING"])
def test_with_a_wide_prior_the_first_orders_do_not(name, seeds):
    assert np.median(shootout(name, 100, seeds)[0]) > 500
