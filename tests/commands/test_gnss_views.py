"""What the operator sees of a GNSS job: the replies, the plots, the report and CHECK."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from odpac.commands.drawing import draw
from odpac.commands.findings import reviewed
from odpac.commands.readouts import matrix_of
from odpac.commands.results import Table, Text
from odpac.engine.core.errors import InputError
from odpac.engine.scenario.observations import Channel
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.operations.fit import fitted
from odpac.sessions.operations.observations import simulated_in
from support import LOW_ORBIT, operator, work_of

JOB = """
ENT TO 2021-03-14T12:00:00
LOAD GNSS NOMINAL GPS TO 3 h
ENT TST ELEMENTS 6850 0.001 89 40 80 0
ENT EST ELEMENTS 6850.05 0.001 89.0001 40 80 0.0002
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT GRAVITY 4 4
ENT SIGMA(CODE) 1 m
ENT SIGMA(PHASE) 1 cm
ENT SIM.CLOCK 3 ms
ENT SIM.CLOCKDRIFT 1e-8
OBS GNSS CODE PHASE TO 90 min EVERY 60 SLIPS 1 h
SOLVE EMPIRICAL SIGMA 2e-8 m/s2 EVERY 10 min
"""
BOTH = pytest.mark.parametrize("estimator", ["FIT", "RUN END"])


@cache
def done(estimator):
    """For tests that change nothing."""
    return operator(JOB + estimator)


def blocks(op, command):
    return op._executor.execute(command).blocks


def height(op, command):
    return sum(len(each.rows) + 2 if isinstance(each, Table) else 1 for each in blocks(op, command))


def said(op, command):
    return " ".join(each.text for each in blocks(op, command) if isinstance(each, Text))


def findings(op):
    return op._executor.execute("CHECK").data["findings"]


def chart(op, kind, *options):
    return chart_of(work_of(op), Request(kind, options))


def series(panel, label):
    return next(each for each in panel.series if each.label == label)


@BOTH
def test_replies_are_short_and_all_gives_the_rest(estimator):
    op = done(estimator)
    for command in ("SHOW", "SHOW OBS", "SHOW SITES", "SHOW PARAMETERS", "SHOW RESIDUALS", "CHECK"):
        assert height(op, command) < 20, command
    for name in ("OBS", "PARAMETERS", "RESIDUALS"):
        assert height(op, f"SHOW {name} ALL") > 24
    assert "navigation satellites: G01 G02" in said(op, "SHOW SITES")


def test_the_fit_sums_up_by_type():
    op = done("FIT")
    table = next(each for each in blocks(op, "SHOW FIT") if getattr(each, "title", "") == "Residuals")
    phase = dict(zip(table.header, table.rows[1], strict=True))
    assert len(table.rows) == 2 and phase["unit"] == "mm"
    assert phase["rms"] == approx(1e6 * op["RMS(PHASE)"], abs=5e-4)  # the last digit shown
    assert sum(row[2] for row in table.rows) == op["NOBS"]
    assert "Clock: 91 epochs, 0.003 to 0.003054 s" in said(op, "SHOW FIT")
    assert height(op, "SHOW FIT") < 40


def test_a_satellite_can_be_switched_but_not_placed():
    op = operator(JOB + "SITE G07 OFF\nFIT")
    assert not len(work_of(op).residuals().of(site="G07")) and "off: G07" in said(op, "SHOW SITES")
    with pytest.raises(InputError, match="navigation satellite"):
        op.execute("SITE G07 45 10 0")


@BOTH
@pytest.mark.parametrize(
    "words",
    ["ELEVATION", "SKY", "SKY MEAN", "SATELLITES", "CLOCK", "TRACKS", "TRACKS COUNT", "RESIDUALS BEFORE"],
)
def test_every_plot_is_drawn(estimator, words):
    drawn = chart(done(estimator), *words.split())
    assert drawn.panels, drawn.note
    assert len(draw(drawn, 78, 14)) == 14


@BOTH
def test_the_plots_show_what_was_simulated(estimator):
    op = done(estimator)
    offset = chart(op, "CLOCK").panels[0].series[0]
    assert offset.y == approx(3 + 1e-5 * offset.x, abs=2e-5)  # ms
    assert np.nanmedian(series(chart(op, "SATELLITES", "PHASE").panels[0], "RMS").y) == approx(1e-5, rel=0.25)
    assert 0 < len(series(chart(op, "TRACKS").panels[0], "slip").x) < 40
    assert {each.label for each in chart(op, "RESIDUALS").panels[0].series} == {"3 sigma", "GNSS", "rejected"}
    assert len(chart(op, "PARAMETERS").panels) == 3
    assert list(chart(op, "SCHEDULE").panels[0].y.names) == ["GNSS PHASE", "GNSS CODE"]


def test_tracks_become_a_count_where_their_rows_do_not_fit():
    tracks = chart(done("FIT"), "TRACKS")
    assert "G07" in "".join(draw(tracks, 78, 40)) and "Satellites" in "".join(draw(tracks, 48, 11))


def test_a_constellation_shares_the_panels_of_its_gains():
    assert [len(chart(done("RUN END"), "GAIN", *names).panels) for names in ((), ("G07", "G03"))] == [2, 4]


def test_smooth_sums_up_the_clock_and_the_ambiguities():
    text = said(operator(JOB + "RUN 20 min"), "SMOOTH")
    assert "Clock: 21 epochs" in text and "Ambiguities: " in text


def test_the_sky_is_on_the_receivers_own_axes():
    work = work_of(done("RUN END"))
    key = work.residuals().channels[work.residuals().rows["channel"][-1]].participant
    sky = chart_of(work, Request("SKY", ("CODE", key), work.state.t - 1)).panels[0].series[1]
    r, v = work.truth[:3], work.truth[3:6]
    sight, normal = work.setup.participants[key].ephemeris.at(work.state.t)[:3] - r, np.cross(r, v)
    up, ahead, aside = (sight @ axis / np.linalg.norm(axis) for axis in (r, np.cross(normal, r), normal))
    per_km = np.degrees(np.arctan2(np.hypot(ahead, aside), up)) / np.hypot(ahead, aside)
    assert [*sky.x, *sky.y] == approx([aside * per_km, ahead * per_km], abs=0.01)


@BOTH
def test_ground_sites_have_elevations_too(estimator):
    op = operator(LOW_ORBIT + "OBS OTT RANGE EL TO 8 min EVERY 20\n" + estimator)
    observed = np.degrees(work_of(op).residuals().of("EL")["observed"])
    assert series(chart(op, "ELEVATION", "EL").panels[0], "Ott").x == approx(observed, abs=0.1)
    assert list(chart(op, "SITES").panels[0].x.names) == ["Ott"] and chart(op, "SKY").panels
    assert "LOAD GNSS" in chart(op, "SATELLITES").note and "CODE or PHASE" in chart(op, "CLOCK").note


@pytest.mark.slow
def test_the_report_has_the_receivers_figures():
    operator(JOB + "FIT\nEXPORT REPORT job.html")
    page = Path("job.html").read_text()
    assert "Residuals by satellite" in page and "Tracks" in page and len(page) < 3e6


@BOTH
def test_check_finds_nothing_in_a_healthy_job(estimator):
    assert findings(done(estimator)) == []


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize(
    ("fault", "words", "command"),
    [
        ("ENT SIM.ANTENNA 0.4 0.1 -0.2 m", "ANTENNA is missing", "SOLVE ANTENNA SIGMA 1 0 1 m"),
        ("ENT SIM.ANTENNA 0.4 0 0 m\nENT EST.ANTENNA 0.1 0 0 m", "is wrong", "SOLVE ANTENNA SIGMA 1 0 1 m"),
        ("ENT SIM.BIAS(CODE,G07) 20 m", "G07 is far worse", "SITE G07 OFF"),
        ("ENT SIM.BIAS(CODE,G07) 3 km", "G07 is far worse", "SITE G07 OFF"),
        ("ENT MNE(PHASE,G07) 20 cm", "G07 is far worse", "SITE G07 OFF"),
        ("ENT MNE(PHASE) 8 cm", "SIGMA is too small for PHASE:", "ENT SIGMA(PHASE) 0.0"),
        ("ENT SIM.GRAVITY 8 8", "gravity field to degree 8", "ENT EST.GRAVITY 8 8"),
        ("ENT SIM.MOON ON", "Moon", "ENT EST.MOON ON"),
    ],
)
def test_check_names_a_planted_fault_and_its_advice_mends_it(estimator, fault, words, command):
    op = operator(f"{JOB}{fault}\n{estimator}")
    [finding] = findings(op)
    assert words in finding["summary"] and finding["command"].startswith(command)
    op.execute("\n".join(finding["steps"]))
    assert findings(op) == []


@pytest.mark.parametrize("gate", ["OFF", "5"])
def test_check_finds_an_unflagged_slip(gate):
    work = work_of(operator(f"{JOB}ENT GATE {gate}"))
    table = simulated_in(work_of(done("RUN END")).residuals())
    own = table.rows["channel"] == table.channels.index(Channel("G07", "PHASE"))
    since = table.rows["t"][own][8]
    table.rows["value"][own & (table.rows["t"] >= since)] += 4.84e-4  # a cycle of L1, ionosphere-free
    work = fitted(replace(work, setup=replace(work.setup, schedule=(), observations=table)), 0, 1e4, True)
    [finding] = reviewed(work).findings
    assert (finding.since, finding.sites) == (since, ["G07"]) and "cycle slip" in finding.summary
    assert finding.command.startswith(f"EXCLUDE G07 PHASE FROM {since:g} TO")


@pytest.mark.parametrize("gate", ["OFF", "5"])
def test_check_finds_a_slip_in_a_filters_run(gate):
    op = operator(f"{JOB}ENT GATE {gate}\nRUN 1900\nENT SIM.BIAS(PHASE,G07) 0.484 m\nRUN 2800")
    first = findings(op)[0]
    assert (first["since"], first["sites"]) == (1920, ["G07"]) and "cycle slip" in first["summary"]


@BOTH
def test_check_does_not_blame_the_satellites_for_a_manoeuvre(estimator):
    [finding] = findings(operator(f"{JOB}BURN 40 min 0 5 0 mm/s RIC SIM\n{estimator}"))
    assert finding["command"].startswith("BURN") and finding["since"] == approx(2400, abs=30)


def test_the_panel_of_p_leaves_the_ambiguities_out():
    op = done("RUN END")
    shown = matrix_of("P", work_of(op), work_of(op)).value
    assert len(op["P"]) > 20 and shown.labels[6:] == ["CLOCK", *(f"EMPIRICAL({n})" for n in (1, 2, 3))]
    np.testing.assert_array_equal(shown.data[:6, :6], op["P(1:6,1:6)"])


def test_the_passes_of_a_constellation_are_summed_up():
    op = done("FIT")
    passes = op["PASSES"]
    assert height(op, "SHOW PASSES") < 8 and height(op, "SHOW PASSES ALL") > 2 * len(passes) > 40
    assert sum(each["used"] for each in passes) == op["NOBS"]
    assert 70 < max(each["max_elevation"] for each in passes) <= 90
