"""ENT and SHOW."""

import contextlib
from dataclasses import replace

from odpac.commands.guesses import did_you_mean, meant
from odpac.commands.registry import VERBS, Call, verb
from odpac.commands.results import Block, Result, Text, said
from odpac.commands.variables import check_model, read_reference, value_of, variable_in
from odpac.commands.variables.base import Reference
from odpac.commands.variables.summary import blocks_of, summary
from odpac.engine.core.errors import InputError
from odpac.sessions.operations.observations import site_keys


@verb(
    "ENT",
    syntax="ENT name [=] values",
    help="Enters a variable, or some of its elements, at any time in a run. A unit may follow a value or "
    "a list. SIM. or EST. before a force or a bias sets it for one side alone.",
    example="ENT EST 7000 0 0 km 0 7500 0 m/s\nENT EST(6) 0.5\nENT SIM.GRAVITY 8 8",
    topic="Variables",
)
def ent(call: Call) -> Result:
    reference = read_reference(call.words, views=False)
    variable = reference.variable
    if variable.enter is None:
        commands = [
            each for each in meant("ENT", variable.name, VERBS) if each.startswith(("ENT", variable.name))
        ]
        advice = f" {did_you_mean(commands, variable.name)}" if commands else ""
        advice += " PROPAGATE, RUN and FIT ... AT move it." * (variable.name == "T")
        raise InputError(f"{variable.name} is read only; SHOW {variable.name} gives it.{advice}")
    check_model(call.work, variable)
    call.words.accept("=")
    if not call.words:
        forms = "; ".join(f"ENT {reference.key} {line}" for line in variable.syntax.splitlines())
        raise InputError(f"the value is missing. Valid: {forms}")
    call.work = variable.enter(call.work, reference, call.words)
    with contextlib.suppress(InputError):  # what was just removed cannot be shown
        view = "KIND" if "KIND" in variable.views else ""
        blocks = blocks_of(reference.key, value_of(call.work, replace(reference, view=view)))
        if len(blocks) == 1 and isinstance(blocks[0], Text):
            return Result({}, blocks)
    return said(f"{reference.key} entered.")


@verb(
    "SHOW",
    syntax="SHOW [names]",
    help="Prints variables with their labels and units; alone, a summary. Some take a word after them, as "
    "in EST ELEMENTS and P RIC.",
    example="DO geo-ideal\nSHOW\nSHOW DR EST(1:3) P RIC\nSHOW RESIDUALS",
    topic="Variables",
)
def show(call: Call) -> Result:
    if not call.words:
        return summary(call.work)
    data = {}
    blocks: list[Block] = []
    while call.words:
        reference = _with_site(read_reference(call.words), call)
        value = value_of(call.work, reference)
        data[reference.key] = value.data
        blocks += blocks_of(f"{reference.key.removesuffix(reference.view)} {reference.view}".strip(), value)
    return Result(data, blocks)


def _with_site(reference: Reference, call: Call) -> Reference:
    """SHOW PASSES OTT stands for SHOW PASSES(OTT)."""
    words = call.words
    if reference.variable.arguments != "[site]" or reference.arguments or not words:
        return reference
    if variable_in(words.peek()) and words.peek() not in site_keys(call.work):
        return reference
    site = words.take("a site").upper()
    key = f"{reference.variable.name}({''.join(site.split())}){reference.view}"
    return replace(reference, key=key, arguments=(site,))
