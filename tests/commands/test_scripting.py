"""Lines, LET, DO, ASSERT, RESET, HELP and QUIT."""

from pathlib import Path

import pytest

from odpac.commands import AssertFailed, InputError, NumericalError
from odpac.commands.script import lines_of
from support import LOW_ORBIT, operator


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def test_comments_continuations_and_line_numbers():
    text = "# title\r\n\r\nENT DT \\  # why\r\n  10\r\n"
    text += "DO \"a # b.odp\" # it's so\nSITE O'Higgins OFF # x\nRUN \\"
    assert list(lines_of(text)) == [
        (3, "ENT DT 10"),
        (5, 'DO "a # b.odp"'),
        (6, "SITE O'Higgins OFF"),
        (7, "RUN"),
    ]


def test_the_command_line_outranks_do_which_outranks_let():
    write("inner.odp", "LET step 1\nENT DT ${STEP}0")
    assert operator("DO inner.odp")["DT"] == 10
    assert operator("DO inner.odp step=2")["DT"] == 20
    assert operator("DO inner.odp step=2", step=3)["DT"] == 30


def test_valueof_keeps_every_bit():
    op = operator(LOW_ORBIT + "RUN 100\nLET kept VALUEOF TST\nENT EST $kept")
    assert op["DR"] == op["DV"] == 0


def test_files_are_read_from_beside_the_script_first():
    write("part.odp", "ENT DT 1")
    write("only here.odp", "ENT MRS 5")
    write("folder/part.odp", "ENT DT 2")
    write("folder/main.odp", 'DO part.odp\nDO "only here.odp"')
    op = operator("DO folder/main.odp")
    assert (op["DT"], op["MRS"]) == (2, 5)


def test_an_error_names_the_innermost_line_and_takes_the_whole_script_back():
    write("outer.odp", "ENT DT 5\nDO inner.odp")
    write("inner.odp", "\nENT MRS 3\nENT SUN MAYBE")
    op = operator()
    with pytest.raises(InputError, match=r"^inner\.odp:3: unknown value of SUN 'MAYBE'.*ON, OFF"):
        op.execute("DO outer.odp")
    assert (op["DT"], op["MRS"]) == (60, 1)


def test_a_script_cannot_include_itself():
    write("a.odp", "DO b.odp")
    write("b.odp", "DO ./a.odp")
    with pytest.raises(InputError, match=r"b\.odp:1: .* would run itself"):
        operator("DO a.odp")


def test_do_nests_sixteen_deep_and_no_deeper():
    for level in range(17):
        write(f"{level}.odp", f"DO {level - 1}.odp" if level else "ENT DT 7")
    assert operator("DO 15.odp")["DT"] == 7
    with pytest.raises(InputError, match="16 deep"):
        operator("DO 16.odp")


def test_a_sim_file_is_not_a_script():
    with pytest.raises(InputError, match="LOAD opens it"):
        operator("SAVE a.sim\nDO a.sim")


def test_quit_ends_every_script():
    write("inner.odp", "ENT DT 5\nQUIT\nENT DT 6")
    assert operator("DO inner.odp\nENT DT 7")["DT"] == 5


def test_reset():
    op = operator(LOW_ORBIT + "RUN 60\nRESET")
    assert (op["T"], op["SITES"], op["SETTINGS"]) == (0, [], {})


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("T = 60", True),
        ("T<1 min", False),
        ("T<=1 min", True),
        ("T >= 60.1", False),
        ("T = 2020-03-01T00:01:00", True),
        ("T = 61 WITHIN 0.5", False),
        ("ACCEL = 3 4 0 mm/s2 WITHIN 5.1 mm/s2", True),
        ("ACCEL = 3 4 0 mm/s2 WITHIN 4.9 mm/s2", False),
        ("DR < SIGR", True),
        ("FILTER = ekf", True),
        ("SUN = ON", False),
        ("GATE = OFF", True),
        ("TO = 2020-061T00:00", True),
    ],
)
def test_assert(claim, holds):
    op = operator(LOW_ORBIT + "RUN 60")
    if holds:
        assert op.execute(f"ASSERT {claim}").passed
    else:
        with pytest.raises(AssertFailed, match=r"failed: .* is "):
            op.execute(f"ASSERT {claim}")


@pytest.mark.parametrize(
    "claim", ["EST < 1", "EST = 1 2", "T ~ 1", "T = 1 km", "SUN < 1", "T = 5 WITIN 1", "DR < DV"]
)
def test_a_malformed_assert_is_bad_input_and_no_failure(claim):
    with pytest.raises(InputError):
        operator(f"{LOW_ORBIT}ASSERT {claim}")


def test_help():
    op = operator()
    assert "RUN" in op.execute("HELP").commands["Running"]
    assert op.execute("HELP sigma(range)").entries[0]["name"] == "SIGMA"
    with pytest.raises(InputError, match="Did you mean PREDICT"):
        op.execute("HELP PREDCT")


def test_an_error_within_a_do_says_how_it_was_reached():
    for name, text in (("a.odp", "\nDO b.odp"), ("b.odp", "DO c.odp"), ("c.odp", "\n\nENT DT -1")):
        write(name, text)
    with pytest.raises(InputError, match=r"^c.odp:3: ") as error:
        operator("DO a.odp")
    assert error.value.callers == ("b.odp:1", "a.odp:2")


def test_a_run_that_stops_keeps_its_warnings():
    falling = "ENT TST 7000 0 0 0 1 0\nENT EST 7000 0 0 0 1 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\n"
    falling += "OBS GPS X FROM 0 TO 60 EVERY 60\n"
    with pytest.raises(NumericalError) as error:
        operator(falling + "RUN 1 h")
    assert "SIGMA(X) has not been entered" in error.value.warnings[0]
    assert operator(falling).execute("TRY RUN 1 h").warnings == [*error.value.warnings, str(error.value)]


def test_another_model_keeps_the_seed_and_the_place_of_studies():
    op = operator("ENT MRS 9\nENT WORKERS 1\nENT CLUSTER 127.0.0.1:1\nENT GATE 3\nENT MODEL CR3BP")
    assert [op[name] for name in ("MRS", "WORKERS", "CLUSTER", "GATE")] == [9, 1, "127.0.0.1:1", None]


def test_help_begins_with_the_basics_and_lists_only_what_serves_the_model():
    earth, formation = (operator(each).execute("HELP") for each in ("", "ENT MODEL FORMATION"))
    assert [next(iter(each)) for each in (earth.commands, earth.variables)] == ["Variables", "States"]
    assert "Control" not in earth.variables and "FEEDBACK" in formation.variables["Control"]


@pytest.mark.parametrize(
    ("asked", "name"),
    [
        ("plot error", "PLOT ERROR"),
        ("ELLIPSE", "PLOT ELLIPSE"),
        ("UKF", "FILTER"),
        ("ENT FILTER UKF", "FILTER"),
        ("RUN NEXT", "RUN"),
        ("cts-real", "cts-real"),
    ],
)
def test_help_finds_plots_choices_and_examples(asked, name):
    assert [entry["name"] for entry in operator().execute(f"HELP {asked}").entries] == [name]


def test_help_lists_a_topic_and_the_examples():
    op = operator()
    assert (
        "GRAVITY" in op.execute("HELP forces").listed and "leo-pass" in op.execute("HELP EXAMPLES").examples
    )
    assert "LOAD OBS" in op.execute("HELP tdm").listed
    with pytest.raises(InputError, match="Did you mean PLOT ERROR"):
        op.execute("HELP PLOT EROR")


def test_assert_answers_in_the_unit_of_the_question():
    result = operator("ENT DT 90").execute("ASSERT DT = 2 min WITHIN 1 h")
    assert result.blocks[0].text == "True: DT is 1.5 min, which is 0.5 min away." and result.value == 90


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("DT = 5", "ENT DT followed by a value"),
        ("sigma(range)", r"SHOW SIGMA\(RANGE\) gives it"),
        ("SWEEP geo-ideal ndpk=0,518 COLECT DR", "Did you mean COLLECT"),
        ("OBS GPS POS TO 60 TO 120 EVERY 60", "TO is given twice"),
        ("EXIT", "Did you mean QUIT"),
        ("ENT FRAME ICRF", "Did you mean GCRF"),
        ("ENT Q OFF", "Did you mean NONE"),
        ("ENT GATE NONE", "a number or OFF"),
        ("ENT GRAVITY 4", "the order of GRAVITY is missing"),
        ("ENT TST 7000 0 0 0 7500 0 m/s", "holds for all the numbers"),
        ("SAVE a.sim\nDO a.sim", "LOAD opens it"),
    ],
)
def test_a_usual_slip_gets_its_own_advice(command, advice):
    with pytest.raises(InputError, match=advice):
        operator(command)


def test_obs_begins_now_unless_told_and_site_switches_several_types():
    op = operator(LOW_ORBIT + "RUN 400\nOBS Ott RANGE AZ EL EVERY 20 TO 500\nSITE Ott AZ EL OFF")
    assert op.execute("RUN END").used == 6
