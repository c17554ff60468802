"""Studies on a real dask scheduler with two worker processes, all started here on the loopback address."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from odpac.commands import InputError
from odpac.commands.studies import conduct, likeness, workers
from odpac.sessions.examples import FOLDER
from storage_support import assert_identical
from support import operator, work_of

distributed = pytest.importorskip("distributed")

# Each worker hides the operator's folder from itself, as if it were on another machine.
WORKER = """
import asyncio, sys
from distributed import Worker

def hide(event, args):
    if event == "open" and str(args[0]).startswith(sys.argv[2]):
        raise FileNotFoundError(args[0])

async def main():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address=None) as worker:
        await worker.finished()

sys.addaudithook(hide)
asyncio.run(main())
"""


@contextmanager
def started(programs, hidden, folder=None):
    """The scheduler's address and the workers' processes."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    options["scheduler_kwargs"]["dashboard_address"] = "127.0.0.1:0"
    with distributed.LocalCluster(n_workers=0, processes=True, **options) as scheduler, ExitStack() as stack:
        commands = [[sys.executable, "-c", each, scheduler.scheduler_address, hidden] for each in programs]
        processes = [subprocess.Popen(each, cwd=folder, stderr=subprocess.DEVNULL) for each in commands]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        scheduler.wait_for_workers(len(programs), timeout=120)
        yield scheduler.scheduler_address, processes


@pytest.fixture
def cluster(tmp_path):
    for name in ("operator", "far"):
        Path(name).mkdir()
    os.chdir("operator")
    with started([WORKER] * 2, str(Path.cwd()), tmp_path / "far") as both:
        yield both


@pytest.mark.slow
def test_auto_sends_each_satellite_with_its_files(cluster):
    Path("data").mkdir()
    for name, node in (("A", 0), ("B", 90)):
        operator(
            f"ENT TST ELEMENTS 26560 0.01 55 {node} 0 0\nPHYSICS STANDARD\n"
            f"EXPORT TRUTH data/{name}.oem TO 6 h EVERY 10 min SAT {name}"
        )
    far = operator(f"ENT CLUSTER {cluster[0]}").execute("AUTO data OUT far").satellites
    near = operator("ENT WORKERS 2").execute("AUTO data OUT near").satellites
    assert [each["trusted"] for each in far] == [True, True]
    assert [each["rms"] for each in far] == [each["rms"] for each in near]
    assert Path("far/B/job.odp").read_text() == Path("near/B/job.odp").read_text()
    assert str(Path("data/B.oem").resolve()) in Path("far/B/report.html").read_text()


@pytest.mark.slow
def test_a_study_takes_its_files_along_and_outlives_a_worker(cluster, monkeypatch):
    address, processes = cluster
    Path("data").mkdir()
    lines = (FOLDER / "data" / "cts-ranges.csv").read_text().splitlines()
    shutil.copy(FOLDER / "data" / "cts-ranges.csv", "data/all.csv")
    Path("data/some.csv").write_text("\n".join(lines[:40]))
    Path("data/inner.odp").write_text("DO cts-real until=0\nOBS CLEAR ALL\nLOAD OBS $file")
    Path("a.odp").write_text("DO data/inner.odp\nENT SIGMA(RANGE) $sigma m\nRUN END")
    command = "SWEEP a.odp file=all.csv,some.csv,absent.csv sigma=LIN(0,11,12) COLLECT NOBS SIGR NIS"
    alone = operator("ENT WORKERS 1\n" + command)

    op, here, real = operator(f"ENT CLUSTER {address}"), [], conduct.tried
    monkeypatch.setattr(conduct, "tried", lambda plan, run, *rest: here.append(run) or real(plan, run, *rest))
    op._executor.monitor.on_progress = lambda activity, fraction: fraction > 0.2 and processes[0].kill()
    op.execute(command)
    assert [process.poll() is None for process in processes] == [False, True]
    # Runs under way when a new file is first needed come back here; those on a file already sent never do.
    assert set(here).isdisjoint(range(1, 12))
    assert op["STUDY(REFUSED)"] == 14
    assert_identical(work_of(op).study, work_of(alone).study)


@pytest.mark.parametrize(
    ("change", "asked_first", "cause"),
    [
        ("astropy_iers_data.__version__ = '0.2020'", True, "has astropy-iers-data 0.2020, where this"),
        ("astropy_iers_data.IERS_A_FILE = sys.executable", False, "has Earth-orientation tables"),
        ("sys.modules['odpac.commands.studies.likeness'] = None", True, "has an older odpac"),
    ],
)
def test_a_worker_that_would_compute_otherwise_is_refused(change, asked_first, cause, monkeypatch):
    if not asked_first:  # as when it joins between two looks at the scheduler
        monkeypatch.setattr(workers.Cluster, "_check", lambda self, new: None)
    Path("a.odp").write_text("ENT DT $a")
    with started([f"import sys, astropy_iers_data; {change}" + WORKER], "/nowhere") as (address, _):
        op = operator(f"ENT CLUSTER {address}")
        with pytest.raises(InputError, match=f"the worker tcp://127.0.0.1.* {cause}"):
            op.execute("SWEEP a.odp a=1,2,3")
    assert work_of(op).study is None


def test_other_source_under_the_same_version_is_told_apart(monkeypatch):
    theirs = likeness.fingerprint()
    monkeypatch.setattr(likeness, "_files_in", lambda root, real=likeness._files_in: real(root)[1:])
    monkeypatch.setattr(likeness, "_digests", likeness._digests.__wrapped__)
    with pytest.raises(InputError, match="has odpac source"):
        likeness.check_alike("far", theirs)


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_S", 0.2)
    Path("a.odp").write_text("ENT DT $a")
    with socket.socket() as reserved:  # a port of our own on which nothing listens
        reserved.bind(("127.0.0.1", 0))
        op = operator(f"ENT CLUSTER 127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(InputError, match="no dask scheduler answers"):
            op.execute("SWEEP a.odp a=1,2")
