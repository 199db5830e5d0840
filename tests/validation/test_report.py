"""The verdict and the report of a run on the shipped cases. parity/test_own_data.py has those on a user's data."""

import hashlib
import html
import json
import re
from pathlib import Path

import pytest

import predint_py as pi
from predint_py.compat import families
from predint_py.validation import paper, plugins, r_session, recordings
from predint_py.validation.record import checksum_of_code

PREDINT_CASES = ("quasi_pois_pi-tarone", "runif-1", "runif-2", "error-phi", "intended-boundary")


@pytest.fixture
def few_cases(monkeypatch):
    """Five of predint's cases, and no others."""
    load = recordings.load

    def load_few(reference):
        versions, recorded = load(reference)
        return versions, [entry for entry in recorded if entry.case.name in PREDINT_CASES]

    monkeypatch.setattr(recordings, "load", load_few)
    monkeypatch.setattr(paper, "steps", list)
    monkeypatch.setattr(plugins, "steps", list)


def parts_of(path):
    """The text of the first page, of the record of the run, and of the single cases."""
    body = Path(path).read_text("utf-8").partition("<body>")[2]
    return [html.unescape(re.sub(r"<[^>]+>", " ", part)) for part in body.split('<div class="appendix">')]


@pytest.mark.usefixtures("few_cases")
def test_random_numbers_and_refusals_are_counted_apart_from_results(predint):
    run = predint("validate")
    said = " ".join(run.out.split())
    assert run.status == 0
    assert said.startswith("PASSED: 1 result agrees with its reference, 1 differs as intended, and none differs")
    assert "counted apart: runs of random numbers (2), calls that both sides refuse (1)." in said
    assert "predint 2.2.1.9000 (the development version of 2.3.0)" in said


@pytest.mark.usefixtures("few_cases")
def test_the_first_page_has_the_verdict_each_function_and_a_place_to_sign(predint):
    predint("validate", "--operator", "QA unit 2", "--report", "v.html")
    first_page, record, appendix = parts_of("v.html")
    for words in ("PASSED", "QA unit 2", "Intended differences", "glm.nb", "Reviewed by", "Signature"):
        assert words in first_page
    assert re.search(r"quasi_pois_pi\s+predint\s+1\s+\de-1\d\s+agrees", first_page)
    assert "predint validate --operator 'QA unit 2' --report v.html" in record
    assert all(words in record for words in (pi.__version__, "numpy", "lme4", "What has no outside reference"))
    assert checksum_of_code(Path(pi.__file__).parent) in record
    assert [name for name in PREDINT_CASES if name in first_page + record] == []
    assert [name for name in PREDINT_CASES if name not in appendix] == []


@pytest.mark.usefixtures("few_cases")
def test_the_json_form_has_every_value(tmp_path):
    pi.validate(operator="QA").report(tmp_path / "v.json")
    document = json.loads((tmp_path / "v.json").read_text())
    assert (document["format"], document["version"], document["passed"]) == ("predint-validation", 2, True)
    assert {"R", "predint", "predint-py", "platform", "SHA-256 of the calls"} <= document["about"].keys()
    assert (document["about"]["command"], document["about"]["operator"]) == ("predint_py.validate()", "QA")
    (tarone,) = [case for case in document["cases"] if case["name"] == "quasi_pois_pi-tarone"]
    (phi,) = [quantity for quantity in tarone["quantities"] if quantity["quantity"] == "phi"]
    assert (tarone["seed"], phi["r"]) == (123, pytest.approx([3.182295]))
    assert "glm.nb" in document["intended differences"]["intended-boundary"]


@pytest.mark.usefixtures("few_cases")
@pytest.mark.parametrize("factor", [1 + 1e-7, float("nan")])
def test_a_wrong_result_fails_in_every_form_and_fits_the_terminal(predint, monkeypatch, factor):
    true = families.irls
    monkeypatch.setattr(families, "irls", lambda *a, **k: (true(*a, **k)[0], true(*a, **k)[1] * factor))
    run = predint("validate", "--report", "v.html", "--report", "v.json")
    assert (run.status, run.out[:6]) == (1, "FAILED")
    assert "quasi_pois_pi-tarone" in run.out
    assert max(map(len, run.out.splitlines())) <= 100
    assert re.search(r"FAILED.*quasi_pois_pi.*1 DIFFERS", parts_of("v.html")[0], re.S)
    assert json.loads(Path("v.json").read_text())["passed"] is False


def test_the_checksum_is_that_of_the_listing_of_the_code(tmp_path):
    (tmp_path / "b").mkdir()
    for name, content in {"a.py": b"1", "b/c.R": b"2", "b/c.pyc": b"compiled"}.items():
        (tmp_path / name).write_bytes(content)
    listing = f"{hashlib.sha256(b'1').hexdigest()}  a.py\n{hashlib.sha256(b'2').hexdigest()}  b/c.R\n"
    assert checksum_of_code(tmp_path) == hashlib.sha256(listing.encode()).hexdigest()


@pytest.mark.usefixtures("few_cases")
def test_a_live_run_without_predint_says_so_in_its_first_sentence():
    def r_without_predint(code, arguments):
        return {"version": [] if arguments.get("package") == "predint" else ["9.9"], "platform": ["a machine"]}

    with r_session.hosted(r_without_predint):
        said = " ".join(repr(pi.validate(live=True)).split())
    assert "none differs unexplained, but predint's answers are the recorded ones." in said
    assert 'install.packages("predint")' in said
