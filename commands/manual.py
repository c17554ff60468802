"""The entries of HELP and of the reference pages, drawn from the registries."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypedDict

from odpac.commands.registry import Verb
from odpac.commands.variables.base import Variable
from odpac.sessions.charts.registry import Kind
from odpac.sessions.examples import introduction

# In the order in which a newcomer needs them. Any other topic follows these.
_TOPICS = (
    *("Variables", "Running", "Looking", "Observations", "Files", "Orbit determination", "Events"),
    *("States", "Run", "Time and frames", "Forces", "Measurements", "Filter", "Read only"),
    *("Formation", "Station keeping", "Three bodies", "Control", "Figures of a run"),
    *("Session", "Scripts", "Studies", "Adaptive filter", "Observer"),
)


class HelpEntry(TypedDict):
    name: str
    syntax: str
    help: str
    example: str


def by_topic(entries: Iterable[Verb | Variable]) -> dict[str, list[str]]:
    topics: dict[str, list[str]] = {topic: [] for topic in _TOPICS}
    for entry in sorted(entries, key=lambda each: each.name):
        topics.setdefault(entry.topic, []).append(entry.name)
    return {topic: names for topic, names in topics.items() if names}


def verb_entry(verb: Verb) -> HelpEntry:
    return HelpEntry(name=verb.name, syntax=verb.syntax, help=verb.help, example=verb.example)


def variable_entry(variable: Variable) -> HelpEntry:
    side = "[SIM.|EST.]" if variable.sided else ""
    name = side + variable.name + (f"({variable.arguments})" if variable.arguments else "")
    lines = [f"ENT {name} {line}" for line in variable.syntax.splitlines()] if variable.enter else []
    if variable.views or not lines:
        lines.append(f"SHOW {name}" + (f" [{'|'.join(variable.views)}]" if variable.views else ""))
    facts = [
        variable.help,
        f"Default: {variable.default}." if variable.default not in ("", "not entered") else "",
        f"Also called {' or '.join(variable.aliases)}." if variable.aliases else "",
        f"In MODEL {' and '.join(variable.models)}." if variable.models not in ((), ("EARTH",)) else "",
    ]
    text = " ".join(filter(None, facts))
    return HelpEntry(name=variable.name, syntax="\n".join(lines), help=text, example=variable.example)


def plot_entry(kind: Kind) -> HelpEntry:
    name = f"PLOT {kind.name}"
    syntax = " ".join([name, *(f"[{word}]" for word in kind.options), "[FROM t] [UNTIL t] [TO file]"])
    lines = [kind.help, *(f"  {word}: {effect}" for word, effect in kind.options.items())]
    return HelpEntry(name=name, syntax=syntax, help="\n".join(lines), example=name)


def example_entry(path: Path) -> HelpEntry:
    command = f"DO {path.stem}"
    return HelpEntry(
        name=path.stem, syntax=f"{command} [name=value ...]", help=introduction(path), example=command
    )
