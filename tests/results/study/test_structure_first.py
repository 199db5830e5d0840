"""Roles, units and series follow from a table's structure. A word alone never makes a verdict more lenient."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.doses import levels
from predint_py.stats.doses.sample import Sample
from predint_py.stats.endpoints import COUNT, Measurement
from predint_py.tables import vocabulary

TOP = {500: [60, 66, 57]}
ROLES = ["control", "dose", "dose", "dose", "positive"]


def labelled(table, *treatments):
    return table.assign(treatment=np.repeat(treatments, 3), dose=table["dose"].fillna(2))


@pytest.mark.parametrize(
    "treatments",
    [
        ("Vehicle", "Low", "Mid", "Limit dose", "MMC"),
        ("Vehicle", "Lowest", "Median dose", "Maximum", "PC"),
        ("Water", "EMS low", "EMS mid", "EMS (high)", "MMC"),
        ("Water", "low MMS", "MMS (mid)", "MMS 500 µg", "PC"),
        ("Water", "Ethanol low", "Ethanol mid", "Ethanol (high)", "MMC"),
        ("DMSO", "PC101", "PC101", "PC101", "MMC"),
        ("DMSO", *["MMC analogue"] * 3, "MMC"),
        ("DMSO", "Low", "Mid", "High", "Cyclophosphamide monohydrate"),
        ("DMSO", "Sodium salt 50", "Sodium salt 150", "Sodium salt 500", "Sodium azide"),
    ],
)
def test_rows_that_share_the_items_name_are_its_doses(plates, history, treatments, tmp_path):
    labelled(plates(TOP), *treatments).to_csv(tmp_path / "study.csv", index=False)
    study = pi.evaluate_study(tmp_path / "study.csv", "dose", history=history)
    assert study.to_frame()[["role", "n"]].to_numpy().tolist() == [[role, 3] for role in ROLES]
    assert (study.call, study.reservations, study.warnings) == ("positive", [], [])


def test_a_positive_control_at_several_doses_stays_one_beside_the_item(plates, history):
    more = pd.DataFrame({"treatment": "PC", "dose": np.repeat([1, 2, 3], 3), "revertants": [90, 95, 99] * 3})
    study = pi.evaluate_study(pd.concat([plates(positive=()), more]), "dose", history=history)
    assert study.to_frame()["role"].tolist() == [*ROLES, "positive", "positive"]


@pytest.mark.parametrize(
    ("treatments", "doses", "code"),
    [
        (("DMSO", "PC101", "PC101", "PC101", "Ref"), [0, 50, 150, 500, 2], "several-items"),
        (("DMSO", "X", "X", "EMS", "EMS", "EMS"), [0, 50, 150, 1, 2, 3], "several-items"),
        (("DMSO", "PC101", "PC101", "PC101", "PC"), [0, 50, 150, 500, 2], "several-items"),
        (("DMSO", "EMS", "MMC"), [0, 50, 2], "no-dose"),
    ],
)
def test_where_the_structure_does_not_tell_the_item_we_ask(treatments, doses, code):
    table = {"treatment": np.repeat(treatments, 3), "dose": np.repeat(doses, 3), "y": [20, 22, 25] * len(doses)}
    with pytest.raises(pi.InputError) as refusal:
        pi.evaluate_study(table, "dose", count="y")
    assert refusal.value.code == code


@pytest.mark.parametrize("control", [None, "treatment=Vehicle"])
@pytest.mark.parametrize(
    "solvents",
    [("PEG", "PEG", "PEG", "DMSO", "PEG"), ("PEG", "PEG", "PEG", "PEG", "Saline"), ("Water", *["Oil"] * 3, "DMSO")],
)
def test_a_column_of_solvents_gives_no_role(plates, history, solvents, control):
    table = labelled(plates(TOP), "Vehicle", "X", "X", "X", "MMC").assign(solvent=np.repeat(solvents, 3))
    assert pi.evaluate_study(table, "dose", history=history, control=control).to_frame()["role"].tolist() == ROLES


def test_a_group_with_a_dose_is_not_left_untested_by_its_label(plates, history):
    options = {"history": history, "control": "treatment=Water"}
    assert pi.evaluate_study(labelled(plates(), "Water", "A", "B", "Acetone", "MMC"), "dose", **options).passed
    positive = labelled(plates(TOP), "Water", "A", "B", "Acetone", "MMC")
    for table in (positive, positive.drop([10, 11])):
        with pytest.raises(pi.InputError, match="'Acetone' is labelled like a control, but has a dose of 500"):
            pi.evaluate_study(table, "dose", **options)


def test_one_row_with_a_dose_of_its_own_is_no_summary(tmp_path):
    """Seven tumours are the mean of the rows above with two SDs, which a row of limits might hold."""
    table = {"Group": ["Control", "Low", "Mid", "Limit"], "Level": [0, 1, 3, 10], "Tumours": [1, 3, 5, 7], "Rats": 50}
    pd.DataFrame(table).to_csv(tmp_path / "study.csv", index=False)
    study = pi.evaluate_study(tmp_path / "study.csv", "Level", count="Tumours", size="Rats")
    assert study.to_frame()["dose"].tolist() == [0, 1, 3, 10]
    assert [warning.code for warning in study.warnings] == ["no-replicates"]


@pytest.mark.parametrize(
    ("label", "first", "expected"), [(None, 100, 100), ("Control", 100, 100), ("DMSO", 100, 0), (None, 500, 0)]
)
def test_the_slope_starts_at_the_controls_own_dose(label, first, expected):
    table = pd.DataFrame({"dose": [first, 110, 120, 130], "dead": [6, 9, 11, 14]})
    if label:
        table["treatment"] = [label, "X", "X", "X"]
    study = pi.evaluate_study(table, "dose", count="dead", size=50, trend="linear", control=f"dose={first}")
    doses = np.array([expected, 110, 120, 130])
    score = (table["dead"] - 10) @ doses / np.sqrt(50 * 0.2 * 0.8 * ((doses - doses.mean()) ** 2).sum())
    assert study.summary()["trend_p_value"].item() == pytest.approx(stats.norm.sf(score))
    assert study.to_frame()["dose"][0] == expected


def fish(labels, between=6.0, effect=-4.0, seed=1):
    """Ten fish in each of four tanks at each of four doses. The tanks' own levels are fixed, and sum to 0."""
    dose, tank = np.repeat([0, 1, 3, 10], 40), np.repeat(np.arange(16), 10)
    own = between * np.array([-1.5, -0.5, 0.5, 1.5, 1.5, -1.5, -0.5, 0.5, 0.5, 1.5, -1.5, -0.5, -0.5, 0.5, 1.5, -1.5])
    weight = 100 + own[tank] + effect * (dose == 10) + np.random.default_rng(seed).normal(0, 2, 160)
    return pd.DataFrame({"dose": dose, "weight": weight, **{name: make(tank) for name, make in labels.items()}})


def judge_fish(table, **options):
    return pi.evaluate_study(table, "dose", value="weight", direction="decrease", **options)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("Tank", lambda n: [f"t{x}" for x in n]),
        ("Mutter", lambda n: n + 101),
        ("Tank", lambda n: n % 4),
        ("Becken", lambda n: n % 4),
    ],
)
def test_a_unit_that_changes_the_answer_is_asked_for(name, make, shuffled):
    table = fish({name: make})
    table = table.sample(frac=1, random_state=1) if shuffled else table
    with pytest.raises(pi.InputError, match=f"subject='{name}'"):
        judge_fish(table)
    by_tank = table.groupby(["dose", name], as_index=False)["weight"].mean()
    control, *doses = (weights for _, weights in by_tank.groupby("dose")["weight"])
    expected = stats.dunnett(*doses, control=control, alternative="less", random_state=1)
    assert judge_fish(table, subject=name).to_frame()["p_value"][1:].tolist() == pytest.approx(
        expected.pvalue, abs=2e-3
    )
    assert judge_fish(table, pool=name).to_frame()["n"].tolist() == [40] * 4


def codes(study):
    return [message.code for message in study.reservations if message.code != "no-positive-control"]


def test_a_unit_that_leaves_the_answer_is_a_reservation():
    assert codes(judge_fish(fish({"Tank": lambda n: n}, effect=-40))) == ["repeated-subjects"]


def test_tanks_that_do_not_differ_need_no_word_unless_they_are_called_the_replicates():
    assert codes(judge_fish(fish({"Tank": lambda n: n}, between=0))) == []
    assert codes(judge_fish(fish({"Replicate": lambda n: n % 4}, between=0, effect=-1.2))) == ["repeated-subjects"]


def test_a_second_measurement_that_follows_the_first_is_no_unit():
    table = fish({})
    assert codes(judge_fish(table.assign(length=(table["weight"] / 3).round()))) == []


def two_days(effect, shift=30):
    day, dose = np.tile(np.repeat([29, 92], 6), 4), np.repeat([0, 1, 3, 10], 12)
    value = 100 + shift * (day == 92) + effect * (dose == 10) + np.random.default_rng(2).normal(0, 3, 48)
    return pd.DataFrame({"dose": dose, "VISITDY": day, "animal": np.tile(np.arange(6), 8), "weight": value})


@pytest.mark.parametrize("options", [{}, {"subject": "animal"}])
def test_a_column_that_crosses_the_doses_and_differs_is_a_second_series(options):
    table = two_days(effect=0).drop(columns=[] if options else ["animal"])
    assert codes(judge_fish(table, **options)) == ["series-pooled"]
    table["weight"] += np.where(table["dose"] == 10, np.where(table["VISITDY"] == 29, -10, 10), 0)
    with pytest.raises(pi.InputError, match="by column 'VISITDY'.* for '29' alone.*where='VISITDY=29'"):
        judge_fish(table, **options)
    assert codes(judge_fish(table, pool="VISITDY", **options)) == []


def test_days_that_do_not_differ_need_no_word():
    assert codes(judge_fish(two_days(effect=0, shift=0).drop(columns="animal"))) == []


def test_whole_groups_in_one_row_each_can_be_two_series():
    table = {"dose": [0, 1, 3, 10] * 2, "sex": np.repeat(["F", "M"], 4), "tumours": [1, 2, 2, 14, 24, 25, 23, 22]}
    with pytest.raises(pi.InputError, match="by column 'sex'"):
        pi.evaluate_study(table, "dose", count="tumours", size=50)


def daily_eggs(name="Day"):
    rng, index = np.random.default_rng(3), pd.MultiIndex.from_product([[0, 1, 3], range(4), range(1, 15)])
    table = index.to_frame(index=False, name=["dose", "Pair", name])
    return table.assign(eggs=rng.poisson(np.repeat(rng.gamma(10, 1.5, 12), 14)))


def test_daily_counts_are_combined_by_subject_and_not_pooled(predint):
    daily_eggs().to_csv("eggs.csv", index=False)
    start = ("study", "eggs.csv", "--count", "eggs", "--dose", "dose", "--direction", "decrease")
    refusal = predint(*start).err
    assert ("--subject Pair" in refusal, "--pool" in refusal) == (True, False)
    run = predint(*start, "--subject", "Pair", "--report", "eggs.html")
    assert (run.status, "Wrote eggs.html" in run.err) == (1, True)


def test_the_analytes_of_an_animal_are_never_combined():
    table = daily_eggs("analyte").astype({"analyte": str})
    with pytest.raises(pi.InputError, match="more than one series of doses, by column 'analyte'"):
        pi.evaluate_study(table, "dose", value="eggs", subject="Pair")


def sample(endpoint, values, group, offset=None):
    none, offset = np.zeros(len(values)), np.ones(len(values)) if offset is None else offset
    return Sample(endpoint, np.array([values], float), offset, group, np.unique(group), none, none)


def test_the_test_of_levels_is_that_of_a_nested_analysis_of_variance():
    import statsmodels.formula.api as models

    table = fish({"tank": lambda n: n}, between=0.5).drop(index=[0, 1, 50])
    doses, tanks = (models.ols(f"weight ~ C({name})", table).fit() for name in ("dose", "tank"))
    ours = sample(Measurement(), table["weight"], pd.factorize(table["dose"])[0])
    assert levels.levels_differ(ours, table["tank"].to_numpy()) == pytest.approx(tanks.compare_f_test(doses)[1])


def test_counts_that_happen_to_agree_do_not_make_their_levels_differ():
    counts, level = sample(COUNT, [20, 21, 24, 25] * 2, np.repeat([0, 1], 4)), np.repeat(np.arange(4), 2)
    assert levels.levels_differ(counts, level) == pytest.approx(stats.chi2.sf(2 * 16 / 22.5, 2))
    assert levels.combined(np.array([0.02, 0.3])) == pytest.approx(stats.combine_pvalues([0.02, 0.3]).pvalue)


@pytest.mark.parametrize("name", ["Dosage", "Konzentration", "Conc. (µg/mL)", "mg/kg bw/day", "Dietary level (ppm)"])
def test_every_test_of_the_vocabulary_knows_a_dose(plates, name):
    tests = (vocabulary.is_dose, vocabulary.is_amount, vocabulary.is_label, vocabulary.is_description)
    assert all(test(name) for test in (*tests, vocabulary.is_dose_or_substance))
    with pytest.raises(pi.InputError) as refusal:
        pi.evaluate_study(plates().rename(columns={"dose": name}), count="revertants")
    assert [setting.value for setting in refusal.value.fields["likely"].items] == [name]


@pytest.mark.parametrize("name", ["Substance", "Prüfsubstanz", "Test item", "Compound"])
def test_every_test_of_the_vocabulary_knows_a_substance(name):
    assert all(
        test(name) for test in (vocabulary.is_treatment, vocabulary.is_dose_or_substance, vocabulary.is_description)
    )


@pytest.mark.parametrize("name", ["Glucose (mg/dL)", "Conclusion", "Concurrent", "Serum level (mg/L)", "Weight (g)"])
def test_a_measurement_is_no_dose(name):
    assert not vocabulary.is_dose(name)


@pytest.mark.parametrize("remark", ["comparable to positive control", "wie Positivkontrolle", "no positive control"])
@pytest.mark.parametrize("with_treatments", [True, False])
def test_a_remark_that_mentions_the_positive_control_gives_no_role(plates, history, remark, with_treatments):
    table = plates(TOP).assign(Befund=[None] * 9 + [remark] * 3 + ["Positive control (2-AA)"] * 3)
    study = pi.evaluate_study(table if with_treatments else table.drop(columns="treatment"), "dose", history=history)
    assert (study.call, study.to_frame()["role"].tolist()) == ("positive", ROLES)


def test_a_full_column_under_any_heading_can_name_the_positive_control(plates, history):
    table = plates(TOP).rename(columns={"treatment": "Ansatz"}).replace({"Positive control": "Q7 Positivkontrolle"})
    assert pi.evaluate_study(table, "dose", history=history).to_frame()["role"].tolist() == ROLES


@pytest.mark.parametrize("name", ["P4", "Nachzählung"])
def test_a_further_plate_never_goes_unread(name):
    rng = np.random.default_rng(2)
    limits = pi.control_limits(
        pd.DataFrame(rng.poisson(22, (30, 2)), columns=["P1", "P2"]), ["P1", "P2"], method="simple"
    )
    table = pd.DataFrame(
        {"dose": [0, 1, 2, 3], "P1": [20, 22, 21, 25], "P2": [23, 19, 24, 20], name: [26, 28, 15, 400]}
    )
    with pytest.raises(pi.InputError, match=f"'{name}'.*would go unchecked"):
        pi.evaluate_study(table, "dose", history=limits)


def test_rows_in_which_nothing_was_scored_are_no_totals():
    table = pd.DataFrame({"dose": np.repeat([0, 1, 2, 3, 4], 3), "MN": [8, 11, 12] * 4 + [0] * 3})
    table["Cells"] = np.where(table["dose"] < 4, 2000, 0)
    with pytest.raises(pi.InputError, match="the size 0 is not greater than 0"):
        pi.evaluate_study(table, "dose", count="MN", size="Cells", totals="drop")


def test_a_dose_that_the_user_has_named_is_no_mean(tmp_path):
    doses = ["Niedrig", "Mittel", "Hoch"]
    pd.DataFrame({"Dosis": ["0", *doses], "MN": [30, 34, 32, 31]}).to_csv(tmp_path / "study.csv", index=False)
    study = pi.evaluate_study(tmp_path / "study.csv", "Dosis", count="MN", size=6000, dose_order=doses)
    assert study.to_frame()["dose"].tolist() == [0, 1, 2, 3]


def test_a_heading_does_not_make_tanks_of_two_series_that_cancel():
    rng = np.random.default_rng(5)
    past = pd.DataFrame({"study": np.arange(25).repeat(5), "weight": rng.normal(100, 8, 125)})
    rows = [
        (dose, label, 100 + effect * (dose == 10) + noise)
        for dose in (0, 1, 3, 10)
        for label, effect in ((1, 22), (2, -22))
        for noise in (-8, -3, 0, 3, 8)
    ]
    table = pd.DataFrame(rows, columns=["dose", "Replicate", "weight"])
    with pytest.raises(pi.InputError, match=r"negative .* pooled, and positive .* for '1' alone"):
        pi.evaluate_study(table, "dose", history=past, value="weight", cluster="study")
