"""The kit passes a sound reader, and each of its checks finds a planted fault."""

import itertools
from pathlib import Path

import pandas as pd
import pytest

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry", "_sample")

TABLE = pd.DataFrame({"plate": ["A", "B", "C"], "colonies": [17, 21, 19]})
CALLS = itertools.count()


@pytest.fixture
def _sample(predint):
    Path("plates.col").write_text("plate::colonies\nA::17\nB::21\nC::19\n")


def rows(content):
    return [line.split("::") for line in content.decode("latin-1").splitlines()]


def added(recognises=lambda name: name.endswith(".col"), read=rows):
    pi.register(pi.reader_from_functions("counter", recognises=recognises, read=read, description="Our counter."))


def test_a_sound_reader_passes():
    added()
    for samples in ("plates.col", [Path("plates.col")], {"plates.col": TABLE}):
        assert pi.testing.check_reader("counter", samples)["passed"].tolist() == [True] * 3


@pytest.mark.parametrize(
    ("parts", "check", "words"),
    [
        ({"recognises": lambda name: name.endswith(".cnt")}, "samples", "does not recognise plates.col"),
        ({"read": lambda content: rows(content)[:-1]}, "samples", "not the expected table"),
        ({"read": lambda content: TABLE.assign(colonies=[17, 21, 19.0001])}, "samples", "not the expected table"),
        ({"read": lambda content: TABLE.assign(colonies=next(CALLS))}, "samples", "another table the second time"),
        ({"read": lambda content: content}, "samples", "a bytes in place of rows"),
        ({"read": lambda content: rows(content.decode().encode())}, "damaged files", "needs an InputError"),
        ({"recognises": lambda name: name.lower().endswith((".col", ".csv"))}, "other formats", "'history.csv'"),
        ({"recognises": lambda content: b"::" in content or b"\t" in content}, "other formats", "'history.tsv'"),
        ({"recognises": lambda name, content: ".col" in name or "::" in content.decode()}, "other formats", "Unicode"),
    ],
)
def test_a_planted_fault_fails_its_check(parts, check, words):
    added(**parts)
    results = pi.testing.check_reader("counter", {"plates.col": TABLE}, raise_on_failure=False)
    ((name, _, detail),) = results[~results["passed"]].to_numpy()
    assert name == check
    assert words in detail


def test_a_sample_that_another_reader_takes_fails():
    added()
    Path("page.col").write_text("<table><tr><td>y<tr><td>1")
    with pytest.raises(pi.testing.ConformanceError, match="goes to the reader 'markup'"):
        pi.testing.check_reader("counter", "page.col")


def test_the_terminal_needs_samples(predint):
    added()
    assert predint("models", "--check", "counter", "--sample", "plates.col").status == 0
    run = predint("models", "--check", "counter")
    assert run.status == 2
    assert "--samples" in run.err
    assert predint("models", "--check", "counter", "--sample", "nothing.col").status == 2
