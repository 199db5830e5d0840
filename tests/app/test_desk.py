"""From choices to the page and its files, without a browser."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

from predint_py.app import choices as changes
from predint_py.app.choices import Choices
from predint_py.app.messages import Page, Refusal
from predint_py.app.uploads import Upload

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]


def table(heading, row):
    return "\n".join([heading, *(row.format(at=at, n=count) for at, count in enumerate(COUNTS, 1))])


def test_no_verdict_and_no_file_rests_on_a_guess(sitting):
    sitting.open(table("study,cases,days", "S{at},{n},100"), confirmed=False)
    sitting.type(("", "25", "100"))
    assert "our guess" in sitting.page.html
    assert 'id="verdict"' not in sitting.page.html
    assert isinstance(sitting.file("baseline.json"), Refusal)
    sitting.change(sitting.choices.with_table("history", confirmed=True))
    assert 'id="verdict"' in sitting.page.html
    sitting.set("history", "header", "1")  # other columns may come of it
    assert 'id="verdict"' not in sitting.page.html


def test_a_choice_of_none_is_not_guessed_over(sitting):
    sitting.open(table("cases,days", "{n},100"), exposure="")
    assert set(sitting.frame("limits.csv")["offset"]) == {1}


def test_a_page_that_is_sent_meanwhile_has_no_earlier_result(sitting):
    sitting.open(table("cases", "{n}"))
    sitting.type(("", "25"))
    sitting.set("method", "level", "0.99")
    pages = [each.html for each in sitting.answers if isinstance(each, Page)]
    assert ['id="limits-table"' in each for each in pages[:2]] == [False, True]
    assert not any("the 95 % limits" in each for each in pages)
    assert "the 99 % limits" in pages[-1]


@pytest.mark.parametrize(
    ("text", "chosen", "rows", "counts", "offsets"),
    [
        (table("study,cases", "S{at},{n}\nS{at},{n}"), {}, [("", "50", "2")], [50], [2]),
        (table("study,cases", "S{at},{n}"), {}, [("", "50")], [50], [1]),
        (table("plate 1,plate 2,plate 3", "{n},{n},20"), {}, [("", "20", "30", "")], [50], [2]),
        (table("dead", "{n}"), {"exposure": "number", "number": "50", "kind": "size"}, [("", "20")], [20], [50]),
        (
            table("month,died", "2024-{at:02}-05,{n}"),
            {"exposure": "number", "number": "90", "kind": "size", "period": "month"},
            [("", "9", "30")],
            [9],
            [30],
        ),
        (table("cases", "{n}"), {}, [("A", "5"), ("", ""), ("a", "45"), ("Total", "50")], [5, 45, 50], [1, 1, 1]),
    ],
)
def test_each_typed_row_is_one_result_with_its_own_offset(sitting, predint, text, chosen, rows, counts, offsets):
    sitting.open(text, **chosen)
    sitting.type(*rows)
    verdicts = sitting.frame("verdicts.csv")
    assert (verdicts["count"].tolist(), verdicts["offset"].tolist()) == (counts, offsets)
    Path(sitting.file("typed").name).write_bytes(sitting.file("typed").content)
    runs = [predint(*words, "--format", "csv") for words in sitting.commands()]
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(runs[1].out)), verdicts)


@pytest.mark.parametrize("row", [("A", ""), ("", "many"), ("", "2.5"), ("#", "900"), ("", "<900")])
def test_a_typed_row_that_is_no_count_never_passes(sitting, row):
    sitting.open(table("cases", "{n}"))
    sitting.type(row, ("", "25"))
    assert not re.search(r"verdict (fine|caution)", sitting.page.html)
    assert re.search(r"verdict alarm|id=.current-refusal", sitting.page.html)


@pytest.mark.parametrize("method", ["", "predictive", "simple", "laney-u-chart"])
def test_the_command_gives_the_same_limits(sitting, predint, method):
    text = table("date;it's $n;-days;lab", "{at:02}/03/2024;{n};{at},5;A b\n{at:02}/03/2024;1;1;C")
    chosen = {"count": ("it's $n",), "exposure": "column:-days", "where": (("lab", "=", "A b"),), "dayfirst": "month"}
    sitting.open(text, "-odd name.csv", **chosen)
    sitting.change(
        changes.excluding(sitting.choices, "history", sitting.page.targets["study-3"]._replace(reason="-a 'b'"))
    )
    sitting.set("method", "method", method)
    run = predint(*sitting.commands()[0], "--format", "csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), sitting.frame("limits.csv"))
    assert set(sitting.frame("limits.csv")["clusters"]) == {11}


def test_an_exclusion_stays_with_its_row_when_the_rows_are_numbered_anew(sitting):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for name, counts in {"first": COUNTS, "second": [*COUNTS[:3], 77, *COUNTS[3:]]}.items():
            pd.DataFrame({"cases": counts}).to_excel(writer, sheet_name=name, index=False)
    sitting.change(changes.opened(Choices(), "history", (Upload("book.xlsx", book.getvalue()),)))
    sitting.change(changes.excluding(sitting.choices, "history", sitting.page.targets["study-16"]._replace(reason="x")))
    for sheet in ("second", "first"):
        sitting.set("history", "by", ())
        sitting.set("history", "sheet", (sheet,))
        sitting.change(sitting.choices.with_table("history", confirmed=True))
        assert sitting.frame("limits.csv")["expected"].tolist() == pytest.approx([sum(COUNTS) / 12])


def test_current_results_that_were_refused_hold_back_every_file(sitting):
    sitting.open(table("cases", "{n}"))
    sitting.open("cases\n25\nTNTC\n", "today.csv", "current")
    assert isinstance(sitting.file("report.html"), Refusal)
    sitting.change(
        changes.excluding(sitting.choices, "current", sitting.page.targets["current-2"]._replace(reason="x"))
    )
    assert "verdict caution" in sitting.page.html


@pytest.mark.parametrize(
    ("name", "text"), [("nboot", "1e4"), ("seed", ""), ("new_offset", "1,000"), ("new_offset", "1.500")]
)
def test_a_number_that_is_unclear_is_refused_at_its_control(sitting, name, text):
    sitting.open(table("cases", "{n}"))
    sitting.set("method", name, text)
    assert f'id="method-{name}-refusal"' in sitting.page.html
    assert 'id="limits-table"' not in sitting.page.html


@pytest.mark.parametrize(
    ("current", "chosen", "tone"),
    [
        ("lab,cases\nA,25\n", {}, "fine"),
        ("lab,cases\nA,25\nB,90\n", {}, "alarm"),
        ("lab,cases\nA,25\nC,25\n", {}, "alarm"),
        ("lab,cases\nA,25\nB,\n", {"missing": "drop"}, "caution"),
        ("lab,cases\nA,25\nB,90\n", {"where": (("lab", "=", "A"),)}, "caution"),
        ("lab,cases\nA,\n", {"missing": "drop"}, "alarm"),
        ("lab,cases\nA,25\nA,26\nTotal,900\n", {}, "alarm"),
        ("lab,cases\nA,25\nB,\n", {}, None),
        ("lab;n\nA;37\nA;20\nA;21\nA;22\n", {"count": ("n",)}, "alarm"),
        ("lab;n\nA;37\nA;20\nA;21\nA;22\n", {"count": ("n",), "simultaneous": "between"}, "fine"),
    ],
)
def test_the_page_passes_just_what_its_command_passes(sitting, predint, current, chosen, tone):
    sitting.open(table("lab,cases", "A,{n}\nB,{n}"), by=("lab",))
    sitting.open(current, "today.csv", "current", **chosen)
    assert re.findall(r"box verdict (\w+)", sitting.page.html) == [tone] * bool(tone)
    if tone is None:
        assert 'id="command"' not in sitting.page.html
    else:
        assert [predint(*words).status for words in sitting.commands()] == [0, tone == "alarm"]


def test_a_verdict_says_which_results_it_is_about(sitting):
    sitting.open(table("part,cases", "past,{n}") + "\nnow,90", baseline=(("part", "=", "past"),))
    assert "verdict alarm" in sitting.page.html
    sitting.type(("", "25"))
    assert "not part of this verdict" in sitting.text("verdict")
    sitting.open(sitting.file("baseline.json").content.decode(), "saved.json")
    assert "saved with the baseline" in sitting.text("verdict")


def test_a_saved_baseline_alone_gives_the_command_for_its_report(sitting, predint):
    sitting.open(table("cases", "{n}"))
    sitting.open(sitting.file("baseline.json").content.decode(), "lab-baseline.json")
    (words,) = sitting.commands()
    assert predint(*words).status == 0
    assert Path(sitting.file("report.html").name).exists()


def test_of_many_strata_the_chart_is_of_one_with_a_result_outside_until_the_user_chooses(sitting):
    sitting.open(table("ward,cases", "\n".join(ward + ",{n}" for ward in "ABCDE")), by=("ward",))
    sitting.open("ward,cases\nA,25\nD,90\n", "today.csv", "current")
    assert "for D alone" in sitting.text("current-shown", "p")
    sitting.set("method", "show", "A")
    assert "for A alone" in sitting.text("current-shown", "p")
