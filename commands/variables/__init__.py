"""The registry of variables: every declared setting, and what the modules of this package add."""

import importlib
import pkgutil
import re
from functools import cache

from odpac.commands.guesses import meant, unknown_or_guessed
from odpac.commands.variables.base import DECLARED, Reference, Value, Variable, selected
from odpac.commands.variables.settings import variable_of
from odpac.commands.words import Words, arguments_in
from odpac.engine.core.errors import InputError, quoted, unknown
from odpac.engine.models.controllers import CONTROL, CONTROLLERS
from odpac.engine.models.registry import MODEL
from odpac.engine.settings import CATALOGUE, SIDES
from odpac.sessions.workspace.work import Work

_REFERENCE = re.compile(r"(?:(\w+)\.)?([^()]+?)\s*(?:\((.*)\))?")


def variables() -> dict[str, Variable]:
    """All of them by name, without their aliases."""
    return {name: each for name, each in _by_any_name().items() if name == each.name}


def variable_named(name: str) -> Variable | None:
    return _by_any_name().get(name.upper())


def variable_in(word: str) -> Variable | None:
    """The variable that a word such as `SIM.BIAS(RANGE)` speaks of."""
    return variable_named(word.partition("(")[0].rpartition(".")[2])


def variables_of(model: str) -> list[Variable]:
    """Those worth offering in a model, by name. CONTROL can be NONE anywhere, but that is no choice."""
    is_steered = any(each and each.model == model for each in CONTROLLERS.values())
    serving = [each for _, each in sorted(variables().items()) if model in each.models or not each.models]
    return [each for each in serving if is_steered or each.topic != CONTROL.topic]


@cache
def _by_any_name() -> dict[str, Variable]:
    for package in (
        "odpac.commands.verbs",
        *(f"{__name__}.{m.name}" for m in pkgutil.iter_modules(__path__)),
    ):
        importlib.import_module(package)  # each may declare settings or variables
    found = {name: variable_of(setting) for name, setting in CATALOGUE.items()} | DECLARED
    return {name: each for each in found.values() for name in (each.name, *each.aliases)}


def read_reference(words: Words, views: bool = True) -> Reference:
    """A variable's name with its side and brackets and, unless `views` is off, a word such as RIC."""
    text = words.take("the name of a variable")
    match = _REFERENCE.fullmatch(text.upper())
    found = variable_named(match[2]) if match else None
    if not match or not found:
        raise _unknown_variable(words.all[0].text, match[2] if match else text)
    side = next((side for side in SIDES if side == match[1]), None)
    if match[1] and not side:
        raise unknown("prefix", match[1], SIDES)
    if side and not found.sided:
        raise InputError(f"{found.name} is not set apart for simulator and estimator; leave out {side}.")
    arguments = () if match[3] is None else arguments_in(match[3])
    if not all(arguments):
        raise InputError(f"something is missing within the brackets of {quoted(text)}.")
    view = (words.accept(*found.views) if views else None) or ""
    return Reference(found, "".join(text.upper().split()) + view, side, arguments, view)


def _unknown_variable(verb: str, name: str) -> InputError:
    from odpac.commands.registry import VERBS  # it needs the variables

    commands = meant("ENT" if verb.upper() == "ENT" else "SHOW", name, VERBS)
    return unknown_or_guessed("variable", name, _by_any_name(), commands)


def check_model(work: Work, variable: Variable) -> None:
    model = work.setup.settings[MODEL]
    if variable.models and model not in variable.models:
        raise InputError(
            f"{variable.name} belongs to MODEL {' or '.join(variable.models)}, and this is {model}."
        )


def value_of(work: Work, reference: Reference) -> Value:
    check_model(work, reference.variable)
    value = reference.variable.read(work, reference)
    return value if reference.variable.arguments else selected(value, reference)
