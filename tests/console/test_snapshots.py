"""Whole screens, compared with the files in snapshots/. Set ODPAC_UPDATE_SNAPSHOTS=1 to write those anew.

A snapshot is text, so that a change can be read in a diff: the characters, and then what is drawn in each
style. Its numbers are entered, not computed, and a stand-in takes the place of the charts.
"""

import os
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "snapshots"
ATTRIBUTES = ("bold", "italic", "underline", "reverse")
SET_UP = """
ENT TO 2020-03-01T00:00:00
ENT TST 7000 0 0 0 7.5 0.25
ENT EST 7001 0.5 -0.25 0 7.5 0.25
ENT P SIGMA 2 2 2 km 1 1 1 m/s
SITE Ott 45 -76 80 m
OBS OTT RANGE AZ FROM 60 TO 600 EVERY 60
"""


@pytest.fixture(autouse=True)
def fixed_scene(monkeypatch):
    Path("set-up.odp").write_text(SET_UP)

    def draw(chart, width, height, colour, dark, inset):
        edges = [f"[{'.' * (width - 2)}]"] * (height - 1)
        return [f"{width} x {height}, colour {colour}, dark {dark}", *edges]

    monkeypatch.setattr("odpac.console.screen.pictures.draw", draw)


def described(screen):
    texts = {}
    for segment in (segment for strip in screen.strips for segment in strip if segment.text.strip()):
        style = segment.style
        colours = [each.name if each else "default" for each in (style.color, style.bgcolor)]
        name = " on ".join(colours) + "".join(f" {a}" for a in ATTRIBUTES if getattr(style, a))
        texts.setdefault(name, {}).update(dict.fromkeys(segment.text.split()))
    styles = [f"{name}: {' '.join(word[:12] for word in words)}" for name, words in sorted(texts.items())]
    return "\n".join([screen.text, "", *styles, ""])


def check(name, screen):
    screen.app.board.view.styles.scrollbar_visibility = "hidden"  # its look is Textual's own
    path, found = FOLDER / f"{name}.txt", described(screen.settle())
    if os.environ.get("ODPAC_UPDATE_SNAPSHOTS"):
        path.write_text(found, encoding="utf-8")
    assert found == path.read_text(encoding="utf-8")


def test_the_empty_console(open_screen):
    check("empty", open_screen())


def test_a_small_screen_while_typing(open_screen):
    check("typing", open_screen().enter("DO set-up.odp").type("ent shadow ").press("tab", "tab"))


def test_an_edited_matrix_in_the_light_theme(open_screen):
    check("matrix-light", open_screen().enter("DO set-up.odp").enter("ENT P(1,4) 1e-3").press("ctrl+t"))


def test_an_edited_matrix_without_colour(open_screen, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    check("matrix-plain", open_screen().enter("DO set-up.odp").enter("ENT P(2,2) 1"))


def test_a_large_screen(open_screen):
    check("large", open_screen((200, 60)).enter("DO set-up.odp").enter("ENT R(RANGE) 25 m2"))
