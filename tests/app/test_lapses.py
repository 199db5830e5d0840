"""A choice that is in force is visible, and one that lapses is announced."""

import pytest

from tests.app.samples import PLATES, WARDS, in_strains, study, table

STRAINS = ("TA97", "TA98", "TA100", "TA102", "TA1535")
FALLS = table("month,falls,bed days", "2024-{at:02},{n},4000")


def test_the_second_study_is_filed_under_its_own_name_and_stratum(sitting):
    sitting.open(in_strains(PLATES, *STRAINS))
    sitting.open(in_strains(study(), *STRAINS), "first.csv", "current", criteria="fold")
    sitting.set("display", "title", "The first study")
    sitting.set("display", "current_chart", "TA102")
    assert "<h1>The first study" in sitting.file("report.html").content.decode()

    positive = in_strains(study(top="80,95,88"), "TA1535").partition("\n")[2]
    sitting.open(in_strains(study(), *STRAINS[:4]) + "\n" + positive, "second.csv", "current")
    assert "The first study" not in sitting.file("report.html").content.decode() + sitting.text("command")
    assert sitting.value("display", "current_chart") == "TA1535"
    for words in ("Title of the report and the chart: The first study", "Chart of: TA102", "The fold rule"):
        assert words in sitting.text("lapses")
    names = [sitting.file(kind).name for kind in ("report.html", "chart.png", "study.csv", "limits.csv")]
    assert names == ["second-report.html", "second-chart.png", "second-study.csv", "history-limits.csv"]
    sitting.press("OK")
    assert sitting.text("lapses") == ""


def test_a_fold_lapses_with_the_fold_rule(sitting):
    sitting.open(PLATES)
    sitting.open(study(top="80,95,88"), "study.csv", "current")
    assert ("current", "fold") not in sitting.screen.controls()
    sitting.set("current", "criteria", "fold")
    sitting.set("current", "fold", "5")
    assert "is positive" not in sitting.text("verdict")
    sitting.set("current", "criteria", "")
    assert "is positive" in sitting.text("verdict")
    assert "Fold to reach: 5" in sitting.text("lapses")
    sitting.set("current", "criteria", "fold")
    assert (sitting.value("current", "fold"), sitting.text("folds")) == ("", "A dose must reach 2-fold.")


def test_a_fold_for_all_says_which_custom_it_replaces(sitting):
    sitting.open(in_strains(PLATES, "TA98", "TA1535"))
    sitting.open(in_strains(study(), "TA98", "TA1535"), "study.csv", "current", criteria="fold")
    assert sitting.text("folds") == "A dose must reach 2-fold in TA98. A dose must reach 3-fold in TA1535."
    sitting.set("current", "fold", "2")
    assert sitting.text("folds") == "A dose must reach 2-fold. Your number replaces the customary 3-fold in TA1535."


def test_a_target_is_read_in_the_per_cent_of_its_board(sitting, run_commands):
    sitting.open(table("study,MN,cells", "S{at},{n},2000"))
    sitting.set("display", "better", "lower")
    sitting.set("display", "target", "0.5")
    assert sitting.text("display-target-unit") == "MN, per cent"
    assert "Target: 0.5 (MN, per cent)" in sitting.screen.text(sitting.screen.get("display-goal").find("summary"))
    assert "consistently misses the target" in sitting.text("conclusion")  # The results are about 1.2 %.
    assert "missed consistently" in run_commands(sitting, "limits", "status")["status"].out


def test_a_target_stands_beside_its_unit_and_lapses_with_it(sitting):
    sitting.open(FALLS)
    sitting.set("display", "better", "lower")
    sitting.set("display", "target", "6.6")
    assert sitting.text("display-target-unit") == "falls / bed days"
    assert sitting.text("history-board").startswith("falls / bed days")
    assert "Is the target in the right unit?" in sitting.text("conclusion")
    assert "headline fine" not in sitting.page.html
    sitting.set("method", "per", "1000")
    assert (sitting.value("display", "target"), sitting.text("display-target-unit")) == ("", "falls per 1,000 bed days")
    assert "typed in another unit (falls / bed days): Target: 6.6" in sitting.text("lapses")
    sitting.set("display", "target", "6.6")
    assert (sitting.text("lapses"), sitting.frame("status.csv")["target"].tolist()) == ("", [6.6])


def test_an_amount_lapses_with_the_column_that_it_was_counted_in(sitting):
    sitting.open(table("cases,days,beds", "{n},900,30"), count=["cases"], offset="column:days")
    sitting.set("method", "new_offset", "800")
    assert sitting.text("method-new_offset-unit") == "days"
    sitting.set("history", "offset", "column:beds")
    assert set(sitting.frame("limits.csv")["offset"]) == {30}
    assert "amount of: 800" in sitting.text("lapses")


def test_typed_results_that_lapse_are_spelt_out(sitting):
    sitting.open(FALLS)
    sitting.type(("", "25", "3900"))
    sitting.set("history", "offset", "")
    assert (sitting.tone(), "(25, 3900)" in sitting.text("lapses")) == (None, True)


def test_another_history_closes_the_study_and_says_so(sitting):
    sitting.open(PLATES)
    sitting.open(study(), "study.csv", "current")
    sitting.open(WARDS, "wards.csv")
    assert (sitting.tone(), "The file study.csv" in sitting.text("lapses")) == (None, True)


@pytest.mark.parametrize(
    ("slot", "name", "value", "fold", "words"),
    [
        ("method", "level", "0.99", "method-level-and-side", "The limits should hold: 99 % of ordinary results"),
        ("history", "where", [("study", "!=", "S1")], "history-folded", "Use only the rows where: study is not S1"),
        ("current", "trend", "linear", "current-tests", "Test for a trend: Linear"),
    ],
)
def test_a_closed_fold_shows_the_choices_within_it(sitting, slot, name, value, fold, words):
    sitting.open(PLATES)
    sitting.open(study(), "study.csv", "current")
    sitting.set(slot, name, value)
    assert words in sitting.screen.text(sitting.screen.get(fold).find("summary"))
