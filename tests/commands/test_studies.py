"""SWEEP and MONTE on this machine."""

import asyncio
import contextlib
import csv
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from odpac.commands import InputError, Interpreter, Interrupted, NumericalError
from odpac.commands.studies import conduct
from odpac.commands.studies.plan import with_next_varied
from odpac.commands.words import Words
from odpac.sessions.charts.chart import Band, HeatMap, Panel
from odpac.sessions.examples import FOLDER
from storage_support import PASS, assert_identical, assert_survives_a_sim_file, child
from support import LOW_ORBIT, operator, work_of

ALONE = "ENT WORKERS 1\n"
FALL = (
    "ENT EST 7000 0 0 0 $v 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\nENT DT 600\nRUN 1 h\nASSERT EST(1) < 0\nRUN 2 h"
)


@pytest.fixture(autouse=True)
def scripts():
    defaults = "LET sigma 10 m\nLET q 0\n"
    Path("pass.odp").write_text(
        defaults + PASS + "ENT MRS 99\nENT SIGMA(RANGE) $sigma\nENT Q WHITE $q\nRUN END"
    )
    Path("fall.odp").write_text(FALL)


def rows_of(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=1,2.5,-3", ("1", "2.5", "-3")),
        ("a = 1 2 m, 3 km", ("1 m", "2 m", "3 km")),
        ("a=1m,EKF,'WHITE 1e-9',\"TO\"", ("1m", "EKF", "WHITE 1e-9", "TO")),
        ("a=lin(-0.3, 0.3, 7)", ("-0.3", "-0.2", "-0.1", "0", "0.1", "0.2", "0.3")),
        ("a=0,LOG(1e-9,1e-7,3) m/s2", ("0 m/s2", "1e-09 m/s2", "1e-08 m/s2", "1e-07 m/s2")),
        ("a=one.csv,data/two.csv TO b.csv", ("one.csv", "data/two.csv")),
    ],
)
def test_values(text, values):
    assert with_next_varied((), Words(text))[0].values == values


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("SWEEP pass.odp", "needs values"),
        ("SWEEP pass.odp q=", "q needs values"),
        ("SWEEP pass.odp 1,2", "expected name=values"),
        ("SWEEP pass.odp q=1 q=2", "given twice"),
        ("SWEEP pass.odp q=LOG(0,1,3)", "greater than 0"),
        ("SWEEP pass.odp q=LIN(0,1)", "not a range"),
        ("SWEEP pass.odp q=LIN(0,1,1e12)", "1,000,000 at most"),
        ("SWEEP pass.odp q=LIN(0,1,1001) sigma=LIN(1,2,1000)", "1,000,000 at most"),
        ("SWEEP pass.odp sigam=1,2", r"never uses \$sigam.*Did you mean \$sigma"),
        ("SWEEP pass.odp q=0,1 COLLECT DRR", "Did you mean DR"),
        ("SWEEP pass.odp q=0,1 TO a.xlsx", r"Valid: \.csv"),
        ("SWEEP pass.odp q=0,1 TO absent/a.csv", "no folder"),
        ("SWEEP pass.odp q=-1,-2", "no run of the script was accepted.*pass.odp:17: the psd"),
        ("SWEEP absent.odp q=1,2", "no such file"),
        ("MONTE pass.odp 1e7", "1,000,000 at most"),
        ("MONTE pass.odp 2 q=1,2", "one value"),
        ("MONTE fall.odp 2 v=7.5 DRAW", "DRAW needs TST"),
        ("SHOW STUDY", "no study yet"),
    ],
)
def test_mistakes(command, message):
    with pytest.raises(InputError, match=message):
        operator(command)


def test_each_row_is_the_run_that_the_script_gives_alone():
    op = operator(ALONE)
    result = op.execute(
        "SWEEP pass.odp sigma=5,20 m q=0,1e-12,1e-9 COLLECT DR RMS(RANGE) EST(1:2) TO out.csv"
    )
    rows = rows_of("out.csv")
    assert [*rows[0]] == [
        *(
            "run",
            "sigma [m]",
            "q",
            "DR [km]",
            "RMS(RANGE) [km]",
            "EST(X) [km]",
            "EST(Y) [km]",
            "status",
            "reason",
        )
    ]
    alone = operator("DO pass.odp", sigma="20 m", q="1e-12")
    assert (float(rows[4]["sigma [m]"]), float(rows[4]["DR [km]"])) == (20, alone["DR"])
    assert result.rows[4]["values"] == {"sigma": "20 m", "q": "1e-12"}
    assert op["STUDY(RMS.RANGE,5)"] == alone["RMS(RANGE)"] and op["STUDY(EST.Y)"][4] == alone["EST(2)"]
    assert op["STUDY(DR,MEDIAN)"] == np.median(op["STUDY(DR)"])
    (heat,) = result.blocks[-1].panels
    assert isinstance(heat, HeatMap) and heat.values[1, 1] == alone["DR"] and heat.y.names == ("5 m", "20 m")
    op.execute("EXPORT STUDY again.csv\nPLOT STUDY RMS.RANGE")
    assert rows_of("again.csv") == rows
    assert_survives_a_sim_file(op)


def test_failures_are_rows_with_their_reasons():
    op = operator(ALONE + "SWEEP fall.odp v=1,7.5,12,'=cmd' COLLECT T TO out.csv")
    rows = rows_of("out.csv")
    assert [row["status"] for row in rows] == ["diverged", "done", "done", "refused"]
    assert "fall.odp:4: in the estimator, re-entry" in rows[0]["reason"] and rows[0]["T [s]"] == ""
    assert rows[3]["v"] == "'=cmd" and (op["STUDY(DIVERGED)"], op["STUDY(DONE)"]) == (1, 2)
    with pytest.raises(NumericalError, match="has no value"):
        op["STUDY(T,1)"]


def test_a_run_goes_on_past_an_untrue_assert():
    Path("a.odp").write_text("ENT DT $a\nASSERT DT < 2\nENT GATE 3")
    rows = operator(ALONE).execute("SWEEP a.odp a=1,5 COLLECT GATE").rows
    assert [(row["status"], row["figures"]["GATE"]) for row in rows] == [("done", 3), ("assert", 3)]
    assert rows[1]["reason"] == "ASSERT DT < 2 failed: DT is 5 s."


def test_each_run_has_its_own_files_and_cannot_start_a_study():
    Path("a.odp").write_text("ENT DT $a\nSAVE mine.sim\nRESET\nLOAD mine.sim\nPLOT SIGMA TO a.png")
    Path("mine.sim").write_text("the operator's")
    op = operator(ALONE)
    assert "not kept" in op.execute("SWEEP a.odp a=1,2 COLLECT DT").warnings[0]
    op.execute("SWEEP a.odp a=3,4 COLLECT DT TO out.csv")
    assert op["STUDY(DT)"].tolist() == [3, 4] and operator("LOAD out-runs/2/mine.sim")["DT"] == 4
    assert Path("mine.sim").read_text() == "the operator's"
    Path("b.odp").write_text("MONTE b.odp 2")
    with pytest.raises(InputError, match="cannot run within another"):
        op.execute("MONTE b.odp 2")


def test_monte_holds_the_seed_against_the_script():
    op = operator(ALONE + "MONTE pass.odp 3 sigma=0.02 FROM 7 COLLECT DR MRS")
    assert op["STUDY(MRS)"].tolist() == [7, 8, 9]
    assert op["STUDY(DR,2)"] == operator(PASS + "ENT MRS 8\nENT SIGMA(RANGE) 0.02\nRUN END")["DR"]


@pytest.mark.slow
def test_drawn_errors_have_the_covariance_that_p_says():
    prior = "ENT P(1,2) 0.008\nENT P(6,6) 0\nENT SIM.SRP 0.5\nSOLVE SRP SIGMA 0.01\n"
    Path("a.odp").write_text(PASS + prior + "RUN 0")
    table = work_of(operator(ALONE + "MONTE a.odp 200 DRAW COLLECT EST")).study.table
    start = operator(PASS + prior)
    errors, sigmas = table - [*start["TST"], 0.5], np.sqrt(np.diag(start["P"]))
    assert np.all(np.abs(errors.mean(axis=0)) <= 0.2 * sigmas + 1e-12)
    np.testing.assert_allclose(errors.std(axis=0), sigmas, rtol=0.15, atol=1e-12)
    assert np.corrcoef(errors.T[:2])[0, 1] == pytest.approx(0.8, abs=0.07)


def test_the_plots_tell_a_sound_filter_from_an_overconfident_one():
    Path("a.odp").write_text(PASS + "ENT MNE(RANGE) $noise\nRUN END")
    op, outside = operator(ALONE), {}
    for noise in (0.05, 0.01):
        envelope, consistency = op.execute(f"MONTE a.odp 40 noise={noise} DRAW").blocks[-2:]
        for panel in consistency.panels:
            band, mean = panel.series
            outside[noise, panel.y.label] = np.mean((mean.y < band.low) | (mean.y > band.high))
    assert max(outside[0.01, "NEES"], outside[0.01, "NIS"]) < 0.2 < 0.5 < outside[0.05, "NEES"]
    band, mean = consistency.panels[0].series
    assert mean.y[-1] == pytest.approx(op["STUDY(NEES,MEAN)"])
    assert band.high[0] == pytest.approx(stats.chi2.ppf(0.975, 240) / 40)
    assert all(isinstance(panel, Panel) and isinstance(panel.series[0], Band) for panel in envelope.panels)
    ends = [panel.series[3].y[-1] / 3 for panel in envelope.panels]
    assert np.linalg.norm(ends) == pytest.approx(op["STUDY(DR,RMS)"])


def stop_after(op, runs):
    monitor = op._executor.monitor
    monitor.on_progress = lambda activity, fraction: int(activity.split()[1]) >= runs and monitor.stop.set()


@pytest.fixture
def counted_runs(monkeypatch):
    done, real = [], conduct.tried
    monkeypatch.setattr(conduct, "tried", lambda plan, run, *rest: done.append(run) or real(plan, run, *rest))
    return done


def test_an_interrupted_study_resumes_to_the_same_bits(counted_runs):
    command = "MONTE pass.odp 8 DRAW TO out.csv"
    whole, op = operator(ALONE + command), operator(ALONE)
    stop_after(op, 5)
    with pytest.raises(Interrupted, match="5 of 8 runs are done"):
        op.execute(command)
    assert len(rows_of("out.csv")) == 5 and work_of(op).study is None
    (ledger,) = Path(".odpac/studies").iterdir()
    ledger.write_bytes(ledger.read_bytes()[:-20])  # as a kill may leave it
    counted_runs.clear()
    assert_identical(work_of(operator(ALONE + command)).study, work_of(whole).study)
    assert counted_runs == [4, 5, 6, 7] and len(rows_of("out.csv")) == 8 and not ledger.exists()


def test_a_study_starts_afresh_if_an_input_has_changed(counted_runs):
    shutil.copy(FOLDER / "data" / "cts-ranges.csv", "ranges.csv")
    Path("a.odp").write_text("DO example:data/cts-models.odp\nLOAD OBS ranges.csv\nENT DT $dt\nRUN 5300")
    op = operator(ALONE)
    stop_after(op, 2)
    with pytest.raises(Interrupted):
        op.execute("SWEEP a.odp dt=500,600,700")
    Path("ranges.csv").write_text(Path("ranges.csv").read_text() + "\n")
    counted_runs.clear()
    assert "RMS(RANGE)" in operator(ALONE).execute("SWEEP a.odp dt=500,600,700").statistics
    assert counted_runs == [0, 1, 2]


@pytest.mark.slow
def test_worker_processes_give_the_same_bits_from_within_textual_and_can_be_stopped(counted_runs):
    """Textual replaces sys.stderr by something whose descriptor no new process can be given."""
    from textual.app import App

    Path("a.odp").write_text("DO pass.odp\nASSERT DR < 0.05")
    command, op = "MONTE a.odp 24 DRAW", operator("ENT WORKERS 2")

    async def within_textual():
        app = App()
        async with app.run_test():
            with contextlib.redirect_stderr(app._capture_stderr):
                await asyncio.to_thread(op.execute, command)

    asyncio.run(within_textual())
    assert counted_runs == [0] and 0 < op["STUDY(ASSERT)"] < 24
    assert_identical(work_of(op).study, work_of(operator(ALONE + command)).study)
    stop_after(op, 10)
    with pytest.raises(Interrupted, match="of 100,000 runs are done"):
        op.execute("MONTE a.odp 100000")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs process groups and parents")
def test_a_study_that_is_killed_leaves_no_workers_and_resumes(counted_runs):
    import psutil  # comes with dask

    command = "MONTE pass.odp 200 TO out.csv"
    process = child(f"""
executor.monitor.on_progress = lambda activity, fraction: fraction > 0.2 and (print("busy") or input())
run("ENT WORKERS 2\\n{command}")
""")
    with process:
        assert process.stdout.readline() == "busy\n"
        workers = psutil.Process(process.pid).children()
        process.kill()
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline and any(map(is_alive, workers)):
        time.sleep(0.2)
    assert len(workers) >= 2 and not any(map(is_alive, workers))
    assert operator(ALONE + command)["STUDY(DONE)"] == 200 and len(counted_runs) < 160


def is_alive(process):
    try:
        return process.status() != "zombie"
    except Exception:
        return False


def test_the_cluster_of_a_sim_file_or_a_kept_run_is_not_taken_over():
    operator("ENT CLUSTER tcp://127.0.0.1:1\nKEEP a\nSAVE a.sim")
    op = Interpreter()
    for command in ("LOAD a.sim", "RESTORE a"):
        assert "CLUSTER tcp://127.0.0.1:1, which is not taken over" in op.execute(command).warnings[0]
        assert op["CLUSTER"] is None
    with pytest.raises(InputError, match="not the address of a scheduler"):
        op.execute("ENT CLUSTER somewhere")


@pytest.mark.slow
def test_the_geostationary_study_has_120_runs_and_the_right_sigmas():
    op, studies = operator(ALONE), []
    op._executor.on_result = lambda result: "rows" in result.data and studies.append(result.rows)
    op.execute("DO geo-parameter-study")
    assert [len(rows) for rows in studies] == [72, 24, 24]
    sigr = {row["values"]["sigma_a"]: row["figures"]["SIGR"] for row in studies[2][:12]}
    assert [sigr[key] for key in ("0", "1e-08", "1e-07")] == pytest.approx([4.15, 4.16, 4.96], abs=0.01)


def test_the_clauses_of_a_study_come_in_any_order_and_a_script_needs_no_ending():
    Path("mine.odp").write_text(LOW_ORBIT + "ENT DT $dt\nSTEP $steps")
    op = operator("SWEEP mine COLLECT T dt=10,20 TO a.csv steps=2 COLLECT DT")
    assert op["STUDY(T)"].tolist() == [20, 40] and op["STUDY(DT)"].tolist() == [10, 20]
    rows = op.execute("MONTE mine 2 DRAW dt=5 FROM 7 steps=1 COLLECT T").rows
    assert [(row["values"]["seed"], row["figures"]["T"]) for row in rows] == [("7", 5), ("8", 5)]


def test_a_value_that_only_a_later_branch_uses(scratch):
    for name, text in {"main": "DO way-$way.odp", "way-a": "ENT DT 1", "way-b": "ENT DT $step"}.items():
        (scratch / f"{name}.odp").write_text(text, encoding="utf-8")
    op = operator("ENT WORKERS 1")
    assert "$step" in op.execute("SWEEP main.odp way=a,b step=5,6 COLLECT DT").warnings[0]
    assert op["STUDY(DT)"].tolist() == [1, 1, 5, 6]
