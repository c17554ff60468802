"""COMPARE of two orbits."""

import csv
from pathlib import Path

import numpy as np
import pytest

from odpac.commands import AssertFailed, InputError
from support import operator

EPOCH = "ENT TO 2021-06-01T00:00:00\n"
CIRCLE = EPOCH + "ENT GRAVITY 0 0\nENT EST ELEMENTS 7000 0 51 0 0 0\n"
FIXES = (
    CIRCLE + "ENT TST ELEMENTS 7000 0 51 0 0 0\nENT SIGMA(POS) 5 m\nOBS GPS POS FROM 0 TO 3 h EVERY 10 min\n"
)
TWO_FITS = FIXES + "FIT NOPRIOR TO 2 h\nKEEP first\nFIT NOPRIOR FROM 1 h AT END\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_parts_are_those_of_the_closed_form():
    """One circle, with the satellite an angle ahead; then tilted by that angle."""
    angle, op = np.radians(0.01), operator(CIRCLE + "KEEP plain\nENT EST ELEMENTS 7000 0 51 0 0 0.01")
    found = op.execute("COMPARE plain TO 2 h")
    assert found.in_track["mean"] == pytest.approx(7000 * np.sin(angle), rel=1e-6)
    assert found.radial["mean"] == pytest.approx(7000 * (np.cos(angle) - 1), rel=1e-3)
    assert found.cross_track["max"] < 1e-8 and found.ratio is None
    assert op.execute("COMPARE plain now TO 2 h").in_track["mean"] == pytest.approx(-found.in_track["mean"])
    op.execute("ENT EST ELEMENTS 7000 0 51.01 0 0 0")
    found = op.execute(f"COMPARE plain TO {op['PERIOD']} EVERY 10")
    assert found.cross_track["rms"] == pytest.approx(7000 * angle / np.sqrt(2), rel=2e-3)
    assert found.max == pytest.approx(7000 * angle, rel=1e-4)


def test_two_fits_are_compared_over_their_overlap():
    op = operator(TWO_FITS)
    found = op.execute("COMPARE first")
    assert (found["from"], found["to"], found.shared) == (3600, 7200, 21) and list(found.runs) == [
        "first",
        "now",
    ]
    assert any("not independent" in getattr(block, "text", "") for block in found.blocks)
    assert (op["DISTANCE"], op["DISTANCE MAX"], op["DISTANCE RATIO"]) == (found.rms, found.max, found.ratio)
    assert np.linalg.norm(op["DISTANCE RIC"]) == pytest.approx(found.rms)
    with pytest.raises(AssertFailed):
        op.execute("ASSERT DISTANCE < 1 mm")
    assert op.execute("UNDO").commands == ["FIT NOPRIOR FROM 1 h AT END"]  # COMPARE is no step


def test_arcs_that_do_not_meet_are_compared_over_the_later():
    found = operator(FIXES + "FIT NOPRIOR TO 1 h\nKEEP a\nFIT NOPRIOR FROM 2 h").execute("COMPARE a")
    assert (found["from"], found["to"], found.shared) == (7200, 10800, 0)


def test_the_ratio_to_the_truth_is_one_over_many_seeds():
    ratios = []
    for seed in range(1, 25):
        op = operator(FIXES + f"ENT MRS {seed}\nFIT NOPRIOR")
        ratios.append(op.execute("COMPARE TRUTH EVERY 15 min").ratio)
    assert np.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.2)
    assert op.execute("COMPARE TRUTH EVERY 30").rms == pytest.approx(op["DRRMS"], rel=0.01)


def test_files_give_what_the_fits_do_whatever_their_frames_and_epochs():
    op = operator(TWO_FITS + "EXPORT EPHEMERIS b.xml FROM 1 h TO 3 h FRAME ITRF EVERY 2 min\nSAVE b.sim")
    wanted = op.execute("COMPARE first EVERY 5 min")
    op.execute("RESTORE first\nEXPORT EPHEMERIS a.oem FROM 0 TO 2 h FRAME TEME\nSAVE a.sim")
    for before in ("", "ENT TO 2021-05-29T07:00:00"):
        for sides in ("b.xml a.oem", "b.sim a.sim", "b a.oem"):
            found = operator(before).execute(f"COMPARE {sides} EVERY 5 min")
            assert found.count == 13 and found.rms == pytest.approx(wanted.rms, rel=1e-3)
            assert found.ratio == pytest.approx(wanted.ratio, rel=0.01)
    found = operator().execute("COMPARE b.xml a.oem FROM 2021-06-01T01:30:00 EVERY 10 min")
    assert found.count == 4


def test_a_file_without_a_covariance_is_held_against_the_other_sigmas():
    op = operator(TWO_FITS + "EXPORT TRUTH t1.sp3 FROM 0 TO 2 h\nEXPORT TRUTH t2.sp3 FROM 2 h TO 4 h")
    found, wanted = (op.execute(f"COMPARE {side} EVERY 5 min") for side in ("t?.sp3", "TRUTH"))
    assert found.count == 25 and found.ratio == pytest.approx(wanted.ratio, rel=1e-3)


def test_a_tle_and_an_opm_are_propagated():
    op = operator(EPOCH + "ENT GRAVITY 4 4\nENT EST ELEMENTS 7000 0.001 51 0 0 0\nEXPORT STATE a.opm AT 1 h")
    assert op.execute("COMPARE a.opm TO 2 h").max < 1e-6
    assert "No forces" in operator().execute("COMPARE a.opm a.opm EVERY 6 h").warnings[0]
    op.execute("EXPORT STATE a.tle TO 2 h")
    assert 0.001 < op.execute("COMPARE a.tle TO 2 h").rms < 0.5
    assert op.execute("LOAD STATE a.tle\nCOMPARE a.tle TO 2 h").max < 1e-5


def test_the_axes_go_round_the_moon():
    orbit = "ENT EST ELEMENTS 1900 0 80 0 0 {}\n"
    op = operator(EPOCH + "ENT CENTRE MOON\n" + orbit.format(0) + "EXPORT EPHEMERIS a.oem TO 1 h\n")
    op.execute(orbit.format(0.03) + "EXPORT EPHEMERIS b.oem TO 1 h")
    found = operator().execute("COMPARE b.oem a.oem")
    assert found.in_track["mean"] == pytest.approx(1900 * np.radians(0.03), rel=0.01)
    assert found.cross_track["max"] < 0.01


def test_it_is_written_as_a_table_and_a_figure_and_kept_in_a_sim_file():
    op = operator(TWO_FITS + "COMPARE first EVERY 10 min\nSAVE a.sim\nRESET\nLOAD a.sim")
    op.execute("EXPORT DISTANCE d.csv\nPLOT DISTANCE TO d.svg")
    rows = list(csv.DictReader(Path("d.csv").read_text().splitlines()))
    assert len(rows) == 7 and max(float(row["DISTANCE [km]"]) for row in rows) == op["DISTANCE MAX"]
    sigmas = [float(rows[0][f"{name}.I [km]"]) for name in ("SIGMA", "SIGMA1", "SIGMA2")]
    assert sigmas[0] == pytest.approx(np.hypot(*sigmas[1:])) and "In-track" in Path("d.svg").read_text()


def test_a_compared_file_gives_way_to_one_of_its_kind_alone():
    op = operator(TWO_FITS + "EXPORT EPHEMERIS a.csv TO +1 h\nCOMPARE a.csv\nEXPORT EPHEMERIS a.csv TO +1 h")
    with pytest.raises(InputError, match="was read by COMPARE"):
        op.execute("EXPORT DISTANCE a.csv")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("COMPARE frist", "Did you mean first"),
        ("COMPARE none.oem", "no such file"),
        ("COMPARE FROM 0", "name an orbit first"),
        ("COMPARE first TRUTH NOW", "between two orbits"),
        ("COMPARE first TO a.png", "PLOT DISTANCE"),
        ("COMPARE first EVERY 1 ms", "lengthen EVERY"),
        ("COMPARE first FROM 2 h TO 1 h", "lies before"),
        (
            "EXPORT TRUTH a.oem FROM 0 TO 1 h\nEXPORT TRUTH b.oem FROM 2 h TO 3 h\nCOMPARE a.oem b.oem",
            "a.oem covers",
        ),
        ("EXPORT TRUTH a.oem TO 4 h\nRESET\nCOMPARE a.oem", "now has no orbit"),
        ("SAVE a.sim\nRESET\nENT EST 7000 0 0 0 7.5 0\nCOMPARE a.sim", "would be propagated over 7,8"),
        ("SHOW DISTANCE", "COMPARE a b"),
    ],
)
def test_refusals(command, message):
    with pytest.raises(InputError, match=message):
        operator(TWO_FITS + command)


def test_a_sparse_file_is_compared_at_its_own_times():
    found = operator(CIRCLE + "EXPORT EPHEMERIS a.oem TO 20 h EVERY 40 min").execute("COMPARE a.oem")
    assert found.count == 31 and found.max < 1e-5


def test_plot_compare_leads_to_the_plot_of_the_distance():
    op = operator("DO leo-pass\nKEEP a")
    assert "PLOT DISTANCE" not in str(op.execute("PLOT COMPARE"))
    op.execute("COMPARE TRUTH")
    assert "PLOT DISTANCE" in str(op.execute("PLOT COMPARE"))


def test_a_study_collects_the_distance(tmp_path):
    script = tmp_path / "apart.odp"
    script.write_text(
        "ENT TST ELEMENTS 7000 0 51 0 0 0\nENT EST ELEMENTS 7000 0 51 0 0 $lead\nCOMPARE TRUTH\n"
    )
    result = operator("").execute(f'SWEEP "{script}" lead=0.02 COLLECT DISTANCE')
    assert not result.warnings and f"{7000 * np.radians(0.02):.3f}" in str(result)
