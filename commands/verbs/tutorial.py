"""TUTORIAL. The consoles lead on from its first lesson."""

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, said
from odpac.commands.tutorial import lesson_blocks


@verb(
    "TUTORIAL",
    syntax="TUTORIAL [OFF]",
    help="Starts a guided first run in either console: it steps a filter, breaks it and mends it. "
    "Each command waits on the command line, and Enter runs it.",
    example="TUTORIAL\nTUTORIAL OFF",
    topic="Session",
)
def tutorial(call: Call) -> Result:
    if call.words.accept("OFF"):
        return said("The tutorial is off, and the work stays as it is.", tutorial=False)
    call.words.end("OFF")
    return Result({"tutorial": True}, lesson_blocks(0))
