"""Completion and hints."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odpac.commands.completion import complete
from odpac.commands.executor import Executor
from odpac.commands.registry import VERBS
from odpac.commands.variables import variables
from odpac.engine.core.errors import InputError
from odpac.engine.models.registry import MODELS
from odpac.sessions.workspace.work import Work


def work_after(*commands):
    executor = Executor()
    for command in commands:
        executor.execute(command)
    return executor.work


@pytest.fixture(scope="module")
def work():
    return work_after(
        "ENT EST 7000 0 0 0 7.5 0",
        "ENT P SIGMA 1 1 1 km 1 1 1 m/s",
        "SITE Ott 45 -76 0.1",
        'SITE "Mt Stromlo" -35 149 0.8',
        "LET gap 5",
        "KEEP loose",
    )


def due(found):
    return [found.syntax[start:end] for start, end in found.due]


@pytest.mark.parametrize(
    ("typed", "after_tab"),
    [
        ("ru", "RUN "),
        ("run n", "run NEXT "),
        ("run 5 m", "run 5 min "),
        ("ent gravi", "ent GRAVITY "),
        ("ent sim.gravi", "ent SIM.GRAVITY "),
        ("ent frame = te", "ent frame = TEME "),
        ("ent mne", "ent MNE("),
        ("ent sigma(ran", "ent SIGMA(RANGE) "),
        ("ent sigma(RANGE,o", "ent SIGMA(RANGE,Ott) "),
        ("ent sigma(az) 20 arc", "ent sigma(az) 20 arcsec "),
        ("ent est(vz", "ent EST(VZ) "),
        ("ent p sigma 1 1 1 km 1 1 1 m/s r", "ent p sigma 1 1 1 km 1 1 1 m/s RIC "),
        ("ent q white 1e-12 r", "ent q white 1e-12 RIC "),
        ("ent dt $g", "ent dt $gap "),
        ("show p corr", "show p CORRELATION "),
        ("site ott az of", "site ott az OFF "),
        ("site new 10 20 30 m h", "site new 10 20 30 m HORIZON "),
        ("obs m", 'obs "Mt Stromlo" '),
        ("obs ott range az fro", "obs ott range az FROM "),
        ("obs ott range from 0 to 1 h e", "obs ott range from 0 to 1 h EVERY "),
        ("load grav", "load GRAVITY "),
        ("export state a.opm frame it", "export state a.opm frame ITRF "),
        ("solve bias(az", "solve BIAS(AZ) "),
        ("compare lo", "compare loose "),
        ("plot sigm", "plot SIGMA "),
        ("do cts-re", "do cts-real "),
        ("do cts-real u", "do cts-real until="),
        ("sweep cts-real until=0,9 c", "sweep cts-real until=0,9 COLLECT "),
        ("help rewi", "help REWIND "),
        ("try ent relat", "try ent RELATIVITY "),
    ],
)
def test_tab_finishes_the_only_word_that_fits(work, typed, after_tab):
    found = complete(typed, work)
    assert typed[: found.start] + found.shared() == after_tab


def test_several_words_give_what_they_share(work):
    found = complete("ent acc", work)
    assert {"ACCEL", "ACCELRATE"} <= set(found.words)
    assert found.shared() == "ACCEL"


def test_ent_offers_only_what_can_be_entered(work):
    assert "NEES" in complete("show ", work).words
    assert "NEES" not in complete("ent ", work).words
    assert "read only" in complete("ent nees ", work).note


def test_only_units_of_the_right_kind_are_offered(work):
    assert list(complete("ent est(4) 5 ", work).words) == ["km/s", "m/s", "cm/s", "mm/s"]
    assert list(complete("ent dt 5 ", work).words) == ["s", "min", "h", "d"]


def test_the_hint_points_at_the_value_that_is_due_and_gives_its_unit(work):
    found = complete("ent p sigma 1 1 1 km ", work)
    assert (found.syntax, due(found)) == ("ENT P SIGMA x y z vx vy vz [RIC]", ["vx"])
    assert found.note.startswith("In km/s.")
    assert complete("ent est elements 7000 0 ", work).note.startswith("In deg.")
    assert complete("ent r(range) ", work).note.startswith("In km2.")


def test_the_hint_gives_the_present_value(work):
    assert complete("ent dt ", work).note.startswith("In s. Now 60 s.")
    assert "Now 7.5 km/s." in complete("ent est(5) ", work).note


def test_the_hint_narrows_to_the_forms_that_still_fit(work):
    assert due(complete("run ", work)) == ["t", "+dt", "NEXT", "END"]
    assert complete("run n", work).syntax == "RUN NEXT [n]"
    assert complete("site ott az ", work).syntax == "SITE name [types] ON|OFF"


def test_files_are_completed_through_folders_and_quoted_where_they_need_it(work):
    Path("my data").mkdir()
    for name in ("my data/pass 1.tdm", "$1.csv", ".hidden"):
        Path(name).touch()
    assert complete("load obs my", work).shared() == '"my data/'
    assert complete('load obs "my data/', work).shared() == '"my data/pass 1.tdm" '
    assert list(complete("load obs ", work).words) == ["$$1.csv", '"my data/']
    assert not complete("load obs nowhere/x", work).words


def test_nothing_is_offered_in_a_comment_or_after_an_unknown_verb(work):
    assert not complete("run # n", work).words
    assert not complete("walk n", work).words


@pytest.mark.parametrize("model", MODELS)
def test_a_model_has_its_own_variables_labels_and_units(model):
    try:
        work = work_after(f"ENT MODEL {model}")
    except InputError:
        pytest.skip("this model comes from a file")
    assert ("GRAVITY" in complete("ent ", work).words) == (model == "EARTH")
    assert due(complete("ent est ", work))[0] == work.model.layout.labels[0].lower()
    assert f"interval [{work.model.units.time}]".removesuffix(" []") in complete("ent dt ", work).syntax


@pytest.mark.slow
def test_no_prefix_of_any_example_crashes_it(work):
    lines = {line for each in (*VERBS.values(), *variables().values()) for line in each.example.splitlines()}
    for line in lines:
        for end in range(min(len(line), 60) + 1):
            found = complete(line[:end], work)
            assert 0 <= found.start <= end


PIECES = ["ENT", "SHOW", "OBS", "LOAD", "TRY", "PLOT", "P", "EST", "SIGMA", "SIM.", "1", "m", "~", "\0", "é"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, *"     ()[],=\"'$#/:\\"]), max_size=9), st.booleans())
def test_every_offer_continues_what_was_typed(work, pieces, fresh):
    text = "".join(pieces)
    found = complete(text, Work() if fresh else work)
    begun = text[found.start :].lstrip("\"'").upper()
    assert all(word.lstrip('"').upper().startswith(begun) for word in found.words)
    assert all(0 <= start < end <= len(found.syntax) for start, end in found.due)
