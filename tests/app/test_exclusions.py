"""An exclusion names its rows by their labels, and stays until it is taken back."""

import pytest

from tests.app.samples import COUNTS, PLATES, in_strains, study, table, workbook


def excluded(sitting, command="limits"):
    words = sitting.commands()[command]
    return [words[at + 1] for at, word in enumerate(words) if word == "--exclude"]


@pytest.mark.parametrize(
    ("text", "chosen", "label", "conditions"),
    [
        (PLATES, {}, "S3", ["study=S3"]),
        (in_strains(PLATES, "A & E", "B"), {"by": ["strain"]}, "A & E / S3", ["study=S3 & strain=A & E"]),
        (table("month,cases", "2024-{at:02}-15,{n}"), {}, "2024-03-15", ["month=2024-03-15"]),
        (table("day,cases", "2024-{at:02}-15,{n}\n2024-{at:02}-20,1"), {"period": "month"}, "2024-03", ["day=2024-03"]),
        (table("study,plate,cases", "S{at},1,{n}\nS{at},2,9"), {"count": ["cases"]}, "Line 3", ["study=S1 & plate=2"]),
        (table("cases", "{n}"), {}, "Line 4", ["cases=19"]),
        (table("cases", "{n}") + "\n19", {}, "Line 4", ["row=3"]),  # Nothing else tells it from the last row.
    ],
)
def test_the_condition_on_record_has_labels(sitting, text, chosen, label, conditions):
    sitting.open(text, **chosen)
    sitting.exclude("history", label)
    assert excluded(sitting) == conditions


def test_a_baseline_with_an_exclusion_checks_a_file_with_new_rows_on_top(sitting):
    sitting.open(PLATES)
    sitting.exclude("history", "S3")
    sitting.open(sitting.file("baseline.json").content, "saved.json")
    sitting.open(PLATES.replace("\n", "\nS20,24,25,22\nS21,26,21,23\n", 1), "grown.csv", "current")
    assert (sitting.tone(), sitting.frame("verdicts.csv")["cluster"].tolist()) == ("fine", ["S20", "S21"])


@pytest.mark.parametrize(("label", "clusters"), [("S3, in all groups", [11, 11]), ("TA98 / S3", [11, 12])])
def test_a_study_is_excluded_in_all_groups_or_in_one(sitting, label, clusters):
    sitting.open(in_strains(PLATES, "TA98", "TA100"))
    sitting.exclude("history", label)
    assert sitting.frame("summary.csv")["clusters"].tolist() == clusters


def test_a_study_takes_in_its_rows_on_a_sheet_that_is_added(sitting):
    sitting.open(workbook(first=PLATES, second=PLATES), "book.xlsx", sheet=["first"])
    sitting.exclude("history", "S3")
    sitting.set("history", "sheet", ["first", "*"])
    sitting.press("Yes, that is right")
    assert (sitting.value("history", "sheet"), sitting.frame("summary.csv")["clusters"].tolist()) == (("*",), [11, 11])


@pytest.mark.parametrize("hidden", ["drop", "keep"])
def test_a_dose_stays_excluded_whatever_becomes_of_hidden_rows(sitting, hidden):
    rows = study(top="80,95,88").replace("X,5,", "X,1,23,22,25\nX,2,24,22,26\nX,5,")
    sitting.open(PLATES)
    sitting.open(workbook(hidden_line=3, study=rows), "study.xlsx", "current")
    sitting.exclude("current", "500", "precipitate")
    sitting.set("current", "hidden", hidden)
    assert "the rows where dose is 500: precipitate" in sitting.text("current-excluded")
    assert "is negative" in sitting.text("verdict")
    assert excluded(sitting, "study") == ["dose=500"]


def test_a_dose_is_told_from_a_positive_control_with_the_same_number(sitting):
    sitting.open(in_strains(PLATES, "TA98", "TA100"))
    sitting.open(in_strains(study().replace("control,,", "control,500,"), "TA98", "TA100"), "study.csv", "current")
    sitting.exclude("current", "500, in all strata")
    assert excluded(sitting, "study") == ["dose=500 & treatment=X"]


def test_an_exclusion_outlasts_a_table_that_cannot_be_read_for_the_moment(sitting):
    sitting.open(PLATES)
    sitting.exclude("history", "S3")
    sitting.set("history", "encoding", "no such one")
    assert "study is S3" in sitting.text("history-excluded")
    sitting.set("history", "encoding", "")
    sitting.press("Yes, that is right")
    assert sitting.frame("summary.csv")["clusters"].tolist() == [len(COUNTS) - 1]


def test_an_exclusion_that_the_page_no_longer_offers_is_not_lost_in_silence(sitting):
    sitting.open(PLATES)
    sitting.act(do="exclude", slot="history", value="study-99", reason="a spill")
    assert "Your exclusion" in sitting.text("lapses")
