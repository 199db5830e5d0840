"""What the page says. A message that names an option in Python's way, or uses a statistician's word, fails here."""

import re

import pytest

ROWS = "".join(f"S{at},2024-{at:02}-15,{n},3\n" for at, n in enumerate([21, 25, 19, 30, 27, 22, 24, 18, 29, 26], 1))
GOOD = f"study,date,cases,plates\n{ROWS}"
JARGON = re.compile(r"\w=|--\w|\b(?:offset|clusters?|strat(?:um|a)|phi|count_as|read_table|typed-results)\b")


@pytest.mark.parametrize(
    ("row", "chosen", "control", "words"),
    [
        ("S11,2024-11-15,TNTC,3", {}, "exclude", "In line 12, column 'cases'"),
        ("S11,2024-11-15,,3", {}, "missing", "“A row without a result: Leave it out”"),
        ("S11,2024-11-15,0,0", {}, "missing", "the amount 0"),
        ("S11,,5,3", {"time": "date"}, "time", "needs one for “Date or order”"),
        ("S11,soon,5,3", {"time": "date"}, "time", "“Date or order” needs dates"),
        (",2024-11-15,5,3", {"cluster": ("study",)}, "cluster", "“Name of the study”"),
        ("S11,2024-11-15,5.5,3", {"count": ("cases",)}, "count_as", "“The table holds: Measurements”"),
        ("", {"endpoint": "proportion", "size": "column:plates"}, "size", "“The table holds: Counts of events”"),
        ("", {"count": ()}, "count", "Choose the column with the results"),
    ],
)
def test_a_refusal_is_in_plain_words_beside_its_control(sitting, row, chosen, control, words):
    sitting.open(GOOD + row, **chosen)
    said = sitting.text(f"history-{control}-refusal")
    assert words in said
    assert not JARGON.search(said)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("", "25", ""), "Fill it in, or leave the row out"),
        (("", "many", "3"), "'cases' needs a number"),
        (("", "25", "1,500"), "Leave out a mark for thousands"),
    ],
)
def test_a_refusal_of_typed_results_names_no_file_and_no_control_for_one(sitting, row, words):
    sitting.open(GOOD)
    sitting.type(row)
    said = sitting.text(sitting.screen.root.find(".//*[@role='alert']").get("id"))
    assert words in said
    assert not JARGON.search(said)


def test_the_findings_stand_once_and_the_verdict_points_to_them(sitting):
    sitting.open("cases\n" + "21\n25\n19\n30\n27\n" * 6 + "400\n500\n")
    sitting.type(("", "25"))
    findings, verdict = sitting.text("findings"), sitting.text("verdict")
    assert findings.count("has an outlier") == sitting.page.html.count("has an outlier") == 2
    assert "but the history has 2 outliers" in verdict
    assert "row 31" not in verdict
    assert not JARGON.search(findings.replace("row=", "") + verdict)
    assert re.search(r'"line">32</td>\s*<td class="line">31</td>\s*<td>400<', sitting.page.html)  # "row 31" is line 32


def test_a_table_with_a_row_per_patient_is_pointed_to_sums_by_month(sitting):
    sitting.open("date,died\n" + "".join(f"2024-{at % 12 + 1:02}-15,{int(at % 7 == 0)}\n" for at in range(240)))
    assert "row per patient" in sitting.text("limits-notes")
    sitting.set("history", "period", "month")
    assert "Every count is 0 or 1" not in sitting.page.html


def test_a_label_is_never_rewritten(sitting):
    sitting.open(
        GOOD.replace("cases", "3 clusters missing='drop'") + "S11,2024-11-15,TNTC,3",
        count=("3 clusters missing='drop'",),
    )
    assert "3 clusters missing='drop'" in sitting.text("history-exclude-refusal")


def test_the_button_in_a_refusal_settles_it(sitting):
    sitting.open(GOOD + "S11,2024-11-15,5.5,3", count=("cases",))
    sitting.press("The table holds: Measurements")
    assert "The measurement is “cases”" in sitting.text("meaning")


def test_a_further_code_for_an_empty_cell_is_added_to_the_first(sitting):
    sitting.open(GOOD + "S11,2024-11-15,C,3\nS12,2024-12-15,lost,3", missing_value="C", missing="drop")
    sitting.press("Codes for an empty cell: lost")
    assert set(sitting.frame("limits.csv")["clusters"]) == {10}


def test_a_reason_is_shown_as_it_was_typed(sitting):
    sitting.open(GOOD)
    reason = "2 clusters of colonies, the offset print"
    for study in ("S2", "S3", "S4"):
        sitting.exclude("history", study, reason)
    assert f"Lines 3 to 5: {reason}." in sitting.text("history-account")


def test_a_row_that_was_not_selected_is_not_said_to_meet_the_condition(sitting):
    sitting.open(GOOD, where=(("study", "!=", "S1"),))
    assert "Line 2: it is not among the rows where study!=S1." in sitting.text("history-account")


def test_the_question_says_when_rows_are_added_up(sitting):
    sitting.open(GOOD, confirmed=False)
    assert "Each row is one result" in sitting.text("meaning")
    sitting.open(GOOD + ROWS, confirmed=False)
    assert "20 rows make 10 results" in sitting.text("meaning")


def test_a_control_that_a_refusal_asks_for_leaves_its_fold_and_stays_out(sitting):
    def in_sight(control):
        return f'id="{control}"' in re.sub(r'<details class="more".*?</details>', "", sitting.page.html, flags=re.S)

    sitting.open(GOOD, confirmed=False)
    assert not in_sight("history-missing")
    sitting.open(GOOD + "S11,2024-11-15,,3", confirmed=False)
    assert in_sight("history-missing")
    sitting.press("A row without a result: Leave it out")
    assert in_sight("history-missing")
    sitting.set("history", "where", (("study", "=", ""),))  # half made, under the user's hands
    assert not in_sight("history-where-control")


def test_a_misfit_is_in_plain_words(sitting):
    sitting.open("cases\n" + "9\n25\n14\n48\n33\n" * 6)
    (slot,) = (slot for slot, name in sitting.screen.controls() if name == "model")
    sitting.set(slot, "model", "poisson")
    said = sitting.text("findings")
    assert "are too narrow" in said
    assert "To get them, use “Model: " in said
    assert not JARGON.search(said)
