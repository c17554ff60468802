"""A whole chart: its title, legend, panels and note."""

import textwrap
from collections.abc import Sequence

from odpac.commands.drawing.ink import Ink, cut, finished, in_cells, padded, width_of
from odpac.commands.drawing.panels import Area, capacity, lengthened, panel_lines, stacked_areas
from odpac.sessions.charts.chart import GREY, Band, Chart, HeatMap, Panel, Series
from odpac.sessions.charts.framing import are_stacked, is_dashed, legend_of

_LEAST_WIDTH, _LEAST_HEIGHT = 20, 6
_ROOMY_HEIGHT = 16  # below it, a row is worth more to the panels than to the title


def draw(
    chart: Chart, width: int, height: int, colour: bool = True, dark: bool = True, inset: int = 0
) -> list[str]:
    """Exactly `height` lines of exactly `width` cells, with ANSI colours if asked. Safe on any thread.

    The title and the legend leave the last `inset` cells of their lines blank.
    """
    ink, width, height = Ink(colour, dark), max(width, 0), max(height, 0)
    if not chart.panels:
        lines = _message(chart.note, width, height, ink)
    elif width < _LEAST_WIDTH or height < _LEAST_HEIGHT:
        lines = _message("Too small to draw.", width, height, ink)
    else:
        lines = _page(chart, width, height, ink, inset)
    return [finished(padded(line, width)) for line in lengthened(lines, height)]


def areas(chart: Chart, width: int, height: int, inset: int = 0) -> list[Area]:
    """Where `draw` puts the data of each panel, if they share their x axis. It draws nothing."""
    if not chart.panels or width < _LEAST_WIDTH or height < _LEAST_HEIGHT:
        return []
    head, panels, foot = _parts(chart, width, height, Ink(False, True), inset)
    found = stacked_areas(panels, width, height - len(head) - len(foot)) if are_stacked(panels) else []
    return [area._replace(top=area.top + len(head)) for area in found]


def natural_height(chart: Chart) -> int:
    """The lines to give a chart with panels that is printed among other output."""
    first = chart.panels[0]
    if isinstance(first, HeatMap):
        return len(chart.panels) * (min(max(len(first.values), 4), 40) + 3) + 1 + bool(chart.note)
    if first.y.names:
        return len(first.y.names) + 6
    return max(22, 4 + 7 * min(len(chart.panels), 6)) if are_stacked(chart.panels) else 24


def _message(text: str, width: int, height: int, ink: Ink) -> list[str]:
    lines = textwrap.wrap(in_cells(text), max(width, 1)) if width else []
    return [""] * ((height - len(lines)) // 2) + [ink.painted(line.center(width), GREY) for line in lines]


def _page(chart: Chart, width: int, height: int, ink: Ink, inset: int) -> list[str]:
    head, panels, foot = _parts(chart, width, height, ink, inset)
    return [*head, *panel_lines(panels, width, height - len(head) - len(foot), ink), *foot]


def _parts(
    chart: Chart, width: int, height: int, ink: Ink, inset: int
) -> tuple[list[str], Sequence[Panel | HeatMap], list[str]]:
    """The lines above, the panels that there is room for, and the lines below."""
    panels, title = chart.panels, chart.title
    if len(panels) > (most := capacity(panels, width, height - 1)):
        panels = [chart.summary] if chart.summary else panels[:most]
        title += "" if chart.summary else f" ({most} of {len(chart.panels)})"
    elif chart.summary and len(panels[0].y.names) > 1.5 * height:  # its rows would run into each other
        panels = [chart.summary]
    spare = 0  # lines that the panels can do without
    while spare < 3 and height - spare > 9 and capacity(panels, width, height - spare - 2) >= len(panels):
        spare += 1
    entries = [_entry(series, width - inset, ink) for series in legend_of(panels)]
    # On a small panel, a legend too long to be shown whole gets no more room than a short one.
    legend = len(_flowed(entries, width - inset - 2))
    is_cramped = height < _ROOMY_HEIGHT and (legend == 1 or legend > 1 + min(spare, 2))
    head = _head(title, entries, width - inset, 1 if is_cramped else 1 + min(spare, 2), ink)
    foot = [ink.painted(cut(chart.note, width), GREY)] if chart.note and spare >= len(head) else []
    return head, panels, foot


def _head(title: str, entries: Sequence[str], width: int, most: int, ink: Ink) -> list[str]:
    """The title and the legend in `most` lines or fewer. Where one of them has to go, it is the title."""
    lines = _flowed([ink.bold(cut(title, width)), *entries], width)
    if len(lines) > most:
        lines = _flowed(entries, width - 2)
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1] + " …"]


def _entry(series: Series, width: int, ink: Ink) -> str:
    broken = isinstance(series, Band) or is_dashed(series)
    sample = ink.marker(series) or ("┄" if broken else "━" if ink.colour else "⠒")
    return f"{ink.painted(sample, series.colour)} {cut(series.label, width - 4)}"


def _flowed(parts: Sequence[str], width: int) -> list[str]:
    lines: list[str] = []
    for part in parts:
        if lines and width_of(lines[-1]) + 2 + width_of(part) <= width:
            lines[-1] += "  " + part
        else:
            lines.append(part)
    return lines
