"""The sentences of a study's conclusion, and the side of the limits that they rest on."""

import pandas as pd
import pytest

import predint_py as pi

TOP = {500: [60, 66, 57]}
FAILED = (22, 23, 21)
TESTED = " It was tested for an increase."


def strata(plates, *kinds):
    tables = {"negative": plates(), "positive": plates(TOP), "invalid": plates(positive=FAILED)}
    return pd.concat([tables[kind].assign(strain=f"TA{10 + place}") for place, kind in enumerate(kinds)])


@pytest.mark.parametrize(
    ("kinds", "conclusion"),
    [
        (["negative"] * 2, "The test item is negative in TA10 and TA11." + TESTED),
        (["negative"] * 3, "The test item is negative in all 3 strata." + TESTED),
        (["positive"] + ["negative"] * 3,
         "The test item is positive in TA10. It is negative in the other 3 strata." + TESTED),
        (["positive"] * 3, "The test item is positive in TA10, TA11 and TA12." + TESTED),
        (["invalid", "negative"],
         "The study is invalid in TA10, so it says nothing about the test item there. The test item is negative in "
         "TA11." + TESTED),
        (["invalid"], "The study is invalid in TA10, so it says nothing about the test item."),
    ],
)  # fmt: skip
def test_the_conclusion_names_the_strata_of_each_call(plates, kinds, conclusion):
    assert (
        pi.evaluate_study(strata(plates, *kinds), "dose", count="revertants", by="strain", fold=2).conclusion
        == conclusion
    )


def test_without_a_history_the_conclusion_says_why_it_is_open_unless_a_stratum_is_invalid(plates):
    for kinds, is_said in ((["negative"], True), (["negative", "invalid"], False)):
        study = pi.evaluate_study(strata(plates, *kinds), "dose", count="revertants", by="strain")
        assert study.conclusion.endswith("the three criteria allow no other call.") == is_said
        assert study.summary()["reason"][0].endswith("The third criterion cannot be judged, as there is no history.")


def without_p_values(reason):
    return pd.Series([reason]).str.replace(r"p [<=] [\d.]+", "p", regex=True).item()


@pytest.mark.parametrize(
    ("groups", "options", "reason"),
    [
        ({}, {}, "No dose is significantly above the control (smallest p), there is no trend (p), and no dose lies "
                 "above the historical limits."),
        (TOP, {}, "Dose 500 is significantly above the control (p), there is a trend (p), and dose 500 lies above the "
                  "historical limits."),
        (TOP | {150: [50, 55, 52]}, {}, "Doses 150 and 500 are significantly above the control (smallest p), there is "
                                        "a trend (p), and doses 150 and 500 lie above the historical limits."),
        (TOP, {"fold": 2}, "Dose 500 reaches a 2-fold increase, there is a trend (p), and dose 500 lies above the "
                           "historical limits."),
        ({}, {"fold": 2}, "No dose reaches a 2-fold increase, there is no trend (p), and no dose lies above the "
                          "historical limits."),
        ({500: [5, 6, 4]}, {"fold": 2, "direction": "decrease"},
         "Dose 500 reaches a 2-fold decrease, there is a trend (p), and dose 500 lies below the historical limits."),
        ({50: None, 150: None}, {}, "No dose is significantly above the control (p), one dose can show no trend, and "
                                    "no dose lies above the historical limits."),
        (TOP, {"fold": 2, "history": None, "count": "revertants"},
         "Dose 500 reaches a 2-fold increase, there is a trend (p), and dose 500 is significantly above the control "
         "(p)."),
    ],
)  # fmt: skip
def test_the_reason_has_a_clause_for_each_criterion(plates, history, groups, options, reason):
    study = pi.evaluate_study(plates(groups, positive=()), "dose", **{"history": history} | options)
    assert without_p_values(study.summary()["reason"].item()) == reason


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("direction", ["increase", "decrease", "both"])
def test_one_sided_limits_judge_only_doses_and_only_on_their_own_side(plates, controls, side, direction):
    def limits_in_table(side):
        past = controls[:90].drop(columns="strain")
        history = pi.control_limits(past, "revertants", cluster="study", method="predictive", side=side, assess=False)
        study = pi.evaluate_study(plates(positive=()), "dose", history=history, direction=direction)
        return study.to_frame().filter(regex="^(lower|upper)$|historical")

    own, two_sided = limits_in_table(side), limits_in_table("both")
    assert own[:1].equals(two_sided[:1])
    assert own[1:].equals(two_sided[1:]) == ((side, direction) not in [("upper", "increase"), ("lower", "decrease")])


def test_a_history_with_several_levels_judges_by_its_lowest(plates, controls):
    def table(level):
        past = controls[:90].drop(columns="strain")
        history = pi.control_limits(past, "revertants", cluster="study", method="predictive", level=level, assess=False)
        return pi.evaluate_study(plates(), "dose", history=history).to_frame()

    assert table([0.999, 0.95]).equals(table(0.95))
    assert not table(0.999).equals(table(0.95))
