"""The command line: flags, streams, exit status and signals."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from odpac.sessions.examples import examples

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")
LAUNCH = "from odpac.console.launch import main; main()"
ENDLESS = "ENT TST 7000 0 0 0 7.5 0\nENT DT 1\nSTEP\nRUN 9e6\n"


def test_help_and_the_first_screen_load_nothing_heavy():
    code = "import sys, odpac.console.cli, odpac.console.screen.app as s; s.Console(s.Start())\n"
    code += "print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "textual" in loaded.split()
    assert not {"numpy", "numba", "scipy", "matplotlib", "plotext", "prompt_toolkit"} & set(loaded.split())


def test_help_names_every_way_in(odpac):
    done = odpac("--help")
    assert done.exit_code == 0
    assert all(word in done.stdout for word in ("[FILE]", "--resume", "shell", "run", "examples", "TUTORIAL"))
    assert odpac("run", "--help").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["shel"], "Did you mean shell?"),
        (["rnu", "cts-real"], "Did you mean run?"),
        (["cts-rael"], "Did you mean cts-real?"),
        (["missing.odp"], "there is no file 'missing.odp'"),
        (["."], "is a folder"),
        (["shell", "missing.sim"], "there is no file"),
        ([], "needs a terminal"),
        (["cts-real"], "needs a terminal"),
        (["cts-real", "geo-ideal"], "name=value"),
        (["--resum"], "--resume"),
        (["run"], "SCRIPT"),
        (["run", "missing.odp"], "missing.odp"),
        (["run", "cts-real", "until"], "name=value"),
    ],
)
def test_a_wrong_call_is_explained_on_stderr(odpac, arguments, message):
    done = odpac(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize(("line", "status"), [("ASSERT T = 1", 1), ("ENT DT -1", 2), ("SHWO", 2)])
def test_a_script_stops_at_its_first_error_and_gives_the_place(odpac, line, status):
    Path("a.odp").write_text(f"SHOW DT\n\n{line}\nSHOW T\n")
    done = odpac("run", "a.odp")
    assert (done.exit_code, done.stdout) == (status, "> SHOW DT\nDT = 60 s\n")
    assert done.stderr.startswith("a.odp:3: ") and done.stderr.count("\n") == 1


def test_json_is_one_object_for_each_command_and_nothing_else(odpac):
    done = odpac("run", "-", "--json", "--timing", "gap=5", "spare=1", stdin="ENT DT $gap\n# no\nshow dt t\n")
    first, second = map(json.loads, done.stdout.splitlines())
    assert (first["line"], first["command"]) == (1, "ENT DT 5")
    assert (second["line"], second["result"]) == (3, {"DT": 5, "T": 0})
    assert second["seconds"] >= 0
    assert "never used $spare" in done.stderr


def test_quiet_prints_only_warnings_and_timing(odpac):
    done = odpac("run", "-", "--quiet", stdin="SHOW T\n")
    assert (done.exit_code, done.output) == (0, "")
    done = odpac("run", "-", "--quiet", "--timing", stdin="SHOW T\n")
    assert not done.stdout and done.stderr.startswith("<stdin>:1: ") and " s  SHOW T" in done.stderr


def test_a_pipe_gets_no_colour_or_progress_bar_even_in_a_plot(odpac):
    done = odpac("run", "-", stdin="DO geo-ideal\nPLOT ERROR\n")
    assert done.exit_code == 0 and "Radial" in done.stdout
    assert "\x1b" not in done.output and "\r" not in done.output


def test_an_example_says_what_it_is_and_changes_in_mid_run_are_shown(odpac):
    lines = odpac("run", "-", stdin="DO cts-real until=0\nRUN NEXT\nENT GATE 4\n").stdout.splitlines()
    assert lines[0].startswith("A Kalman filter on real ranges") and lines[-1] == "> ENT GATE 4"
    assert not any(line.startswith("> ENT TO") for line in lines)


def test_examples_are_listed_and_copied(odpac):
    assert [line.split()[0] for line in odpac("examples").stdout.splitlines()] == list(examples())
    assert odpac("examples", "--copy", "mine").exit_code == 0
    Path("mine/cts-real.odp").write_text("# changed")
    refused = odpac("examples", "--copy", "mine")
    assert refused.exit_code == 2 and "differs" in refused.stderr


def test_a_bug_is_one_line_unless_its_details_are_asked_for(odpac, buggy_verb, monkeypatch):
    done = odpac("run", "-", stdin="BOOM\n")
    assert done.exit_code == 1
    assert done.stderr.startswith("internal error (KeyError: 'oops')") and done.stderr.count("\n") == 1
    monkeypatch.setenv("ODPAC_DEBUG", "1")
    assert "Traceback" in odpac("run", "-", stdin="BOOM\n").stderr


@posix
def test_sigint_stops_a_run_at_a_whole_step(terminal):
    Path("long.odp").write_text(ENDLESS)
    session = terminal("run", "long.odp")
    session.expect(r"> STEP[\s\S]*Running \[")
    session.process.send_signal(signal.SIGINT)
    session.expect(r"long.odp:4: interrupted\. The run stopped at its last whole step,\s+T\s+=\s+\d+\s+s")
    assert session.wait() == 130


@posix
@pytest.mark.parametrize("arguments", [("run", "-", "--json"), ("shell",)])
def test_a_reader_that_leaves_early_causes_no_complaint(spawn, arguments):
    process = spawn(*arguments)
    process.stdout.close()
    process.stdin.write(b"HELP\n" * 50)
    process.stdin.close()
    assert process.stderr.read() == b""
    assert process.wait() == 141


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ("run a.odp >&- 2>&- <&-", 0, ""),
        ("run a.odp --json >/dev/full", 2, "cannot write to standard output: no space left on device.\n"),
        ("run a.odp >/dev/full 2>&1", 2, ""),
        ("examples >/dev/full", 2, "cannot write to standard output: no space left on device.\n"),
        ("--help >/dev/full", 2, "cannot write to standard output: no space left on device.\n"),
        ("absent.odp 2>/dev/full", 2, ""),
        ("run - <&-", 2, "cannot read standard input: it is closed.\n"),
        ("shell 0>/dev/null", 2, "cannot read standard input: bad file descriptor.\n"),
    ],
)
def test_a_closed_or_full_stream_is_no_bug(arguments, status, complaint):
    Path("a.odp").write_text("SHOW DT\nSAVE SCRIPT b.odp")
    command = ["sh", "-c", f'exec "$@" {arguments}', "sh", sys.executable, "-c", LAUNCH]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (status, complaint)
    assert Path("b.odp").exists() == (status == 0)


@posix
@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_while_a_library_is_imported(module):
    hook = f"lambda event, args: event == 'import' and args[0] == '{module}' and signal.raise_signal(2)"
    code = f"import signal, sys; signal.signal(2, signal.default_int_handler); sys.addaudithook({hook})"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}; {LAUNCH}", "run", "-"], input="", capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (130, "interrupted.\n")
