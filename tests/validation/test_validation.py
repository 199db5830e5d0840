"""Parity with R, from the recordings, and the means to say so."""

import json
import shutil
import subprocess
import sys
from dataclasses import asdict
from importlib import metadata

import pytest

import predint_py as pi
from predint_py.compat import families
from predint_py.validation import r_session, recordings
from predint_py.validation.agreement import DIFFERS, INTENDED, compare_answers
from predint_py.validation.case import python_answer, through_count_pi
from predint_py.validation.cases import all_cases

VERSIONS, RECORDED = recordings.load()


@pytest.mark.parametrize(("case", "answer"), RECORDED, ids=[case.name for case, _ in RECORDED])
def test_recorded_answer(case, answer):
    assert [row for row in compare_answers(case, python_answer(case), answer) if row.verdict == DIFFERS] == []
    assert case.intended or (answer["outcome"] == ["error"]) == case.name.startswith("error-")


def test_count_pi_gives_the_recorded_answers_of_each_models_function():
    recorded = [(case, answer) for case, answer in RECORDED if through_count_pi(case)]
    assert len({case.function for case, _ in recorded}) == 4
    for case, answer in recorded:
        rows = compare_answers(case, python_answer(through_count_pi(case)), answer)
        assert [row for row in rows if row.verdict == DIFFERS] == []


def test_the_recordings_are_of_todays_cases():
    assert json.loads(json.dumps([asdict(case) for case in all_cases()])) == [asdict(case) for case, _ in RECORDED]


@pytest.fixture
def few_cases(monkeypatch):
    kept = [(case, answer) for case, answer in RECORDED if "tarone" in case.name or case.intended]
    monkeypatch.setattr(recordings, "load", lambda: (VERSIONS, kept))


@pytest.mark.usefixtures("few_cases")
def test_reports(predint, tmp_path):
    run = predint("validate", "--report", "v.html", "--report", "v.json")
    assert (run.status, run.out[:6]) == (0, "PASSED")
    document, html = json.loads((tmp_path / "v.json").read_text()), (tmp_path / "v.html").read_text()
    assert {"R", "predint", "predint-py", "platform", "SHA-256 of the calls"} <= document["about"].keys()
    assert document["cases"][0]["seed"] == 123
    assert all(text in html for text in ("PASSED", VERSIONS["R"], "3.182295", "1e-09", "differs as intended"))
    assert all("refit" in text for text in (run.out, html, document["intended differences"]["intended-refit"]))


@pytest.mark.usefixtures("few_cases")
def test_a_perturbed_result_is_reported_and_exits_1(predint, monkeypatch):
    true = families.irls
    monkeypatch.setattr(families, "irls", lambda *a, **k: (true(*a, **k)[0], true(*a, **k)[1] * (1 + 1e-7)))
    run = predint("validate")
    assert run.status == 1
    assert all(text in run.out for text in ("FAILED", "quasi_pois_pi-tarone", "phi"))


def test_an_intended_difference_that_vanishes_is_a_failure():
    case, answer = next((case, answer) for case, answer in RECORDED if case.intended)
    assert [row.verdict for row in compare_answers(case, answer, answer)] == [DIFFERS]


def test_an_intended_difference_has_its_bound():
    case, answer = next((case, answer) for case, answer in RECORDED if case.bound)
    assert [row.verdict for row in compare_answers(case, python_answer(case), answer)] == [INTENDED]
    ours = answer | {"q": [answer["q"][0] * (1 + 1.1 * case.bound)]}
    assert [row.verdict for row in compare_answers(case, ours, answer)] == [DIFFERS]


def test_measurements_are_refused_before_r_is_looked_for():
    with pytest.raises(pi.InputError, match="counts or proportions"):
        pi.validate({"y": [1.5, 2.5, 2.1]}, value="y")


@pytest.fixture
def fake_r(monkeypatch):
    r_session._robjects.cache_clear()
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(shutil, "which", lambda *_, **__: "R")
    banner = subprocess.CompletedProcess([], 0, "R version 4.2.2 Patched (2022-11-10)", "")
    monkeypatch.setattr(r_session.subprocess, "run", lambda *_, **__: banner)


@pytest.mark.usefixtures("fake_r")
def test_missing_r_is_named(predint, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    run = predint("validate", "--live")
    assert run.status == 2
    assert "no R on the PATH" in run.err


@pytest.mark.usefixtures("fake_r")
def test_missing_and_mismatched_rpy2_name_the_version_that_works(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(pi.RUnavailableError, match=r"not installed.*rpy2==3\.5\.17"):
        r_session.require()
    monkeypatch.setattr(metadata, "version", lambda _: "3.6.9")
    monkeypatch.setitem(sys.modules, "rpy2.robjects", None)
    with pytest.raises(pi.RUnavailableError, match=r"rpy2 3\.6\.9 does not work with R 4\.2\.2.*rpy2==3\.5\.17"):
        r_session.require()


@pytest.mark.usefixtures("fake_r")
def test_the_advice_removes_all_three_packages_of_rpy2_before_it_installs(monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda _: "3.6.9")
    monkeypatch.setitem(sys.modules, "rpy2.robjects", None)
    with pytest.raises(pi.RUnavailableError) as caught:
        r_session.require()
    assert 'pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && pip install "rpy2==3.5.17"' in str(caught.value)
