"""When a difference counts, and when it may be put down to R."""

import math
from dataclasses import replace

import pytest

from predint_py.validation import predint, r_session, recordings
from predint_py.validation.agreement import AGREES, DIFFERS, INTENDED, Tolerance, compare_answers
from predint_py.validation.case import INFINITE, REFUSED, Case
from predint_py.validation.record import Record
from predint_py.validation.reference import Cause, Reference, Row
from predint_py.validation.summary import headline

CASE = Case("case", "function", {})
INTENDED_CASES = [recorded for recorded in recordings.load(predint.REFERENCE)[1] if recorded.case.intended]


def answer(**quantities):
    return {"outcome": ["result"], **{name.replace("_", " "): values for name, values in quantities.items()}}


def agrees(ours, theirs, tolerance=Tolerance()):  # noqa: B008
    return all(row.verdict == AGREES for row in compare_answers(CASE, ours, theirs, lambda *_: tolerance))


@pytest.mark.parametrize(
    ("tolerance", "inside", "outside"),
    [
        (Tolerance(), 200, 200.0000001),
        (Tolerance(relative=0.01), 201.9, 202.1),
        (Tolerance(absolute=0.5), 199.6, 199.4),
        (Tolerance(relative=0.01, absolute=0.5), 202.4, 202.6),
        (Tolerance(relative=0.01, centre="centre"), 203.9, 204.1),  # 300 and the distance of 100 from it
    ],
)
def test_each_kind_of_tolerance_ends_where_it_says(tolerance, inside, outside):
    theirs = answer(x=[200], centre=[300])
    assert agrees(answer(x=[inside], centre=[300]), theirs, tolerance)
    assert not agrees(answer(x=[outside], centre=[300]), theirs, tolerance)


@pytest.mark.parametrize(("ours", "expected"), [([9, 21], True), ([8.9, 20], False), ([10, 21.1], False)])
def test_a_resampled_value_must_lie_in_the_references_range(ours, expected):
    theirs = answer(upper=[10, 20], upper_from=[9, 19], upper_to=[11, 21])
    assert agrees(answer(upper=ours), theirs) == expected


@pytest.mark.parametrize("ours", [{"x": [math.nan]}, {"x": [math.inf]}, {"x": []}, {"x": [1, 1]}, {"x": ["1"]}, {}])
@pytest.mark.parametrize("theirs", [answer(x=[1]), answer(x=[1], x_from=[0], x_to=[2])])
def test_a_value_that_is_missing_or_no_number_never_agrees(ours, theirs):
    assert not agrees(answer(**ours), theirs, Tolerance(relative=1))


def test_a_range_with_one_end_is_named_in_the_verdict():
    theirs = answer(upper=[10], upper_from=[9], upper_to=[INFINITE])
    outcome = reference(lambda case: answer(upper=[1000]), theirs, theirs).run_live(CASE)
    assert headline(Record({}, [outcome])).endswith(", but R could bound a limit on one side only in case.")


def test_a_repair_that_fails_does_not_excuse_a_refusal():
    (sparse,) = [recorded for recorded in INTENDED_CASES if recorded.case.name == "intended-sparse"]

    def r_whose_repair_fails(code, arguments):
        return {"outcome": REFUSED} if "exact_fit" in code else sparse.answer | {"warnings": []}

    with r_session.hosted(r_whose_repair_fails):
        outcome = predint.REFERENCE.judge_live(replace(sparse.case, intended=""), {"outcome": REFUSED})
    assert (outcome.verdict, outcome.cause) == (DIFFERS, "")


def reference(python_answer, plain, repaired):
    cause = Cause("fault", "R has a fault.", lambda case: True, lambda case: repaired)
    row = Row("function", "R")
    return Reference(
        "test", (), list, python_answer, lambda case: plain, lambda *_: Tolerance(), lambda case: row, causes=(cause,)
    )


@pytest.mark.parametrize(
    ("ours", "verdict", "cause"),
    [
        (answer(fit=[1], upper=[10]), AGREES, ""),
        (answer(fit=[2], upper=[20]), INTENDED, "R has a fault."),
        (answer(fit=[2], upper=[10]), DIFFERS, ""),  # R's fault is there, and so is one of ours.
    ],
)
def test_a_difference_is_rs_only_if_taking_rs_fault_away_ends_it(ours, verdict, cause):
    outcome = reference(lambda case: ours, answer(fit=[1], upper=[10]), answer(fit=[2], upper=[20])).run_live(CASE)
    assert (outcome.verdict, outcome.cause) == (verdict, cause)


def test_a_crash_fails_its_case_and_names_itself():
    outcome = reference(lambda case: 1 / 0, answer(), answer()).run_live(CASE)
    assert outcome.verdict == DIFFERS
    assert outcome.comparisons[0].python == ["ZeroDivisionError: division by zero"]


@pytest.mark.parametrize("recorded", INTENDED_CASES, ids=lambda recorded: recorded.case.name)
def test_a_case_of_an_intended_difference_excuses_no_other(recorded):
    wrong_answers = [recorded.answer]  # We have come to share R's fault.
    for quantity, values in recorded.repaired.items():
        if values and not isinstance(values[0], str):
            wrong_answers.append(recorded.repaired | {quantity: [value * 1.01 + 0.01 for value in values]})
    for ours in wrong_answers:
        outcome = predint.REFERENCE.judge_recorded(recorded, ours)
        assert (outcome.verdict, outcome.cause) == (DIFFERS, "")


def test_each_cause_is_shown_by_a_case_that_it_could_explain():
    for cause in predint.REFERENCE.causes:
        cases = [recorded.case for recorded in INTENDED_CASES if recorded.case.intended == cause.name]
        assert cases
        assert all(cause.could_explain(case) for case in cases)
