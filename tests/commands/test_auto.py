"""AUTO and `odpac auto`, on simulated files whose truth is known."""

import gzip
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from odpac.commands import InputError, Interpreter, Interrupted, NumericalError
from odpac.commands.auto.job import Step
from odpac.commands.auto.shortening import shortened
from odpac.console.cli import main
from support import operator, work_of

# A high orbit is quick to integrate.
SKY = """
ENT TO 2021-06-01T00:00:00
SITE North 50 10 100 m HORIZON 10
SITE South -20 30 900 m HORIZON 10
SITE West 5 -50 10 m HORIZON 10
ENT TST ELEMENTS 26560 0.02 55 {node} 30 0
ENT EST ELEMENTS 26560.2 0.02 55.001 {node} 30 0.001
ENT SRP 0.02
PHYSICS STANDARD
ENT MNE(RANGE) 3 m
ENT MNE(AZ) 0.01
ENT MNE(EL) 0.01
ENT MNE(POS) 2 m
"""
LOOSE, TIGHT = "ENT SIGMA(POS) 1 km", "ENT SIGMA(POS) 1 m"
TRACKED = "".join(f"OBS {site} {{types}} FROM 0 TO 1 d EVERY 15 min\n" for site in ("North", "South", "West"))


def simulate(commands, node=240, types="RANGE AZ EL"):
    return operator((SKY + commands).format(node=node, types=types))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        simulate(
            "ENT SIM.BIAS(RANGE,South) 80 m\n"
            + TRACKED
            + "EXPORT OBS a.tdm SAT ALPHA\nEXPORT SITES sites.csv\n"
            "EXPORT TRUTH truth.oem TO 1 d EVERY 5 min SAT A-1\n"
            "EXPORT STATE guess.opm\nEXPORT STATE a.tle NUMBER 11"
        )
        simulate(TRACKED + "EXPORT OBS ranges.csv", types="RANGE")
        simulate(
            TRACKED + "EXPORT OBS b.tdm SAT BETA\nEXPORT STATE b.tle NUMBER 22\n"
            "EXPORT TRUTH other.oem TO 1 d EVERY 5 min SAT B-1",
            node=200,
        )
    return folder


@pytest.fixture
def files(made):
    """Copies some of the files into a folder, and returns its name."""

    def copied(*names, into="data"):
        Path(into).mkdir(exist_ok=True)
        for name in names:
            shutil.copy(made / name, into)
        return into

    return copied


@pytest.fixture
def no_report(monkeypatch):
    """Drawing it takes longer than all the rest."""
    monkeypatch.setattr("odpac.commands.verbs.export_report.sections_of", lambda *args, **more: [])


def auto(*arguments):
    done = CliRunner().invoke(main, ["auto", *arguments, "--json"])
    return done.exit_code, json.loads(done.stdout) if done.stdout else None, done.stderr


def test_from_a_folder_to_files_that_the_job_reproduces(files, made):
    data = Path(files("a.tdm", "sites.csv", "truth.oem"))
    (data / "README").write_text("Tracking of 1 June 2021.")
    (data / "a.tdm.gz").write_bytes(gzip.compress((data / "a.tdm").read_bytes()))
    (data / "a.tdm").unlink()
    status, outcome, _ = auto("data", "--out", "out")
    assert status == 0 and outcome["trusted"] and outcome["satellite"] == "ALPHA"
    assert outcome["rms"].keys() == {"RANGE", "AZ", "EL"}  # the reference was not fitted
    assert outcome["sigma"]["RANGE"] == pytest.approx(0.003, rel=0.3)
    assert sorted(os.listdir("out")) == ["job.odp", "orbit.oem", "orbit.opm", "orbit.tle", "report.html"]
    assert any("README" in line for line in outcome["decisions"])
    state = operator(f'LOAD STATE out/orbit.opm\nLOAD TRUTH "{made}/truth.oem"')
    assert state["DR"] < 3 * state["SIGR"] < 0.1

    job = Path("out/job.odp").resolve()
    text = job.read_text()
    assert sum(line.startswith("FIT") for line in text.splitlines()) <= 2 and "UNDO" not in text
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    again = operator(text.replace("EXPORT REPORT", "#"))
    assert again["BIAS(RANGE,South)"] == pytest.approx(0.08, abs=0.01)
    assert again["DRRMS"] == outcome["reference"]["DRRMS"]
    states = [Path(each).read_text().partition("META_STOP")[2] for each in ("orbit.oem", "../out/orbit.oem")]
    assert states[0] == states[1]


def test_in_the_console_it_is_one_step_and_leaves_ordinary_commands(files):
    op = operator(f"LOAD SITES {files('b.tdm', 'sites.csv')}/sites.csv\nLOAD OBS data/b.tdm")
    before = work_of(op)
    result = op.execute("AUTO")
    assert (
        result.trusted
        and not result.files
        and not [p for p in work_of(op).setup.parameters if p.kind == "BIAS" and not p.consider]
    )
    op.execute("SAVE SCRIPT again.odp")
    assert "AUTO" not in Path("again.odp").read_text()
    assert np.array_equal(operator("DO again.odp")["P"], op["P"])
    op.execute("UNDO")
    assert work_of(op) is before


def test_what_was_entered_stands(files):
    op = operator("ENT SIGMA(RANGE) 9 m\nENT GRAVITY 6 6\nENT GATE OFF")
    op.execute(f"AUTO {files('b.tdm', 'sites.csv')}")
    assert op["SIGMA(RANGE)"] == 0.009 and list(op["GRAVITY"]) == [6, 6] and op["NREJ"] == 0
    assert op["SIGMA(AZ)"] == pytest.approx(0.01, rel=0.3) and op["MOON"]


def test_an_interruption_changes_nothing(files):
    op = Interpreter()
    monitor, before = op._executor.monitor, work_of(op)
    monitor.on_progress = lambda activity, fraction: activity.startswith("Iteration") and monitor.stop.set()
    with pytest.raises(Interrupted):
        op.execute(f"AUTO {files('b.tdm', 'sites.csv')} OUT out")
    assert work_of(op) is before and not Path("out").exists()


def test_an_ephemeris_alone_is_the_observations(files):
    result = operator().execute(f"AUTO {files('truth.oem')}")
    assert result.rms["POS"] < 1e-4 and result.reference is None


def test_a_burn_is_found():
    simulate("BURN 14 h 0 0.05 0 m/s RIC SIM\nOBS GPS POS FROM 0 TO 1 d EVERY 10 min\nEXPORT OBS fixes.csv")
    [burn] = operator().execute("AUTO fixes.csv").burns
    assert abs(burn["size"] - 5e-5) < 3 * burn["size_sigma"] < 5e-6
    assert abs(np.datetime64(burn["time"]) - np.datetime64("2021-06-01T14:00")) < np.timedelta64(3, "m")


@pytest.mark.slow
def test_a_catalogue_is_searched_and_a_stranger_passed_over(files, made):
    Path("both.tle").write_text((made / "b.tle").read_text() + (made / "a.tle").read_text())
    result = operator().execute(f"AUTO both.tle {files('ranges.csv', 'sites.csv')}")
    assert any("11 fits best" in line for line in result.decisions)
    result = operator().execute(f"AUTO {files('truth.oem', 'other.oem')}")
    assert "truth.oem" in result.reference["name"] and result.reference["DRRMS"] < 0.03


@pytest.mark.slow
def test_an_archive_and_a_script_of_what_is_known(made, no_report):
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name in ("ranges.csv", "guess.opm"):
            archive.write(made / name, f"../{name}")
        archive.writestr("known.odp", "EXCLUDE West FROM 20 h\nSITE North 50 10 100 m\nSITE West 5 -50 10 m")
    status, outcome, _ = auto("all.zip", "--site", "South -20 30 900 m", "--out", "out")
    assert status == 0 and "EXCLUDE West FROM 20 h" in outcome["commands"]
    assert '"all-unpacked/ranges.csv"' in Path("out/job.odp").read_text()
    assert sorted(os.listdir()) == ["all.zip", "out"]


@pytest.mark.parametrize(
    ("names", "more", "message"),
    [
        (["a.tdm"], [], "the coordinates of NORTH, SOUTH and WEST are missing"),
        (["ranges.csv", "sites.csv"], [], "Add a first guess"),
        (["sites.csv", "a.tle"], [], "there are no observations among"),
        (["a.tdm", "sites.csv"], ["nothing.tdm"], "there is no file nothing.tdm"),
        (["a.tdm", "sites.csv"], ["--do", "FIT"], "AUTO cannot take 'FIT'"),
        (["a.tdm", "sites.csv"], ["--do", "LOAD MODEL mine.py"], "AUTO cannot take"),
        (["a.tdm", "sites.csv"], ["--do", "ENT SRP much"], "the command line: "),
        (["a.tdm", "b.tdm"], ["--sat", "ALPHE"], "Did you mean ALPHA?"),
    ],
)
def test_what_is_missing_is_named(files, names, more, message):
    status, _, error = auto(files(*names), *more)
    assert status == 2 and message in error and os.listdir() == ["data"]


def test_an_input_is_never_overwritten_and_an_output_never_read(files, no_report):
    data = files("b.tdm", "sites.csv")
    first = auto(data, "--out", data)[1]
    assert auto(data, "--out", data)[1]["commands"] == first["commands"]
    before = Path("data/orbit.opm").read_bytes()
    status, _, error = auto("data/b.tdm", "data/sites.csv", "data/orbit.opm", "--out", data)
    assert status == 2 and "is an input" in error and Path("data/orbit.opm").read_bytes() == before


def test_too_little_data_is_not_trusted(no_report):
    simulate("OBS North AZ EL FROM 0 TO 1 h EVERY 20 min\nEXPORT OBS few.tdm\nEXPORT SITES sites.csv")
    status, outcome, error = auto("few.tdm", "sites.csv")
    assert status == 1 and not outcome["trusted"] and "too few" in error
    op = Interpreter()
    with pytest.raises(NumericalError, match="cannot be trusted"):
        op.execute("AUTO few.tdm sites.csv")
    assert op["NOBS"] == 8


@pytest.mark.slow
def test_the_observations_of_two_objects_are_not_trusted(files, made, no_report):
    Path(files("sites.csv", "a.tdm"), "b.tdm").write_text(
        (made / "b.tdm").read_text().replace("BETA", "ALPHA").replace(":00.000", ":30.000")
    )
    assert auto("data")[0] == 1


@pytest.mark.slow
def test_each_of_several_satellites_is_done_on_its_own(files, made, no_report):
    data = Path(files("sites.csv"))
    a, b = ((made / name).read_text() for name in ("a.tdm", "b.tdm"))
    (data / "two.tdm").write_text(a + b[b.index("META_START") :])
    (data / "lost.tdm").write_text(b.replace("BETA", "GAMMA").replace("North", "Nowhere"))
    status, outcome, _ = auto("data", "--out", "out", "--workers", "1")
    by_name = {each["satellite"]: each for each in outcome["satellites"]}
    assert status == 1 and [by_name[name]["trusted"] for name in ("ALPHA", "BETA", "GAMMA")] == [
        True,
        True,
        False,
    ]
    assert "NOWHERE" in by_name["GAMMA"]["doubts"][0] and sorted(os.listdir("out")) == ["ALPHA", "BETA"]
    assert operator().execute("AUTO data SAT beta").rms == by_name["BETA"]["rms"]
    with pytest.raises(InputError, match="Add OUT"):
        operator("AUTO data")


def test_a_fit_stays_in_the_script_only_if_something_goes_by_it():
    def short(*commands):
        return [command for step in shortened([Step("", commands)]) for command in step.commands]

    assert short(LOOSE, "FIT", TIGHT, "FIT", "SOLVE DRAG", "FIT") == ["SOLVE DRAG", TIGHT, "FIT"]
    for needed in (
        (LOOSE, "FIT TO 1 d", TIGHT, "FIT"),
        ("SOLVE DRAG", "FIT", "SOLVE DRAG EVERY 6 h", "FIT"),
        ("FIT", "EXCLUDE BELOW 5", "FIT"),
    ):
        assert short(*needed) == list(needed)


@pytest.mark.slow
def test_round_trips_are_told_from_the_angles(files):
    op = operator(
        f"LOAD SITES {files('b.tdm', 'sites.csv')}/sites.csv\nLOAD OBS data/b.tdm\nEXPORT OBS b.csv"
    )
    head, *rows = (line.split(",") for line in Path("b.csv").read_text().splitlines() if line[0] != "#")
    doubled = [[*row[:-1], repr(2 * float(row[-1]))] if "RANGE" in row else row for row in rows]
    Path("b.csv").write_text("\n".join(map(",".join, [head, *doubled])))
    result = op.execute("RESET\nAUTO b.csv data/sites.csv")
    [load] = (command for command in result.commands if command.startswith("LOAD OBS"))
    assert load.endswith("ROUNDTRIP") and result.rms["RANGE"] < 0.004


def test_earth_fixed_positions_are_told_from_their_motion():
    simulate("ENT TST ELEMENTS 9000 0.01 70 0 0 0\nEXPORT TRUTH fixed.csv TO 4 h EVERY 2 min FRAME ITRF")
    rows = [line.split(",") for line in Path("fixed.csv").read_text().splitlines() if line[0].isdigit()]
    Path("fixes.csv").write_text("\n".join(["time,x,y,z", *(",".join([row[1], *row[2:5]]) for row in rows)]))
    result = operator().execute("AUTO fixes.csv")
    assert result.rms["POS"] < 1e-4 and "OBS CLEAR LOADED" not in result.commands
