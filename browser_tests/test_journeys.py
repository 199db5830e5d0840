"""From a file to a filed report."""

import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]
GOOD = "study,revertants,plates\n" + "".join(f"S{at},{count},3\n" for at, count in enumerate(COUNTS, 1))


def test_a_wide_workbook_gives_a_report_with_the_limits_of_the_copied_command(user):
    user.give("history", EXAMPLES / "ames_history.xlsx")
    expect(user("#history-count-control")).to_contain_text("our guess")
    expect(user("#history-count")).to_have_text("Plate 1, Plate 2, Plate 3")
    expect(user("#history-exclude-refusal")).to_contain_text("TNTC")
    expect(user("#history-table tr.out:has-text('Mean')").first).to_contain_text("summary")

    user("#history-table tr:has-text('TNTC') button").click()
    user.page.keyboard.press("Enter")
    expect(user("#exclusion")).to_be_visible()  # not without a reason
    user.type("Reason", "contaminated, it's $HOME")
    user.choose("method-level", "99 % of ordinary results")
    user.give("current", EXAMPLES / "ames_trial.xlsx")
    expect(user("#unconfirmed")).to_be_visible()
    expect(user("#verdict, [data-download]")).to_have_count(0)

    user.press("Yes, that is right")
    expect(user("[data-download]")).to_have_count(0)
    user.choose("current-dose", "None: check each result")
    expect(user("#current-cluster-refusal")).to_be_visible()
    user.tick("current-cluster", "dose")
    user.choose("current-simultaneous", "Together, as one trial")
    expect(user("#verdict.alarm")).to_contain_text("1 of 10 current results is outside the 99 % limits")
    user.page.set_viewport_size({"width": 360, "height": 700})
    assert user("#verdicts .scroll").evaluate("(box) => box.scrollHeight <= box.clientHeight")  # no verdict is hidden

    limits, check, _ = user.run_copied()
    assert (limits.returncode, check.returncode) == (0, 1), limits.stderr + check.stderr
    wanted, verdicts = (pd.read_csv(io.StringIO(run.stdout)) for run in (limits, check))
    pd.testing.assert_frame_equal(pd.read_csv(user.download("limits.csv")), wanted)
    pd.testing.assert_frame_equal(pd.read_csv(user.download("verdicts.csv")), verdicts)
    ranges = user("#limits-table td[data-label='99 % limits']").all_text_contents()
    per_plate = (wanted[["lower", "upper"]] / 3).to_numpy().ravel().tolist()
    assert [float(end) for text in ranges for end in text.split(" to ")] == pytest.approx(per_plate, abs=0.051)
    assert user.download("chart.png").read_bytes().startswith(b"\x89PNG")
    baseline = user.download("baseline.json")
    assert json.loads(baseline.read_text())["strata"] == json.loads((user.folder / baseline.name).read_text())["strata"]
    assert "contaminated, it's $HOME" in baseline.read_text()

    report = user.read(user.download("report.html"))
    for text in ("contaminated, it's $HOME", *ranges):
        expect(report.locator("body")).to_contain_text(text)

    user.give("history", baseline)
    expect(user("#limits-table td[data-label='99 % limits']")).to_have_text(ranges)
    expect(user("#history-account")).to_contain_text("contaminated")


def test_a_bad_file_leaves_no_result_and_a_good_one_follows_it(user):
    user.press("Ames test")
    expect(user("#limits-table")).to_be_visible()
    for name, content, why in [
        ("broken.xlsx", "PK\x03\x04 cut short", "cannot be opened"),
        ("other.json", "{}", "other.json is not"),
    ]:
        user.give("history", name, content)
        expect(user("#step-2 .refusal")).to_contain_text(why)
        expect(user("#limits-table, svg, [data-download]")).to_have_count(0)

    dropped = """(text) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], "good.csv"));
        return transfer;
    }"""
    user("[data-drop=history]").dispatch_event("drop", {"dataTransfer": user.page.evaluate_handle(dropped, GOOD)})
    user.wait()
    expect(user(".refusal")).to_have_count(0)
    user.press("Yes, that is right")
    user.give("current", "today.csv", "study,revertants,plates\nT,24,3\n")
    expect(user("#verdict.fine")).to_contain_text("in line with the history")
    user.give("current", "today.csv", "study,revertants,plates\nT,TNTC,3\n")
    expect(user("#step-4 .refusal")).to_contain_text("TNTC")
    expect(user("#verdict, [data-download]")).to_have_count(0)


def test_a_refusal_stands_beside_the_control_that_settles_it(user):
    user.give(
        "history", "dates.csv", "date,cases\n" + "".join(f"{at:02}/03/2024,{n}\n" for at, n in enumerate(COUNTS, 1))
    )
    expect(user("#history-dayfirst-control .refusal")).to_be_visible()
    user.choose("history-dayfirst", "1 February")
    expect(user(".refusal")).to_have_count(0)
    expect(user("#history-table")).to_contain_text("2024-03-12")
    expect(user("#history-dayfirst")).to_be_visible()


def test_pointing_names_a_study_and_excluding_it_takes_all_its_rows(user):
    rows = [
        f"S{at},{count * (9 if at == 5 else 1) + plate}\n" for at, count in enumerate(COUNTS, 1) for plate in (0, 2)
    ]
    user.give("history", "plates.csv", "study,revertants\n" + "".join(rows))
    expect(user("#findings")).to_contain_text("outlier")
    point = user("#history-chart [data-row='9']").last
    point.hover()
    expect(user("#tip")).to_contain_text("S5")
    point.click()
    user.type("Reason", "wrong strain")
    expect(user("#history-account")).to_contain_text("Lines 10, 11: wrong strain")
    expect(user("#step-3")).not_to_contain_text("has an outlier")
    user.press("Put back")
    expect(user("#findings")).to_contain_text("outlier")


def test_typed_results_by_keyboard_in_a_narrow_window(user):
    keys = user.page.keyboard
    user.page.set_viewport_size({"width": 360, "height": 700})

    def tab_to(selector):
        for _ in range(60):
            keys.press("Tab")
            if user.page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}.")

    tab_to("[value=tarone]")
    keys.press("Enter")
    user.wait()
    tab_to("#study-exclude")
    keys.press("Enter")
    keys.press("ArrowDown")
    keys.press("Tab")
    keys.type("lost plate\n")
    user.wait()
    expect(user("#study-excluded")).to_contain_text("lost plate")
    tab_to("[aria-label='revertants, row 1']")
    keys.type("9")
    user.wait()
    keys.type("0")  # the focus and the caret outlast the new page
    keys.press("Tab")
    keys.type("3")
    user.wait()
    expect(user("#verdicts tbody tr")).to_have_text([re.compile(r"90.*above")])
    assert user.page.evaluate("document.documentElement.scrollWidth") <= 360

    for kind in ("example", "typed"):
        file = user.download(kind)
        file.rename(user.folder / file.name)
    limits, check = user.run_copied()
    assert (limits.returncode, check.returncode, "above" in check.stdout) == (0, 1, True), check.stderr


def test_cells_that_are_pasted_go_into_a_field_each(user):
    def paste(text):
        user.page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
        user.page.get_by_label("revertants, row 1").press("Control+v")
        user.wait()

    user.press("Ames test")
    paste("24\t3\t900\r\n")
    expect(user("#failure")).to_contain_text("Nothing was pasted")
    expect(user("#verdict")).to_have_count(0)
    paste("24\t3\r\n90\t2\r\n")
    expect(user("#verdicts td[data-label=revertants]")).to_have_text(["24", "90"])
    expect(user("#verdicts td[data-label=plates]")).to_have_text(["3", "2"])
    expect(user("#verdict.alarm")).to_be_visible()


def test_a_result_is_hidden_once_its_inputs_change_and_long_work_holds_up_no_other_tab(user, open_tab, server):
    other = open_tab(server)
    user.give("history", "wards.csv", "ward,cases\n" + "".join(f"W{w},{n + w}\n" for w in range(100) for n in COUNTS))
    user.press("Yes, that is right")
    user.give("current", "today.csv", "ward,cases\nW7,30\n")
    expect(other("#step-2")).to_contain_text("Your table will appear here")
    other.press("Ames test")  # its first chart is slow, and must not race the long work
    before = user("#limits-table").text_content()
    user.unfold(user("#method-nboot"))
    user.unfold(user("#study-exclude"))
    hidden_at_once = """(field) => {
        field.value = "1000000";
        field.dispatchEvent(new Event("input", {bubbles: true}));
        return ["#limits-table", "#history-chart svg", "#verdict", "#command", "[data-download]"].map(
            (each) => getComputedStyle(document.querySelector(each)).visibility);
    }"""
    assert user("#method-nboot").evaluate(hidden_at_once) == ["hidden"] * 5
    expect(user("#progress")).to_contain_text(re.compile(r"Working out the limits: \d+ of"))
    user("#study-exclude").click()
    expect(user("#exclusion")).to_be_hidden()  # its list is of the earlier page

    other.press("Mortality in mice")
    expect(other("#limits-table")).to_contain_text("50")
    expect(user("#progress")).to_be_visible()
    expect(user("#limits-table")).to_be_hidden()

    user.type("Resamples", "")  # which stops the long work
    assert user("#limits-table").text_content() == before
    expect(user("#verdict")).to_be_visible()
    expect(other("#verdict")).to_have_count(0)
