"""The keys of the screen: the source of the bindings, of the bar at the bottom and of the F1 page."""

from typing import NamedTuple

from odpac.commands.results import Table


class Key(NamedTuple):
    keys: str  # as Textual names them
    action: str
    help: str
    label: str = ""  # in the bar, if it has a place there


_CAPS = {"pageup": "PgUp", "pagedown": "PgDn", "escape": "Esc"}
KEYS = (
    Key("f1", "app.keys", "These keys", "Keys"),
    Key("f2,ctrl+o", "app.board('next_numbers')", "Shows the state, P, Q and R in turn", "PQR"),
    Key(
        "f3,ctrl+p",
        "app.board('next_plot', 1)",
        "Shows the next kind of plot that has something to draw",
        "Plot",
    ),
    Key("shift+f3,f15", "app.board('next_plot', -1)", "Shows the kind before"),
    Key("f4,ctrl+f", "app.board('enlarge', 'plot')", "Enlarges the plot, and back", "Big"),
    Key("f5,ctrl+s", "app.enter('STEP')", "STEP", "Step"),
    Key("f6,ctrl+n", "app.enter('RUN NEXT')", "RUN NEXT", "Next"),
    Key("f7", "app.board('zoom', 0.5)", "Zooms in on time; so does the wheel over a plot", "Zoom"),
    Key("f8", "app.board('zoom', 2)", "Zooms out"),
    Key("shift+left", "app.board('pan', -0.25)", "Moves a zoomed plot to earlier times"),
    Key("shift+right", "app.board('pan', 0.25)", "Moves it to later times"),
    Key("f9", "app.enter('CHECK')", "CHECK"),
    Key(
        "ctrl+r,f10",
        "app.board('start_picking')",
        "Picks a residual or a pass, to leave it out or bring it back; so does a click on one",
        "Pick",
    ),
    Key("ctrl+z", "app.enter('UNDO')", "UNDO", "Undo"),
    Key("ctrl+y", "app.enter('REDO')", "REDO"),
    Key(
        "escape", "app.escape", "Stops a run at a whole step; else clears the line, or brings the panels back"
    ),
    Key("ctrl+c", "app.interrupt", "The same, but copies text that the mouse has selected"),
    Key("tab", "complete(1)", "Completes a word; again, goes through the choices"),
    Key("shift+tab", "complete(-1)", "Goes through them backwards"),
    Key("up", "recall(-1)", "An earlier line that begins with what is typed"),
    Key("down", "recall(1)", "A later one"),
    Key("pageup", "app.page(-1)", "Scrolls the log up"),
    Key("pagedown", "app.page(1)", "Scrolls it down"),
    Key("ctrl+l", "app.board('enlarge', 'log')", "Enlarges the log, and back"),
    Key("ctrl+t", "app.switch_theme", "Switches between dark and light"),
    Key("ctrl+q", "app.quit", "Leaves; so does Ctrl+D on an empty line", "Quit"),
)


# While something is picked and the line is empty.
PICKING = (
    Key("right,left", "app.pick('right')", "Goes to the next point or pass in time, or the one before"),
    Key("down,up", "app.pick('down')", "Goes to the next smaller one, in sigmas, or the next larger"),
    Key("tab", "app.pick('tab')", "Takes the point's whole pass, and back; so does a double click"),
    Key("enter,delete", "app.pick('enter')", "Runs the EXCLUDE that leaves it out, or the INCLUDE"),
    Key("escape", "app.escape", "Ends the picking"),
)


def short_name(key: Key) -> str:
    return key.keys.split(",")[0].upper().replace("CTRL+", "^")


def key_tables() -> list[Table]:
    return [
        Table([], [[_long_name(key), key.help] for key in keys], title)
        for keys, title in ((KEYS, "Keys"), (PICKING, "While picking"))
    ]


def _long_name(key: Key) -> str:
    names = key.keys.removesuffix(",f15").split(",")  # some terminals send F15 for Shift+F3
    return ", ".join(_CAPS.get(name, name.title()) for name in names)
