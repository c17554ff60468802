"""The Python interface: the package, printed results, tables, and columns in place of files."""

import datetime
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import odpac
from odpac.commands.recovery import journalled, resume
from odpac.commands.rows import row_by_row, split_rows, with_rows
from odpac.commands.script import lines_of
from odpac.commands.tables import table_names
from odpac.console.cli import main
from storage_support import bits
from support import LOW_ORBIT, operator, work_of

TRACKED = LOW_ORBIT + "OBS Ott RANGE AZ EL FROM 0 TO 20 min EVERY 30\n"
START = "ENT TO 2021-03-14T12:00:00\nSITE A 0 0 0\n"
RANGES = {"t": [0.0, 10.0, 20.0], "site": "A", "range": [7000.0, 7001.0, 7002.0]}
DATES = pd.date_range("2021-03-14T13:00:00.25", periods=3, freq="10s")


@pytest.fixture(scope="module")
def run():
    return operator(TRACKED + "RUN END")


def test_the_package_gives_the_public_names_and_imports_nothing_until_asked():
    code = """
import sys, odpac
assert not {"numpy", "odpac.commands"} & set(sys.modules)
from odpac import *
assert issubclass(InputError, OdpacError) and Interpreter and not {"numba", "numpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(odpac, name) is getattr(odpac.commands, name) for name in odpac.commands.__all__)
    assert re.match(r"\d+\.\d+", odpac.__version__)


def test_a_result_prints_as_odpac_run_prints_it():
    script = TRACKED + "RUN END\nSHOW EST P\nENT GATE 4\nPLOT RESIDUALS\n"
    Path("all.odp").write_text(script)
    printed = CliRunner().invoke(main, ["run", "all.odp"]).stdout.rstrip("\n")
    result = odpac.Interpreter().execute(script)
    assert str(result) == repr(result) == printed and "┤" in printed
    assert str(odpac.Interpreter().execute("DO all.odp")) == printed
    assert str(odpac.Interpreter().execute("ENT DT 10")) == "DT = 10 s"


@pytest.mark.parametrize(
    "words", ["RESIDUALS", "HISTORY FRAME ITRF", "EPHEMERIS TO +1 h EVERY 60", "OBS", "SITES", "truth"]
)
def test_a_table_is_what_export_writes(run, words):
    name, _, rest = words.partition(" ")
    session = run._executor.session
    frame = pd.DataFrame(run.table(words))
    assert run._executor.session is session and not list(Path().iterdir())
    run.execute(f"EXPORT {name} out.csv {rest}")
    written = pd.read_csv("out.csv", dtype=object).astype(frame.dtypes)
    pd.testing.assert_frame_equal(frame, written, check_exact=True)


def test_the_columns_are_plain_arrays_of_the_callers_own(run):
    assert {"RESIDUALS", "HISTORY", "EPHEMERIS"} <= set(table_names()) and "REPORT" not in table_names()
    table = run.table("RESIDUALS")
    assert {column.dtype.kind for column in table.values()} == set("fMU")
    assert table["T"] is table["t [s]"]
    before = bits(work_of(run))
    for name in ("RESIDUALS", "HISTORY", "OBS", "TRUTH"):
        for column in run.table(name).values():
            column[:] = column[-1]
    assert bits(work_of(run)) == before
    with pytest.raises(KeyError, match=r"Valid: t \[s\], utc"):
        table["nothing"]


def test_passes_are_those_observed_until_some_are_predicted():
    op = operator(TRACKED + "RUN END")
    assert op.table("PASSES")["used"].sum() == op["NOBS"]
    rises = [each["rise"] for each in op.execute("PASSES FROM 1 h TO 1 d").passes]
    assert len(op.table("PASSES FROM 1 h TO 2 d")["rise"]) > len(rises) > 1
    table = op.table("PASSES")
    assert table["rise"].tolist() == rises
    elapsed = (table["rise_utc"] - np.datetime64("2020-03-01")) / np.timedelta64(1, "s")
    assert elapsed == pytest.approx(rises, abs=1e-3)


def test_a_leap_second_has_no_datetime64():
    op = operator("ENT TO 2016-12-31T23:59:59\nENT TST ELEMENTS 7000 0 51 0 0 0")
    dates = op.table("TRUTH TO 2 EVERY 1")["utc"].astype("datetime64[s]").astype(str)
    assert dates.tolist() == ["2016-12-31T23:59:59", "NaT", "2017-01-01T00:00:00"]


def test_tables_that_are_passed_back_give_the_same_run(run):
    op = operator(LOW_ORBIT.replace("SITE", "# SITE").replace("ENT TST", "# ENT TST"))
    for name in ("SITES", "OBS", "TRUTH"):
        assert not op.load(name, pd.DataFrame(run.table(name))).warnings
    op.execute(f"RUN {run['T']}")
    assert np.array_equal(op.table("OBS")["value"], run.table("OBS")["value"])
    assert op["EST"] == pytest.approx(run["EST"], abs=1e-8) and op["DR"] == pytest.approx(run["DR"], abs=1e-8)


@pytest.mark.parametrize(
    "times",
    [
        [3600.25, 3610.25, 3620.25],
        DATES.values,
        pd.Series(DATES.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        list(DATES.to_pydatetime()),
        [each.isoformat() for each in DATES],
        DATES - datetime.datetime(2021, 3, 14, 12),
    ],
)
def test_times_come_in_any_form(times):
    op = operator(START)
    op.load("OBS", {"time": times, "site": "A", "range [m]": 7e6})
    assert op.table("OBS")["t"].tolist() == [3600.25, 3610.25, 3620.25]


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame.set_index("t"),
        lambda frame: frame.set_index(["t", "site"]),
        lambda frame: frame.to_dict(),
        lambda frame: {"note": ["#1", "mean", "% 2"], **frame},
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.assign(sigma=pd.array([None] * 3, "Float64"), note='a, "b" # $c\n%22'),
    ],
)
def test_columns_come_in_any_form(form):
    op = operator(START)
    op.load("OBS", form(pd.DataFrame(RANGES)))
    assert op.table("OBS")["value"].tolist() == RANGES["range"]


@settings(max_examples=20)
@given(st.lists(st.floats(1e-3, 1e6), min_size=1, max_size=5, unique=True))
def test_numbers_keep_every_bit_and_the_callers_arrays_are_not_kept(values):
    op, own = operator(START), np.sort(values)
    op.load("OBS HALVED", {"t": own, "site": "A", "range": own})
    own[:] = 1
    table = op.table("OBS")
    assert table["t"].tolist() == table["value"].tolist() == sorted(values)


@settings(max_examples=50)
@given(st.lists(st.text("a,\"'#%2 \\"), max_size=3))
def test_any_rows_survive_a_script(rows):
    (line,) = lines_of(row_by_row(with_rows('LOAD OBS SITE "a b"', ["t,x", *rows])))
    assert split_rows(line.text) == ('LOAD OBS SITE "a b"', ["t,x", *rows])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("range", [7000, np.nan, 7002]),
        ("range", [7000, -5, 7002]),
        ("range", [7000, "far", 7002]),
        ("range", np.ma.array([7000, 7001, 7002], mask=[0, 1, 0])),
        ("sigma", [1, -1, 1]),
        ("site", ["A", None, "A"]),
        ("t", ["2021-03-15", "2021-02-30", "2021-03-16"]),
    ],
)
def test_a_faulty_row_is_left_out_and_named_with_its_column(column, values):
    with pytest.warns(UserWarning, match=f"row 1: in the column '{column}'"):
        assert operator(START).load("OBS", RANGES | {column: values}).observations == 2


@pytest.mark.parametrize(
    ("what", "columns", "words"),
    [
        ("OBS", RANGES | {"sigma": [1, 2]}, "'sigma' has 2 rows, and 't' has 3"),
        ("OBS", RANGES | {"range": np.ones((3, 3))}, "'range' has the shape"),
        ("OBS", RANGES | {"site": ["A", "A", "B,C"]}, "row 2: in the column 'site'"),
        ("OBS", {"t": [], "range": []}, "no rows"),
        ("OBS", {"t": [1], "rho": [1]}, "table: 't,rho' is not a usable header"),
        ("OBS", np.ones((3, 3)), "need names"),
        ("SITES", {"name": "B", "lat": 1, "lon": 2, "height": 120}, "row 0: in the column 'height'"),
        ("EOP", RANGES, "Valid: OBS, SITES"),
    ],
)
def test_bad_columns_are_refused_and_change_nothing(what, columns, words):
    op = operator(START)
    work = work_of(op)
    with pytest.raises(odpac.InputError, match=words):
        op.load(what, columns)
    assert work_of(op) is work


def test_columns_go_through_undo_the_journal_a_sim_file_and_a_script(run):
    op = odpac.Interpreter()
    with journalled(op._executor):
        op.execute(LOW_ORBIT)
        for name in ("SITES", "TRUTH", "OBS"):
            op.load(name, run.table(name) | {"note": '$5, "quoted" #1'})
        assert "LOAD OBS" in str(op.execute("UNDO")) and not len(work_of(op).setup.observations)
        op.execute("REDO\nRUN END\nSAVE all.sim")
    resumed = odpac.Interpreter()
    resume(resumed._executor)
    assert bits(work_of(resumed)) == bits(work_of(op))

    operator("LOAD all.sim\nSAVE SCRIPT all.odp")
    Path("other").mkdir()
    Path("all.odp").rename("other/all.odp")
    with open("other/all.odp", "a") as script:
        script.write("SAVE again.sim\n")
    subprocess.run([sys.executable, "-m", "odpac", "run", "-q", "all.odp"], cwd="other", check=True)
    again = operator("LOAD other/again.sim")
    assert np.array_equal(again["P"], op["P"]) and again["DR"] == op["DR"]


def test_rows_may_be_typed_and_a_file_may_be_named_rows():
    op = operator(START + 'TRY LOAD OBS SITE A ROWS "t,range" \\\n "0,7000"  # one\nEXPORT OBS a.csv')
    Path("rows").write_text("t,site,range\n5,A,7001\n")
    assert op.execute('LOAD OBS rows "a.csv"').observations == op.load("OBS", Path("rows")).observations + 1
    with pytest.raises(odpac.InputError, match="other words go before ROWS"):
        op.execute('LOAD OBS ROWS "t,range" "0,7000" SITE A')


def test_an_array_that_carries_a_unit_is_read_in_it():
    class Metres(np.ndarray):
        unit = "m"

    op, ranges = operator(START), np.full(3, 7e6).view(Metres)
    op.load("OBS", RANGES | {"range": ranges})
    assert op.table("OBS")["value"].tolist() == [7000] * 3
    with pytest.raises(odpac.InputError, match="are in m"):
        op.load("OBS", {"t": RANGES["t"], "range [km]": ranges})


def test_a_variable_may_be_assigned():
    op, state = odpac.Interpreter(), np.array([7000, 0, 0, 0, 7.5, 1 / 3])
    op["TO"], op["EST"], op["P"] = DATES[0], state, np.eye(6)
    op["DT"], op["LIGHTTIME"] = "2 min", False
    assert np.array_equal(op["EST"], state) and np.array_equal(op["P"], np.eye(6))
    assert (op["DT"], op["LIGHTTIME"]) == (120, False)
    assert op.table("STATE")["utc"][0] == DATES[0]


@pytest.mark.parametrize(
    ("guess", "lead"),
    [
        (lambda op: op.run("SHOW"), "op.execute"),
        (lambda op: op("SHOW"), "op.execute"),
        (lambda op: odpac.run, "odpac.Interpreter"),
        (lambda op: op.load_obs(RANGES), "op.load"),
        (lambda op: op.load(RANGES), "op.load"),
        (lambda op: op.execute(pd.DataFrame(RANGES)), "op.load"),
        (lambda op: op.execute("LOAD OBS", RANGES), "op.load"),
        (lambda op: op.__setitem__("OBS", RANGES), "op.load"),
        (lambda op: odpac.Interpreter({"obs": RANGES}), "op.load"),
        (lambda op: op["HISTORY"], "op.table"),
        (lambda op: op.table("EPHEMERIS", every=60), "EPHEMERIS EVERY 60"),
        (lambda op: op.table("residual"), "Did you mean RESIDUALS"),
        (lambda op: op.execute("SHOW DT").step, "it has DT"),
    ],
)
def test_a_wrong_guess_leads_to_the_right_call(guess, lead):
    with pytest.raises((odpac.InputError, AttributeError, TypeError), match=lead):
        guess(odpac.Interpreter())


@pytest.mark.parametrize(
    ("script", "side"),
    [("DO leo-pass\nENT FRAME ITRF", "TST"), ("DO cts-real", "EST"), ("DO li-two-state", "TST")],
)
def test_a_history_can_be_passed_back_as_a_truth(script, side):
    op = odpac.Interpreter()
    op.execute(script)
    state = op[side]
    op.load("TRUTH", op.table("HISTORY"))
    assert op["TST"] == pytest.approx(state, abs=1e-8)
