"""The examples of predint's help pages, which are read from the installed predint when the tests run."""

import json
from pathlib import Path

import pytest

import predint_py as pi
from predint_py.validation import predint
from predint_py.validation.agreement import DIFFERS
from predint_py.validation.case import Case
from predint_py.validation.predint.answers import python_answer, r_answer

FRESH_REFITS = Path(predint.__file__).with_name("fresh_refits.R")
#: docs/validation-figures.md states this bound on what lme4's `refit` does to these examples.
REFIT_BOUND = 0.05


@pytest.fixture(scope="module")
def ours(rscript, tmp_path_factory):
    """The results of all examples after `library(predintpy)`. The calls that they make are in calls.json beside it."""
    path = tmp_path_factory.mktemp("manual") / "predintpy.rds"
    said = rscript("manual_examples.R", "predintpy", path, "calls", path.with_name("calls.json"))
    assert said.startswith("23 pages;")
    assert said.endswith("predint's code loaded: FALSE")
    return path


def test_every_statement_gives_predints_value_but_for_what_refit_moves(rscript, differences, ours, tmp_path):
    assert rscript("manual_examples.R", "predint", tmp_path / "predint.rds").startswith("23 pages;")
    found = differences(tmp_path / "predint.rds", ours)
    moved = {path: gap for path, gap in found.items() if gap > (1e-5 if "neg_bin_pi" in path else 1e-9)}
    pages = {"lmer_pi_unstruc.Rd", "lmer_pi_futvec.Rd", "lmer_pi_futmat.Rd", "summary.predint.Rd"}
    assert {path.split("$")[1] for path in moved} <= pages
    assert {path.split("$")[-1] for path in moved} <= {"q", "lower", "upper"}
    assert max(moved.values(), default=0) <= REFIT_BOUND


def test_with_fresh_fits_in_place_of_refit_nothing_differs(rscript, differences, ours, tmp_path):
    assert rscript("manual_examples.R", "predint", tmp_path / "fresh.rds", "fresh", FRESH_REFITS).startswith("4 pages;")
    assert max(differences(tmp_path / "fresh.rds", ours).values(), default=0) <= 1e-9


def for_python(call):
    """Return a call's arguments, and those of the calls among them, under Python's names."""
    arguments = {}
    for name, value in call["arguments"].items():
        nested = isinstance(value, dict) and "call" in value
        arguments["lambda_" if name == "lambda" else name] = (
            value | {"arguments": for_python(value)} if nested else value
        )
    return arguments


@pytest.mark.usefixtures("predint_r")
def test_the_python_functions_give_rs_answer_to_every_call(ours):
    calls = json.loads(ours.with_name("calls.json").read_text())
    cases = [Case(call["page"], call["call"], for_python(call)) for call in calls]
    assert len({case.function for case in cases}) == 19  # all exports but bisection and the retired lmer_pi
    for case in cases:
        answer = python_answer(case, strict=True)
        found = predint.REFERENCE.compare(case, answer, r_answer(case, repair=FRESH_REFITS.name))
        differing = {row.quantity for row in found if row.verdict == DIFFERS}
        if draws_for_a_zero_variance(case):
            differing -= {"value", "q", "lower", "upper", "cover"}
        assert (case.name, differing) == (case.name, set())


def draws_for_a_zero_variance(case):
    """Our `lmer` gives exactly 0 where lme4 stops just above it. On a future design, only R then takes draws for it."""
    if case.function not in ("lmer_bs", "lmer_pi_futmat") or case.arguments.get("newdat") == 1:
        return False
    model = case.arguments["model"]["arguments"]
    return min(pi.lmer(model["formula"], model["data"]["table"]).variances.values()) == 0
