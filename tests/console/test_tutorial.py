"""The guided tutorial, in both consoles."""

import re

import pytest

from odpac.commands.script import lines_of
from odpac.commands.tutorial import LESSONS
from support import ROOT, operator

COMMANDS = [command for lesson in LESSONS for command in lesson.commands]


def test_what_the_lessons_claim_is_true():
    op, checks = operator(), []
    for command in COMMANDS:
        result = op.execute(command)
        assert not result.warnings
        if command.startswith("ENT EST"):
            assert round(op["DR"]) == 2
        if command == "CHECK":
            checks.append(([finding["cause"] for finding in result.findings], op["DR"] < 3 * op["SIGR"]))
    assert checks == [([], True), (["dynamics"], False), ([], True)]


@pytest.mark.slow
def test_enter_walks_through_it_on_a_small_screen(open_screen):
    screen, lights = open_screen().enter("tutorial"), []
    for number, lesson in enumerate(LESSONS, 1):
        assert f"Tutorial {number} of {len(LESSONS)}: {lesson.title}" in screen.text
        assert " ".join(lesson.text.split()[-2:]) in " ".join(screen.text.split())
        for command in lesson.commands:
            assert screen.text.splitlines()[-3] == f" > {command}"
            lights.append(re.search(r"[○●▲✖] [\w ]+", screen.press("enter").text)[0])
    assert "Tutorial done" in screen.text and screen.text.splitlines()[-3] == " >"
    assert "✖ dynamics" in lights and lights[-1] == "● healthy"


def test_the_operator_may_edit_stray_and_leave(open_screen):
    screen = open_screen().enter("TUTORIAL").press("enter")
    assert screen.press("tab").line == COMMANDS[1]
    screen.press("escape").enter("ent to = 2021-01-01\nSHOW DT").enter("ENT TST 1")
    assert screen.app.foot.line.suggested == COMMANDS[2]
    assert not screen.enter("TUTORIAL OFF").app.foot.line.suggested


@pytest.mark.slow
def test_the_shell_leads_through_it_too(odpac):
    done = odpac("shell", stdin="TUTORIAL\n" + "\n" * len(COMMANDS))
    assert not re.search("error|unknown|warning", done.stderr)
    assert re.findall("^> (.*)", done.stdout, re.MULTILINE) == ["TUTORIAL", *COMMANDS]
    assert done.stdout.count("Tutorial ") == len(LESSONS) + 1


def test_the_page_in_the_docs_takes_the_same_steps():
    blocks = re.findall(r"```odp\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    assert [line.text for line in lines_of("".join(blocks))][: len(COMMANDS)] == COMMANDS
