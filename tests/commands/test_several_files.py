"""Several files in one LOAD, EVERY, and the inputs that EXPORT must not replace."""

import json
import shutil
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from format_support import NOON, SAMPLES, circle, observed
from hypothesis import given, settings
from hypothesis import strategies as st

from odpac.commands import InputError
from odpac.commands.completion import complete
from odpac.commands.executor import Executor
from odpac.commands.recovery import journalled, resume
from odpac.commands.studies.files import Files, SentFiles, bundled
from odpac.sessions.formats.paths import files_at
from storage_support import bits
from support import operator, work_of


def write(name, times, kinds="RATE", site="A"):
    """A table whose times are seconds after noon, and whose values are a thousandth of that."""
    Path(name).parent.mkdir(exist_ok=True)
    dates = [np.datetime64("2021-03-14T12:00:00") + np.timedelta64(round(t * 1e6), "us") for t in times]
    rows = [
        f"{d},{site},{kind},{t / 1000}\n" for d, t in zip(dates, times, strict=True) for kind in kinds.split()
    ]
    Path(name).write_text("time,site,type,value\n" + "".join(rows))


def times_of(op, kind="RATE"):
    return [t for t, _, each, _ in observed(op) if each == kind]


@pytest.fixture
def passes():
    write("day [1]/a.csv", [200, 210])
    write("day [1]/b.csv", [0, 10])
    write("day [1]/c.csv", [100])
    Path("day [1]/.hidden.csv").write_text("?")
    shutil.copytree("day [1]", "day")


@pytest.mark.parametrize(
    "names",
    [
        "day",
        "day/",
        "day/*.csv",
        "d*y/[ab].csv day/c.csv day/?.csv",
        "day/a.csv, day/b.csv, day/c.csv",
        '"day [1]/*"',
    ],
)
def test_names_wildcards_and_a_folder_give_one_report_and_one_undo(passes, names):
    op = operator("SITE A 0 0 0")
    result = op.execute(f"LOAD OBS {names} NOSIGMA")
    assert times_of(op) == [0, 10, 100, 200, 210]  # the earliest file sets the epoch
    assert (result.file, result.files, result.observations) == ("a.csv", ["a.csv", "b.csv", "c.csv"], 5)
    assert json.dumps(result.channels[0]) and result.channels[0]["observations"] == 5
    op.execute("UNDO")
    assert not observed(op) and work_of(op).setup.sites


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("day bad.csv", "bad.csv"),
        ("day/a.csv absent.csv", "absent.csv: there is no such file"),
        ("day *.tdm", r"no file like '\*.tdm'"),
        ("day NOSIGMAS", "Did you mean NOSIGMA"),
        ("day EVERY 0", "EVERY"),
    ],
)
def test_one_fault_refuses_them_all(passes, names, cause):
    Path("bad.csv").write_text("time,site,type,value\nnoon,A,RATE,1")
    op = operator()
    with pytest.raises(InputError, match=cause):
        op.execute(f"LOAD OBS {names}")
    assert not observed(op)


def test_many_files_give_few_warnings_of_one_kind():
    for number in range(20):
        write(f"{number}.csv", [number, 99000], site=f"S{number}")  # the second is too fast
    *faults, sites = sorted(operator().execute("LOAD OBS *.csv").warnings)
    assert len(faults) == 3 and sum("17 more warnings" in each for each in faults) == 1
    assert sites.startswith("Sites without coordinates: S0, S1, S10")


def test_a_saved_script_and_the_journal_keep_to_the_files_that_were_read(passes):
    Path("day/README").write_text("Three passes.")
    first, second = Executor(), Executor()
    with suppress(SystemExit), journalled(first):
        assert "README" in first.execute("LOAD OBS day EVERY 50").warnings[0]
        first.execute("SAVE SCRIPT again.odp")
        raise SystemExit
    assert 'LOAD OBS "day/a.csv" "day/b.csv" "day/c.csv" EVERY 50' in Path("again.odp").read_text()
    write("day/later.csv", [900])
    assert bits(work_of(operator("DO again.odp"))) == bits(first.work)
    shutil.rmtree("day")
    with journalled(second):
        resume(second)
    assert bits(second.work) == bits(first.work)


def test_wildcards_are_looked_for_beside_the_script_and_in_a_study(passes):
    Path("day [1]/go.odp").write_text("LOAD OBS *.csv EVERY $dt\nASSERT T = 0")
    assert len(observed(operator('DO "day [1]/go.odp" dt=1'))) == 5
    assert operator('ENT WORKERS 1\nSWEEP "day [1]/go.odp" dt=1,50')["STUDY(REFUSED)"] == 0


@pytest.mark.parametrize("name", ["day", "*/b.csv"])
def test_the_files_of_a_folder_or_of_wildcards_travel_to_a_worker(passes, scratch, name):
    here = Files(scratch)
    wanted = [(path.name, path.read_bytes()) for path in files_at(here.find(name, None))]
    bundle = bundled(here.found)
    Path("far").mkdir()
    there = files_at(SentFiles(bundle, scratch / "far").find(name, None))
    assert [(path.name, path.read_bytes()) for path in there] == wanted and len(wanted) > 1


def test_completion_offers_more_files_and_the_options(passes):
    work = work_of(operator())
    assert complete("LOAD OBS day/a.csv day/b", work).words == ["day/b.csv"]
    assert complete("LOAD OBS day/a.csv day/b.csv EV", work).words == ["EVERY"]


def test_every_counts_across_files_and_forgives_jitter():
    write("a.csv", [t + 1e-4 * (-1) ** (t // 30) for t in range(0, 100, 10)])
    write("b.csv", [100, 110])
    write("c.csv", range(120, 200, 10))
    op = operator(NOON + "LOAD OBS ?.csv EVERY 0.5 min")
    assert np.round(times_of(op)).tolist() == list(range(0, 200, 30))


def test_every_keeps_the_types_of_one_time_together_after_one_is_missed():
    write("a.csv", range(100), "AZ")
    write("b.csv", [t for t in range(100) if t != 20], "EL")
    op = operator(NOON + "LOAD OBS ?.csv EVERY 10")
    assert times_of(op, "EL") == [t for t in times_of(op, "AZ") if t != 20] == [0, 10, *range(30, 100, 10)]


@settings(max_examples=25)
@given(*[st.sets(st.integers(0, 300), min_size=1)] * 2, st.integers(1, 40))
def test_what_every_keeps_is_far_enough_apart_and_nothing_more_would_fit(rates, angles, every):
    write("a.csv", sorted(rates))
    write("b.csv", sorted(angles), "AZ")
    op = operator(f"{NOON}LOAD OBS ?.csv EVERY {every}")
    for kind, given_times in (("RATE", rates), ("AZ", angles)):
        kept = times_of(op, kind)
        assert set(kept) <= given_times and all(b - a >= every for a, b in pairwise(kept))
        assert all(min(abs(t - each) for each in kept) < every for t in given_times)


@pytest.fixture
def hours():
    """The circular orbit in three files, each of which begins a step after the last ends."""
    for hour in range(3):
        rows = [
            f"2021-03-14T{12 + hour}:{minute:02d}:00," + ",".join(map(str, circle(3600 * hour + 60 * minute)))
            for minute in range(0, 60, 5)
        ]
        Path(f"{9 - hour}.csv").write_text("\n".join(["time,x,y,z,vx,vy,vz", *rows]))


@pytest.mark.parametrize(("names", "arcs"), [("?.csv", 1), ("7.csv 9.csv", 2)])
def test_truth_files_are_joined_and_bridged_where_one_goes_on_from_another(hours, names, arcs):
    op = operator()
    result = op.execute(f"LOAD TRUTH {names}")
    truth = work_of(op).setup.loaded["TRUTH"]
    assert (result.first, result.last, result.arcs, result.warnings) == (0, 10500, arcs, [])
    assert truth.at(3450) == pytest.approx(circle(3450), abs=1e-6) if arcs == 1 else not truth.covers(3450)


def test_a_state_comes_from_the_file_that_covers_the_present(hours):
    op = operator("ENT TO 2021-03-14T14:10:30\nLOAD STATE 9.csv 7.csv")
    assert op["EST"] == pytest.approx(circle(7830), abs=1e-6)


def test_every_thins_positions(hours):
    assert times_of(operator("LOAD OBS ?.csv EVERY 50 min"), "X") == [0, 3000, 6000, 9000]


def test_sites_come_from_several_files():
    Path("a.csv").write_text("site,lat,lon,height [m]\nA,1,2,3")
    Path("b.csv").write_text("site,lat,lon,height [m]\nB,1,2,3\nA,4,5,6")
    op = operator()
    assert op.execute("LOAD SITES *.csv").sites == ["A", "B"]
    assert work_of(op).setup.sites["A"].geodetic[0] == 4


@pytest.mark.parametrize(
    ("use", "name", "refused", "allowed"),
    [
        ("OBS", "pass.csv", ["EXPORT RESIDUALS", "EXPORT SITES", "EXPORT HISTORY", "SAVE SCRIPT"], "OBS"),
        ("SITES", "sites.csv", ["EXPORT OBS", "EXPORT STATE"], "SITES"),
        ("STATE", "state.opm", ["EXPORT EPHEMERIS"], "STATE"),
        ("STATE", "circle.oem", ["EXPORT STATE"], "EPHEMERIS"),
        ("STATE", "demo.tle", ["EXPORT STATE"], ""),
        ("TRUTH", "circle.csv", ["EXPORT EPHEMERIS"], "TRUTH"),
        ("OBS", "circle.oem", ["EXPORT OBS", "EXPORT TRUTH"], ""),
    ],
)
def test_an_input_is_replaced_only_by_its_own_kind(use, name, refused, allowed):
    path = Path(shutil.copy(SAMPLES / name, "in.csv" if name.endswith("csv") else "in.txt"))
    op = operator(f"{NOON}LOAD {use} {path}\nSAVE a.sim\nRESET\nLOAD a.sim")
    for command in refused:
        with pytest.raises(InputError, match=f"was read by LOAD {use}"):
            op.execute(f"{command} ../{Path.cwd().name}/{path}")
    assert path.read_bytes() == (SAMPLES / name).read_bytes()
    if allowed:
        op.execute(f"EXPORT {allowed} {path}" + " TO 600" * (allowed in ("EPHEMERIS", "TRUTH")))
        assert path.read_bytes() != (SAMPLES / name).read_bytes()


def test_a_script_does_not_export_over_itself():
    Path("go.txt").write_text("ENT EST 7000 0 0 0 7.5 0\nEXPORT STATE go.txt")
    with pytest.raises(InputError, match="a script that is running"):
        operator("DO go.txt")
