"""Totals are found by their arithmetic, under any label and in any place."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

SITES = ["Breast", "Lung", "Bowel", "Skin"]


@pytest.fixture
def parts():
    rng = np.random.default_rng(3)
    table = pd.MultiIndex.from_product([["North", "South"], range(2015, 2023), SITES], names=["board", "year", "site"])
    table = table.to_frame(index=False).assign(n=rng.integers(5, 60, len(table)))
    return table.assign(y=rng.binomial(table["n"], 0.3))


def with_totals(parts, keys, **labels):
    return pd.concat([parts, parts.groupby(keys, as_index=False)[["n", "y"]].sum().assign(**labels)], ignore_index=True)


def fit(table, **options):
    return pi.control_limits(table, **{"count": "y", "size": "n", "method": "simple"} | options)


def used(limits):
    return limits.ledger.query("fate == 'used'")["row"].tolist()


@pytest.mark.parametrize("size", ["n", None])
@pytest.mark.parametrize("label", ["Any malignancy", "Kaikki", None])
def test_a_category_of_totals_is_refused_or_dropped_in_any_order(parts, label, size):
    table = with_totals(parts, ["board", "year"], site=label).sample(frac=1, random_state=1, ignore_index=True)
    with pytest.raises(pi.InputError, match="sums of other rows.*totals='drop'") as refusal:
        fit(table, size=size, cluster="year")
    assert (refusal.value.code, refusal.value.option) == ("summary-row", "totals")
    assert used(fit(table, size=size, totals="drop")) == [*np.flatnonzero(table["site"].isin(SITES)) + 1]


def test_sums_with_the_word_total_are_left_out_of_a_file_unasked(lab, parts):
    table = with_totals(parts, ["board", "year"], site="Total malignant")
    with pytest.warns(pi.DataWarning, match="Total malignant"):
        assert len(used(fit(pi.read_table(lab.csv([table.columns, *table.to_numpy()]))))) == 64


def test_totals_that_are_not_used_together_with_their_parts_are_data(parts):
    table = with_totals(parts, ["board", "year"], site="Combined")
    assert len(used(fit(table, where="site=Combined"))) == 16
    assert fit(table, by="site").estimates["clusters"].tolist() == [16] * 5


@pytest.mark.parametrize("choice", [{"exclude": "row>64"}, {"where": "n<60"}])
def test_totals_that_a_comparison_removes_are_not_refused(parts, choice):
    assert len(used(fit(with_totals(parts, ["year"], site="Combined", board="Both"), **choice))) == 64


def test_totals_of_totals_and_a_selection_of_one_level(parts):
    table = with_totals(with_totals(parts, ["board", "year"], site="Combined"), ["year", "site"], board="Nation")
    assert used(fit(table, totals="drop")) == [*range(1, 65)]
    with pytest.raises(pi.InputError, match="'Nation'"):
        fit(table, where="site=Combined")


def test_a_lost_part_or_a_selection_does_not_hide_the_totals(parts):
    table = with_totals(parts, ["board", "year"], site="Combined").drop(index=[0, 9, 22]).reset_index(drop=True)
    assert len(used(fit(table, where="site!=Lung", totals="drop"))) == (~table["site"].isin(["Lung", "Combined"])).sum()


def test_totals_of_several_kinds_of_event_share_their_offset(parts):
    table = with_totals(parts, ["board", "year"], site="Any")
    assert len(used(fit(table.assign(n=table["year"] - 1000), size=None, offset="n", totals="drop"))) == 64


def test_pooled_rows_on_top_that_share_no_label_with_their_parts(parts):
    parts["expected"] = (parts["n"] * 0.3137).round(2)
    pooled = parts.groupby("site", as_index=False)[["y", "expected"]].sum()
    pooled = pooled.assign(site="Everywhere: " + pooled["site"], expected=pooled["expected"] + 0.01)
    table = pd.concat([pooled, parts], ignore_index=True)
    assert used(fit(table, size=None, offset="expected", totals="drop")) == [*range(5, 69)]


@pytest.mark.parametrize("step", [1, -1])
def test_regions_in_one_list_with_their_hospitals(parts, step):
    rows = []
    for region in np.split(parts[["y", "n"]].to_numpy()[:20], [3, 9, 13]):
        rows += [*([*row, False] for row in region), [*region.sum(axis=0), True]]
    table = pd.DataFrame([*rows, [*parts[["y", "n"]][:20].sum(), True]][::step], columns=["y", "n", "total"])
    assert used(fit(table[["y", "n"]], totals="drop")) == [*np.flatnonzero(~table["total"]) + 1]


def test_a_total_in_new_data_is_not_summed_with_its_parts(parts):
    limits, new = fit(parts, cluster="year"), with_totals(parts[:4], ["board", "year"], site="Combined")
    with pytest.raises(pi.InputError, match="Row 5"):
        limits.check(new)
    assert limits.check(new, totals="drop").to_frame()["count"].tolist() == [parts["y"][:4].sum()]


def test_a_pooled_mean_among_means():
    means = pd.DataFrame({"lab": ["Oak", "Elm", "Ash", "Yew"], "mean": [2.41, 2.62, 2.5, 2.77], "n": [10, 20, 10, 15]})
    means.loc[4] = ["Together", round(np.average(means["mean"], weights=means["n"]), 2), 55]
    with pytest.raises(pi.InputError, match="'Together'"):
        pi.control_limits(means, value="mean", size="n")


@pytest.mark.parametrize("names", [("Mean", "SD"), ("Keskiarvo", "Hajonta"), ("", "")])
def test_statistics_under_the_animals_of_each_study(lab, names):
    weights, rows = np.random.default_rng(2).normal(250, 15, (6, 5)).round(1), [["study", "animal", "weight"]]
    for study, own in enumerate(weights):
        rows += [[f"S{study}", animal, weight] for animal, weight in enumerate(own, 1)]
        rows += [[f"S{study}", *pair] for pair in zip(names, np.round([own.mean(), own.std(ddof=1)], 1), strict=True)]
    recipe = pi.Recipe(value="weight", cluster="study", totals="drop")
    limits = pi.control_limits(pi.read_table(lab.csv(rows), recipe=recipe), recipe=recipe)
    np.testing.assert_allclose(limits.data[["value", "offset"]], np.c_[weights.mean(axis=1), [5] * 6])


@pytest.mark.parametrize("units", [["-", "-", "-"], ["", "-", "-"], ["–", "–", "n"]])
def test_a_row_of_dashes_under_the_heading_is_a_row_of_units(lab, units):
    assert lab.clusters(lab.fit(lab.csv([lab.table[0], units, *lab.rows]))) == lab.expected
    with pytest.raises(pi.InputError, match="count is missing"):
        lab.fit(lab.csv([lab.table[0], ["E00", "-", "-"], *lab.rows]))
