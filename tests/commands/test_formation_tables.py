"""The figures of docs/formation-l2.md. The right values come from an independent implementation."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from odpac.engine.core.errors import NumericalError
from odpac.sessions.examples import FOLDER
from support import operator, work_of

FIGURES = {  # each variable, and the factor that gives it in s, mm, mm/s or m/s
    "settles": ("SETTLING(POSITION)", 1),
    "estimate settles": ("SETTLING(ESTIMATE)", 1),
    "position": ("RMSERROR(POSITION,2000)", 1e3),
    "estimate": ("RMSERROR(ESTIMATE,2000)", 1e3),
    "velocity": ("RMSERROR(VELOCITY,2000)", 1e3),
    "peak": ("PEAKERROR(POSITION,2000)", 1e3),
    "delta-v": ("DELTAV", 1),
    "steady delta-v": ("DELTAV(2000)", 1),
}
TUNING_B = "ENT QDENSITY 4.825e-8\nENT RDENSITY 7.6154e-5"
ECONOMY = "ENT ADAPTIVEGAINS 0.03 0.3 0.01"
NO_PULSES = "ENT DISTURBANCESCALE 1 0"
SINUSOIDS_5, BOTH_5 = "ENT DISTURBANCESCALE 5 1", "ENT DISTURBANCESCALE 5 5"
NOISE_1_8, NOISE_5 = "ENT NOISESCALE 1.8", "ENT NOISESCALE 5"


def prepared(case, estimator, more="", seed=1):
    scripts = [FOLDER / "data" / f"l2-{name}.odp" for name in (f"case-{case}", f"with-{estimator}")]
    return operator(
        "\n".join(["ENT MODEL FORMATION", f"ENT MRS {seed}", *(f'DO "{s}"' for s in scripts), more])
    )


def figures_of(op, wanted=(*FIGURES, "NEES")):
    found = {}
    for name in FIGURES.keys() & wanted:
        variable, factor = FIGURES[name]
        try:
            found[name] = factor * op[variable]
        except NumericalError:  # with five times the noise, a run may end outside the band
            found[name] = np.nan
    if "NEES" in wanted and op["FILTER"] == "IEKF":
        t, nees = work_of(op).history.table("T", "NEES").T
        found["NEES"] = nees[t >= 2000].mean()
    return found


@cache
def run(case, estimator, more, seed):
    return figures_of(operator_after(prepared(case, estimator, more, seed), 6000))


def operator_after(op, seconds):
    op.execute(f"RUN {seconds}")
    return op


def mean(figure, *configuration):
    return np.mean([run(*configuration, seed)[figure] for seed in range(1, 11)])


# case, estimator, further commands; then each figure's right value and the tolerance of a 10-seed mean
TABLE = {
    (5, "perfect", ""): {"position": (0.284e-3, 0.15)},
    (2, "continuous", ""): {"position": (0.099, 0.15), "settles": (0, 0)},
    (2, "sliding", ""): {"position": (0.086, 0.15), "settles": (0, 0)},
    (4, "continuous", ""): {"position": (0.124, 0.12), "settles": (0, 0)},
    (4, "sliding", ""): {"position": (0.130, 0.12), "settles": (0, 0)},
    (5, "continuous", ""): {
        "estimate": (0.151, 0.12),
        "position": (0.159, 0.12),
        "velocity": (0.0031, 0.12),
        "settles": (1024, 0.05),
        "estimate settles": (1017, 0.05),
        "delta-v": (8.70, 0.1),
        "steady delta-v": (0.0168, 0.2),
    },
    (5, "sliding", ""): {
        "estimate": (0.166, 0.12),
        "position": (0.156, 0.12),
        "velocity": (0.0037, 0.12),
        "settles": (743, 0.05),
        "estimate settles": (739, 0.05),
        "delta-v": (8.61, 0.1),
        "steady delta-v": (0.0725, 0.2),
    },
    (5, "continuous", NOISE_5): {"estimate": (0.62, 0.12)},
    (5, "sliding", NOISE_5): {"estimate": (0.74, 0.12)},
    (5, "iekf", ""): {
        "estimate": (0.150, 0.1),
        "position": (0.156, 0.12),
        "velocity": (0.0030, 0.12),
        "settles": (199, 0.05),
        "delta-v": (7.85, 0.1),
    },
    (5, "augmented", ""): {
        "estimate": (0.150, 0.1),
        "position": (0.155, 0.12),
        "settles": (200, 0.05),
        "NEES": (6, 1 / 6),
    },
    (5, "iekf", ECONOMY): {"position": (0.185, 0.12), "settles": (333, 0.05), "delta-v": (1.30, 0.07)},
}
MORE = {
    (5, "augmented", NO_PULSES + "\nENT Q BROGAN 5e-9"): {"estimate": (0.040, 0.2), "settles": (200, 0.05)},
    (4, "continuous", TUNING_B): {"position": (0.107, 0.12)},
    (5, "sliding", NO_PULSES): {"estimate": (0.148, 0.12)},
}
RMS = ("position", "estimate", "velocity")


def names(configuration):
    return " ".join(map(str, configuration)).strip()


def check_one_seed(figures, row):
    for figure, value in figures.items():
        right, tolerance = row[figure]
        assert value == approx(right, rel=0.3 if figure in RMS else tolerance), figure


@pytest.fixture(scope="module")
def example():
    """Case 5 as the example runs and checks it, once for each estimator."""
    return cache(lambda estimator: operator("DO l2-formation", estimator=estimator))


def steady_error(op, changes, error="ESTIMATE", end=6000):
    """In mm, with some changes made once the run has settled. The run itself stays as it was."""
    commands = f"REWIND 2000\n{changes}\nRUN {end}"
    op.execute(commands)
    rms = 1e3 * op[f"RMSERROR({error},2000)"]
    op.execute(f"UNDO {len(commands.splitlines())}")
    return rms


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["continuous", "sliding", "iekf", "augmented"])
def test_case_5_with_one_seed(example, estimator):
    row = TABLE[5, estimator, ""]
    check_one_seed(figures_of(example(estimator), row), row)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["continuous", "sliding"])
@pytest.mark.parametrize(("case", "change"), [(2, "ENT NOISESCALE 0"), (4, "ENT DISTURBANCE OFF")])
def test_disturbance_or_noise_alone_with_one_seed(example, case, change, estimator):
    settles = operator_after(prepared(case, estimator), 300)["SETTLING(POSITION)"]
    figures = {"position": steady_error(example(estimator), change, "POSITION"), "settles": settles}
    check_one_seed(figures, TABLE[case, estimator, ""])


@pytest.mark.slow
def test_five_times_the_noise_with_one_seed(example):
    errors = {each: steady_error(example(each), NOISE_5) for each in ("continuous", "sliding")}
    assert errors["continuous"] < errors["sliding"]
    for estimator, error in errors.items():
        check_one_seed({"estimate": error}, TABLE[5, estimator, NOISE_5])


@pytest.mark.slow
@pytest.mark.parametrize(("configuration", "end"), [((5, "perfect", ""), 2500), ((5, "iekf", ECONOMY), 4000)])
def test_other_controllers_with_one_seed(configuration, end):
    row = TABLE[configuration]
    check_one_seed(figures_of(operator_after(prepared(*configuration), end), row), row)


@pytest.mark.long
@pytest.mark.parametrize("estimator", ["iekf", "augmented", "continuous", "sliding", "perfect"])
@pytest.mark.parametrize("case", range(1, 6))
def test_every_form_of_the_example_passes_its_checks(case, estimator):
    assert operator("DO l2-formation", case=case, estimator=estimator, seed=case)["T"] == 6000


@pytest.mark.long
@pytest.mark.parametrize("configuration", TABLE | MORE, ids=names)
def test_mean_of_ten_seeds(configuration):
    print(
        names(configuration),
        {figure: f"{mean(figure, *configuration):.4g}" for figure in run(*configuration, 1)},
    )
    for figure, (right, tolerance) in (TABLE | MORE)[configuration].items():
        assert mean(figure, *configuration) == approx(right, rel=tolerance), figure


@pytest.mark.long
@pytest.mark.parametrize(
    ("estimator", "change", "least", "most"),
    [
        ("continuous", SINUSOIDS_5, 15, 35),
        ("sliding", SINUSOIDS_5, -2, 2),
        ("augmented", SINUSOIDS_5, -2, 2),
        ("continuous", BOTH_5, 199 * 0.8, 199 * 1.2),
        ("sliding", BOTH_5, 144 * 0.8, 144 * 1.2),
        ("continuous", NOISE_1_8, 47, 67),
        ("sliding", NOISE_1_8, 56, 76),
    ],
)
def test_mean_rise_of_the_error_in_per_cent(estimator, change, least, most):
    rise = 100 * (mean("estimate", 5, estimator, change) / mean("estimate", 5, estimator, "") - 1)
    print(estimator, change, f"{rise:.3g}")
    assert least < rise < most


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["iekf", "augmented"])
def test_the_iterated_filter_beats_the_thesis(example, estimator):
    figures = figures_of(example(estimator))
    assert figures["estimate settles"] <= 30 and figures["settles"] <= 250


@pytest.mark.slow
def test_the_observer_settles_sooner_and_the_filter_is_smoother(example):
    kalman, sliding = figures_of(example("continuous")), figures_of(example("sliding"))
    assert sliding["settles"] < kalman["settles"] and sliding["velocity"] > kalman["velocity"]
    assert sliding["steady delta-v"] > 3 * kalman["steady delta-v"]


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "least", "most"), [("continuous", 15, 35), ("sliding", -2, 2)])
def test_rise_with_five_times_the_sinusoids(example, estimator, least, most):
    op = example(estimator)
    rise = steady_error(op, SINUSOIDS_5, end=4000) / (1e3 * op["RMSERROR(ESTIMATE,2000,4000)"]) - 1
    assert least < 100 * rise < most


@pytest.mark.slow
def test_the_augmented_filter_does_not_mind_five_times_the_sinusoids(example):
    stronger = operator_after(prepared(5, "augmented", SINUSOIDS_5), 2500)  # it learns them from the start
    error = "RMSERROR(ESTIMATE,2000,2500)"
    assert stronger[error] == approx(example("augmented")[error], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "more", "settles", "overshoot", "when"),
    [
        ("sliding", "", 742, 0.997, 160),
        ("continuous", "", 1028, 1.331, 246),
        ("continuous", TUNING_B, 1382, 1.297, 331),
        ("continuous", "ENT P SIGMA 1 1 1 1 1 1", 631, 0.121, None),
    ],
    ids=["sliding", "continuous", "tuning B", "unit P"],
)
def test_transient_of_case_1(estimator, more, settles, overshoot, when):
    op = operator_after(prepared(1, estimator, more), settles + 300 if more else 2100)
    assert op["SETTLING(POSITION)"] == approx(settles, rel=0.05)
    assert op["OVERSHOOT(POSITION,60)"] == approx(overshoot, rel=0.05)
    assert when is None or op["OVERSHOOTTIME(POSITION,60)"] == approx(when, rel=0.05)
    assert more or op["PEAKERROR(POSITION,2000)"] < 1e-6


@pytest.mark.parametrize(("estimator", "peak"), [("continuous", 0.0414e-3), ("sliding", 0.0153e-3)])
def test_steady_peak_under_the_sinusoids_alone(estimator, peak):
    op = operator_after(prepared(2, estimator, NO_PULSES), 1300)
    assert op["PEAKERROR(POSITION,1000)"] == approx(peak, rel=0.1)


@pytest.mark.parametrize("estimator", ["continuous", "sliding"])
def test_poor_uploads_hardly_matter(estimator):
    op = operator_after(prepared(3, estimator), 600)
    assert 0 < op["PEAKERROR(ESTIMATE)"] and op["PEAKERROR(POSITION)"] < 1e-8


@pytest.mark.parametrize("scale", ["0.7 1", "1 0.7"])
def test_a_grossly_wrong_upload_changes_the_error_by_under_a_thousandth(scale):
    usual, wrong = (
        operator_after(prepared(4, "sliding", more), 300) for more in ("", f"ENT UPLOADSCALE {scale}")
    )
    assert wrong["RMSERROR(ESTIMATE)"] != usual["RMSERROR(ESTIMATE)"]
    assert wrong["RMSERROR(ESTIMATE)"] == approx(usual["RMSERROR(ESTIMATE)"], rel=1e-3)


def test_leaving_out_self_gravity_gives_the_published_floor():
    op = operator_after(prepared(3, "sliding", "ENT EST.SELFGRAVITY OFF"), 1000)
    assert op["RMSERROR(POSITION,900)"] == approx(0.0013e-3, rel=0.1)


@pytest.mark.slow
def test_the_filter_reaches_the_riccati_optimum(example):
    op = example("iekf")
    assert op["P SIGMA"][:3] == approx([0.026e-3, 0.025e-3, 0.143e-3], abs=1e-6)
    assert op["SIGR"] == approx(0.1472e-3, rel=2e-3)
    assert op["SIGV"] == approx(0.00276e-3, rel=5e-3)
