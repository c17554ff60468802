"""LOAD MODEL."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from estimator_support import TWO_STATE, plant

from odpac.engine.core.errors import InputError, NumericalError
from support import operator, work_of

PENDULUM = """
import math
states = {"angle": "rad", "rate": "rad/s"}
outputs = {"bearing": "rad"}
position, velocity = ["angle"], ["rate"]

def f(t, x):
    return x[1], -9.81 * math.sin(x[0])

def h(t, x):
    return math.atan2(math.sin(x[0]), math.cos(x[0]))
"""
SWING = (
    "ENT TST 0 7\nENT EST 0.1 6.9\nENT P SIGMA 0.1 0.1\nENT SIGMA(BEARING) 0.5 deg\n"
    "OBS CAM BEARING FROM 0 TO 3 EVERY 0.1\n"
)
HEAD = 'states, outputs = ["a", "b"], ["y"]\n'
F, H = "def f(t, x):\n    return -x\n", "def h(t, x):\n    return x[0]\n"
START = "ENT TST 1 1\nENT EST 1 1\nENT P SIGMA 1 1\nOBS S Y FROM 0 TO 1 EVERY 0.1\n"


def test_a_plant_has_its_own_labels_units_and_angles_that_wrap():
    op = plant(PENDULUM, f"{SWING}ENT Q WHITE 1e-8\nRUN END")
    assert op["TST(ANGLE)"] > 3 * np.pi
    assert op["DR"] < 0.01
    assert op["SIGMA(BEARING)"] == pytest.approx(np.radians(0.5))
    assert op["NIS"] == pytest.approx(1, abs=0.6)
    assert op["TST(2)"] ** 2 / 2 - 9.81 * np.cos(op["TST(1)"]) == pytest.approx(24.5 - 9.81, abs=1e-8)


@pytest.mark.parametrize(
    "command",
    [
        "SHOW",
        "SHOW P Q RESIDUALS GAIN",
        "PLOT ERROR",
        "PLOT SIGMA",
        "PLOT STATE",
        "PLOT RESIDUALS",
        "PREDICT 5",
        "FIT",
        "SMOOTH",
        "CHECK",
        "DIAG",
        "EXPORT HISTORY h.csv",
        "EXPORT RESIDUALS r.csv",
    ],
)
def test_the_other_commands_serve_a_plant(command):
    assert plant(PENDULUM, f"{SWING}RUN 1").execute(command).blocks


def test_differences_stand_in_for_partials_at_any_scale():
    source = TWO_STATE.read_text(encoding="utf-8")
    bare = source[: source.index("def F")]
    tiny = bare + (
        "typical = [1e-12, 1e-12]\ng, k = f, h\n"
        "f = lambda t, x: [1e-12 * r for r in g(t, 1e12 * x)]\nh = lambda t, x: k(t, 1e12 * x)"
    )

    def sigmas(source, unit):
        commands = f"ENT TST {unit} {unit}\nENT EST {unit} 0\nENT P SIGMA {unit} {unit}\nENT SIGMA(Y) 0.1\n"
        return plant(source, f"{commands}OBS S Y FROM 0 TO 1 EVERY 0.2\nRUN END")["P SIGMA"] / unit

    assert sigmas(bare, 1) == pytest.approx(sigmas(source, 1), rel=1e-7)
    assert sigmas(tiny, 1e-12) == pytest.approx(sigmas(source, 1), rel=1e-7)


def test_the_file_runs_as_a_module_that_knows_its_place():
    Path("models").mkdir()
    Path("models/rate.txt").write_text("2", encoding="utf-8")
    Path("models/decay.py").write_text(
        "from __future__ import annotations\nimport dataclasses, pathlib\n"
        "@dataclasses.dataclass\nclass Constants:\n    rate: float\n"
        "c = Constants(float(pathlib.Path(__file__).with_name('rate.txt').read_text('utf-8')))\n"
        f"{HEAD}{H}f = lambda t, x: -c.rate * x",
        encoding="utf-8",
    )
    assert operator("LOAD MODEL models/decay.py\nENT TST 1 1\nRUN 1")["TST"] == pytest.approx(
        np.exp([-2, -2])
    )


def test_wrong_partials_get_a_warning_with_their_place():
    op = plant(HEAD + F + H + "def F(t, x):\n    return [[-1, 0], [0, 1]]", START + "ENT SIGMA(Y) 1")
    assert op.execute("RUN END").warnings[0].startswith("plant.py:6: row 2, column 2 of F")


def test_the_simulators_process_noise_has_the_entered_density():
    op = plant(HEAD + H + "f = lambda t, x: [0, 0]", "ENT TST 0 0\nENT PLANTNOISE 0 4\nENT DT 0.25\nRUN 500")
    steps = np.diff(work_of(op).history.table("TST.A", "TST.B"), axis=0)
    assert steps.std(axis=0) == pytest.approx([0, 1], abs=0.06)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (HEAD + "def f(t, x)\n", r"plant\.py:2: this is not valid Python"),
        (
            HEAD + "\nimport no_such_module",
            r"plant\.py:3: running the file raised ModuleNotFoundError.*one file",
        ),
        (HEAD + "raise SystemExit(3)", r"plant\.py:2: .*SystemExit"),
        ("\0", "plant.py"),
        (F + H, "must list from 1 to 100 states"),
        (HEAD + F, r"must define the function h\(t, x\)"),
        (HEAD + F + H + 'states = ["a", "A"]', "the same name"),
        (HEAD + F + H + 'outputs = ["to"]', "cannot be one of the outputs"),
        (HEAD + F + H + 'states = {"a": "[b]m", "b": ""}', "cannot be the unit of a"),
        (HEAD + F + H + 'position = ["c"]', "position must be a list"),
        (HEAD + F + H + 'velocity = ["b"]', "one other element for each"),
        (HEAD + F + H + "typical = [1, 0]", "2 positive sizes"),
    ],
)
def test_a_bad_file_is_refused_and_changes_nothing(source, words):
    op = operator("ENT DT 7")
    Path("plant.py").write_text(source, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        op.execute("LOAD MODEL plant.py")
    assert (op["MODEL"], op["DT"]) == ("EARTH", 7)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            H + "def f(t, x):\n    return [1, 2, 3]",
            r"plant\.py:4: f\(t, x\) must return 2 real numbers, but gave the shape \(3,\)",
        ),
        (H + "def f(t, x):\n    pass", "must return 2 real numbers, but gave None"),
        (H + "def f(t, x):\n    return [1j, 0]", "real numbers"),
        (H + "def f(t, x):\n    return [x[:1], 0]", "real numbers"),
        (H + "def f(x):\n    return x", r"plant\.py:4: f\(t, x\) at t = 0 raised TypeError"),
        (
            F + "def h(t, x):\n    y = 1\n    return x[5]",
            r"plant\.py:6: h\(t, x\) at t = 0 raised IndexError",
        ),
        (F + H + "def F(t, x):\n    return [1, 0, 0, 1]", "must return 2 rows of 2 real numbers"),
    ],
)
def test_a_fault_in_a_function_is_given_its_line(source, words):
    with pytest.raises(InputError, match=words):
        plant(HEAD + source, START + "RUN END")


def test_arithmetic_that_fails_in_mid_run_keeps_the_steps():
    op = plant(HEAD + F + "import math\ndef h(t, x):\n    return math.sqrt(0.55 - t)", START)
    with pytest.raises(NumericalError, match=r"plant\.py:6: .*ValueError"):
        op.execute("RUN END")
    assert op["T"] == 0.5


def test_a_function_cannot_spoil_the_state_or_the_output(capsys):
    op = plant(
        HEAD + F + "def h(t, x):\n    print(x)\n    y, x[:] = x[0], 99\n    return y", START + "RUN END"
    )
    assert op["TST"] == pytest.approx(np.exp([-1, -1]))
    assert not capsys.readouterr().out


def test_the_model_cannot_be_chosen_without_a_file():
    for command in ("ENT MODEL USER", "LOAD MODEL STORED", "SHOW SOURCE"):
        with pytest.raises(InputError, match="LOAD MODEL file"):
            operator(command)


def test_the_listing_shows_characters_that_could_hide_code():
    assert "# \\u202e" in plant(HEAD + F + H + "# \u202e").execute("SHOW SOURCE").blocks[1].text


IN_A_NEW_PROCESS = """
from pathlib import Path
from odpac.commands import Interpreter
from odpac.engine.core.errors import InputError
op = Interpreter()
op.execute("LOAD half.sim\\nSHOW\\nSHOW SOURCE RESIDUALS P\\nPLOT ERROR\\nENT FILTER EKF\\nSAVE copy.sim")
try:
    op.execute("RUN END")
except InputError as error:
    print(error)
assert op["T"] == 1 and not Path("ran").exists()
op.execute("LOAD MODEL STORED\\nRUN END")
assert Path("ran").exists()
print(op["EST"].tobytes().hex())
"""


@pytest.mark.slow
def test_opening_a_sim_file_never_runs_its_code():
    op = plant(PENDULUM + 'open("ran", "w").close()', f"{SWING}RUN 1\nSAVE half.sim\nRUN END")
    for name in ("ran", "plant.py"):
        Path(name).unlink()
    done = subprocess.run(
        [sys.executable, "-c", IN_A_NEW_PROCESS], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    refusal, bits = done.stdout.splitlines()
    assert "SHOW SOURCE" in refusal and "LOAD MODEL STORED" in refusal
    assert bits == op["EST"].tobytes().hex()
