"""Tables as laboratories keep them are read, and bad input gets an error and never a call."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi


def judge(table, **options):
    return pi.evaluate_study(table, "dose", **({} if "history" in options else {"count": "revertants"}) | options)


def relabelled(table, doses, treatments=None):
    """The flat study with other labels for its control, its three doses and its positive control."""
    table = table.assign(dose=np.repeat(np.array(doses, dtype=object), 3))
    return table.drop(columns="treatment") if treatments is None else table.assign(treatment=np.repeat(treatments, 3))


ITEM = ["X"] * 3
ORDINARY = {
    "empty doses": ([None, 50, 150, 500, None], ["Vehicle control", *ITEM, "Pos. ctrl (2-NF)"]),
    "dashes": (["-", 50, 150, 500, "-"], ["DMSO", *ITEM, "PC"]),
    "words among the doses": (["Solvent", 50, 150, 500, "Positive"], None),
    "a mutagen among the doses": ([0, 50, 150, 500, "2-AA 2.5 µg"], None),
    "units": (["0 µg/plate", "50 µg/plate", "150 ug/plate", "500µg/plate", "1 µg/plate"], ["Water", *ITEM, "NaN3"]),
    "marks": ([0, 50, "150*", "500 P", None], ["DMSO", *ITEM, "Positive control"]),
    "a shared dose": ([0, 50, 150, 500, 50], ["DMSO", *ITEM, "9-Aminoacridine"]),
    "a positive control at dose 0": ([0, 50, 150, 500, 0], ["DMSO", *ITEM, "Positive control"]),
    "a vehicle with a volume": ([100, 50, 150, 500, 2], ["DMSO (100 µL)", *ITEM, "MMC"]),
    "the item's name at dose 0": ([0, 50, 150, 500, 2], ["X", *ITEM, "MMC"]),
    "a name for each group": ([0, 50, 150, 500, 25], ["Control", "Low", "Mid", "High", "Cyclo25"]),
    "letters before the number": (["NC", "D50", "D150", "D500", "PC"], None),
    "a solvent as the test item": ([0, 50, 150, 500, 2], ["Water", *["Ethanol"] * 3, "MMC"]),
    "a mutagen as the test item": ([0, 50, 150, 500, 2], ["Water", *["EMS"] * 3, "MMC"]),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_controls_are_recognised_however_they_are_labelled(plates, history, name):
    study = judge(relabelled(plates(), *ORDINARY[name]).sample(frac=1, random_state=1), history=history)
    columns = ["role", "mean", "p_value"]
    pd.testing.assert_frame_equal(study.to_frame()[columns], judge(plates()).to_frame()[columns])
    assert study.to_frame()["dose"][:4].tolist() == [0, 50, 150, 500]
    assert (study.call, study.reservations, study.warnings) == ("negative", [], [])


@pytest.mark.parametrize(
    "columns",
    [
        {"result": np.repeat(["negative", "negative", "positive", "positive", "positive"], 3)},
        {"appearance": np.repeat(["clear", "clear", "cloudy", "cloudy", "clear"], 3)},
        {"plate": np.tile(list("ABC"), 5), "solvent": "DMSO", "study": "S99", "technician": np.tile(list("AAB"), 5)},
        {"CBPI": np.repeat([1.9, 1.8, 1.6, 1.4, 1.5], 3), "comments": [None] * 9 + ["like the positive control"] * 6},
    ],
)
def test_further_columns_trouble_no_ordinary_table(plates, history, columns):
    study = judge(plates(**columns), history=history)
    assert study.to_frame()["role"].tolist() == ["control", "dose", "dose", "dose", "positive"]
    assert (study.call, study.reservations, study.warnings) == ("negative", [], [])


def test_controls_can_be_named(plates):
    table = relabelled(plates(), [1, 50, 150, 500, 7], ["Base", *ITEM, "Ref"])
    expected = judge(plates()).to_frame()[["role", "p_value"]]
    for control, positive in (("treatment=Base", "dose=7"), ("Base", ["ref"]), ({"dose": 1}, table["dose"] == 7)):
        found = judge(table, control=control, positive=positive).to_frame()
        pd.testing.assert_frame_equal(found[["role", "p_value"]], expected)


def test_a_control_that_was_not_chosen_is_shown_and_not_tested(plates):
    table = pd.concat([plates(), plates()[:3].assign(treatment="Untreated", revertants=[30, 31, 29])])
    frame = judge(table, control="treatment=DMSO").to_frame()
    assert frame.loc[1, ["role", "label", "mean"]].tolist() == ["other control", "Untreated", 30]
    np.testing.assert_array_equal(frame["p_value"].drop(1), judge(plates()).to_frame()["p_value"])
    assert judge(table, pool="treatment").to_frame()["n"][0] == 6


def test_doses_in_words_take_the_order_that_is_given(plates):
    table = relabelled(plates(), ["Vehicle", "Mid", "Low", "High", "Positive"])
    assert judge(table, dose_order=["low", "mid", "high"]).to_frame()["label"].tolist()[1:4] == ["Low", "Mid", "High"]


def test_plates_side_by_side_and_files_give_the_same(plates, controls, history, tmp_path):
    wide = plates()[::3].drop(columns="revertants")
    wide[["Plate 1", "Plate 2", "Plate 3"]] = plates()["revertants"].to_numpy().reshape(-1, 3)
    wide.to_csv(tmp_path / "study.csv", index=False)
    history.save(tmp_path / "baseline.json")
    found = judge(tmp_path / "study.csv", history=tmp_path / "baseline.json", count=list(wide.columns[2:]))
    pd.testing.assert_frame_equal(found.to_frame(), judge(plates(), history=history).to_frame())
    excluded = judge(wide, count=list(wide.columns[2:]), exclude="dose=500").to_frame()
    assert excluded.loc[3, ["n", "sd"]].tolist() == [3, pytest.approx(np.std([22, 24, 19], ddof=1))]


def test_a_table_as_the_history_gets_predictive_limits(plates, controls):
    options = {"count": "revertants", "by": "strain", "cluster": "study"}
    limits = pi.control_limits(controls, **options, method="predictive")
    table = plates(strain="TA98")
    pd.testing.assert_frame_equal(
        judge(table, history=controls, **options).to_frame(), judge(table, history=limits).to_frame()
    )


def test_a_history_that_was_chosen_from_whole_studies_serves_for_their_doses(plates, controls):
    past = pd.concat([controls[:90].assign(dose=0, treatment="DMSO"), controls[:90].assign(dose=50, treatment="Y")])
    for where in ("dose=0", "treatment=DMSO"):
        history = pi.control_limits(past, "revertants", cluster="study", where=where, method="simple", assess=False)
        assert judge(plates(), history=history).headline == [
            "The test item is negative. It was tested for an increase."
        ]


def test_thousands_in_a_dose_are_read_as_the_file_means_them(tmp_path):
    rows = [f"{dose};{count};1,5" for dose in ("Vehicle", "12,5", "500", "1.500") for count in (20, 23)]
    (tmp_path / "a.csv").write_text("\n".join(["dose;revertants;CBPI", *rows]))
    assert judge(tmp_path / "a.csv").to_frame()["dose"].tolist() == [0, 12.5, 500, 1500]


@pytest.mark.parametrize("kind", [{"value": "y", "transform": "log"}, {"count": "y", "size": 100}])
def test_rows_of_one_subject_are_one_replicate_even_if_numbered_anew_in_each_group(kind):
    slides = pd.DataFrame({"dose": np.repeat([0, 1], 6), "animal": np.tile([1, 1, 2, 2, 3, 3], 2)})
    slides["y"] = [1, 4, 3, 3, 5, 2, 6, 9, 7, 4, 8, 8]
    assert "repeated-subjects" in [each.code for each in pi.evaluate_study(slides, "dose", **kind).reservations]
    slides.loc[0, "y"] = 0  # which has no logarithm, unlike its animal's average
    animals = slides.groupby(["dose", "animal"], as_index=False)["y"].agg("mean" if "value" in kind else "sum")
    ours = pi.evaluate_study(slides, "dose", **kind, subject="animal")
    theirs = pi.evaluate_study(animals, "dose", **kind | ({"size": 200} if "size" in kind else {}))
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame())


def changed(table, row, **cells):
    table = table.astype(object)
    for name, value in cells.items():
        table.loc[row, name] = value
    return table


def stacked(table, **columns):
    return pd.concat([table.assign(**{name: each[at] for name, each in columns.items()}) for at in (0, 1)])


TOP = [9, 10, 11]
BAD = {
    "no control": (lambda t: t[3:], {}, "no-control"),
    "the control is excluded": (lambda t: t, {"exclude": "dose=0"}, "no-control"),
    "no dose": (lambda t: t[:3], {}, "no-dose"),
    "two controls": (lambda t: pd.concat([t, t[:3].assign(treatment="Untreated")]), {}, "two-controls"),
    "two controls among the doses": (
        lambda t: changed(t, [3, 4, 5], dose="Untreated").iloc[:, 1:][:12],
        {},
        "two-controls",
    ),
    "two solvents": (lambda t: t.assign(solvent=["DMSO", "Water"] + ["DMSO"] * 13), {}, "two-controls"),
    "an unknown positive control": (lambda t: changed(t, [12, 13, 14], treatment="Ref", dose=50), {}, "several-items"),
    "a positive control named only once": (
        lambda t: changed(changed(t, [12, 13, 14], dose=2), [13, 14], treatment=None),
        {},
        "missing-treatment",
    ),
    "two items": (lambda t: pd.concat([t, t[3:12].assign(treatment="X-2")]), {}, "several-items"),
    "two items at other doses": (
        lambda t: pd.concat([t, t[3:12].assign(treatment="Y").eval("dose = dose + 1")]),
        {},
        "several-items",
    ),
    "two items in a column of any name": (lambda t: stacked(t, pesticide="AB"), {}, "several-series"),
    "two days": (lambda t: stacked(t, date=pd.to_datetime(["2026-01-05", "2026-01-12"])), {}, "several-series"),
    "two sampling times": (lambda t: stacked(t, hours=[24, 48]), {}, "several-series"),
    "two studies": (lambda t: stacked(t, experiment=[1, 2]), {}, "several-studies"),
    "the control of another study": (lambda t: t.assign(study=["A"] * 3 + ["B"] * 12), {}, "several-studies"),
    "a word for a dose": (lambda t: changed(t, TOP, dose="high"), {}, "dose-not-a-number"),
    "a bound for a dose": (lambda t: changed(t, TOP, dose=">500"), {}, "dose-not-a-number"),
    "a range for a dose": (lambda t: changed(t, TOP, dose="400-500"), {}, "dose-not-a-number"),
    "a letter in a dose": (lambda t: changed(t, TOP, dose="5O0"), {}, "dose-not-a-number"),
    "an empty dose": (lambda t: changed(t, 10, dose=None), {}, "missing-dose"),
    "a negative dose": (lambda t: changed(t, TOP, dose=-5), {}, "negative-dose"),
    "another unit": (lambda t: changed(t, TOP, dose="0.5 mg"), {}, "dose-units-differ"),
    "a column of units": (lambda t: t.assign(**{"dose unit": ["µg"] * 9 + ["mg"] * 6}), {}, "several-units"),
    "too many to count": (lambda t: changed(t, TOP, revertants="TNTC"), {"missing": "drop"}, "not-a-number"),
    "an empty group": (lambda t: changed(t, TOP, revertants=None), {"missing": "drop"}, "group-not-counted"),
    "an empty positive control": (
        lambda t: changed(t, [12, 13, 14], revertants=None),
        {"missing": "drop"},
        "group-not-counted",
    ),
    "no variation": (lambda t: t.assign(revertants=[20] * 12 + [200] * 3), {}, "no-variation"),
    "no events": (lambda t: t.assign(revertants=0), {}, "no-variation"),
    "copied replicates": (
        lambda t: t.assign(y=np.repeat([1.1, 1.2, 1.3, 1.2, 5], 3)),
        {"count": None, "value": "y"},
        "no-variation",
    ),
    "single measurements": (lambda t: t[::3], {"count": None, "value": "revertants"}, "no-replicates"),
    "ranks of triplicates": (lambda t: t, {"pairwise": "rank"}, "test-without-power"),
    "fisher for measurements": (
        lambda t: t,
        {"count": None, "value": "revertants", "pairwise": "fisher"},
        "test-for-counts",
    ),
    "welch without replicates": (lambda t: t[2:], {"pairwise": "welch"}, "welch-without-replicates"),
    "a covariate for counts": (lambda t: t.assign(w=range(15)), {"covariate": "w"}, "covariate-without-subjects"),
    "a covariate that is the dose": (
        lambda t: t.eval("w = dose"),
        {"count": None, "value": "revertants", "covariate": "w"},
        "covariate-unusable",
    ),
    "nothing to borrow": (lambda t: t, {"dispersion": "history"}, "no-historical-dispersion"),
    "a fold of 1": (lambda t: t, {"fold": 1}, "bad-fold"),
    "a fold for a misspelt strain": (
        lambda t: t.assign(s="TA98"),
        {"by": "s", "fold": {"TA89": 1.5}},
        "fold-for-no-stratum",
    ),
    "a fold with the three criteria": (lambda t: t, {"fold": 2, "criteria": "oecd"}, "fold-without-criteria"),
    "a confidence level for alpha": (lambda t: t, {"alpha": 0.95}, "alpha-out-of-range"),
    "clusters": (lambda t: t, {"cluster": "dose"}, "not-for-a-study"),
    "one group in both roles": (lambda t: t, {"control": "dose=0", "positive": "DMSO"}, "control-and-positive"),
    "a misspelt label": (lambda t: t, {"positive": "MCC"}, "no-such-label"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_input_is_refused(plates, name):
    change, options, code = BAD[name]
    with pytest.raises(pi.InputError) as refusal:
        judge(change(plates()), **options)
    assert refusal.value.code == code


def test_a_refusal_gives_the_setting_that_settles_it(plates):
    table = changed(plates(), [12, 13, 14], treatment="Ref", dose=50)
    with pytest.raises(pi.InputError, match="positive='treatment=Ref'") as refusal:
        judge(table)
    assert judge(table, **dict([refusal.value.fields["positive"]])).to_frame()["role"].iloc[-1] == "positive"


def test_a_study_is_held_to_its_history(plates, by_strain):
    with pytest.raises(pi.InputError, match="no limits for row 1, of 'TA100'"):
        judge(plates(strain="TA100"), history=by_strain)
    with pytest.raises(pi.InputError, match="such as dose='dose'"):
        pi.evaluate_study(plates(strain="TA98"), history=by_strain)
    assert judge(plates(strain="ta 98", dilution=10), history=by_strain).reservations[0].code == "new-column"


def test_other_units_than_the_historys_are_refused():
    past = {"y": np.random.default_rng(1).normal(10, 1, 12), "unit": "mg/dL"}
    history = pi.control_limits(pd.DataFrame(past), value="y", assess=False)
    with pytest.raises(pi.InputError, match="has the unit 'mmol/L'"):
        judge(pd.DataFrame({"dose": [0, 0, 1, 1], "y": [9.0, 10, 10, 11], "unit": "mmol/L"}), history=history)


def test_rows_of_means_among_the_plates_are_never_replicates(plates, tmp_path):
    table = plates().assign(plate=np.tile([1, 2, 3], 5))
    means = table.groupby(table.index // 3).agg({"treatment": "first", "dose": "first", "revertants": "mean"})
    both = pd.concat([table, means.round().assign(plate="Mean").set_axis(np.arange(5) * 3 + 2.5)]).sort_index()
    with pytest.raises(pi.InputError, match="totals='drop'"):
        judge(both)
    assert judge(both, totals="drop").to_frame()["n"].tolist() == [3] * 5
