"""The panels of the full-screen console."""

import itertools
import re
from pathlib import Path

import pytest
from textual import events
from textual.geometry import Size

from odpac.console.screen.arrangement import Wishes, arranged
from odpac.console.screen.plots import Plots
from odpac.sessions.charts.catalogue import kinds_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.examples import examples
from support import LOW_ORBIT, operator, work_of

PASS = LOW_ORBIT + "OBS OTT RANGE AZ FROM 400 TO 800 EVERY 20\n"


def test_the_panels_tile_a_board_of_any_size():
    wishes = [
        Wishes(*each)
        for each in itertools.product(
            (0, 2, 6, 30), ((), ("plot",), ("plot", "second", "schedule")), ("", "state", "matrix")
        )
    ]
    wishes += [Wishes(6, ("plot",), "", part) for part in ("plot", "log")]
    for width, height, wish in itertools.product(range(1, 320, 13), range(1, 90, 4), wishes):
        regions = arranged(Size(width, height), wish)
        assert sum(region.area for region in regions.values()) == width * height
        assert not any(a.overlaps(b) for a, b in itertools.combinations(regions.values(), 2))
        assert all(min(region.size) >= 3 for name, region in regions.items() if name != "log")
        assert regions["log"].height >= min(height, 3)


def test_the_plot_follows_the_work_until_one_is_chosen(open_screen):
    screen = open_screen().enter(LOW_ORBIT)
    assert screen.shown == {"state", "log"}
    assert "PLOT SCHEDULE" in screen.enter(PASS).text
    before = screen.enter("RUN 500").text
    assert "PLOT ERROR" in before
    assert screen.press("f6").text.splitlines()[2:11] != before.splitlines()[2:11]
    assert "PLOT NIS" in screen.enter("PLOT NIS").press("f5").text
    assert "PLOT COMPARE" in screen.enter("STEP\nKEEP first\nCOMPARE").text
    assert "PLOT ERROR" in screen.press("f5").text
    assert "PLOT RESIDUALS" in screen.enter("ENT TST NONE").text


def test_a_key_goes_round_the_plots_that_have_something_to_draw(open_screen):
    screen, seen = open_screen().enter(PASS + "RUN END"), []
    while "ERROR" not in seen:
        seen.append(re.search(r"PLOT (\w+) ─", screen.press("f3").text)[1])
        assert "internal error" not in screen.text
    assert {"RESIDUALS", "SIGMA", "CORRELATION", "ELLIPSE", "NIS", "ORBIT", "SCHEDULE"} < set(seen)
    assert "STUDY" not in seen
    assert f"PLOT {seen[-2]} " in screen.press("shift+f3").text


def test_a_plot_is_enlarged_and_zoomed_by_key_and_wheel(open_screen):
    screen = open_screen().enter(PASS + "RUN END")
    assert screen.press("f4").shown == {"plot", "log"}
    assert "zoomed" in screen.press("f7").text and "zoomed" not in screen.press("f8").text
    screen.app.post_message(events.MouseScrollUp(None, 40, 8, 0, 0, 0, False, False, False))
    assert "zoomed" in screen.settle().text
    assert screen.press("f4").shown == {"state", "plot", "log"}


def test_the_window_of_time_stays_within_the_run():
    op, plots = operator(PASS + "RUN 800"), Plots()
    work = work_of(op)

    def window():
        request = plots.requests(work)["plot"]
        return request.start, request.end

    for move, amount, expected in [
        (plots.zoom, 0.5, (400, None)),
        (plots.pan, -0.25, (300, 700)),
        (plots.zoom, 0.5, (400, 600)),
        (plots.pan, -5, (None, 200)),
        (plots.pan, 9, (600, None)),
        (plots.zoom, 8, (None, None)),
    ]:
        move(work, amount)
        assert window() == expected
    plots.choose(Request("SIGMA", (), 700.0, 750.0))
    assert plots.requests(work)["second"] == Request("ERROR", (), 700.0, 750.0)
    op.execute("REWIND 600")
    plots.follow(work_of(op))
    assert window() == (None, None)


def test_residuals_are_zoomed_within_their_own_span():
    work, plots = work_of(operator("DO cts-real")), Plots()
    plots.zoom(work, 0.5)
    assert plots.requests(work)["plot"] == Request("RESIDUALS", (), (5180 + 9370) / 2)


def test_an_edited_matrix_shows_itself_with_the_change_marked(open_screen):
    screen = open_screen().enter(PASS + "ENT FRAME TOD\nRUN 500")

    def marks():
        return "".join(c for line in screen.text.splitlines()[2:9] for c in line if c in "↑↓")

    screen.enter("ENT P(2,2) 100")
    assert "100↑" in screen.text and marks() == "↑"
    screen.press("ctrl+z")
    assert marks() == "↓"
    screen.enter("ENT R(RANGE) 1 m2")
    assert "1e-06↓" in screen.text and marks() == "↓"
    assert "plot" in screen.press("f5").shown


def test_a_key_goes_round_the_state_and_the_matrices(open_screen):
    screen = open_screen().enter(PASS + "ENT Q BROGAN 1e-9\nRUN 500")
    assert "TST" not in screen.text.splitlines()[2]
    for sign in ("TST", "km2, km2/s2", "BROGAN", "RANGE,OTT", "PLOT ERROR"):
        assert sign in "".join(screen.press("f2").text.splitlines()[:13])


def test_a_matrix_too_large_for_its_panel_says_so(open_screen):
    screen = open_screen().enter(PASS + "SOLVE ACCEL\nSOLVE ACCELRATE\nDIAG")
    assert "SHOW P for all 12 x 12" in screen.text


def test_it_lives_through_any_resize(open_screen):
    screen = open_screen((200, 60)).enter(PASS + "RUN END")
    large = screen.text
    assert screen.shown == {"state", "matrix", "plot", "second", "schedule", "log"}
    for size in ((80, 24), (120, 30), (45, 18), (10, 5), (200, 60)):
        assert "internal error" not in screen.resize(*size).text + screen.log
    assert screen.text == large


def test_the_theme_is_switched_and_remembered(open_screen):
    first = open_screen()
    assert first.app.current_theme.dark and not first.press("ctrl+t").app.current_theme.dark
    first.close()
    assert not open_screen().app.current_theme.dark


def test_without_colour_nothing_has_any(open_screen, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    screen = open_screen((160, 40)).enter(PASS + "RUN END\nPLOT CORRELATION").type("ent ")
    styles = {segment.style for strip in screen.strips for segment in strip}
    assert all(
        colour is None or colour.is_default for each in styles for colour in (each.color, each.bgcolor)
    )


@pytest.mark.slow
@pytest.mark.parametrize("size", [(80, 24)])
@pytest.mark.parametrize("name", examples())
def test_every_example_looks_right_in_every_panel(open_screen, name, size):
    screen = open_screen(size, file=name)
    for key in ["f2"] * 5 + ["f3"] * len(kinds_of(screen.work)):
        assert "internal error" not in screen.press(key).text + screen.log


@pytest.mark.slow
def test_a_study_runs_in_worker_processes_and_shows_its_plot(open_screen):
    Path("trial.odp").write_text("ENT DT $gap")
    screen = open_screen().enter("ENT WORKERS 2\nSWEEP trial.odp gap=1,2,3 COLLECT DT")
    assert "3 runs" in screen.log and screen.shown == {"plot", "log"} and "PLOT STUDY" in screen.text
