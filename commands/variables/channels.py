"""Variables with a value for each measurement type and site, as SIGMA has, or for each site."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from odpac.commands.quantities import read_positive
from odpac.commands.results import Table, Text
from odpac.commands.variables.base import DECLARED, Reference, Value, as_shown, variable
from odpac.commands.variables.forms import Forms
from odpac.commands.variables.settings import setting_value, variable_of
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.monitor import warn
from odpac.engine.core.units import product
from odpac.engine.interfaces.model import Model
from odpac.engine.measurements.settings import TIMEBIAS, TIMESIGMA
from odpac.engine.numerics.random_numbers import NOISE
from odpac.engine.problem.drifts import DRIFT
from odpac.engine.problem.measurement_model import BIAS, MNE, SIGMA, assumed_sigma, simulated_sigma
from odpac.engine.settings import Setting, Settings, Side
from odpac.sessions.operations.ent import entered, solved_rows
from odpac.sessions.operations.observations import channels_of, site_keys
from odpac.sessions.workspace.work import Work


def types_named(model: Model, word: str, *others: str) -> tuple[str, ...]:
    """The measurement types that a word stands for. `others` are more words to offer if it is misspelt."""
    if word.upper() in model.groups:
        return model.groups[word.upper()]
    if word.upper() not in model.types:
        raise unknown("measurement type", word, [*model.groups, *model.types, *others])
    return (word.upper(),)


def site_key(work: Work, name: str) -> str:
    keys = site_keys(work)
    if name.upper() not in keys:
        # Blanks and apostrophes at the ends of a name are easily taken for its quotes.
        alike = [key for key in keys if key.strip(" '") == name.upper().strip(" '")]
        if len(alike) == 1:
            return alike[0]
        error = unknown("site", name, map(work.setup.site_name, keys))
        is_earth = work.model.central_body is not None
        raise InputError(f"{error} SITE name lat lon height defines one.") if is_earth else error
    return name.upper()


def qualifiers_of(work: Work, reference: Reference) -> list[tuple[str, ...]]:
    """(type,) or (type, site) for each type that the brackets name."""
    name, given = reference.variable.name, reference.arguments
    if not 1 <= len(given) <= 2:
        example = next(iter(work.model.types), "type")
        raise InputError(
            f"{name} needs a type, and perhaps a site: {name}({example}) or {name}({example},site)."
        )
    site = [site_key(work, each) for each in given[1:]]
    return [(kind, *site) for kind in types_named(work.model, given[0])]


def _one_value(work: Work, setting: Setting, side: Side | None, qualifiers: tuple[str, ...]) -> Value:
    model = work.model
    unit = model.types[qualifiers[0]].unit
    if setting in (BIAS, DRIFT):
        return setting_value(
            work, setting, Forms(setting.name, model.units, unit), side, *qualifiers, is_size=True
        )
    is_entered = work.setup.settings.get(setting, "EST", *qualifiers) is not None
    if setting is SIGMA:
        return Value(
            assumed_sigma(model, *qualifiers), unit, note="" if is_entered else "assumed", is_size=True
        )
    if not work.setup.settings[NOISE]:
        return Value(0.0, unit, note="NOISE is OFF")
    return Value(
        simulated_sigma(model, *qualifiers), unit, note="" if is_entered else "follows SIGMA", is_size=True
    )


def _by_site(work: Work, setting: Setting, qualifiers: tuple[str, ...]) -> list[tuple[str, ...]]:
    """A type whose bias is solved for has a value for each site."""
    rows = solved_rows(work, setting, *qualifiers)
    return [work.setup.parameters[row].qualifiers for row in rows] or [qualifiers]


def _read(setting: Setting, work: Work, reference: Reference) -> Value:
    wanted = qualifiers_of(work, reference) if reference.arguments else _in_use(work)
    if reference.side != "SIM":
        wanted = [each for qualifiers in wanted for each in _by_site(work, setting, qualifiers)]
    values = {",".join(each): _one_value(work, setting, reference.side, each) for each in wanted}
    if reference.arguments and len(values) == 1:
        return next(iter(values.values()))
    shown = {key: as_shown(value, key) for key, value in values.items()}
    rows = [[f"{setting.name}({key})", value.data, value.units, value.note] for key, value in shown.items()]
    data, units = np.array([v.data for v in values.values()]), [v.units for v in values.values()]
    return Value(data, units, list(values), blocks=[Table([], rows, digits=10)])


def _in_use(work: Work) -> list[tuple[str, ...]]:
    used: list[tuple[str, ...]] = [(channel.type, channel.participant) for channel in channels_of(work)]
    return used or [(kind,) for kind in work.model.types]


def _enter(setting: Setting, work: Work, reference: Reference, words: Words) -> Work:
    wanted = qualifiers_of(work, reference)
    forms = Forms(reference.key, work.model.units, work.model.types[wanted[0][0]].unit)
    if reference.variable.name == "R":
        unit = product(forms.measured, forms.measured)
        value = math.sqrt(read_positive(words, forms.system, unit, reference.key))
    else:
        value = forms.read(setting.form, words)
    for qualifiers in wanted:
        _warn_of_exceptions(work, setting, reference.side or "EST", qualifiers)
        work = entered(work, setting, value, reference.side, *qualifiers)
    return work


def _warn_of_exceptions(work: Work, setting: Setting, side: Side, qualifiers: tuple[str, ...]) -> None:
    if len(qualifiers) == 1:
        for site in site_keys(work):
            if work.setup.settings.has(setting, side, qualifiers[0], site):
                warn(f"{setting.name}({qualifiers[0]},{site}) keeps the value entered for that site.")
    loaded = work.setup.observations
    named = [
        (channel.type, channel.participant)[: len(qualifiers)] == qualifiers for channel in loaded.channels
    ]
    if setting is SIGMA and np.any(loaded.rows["sigma"][loaded.each(named, bool)]):
        warn("Observations loaded with a sigma of their own keep it; LOAD OBS file NOSIGMA leaves those out.")


for _setting in (SIGMA, MNE, BIAS, DRIFT):
    DECLARED[_setting.name] = replace(
        variable_of(_setting),
        read=partial(_read, _setting),
        enter=partial(_enter, _setting),
        arguments="type[,site]",
        default="0" if _setting in (BIAS, DRIFT) else "",
    )


def _enter_noise(work: Work, reference: Reference, words: Words) -> Work:
    """ON and OFF switch it all. For one type, OFF is a sigma of 0 and ON is that of SIGMA again."""
    if not (word := words.accept("ON", "OFF")):
        return _enter(MNE, work, reference, words)
    if not reference.arguments:
        return entered(work, NOISE, word == "ON")
    for qualifiers in qualifiers_of(work, reference):
        _warn_of_exceptions(work, MNE, "SIM", qualifiers)
        key, settings = MNE.key("SIM", *qualifiers), work.setup.settings
        others = Settings({name: value for name, value in settings.entered.items() if name != key})
        work = work.with_setup(settings=others if word == "ON" else others.put(MNE, 0.0, None, *qualifiers))
    return work


def _read_noise(work: Work, reference: Reference) -> Value:
    value = _read(MNE, work, reference)
    if reference.arguments:
        return value
    is_on = work.setup.settings[NOISE]
    return replace(
        value, blocks=[Text("NOISE = ON"), *(value.blocks or ())] if is_on else [Text("NOISE = OFF")]
    )


DECLARED["MNE"] = replace(DECLARED["MNE"], enter=_enter_noise)
DECLARED["NOISE"] = replace(
    variable_of(NOISE), read=_read_noise, enter=_enter_noise, arguments="type[,site]", syntax="sigma|ON|OFF"
)


def _site_of(work: Work, reference: Reference) -> list[str]:
    if reference.arguments[1:]:
        raise InputError(f"{reference.variable.name} takes one site, or no brackets for all of them.")
    return [site_key(work, each) for each in reference.arguments]


def _read_by_site(setting: Setting, work: Work, reference: Reference) -> Value:
    site, side = _site_of(work, reference), reference.side
    is_own = solved_rows(work, setting, *site) or work.setup.settings.has(setting, side or "EST", *site)
    return setting_value(
        work, setting, Forms(setting.name, work.model.units), side, *(site if is_own else ())
    )


def _enter_by_site(setting: Setting, work: Work, reference: Reference, words: Words) -> Work:
    site = _site_of(work, reference)
    value = Forms(reference.key, work.model.units).read(setting.form, words)
    return entered(work, setting, value, reference.side, *site)


for _setting in (TIMEBIAS, TIMESIGMA):
    DECLARED[_setting.name] = replace(
        variable_of(_setting),
        read=partial(_read_by_site, _setting),
        enter=partial(_enter_by_site, _setting),
        arguments="[site]",
    )


@variable(
    "R",
    help="The estimator's measurement noise as a variance: the square of SIGMA. Alone, SHOW R gives the "
    "matrix over every type and site in use.",
    example="ENT R(RANGE) 58 m2",
    topic="Measurements",
    enter=partial(_enter, SIGMA),
    syntax="variance",
    arguments="type[,site]",
)
def read_variance(work: Work, reference: Reference) -> Value:
    sigma = _read(SIGMA, work, reference)
    if np.ndim(sigma.data) == 0:
        return Value(sigma.data**2, product(sigma.units, sigma.units), note=sigma.note)
    units = [[product(row, column) for column in sigma.units] for row in sigma.units]
    return Value(np.diag(sigma.data**2), units, sigma.labels)
