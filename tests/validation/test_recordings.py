"""Parity with R, from the recordings."""

import json
from dataclasses import asdict

import pytest

from predint_py.validation import paper, predint, recordings
from predint_py.validation.agreement import AGREES, DIFFERS, INTENDED
from predint_py.validation.case import REFUSED
from predint_py.validation.predint.answers import python_answer, through_count_pi
from predint_py.validation.references import REFERENCES

RECORDED = {reference.name: recordings.load(reference)[1] for reference in REFERENCES}
EVERY_CASE = [(reference, recorded) for reference in REFERENCES for recorded in RECORDED[reference.name]]


@pytest.mark.parametrize(("reference", "recorded"), EVERY_CASE, ids=[recorded.case.name for _, recorded in EVERY_CASE])
def test_recorded_answer(reference, recorded):
    outcome = reference.run_recorded(recorded)
    assert [row for row in outcome.comparisons if row.verdict == DIFFERS] == []
    assert outcome.verdict == (INTENDED if recorded.case.intended else AGREES)
    assert not any(row.is_open for row in outcome.comparisons)
    assert outcome.both_refuse == recorded.case.name.startswith("error-")


@pytest.mark.parametrize("reference", REFERENCES, ids=lambda reference: reference.name)
def test_the_recordings_are_of_todays_cases(reference):
    todays = json.loads(json.dumps([asdict(case) for case in reference.cases()]))
    assert todays == [asdict(recorded.case) for recorded in RECORDED[reference.name]]


def test_all_recordings_come_from_one_r_as_the_report_says():
    versions = {pair for reference in REFERENCES for pair in recordings.load(reference)[0].items()}
    assert len(versions) == len(dict(versions))


def test_no_two_cases_have_one_name():
    assert len({recorded.case.name for _, recorded in EVERY_CASE}) == len(EVERY_CASE)


def test_count_pi_gives_the_recorded_answers_of_each_models_function():
    with_model = [recorded for recorded in RECORDED["predint"] if through_count_pi(recorded.case)]
    assert len({recorded.case.function for recorded in with_model}) == 4
    for recorded in with_model:
        ours = python_answer(through_count_pi(recorded.case))
        assert predint.REFERENCE.judge_recorded(recorded, ours).verdict != DIFFERS, recorded.case.name


def test_each_kind_of_calibrated_interval_has_a_call_with_the_default_resamples():
    answered = [recorded.case for recorded in RECORDED["predint"] if recorded.answer["outcome"] != REFUSED]
    by_default = {case.function for case in answered if "nboot" not in case.arguments}
    assert by_default >= {"quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "lmer_pi_unstruc"}


def test_all_eight_lines_of_the_papers_table_1():
    assert [step().verdict for step in paper.steps()] == [AGREES] * 8
