"""SHOW PASSES."""

import numpy as np
import pytest

from odpac.commands import InputError, Interpreter
from odpac.commands.layout import lines_of
from odpac.sessions.exporting.observed_passes import observed_pass_columns
from support import work_of

# The satellite hangs over the equator at about 100 E, and each site sees it in two stretches.
TWO_SITES = """
ENT TO 2020-03-01T00:00:00
ENT FRAME ITRF
ENT TST -7321.7 41523.6 0 0 0 0
ENT EST -7321.7 41523.6 0 0 0 0
ENT P SIGMA 1 1 1 km 1 1 1 m/s
SITE Under 0 100 0
SITE "Far North" 50 100 0
ENT SIGMA(RANGE) 5 m
OBS Under RANGE EL FROM 0 TO 600 EVERY 60
OBS "Far North" RANGE FROM 300 TO 900 EVERY 100
OBS Under RANGE EL FROM 5000 TO 5120 EVERY 60
OBS "Far North" RANGE FROM 9000 TO 9300 EVERY 100
"""


@pytest.fixture
def op():
    op = Interpreter()
    op.execute(TWO_SITES)
    return op


def shown(op, command, width=78):
    return [line.text for block in op.execute(command).blocks for line in lines_of(block, width)]


def test_the_numbers_are_those_that_exclude_takes(op):
    passes = op["PASSES"]
    assert [(each["from"], each["to"]) for each in passes] == [
        (0, 600),
        (300, 900),
        (5000, 5120),
        (9000, 9300),
    ]
    op.execute("FIT")
    op.execute("RUN END")
    for each in passes:
        for words in (f"PASS {each['pass']}", f'"{each["site"]}" PASS {each["site_pass"]}'):
            assert op.execute(f"EXCLUDE {words}").changed == each["count"]
            assert [p["excluded"] for p in op["PASSES"]] == [p["count"] * (p is each) for p in passes]
            op.execute("UNDO")


@pytest.mark.parametrize("command", ["FIT", "RUN END"])
def test_the_statistics_add_up_to_the_whole(op, command):
    op.execute(command)
    parts = [part for each in op["PASSES"] for part in each["residuals"] if part["type"] == "RANGE"]
    squares = sum(part["used"] * part["rms"] ** 2 for part in parts)
    assert np.sqrt(squares / sum(part["used"] for part in parts)) == pytest.approx(op["RMS(RANGE)"])
    assert sum(each["used"] for each in op["PASSES"]) == op["NOBS"]


def test_the_greatest_elevation_is_that_of_the_geometry(op):
    latitude = np.radians(50)
    on_a_sphere = np.degrees(np.arctan2(np.cos(latitude) - 6371 / 42164, np.sin(latitude)))
    assert [each["max_elevation"] for each in op["PASSES"][:2]] == pytest.approx([90, on_a_sphere], abs=0.1)


def test_a_site_narrows_the_list_and_a_variable_may_follow(op):
    result = op.execute('SHOW PASSES "Far North" NOBS')
    assert [each["pass"] for each in result["PASSES(FARNORTH)"]] == [2, 4] and result["NOBS"] == 0
    assert [each["pass"] for each in op["PASSES(under)"]] == [1, 3]
    with pytest.raises(InputError, match="Did you mean Under"):
        op.execute("SHOW PASSES Undr")


def test_the_table_fits_a_narrow_screen_in_one_piece(op):
    op.execute("FIT")
    lines = shown(op, "SHOW PASSES")
    assert len(lines) == 9 and "2020, UTC" in lines[0] and "03-01 01:23" in lines[5]
    assert lines[2].endswith(" m")


def test_fixes_are_one_pass_without_an_elevation():
    op = Interpreter()
    assert "no observations" in shown(op, "SHOW PASSES")[0]
    op.execute("ENT TST ELEMENTS 7000 0 51 0 0 0\nOBS GPS POS FROM 0 TO 600 EVERY 60")
    (only,) = op["PASSES"]
    assert (only["count"], only["max_elevation"], len(only["residuals"])) == (33, None, 3)


def test_the_columns_are_in_default_units(op):
    op.execute("FIT")
    columns, passes = observed_pass_columns(work_of(op)), op["PASSES"]
    (rms,) = (column for name, column in columns.items() if name.startswith("rms_RANGE"))
    assert rms.tolist() == [each["residuals"][0]["rms"] for each in passes] and rms.max() < 0.02
    assert columns["from_utc"][2:3][0].startswith("2020-03-01T01:23:20")
