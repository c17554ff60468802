"""Whole scripts: the acceptance cases, the built-in examples, and the example in every help entry."""

import pytest

from odpac.commands.registry import VERBS
from odpac.commands.variables import variables
from odpac.sessions.examples import description, examples
from storage_support import assert_survives_a_sim_file
from support import operator, shared, work_of

VARIABLES = variables()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("geo-baseline", {}),
        ("geo-baseline", {"ndpk": 518, "sigr": 3.617}),
        ("cts-real", {}),
    ],
)
def test_acceptance_script(name, values):
    assert operator(f'DO "{shared(f"acceptance/{name}.odp")}"', **values)["NOBS"] > 0


def test_real_ranges_are_fitted_to_a_metre():
    op = operator("DO cts-real until=NEXT")
    assert op["RESIDUALS"]["latest"][0]["before"] == pytest.approx(-0.44, abs=0.005)
    op.execute("RUN END")
    assert (op["NOBS"], op["RMS(RANGE)"]) == (86, pytest.approx(0.93e-3, abs=0.005e-3))


def test_the_low_pass_does_cross_north():
    residuals = work_of(operator("DO leo-pass")).residuals()
    azimuths = residuals.of("AZ")["observed"]
    assert azimuths.min() < 0.2 and azimuths.max() > 6.1
    assert abs(residuals.of("AZ")["before"]).max() < 0.01


@pytest.mark.parametrize("name", examples())
def test_every_example_has_a_description(name):
    assert 20 < len(description(examples()[name])) <= 108


@pytest.mark.parametrize("entry", [*VERBS.values(), *VARIABLES.values()], ids=lambda entry: entry.name)
def test_help_has_an_example_that_works(entry):
    page = operator().execute(f"HELP {entry.name}")
    assert entry.example in [each["example"] for each in page.entries]
    assert entry.name.split()[0] in entry.example.upper()
    assert_survives_a_sim_file(operator(entry.example))
