"""HELP."""

import re

from odpac.commands.completion.usage import gist
from odpac.commands.guesses import AS_COMMANDS, did_you_mean, meant, meant_by
from odpac.commands.manual import HelpEntry, by_topic, example_entry, plot_entry, variable_entry, verb_entry
from odpac.commands.registry import VERBS, Call, Verb, first_words, verb
from odpac.commands.results import Block, Result, Table, Text
from odpac.commands.variables import variable_in, variables, variables_of
from odpac.commands.variables.base import Variable
from odpac.engine.core.errors import listed, unknown
from odpac.engine.models.registry import MODEL
from odpac.sessions.charts.catalogue import kinds_of
from odpac.sessions.examples import description, examples
from odpac.sessions.workspace.work import Work

_MOST_WORDS = 6  # of a pasted command; the first few say what it is
_LEAD = (
    "ENT sets a variable, RUN advances the filter, and SHOW, PLOT and CHECK look at it. HELP word explains a "
    "command, variable, plot or topic. HELP EXAMPLES lists runs to try, and TUTORIAL is a guided one."
)


@verb(
    "HELP",
    syntax="HELP [word]",
    help="Lists the commands and variables, or explains one of them with an example. The word may also be "
    "a topic, a kind of plot, a choice such as UKF, a built-in example, or EXAMPLES. Any other is "
    "searched for.",
    example="HELP\nHELP RUN\nHELP GRAVITY\nHELP FORCES\nHELP PLOT ERROR\nHELP EXAMPLES",
    topic="Session",
)
def explain(call: Call) -> Result:
    call.logged = False
    asked, work = " ".join(call.words.rest().upper().split()[:_MOST_WORDS]), call.work
    if not asked:
        return _overview(work.setup.settings[MODEL])
    if asked == "EXAMPLES":
        known = {name: description(path) for name, path in examples().items()}
        return Result({"examples": known}, [Table([], list(known.items()), "Examples: DO name runs one")])
    found, commands = _looked_up(asked, work), _guessed(asked)
    if commands:
        return _with_advice(found, commands, work)
    if found:
        return found
    valid = [*first_words(), *VERBS, *variables(), *(f"PLOT {name}" for name in kinds_of(work)), "EXAMPLES"]
    raise unknown("command or variable", asked, valid)


def _looked_up(asked: str, work: Work) -> Result | None:
    if entries := _named(asked, work):
        return _pages(entries)
    everything: list[Verb | Variable] = [*VERBS.values(), *variables().values()]
    if members := [each for each in everything if each.topic.upper() == asked]:
        return _listing(members[0].topic, members)
    if not (" " in asked and _guessed(asked)) and (entries := _related(asked, work)):
        return _pages(entries)
    pattern = re.compile(rf"\b{re.escape(asked)}\b", re.IGNORECASE)
    mentioning = [each for each in everything if pattern.search(f"{each.syntax} {each.help}")]
    return _listing(f"{asked} is mentioned under", mentioning) if mentioning else None


def _guessed(asked: str) -> list[str]:
    """The commands that these words are a first guess for."""
    verb, *rest = asked.split()
    if asked in VERBS or (verb in ("ENT", "SHOW") and rest and variable_in(rest[0])):
        return []
    if asked in AS_COMMANDS:
        return [AS_COMMANDS[asked]]
    is_pair = bool(rest) and verb != "PLOT" and f"{verb} {rest[0]}" not in VERBS
    return meant_by(verb, *rest) or (meant(verb, rest[0], VERBS) if is_pair else [])


def _with_advice(found: Result | None, commands: list[str], work: Work) -> Result:
    """A word with a page of its own keeps that. Any other gets those of the commands."""
    if found and "entries" in found.data:
        return Result(found.data, [*found.blocks, Text(f"See also {listed(commands)}.")])
    entries = [entry for each in commands for entry in _named(each, work) or _related(each, work)]
    pages = _pages(list({entry["syntax"]: entry for entry in entries}.values()))
    found = found or Result()
    return Result({**pages.data, **found.data}, [*found.blocks, *pages.blocks, Text(did_you_mean(commands))])


def _named(asked: str, work: Work) -> list[HelpEntry]:
    """The commands, the variable, the plot and the example that have this name."""
    asked = asked if asked in VERBS else asked.removeprefix("ENT ").removeprefix("SHOW ")
    entries = [verb_entry(each) for name, each in VERBS.items() if asked in (name, name.split()[0])]
    if variable := variable_in(asked):
        entries.append(variable_entry(variable))
    if kind := kinds_of(work).get(asked.removeprefix("PLOT ")):
        entries.append(plot_entry(kind))
    if path := examples().get(asked.removeprefix("DO ").lower()):
        entries.append(example_entry(path))
    return entries


def _related(asked: str, work: Work) -> list[HelpEntry]:
    """The variables that offer this word as a choice, or else what the words before the last one name."""
    offering = [each for each in variables().values() if asked in (*each.options, *each.views)]
    if offering and asked not in ("ON", "OFF"):
        return [variable_entry(each) for each in offering]
    start, _, _ = asked.rpartition(" ")
    if start in ("", "ENT", "SHOW", "PLOT"):  # the last word is a misspelt name
        return []
    return _named(start, work) or _related(start, work)


def _pages(entries: list[HelpEntry]) -> Result:
    blocks: list[Block] = []
    for entry in entries:
        example = "\n".join(f"  {line}" for line in entry["example"].splitlines())
        blocks += [
            Text(entry["syntax"], "heading"),
            Text(entry["help"]),
            Text(f"Example:\n{example}", "hint"),
        ]
    return Result({"entries": entries}, blocks)


def _listing(title: str, members: list[Verb | Variable]) -> Result:
    gists = {each.name: gist(each.help) for each in sorted(members, key=lambda each: each.name)}
    return Result({"listed": gists}, [Table([], list(gists.items()), title)])


def _overview(model: str) -> Result:
    commands, names = by_topic(VERBS.values()), by_topic(variables_of(model))
    first = {topic: dict.fromkeys(name.split()[0] for name in each) for topic, each in commands.items()}
    blocks: list[Block] = [
        Text(_LEAD),
        Table([], [[topic, " ".join(each)] for topic, each in first.items()], "Commands"),
        Table([], [[topic, " ".join(each)] for topic, each in names.items()], f"Variables of MODEL {model}"),
    ]
    return Result({"commands": commands, "variables": names}, blocks)
