"""Studies and status boards on the page, without a browser."""

import io
import re

import pandas as pd
import pytest

from predint_py.app.jobs import Refusal

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]
PLATES = "study,plate 1,plate 2,plate 3\n" + "".join(
    f"S{at},{count},{COUNTS[at - 1]},{COUNTS[at - 5]}\n" for at, count in enumerate(COUNTS)
)
WARDS = "month,ward,falls\n" + "".join(
    f"2024-{month:02},{ward},{count}\n" for month, count in enumerate(COUNTS, 1) for ward in "ABCDE"
)


def study(top="24,26,21", positive="300,320,290", name="Positive control"):
    rows = ["DMSO,0,22,27,24", "X,5,25,20,26", "X,50,28,22,24", f"X,500,{top}", f"{name},,{positive}"]
    return "\n".join(["treatment,dose,plate 1,plate 2,plate 3", *rows])


def tones(sitting):
    return re.findall(r"box verdict (\w+)", sitting.page.html)


@pytest.mark.parametrize(
    ("rows", "call", "tone"),
    [
        (study(), "negative", "fine"),
        (study(top="80,95,88"), "positive", "alarm"),
        (study(positive="25,22,27"), "invalid", "alarm"),
    ],
    ids=["negative", "positive", "invalid"],
)
def test_a_study_gets_the_call_of_its_command(sitting, run_commands, rows, call, tone):
    sitting.open(PLATES)
    sitting.open(rows, "study.csv", "current")
    assert call in sitting.text("conclusion")
    assert tones(sitting) == [tone]
    run = run_commands(sitting)["study"]
    assert run.status == (call != "negative")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), sitting.frame("study.csv"))


def test_a_dose_is_excluded_with_a_reason_that_stands_beside_the_call(sitting):
    sitting.open(PLATES)
    sitting.open(study(top="80,95,88"), "study.csv", "current")
    sitting.exclude("current", "500", "precipitate")
    assert tones(sitting) == ["caution"]
    assert "precipitate" in sitting.text("verdict")


def test_a_study_that_is_opened_as_a_history_is_pointed_to_step_4(sitting):
    sitting.open(study())
    assert "drop it into step 4" in sitting.text("history-notes")
    sitting.set("history", "where", (("dose", "<=", "50"),))
    assert "drop it into step 4" not in sitting.page.html


def test_no_call_and_no_file_rests_on_the_guess_of_a_dose(sitting):
    sitting.open(PLATES)
    sitting.open(study(), "study.csv", "current", confirmed=False)
    assert "Doses: 5, 50, 500." in sitting.text("study-question")
    assert tones(sitting) == []
    assert isinstance(sitting.file("report.html"), Refusal)
    sitting.set("current", "dose", "dose")
    assert tones(sitting) == ["fine"]


def test_a_study_that_is_refused_has_no_call_until_its_roles_are_settled(sitting):
    sitting.open(PLATES)
    sitting.open(study(name="Compound P"), "study.csv", "current")
    assert (tones(sitting), sitting.text("conclusion")) == ([], "")
    sitting.set("current", "positive", (("treatment", "=", "Compound P"),))
    assert tones(sitting) == ["fine"]


def test_the_board_is_that_of_its_command_and_its_first_row_is_charted(sitting, run_commands):
    sitting.open(WARDS, by=("ward",))
    later = (f"2025-{month:02},{ward},{50 if ward == 'D' else 24}\n" for month in (1, 2, 3) for ward in "ABCDE")
    sitting.open(WARDS + "".join(later), "now.csv", "current")
    assert sitting.value("display", "current_chart") == "D"
    sitting.set("display", "target", "45")
    assert 'id="display-better-refusal"' in sitting.page.html
    assert isinstance(sitting.file("report.html"), Refusal)
    sitting.press("The better side: Lower")
    board = sitting.frame("status.csv")
    assert board.loc[0, ["ward", "state", "target"]].tolist() == ["D", "worse", 45]
    run = run_commands(sitting, "limits", "status")["status"]
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), board)


def test_a_positive_control_is_held_to_its_own_baseline(sitting, run_commands):
    sitting.open(re.sub(r",(\d\d)", r",9\1", PLATES))
    positive = sitting.file("baseline.json").content.decode()
    sitting.open(PLATES)
    sitting.open(study(), "study.csv", "current")
    sitting.open("{}", "positive.json", "positive")
    assert sitting.text("current-refusal").startswith("positive.json is not")
    sitting.open(positive, "positive.json", "positive")
    assert tones(sitting) in (["caution"], ["alarm"])
    assert "positive control" in sitting.text("verdict")
    run = run_commands(sitting)["study"]
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), sitting.frame("study.csv"))
