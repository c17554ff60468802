"""The words that a value in a line of syntax may be: sites, types, variables, units, files and the rest."""

import contextlib
import os
import re
import string
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from odpac.commands.registry import first_words
from odpac.commands.variables import variable_in, variables, variables_of
from odpac.commands.words import as_argument, as_name
from odpac.engine.core.errors import InputError
from odpac.engine.core.units import UnitSystem
from odpac.engine.models.registry import MODEL
from odpac.engine.settings import SIDES
from odpac.sessions.charts.catalogue import kinds_of, options_of
from odpac.sessions.examples import examples
from odpac.sessions.operations.observations import site_keys
from odpac.sessions.workspace.work import Work

_MOST_FILES = 5000  # of a folder; a larger one must not hold up the typing
_USUAL_UNITS = ("km", "m", "cm", "mm", "s", "min", "h", "d", "deg", "arcsec", "rad")
_USUAL_SPEEDS = ("km/s", "m/s")  # a model's own unit of speed may be a single word


class Cursor(NamedTuple):
    """Where in a command a word is being typed."""

    work: Work
    typed: list[str]  # the finished words before it, in upper case
    begun: str


def words_for(name: str, place: Cursor) -> list[str] | None:
    """What the value called `name` may be; None if it is a number or free text."""
    work, verb = place.work, place.typed[0]
    if name.startswith(("file", "script")):
        return [*(examples() if name == "script" or verb == "DO" else ()), *_files(place.begun)]
    match verb, name:
        case _, "site" | "sites" | "name" if name != "name" or place.typed[-1] == "SITE":
            return [as_name(site) for site in _sites(work)]
        case _, "type" | "types":
            return _types(work)
        case ("ENT" | "SHOW" | "ASSERT", "name" | "names") | (_, "variable" | "variables"):
            return _references(place)
        case "COMPARE", "orbit":
            return [*map(_quoted, work.kept), "NOW", "TRUTH", *_files(place.begun)]
        case "KEEP" | "COMPARE" | "RESTORE" | "DROP", "name" | "names":
            return [_quoted(run) for run in work.kept]
        case _, "name" if place.typed[-1] == "FRAME":
            return list(variables()["FRAME"].options)
        case _, "name=value" | "name=v1,v2":
            return [f"{each}=" for each in _values_of(place.typed[1])]
        case "HELP", _:
            return sorted({*first_words(), *variables(), *kinds_of(work), "EXAMPLES"})
        case _, "parameter":
            inside = "site" if place.begun.upper().startswith("TIMEBIAS") else "type[,site]"
            return _in_brackets(place, inside) or ["BIAS(", "DRIFT(", *work.model.solvable()]
        case "PLOT", "kind":
            return list(kinds_of(work))
        case "PLOT", "options":
            kind = kinds_of(work).get(place.typed[1])
            return [_quoted(word) for word in options_of(kind, work)] if kind else []
    return None


def units_like(unit: str, system: UnitSystem) -> list[str]:
    """The unit, then the usual others of its kind."""
    rest, found = unit.lstrip(string.ascii_letters), [unit]  # of `km2/s`, the rest is `2/s`
    for other in (*(symbol + rest for symbol in _USUAL_UNITS), *_USUAL_SPEEDS):
        with contextlib.suppress(InputError):
            system.convert(1.0, other, unit)
            found.append(other)
    return found


def _sites(work: Work) -> list[str]:
    return [work.setup.site_name(key) for key in site_keys(work)]


def _types(work: Work) -> list[str]:
    return [*work.model.types, *work.model.groups]


def _references(place: Cursor) -> list[str]:
    if "(" in place.begun:
        named = variable_in(place.begun)
        return _in_brackets(place, named.arguments) if named else []
    entering = place.typed[0] == "ENT"
    offered = [each for each in variables_of(place.work.setup.settings[MODEL]) if each.enter or not entering]
    names = {f"{each.name}(" if each.arguments and entering else each.name: each.sided for each in offered}
    if "." in place.begun:
        return [f"{side}.{name}" for side in SIDES for name, sided in names.items() if sided]
    before = None if entering else variable_in(place.typed[-1])
    # `EST.` is not offered: it would stand in the way of EST.
    sites = map(as_name, _sites(place.work)) if before and before.arguments == "[site]" else ()
    return [*(before.views if before else ()), *sites, *names, "SIM."]


def _in_brackets(place: Cursor, arguments: str) -> list[str]:
    """Whole words for one whose bracket is open. Brackets without `arguments` hold labels of the state."""
    head, bracket, inside = place.begun.partition("(")
    given = inside.split(",")[:-1]
    lead = head.upper() + bracket + "".join(f"{each}," for each in given)
    if not bracket or not (arguments.startswith("type") or head.upper() in ("EST", "TST", "P")):
        return []
    if not arguments:
        end = "," if head.upper() == "P" and not given else ")"
        return [lead + label + end for label in place.work.model.layout.labels]
    return [f"{lead}{as_argument(word)})" for word in (_sites(place.work) if given else _types(place.work))]


def _values_of(example: str) -> list[str]:
    """The `$` values of a built-in example."""
    path = examples().get(example.lower())
    return re.findall(r"^LET (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE) if path else []


def _files(begun: str) -> list[str]:
    bare = begun.strip("\"'")
    stem = os.path.basename(bare)
    folder = bare.removesuffix(stem)
    try:
        with os.scandir(Path(folder).expanduser()) as entries:
            names = [f"{each.name}/" if each.is_dir() else each.name for each in islice(entries, _MOST_FILES)]
    except (OSError, RuntimeError, ValueError):
        return []
    shown = [name for name in names if name.isprintable() and (stem or not name.startswith("."))]
    return [_quoted(folder + name).replace("$", "$$") for name in sorted(shown)]


def _quoted(word: str) -> str:
    """A folder's quote stays open, for the rest of the path."""
    if not set(word) & set(" #("):
        return word
    return f'"{word}' if word.endswith("/") else f'"{word}"'
