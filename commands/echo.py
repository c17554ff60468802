"""What a reader is shown of a script as it runs."""

from collections.abc import Sequence

from odpac.commands.results import Block, Result, Text
from odpac.commands.script import Script
from odpac.sessions.examples import examples, introduction
from odpac.sessions.workspace.work import Work

_TERSE = ("ENT", "SITE", "LET")  # their replies only repeat the line


def preface(script: Script) -> list[Text]:
    """A built-in example says what it is about."""
    if script.path is None or script.path not in examples().values():
        return []
    title, _, rest = introduction(script.path).partition("\n")
    return [Text(title, "heading"), *(Text(line, "hint") for line in rest.splitlines())]


def reply(result: Result) -> Sequence[Block]:
    return () if _verb(result) in _TERSE else result.blocks


def is_echoed(result: Result, work: Work) -> bool:
    """The set-up passes in silence. A change in mid-run is shown, since it explains the results after it."""
    has_begun = work.history.length or work.kept or work.fit
    return bool(reply(result) or (has_begun and _verb(result) in ("ENT", "SITE")))


def shown(result: Result, work: Work, in_script: bool) -> list[Block]:
    """All that a command adds to the console's log, given the work that it left."""
    if not (in_script or result.depth):
        return result.with_warnings(result.blocks)
    command = [Text(f"> {result.command}", "command")] if is_echoed(result, work) else []
    return result.with_warnings([*command, *reply(result)])


def _verb(result: Result) -> str:
    return result.command.split()[0].upper()
