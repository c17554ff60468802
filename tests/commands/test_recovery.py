"""The journal, and resuming from it."""

import json
import os
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from odpac.commands import InputError, Interrupted
from odpac.commands.executor import Executor
from odpac.commands.recovery import journalled, opening, recovery_hint, resume
from odpac.commands.script import Script
from odpac.commands.transcript import script_of
from odpac.sessions.examples import FOLDER
from odpac.sessions.storage import journal
from storage_support import PASS, SAMPLES, bits, child
from support import operator

REAL = "DO example:data/cts-models.odp\nLOAD OBS ranges.csv\nENT DT 500\nRUN 5400\n"
PLANT = "open('ran', 'a').write('{}')\nstates = ['a']\noutputs = ['y']\nf = h = lambda t, x: -x\n"


def type_in(executor, commands):
    executor.run(Script("typed", commands))


@contextmanager
def console(commands=""):
    executor = Executor()
    with journalled(executor):
        type_in(executor, commands)
        yield executor


def crashed(commands):
    with suppress(SystemExit), console(commands) as executor:
        raise SystemExit
    return executor


def resumed(folder=None):
    with console() as executor:
        return executor, resume(executor, folder)


def the_journal():
    (path,) = journal.journals().glob("*/journal.jsonl")
    return path


@pytest.fixture
def ranges():
    return Path(shutil.copy(FOLDER / "data" / "cts-ranges.csv", "ranges.csv"))


@pytest.mark.slow
def test_a_console_that_is_killed_within_a_script_loses_only_the_command_under_way():
    Path("long.odp").write_text("ENT GATE 5\nRUN 600\nENT DT 0.001\nRUN +2 h\n")
    process = child(f"""
from odpac.commands.recovery import journalled
with journalled(executor):
    run({PASS!r} + "RUN 400\\nDIAG\\nUNDO")
    executor.monitor.on_preview = lambda state, history: state.t > 600 and print("running")
    run("DO long.odp")
""")
    with process:
        assert process.stdout.readline() == "running\n"
        assert recovery_hint() == ""  # it is alive
        with pytest.raises(InputError, match="nothing to resume"):
            resumed()
        process.kill()
    assert "odpac --resume" in recovery_hint()
    Path("long.odp").unlink()
    executor, result = resumed()
    assert result.complete and not result.warnings and recovery_hint() == ""
    assert bits(executor.work) == bits(operator(PASS + "RUN 400\nENT GATE 5\nRUN 600"))
    again = resumed()[0]
    again.execute("UNDO")
    assert bits(again.work) == bits(operator(PASS + "RUN 400"))


def test_undo_redo_and_scripts_come_back_as_they_were():
    Path("good.odp").write_text("RUN 400\nDO inner.odp\nUNDO\nENT GATE 4")
    Path("inner.odp").write_text("DIAG\nRUN 420")
    Path("bad.odp").write_text("RUN 700\nDO inner.odp")
    with console(PASS + "DO good.odp\nSHOW DR") as first:
        with pytest.raises(InputError):
            first.execute("DO bad.odp")
        type_in(first, "RUN 500\nKEEP a\nUNDO")
    second = resumed()[0]
    for commands in ("", "REDO", "UNDO 3"):
        for executor in (first, second):
            type_in(executor, commands)
        assert bits(second.work) == bits(first.work) and script_of(second.work) == script_of(first.work)
    assert second.work.state.t == 0


def test_a_resumed_console_goes_on_in_the_same_journal():
    crashed("ENT DT 5")
    with console() as executor:
        resume(executor)
        executor.execute("ENT GATE 3")
    assert the_journal() and resumed()[1].commands == 2


def test_nothing_is_written_again():
    Path("one.odp").write_text("ENT DT $a")
    crashed(
        PASS + "RUN 400\nEXPORT HISTORY a.csv\nSAVE a.sim\nSAVE SCRIPT a.odp\nSWEEP one.odp a=1,2 TO b.csv"
    )
    for name in ("a.csv", "a.sim", "a.odp", "b.csv"):
        Path(name).write_text("mine")
    executor = resumed()[0]
    assert len(executor.work.study) == 2
    assert {Path(name).read_text() for name in ("a.csv", "a.sim", "a.odp", "b.csv")} == {"mine"}


def test_a_sim_file_that_was_loaded_and_then_overwritten():
    operator(PASS + "RUN 400\nSAVE a.sim")
    first = crashed("LOAD a.sim\nRUN +100\nSAVE a.sim\nRUN +100")
    executor, result = resumed()
    assert bits(executor.work) == bits(first.work) and executor.work.state.t == 600
    assert "a.sim has changed" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "fault"), [(Path.unlink, "gone missing"), (lambda p: p.write_text(""), "changed")]
)
def test_a_changed_input_gets_a_warning_and_the_work_is_as_it_was(ranges, change, fault):
    first = crashed(REAL)
    change(ranges)
    os.chdir(FOLDER)
    executor, result = resumed()
    assert bits(executor.work) == bits(first.work) and executor.work.log.entries() == first.work.log.entries()
    assert len(result.warnings) == 1 and f"ranges.csv has {fault}" in result.warnings[0]


def test_an_input_too_large_to_copy(ranges, monkeypatch):
    monkeypatch.setattr(journal, "LARGEST_COPY", 10)
    first, text = crashed(REAL), ranges.read_text()
    folder = the_journal().parent
    ranges.unlink()
    executor, result = resumed()
    assert not result.complete and "Resuming stopped at 'LOAD OBS" in result.warnings[0]
    assert executor.work.state.estimate and resumed()[0].work.state.estimate  # a journal of its own
    ranges.write_text(text + "\n")
    executor, result = resumed(folder)
    assert bits(executor.work) == bits(first.work) and "results may differ" in result.warnings[0]


@pytest.mark.parametrize("largest", [10, 10_000])
def test_a_model_file_that_has_changed_is_never_run(largest, monkeypatch):
    monkeypatch.setattr(journal, "LARGEST_COPY", largest)
    Path("plant.py").write_text(PLANT.format(f"old {largest}"))
    crashed("ENT MRS 2\nLOAD MODEL plant.py")
    Path("plant.py").write_text(PLANT.format("new"))
    result = resumed()[1]
    assert result.complete == (largest > 10) and "plant.py has changed" in result.warnings[0]
    assert "new" not in Path("ran").read_text()


def test_two_consoles_keep_apart_and_each_can_be_resumed():
    with suppress(SystemExit), console("ENT DT 1") as one, console("ENT DT 2") as two:
        type_in(one, "LET who one")
        type_in(two, "LET who two")
        raise SystemExit
    with console() as one, console() as two:
        assert resume(one).commands == resume(two).commands == 2
        assert {one.work.values["who"], two.work.values["who"]} == {"one", "two"}


def test_a_crash_outranks_a_console_that_was_open_then_but_not_one_that_began_later():
    def age(seconds):
        for path in journal.journals().glob("*/journal.jsonl"):
            os.utime(path, (path.stat().st_mtime + seconds,) * 2)

    with console("LET who calm") as calm:
        crashed("LET who crashed")
        age(1)  # a file's clock is coarser than the process's
        calm.execute("LET more 1")
    assert recovery_hint()
    age(-100)
    with console("LET who later"):
        pass
    assert not recovery_hint() and resumed()[0].work.values == {"who": "later"}


def test_a_console_that_changed_nothing_leaves_no_journal():
    with console("SHOW\nHELP"):
        assert not journal.journals().exists()


def test_a_torn_last_line_is_dropped_and_written_over():
    crashed("ENT DT 5\nENT GATE 3")
    the_journal().write_bytes(the_journal().read_bytes()[:-9])
    with console() as executor:
        assert not resume(executor).warnings
        executor.execute("ENT MRS 4")
    assert resumed()[0].work.setup.settings.entered == {"DT": 5, "MRS": 4}


@pytest.mark.parametrize("line", ["\0\0", "[]", '{"depth": 1}', '{"depth": 9999999999, "moved": 1}'])
def test_a_damaged_line_ends_the_replay_with_a_warning(line):
    crashed("ENT DT 5\nENT GATE 3")
    lines = the_journal().read_text().splitlines()
    the_journal().write_text("\n".join([*lines[:2], line, *lines[2:], ""]))
    executor, result = resumed()
    assert executor.work.setup.settings.entered == {"DT": 5} and "Line 3" in result.warnings[0]


def test_a_newer_journal_is_refused():
    crashed("ENT DT 5")
    the_journal().write_text(the_journal().read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="newer odpac"):
        resumed()


def test_the_sample_of_version_1_resumes():
    executor, result = resumed(Path(shutil.copytree(SAMPLES / "journal-1", "journal")))
    expected = json.loads((SAMPLES / "expected-1.json").read_text())
    assert result.complete
    np.testing.assert_allclose(executor.execute("SHOW EST")["EST"], expected["EST"], rtol=0, atol=1e-4)


def test_an_interrupted_run_is_replayed_as_far_as_it_came():
    with console(PASS + "ENT DT 0.1") as first:
        first.monitor.on_progress = lambda activity, fraction: first.monitor.stop.set()
        with pytest.raises(Interrupted):
            first.execute("RUN 1 d")
    assert bits(resumed()[0].work) == bits(first.work)


def test_old_journals_are_pruned_but_not_those_in_use(monkeypatch):
    monkeypatch.setattr(journal, "KEPT_JOURNALS", 2)
    with console("ENT DT 1") as live:
        for _ in range(5):
            crashed("ENT DT 2")
        assert len(list(journal.journals().iterdir())) == 4 and live.journal.folder.exists()


def test_a_journal_that_cannot_be_written_costs_one_warning(monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("ODPAC_HOME", "file")
    with console() as executor:
        assert "journal" in executor.execute("ENT DT 5").warnings[0]
        assert not executor.execute("ENT DT 6").warnings and recovery_hint() == ""


def test_a_console_opens_a_script_or_a_sim_file_by_its_content():
    operator("ENT DT 3\nSAVE 'my $$work.bak'")
    Path("script.txt").write_text("ENT DT 4")
    for name, dt in (("my $work.bak", 3), ("script.txt", 4), ("geo-ideal", 509)):
        assert operator(opening(name))["DT"] == dt
