"""Units, limits and ticks of axes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odpac.sessions.charts.chart import RED, Axis, Band, Line, Panel, Points
from odpac.sessions.charts.framing import frames_of, legend_of
from odpac.sessions.charts.scales import amount, number, scale_over


def scale(low, high, unit="", log=False):
    return scale_over(Axis("v", unit, log), np.array([low, high], dtype=float))


@pytest.mark.parametrize(
    ("low", "high", "unit", "log", "title", "labels"),
    [
        (-0.0012, 0.0012, "km", False, "v (m)", "-1 -0.5 0 0.5 1"),
        (0, 86400, "s", False, "v (h)", "0 6 12 18 24"),
        (0, 3600, "s", False, "v (min)", "0 15 30 45 60"),
        (86400, 86404, "s", False, "v (s)", "86400 86401 86402 86403 86404"),
        (-180, 180, "deg", False, "v (deg)", "-180 -90 0 90 180"),
        (0, 0.04, "deg", False, "v (mdeg)", "0 10 20 30 40"),
        (0, 4e-5, "rad", False, "v (µrad)", "0 10 20 30 40"),
        (0, 3e-9, "AU", False, "v (m)", "0 100 200 300 400"),
        (0, 4e-6, "km/TU", False, "v (mm/TU)", "0 1 2 3 4"),
        (0, 4e-9, "LU", False, "v (LU)", "0 1e-9 2e-9 3e-9 4e-9"),
        (42164.001, 42164.003, "km", False, "v (km)", "42164.001 42164.0015 42164.002 42164.0025 42164.003"),
        (1e-3, 10, "km", True, "v (m)", "1 10 100 1000 10000"),
        (1e-12, 1, "", True, "v", "1e-12 1e-9 1e-6 1e-3 1"),
        (3.1, 3.5, "", True, "v", "3.1 3.2 3.3 3.4 3.5"),
    ],
)
def test_ticks_are_round_in_a_unit_that_suits(low, high, unit, log, title, labels):
    made = scale(low, high, unit, log)
    assert (made.title, " ".join(tick.label for tick in made.ticks(5))) == (title, labels)


@given(st.floats(), st.floats(), st.sampled_from(["", "km", "s", "deg"]), st.booleans(), st.integers(0, 12))
def test_any_values_get_distinct_ticks_that_say_the_truth(a, b, unit, log, most):
    made = scale(a, b, unit, log)
    ticks = made.ticks(most)
    assert len({tick.label for tick in ticks}) == len(ticks) >= 2
    for value, label in ticks:
        assert -1e-3 <= made.fractions(value) <= 1 + 1e-3
        assert made.fractions(float(label) / made.factor) == pytest.approx(made.fractions(value), abs=1e-2)


def test_numbers_are_short():
    assert [number(v) for v in (0.0, -0.0, 20000.0, 2e6, 1.5e-7, 0.12345)] == [
        *("0", "0", "20000", "2e6", "1.5e-7", "0.123")
    ]
    assert [amount(0.00762, "km"), amount(14400, "s"), amount(0, "km")] == ["7.62 m", "4 h", "0 km"]


def frame_of(*series, settled=True):
    return frames_of([Panel(Axis("t"), Axis("e", "km", settled=settled), series)])[0]


T = np.linspace(0, 100, 1001)


def test_a_first_huge_error_leaves_the_scale_and_is_named():
    error = Line(T, 5 * np.exp(-T) + 0.002 * np.sin(T))
    assert (frame_of(error).y.high < 0.005, frame_of(error).beyond) == (True, "off scale: 5 km")
    assert (frame_of(error, settled=False).y.high > 5, frame_of(error, settled=False).beyond) == (True, "")


def test_a_late_divergence_stays_on_the_scale():
    frame = frame_of(Line(T, 5 * np.exp(T - 100) + 0.002 * np.sin(T)))
    assert frame.y.high > 4.9 and not frame.beyond


def test_a_rejected_outlier_does_not_flatten_the_rest():
    frame = frame_of(Points(T, np.sin(T)), Points(np.array([90.0]), np.array([1e6]), colour=RED))
    assert frame.y.high < 2 and frame.beyond == "off scale: 1e6 km"


def test_equal_axes_have_the_shape_of_their_canvas():
    frame = frames_of([Panel(Axis(), Axis(), [Line(np.cos(T), 5 * np.sin(T))], equal=True)])[0].squared(3)
    assert frame.x.high - frame.x.low == pytest.approx(3 * (frame.y.high - frame.y.low))
    assert frame.y.low < -5 and frame.y.high > 5


def test_the_legend_names_each_drawn_label_once():
    series = [Band(T, -T, T, "band"), Line(T, T, "a"), Line(T, T * np.nan, "unknown"), Line(T, T)]
    assert [each.label for each in legend_of([Panel(Axis(), Axis(), series)] * 2)] == ["a", "band"]
