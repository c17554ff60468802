"""Sections as HTML. Every piece of text is escaped, and the page forbids scripts and outside loads."""

from collections.abc import Sequence
from importlib import resources
from string import Template

from odpac.commands.report.markup import block_html, escaped
from odpac.commands.report.sections import Section
from odpac.engine.core import monitor
from odpac.sessions.storage.versions import versions


def page_of(title: str, lead: str, sections: Sequence[Section]) -> str:
    template = Template(resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    links = [f'<a href="#{_anchor(each)}">{escaped(each.title)}</a>' for each in sections]
    return template.substitute(
        title=escaped(title),
        lead=escaped(lead),
        links="\n".join(links),
        sections="\n".join(map(_section, sections)),
        version=escaped(", ".join(f"{name} {number}" for name, number in versions().items())),
    )


def _anchor(section: Section) -> str:
    return section.title.lower().replace(" ", "-")


def _section(section: Section) -> str:
    parts = [f'<section id="{_anchor(section)}">', f"<h2>{escaped(section.title)}</h2>"]
    for number, block in enumerate(section.blocks):
        monitor.check_stop()
        monitor.progress(section.title, number / len(section.blocks))
        parts.append(block_html(block))
    parts += [f"<pre>{escaped(section.script)}</pre>"] if section.script else []
    return "\n".join([*parts, "</section>"])
