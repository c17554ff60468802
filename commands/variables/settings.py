"""The variable that a declared setting gives rise to."""

from functools import partial
from typing import Any

import numpy as np

from odpac.commands.quantities import read_numbers
from odpac.commands.sizes import sized
from odpac.commands.variables.base import Reference, Value, Variable, selection
from odpac.commands.variables.forms import Forms, keywords
from odpac.commands.words import Words
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.units import STANDARD, UnitSystem
from odpac.engine.settings import SIDES, Choice, Group, Number, Numbers, Setting, Side, Switch
from odpac.sessions.operations.ent import entered, solved_rows
from odpac.sessions.workspace.work import Work


def variable_of(setting: Setting) -> Variable:
    # Help is the same under every model, so a setting of several models names its units in general.
    general = setting.models not in ((), ("EARTH",))
    forms = Forms(setting.name, UnitSystem("length", "time") if general else STANDARD)
    return Variable(
        setting.name,
        partial(read_setting, setting),
        setting.help,
        setting.example,
        setting.topic,
        enter=partial(enter_setting, setting),
        syntax=forms.syntax(setting.form),
        default=forms.written(setting.form, setting.default),
        options=list(dict.fromkeys(keywords(setting.form))),
        sided=setting.sided,
        models=setting.models,
        aliases=setting.aliases,
    )


def present_value(work: Work, setting: Setting, side: Side, *qualifiers: str) -> Any:
    """What was entered or, for the estimator's side of a solved parameter, what is now estimated."""
    numbers, estimate = solved_rows(work, setting, *qualifiers), work.state.estimate
    if side == "SIM" or not numbers or not estimate:
        return work.model.value(setting, side, *qualifiers)
    size, parameters = len(work.model.layout), work.setup.parameters
    values = tuple(float(estimate.x[size + n]) / parameters[n].scale for n in numbers)
    return values if isinstance(setting.form, Numbers) else values[0]


def read_setting(setting: Setting, work: Work, reference: Reference) -> Value:
    return setting_value(work, setting, Forms(setting.name, work.model.units), reference.side)


def setting_value(
    work: Work, setting: Setting, forms: Forms, side: Side | None, *qualifiers: str, is_size: bool = False
) -> Value:
    """Without a side, the estimator's value, with a note if the simulator's differs."""
    form, value = setting.form, present_value(work, setting, side or "EST", *qualifiers)
    simulated = work.model.value(setting, "SIM", *qualifiers)
    notes = ["estimated"] if side != "SIM" and solved_rows(work, setting, *qualifiers) else []
    if not side and simulated != value and (work.truth is not None or not notes):
        notes.append(f"the simulator has {_written(forms, form, simulated, qualifiers, is_size)}")
    text, note = forms.written(form, value), "; ".join(notes)
    if isinstance(form, Number) and value is not None:
        return Value(value, forms.unit(form), note=note, text=None if is_size else text, is_size=is_size)
    if isinstance(form, Switch | Choice):
        return Value(text if type(value) is int else value, note=note, text=text)
    if value is not None and (numbers := _numbers_of(form, len(value) if isinstance(value, tuple) else 0)):
        array = _as_array(work, form, value)
        units = np.reshape([forms.unit(number) for number in numbers], array.shape)
        return Value(array, units, note=note, text=text if array.ndim == 1 else None)
    return Value(None if value is None else text.removesuffix(" UTC"), note=note, text=text)


def _written(forms: Forms, form: Any, value: Any, qualifiers: tuple[str, ...], is_size: bool) -> str:
    return sized(value, forms.unit(form), 10, ",".join(qualifiers)) if is_size else forms.written(form, value)


def enter_setting(setting: Setting, work: Work, reference: Reference, words: Words) -> Work:
    if not reference.arguments:
        value = Forms(setting.name, work.model.units).read(setting.form, words)
        is_one_word = isinstance(setting.form, Switch | Choice)
        words.end(*(() if is_one_word else keywords(setting.form)))
        return entered(work, setting, value, reference.side)
    sides = SIDES if setting.sided and not reference.side else [reference.side]
    start = words.position
    for side in sides:  # each side keeps its own other elements
        words.position = start
        old = present_value(work, setting, side or "EST")
        work = entered(work, setting, _with_elements(work, setting, old, reference, words), side)
    return work


def _with_elements(work: Work, setting: Setting, old: Any, reference: Reference, words: Words) -> Any:
    forms = Forms(setting.name, work.model.units)
    numbers = _numbers_of(setting.form, len(old) if isinstance(old, tuple) else 0)
    if not numbers:
        raise InputError(f"{setting.name} has no elements to enter singly; leave out the brackets.")
    places = _as_array(work, setting.form, range(len(old))).astype(int)
    chosen = np.ravel(places[selection(reference, places.shape, ())]).tolist()
    values = read_numbers(words, forms.system, [forms.unit(numbers[i]) for i in chosen], reference.key)
    new = {i: forms.checked(numbers[i], value) for i, value in zip(chosen, values.tolist(), strict=True)}
    return tuple(new.get(i, value) for i, value in enumerate(old))


def _numbers_of(form: Any, count: int) -> list[Number]:
    """The declaration of each element, if the form is nothing but numbers."""
    if isinstance(form, Numbers):
        return [form.each] * count
    parts = form.parts if isinstance(form, Group) else ()
    numbers = [part for part in parts if isinstance(part, Number) and not part.off]
    return numbers if len(numbers) == len(parts) else []


def _as_array(work: Work, form: Any, values: Any) -> Array:
    array, rows = np.array(values, dtype=float), len(work.model.layout)
    if isinstance(form, Numbers) and form.by_state and len(array) > rows and len(array) % rows == 0:
        return array.reshape(rows, -1)
    return array.reshape(-1, form.columns) if isinstance(form, Numbers) and form.columns else array
