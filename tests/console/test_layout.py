"""Text and tables at a given width."""

from odpac.commands.layout import lines_of, wrapped
from odpac.commands.results import Table, Text


def test_a_number_stays_on_the_line_of_its_unit():
    assert wrapped(Text("The sigma is 4.204 km."), 19).text == "The sigma is\n4.204 km."


def test_each_part_of_a_split_table_has_the_names_and_the_units():
    table = Table(["", "first", "second", "unit"], [["DR", "a" * 12, "b" * 12, "km"]])
    rows = [line.text.split() for line in lines_of(table, 30)][1::2]
    assert rows == [["DR", "a" * 12, "km"], ["DR", "b" * 12, "km"]]


def test_a_table_gives_up_some_digits_before_it_is_split():
    table = Table([], [["X", 1 / 3, 2 / 3]], digits=12)
    assert [line.text for line in lines_of(table, 30)] == ["  X  0.333333333  0.666666667"]
    assert [line.text for line in lines_of(table, 40)] == ["  X  0.333333333333  0.666666666667"]
