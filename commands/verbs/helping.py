"""HELP, drawn from the two registries."""

from collections.abc import Iterable

from odpac.commands.registry import VERBS, Call, Verb, first_words, verb
from odpac.commands.results import Block, Result, Table, Text
from odpac.commands.variables import variable_named, variables
from odpac.commands.variables.base import Variable
from odpac.engine.errors import unknown
from odpac.engine.models import MODEL


@verb(
    "HELP",
    syntax="HELP [word]",
    help="Lists the commands and variables, or explains one of them with an example.",
    example="HELP\nHELP RUN\nHELP GRAVITY",
    topic="Session",
)
def explain(call: Call) -> Result:
    call.logged = False
    asked = " ".join(call.words.rest().upper().split())
    if not asked:
        return _overview(call.work.setup.settings[MODEL])
    asked = asked if asked in VERBS else asked.removeprefix("ENT ").removeprefix("SHOW ")
    verbs = [each for name, each in VERBS.items() if asked in (name, name.split()[0])]
    found = variable_named(asked.partition("(")[0].rpartition(".")[2])
    entries = [*map(verb_entry, verbs), *map(variable_entry, [found] if found else [])]
    if not entries:
        raise unknown("command or variable", asked, [*first_words(), *VERBS, *variables()])
    return Result({"entries": entries}, [block for entry in entries for block in _page(entry)])


def verb_entry(entry: Verb) -> dict[str, str]:
    return {"name": entry.name, "syntax": entry.syntax, "help": entry.help, "example": entry.example}


def variable_entry(entry: Variable) -> dict[str, str]:
    name = "[SIM.|EST.]" * entry.sided + entry.name + (f"({entry.arguments})" if entry.arguments else "")
    lines = [f"ENT {name} {line}" for line in entry.syntax.splitlines()] if entry.enter else []
    if entry.views or not lines:
        lines.append(f"SHOW {name}" + (f" [{'|'.join(entry.views)}]" if entry.views else ""))
    facts = [
        entry.help,
        f"Default: {entry.default}." if entry.default not in ("", "not entered") else "",
        f"Also called {' or '.join(entry.aliases)}." if entry.aliases else "",
        f"In MODEL {' and '.join(entry.models)}." if entry.models not in ((), ("EARTH",)) else "",
    ]
    text = " ".join(filter(None, facts))
    return {"name": entry.name, "syntax": "\n".join(lines), "help": text, "example": entry.example}


def by_topic(entries: Iterable[Verb | Variable]) -> dict[str, list[str]]:
    topics: dict[str, list[str]] = {}
    for entry in sorted(entries, key=lambda each: (each.topic, each.name)):
        topics.setdefault(entry.topic, []).append(entry.name)
    return topics


def _page(entry: dict[str, str]) -> list[Block]:
    example = "\n".join(f"  {line}" for line in entry["example"].splitlines())
    return [Text(entry["syntax"], "heading"), Text(entry["help"]), Text(f"Example:\n{example}", "hint")]


def _overview(model: str) -> Result:
    commands = by_topic(VERBS.values())
    names = by_topic(each for each in variables().values() if model in each.models or not each.models)
    first = {topic: dict.fromkeys(name.split()[0] for name in each) for topic, each in commands.items()}
    blocks: list[Block] = [
        Table([], [[topic, " ".join(each)] for topic, each in first.items()], "Commands"),
        Table([], [[topic, " ".join(each)] for topic, each in names.items()], f"Variables of MODEL {model}"),
        Text("HELP word explains one of them. DO cts-real runs a first example.", "hint"),
    ]
    return Result({"commands": commands, "variables": names}, blocks)
