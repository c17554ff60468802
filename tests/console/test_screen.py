"""The full-screen console: the command line, the log and the worker."""

import asyncio
import runpy

import pytest
from textual import events

from odpac.console.screen.keys import key_tables
from odpac.console.screen.palette import DARK
from support import LOW_ORBIT, ROOT

ENDLESS = "ENT TST 7000 0 0 0 7.5 0\nENT DT 1\nRUN 9e6\nENT DT 2"


@pytest.fixture
def screen(open_screen):
    return open_screen()


def test_fast_typing_keeps_its_order(screen):
    screen.press(*"ent dt 5", "enter", *"ent dt 6", "enter", "ctrl+z", *"show dt", "enter", *"ru")
    assert screen.log.endswith("> show dt DT = 5 s")
    assert screen.line == "ru"


def test_text_is_never_read_as_markup_or_escape_codes(screen):
    screen.enter("SITE [/b][red] 1 2 0\nSHOW \x1b[2J[/]")
    assert "Site [/b][red] defined." in screen.text
    assert "\x1b" not in screen.text
    assert "[/b][red]" in screen.type("obs ").text.splitlines()[-1]


def test_pasted_lines_run_in_order_and_stop_at_the_first_error(screen):
    screen.enter("ENT DT \\\r\n  5\r\n# a comment\r\nENT DT -1\r\nENT DT 6\r\nENT DT 7")
    assert "> ENT DT 5 DT = 5 s > ENT DT -1" in screen.log
    assert screen.log.endswith("Dropped 2 more lines.")


def test_a_paste_without_a_line_end_only_goes_into_the_line(screen):
    screen.type("ENT DT ")
    screen.app.post_message(events.Paste("12\ts"))
    assert screen.settle().line == "ENT DT 12 s"


def test_a_typed_line_can_be_continued_or_given_up(screen):
    screen.press(*"ent dt \\", "enter")
    assert screen.text.splitlines()[-3].startswith(" …")
    screen.press(*"9", "enter", *"ent \\", "enter").press("escape", *"show dt", "enter")
    assert screen.log.endswith("> ent dt 9 DT = 9 s > show dt DT = 9 s")


def test_tab_completes_and_then_goes_through_the_choices(screen):
    assert screen.press(*"en", "tab", *"shad", "tab").line == "ENT SHADOW "
    assert "CONE  HALF  CYLINDER  NONE" in screen.text
    assert screen.press("tab", "tab").line == "ENT SHADOW HALF"
    assert screen.press("shift+tab", "shift+tab").line == "ENT SHADOW NONE"
    assert screen.press("escape").line == ""


def test_history_is_searched_by_what_is_typed_and_outlasts_the_console(open_screen):
    first = open_screen().enter("SHOW T\nENT DT 5\nSHOW DT")
    first.close()
    screen = open_screen()
    assert screen.press("up", "up").line == "ENT DT 5"
    assert screen.press("escape", *"sh", "up", "up", "up").line == "SHOW T"
    assert screen.press("down", "down").line == "sh"


def test_keys_step_observe_and_undo(screen):
    screen.enter(LOW_ORBIT + "OBS OTT RANGE FROM 400 TO 500 EVERY 50")
    times = [screen.press(key).work.state.t for key in ("f5", "f6", "ctrl+n", "ctrl+z", "ctrl+y")]
    assert times == [60, 400, 450, 400, 450]
    assert screen.text.startswith(" T 450 s │") and "│ EKF │ 2 obs │" in screen.text


def test_a_key_in_the_bar_can_be_clicked(screen):
    screen.run(screen.pilot.click("#keys", offset=(2, 0)))
    assert "Switches between dark and light" in screen.settle().log


@pytest.mark.parametrize("key", ["escape", "ctrl+c"])
def test_a_long_run_shows_its_progress_and_stops_at_a_whole_step(screen, key):
    screen.app.post_message(events.Paste(ENDLESS))
    seen = set()
    screen.until(lambda: "Running" in screen.text and len(seen.add(screen.text.split("│")[0]) or seen) > 2)
    assert "plot" in screen.shown
    screen.send(*"reset", "enter")
    screen.press(key)
    t = screen.work.state.t
    assert 0 < t < 9e6 and t.is_integer() and screen.work.history.length == t + 1
    assert f"last whole step, T = {t:.0f} s" in screen.log
    assert screen.log.count("Dropped 1 more line.") == 2
    assert screen.press("f5").work.state.t == t + 1


def test_a_long_reply_takes_the_whole_board_from_its_first_line(screen):
    screen.enter(LOW_ORBIT).enter("HELP")
    assert screen.shown == {"log"} and screen.text.splitlines()[1].startswith(" > HELP")
    assert "> HELP" not in screen.press("pagedown").text
    assert "state" in screen.press("escape").shown


def test_the_log_is_bounded(screen):
    with open("many.odp", "w") as script:
        script.write("SHOW DT\n" * 1500 + "SHOW T")
    screen.enter("DO many.odp")
    assert len(screen.app.board.view.text.splitlines()) <= 2000 and "> SHOW T T = 0 s" in screen.log


def test_selected_text_is_copied(screen):
    screen.run(screen.pilot.mouse_down("#log", offset=(1, 0)))
    screen.run(screen.pilot.hover("#log", offset=(6, 0)))
    screen.run(screen.pilot.mouse_up("#log", offset=(6, 0)))
    assert screen.press("ctrl+c").app.clipboard.startswith("odpac")


def test_a_bug_in_a_command_or_a_panel_loses_nothing(screen, buggy_verb, monkeypatch):
    monkeypatch.setattr("odpac.console.screen.pictures.state_table", lambda *_: 1 / 0)
    screen.enter(LOW_ORBIT).enter("BOOM")
    assert "internal error (KeyError" in screen.log and "internal error (ZeroDivisionError" in screen.text
    monkeypatch.setattr("odpac.console.screen.director.state_rows", lambda work: [][0])
    screen.send("f5", "f5")
    screen.until(lambda: screen.work.state.t == 120 and "IndexError" in screen.log)
    assert screen.log.count("IndexError") == 1


def test_a_file_is_run_first_and_the_work_can_be_resumed(open_screen):
    first = open_screen(file="geo-ideal").enter("STEP")
    estimate = first.work.state.estimate
    first.close()
    again = open_screen(resume=True)
    assert "Resumed" in again.log and (again.work.state.estimate.x == estimate.x).all()


@pytest.mark.parametrize("keys", [["ctrl+q"], ["ctrl+d"], [*"quit", "enter"]])
def test_ways_to_leave(screen, keys):
    screen.send(*keys)
    screen.until(lambda: screen.app.return_code == 0)


@pytest.mark.slow
def test_in_a_terminal_it_takes_early_typing_and_leaves_in_mid_run(terminal, odpac):
    session = terminal()
    session.expect("TUTORIAL")
    session.type(ENDLESS.replace("\n", "\r") + "\r")
    session.expect("Running")
    session.type("\x11")
    assert session.wait() == 0
    assert "DT = 1 s" in odpac("shell", "--resume", stdin="SHOW DT\n").stdout


def test_the_docs_list_every_key():
    page = (ROOT / "docs/console.md").read_text(encoding="utf-8")
    assert all(
        f"| {keys} | {text} |" in page for keys, text in [row for table in key_tables() for row in table.rows]
    )


@pytest.mark.slow
def test_the_script_of_the_readme_makes_a_picture_of_a_sick_filter():
    script = runpy.run_path(str(ROOT / "docs/screenshot.py"))
    image = asyncio.run(script["screenshot"]())
    light = image.crop((image.width * 9 // 10, 0, image.width, script["CELL_HEIGHT"]))
    assert DARK.styles["bad"].color.triplet in {colour for _, colour in light.getcolors(10_000)}
