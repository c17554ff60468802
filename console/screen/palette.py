"""The colours of the screen: dark, light, and none."""

import contextlib
from collections.abc import Mapping
from typing import NamedTuple

from rich.style import Style
from textual.theme import Theme

from odpac.console.streams import terminal_is_dark
from odpac.sessions.storage.home import home


class Palette(NamedTuple):
    theme: str  # its name in Textual
    dark: bool
    colour: bool
    styles: Mapping[str, Style]  # for each tone of a result's text, and a few of the screen's own


def _theme(name: str, **colours: str) -> Theme:
    dim, frame = colours.pop("dim"), colours.pop("frame")
    variables = {
        "dim": dim,
        "frame": frame,
        "scrollbar": frame,
        "scrollbar-background": colours["background"],
    }
    return Theme(name, dark=name.endswith("dark"), text_alpha=1, variables=variables, **colours)  # type: ignore[arg-type]


def _palette(theme: Theme) -> Palette:
    styles = {
        "plain": Style(),
        "heading": Style(bold=True),
        "good": Style(color=theme.success),
        "warning": Style(color=theme.warning),
        "bad": Style(color=theme.error),
        "hint": Style(color=theme.variables["dim"]),
        "command": Style(color=theme.primary, bold=True),
        "marked": Style(color=theme.warning, bold=True),
        "chosen": Style(color=theme.background, bgcolor=theme.primary, bold=True),
        "due": Style(color=theme.foreground, bold=True, underline=True),
    }
    return Palette(theme.name, theme.dark, True, styles)


THEMES = (
    _theme(
        "odpac-dark",
        background="#14181f",
        surface="#232a36",
        foreground="#d9dfe8",
        dim="#8b97a8",
        frame="#435066",
        primary="#5fafff",
        success="#5fd787",
        warning="#ffaf5f",
        error="#ff7b7b",
    ),
    _theme(
        "odpac-light",
        background="#fcfcfa",
        surface="#e4e9f0",
        foreground="#1f2630",
        dim="#5c6877",
        frame="#a9b4c2",
        primary="#005fd7",
        success="#00752f",
        warning="#a85400",
        error="#c4001a",
    ),
)
DARK, LIGHT = map(_palette, THEMES)
_BOLD = dict.fromkeys(("heading", "bad", "command", "marked"), Style(bold=True))
_MARKED = {"chosen": Style(reverse=True), "due": Style(bold=True, underline=True)}
# The terminal's own foreground and background, whatever they are.
PLAIN = Palette("ansi-dark", True, False, dict.fromkeys(DARK.styles, Style()) | _BOLD | _MARKED)


def remembered() -> Palette:
    """The one chosen last or, failing that, the one that suits the terminal."""
    try:
        return LIGHT if (home() / "theme.txt").read_bytes().strip() == b"light" else DARK
    except OSError:
        return DARK if terminal_is_dark() else LIGHT


def remember(palette: Palette) -> None:
    with contextlib.suppress(OSError):
        home().mkdir(parents=True, exist_ok=True)
        (home() / "theme.txt").write_bytes(b"dark\n" if palette.dark else b"light\n")
