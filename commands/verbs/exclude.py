"""EXCLUDE and INCLUDE."""

import numpy as np

from odpac.commands.quantities import read_count, read_number
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.variables.channels import types_named
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.monitor import warn
from odpac.engine.core.units import STANDARD
from odpac.engine.scenario.exclusions import Exclusion, rows_included
from odpac.engine.scenario.timeline import first_pending
from odpac.sessions.operations.exclude import below, every_observation, within_pass
from odpac.sessions.operations.observations import site_keys
from odpac.sessions.workspace.work import Work

_WHICH = "[site] [types] [FROM t] [TO t] [PASS n] [BELOW deg]"
_WORDS = ("FROM", "TO", "UNTIL", "PASS", "BELOW")
_EXAMPLE = "DO leo-pass\nREWIND\nEXCLUDE OTT AZ EL BELOW 10\n"


@verb(
    "EXCLUDE",
    syntax=f"EXCLUDE {_WHICH}",
    help="Leaves observations out of the filter, FIT and IOD: those that meet all that is given. PASS counts "
    "the site's passes from 1, or without a site those of all sites in time order. BELOW is an elevation, "
    "worked out now from EST; for CODE and PHASE it is that of the navigation satellite, from the point "
    "positions. SHOW PASSES numbers the passes, and SHOW OBS lists what is excluded.",
    example=_EXAMPLE + "EXCLUDE RANGE FROM 8 min TO 9 min",
    topic="Orbit determination",
)
def exclude(call: Call) -> Result:
    if not call.words:
        raise InputError(f"say which observations: EXCLUDE {_WHICH}.")
    return _change(call, includes=False)


@verb(
    "INCLUDE",
    syntax=f"INCLUDE {_WHICH}",
    help="Brings back observations that EXCLUDE left out; alone, all of them. It takes the same words. What "
    "SITE name OFF has switched off stays off.",
    example=_EXAMPLE + "INCLUDE EL\nINCLUDE",
    topic="Orbit determination",
)
def include(call: Call) -> Result:
    return _change(call, includes=True)


def _change(call: Call, includes: bool) -> Result:
    work, old = call.work, call.work.setup.exclusions
    rule, number, degrees = _read(call, includes)
    table = every_observation(work)
    rule = within_pass(work, table, rule, number) if number else rule
    rules = [rule] if degrees is None else below(work, table, rule, degrees)
    new = () if rules == [Exclusion(includes=True)] or (includes and not old) else (*old, *rules)
    call.work = work.with_setup(exclusions=new)
    before, after = rows_included(old, table), rows_included(new, table)
    changed, left_out = int(np.sum(before != after)), int(np.sum(~after))
    if not changed:
        warn(
            f"None of the observations that were {'excluded' if includes else 'in use'} meets that; SHOW OBS "
            "lists them."
        )
    elif work.history.used and table.rows["t"][before != after][0] < first_pending(work.state):
        warn("The filter has passed some of them, so EST is unchanged. FIT allows for this; so does REWIND.")
    text = f"{'Brought back' if includes else 'Left out'} {counted(changed, 'observation')}"
    return said(
        f"{text}; {left_out:,} of {len(table):,} are excluded.",
        changed=changed,
        excluded=left_out,
        observations=len(table),
    )


def _read(call: Call, includes: bool) -> tuple[Exclusion, int, float | None]:
    words, work, rule = call.words, call.work, Exclusion(includes=includes)
    number, degrees = 0, None
    while words:
        word = words.accept(*_WORDS)
        if word == "FROM":
            rule = rule._replace(start=call.time(word))
        elif word in ("TO", "UNTIL"):
            rule = rule._replace(end=call.time(word))
        elif word == "PASS":
            number = read_count(words, "the number of the pass")
        elif word == "BELOW":
            degrees = read_number(words, STANDARD, "deg", "the elevation")
            if abs(degrees) > 90:
                raise InputError(f"an elevation lies between -90 and 90 degrees, not at {degrees:g}.")
        else:
            rule = _with_name(work, rule, words.take("a site or a type"))
    if rule.end < rule.start:
        raise InputError(f"TO {rule.end:.12g} lies before FROM {rule.start:.12g}.")
    return rule, number, degrees


def _with_name(work: Work, rule: Exclusion, name: str) -> Exclusion:
    sites, model = site_keys(work), work.model
    if name.upper() in sites and not rule.participant:
        return rule._replace(participant=name.upper())
    if name.upper() in (*model.groups, *model.types):
        return rule._replace(types=(*rule.types, *types_named(model, name)))
    if name.upper() in sites:
        raise InputError("name one site at a time, or none for all of them.")
    raise unknown(
        "site or type", name, [*map(work.setup.site_name, sites), *model.groups, *model.types, *_WORDS]
    )
