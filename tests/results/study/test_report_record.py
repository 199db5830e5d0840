"""A study's report says what its history rests on, and its commands run as they are printed."""

import html
import io
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import predint_py as pi
from predint_py.results.study import error_rates

HISTORY = {"count": "revertants", "cluster": "study", "by": "strain"}


@pytest.fixture(autouse=True)
def _files(predint, controls, plates, monkeypatch):
    monkeypatch.setattr(error_rates, "INACTIVE_STUDIES", 50)
    monkeypatch.setattr(error_rates, "ACTIVE_STUDIES", 50)
    Path("lab").mkdir()
    controls.to_csv("controls.csv", index=False)
    controls.to_csv("lab/archive.csv", index=False)
    study = pd.concat([plates({500: [60, 66, 57]}, strain="TA98"), plates(strain="TA1535")])
    study.to_csv("lab/my study.csv", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        study.to_excel(book, sheet_name="first", index=False)
        study.assign(revertants=study["revertants"] + 3).to_excel(book, sheet_name="repeat", index=False)


def fit(file="controls.csv", **options):
    return pi.control_limits(file, **HISTORY, nboot=200, rng=1, assess=False, **options)


def saved(name, file="controls.csv", **options):
    limits = fit(file, **options)
    limits.save(name)
    return limits


def from_a_path():
    saved("lab/ames 2025.json", "lab/archive.csv", exclude="study=S3", reason="contaminated")
    return {"data": "lab/my study.csv", "history": "lab/ames 2025.json"}, "lab/ames 2025.json"


def just_saved():
    return {"data": pi.read_table("book.xlsx", sheet="repeat"), "history": saved("ames.json")}, "ames.json"


def picked():
    saved("ames.json")
    return {"data": "lab/my study.csv", "history": pi.load_limits("ames.json", where="strain=TA98")}, "ames.json"


def never_saved():
    return {"data": "lab/my study.csv", "history": fit()}, "controls-baseline.json"


def from_a_frame():
    return {"data": "lab/my study.csv", "history": pi.read_table("controls.csv"), **HISTORY}, "controls-baseline.json"


def from_a_table():
    return {"data": "lab/my study.csv", "history": "lab/archive.csv", **HISTORY}, "lab/archive.csv"


def words_of(report):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", report[report.index("<body>") :])).split())


@pytest.mark.parametrize("prepare", [from_a_path, just_saved, picked, never_saved, from_a_frame, from_a_table])
def test_the_printed_commands_give_the_same_results(predint, prepare):
    arguments, history_file = prepare()
    study = pi.evaluate_study(dose="dose", **arguments)
    *making, judging = (shlex.split(html.unescape(line)) for line in re.findall("<pre>(.*)</pre>", study.report()))
    assert judging[judging.index("--history") + 1] == history_file
    for baseline in Path().rglob("*.json"):
        baseline.unlink()
    for command in making:
        assert predint(*command[1:]).status == 0
    again = pd.read_csv(io.StringIO(predint(*judging[1:], "--format", "csv").out))
    numbers = ["mean", "p_value", "lower", "upper"]
    pd.testing.assert_frame_equal(again[numbers], study.to_frame()[numbers], check_dtype=False)


def test_the_report_names_what_was_excluded_or_hidden(controls):
    controls.to_excel("controls.xlsx", index=False)
    for file, line in (("controls.xlsx", 7), ("book.xlsx", 4)):
        book = openpyxl.load_workbook(file)
        book.worksheets[0].row_dimensions[line].hidden = True
        book.save(file)
    saved("ames.json", "controls.xlsx", exclude="study=S3", reason="contaminated")

    def report(**options):
        return words_of(pi.evaluate_study("book.xlsx", "dose", history="ames.json", sheet="first", **options).report())

    text = report()
    assert re.search(
        "history that were left out .* lines 11–13, 101–103 6 excluded exclude study=S3: contaminated", text
    )
    assert re.search("Reading the history: [^.]*controls.xlsx[^.]*Line 7: hidden", text)
    assert re.search("Reading the study: [^.]*book.xlsx[^.]*Line 4: hidden", text)
    assert "Reading the study: Whatever is hidden was read" in report(hidden="keep")
    assert re.search("study that were left out .* line 4 1 not selected it is hidden", report(hidden="drop"))


def test_the_report_says_where_no_command_repeats_the_table(plates):
    table = pi.read_table("lab/my study.csv").query("strain == 'TA98'")
    assert "No command repeats that" in pi.evaluate_study(table, "dose", count="revertants").report()
    assert "FILE stands for the table of the study" in pi.evaluate_study(plates(), "dose", count="revertants").report()
