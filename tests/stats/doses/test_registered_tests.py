"""A study test that a plugin registers works wherever a built-in one does, and is held to what it says it needs."""

import ast
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.app import controls
from predint_py.stats.doses.registry import STUDY_TESTS
from predint_py.stats.endpoints import COUNT, Measurement

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.DataWarning", "ignore::predint_py.HistoryWarning")

PLUGIN = """
from dataclasses import replace

import numpy as np
from scipy import special

import predint_py as pi
from predint_py.stats.doses import means, registry
from predint_py.stats.doses.registry import Procedure, StudyTest
from predint_py.stats.doses.sample import Comparisons


def t_tests(sample, sign):
    squares, df = sample.spread
    se = np.sqrt(squares[:, None] / df * (1 / sample.size[1:] + 1 / sample.size[0]))
    p = special.stdtr(df, -sign * (sample.rate[:, 1:] - sample.rate[:, :1]) / se)
    return Comparisons(np.minimum(p * p.shape[1], 1), p)


def top_dose(sample, sign):
    p = t_tests(sample, sign).unadjusted[:, -1:]
    return Comparisons(p, p)


def returning(p):
    return {"normal": Procedure(lambda sample, sign: Comparisons(p, p), "a broken test", means.dunnett_bounds)}


T_TESTS = Procedure(t_tests, "t tests with Bonferroni's adjustment", means.dunnett_bounds)
TOP_DOSE = Procedure(top_dose, "the t test of the top dose")
pairwise = StudyTest(kind="pairwise", name="bonferroni", title="Bonferroni", procedures={"normal": T_TESTS})
trend = StudyTest(kind="trend", name="top", title="Top dose", procedures={"normal": TOP_DOSE})
CHANGE


@pi.hookimpl
def register_study_tests(register):
    register(pairwise)
    register(trend)
"""
NOISE = np.array([-1.2, 0.3, 0.9, -0.4, 0.6, 1.1, -0.8, 0.2, -0.5, 0.1, 0.7, -1.0, 0.4, -0.3, 1.3, -0.6])
ANIMALS = pd.DataFrame({"dose": np.repeat([0, 10, 30, 100], 4), "liver": np.repeat([20, 20, 23, 28], 4) + NOISE})
MEANS = ANIMALS.groupby("dose")["liver"].agg(["mean", "std", "size"]).reset_index()
COUNTS = pd.DataFrame({"dose": [0, 10, 30, 100], "events": [10, 12, 25, 40]})


@pytest.fixture
def install(fresh_registry, tmp_path, monkeypatch):
    """Install the plugin under a real entry point, after one statement that changes its tests."""

    def installed(change=""):
        (tmp_path / "t_tests.py").write_text(PLUGIN.replace("CHANGE", change))
        record = tmp_path / "t_tests-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: t-tests\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text("[predint_py]\nt_tests = t_tests\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield installed
    sys.modules.pop("t_tests", None)


def evaluate(table=ANIMALS, **options):
    return pi.evaluate_study(table, "dose", **({"value": "liver"} | options))


def test_a_plugins_tests_give_the_call_its_error_rates_and_the_report(install, recwarn):
    install()
    past = pd.DataFrame({"study": np.repeat(range(20), 4), "liver": np.random.default_rng(1).normal(20, 0.8, 80)})
    history = pi.control_limits(past, value="liver", cluster="study", assess=False)
    study = pi.evaluate_study(ANIMALS, "dose", history=history, pairwise="bonferroni", trend="top")

    means, variance = MEANS["mean"], (MEANS["std"] ** 2).mean()
    top = stats.t.sf((means[3] - means[0]) / np.sqrt(variance / 2), 12)
    row = study.summary().iloc[0]
    assert study.call == "positive"
    assert [row["pairwise_p_value"] / top, row["trend_p_value"] / top] == pytest.approx([3, 1])

    rates = study.error_rates()
    assert not rates.equals(pi.evaluate_study(ANIMALS, "dose", history=history).error_rates())
    assert 0 < rates["false_positive"].iloc[0] < 0.05
    report = study.report()
    assert "T tests with Bonferroni" in report
    assert "The t test of the top dose." in report
    assert not [warning for warning in recwarn if warning.category is pi.PluginWarning]


def test_the_command_line_takes_them(install, predint):
    install()
    ANIMALS.to_csv("study.csv", index=False)
    tests = ["--pairwise", "bonferroni", "--trend", "top"]
    predint("study", "study.csv", "--dose", "dose", "--value", "liver", *tests, "--report", "study.html")
    assert "The t test of the top dose." in Path("study.html").read_text("utf-8")


def test_they_follow_the_built_in_choices_of_their_kind(install):
    install()
    with pytest.raises(pi.InputError, match="'dunnett', 'wald', 'welch', 'rank', 'fisher', 'bonferroni', not 'top'"):
        evaluate(pairwise="top")
    with pytest.raises(pi.InputError, match="'williams', 'linear', 'jonckheere', 'top', not 'dunnett'"):
        evaluate(trend="dunnett")


def test_the_page_offers_them_for_the_endpoints_that_they_serve(install):
    install()
    for_measurements, for_counts = controls.for_study(Measurement(), {}), controls.for_study(COUNT, {})
    assert list(for_measurements["pairwise"].choices) == ["wald", "welch", "rank", "bonferroni"]
    assert for_measurements["trend"].choices["top"] == "Top dose"
    assert list(for_counts["pairwise"].choices) == ["wald", "welch", "rank", "fisher"]
    assert list(for_counts["trend"].choices) == ["linear", "jonckheere"]


@pytest.mark.parametrize(("kind", "name"), [("pairwise", "bonferroni"), ("trend", "top")])
@pytest.mark.parametrize(
    ("needs", "table", "options", "words"),
    [
        ("", COUNTS, {"value": None, "count": "events"}, "is for measurements"),
        ("", ANIMALS.assign(weight=300 + 9 * NOISE[::-1]), {"covariate": "weight"}, "cannot adjust"),
        ("needs_single_subjects=True", MEANS, {"value": "mean", "sd": "std", "size": "size"}, "needs single subjects"),
        ("needs_replicates_in_each_group=True", ANIMALS[:13], {}, "needs at least two replicates"),
    ],
)
def test_it_is_refused_where_it_lacks_what_it_needs(install, kind, name, needs, table, options, words):
    install(f"{kind} = replace({kind}, {needs})")
    with pytest.raises(pi.InputError, match=f"{kind}='{name}' {words}") as refused:
        evaluate(table, **options, **{kind: name})
    assert refused.value.option == kind


def test_its_stand_in_judges_counts_without_replicates(install):
    install("pairwise = replace(pairwise, procedures={'discrete': T_TESTS}, without_replicates=registry.FISHER)")
    with pytest.warns(pi.DataWarning, match="Exact tests were used"):
        study = evaluate(COUNTS, value=None, count="events", pairwise="bonferroni")
    exact = evaluate(COUNTS, value=None, count="events", pairwise="fisher")
    pd.testing.assert_frame_equal(study.summary(), exact.summary())


@pytest.mark.parametrize(
    ("kind", "name", "answer"),
    [
        ("pairwise", "bonferroni", "np.array([[0.5, 0.5, np.nan]])"),
        ("pairwise", "bonferroni", "np.array([[0.5, 0.5]])"),
        ("pairwise", "bonferroni", "np.array([0.5, 0.5, 0.5])"),
        ("trend", "top", "np.array([[7.0]])"),
        ("trend", "top", "None"),
    ],
)
def test_a_test_without_p_values_gives_no_call(install, kind, name, answer):
    install(f"{kind} = replace({kind}, procedures=returning({answer}))")
    with pytest.raises(pi.PluginError, match=f"{kind}='{name}' gave no usable p-values"):
        evaluate(**{kind: name})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("trend = top_dose", "must come from study_test_from_function"),
        ("trend = replace(trend, kind='slope')", "needs the kind"),
        ("trend = replace(trend, procedures={'counts': TOP_DOSE})", "needs procedures"),
        ("trend = replace(trend, procedures={'normal': top_dose})", "needs a Procedure"),
        ("trend = replace(trend, kind='pairwise')", "needs bounds"),
        ("pairwise = replace(pairwise, without_replicates=trend)", "needs a pairwise test of counts"),
    ],
)
def test_an_incomplete_test_is_not_registered(install, change, words):
    install(change)
    with pytest.warns(pi.PluginWarning, match=words), pytest.raises(pi.InputError, match="must be one of"):
        evaluate(pairwise="bonferroni")


def test_a_plugin_cannot_take_the_place_of_a_built_in_test(install):
    expected = evaluate().summary()
    install("pairwise = replace(pairwise, name='dunnett')")
    assert len(STUDY_TESTS.entries()["dunnett"]) == 2
    pd.testing.assert_frame_equal(evaluate(pairwise="dunnett").summary(), expected)


def test_no_code_compares_anything_with_the_name_of_a_study_test():
    names, places = set(STUDY_TESTS.built_in()), []
    for path in Path(pi.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare | ast.MatchValue):
                constants = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                if constants & names:
                    places.append(f"{path.name}:{node.lineno}")
    assert places == []
