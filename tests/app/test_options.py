"""From the controls to the Python door's arguments."""

import pytest

import predint_py as pi
from predint_py.app import choices, controls, options
from predint_py.app.choices import Choices, Table


def test_a_total_is_a_size_and_an_amount_an_offset():
    assert options.recipe({"exposure": "column:n", "kind": "size"}).size == "n"
    assert options.recipe({"exposure": "column:number"}).offset == "number"
    assert options.recipe({"exposure": "number", "number": "2.5"}).offset == 2.5


@pytest.mark.parametrize(
    ("values", "control"),
    [
        ({"exposure": "number"}, "number"),
        ({"exposure": "number", "number": "1.500"}, "number"),
        ({"where": (("lab", "=", " "),)}, "where"),
        ({"header": "two"}, "header"),
    ],
)
def test_a_choice_that_is_half_made_or_unclear_is_refused_at_its_control(values, control):
    with pytest.raises(pi.InputError) as refusal:
        options.recipe(values)
    assert controls.settling(refusal.value) == control
    assert control in controls.for_table()


def test_nothing_that_was_said_of_one_history_holds_for_the_next():
    before = Choices(history=Table(chosen={"count": ("a",)}, confirmed=True), typed=(("", "3"),))
    assert choices.opened(before, "history") == Choices()
