"""The recorded studies cover what they claim to, by R's own answers."""

from itertools import product

from predint_py.stats.doses.registry import PAIRWISE, STUDY_TESTS, TREND, study_tests_of_kind
from predint_py.stats.endpoints import ENDPOINTS
from predint_py.validation import recordings
from predint_py.validation.studies import REFERENCE

RECORDED = recordings.load(REFERENCE)[1]


def test_every_built_in_test_is_compared_on_every_endpoint_that_it_serves():
    for (kind, default), endpoint in product([(PAIRWISE, "dunnett"), (TREND, "williams")], ENDPOINTS.values()):
        cases = [case for case, *_ in RECORDED if REFERENCE.row(case).function.endswith(f"{endpoint.name}s")]
        compared = {case.arguments.get(kind, default) for case in cases}
        tests = [test for test in study_tests_of_kind(kind) if STUDY_TESTS.is_built_in(test) and test.serves(endpoint)]
        assert compared == {test.name for test in tests}, (kind, endpoint.name)


def test_every_way_to_meet_some_of_the_three_criteria_has_a_case():
    with_history = [answer for _, answer, _ in RECORDED if "historical limits" in answer]
    combinations = {tuple(answer["criteria"]) for answer in with_history if len(answer["criteria"]) == 3}
    assert len(combinations) == 8


def test_every_case_has_a_p_value_that_a_fault_would_move():
    for case, answer, _ in RECORDED:
        assert any(0.002 < p_value < 0.5 for p_value in answer["p-value"]), case.name
