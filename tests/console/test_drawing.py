"""Charts as terminal text."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.text import Text

from odpac.commands.drawing import draw
from odpac.commands.drawing.clipping import clipped
from odpac.sessions.charts.chart import RED, Axis, Band, Chart, HeatMap, Line, Mark, Panel, Points

T = np.linspace(0, 7200, 500)
TIME = Axis("Time", "s")


def plain(lines):
    return [Text.from_ansi(line).plain for line in lines]


def single(*series, y=None, **more):
    return Chart("Title", [Panel(TIME, y or Axis("Size", "km"), series, **more)])


def dots(lines):
    """The (column, row) of each cell that holds fine dots."""
    return [
        (c, r) for r, line in enumerate(plain(lines)) for c, each in enumerate(line) if "⠁" <= each <= "⣿"
    ]


names = st.text(max_size=12) | st.sampled_from(["東京局", "e\u0301", "\x1b[31m", "[b]$x<", "a" * 80])
values = st.lists(st.floats() | st.floats(-5, 5), max_size=6).map(lambda each: np.array(each, dtype=float))
axes = st.builds(Axis, names, st.sampled_from(["", "km", "s"]), st.booleans(), settled=st.booleans())


@st.composite
def charts(pick):
    x, panels, label = pick(axes), [], pick(names)
    for _ in range(pick(st.integers(0, 5))):
        t, y = pick(values), pick(values)
        t, y = t[: len(y)], y[: len(t)]
        series = [Line(t, y, label, dashed=pick(st.booleans())), Points(t, y, "p", RED), Band(t, -y, y)]
        scale = pick(axes | st.builds(Axis, names=st.lists(names, min_size=1, max_size=20)))
        panels.append(Panel(x, scale, series, [Mark(1, 1, label)], 1.0, pick(st.booleans())))
        if len(y) and pick(st.integers(0, 4)) == 4:
            rows, columns = Axis(label, names=[label] * len(y)), Axis(names=[label] * 9 * len(y))
            panels[-1] = HeatMap(np.tile(y, (len(y), 9)), rows, columns, pick(axes))
    return Chart(pick(names), panels, pick(names))


@settings(max_examples=100)
@given(charts(), st.integers(0, 130), st.integers(0, 45), st.booleans(), st.booleans())
def test_any_chart_fills_exactly_its_cells(chart, width, height, colour, dark):
    lines = draw(chart, width, height, colour, dark)
    bare = [re.sub(r"\x1b\[[0-9;]*m", "", line) if colour else line for line in lines]
    assert [Text(line).cell_len for line in bare] == [width] * height
    assert all(line.isprintable() for line in bare)


def test_a_line_runs_from_corner_to_corner_between_its_ticks():
    lines = draw(single(Line(T, T / 7.2e6), y=Axis("Size", "km", limits=(0, 0.001))), 62, 14, colour=False)
    assert lines[1].startswith("Size (m)") and lines[-2].endswith("Time (min)")
    assert lines[-1].split() == ["0", "30", "60", "90", "120"]
    assert lines[2].startswith("  1┤") and lines[11].startswith("  0┤")
    cells = dots(lines)
    assert (min(cells), max(cells)) == ((4, 11), (61, 2))
    assert all(abs((column - 4) / 57 - (11 - row) / 9) < 0.12 for column, row in cells)


def test_one_spike_in_a_million_points_is_drawn():
    t, y = np.linspace(0, 7200, 1_000_000), np.zeros(1_000_000)
    y[600_001] = 1.0
    lines = plain(draw(single(Line(t, y)), 104, 12))
    top = next(row for row, line in enumerate(lines) if line.lstrip().startswith("1000┤"))
    assert [column for column, row in dots(lines) if row == top] == [pytest.approx(64, abs=1)]


@pytest.mark.parametrize("height", [9, 11, 12, 16, 23, 30])
@pytest.mark.parametrize(("low", "high"), [(-17, 17), (-22, 41), (0, 95)])
def test_ticks_lie_evenly_on_rows_and_at_their_values(height, low, high):
    lines = draw(single(Line(T, np.linspace(low, high, len(T))), y=Axis("v")), 60, height, colour=False)
    ticks = {row: float(line.partition("┤")[0]) for row, line in enumerate(lines) if "┤" in line}
    assert len(set(np.diff(list(ticks)))) == 1 and "off scale" not in lines[1]
    first, last = min(dots(lines)), max(dots(lines))
    slope, start = np.polyfit(list(ticks), list(ticks.values()), 1)
    assert start + slope * np.array([first[1], last[1]]) == pytest.approx([low, high], abs=1.01 * abs(slope))


def test_dense_points_leave_no_gap_and_do_not_hide_the_cursor():
    t = np.linspace(0, 7200, 5000)
    chart = single(Points(t, 0 * t), y=Axis(names=["A", "B"]), cursor=3000.0)
    for width in range(90, 112):
        row = next(line for line in draw(chart, width, 9, colour=False) if line.startswith("A"))
        assert re.fullmatch(r"A┤ ?•+┃•+ ?", row)


def test_nan_breaks_a_line():
    columns = {c for c, _ in dots(draw(single(Line(T, np.where(abs(T - 3600) < 1200, np.nan, T))), 66, 12))}
    assert {10, 60} <= columns and not columns & set(range(28, 44))


def test_lines_are_cut_at_the_edge_and_not_bent():
    points, joined = clipped(
        np.array([0, 1, np.nan, 0.5, 3]), np.array([0, 4, np.nan, 0.5, np.nan])
    ).polyline()
    np.testing.assert_allclose(points.T, [[0, 0], [0.25, 1], [0.5, 0.5], [0.5, 0.5]], atol=1e-8)
    assert joined.tolist() == [False, True, False, True]


def test_points_beyond_the_scale_become_arrows():
    chart = single(Points(T[::200], np.array([0, 50.0, -50.0])), y=Axis("v", "km", limits=(-5, 5)))
    lines = draw(chart, 50, 12, colour=False)
    assert "off scale: 50 km" in lines[1] and "^" in lines[2] and "v" in lines[-3]


def test_without_colour_each_series_has_its_own_marker():
    series = [Points(T[::50], np.full(10, n), f"site{n}", n) for n in range(4)]
    lines = draw(single(*series, Points(T[:1], np.array([4.0]), "rejected", RED)), 80, 15, colour=False)
    markers = re.findall(r"(\S) (?:site|rejected)", lines[0])
    assert len(set(markers)) == 5 and not any("\x1b" in line for line in lines)
    assert [sum(line[2:].count(marker) for line in lines[2:-2]) for marker in markers] == [10] * 4 + [1]


def test_themes_differ_and_only_bands_have_a_background():
    line, band = single(Line(T, T)), single(Line(T, T), Band(T, T - 2000, T + 2000))
    assert draw(line, 50, 12, dark=True) != draw(line, 50, 12, dark=False)
    assert "48;5" not in "".join(draw(line, 50, 12)) and "48;5" in "".join(draw(band, 50, 12))


def test_panels_that_do_not_fit_give_way_to_the_summary_or_are_counted():
    panels = [Panel(TIME, Axis(f"panel{n}"), [Line(T, T)]) for n in range(4)]

    def text(width, height, summary=None):
        return "\n".join(draw(Chart("Many", panels, summary=summary), width, height, colour=False))

    assert "(1 of 4)" in text(38, 9) and "panel1" not in text(38, 9)
    assert "whole" in text(38, 9, Panel(TIME, Axis("whole"), [Line(T, T)]))
    assert all(f"panel{n}" in text(*size) for n in range(4) for size in ((80, 11), (38, 24)))


def test_a_heat_map_shows_its_values_or_else_shades():
    values, labels = np.array([[1, -0.5], [np.nan, 1]]), Axis(names=["A", "B"])
    lines = draw(Chart("P", [HeatMap(values, labels, labels, Axis(limits=(-1, 1)))]), 38, 6, colour=False)
    assert [line.split() for line in lines[1:4]] == [["A", "B"], ["A", "1.000", "-0.500"], ["B", "1.000"]]
    many = Axis(names=[f"P{n}" for n in range(200)])
    values = np.zeros((200, 200))
    values[101, 7] = -1
    lines = draw(Chart("P", [HeatMap(values, many, many, Axis(limits=(-1, 1)))]), 60, 20, colour=False)
    assert sum("≡" in line for line in lines) == 2  # the one strong cell survives pooling; and the key


def test_names_stay_text():
    lines = plain(draw(single(Line(T, T, "[b]$x<\x1b[2J"), marks=[Mark(3600, 1000, "東京")]), 60, 12))
    assert "[b]$x<?[2J" in lines[0] and any("+東京" in line for line in lines)


def test_threads_do_not_mix_their_charts():
    many = [single(Line(T, np.sin(n * T / 1000), f"line {n}")) for n in range(1, 9)] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda each: draw(each, 60, 12), many)) == [draw(each, 60, 12) for each in many]
