"""New data are warned of where they differ from their history, and otherwise read without a word."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.parsing.labels import matching

COUNTS = [24, 31, 22, 27, 29, 25, 33, 21, 26, 28, 23, 30]


def codes(limits, new, **options):
    """Return the codes of the warnings about new data."""
    with pytest.warns(pi.PredintWarning) as caught:  # noqa: PT031
        limits.check(new, **options)
        pi.errors.warn(pi.PredintWarning("So that there is one."))
    return [each.message.code for each in caught if each.category is pi.DataWarning]


def fit(count="y", **columns):
    options = {name: columns.pop(name) for name in ("by", "time", "where") if name in columns}
    return pi.control_limits({"y": COUNTS} | columns, count, method="simple", **options)


@pytest.mark.parametrize(
    ("label", "known", "same"),
    [
        ("TA-1535", "TA1535", True), ("Han_Wistar", "Han-Wistar", True), ("Crl:WI(Han)", "Crl WI Han", True),
        ("E. coli", "E coli", True), ("3h-S9", "3h -S9", True), ("3h-S9", "3h S9", False), ("-S9", "S9", False),
        ("Day -1", "Day 1", False), ("1.5", "15", False), ("1-2", "12", False), ("1_2", "12", False),
        ("p53 +/-", "p53 -/-", False), (".5", "5", False), ("CD4-", "CD4", False),
    ],
)  # fmt: skip
def test_punctuation_is_spelling_but_signs_and_digits_are_not(label, known, same):
    assert bool(matching(label, [known])) == same


def test_labels_that_look_the_same_are_one():
    assert len(fit(ward=["Ward 7", "Ward\xa0 7", "Ward\u200b 7"] * 4, by="ward").estimates) == 1


@pytest.mark.parametrize(
    ("name", "old", "new"), [("dose", "2.50", "2.5"), ("x", "0.50", "0.5"), ("conc", "1.0 mM", "1 mM")]
)
def test_an_amount_is_the_same_with_more_zeros(lab, name, old, new):
    history = pi.read_table(lab.csv([[name, "y"], *([old, y] for y in COUNTS)]))
    limits = pi.control_limits(history, "y", by=name, method="simple")
    assert lab.verdicts(lab.check(limits, lab.csv([[name, "y"], [new, 26]]))) == ["inside"]


@pytest.mark.parametrize(
    ("name", "cells", "warned"),
    [
        ("Dilution", [10, 10], True), ("Verdünnung", ["1:10", "1:100"], True), ("f", [1, 10], True),
        ("Unit", ["CFU/mL"] * 2, True), ("Volume (ml)", [0.1, 0.1], True), ("Dilution", [1, 1], False),
        ("Dose (µg/plate)", [0, 50], False), ("Technician", ["AB", "CD"], False), ("Item", ["XY-12", "DMSO"], False),
        ("Plate", [1, 2], False), ("per 10", [250, 270], False), ("Unit", ["ICU", "Ward 3"], False),
    ],
)  # fmt: skip
def test_a_new_column_is_named_and_warned_of_if_it_may_change_the_meaning(name, cells, warned):
    limits, new = fit(), {"y": [25, 27], name: cells}
    assert codes(limits, new).count("new-column") == warned
    assert repr(name) in limits.check(new).ledger.attrs["account"]


def test_another_number_where_the_history_has_but_one():
    limits = fit(dilution=[1] * 12)
    assert [codes(limits, {"y": [25], "dilution": [factor]}) for factor in (1, 10)] == [[], ["other-label"]]


@pytest.mark.parametrize("time", ["date", None])
@pytest.mark.parametrize(("step", "warned"), [("D", True), ("W", True), ("MS", False), ("QS", True)])
def test_rows_of_another_period(tmp_path, time, step, warned):
    fit(date=pd.date_range("2023-01-01", periods=12, freq="MS"), time=time).save(tmp_path / "b.json")
    new = {"y": [25, 27, 26], "date": pd.date_range("2024-01-01", periods=3, freq=step)}
    assert codes(pi.load_limits(tmp_path / "b.json"), new) == ["other-spacing"] * warned


@pytest.fixture
def rats():
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"study": np.repeat([*"ABCDEFGHIJ"], 4), "rat": [1, 2, 3, 4] * 10})
    return table.assign(ca=rng.normal(2.6, 0.1, 40).round(2))


def test_other_units_in_a_column_a_row_or_a_heading(lab, rats):
    limits = pi.control_limits(rats.assign(unit="mmol/l"), value="ca", cluster="study")
    found = [codes(limits, rats[:4].assign(unit=unit)) for unit in ("mmol/L", "mg/dl")]
    assert found == [[], ["other-unit"]]

    def table(unit, rows):
        return pi.read_table(lab.csv([["study", "ca"], ["", unit], *rows[["study", "ca"]].to_numpy().tolist()]))

    limits = pi.control_limits(table("mmol/l", rats), value="ca", cluster="study")
    assert [codes(limits, table(unit, rats[:4])) for unit in ("mmol/l", "mg/dl")] == found
    limits = pi.control_limits(rats.rename(columns={"ca": "Ca (mmol/l)"}), value="Ca (mmol/l)")
    assert codes(limits, {"Ca (mg/dl)": [2.6]}, value="Ca (mg/dl)") == ["other-unit"]


def test_a_history_is_warned_of_mixed_units_and_of_pooled_studies(rats):
    for table, options, code in (
        (rats.assign(unit=["mmol/l", "mg/dl"] * 20), {"cluster": "study"}, "mixed-units"),
        (rats, {}, "unnamed-studies"),
    ):
        with pytest.warns(pi.DataWarning) as caught:
            pi.control_limits(table, value="ca", **options)
        assert code in [each.message.code for each in caught]


def test_subjects_and_their_summaries_get_the_same_verdict_against_either_history(rats):
    means = rats.groupby("study", as_index=False)["ca"].agg(ca="mean", sd="std", n="size")
    of_rats = pi.control_limits(rats, value="ca", cluster="study", subject="rat")
    of_means = pi.control_limits(means, value="ca", sd="sd", size="n")
    checks = [
        of_rats.check(rats[:4]),
        of_rats.check(means[:1].drop(columns="study"), size="n", sd="sd"),
        of_means.check(rats[:4], cluster="study"),
        of_means.check(means[:1].drop(columns="sd")),
    ]
    rows = [check.to_frame()[["value", "offset", "lower", "upper"]].to_numpy(float) for check in checks]
    np.testing.assert_allclose(rows, [rows[0]] * 4, rtol=1e-6)
    assert codes(of_means, rats[["ca"]][:2]) == ["rows-as-subjects"]
    assert len(of_rats.check(rats[["study", "ca"]][:8]).to_frame()) == 2
    for limits, new in ((of_rats, means[:1]), (of_means, means[:1].drop(columns="n"))):
        with pytest.raises(pi.InputError) as refusal:
            limits.check(new)
        assert refusal.value.option == "size"
