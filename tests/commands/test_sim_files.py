"""SAVE, LOAD and SAVE SCRIPT with sound files."""

import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from odpac.commands import InputError, Interpreter, Interrupted
from odpac.commands.variables import variables
from odpac.engine import settings as forms
from odpac.engine.estimators.registry import FILTERS
from odpac.engine.models.registry import MODEL, MODELS
from odpac.engine.settings import CATALOGUE, Settings
from odpac.sessions.examples import FOLDER
from odpac.sessions.storage.simfile import container, schema
from odpac.sessions.storage.simfile.values import check_settings
from storage_support import (
    PASS,
    assert_identical,
    assert_survives_a_sim_file,
    bits,
    child,
    members_of,
    rewrite,
    run_of_filter,
)
from support import operator, work_of

REAL = "DO example:data/cts-models.odp\nLOAD OBS ranges.csv\nENT DT 500\n"


@pytest.fixture
def ranges():
    return Path(shutil.copy(FOLDER / "data" / "cts-ranges.csv", "ranges.csv"))


def test_a_run_goes_on_from_a_sim_file_without_its_input_files(ranges):
    first = operator(REAL + "RUN 5400\nKEEP early\nRUN 5600\nSAVE mid\nRUN END")
    ranges.unlink()
    second = operator("LOAD mid\nRUN END")
    assert bits(second) == bits(first)
    for op in (first, second):
        op.execute("REWIND 5300")
    assert bits(second) == bits(first)


def test_every_setting_has_a_default_that_would_be_accepted_from_a_file():
    assert variables()
    for setting in CATALOGUE.values():
        unset = setting.default is None or (isinstance(setting.form, forms.Numbers) and setting.default == ())
        check_settings(Settings() if unset else Settings().put(setting, setting.default))


# The example of every verb and every variable, and every built-in example, goes through a sim-file in
# test_acceptance.py.
@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_held(model):
    op = operator("DO li-two-state" if model == "USER" else f"ENT MODEL {model}")
    assert work_of(op).setup.settings[MODEL] == model
    assert_survives_a_sim_file(op)


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_goes_on_to_the_same_bits(name):
    first = operator(run_of_filter(name))
    assert_survives_a_sim_file(first)
    second = operator("LOAD survivor.sim\nSTEP 5")
    first.execute("STEP 5")
    assert bits(second) == bits(first)


def test_shared_objects_are_stored_once_and_arrays_are_fit_for_kernels():
    op = operator(
        PASS + "RUN END\nSAVE one.sim\n" + "".join(f"KEEP run{n}\n" for n in range(20)) + "SAVE many.sim"
    )
    sizes = [
        sum(len(v) for k, v in members_of(name).items() if "arrays" in k) for name in ("one.sim", "many.sim")
    ]
    assert sizes[0] == sizes[1]
    op.execute("LOAD many.sim")
    work = work_of(op)
    assert work.kept["run7"].history is work.history
    for array in (work.state.estimate.P, work.state.truth, work.history.last.steps):
        assert array.flags.writeable and array.flags.c_contiguous and array.flags.aligned


def test_a_value_that_was_estimated_need_not_be_one_that_ent_takes():
    op = operator(PASS + "SOLVE SRP SIGMA 1\nENT EST(7) -0.1\nSOLVE SRP OFF")
    assert op["SRP"] == -0.1
    assert_survives_a_sim_file(op)


def test_numbers_that_json_lacks_are_held():
    op = operator(PASS + "FIT")
    work = replace(work_of(op), fit=replace(work_of(op).fit, pending=-np.inf))
    container.save(work, Path("a.sim"))
    assert_identical(work, container.load(Path("a.sim")))
    assert b"Infinity" not in members_of("a.sim")["objects.jsonl"]


def test_the_file_is_plain_json_and_npy_and_always_the_same():
    op = operator(PASS + "RUN 400\nSAVE a.sim\nSAVE b.sim")
    assert Path("a.sim").read_bytes() == Path("b.sim").read_bytes()
    header = json.loads(members_of("a.sim")["odpac.json"])
    assert header["version"] == schema.VERSION and {"odpac", "astropy-iers-data"} <= set(header)
    assert op["TST"][0] in np.load("a.sim", allow_pickle=False)["arrays/0"]


def test_other_earth_orientation_tables_get_a_warning():
    operator("SAVE a.sim")
    rewrite("a.sim", "a.sim", header={"astropy-iers-data": "0.2020.1"})
    assert "astropy-iers-data 0.2020.1" in Interpreter().execute("LOAD a.sim").warnings[0]


def test_a_file_with_no_room_for_the_gains_gives_them_again(ranges, monkeypatch):
    op = operator(REAL + "ENT DT 10\nRUN END\nSAVE whole.sim")
    whole = sum(map(len, members_of("whole.sim").values()))
    monkeypatch.setattr(container, "MAX_FILE_BYTES", whole + 95_000)
    op.execute("SAVE lean.sim")
    lean = operator("LOAD lean.sim")
    assert work_of(lean).history.last.gains is None
    assert_identical(work_of(lean).setup, work_of(op).setup)
    assert lean["GAIN"].tolist() == op["GAIN"].tolist() and bits(lean) == bits(op)
    charts = [each.execute("PLOT GAIN").blocks[0] for each in (op, lean)]
    assert_identical(*(chart.panels[0].series[0].y for chart in charts))


def test_save_leaves_a_file_of_another_kind_alone(ranges):
    before = ranges.read_bytes()
    with pytest.raises(InputError, match="is not a sim-file"):
        operator("SAVE ranges.csv")
    with pytest.raises(InputError, match="name of a sim-file"):
        operator("SAVE a.sim\nSAVE SCRIPT a.sim")
    assert ranges.read_bytes() == before


def test_save_refuses_what_load_would(monkeypatch):
    op = operator(PASS + "SAVE a.sim\nRUN 2 h")
    monkeypatch.setattr(container, "MAX_FILE_BYTES", 130_000)
    with pytest.raises(InputError, match="would hold"):
        op.execute("SAVE a.sim")
    assert operator("LOAD a.sim")["T"] == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_old_files_whole():
    operator(PASS + "RUN 60\nSAVE a.sim\nEXPORT HISTORY a.csv\nSAVE SCRIPT a.odp")
    before = {path: path.read_bytes() for path in Path().glob("a.*")}
    process = child(f"""
import resource
from odpac.commands import InputError
run({PASS!r} + "RUN 2 h")
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
for command in ("SAVE a.sim", "EXPORT HISTORY a.csv", "SAVE SCRIPT a.odp"):
    try:
        run(command)
    except InputError as error:
        print(error)
""")
    lines = process.communicate(timeout=120)[0].splitlines()
    assert len(lines) == 3 and all("cannot write a." in line and "too large" in line for line in lines)
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


@pytest.mark.slow
def test_a_kill_in_the_midst_of_save_leaves_the_old_file_whole():
    operator(PASS + "RUN 60\nSAVE a.sim")
    process = child(f"""
from odpac.sessions.storage.simfile import container
run({PASS!r} + "ENT DT 1\\nRUN 2000")
container.check_stop = lambda: print("half written") or sys.stdin.read()
run("SAVE a.sim")
""")
    with process:
        assert process.stdout.readline() == "half written\n"
        process.kill()
    assert [path.stat().st_size > 0 for path in Path().glob(".a.sim.*.part")] == [True]
    assert operator("LOAD a.sim")["T"] == 60
    os.utime(next(Path().glob(".a.sim.*.part")), (0, 0))
    operator("SAVE a.sim")
    assert not list(Path().glob("*.part"))


def replayed(script):
    """From another working directory."""
    path, here = Path(script).absolute(), Path.cwd()
    Path("elsewhere").mkdir(exist_ok=True)
    os.chdir("elsewhere")
    try:
        return operator(f'DO "{path}"')
    finally:
        os.chdir(here)


def test_a_saved_script_has_what_was_accepted_and_not_undone(ranges):
    Path("inner.odp").write_text("LET step 20\nENT DT $step\nRUN 5300\nLET price $$5\n")
    op = operator(REAL + "DO inner.odp step=25\nENT GATE 1\nSHOW GATE\nUNDO\nSHOW T\nHELP RUN\nRUN END")
    with pytest.raises(InputError):
        op.execute("ENT DT -1")
    op["SIGR"]
    op.execute("SAVE SCRIPT mine.odp")
    lines = Path("mine.odp").read_text().splitlines()
    assert lines[-8:] == [
        'LOAD OBS "ranges.csv"',
        *("ENT DT 500", "LET step 20", "ENT DT 25", "RUN 5300", "LET price $$5", "SHOW T", "RUN END"),
    ]
    assert bits(replayed("mine.odp")) == bits(op)


def test_a_saved_script_finds_files_outside_its_folder_and_those_built_in(ranges):
    Path("out #1").mkdir()
    op = operator(
        "DO cts-real until=0\nOBS CLEAR ALL\nLOAD OBS ranges.csv\nRUN END\nSAVE SCRIPT 'out #1/a.odp'"
    )
    text = Path("out #1/a.odp").read_text()
    assert '"example:data/cts-ranges.csv"' in text and str(ranges.resolve()) in text
    assert bits(replayed("out #1/a.odp")) == bits(op)


def test_an_interrupted_run_is_saved_as_far_as_it_came():
    Path("long.odp").write_text("ENT DT 0.1\nRUN 1 d\nENT GATE 3")
    op = operator(PASS)
    op._executor.monitor.on_progress = lambda activity, fraction: op._executor.monitor.stop.set()
    with pytest.raises(Interrupted):
        op.execute("DO long.odp")
    op.execute("SAVE SCRIPT a.odp")
    assert 0 < op["T"] < 200 and Path("a.odp").read_text().endswith(f"RUN {op['T']}\n")
    assert bits(replayed("a.odp")) == bits(op)


def test_a_script_saved_after_load_needs_either_the_inputs_or_the_sim_file(ranges):
    operator(REAL + "RUN 5400\nSAVE mid.sim")
    op = operator("ENT GATE 2\nLOAD mid.sim\nRUN END\nSAVE SCRIPT whole.odp")
    assert "mid.sim" not in Path("whole.odp").read_text()
    assert bits(replayed("whole.odp")) == bits(op)
    ranges.unlink()
    assert not op.execute("SAVE SCRIPT short.odp").warnings
    assert Path("short.odp").read_text().splitlines()[1:] == ['LOAD "mid.sim"', "RUN END"]
    assert bits(replayed("short.odp")) == bits(op)
    assert "ranges.csv has gone missing" in op.execute("SAVE mid.sim\nSAVE SCRIPT broken.odp").warnings[0]
