"""Live comparisons with R's predint. The tolerances are in `predint_py.validation.predint.answers`."""

import inspect
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.validation.agreement import AGREES, INTENDED
from predint_py.validation.case import Case
from predint_py.validation.predint import REFERENCE, cases
from predint_py.validation.predint.answers import STREAM, python_answer, r_answer, through_count_pi

pytestmark = pytest.mark.usefixtures("predint_r")

CASES = [case for case in cases.all_cases() if case.function not in STREAM]
EXPORTS = sorted({case.function for case in CASES} - {"lmer"})


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_same_seed(case):
    theirs = REFERENCE.record(case)
    for call in filter(None, [case, through_count_pi(case)]):
        outcome = REFERENCE.judge_recorded(theirs, python_answer(call))
        assert outcome.verdict == (INTENDED if case.intended else AGREES), outcome.comparisons


def test_the_cases_cover_every_export(predint_r):
    assert sorted(predint_r.r("getNamespaceExports('predint')")) == EXPORTS


@pytest.mark.parametrize("name", [name for name in EXPORTS if name != "lmer_pi"] + ["plot"])
def test_signature(predint_r, name):
    formals = predint_r.r(
        """function(name) {
          f <- formals(if (name == "plot") getS3method("plot", "predint") else getExportedValue("predint", name))
          lapply(as.list(f)[names(f) != "..."], function(x) if (is.symbol(x)) NA else eval(x))
        }"""
    )(name)
    theirs = {key: None if value is predint_r.NULL else value[0] for key, value in formals.items()}
    parameters = inspect.signature(getattr(pi, name)).parameters.values()
    ours = {each.name.removesuffix("_"): each.default for each in parameters if each.kind is not each.KEYWORD_ONLY}
    assert list(ours) == list(theirs)
    for key, default in theirs.items():
        if key == "traceplot":  # the one intended change
            assert (default, ours[key]) == (True, False)
        elif default is predint_r.NA_Logical:
            assert ours[key] is inspect.Parameter.empty or (name, key) == ("lmer_bs", "nboot")
        else:
            assert ours[key] == (pytest.approx(default, rel=1e-15) if isinstance(default, float) else default)


@pytest.mark.parametrize("name", [name for name in EXPORTS if name != "lmer_pi"])
def test_the_cases_cover_every_argument(name):
    used = {key for case in CASES if case.function == name for key in case.arguments}
    assert set(inspect.signature(getattr(pi, name)).parameters) - used <= {"rng", "traceplot"}


@pytest.mark.parametrize("function", ["quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi"])
def test_numpys_stream_gives_rs_distribution(function):
    counts = function in ("quasi_pois_pi", "neg_bin_pi")
    data = pi.datasets.tarone() if counts else pi.datasets.mortality()
    options = {"newoffset" if counts else "newsize": 3 if counts else 30, "nboot": 200, "alpha": 0.2}
    calls = [Case("", function, {"histdat": cases.table(**data), **options}, seed) for seed in range(40)]
    theirs = np.array([r_answer(case)["q"] for case in calls])
    ours = np.array([getattr(pi, function)(data, **options, rng=seed).q for seed in range(400)])
    for side in (0, 1):
        assert stats.ttest_ind(ours[:, side], theirs[:, side]).pvalue > 1e-3
        assert stats.levene(ours[:, side], theirs[:, side]).pvalue > 1e-3


def test_all_example_data(predint_r):
    names = list(predint_r.r("data(package = 'predint')$results[, 'Item']"))
    assert len(names) == 12
    for name in names:
        theirs, ours = predint_r.r["get"](name), pi.data(name)
        assert list(ours.columns) == list(theirs.names)
        np.testing.assert_array_equal(ours.astype(float).T, [list(column) for column in theirs])


def test_a_users_file_goes_to_r_as_data(tmp_path):
    name = "y); quit(status = 9); c(`"
    pi.datasets.tarone().rename(columns={"revertants": name}).to_csv(tmp_path / "own.csv", index=False)
    options = ["--count", name, "--offset", "plates", "--nboot", "200", "--side", "upper", "--report", "own.json"]
    subprocess.run([sys.executable, "-m", "predint_py", "validate", "own.csv", *options], cwd=tmp_path, check=True)
    report = json.loads((tmp_path / "own.json").read_text())
    assert (report["passed"], report["about"]["mode"], report["about"]["input"]) == (True, "live", "own.csv")


def test_an_old_predint_is_named_and_not_used(predint_r):
    swap = predint_r.r("function(f) {old <- predint::neg_bin_pi; assignInNamespace('neg_bin_pi', f, 'predint'); old}")
    current = swap(predint_r.r("function(histdat, newdat, newoffset) NULL"))
    try:
        said = " ".join(repr(pi.validate(pi.datasets.tarone(), "revertants", "plates")).split())
        assert re.search(r"nothing was compared with predint.*predates the adjust argument.*2\.3\.0", said)
    finally:
        swap(current)
