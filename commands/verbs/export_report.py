"""EXPORT REPORT."""

from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.report.page import page_of
from odpac.commands.report.sections import sections_of
from odpac.commands.results import Result, counted, said
from odpac.engine.core.errors import InputError
from odpac.sessions.charts.chart import Chart
from odpac.sessions.formats.atomic import replacing


@verb(
    "EXPORT REPORT",
    syntax="EXPORT REPORT file.html [TITLE text] [SAT name]",
    help="Writes one self-contained HTML page: the verdict with CHECK's findings, figures, the solution, "
    "residual statistics, the set-up and the script that reproduces it all. SAT names the satellite, in "
    "place of the loaded files.",
    example='ENT TST ELEMENTS 7000 0.001 51 0 0 0\nEXPORT REPORT orbit.html TITLE "A low orbit"',
    topic="Files",
)
def report(call: Call) -> Result:
    path, work = call.output_file(), call.work
    title, subject = _heading(call)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is an HTML page; end {path.name} in .html. A browser prints it to PDF.")
    with replacing(path) as file:  # opened first, so that a wrong folder is found before the drawing
        sections, (used, rejected) = sections_of(call, path.parent), work.counts()
        lead = f"{subject}At T = {when(work.model, work.state.t)}, with {counted(used, 'observation')} used"
        file.write(page_of(title, f"{lead} and {rejected:,} rejected.", sections))
    figures = sum(
        isinstance(block, Chart) and bool(block.panels) for each in sections for block in each.blocks
    )
    return said(f"Wrote {path}, with {counted(figures, 'figure')}.", file=str(path), figures=figures)


def _heading(call: Call) -> tuple[str, str]:
    """The title, and a sentence that names the satellite if the title is the user's own."""
    given, loaded = {}, call.work.setup.loaded.get("SATELLITE")
    while word := call.words.accept("TITLE", "SAT"):
        given[word] = call.words.take("the title" if word == "TITLE" else "the satellite's name")
    call.words.end("TITLE", "SAT")
    name = given.get("SAT", loaded.name if loaded else "")
    if "TITLE" in given:
        return given["TITLE"], f"Satellite: {name}. " if name else ""
    return f"Orbit determination of {name}" if name else "Orbit determination report", ""
