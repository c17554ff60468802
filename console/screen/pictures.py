"""What each panel shows, as styled lines. All of it runs on the painter's thread."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rich.text import Text as Line
from textual.geometry import Size

from odpac.commands.drawing import areas, draw
from odpac.commands.drawing.panels import Area
from odpac.commands.layout import lines_of, printable, wrapped
from odpac.commands.readouts import Matrix, matrix_of, status_of
from odpac.commands.results import Table, Text, cell_text, counted
from odpac.commands.variables.summary import state_table
from odpac.console.screen.palette import Palette
from odpac.console.screen.panel import Picture
from odpac.engine.core.errors import InputError
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Request
from odpac.sessions.charts.scales import number as short_number
from odpac.sessions.workspace.work import Work

MATRICES = ("P", "Q", "R")
# As a panel narrows: the digits of the states, and the columns that are left out.
_SAVINGS = (
    (12, ()),
    (9, ()),
    (9, ("TST",)),
    (6, ("TST",)),
    (7, ("TST", "error")),
    (5, ("TST", "error")),
    (4, ("TST", "error")),
    (4, ("TST", "error", "sigma")),
)
_FRAME_TRIM = 4  # cells of a panel's upper edge that its title cannot use
_ARROWS = {1: "↑", -1: "↓", 0: " "}


def message(text: Text, size: Size, palette: Palette) -> Picture:
    lines = lines_of(wrapped(text, max(size.width - 2, 1)), size.width)
    return Picture([Line(f" {line.text}", palette.styles[line.tone]) for line in lines])


def status_picture(work: Work, light: Text, size: Size, palette: Palette) -> Picture:
    status, styles = status_of(work), palette.styles
    counts = f"{status.used:,} obs" + (f", {status.rejected:,} rejected" if status.rejected else "")
    # Each part with its rank: the highest go first where there is no room for all.
    parts = [(0, f"T {status.time}"), (5, status.date), (6, status.model), (1, status.filter), (4, counts)]
    parts = [(rank, text) for rank, text in (*parts, *enumerate(status.figures, 2)) if text]
    right = Line(f"{light.text} ", styles[light.tone])
    while len(parts) > 1 and sum(len(text) + 3 for _, text in parts) + len(right) > size.width:
        parts.remove(max(parts))
    left = Line.assemble(" ", (parts[0][1], styles["heading"]))
    for _, text in parts[1:]:
        left.append(" │ ", styles["hint"]).append(printable(text))
    return Picture([Line.assemble(left, " " * max(size.width - len(left) - len(right), 1), right)])


def state_picture(work: Work, size: Size, palette: Palette) -> Picture:
    table = state_table(work, "State")[1]
    title = Line(table.title, palette.styles["heading"])
    if not table.rows:
        hint = Text("There is no state yet. ENT EST, ENT TST or LOAD STATE gives one.", "hint")
        return message(hint, size, palette)._replace(title=title)
    rows = table.rows[: max(size.height - 1, 1)]
    # The long names of parameters must not crowd out the state's sigmas and units.
    tries = [(rows, each) for each in _SAVINGS[:-2]] + [(rows[: len(work.model.layout)], e) for e in _SAVINGS]
    for shown, saving in tries:
        cells = _state_cells(replace(table, rows=shown), *saving)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        if sum(widths) + len(widths) <= size.width:
            break
    gap = " " * min(max((size.width - sum(widths) - 1) // len(widths), 1), 3)
    lines = [_row(row, cells[0], widths, gap, palette) for row in cells]
    lines[0].stylize(palette.styles["hint"])
    hidden = len(table.rows) - len(shown)
    return Picture(lines, title, f"SHOW for {counted(hidden, 'more row')}" if hidden else "")


def _state_cells(table: Table, digits: int, omitted: Sequence[str]) -> list[list[str]]:
    def text(name: str, cell: str | float | None) -> str:
        if name in ("error", "sigma") and cell is not None:
            number, _, unit = str(cell).partition(" ")
            return printable(f"{short_number(float(number), 4 if digits > 7 else 2)} {unit}".rstrip())
        return printable(cell_text(cell, digits))

    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    only_state = "EST" if "EST" in table.header else "TST"
    names = [name for name in table.header if name == only_state or name not in omitted]
    return [names, *([text(name, row[name]) for name in names] for row in rows)]


def _row(row: Sequence[str], names: Sequence[str], widths: Sequence[int], gap: str, palette: Palette) -> Line:
    cells = [
        Line(cell.ljust(width), palette.styles["hint"]) if name in ("", "unit") else Line(cell.rjust(width))
        for cell, name, width in zip(row, names, widths, strict=True)
    ]
    return Line.assemble(" ", Line(gap).join(cells))


def matrix_picture(name: str, work: Work, before: Work, size: Size, palette: Palette) -> Picture:
    styles = palette.styles
    tabs = Line(" ").join(
        Line(f" {each} ", styles["chosen" if each == name else "hint"]) for each in MATRICES
    )
    try:
        matrix = matrix_of(name, work, before)
    except InputError as error:
        why = Text(str(error)[:1].upper() + str(error)[1:], "hint")
        return message(why, size, palette)._replace(title=tabs)
    # A step moves every element, and then the arrows say enough.
    lines, columns = _matrix_lines(matrix, size, palette, stressed=work.state.t == before.state.t)
    value, count = matrix.value, len(matrix.value.labels)
    units = dict.fromkeys(filter(None, map(str, np.diagonal(np.broadcast_to(value.units, value.data.shape)))))
    tabs.append(" " + printable("; ".join(filter(None, [value.note, ", ".join(units)]))), styles["hint"])
    changes = "↑↓ changed in size" if matrix.change.any() else ""
    is_whole = min(columns, len(lines) - 1) == count
    return Picture(lines, tabs, changes if is_whole else f"SHOW {name} for all {count} x {count}")


def _matrix_lines(matrix: Matrix, size: Size, palette: Palette, stressed: bool) -> tuple[list[Line], int]:
    """As much of the matrix as fits, and how many of its columns that is."""
    labels, styles = [printable(label) for label in matrix.value.labels], palette.styles
    rows = min(len(labels), max(size.height - 1, 1))
    margin = min(max(map(len, labels[:rows])), 16) + 1
    width = min(max((size.width - margin) // len(labels), 10), 13 if len(labels) > 4 else 16)
    columns, digits = min(len(labels), max((size.width - margin) // width, 1)), min(width - 8, 4)
    head = "".join(f"{_cut(label, width - 2):>{width - 1}} " for label in labels[:columns])
    lines = [Line(" " * margin + head, styles["hint"])]
    for i in range(rows):
        line = Line().append(f" {_cut(labels[i], margin - 1):{margin - 1}}", styles["hint"])
        for j in range(columns):
            number, change = float(matrix.value.data[i, j]), int(matrix.change[i, j])
            tone = "marked" if change and stressed else "heading" if i == j else "plain" if number else "hint"
            line.append(cell_text(number, digits).rjust(width - 1), styles[tone])
            line.append(_ARROWS[change], styles["marked" if stressed else "hint"])
        lines.append(line)
    return lines, columns


def _cut(label: str, width: int) -> str:
    """The end of a long label is what tells it from its neighbours."""
    return label if len(label) <= width else "…" + label[1 - width :]


def plot_picture(request: Request, work: Work, size: Size, palette: Palette) -> Picture:
    """The chart's first line, with title and legend, goes into the frame: a small screen needs each row."""
    chart = chart_of(work, request, 2 * size.width)
    drawn = draw(chart, size.width, size.height + 1, palette.colour, palette.dark, inset=_FRAME_TRIM)
    head, *lines = map(Line.from_ansi, drawn)
    head.rstrip()
    zoomed = request.start is not None or request.end is not None
    name = printable(" ".join(["PLOT", request.kind, *request.options]))
    name = f"click or ^R picks; {name}" if request.kind == "RESIDUALS" and chart.panels else name
    return Picture(lines, head or None, "zoomed: F8 out, Shift+←→ move" if zoomed else name)


def plot_areas(request: Request, work: Work, size: Size) -> list[Area]:
    """Where the data lie among the lines of `plot_picture`."""
    found = areas(chart_of(work, request, 2 * size.width), size.width, size.height + 1, _FRAME_TRIM)
    return [area._replace(top=area.top - 1) for area in found]
