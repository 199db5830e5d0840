"""From a check's verdicts and what qualifies them, to whether it passes and to its words."""

from dataclasses import replace

import numpy as np
import pytest

from predint_py.results.check.outcome import Outcome, Trust, by_level, conclusion, failures, in_words, unqualified

TRUSTED = Trust("", (), (), (), (), assessed=True)


def outcome(*verdicts, strict=False, **fields):
    """Each verdict is a word, or a word for each of the levels 95 and 99 %."""
    words = np.array([[each] * 2 if isinstance(each, str) else each for each in verdicts]).T
    plain = Outcome(True, (0.95, 0.99), words, "both", None, (), 0, (), (), (), False, TRUSTED, (), (), strict)
    return replace(plain, **fields)


@pytest.mark.parametrize(
    ("fields", "passes", "passes_strictly"),
    [
        ({"doubts": ("a row",)}, False, False),
        ({"left_out": 1}, True, False),
        ({"shifts": ("a shift",)}, True, False),
        ({"revisions": ("a change",)}, True, False),
        ({"trust": replace(TRUSTED, findings=("a step",), in_sum="a step")}, True, False),
        ({"trust": replace(TRUSTED, known_bug_warnings=("wrong",))}, True, False),
        ({"trust": replace(TRUSTED, assessed=False)}, True, True),
        ({"trust": replace(TRUSTED, remarks=("elsewhere",))}, True, True),
        ({"unlike": ("another unit",)}, True, True),
        ({"shifts_unknown": True}, True, True),
        ({"current": False}, True, True),
    ],
)
def test_each_qualification_takes_away_in_line_and_some_a_pass(fields, passes, passes_strictly):
    assert unqualified(outcome("inside"))
    assert not unqualified(outcome("inside", **fields))
    assert (not failures(outcome("inside", **fields))) == passes
    assert (not failures(outcome("inside", strict=True, **fields))) == passes_strictly


@pytest.mark.parametrize(
    ("verdicts", "reasons"),
    [
        (["no limits"], ["no current result could be checked"]),
        (["inside", "no limits"], ["1 could not be checked, for lack of limits"]),
        ([("above", "inside"), "below", "inside"], ["2 of 3 current results are outside the 95 % limits"]),
    ],
)
def test_why_a_check_fails(verdicts, reasons):
    assert failures(outcome(*verdicts)) == reasons


@pytest.mark.parametrize(
    ("verdicts", "fields", "sentence"),
    [
        (["inside"], {}, "The current result is inside the 95 % limits, and so in line with the history."),
        (["above"], {}, "The current result is outside the 95 % limits."),
        (["above", "inside"], {}, "1 of 2 current results is outside the 95 % limits."),
        (["inside", "inside"], {"current": False}, "All 2 historical results are inside the 95 % limits."),
        (["inside"], {"left_out": 2},
         "The current result that was checked is inside the 95 % limits, but 2 current rows were left out."),
        (["inside", "inside"], {"doubts": ("a row",)},
         "All 2 current results that were checked are inside the 95 % limits, but a row that may hold a count was not "
         "checked."),
        (["inside", "no limits"], {},
         "The current result that was checked is inside the 95 % limits. 1 could not be checked, for lack of limits."),
    ],
)  # fmt: skip
def test_the_first_sentence(verdicts, fields, sentence):
    assert conclusion(outcome(*verdicts, **fields)) == sentence


def test_results_outside_stand_beside_what_chance_would_give():
    verdicts = [("above", "inside"), "below", "inside", "inside"]
    assert by_level(outcome(*verdicts)) == [
        "At 95 %: 1 above and 1 below. By chance alone, about 0.2 would be outside.",
        "At 99 %: 0 above and 1 below. By chance alone, about 0.04 would be outside.",
    ]
    assert by_level(outcome(*verdicts, simultaneous="within"))[0].endswith("5 % of trials have any result outside.")
    assert "about 0.1 of the 2 strata" in by_level(outcome(*verdicts, simultaneous="within", trials=2))[0]


def test_three_shifts_are_spelled_out_and_the_rest_is_counted():
    assert in_words(outcome("inside", shifts=tuple("abc")))[1:] == ["a", "b", "c"]
    assert in_words(outcome("inside", shifts=tuple("abcd")))[1:] == ["a", "b", "c", "There is 1 more shift."]


def test_a_check_of_the_history_counts_the_rows_that_it_passed_over():
    assert in_words(outcome("inside", "excluded", "no limits", current=False))[1:] == [
        "Excluded, missing or not selected, and so not checked: 1.",
        "No current results were given: this describes the history itself.",
    ]
    assert in_words(outcome("inside", "excluded"))[1:] == []
