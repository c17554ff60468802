"""The blocks of a result as HTML. Every piece of text is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence

from odpac.commands.results import Block, Table, Text, cell_text, is_numeric
from odpac.sessions.charts.chart import Chart
from odpac.sessions.charts.figure import figure_bytes

# For a page that has its own colours, light or dark. It touches nothing outside the fragment.
_STYLE = """
.odpac p { margin: .3em 0; white-space: pre-wrap; }
.odpac .heading, .odpac .command { font-family: monospace; }
.odpac .hint, .odpac figcaption { opacity: .7; }
.odpac .good { color: #23914f; } .odpac .warning { color: #b87200; } .odpac .bad { color: #d9453b; }
.odpac .table { overflow-x: auto; }
.odpac .table table { margin: .5em 0; table-layout: auto; font-variant-numeric: tabular-nums; }
.odpac caption { caption-side: top; font-weight: 600; text-align: left; white-space: nowrap; }
.odpac .table th, .odpac .table td { padding: .15em .7em; text-align: left; }
.odpac .table .number { text-align: right; white-space: nowrap; }
.odpac figure { margin: .5em 0; } .odpac img { max-width: 100%; }
"""


def html_of(blocks: Iterable[Block]) -> str:
    """A fragment with its own style, to stand within another's page, such as a notebook."""
    return "\n".join([f'<div class="odpac"><style>{_STYLE}</style>', *map(block_html, blocks), "</div>"])


def escaped(text: str) -> str:
    return html.escape("".join(each if each.isprintable() or each in "\n\t" else " " for each in text))


def block_html(block: Block) -> str:
    if isinstance(block, Text):
        return f'<p class="{block.tone}">{escaped(block.text)}</p>'
    return _table(block) if isinstance(block, Table) else _figure(block)


def _table(table: Table) -> str:
    rows = [[cell_text(cell, table.digits) for cell in row] for row in table.rows]
    classes = [' class="number"' if is_numeric(column) else "" for column in zip(*rows, strict=True)]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(classes, cells, strict=False)
        return "<tr>" + "".join(f"<{tag}{each}>{escaped(cell)}</{tag}>" for each, cell in pairs) + "</tr>"

    caption = f"<caption>{escaped(table.title)}</caption>" if table.title else ""
    head = f"<thead>{line('th', table.header)}</thead>" if table.header else ""
    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="table"><table>{caption}{head}<tbody>\n{body}\n</tbody></table></div>'


def _figure(chart: Chart) -> str:
    """As an image of its own, so that the identifiers within one SVG cannot clash with another's."""
    if not chart.panels:
        return block_html(Text(chart.note, "hint"))
    source = "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(chart, "svg")).decode("ascii")
    caption = f"<figcaption>PLOT {escaped(chart.request.kind)}</figcaption>" if chart.request else ""
    return f'<figure><img alt="{escaped(chart.title)}" src="{source}">{caption}</figure>'
