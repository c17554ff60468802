"""Each kind of plot against figures that are known another way."""

from functools import cache

import numpy as np
import pytest

from odpac.commands.drawing import draw
from odpac.sessions.charts.catalogue import chart_of, kinds_of, options_of
from odpac.sessions.charts.chart import Line, Request
from odpac.sessions.charts.framing import frames_of
from odpac.sessions.charts.paths import Path, revolution, rounded
from support import LOW_ORBIT, operator, work_of

PASS = LOW_ORBIT + "OBS Ott RANGE AZ EL FROM 300 TO 900 EVERY 10\n"
RUN = PASS + "RUN 1000\n"
KEPT = RUN + "KEEP tight\nREWIND 0\nENT SIGMA(RANGE) 100 m\nRUN 800\n"
shared_operator = cache(operator)  # for tests that change nothing


def chart(op, words):
    return op.execute(f"PLOT {words}").blocks[0]


def series(panel, label):
    return next(each for each in panel.series if each.label == label)


def last(op, words, label, edge="y"):
    return np.array([getattr(series(panel, label), edge)[-1] for panel in chart(op, words).panels])


def ric(x):
    radial, cross = x[:3] / np.linalg.norm(x[:3]), np.cross(x[:3], x[3:6])
    cross /= np.linalg.norm(cross)
    return np.array([radial, np.cross(cross, radial), cross])


def test_error_is_radial_in_track_and_cross_track():
    op = shared_operator(RUN)
    axes, error, P = ric(op["EST"]), op["EST"] - op["TST"], op["P"]
    assert [panel.y.label for panel in chart(op, "ERROR").panels] == ["Radial", "In-track", "Cross-track"]
    for words, block in (("ERROR", slice(3)), ("ERROR VELOCITY", slice(3, 6))):
        np.testing.assert_allclose(last(op, words, "error"), axes @ error[block], rtol=1e-6)
        sigmas = np.sqrt(np.diag(axes @ P[block, block] @ axes.T))
        np.testing.assert_allclose(last(op, words, "3 sigma", "high"), 3 * sigmas, rtol=1e-9)


@pytest.mark.parametrize("frame", ["GCRF", "TOD", "ITRF"])
def test_error_sigma_and_state_follow_a_change_of_frame(frame):
    op = operator(RUN + "PLOT ERROR FRAME\nPLOT SIGMA FRAME\nPLOT STATE\n" + f"ENT FRAME {frame}")
    np.testing.assert_allclose(last(op, "ERROR FRAME", "error"), (op["EST"] - op["TST"])[:3], rtol=1e-6)
    np.testing.assert_allclose(last(op, "STATE ALL", "truth"), op["TST"], rtol=1e-12)
    sigmas = [line.y[-1] for line in chart(op, "SIGMA FRAME").panels[0].series]
    np.testing.assert_allclose(sigmas, np.sqrt(np.diag(op["P"]))[:3], rtol=1e-9)


def test_sizes_and_nees_end_at_the_variables_of_those_names():
    op = shared_operator(RUN)
    assert last(op, "ERROR SIZE ALL", "error") == pytest.approx([op["DR"], op["DV"]])
    assert last(op, "ERROR SIZE ALL", "sigma") == pytest.approx([op["SIGR"], op["SIGV"]])
    assert last(op, "NEES", "NEES") == pytest.approx(op["NEES"])
    bounds = series(chart(op, "NEES").panels[0], "95 % bounds")
    assert (bounds.low[0], bounds.high[0]) == pytest.approx((1.237, 14.449), abs=1e-3)  # from a table


def test_without_truth_error_shows_the_envelope_and_says_so():
    drawn = chart(shared_operator("DO cts-real"), "ERROR")
    assert "no truth" in drawn.note and series(drawn.panels[0], "3 sigma").high[0] == pytest.approx(
        3 * 13**0.5
    )


@pytest.mark.parametrize("commands", [RUN, PASS + "FIT"])
def test_residuals_are_in_their_own_units_with_the_noise_as_band(commands):
    op = shared_operator(commands)
    for panel, (name, unit, sigma) in zip(
        chart(op, "RESIDUALS RANGE AZ").panels, [("RANGE", "km", 0.01), ("AZ", "deg", 0.02)], strict=True
    ):
        assert (panel.y.label, panel.y.unit) == (name, unit)
        assert np.sqrt(np.mean(series(panel, "Ott").y ** 2)) == pytest.approx(op[f"RMS({name})"])
        assert series(panel, "3 sigma").high == pytest.approx(3 * sigma)


def test_rejected_residuals_are_those_beyond_the_gate():
    op = operator(PASS + "ENT GATE 1.5\nRUN 1000")
    rejected = [
        each for each in chart(op, "RESIDUALS BEFORE SCALED").panels[0].series if each.label == "rejected"
    ]
    assert sum(len(each.x) for each in rejected) == op["NREJ"] > 5
    assert len(series(chart(op, "SCHEDULE").panels[0], "rejected").x) == op["NREJ"]


def test_a_huge_first_residual_is_left_off_the_scale_unless_full():
    op = shared_operator("DO cts-real")
    assert frames_of(chart(op, "RESIDUALS BEFORE").panels)[0].y.high < 0.1
    assert frames_of(chart(op, "RESIDUALS BEFORE FULL").panels)[0].y.high > 10


def test_nis_agrees_with_the_variable_and_leaves_its_bounds_when_the_noise_is_wrong():
    for commands, least, most in ((RUN, 0, 0.15), (PASS + "ENT MNE(AZ) 0.2\nRUN 1000", 0.8, 1)):
        op = shared_operator(commands)
        drawn = chart(op, "NIS")
        points, band = series(drawn.panels[0], "NIS"), series(drawn.panels[0], "95 % bounds")
        assert drawn.note.startswith(f"Mean {op['NIS']:.3g},")
        assert least <= np.mean((points.y < band.low) | (points.y > band.high)) <= most


def test_correlations_and_ellipses_are_those_of_p():
    op = shared_operator(RUN)
    P, error = op["P"], op["TST"] - op["EST"]
    sigmas, panel = np.sqrt(np.diag(P)), chart(op, "ELLIPSE X VY").panels[0]
    np.testing.assert_allclose(chart(op, "CORRELATION").panels[0].values, P / np.outer(sigmas, sigmas))
    outline, truth = series(panel, "3 sigma"), series(panel, "truth")
    points = np.array([outline.x, outline.y])
    np.testing.assert_allclose(np.sum(points * np.linalg.solve(P[np.ix_([0, 4], [0, 4])], points), axis=0), 9)
    assert (truth.x[0], truth.y[0]) == pytest.approx(error[[0, 4]]) and not panel.equal


def test_gain_ends_at_show_gain():
    op = operator(RUN + "ENT FRAME TOD")
    for column, name in enumerate(("AZ", "EL", "RANGE")):
        gains = [each.y[-1] for each in chart(op, f"GAIN {name}").panels[0].series]
        np.testing.assert_allclose(gains, op["GAIN"][:3, column], rtol=1e-9)


def test_a_parameter_is_drawn_for_as_long_as_it_was_solved():
    op = operator(PASS + "ENT SIM.BIAS(AZ) 0.1\nRUN 400\nSOLVE BIAS(AZ)\nRUN 1000")
    estimate, true = (series(chart(op, "PARAMETERS").panels[0], each) for each in ("estimate", "simulator"))
    assert np.isnan(estimate.y[estimate.x <= 400]).all() and true.y[0] == 0.1
    assert estimate.y[-1] == pytest.approx(op["EST"][6]) == pytest.approx(0.1, abs=0.02)
    assert not np.isnan(series(chart(op, "ERROR").panels[0], "error").y).any()


def test_after_a_fit_parameters_stand_against_their_priors():
    op = operator(PASS + "ENT SIM.BIAS(AZ) 0.1\nSOLVE BIAS(AZ) SIGMA 0.5\nFIT")
    assert series(chart(op, "PARAMETERS").panels[0], "estimate").x == pytest.approx(op["EST"][6] / 0.5)


def test_the_schedule_parts_at_the_present():
    panel = chart(operator(PASS + "SITE Ott EL OFF\nBURN 950 0 1 0 m/s\nRUN 605"), "SCHEDULE").panels[0]
    taken, waiting = series(panel, "taken"), series(panel, "not yet taken")
    assert (taken.x.max(), panel.cursor, waiting.x.min(), waiting.x.max()) == (600, 605, 610, 900)
    assert {panel.y.names[int(row)] for row in waiting.y} == {"Ott RANGE", "Ott AZ"}
    assert series(panel, "burn").x == [950]


def test_the_track_ends_below_the_satellite_and_breaks_at_the_edge_of_the_map():
    op = operator(LOW_ORBIT + "ENT DT 300\nRUN 3 h\nENT FRAME ITRF")
    panel, (x, y, z) = chart(op, "TRACK").panels[0], op["EST"][:3]
    track = series(panel, "estimate")
    assert track.x[-1] == pytest.approx(np.degrees(np.arctan2(y, x)))
    assert track.y[-1] == pytest.approx(np.degrees(np.arctan2(z, np.hypot(x, y))), abs=0.2)  # geocentric
    assert np.nanmax(np.abs(np.diff(track.x))) < 5 and np.isnan(track.x).sum() == 1
    assert [(mark.text, round(mark.x, 2)) for mark in panel.marks] == [("Ott", -75.89)]


def test_the_next_revolution_is_two_body_motion():
    op = operator("ENT EST ELEMENTS 26000 0.7 63 40 270 100")
    ahead = revolution(0.0, op["EST"], op["MU"])
    for place in (70, 200, 360):
        predicted = op.execute(f"PREDICT {float(ahead.t[place])!r}")["EST"]
        np.testing.assert_allclose(ahead.states[place], predicted[:3], atol=1e-3)


def test_an_orbit_is_rounded_between_near_steps_and_not_between_far_ones():
    t = np.array([0, 0.5, 1.0, 4.0, 4.5])
    path = rounded(Path(t, np.array([np.cos(t), np.sin(t), 0 * t, -np.sin(t), np.cos(t), 0 * t]).T), 400)
    known = ~np.isnan(path.states[:, 0])
    np.testing.assert_allclose(path.states[known, 0], np.cos(path.t[known]), atol=1e-3)
    assert known.sum() > 40 and 4.0 in path.t[known] and not np.any(known & (path.t > 1) & (path.t < 4))


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        ("ERROR", ["tight", "now"]),
        ("ERROR ALONE", ["error", "outside"]),
        ("SIGMA tight", ["tight", "now"]),
        ("COMPARE tight", ["tight"]),
        ("COMPARE", ["tight", "now"]),
    ],
)
def test_kept_runs_are_overlaid(words, labels):
    lines = [each for each in chart(shared_operator(KEPT), words).panels[0].series if isinstance(each, Line)]
    assert [line.label for line in lines] == labels
    assert [line.x[-1] for line in lines] == [1000 if label == "tight" else 800 for label in labels]


def test_after_a_fit_alone_the_error_and_sigma_are_those_of_a_prediction():
    op = operator(PASS + "FIT")
    drawn, ahead = chart(op, "ERROR FRAME"), operator(PASS + "FIT\nOBS CLEAR\nRUN 900")
    assert "fit" in drawn.note and list(series(drawn.panels[0], "error").x[[0, -1]]) == [0, 900]
    assert last(op, "ERROR FRAME", "error") == pytest.approx((ahead["EST"] - ahead["TST"])[:3], abs=1e-6)
    sigmas = [line.y[-1] for line in chart(op, "SIGMA FRAME").panels[0].series]
    assert sigmas == pytest.approx(np.sqrt(np.diag(ahead["P"]))[:3], rel=1e-4)
    op.execute("ENT P SIGMA 1 1 1 km 1 1 1 m/s")
    assert not chart(op, "SIGMA").panels


def test_the_error_is_marked_where_it_leaves_the_envelope():
    panel = chart(operator(PASS + "RUN 600\nENT SIM.BIAS(RANGE) 1\nRUN END"), "ERROR").panels[0]
    error, bound, outside = (series(panel, label) for label in ("error", "3 sigma", "outside"))
    marked = ~np.isnan(outside.y)
    assert marked[-1] and not marked[0] and np.array_equal(marked, np.abs(error.y) > bound.high)


def test_control_and_learnt_traces_have_units():
    op = operator("ENT MODEL FORMATION\nRUN 1")
    panels = chart(op, "CONTROL").panels
    sizes = np.linalg.norm([panel.series[0].y for panel in panels], axis=0)
    assert {panel.y.unit for panel in panels} == {"m/s2"}
    assert sizes @ np.diff(panels[0].series[0].x, prepend=0) == pytest.approx(op["DELTAV"])
    traces = chart(operator(PASS + "ENT FILTER SAGEHUSA\nRUN 400"), "TRACE").panels
    assert {panel.y.label: panel.y.unit for panel in traces}["SIGMA(AZ,OTT)"] == "deg"


def test_observers_have_errors_but_no_sigmas():
    op = operator("DO li-two-state")
    assert "no sigmas" in chart(op, "SIGMA").note and chart(op, "ERROR").panels and chart(op, "ORBIT").panels
    assert "Leave out SCALED" in chart(op, "RESIDUALS BEFORE SCALED").note


def test_control_is_what_the_history_recorded():
    op = operator("ENT MODEL FORMATION\nSTEP 5")
    history, panels = work_of(op).history, chart(op, "CONTROL").panels
    assert len(panels) == 3
    for panel in panels:
        np.testing.assert_array_equal(panel.series[0].y, history.column(f"U.{panel.y.label}"))


def test_a_run_that_was_just_kept_is_drawn_once():
    assert [line.label for line in chart(operator(RUN + "KEEP a"), "NEES").panels[0].series[1:]] == ["a"]


@pytest.mark.parametrize("kind", ["ERROR", "SIGMA", "RESIDUALS", "NIS", "NEES", "GAIN", "SCHEDULE", "STATE"])
def test_a_window_holds_its_own_times_alone(kind):
    op = shared_operator(RUN)
    times = np.concatenate([each.x for each in chart(op, f"{kind} FROM 495 UNTIL 12 min").panels[0].series])
    assert times.min() >= 500 and times.max() == 720
    assert "window" in chart(op, f"{kind} FROM 2000").note


@pytest.mark.parametrize(
    "commands",
    [
        "",
        "ENT P SIGMA 1 1 1 1 1 1",
        "ENT TST ELEMENTS 7000 0 0 0 0 0\nOBS G POS FROM 0 TO 60 EVERY 60\nRUN 120",
        "ENT EST 7000 0 0 0 12 0\nENT P SIGMA 0 0 0 0 0 0\nSTEP",
        PASS + "FIT",
        PASS + "SOLVE BIAS(RANGE)\nRUN 400\nSOLVE BIAS(RANGE) OFF\nSOLVE DRAG\nRUN NEXT\nKEEP a\nFIT NOPRIOR",
        KEPT + "ENT MODEL CR3BP",
        *(f"ENT MODEL {name}\nSTEP 5" for name in ("FORMATION", "FOURBODY")),
    ],
)
def test_every_kind_and_option_draws_something_or_says_why_not(commands):
    work = work_of(operator(commands))
    for name, kind in kinds_of(work).items():
        for options in [(), *((word,) for word in options_of(kind, work))]:
            made = chart_of(work, Request(name, options), 76)
            assert made.panels or (made.note[0].isupper() and made.note.endswith(".")), (name, options)
            assert options or any(line.strip() for line in draw(made, 38, 9))
