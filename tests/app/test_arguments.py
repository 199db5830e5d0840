"""From the declarations of options to controls, and from those to arguments."""

from dataclasses import replace

import pytest

import predint_py as pi
from predint_py._options import Declaration
from predint_py.app import arguments, choices, controls, labels, layout
from predint_py.app.choices import Choices, TableChoices
from predint_py.results.limits.options import limit_options
from predint_py.stats.endpoints import COUNT, ENDPOINTS, PROPORTION
from predint_py.tables import recipe


def recipe_for(values, endpoint=COUNT):
    return arguments.recipe(controls.for_history(endpoint), values)


def test_an_amount_is_a_column_or_one_number():
    assert recipe_for({"size": "column:n", "offset": "column:days"}, PROPORTION).size == "n"
    assert recipe_for({"offset": "column:number"}).offset == "number"
    assert recipe_for({"offset": "number", "number": "2.5"}).offset == 2.5


@pytest.mark.parametrize(
    ("values", "control"),
    [
        ({"offset": "number"}, "number"),
        ({"offset": "number", "number": "0"}, "number"),
        ({"offset": "number", "number": "1.500"}, "number"),
        ({"where": (("lab", "=", " "),)}, "where"),
        ({"header": "two"}, "header"),
    ],
)
def test_a_choice_that_is_half_made_or_unclear_is_refused_at_its_control(values, control):
    with pytest.raises(pi.InputError) as refusal:
        recipe_for(values)
    assert labels.settling(refusal.value) == control
    assert control in controls.for_history(COUNT)


def test_every_declared_option_has_a_control_in_the_page():
    placed = set()
    for endpoint in ENDPOINTS.values():
        table = controls.for_history(endpoint, ["a", "b"], ["one", "two"])
        placed |= {*layout.of_history(table, TableChoices(), None).names}
        placed |= {*layout.of_limits(controls.for_limits(endpoint)).names}
    declared = {option.name for option in (*recipe.options(), *limit_options())}
    assert declared - placed == {"exclude", "reason", "all_sheets", "assess", "workers", "simultaneous"}
    assert labels.ENDPOINTS.keys() == ENDPOINTS.keys()


def test_a_new_option_reaches_the_page_by_its_declaration_alone(monkeypatch):
    new = Declaration("least_weight", recipe.ROWS, float, "Lighter animals are left out.", None, None, None)
    usual = recipe.options()
    monkeypatch.setattr(recipe, "options", lambda: [*usual, new])
    made = controls.for_history(COUNT, ["a"])
    assert (made["least_weight"].label, made["least_weight"].about) == ("Least weight", new.about)
    assert "least_weight" in layout.of_history(made, TableChoices(), None).names
    assert arguments.keywords(made, {"least_weight": "2.5"}) == {"least_weight": 2.5}


def test_nothing_that_was_said_of_one_history_holds_for_the_next():
    before = Choices(TableChoices(chosen={"count": ("a",)}, confirmed=True), example="tarone", typed=(("", "3"),))
    after = choices.opened(before, "history")
    assert [lapse.words for lapse in after.lapses] == ["The typed results (3)", "What was counted: a"]
    assert replace(after, lapses=()) == Choices()
