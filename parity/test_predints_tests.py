"""predint's own tests, run under `predintpy`. They are read from the source folder that PREDINT_SOURCE names."""

import os
from collections import Counter
from pathlib import Path

import pytest

SOURCE = os.environ.get("PREDINT_SOURCE", "")


@pytest.mark.skipif(not SOURCE, reason="An installed predint has no tests. Set PREDINT_SOURCE to its source folder.")
def test_predints_own_tests_pass_but_for_the_wording_of_summaries(rscript):
    files = {path.name for path in Path(SOURCE, "tests", "testthat").glob("test-*.R")}
    assert files, f"PREDINT_SOURCE is {SOURCE}, which has no tests/testthat."
    output = rscript("predints_tests.R", Path(SOURCE).resolve())
    expectations = [line.split("\t") for line in output.splitlines()]
    assert {file for file, _, _ in expectations} == files
    assert [expectation for expectation in expectations if expectation[2] not in ("met", "wording")] == []
    assert {file for file, _, outcome in expectations if outcome == "wording"} <= {"test-summary.R"}
    tests = {test for _, test, _ in expectations}
    print(len(tests), "tests with these expectations:", dict(Counter(outcome for _, _, outcome in expectations)))
