"""A study test that is made of one function: what it gets, what it may answer, and where it is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import predint_py as pi
from predint_py.app import controls
from predint_py.stats.endpoints import COUNT, PROPORTION

pytestmark = pytest.mark.usefixtures("fresh_registry")

LIVERS = np.array([[20], [18], [23], [28]]) + np.random.default_rng(1).normal(0, 1, (4, 4))
ANIMALS = pd.DataFrame({"dose": np.repeat([0, 10, 30, 100], 4), "liver": LIVERS.ravel()})
PLATES = ANIMALS.assign(colonies=ANIMALS["liver"].round(), plates=[1, 2] * 8)


def t_tests(groups, alternative):
    return [stats.ttest_ind(dose, groups[0], alternative=alternative).pvalue for dose in groups[1:]]


def added(function, **options):
    pi.register(pi.study_test_from_function("mine", function, description="my tests", **options), replace=True)


def evaluate(table=ANIMALS, **options):
    return pi.evaluate_study(table, "dose", **({"value": "liver", "pairwise": "mine"} | options))


def of_doses(study, column):
    return study.to_frame()[column].tolist()[1:]


@pytest.mark.parametrize(("direction", "alternative"), [("increase", "greater"), ("decrease", "less")])
def test_its_p_values_get_holms_adjustment(direction, alternative):
    added(t_tests)
    study = evaluate(direction=direction)
    unadjusted = t_tests(LIVERS, alternative)
    assert of_doses(study, "p_unadjusted") == pytest.approx(unadjusted)
    assert of_doses(study, "p_value") == pytest.approx(multipletests(unadjusted, method="holm")[1])


def test_the_report_names_it():
    added(lambda groups, alternative: [0.001 if dose[0] > groups[0][0] + 5 else 1 for dose in groups[1:]])
    assert "My tests, with Holm" in evaluate().report()


def test_adjusted_p_values_stay_and_each_dose_gets_those_of_its_own_direction():
    added(t_tests, adjusted=True)
    study = evaluate(direction="both")
    assert of_doses(study, "p_value") == pytest.approx(t_tests(LIVERS, "two-sided"))
    assert np.isnan(of_doses(study, "p_unadjusted")).all()


def slope(groups, doses, alternative):
    return stats.linregress(np.repeat(doses, 4), np.concatenate(groups), alternative=alternative).pvalue


def test_a_test_of_the_trend_gets_the_doses():
    added(slope, trend=True)
    trend_p = evaluate(pairwise=None, trend="mine").summary()["trend_p_value"].item()
    assert trend_p == pytest.approx(stats.pearsonr(ANIMALS["dose"], ANIMALS["liver"], alternative="greater").pvalue)


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        ("[0.5, 0.5, np.nan]", "the p-value nan"),
        ("[0.5, 0.5, 1.2]", "the p-value 1.2"),
        ("[0.5, -0.1, 0.5]", "the p-value -0.1"),
        ("[0.5] * 4", "in place of a p-value for each of 3 doses"),
        ("0.5", "in place of a p-value for each"),
        ("[True, False, True]", "in place of a p-value"),
        ("None", "None in place of"),
        ("groups[9]", "raised IndexError"),
    ],
)
def test_a_wrong_answer_gives_no_call(answer, problem):
    added(eval(f"lambda groups, alternative: {answer}"))
    with pytest.raises(pi.PluginError, match=f"the study test 'mine' .*{problem}"):
        evaluate()


def test_a_test_that_could_find_nothing_in_such_small_groups_is_refused():
    def rank_sums(groups, alternative):
        return [stats.mannwhitneyu(dose, groups[0], alternative=alternative).pvalue for dose in groups[1:]]

    added(rank_sums)
    assert evaluate().summary()["pairwise_p_value"].item() == pytest.approx(3 / 70)
    with pytest.raises(pi.InputError, match="cannot give a p-value under 0.15"):
        evaluate(ANIMALS.groupby("dose").head(3))


def test_it_is_refused_where_it_would_ignore_something():
    added(t_tests)
    with pytest.raises(pi.InputError, match="pairwise='mine' needs equal offsets"):
        evaluate(PLATES, value=None, count="colonies", offset="plates")
    with pytest.raises(pi.InputError, match="cannot adjust"):
        evaluate(ANIMALS.assign(weight=np.arange(16.0) % 5), covariate="weight")
    past = pd.DataFrame({"study": np.repeat(range(12), 4), "liver": np.random.default_rng(2).normal(20, 1, 48)})
    with pytest.raises(pi.InputError, match="cannot be used with dispersion='history'"):
        evaluate(history=pi.control_limits(past, value="liver", cluster="study"), dispersion="history")


def test_a_function_with_offsets_gets_them():
    def of_rates(groups, offsets, alternative):
        return t_tests([counts / plates for counts, plates in zip(groups, offsets, strict=True)], alternative)

    added(of_rates)
    study = evaluate(PLATES, value=None, count="colonies", offset="plates")
    assert of_doses(study, "p_unadjusted") == pytest.approx(t_tests(LIVERS.round() / [1, 2, 1, 2], "greater"))


def test_it_is_offered_only_for_its_kinds():
    added(t_tests, kinds=["proportion", "measurement"])
    assert "mine" in controls.for_study(PROPORTION, {})["pairwise"].choices
    assert "mine" not in controls.for_study(COUNT, {})["pairwise"].choices
    with pytest.raises(pi.InputError, match="is for proportions and measurements, and not for counts"):
        evaluate(PLATES, value=None, count="colonies")


def test_a_function_must_take_the_direction():
    with pytest.raises(pi.PluginError, match="needs a function with the argument 'alternative'"):
        added(lambda groups: [0.5])
