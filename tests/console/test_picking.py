"""Picking residuals in the full-screen console, and what else it does for a reader."""

import re
from pathlib import Path

import numpy as np
import pytest
from textual.geometry import Size

from odpac.commands.picks import command_for
from odpac.console.screen.palette import PLAIN
from odpac.console.screen.pictures import plot_areas, plot_picture
from odpac.engine.scenario.exclusions import rows_included
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.picking import cloud_of
from support import LOW_ORBIT, operator, work_of

RESIDUALS = Request("RESIDUALS")
# The range at 600 s is 50 sigmas off.
OUTLIER = (
    LOW_ORBIT
    + """
ENT SIGMA(RANGE) 10 m
OBS OTT RANGE AZ FROM 400 TO 800 EVERY 20
RUN 590
ENT SIM.BIAS(RANGE) 500 m
RUN 610
ENT SIM.BIAS(RANGE) 0
ENT GATE 4
RUN END
FIT NOPRIOR
PLOT RESIDUALS
"""
)
POINT = "Ott RANGE FROM 600 TO 600"


def place_of(screen, symbol):
    lines = screen.text.splitlines()
    (place,) = [(m.start(), y) for y in range(2, 12) for m in re.finditer(symbol, lines[y]) if m.start() > 32]
    return place


def test_the_keys_leave_the_largest_residual_out_and_bring_it_back(open_screen):
    screen = open_screen().enter(OUTLIER)
    assert "^R Pick" in screen.text and "click or ^R picks" in screen.text
    assert "Enter Leave out" in screen.press("ctrl+r").text and "Ott RANGE, " in screen.text
    assert f"> EXCLUDE {POINT} Left out 1 observation" in screen.press("enter").log
    assert "Enter Bring back" in screen.text
    assert not screen.press("ctrl+z").work.setup.exclusions and "Enter Leave out" in screen.text

    screen.press("ctrl+y").enter("FIT NOPRIOR\nSAVE SCRIPT again.odp")
    assert "^R Pick" in screen.text and f"EXCLUDE {POINT}" in Path("again.odp").read_text()
    assert screen.work.counts() == (41, 0)
    screen.press("ctrl+r", *["down"] * 50)  # with no residual, it counts as the smallest
    assert f"> INCLUDE {POINT} Brought back 1" in screen.press("delete").log
    assert "Leave out" not in screen.press("escape").text


def test_a_click_picks_a_point_and_a_double_click_its_pass(open_screen):
    screen = open_screen().enter(OUTLIER + "PLOT RESIDUALS RANGE FULL")
    cross = place_of(screen, "x")
    screen.run(screen.pilot.click(offset=cross))
    assert place_of(screen.settle(), "◆") == cross
    assert "EXCLUDE Ott RANGE FROM 620 TO 620" in screen.press("right").press("enter").log
    screen.run(screen.pilot.click(offset=cross, times=2))
    assert "Ott pass 1" in screen.settle().text
    assert "> EXCLUDE Ott RANGE PASS 1 Left out 20" in screen.press("enter").log
    assert screen.type("AB").press("left").type("c").line == "AcB"


@pytest.mark.parametrize("size", [Size(48, 10), Size(88, 24), Size(158, 12)])
def test_each_point_is_found_where_it_is_drawn(size):
    work = work_of(operator(OUTLIER))
    lines, cloud = plot_picture(RESIDUALS, work, size, PLAIN).lines, cloud_of(work, RESIDUALS)
    found = []
    for area in plot_areas(RESIDUALS, work, size):
        rows, values = cloud.in_panel(area.frame.y.axis.label)
        found += [lines[y].plain[x] for x, y in zip(*area.cells(cloud.dots["t"][rows], values), strict=True)]
    assert len(found) == 42 and set(found) <= set("•x^v")


@pytest.mark.parametrize("site", ['"Mount Pleasant (26 m)"', '"PASS"', "7090", "RANGE"])
def test_the_command_for_a_point_hits_it_alone(site):
    rng = np.random.default_rng(3)
    times = np.sort(400 + np.concatenate([rng.uniform(0, 300, 5), 100 + 1e-7 * rng.uniform(size=3)]))
    rows = [f"{t!r},{site},{seen}" for t in times.tolist() for seen in ("RANGE,1000", "RATE,1")]
    Path("seen.csv").write_text("\n".join(["t,site,type,value", *rows]))
    op = operator(f"{LOW_ORBIT}SITE {site} 45 -76 0\nLOAD OBS seen.csv\nEXCLUDE FROM 0")
    work = work_of(op)
    cloud = cloud_of(work, RESIDUALS)
    assert len(cloud.dots) == 16
    for row in range(16):
        op.execute(command_for(work, cloud, cloud.pick(row)))
        included = rows_included(work_of(op).setup.exclusions, work.setup.observations)
        assert np.flatnonzero(included).tolist() == [row]
        op.execute("UNDO")


def test_a_long_reply_gets_room_and_ends_in_its_verdict(open_screen):
    screen = open_screen().enter("DO cts-real until=0")
    assert "plot" in screen.shown
    assert screen.enter("FIT").shown == {"log"} and "Converged" in screen.text and "Residuals" in screen.text
    assert "plot" in screen.press("escape").shown
    assert {"plot", "log"} <= screen.resize(160, 40).enter("FIT NOPRIOR").shown
    assert "> FIT NOPRIOR" in screen.text and "Converged" in screen.text


def test_a_warning_is_shown_once_until_reset(odpac):
    lines = LOW_ORBIT + "OBS OTT RATE FROM 400 TO 800 EVERY 20\nRUN 500\nRUN 600\nFIT NOPRIOR\n"
    for arguments in (("run", "-"), ("shell",)):
        shown = odpac(*arguments, stdin=f"{lines}RESET\n{lines}").stderr
        assert shown.count("SIGMA(RATE) has not been entered") == 2
    assert "SIGMA(RATE)" in operator(lines).execute("FIT NOPRIOR").warnings[0]
