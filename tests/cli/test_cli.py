import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import predint_py as pi

COLUMNS = ("--count", "revertants", "--offset", "plates")


@pytest.fixture(autouse=True)
def _history(predint, tarone):
    tarone.to_csv("history.csv", index=False)


def test_csv_and_json_are_the_python_result(predint, tarone):
    options = (
        "history.csv",
        *COLUMNS,
        "--level",
        0.95,
        "--level",
        0.99,
        "--new-offset",
        2,
        "--side",
        "upper",
        "--seed",
        3,
    )
    expected = pi.control_limits(
        tarone, "revertants", "plates", level=[0.95, 0.99], new_offset=2, side="upper", rng=3
    ).to_frame()
    table = pd.read_csv(io.StringIO(predint("limits", *options, "--format", "csv").out))
    assert list(table.columns) == list(expected.columns)
    assert table["upper"].tolist() == pytest.approx(expected["upper"].tolist())
    rows = json.loads(predint("limits", *options, "--format", "json").out)
    assert [(row["lower"], row["upper"]) for row in rows] == [(None, upper) for upper in expected["upper"]]


def test_exit_status_of_check(predint):
    assert predint("limits", "history.csv", *COLUMNS, "--save", "b.json").status == 0
    for content, status in (
        ("revertants,plates\n25,3\n", 0),
        ("Revertants;Plates\n25;3\n99;3\n", 1),
        ("revertants\n25\n", 2),
    ):
        Path("new.csv").write_text(content)
        assert predint("check", "b.json", "new.csv").status == status
    assert predint("check", "b.json", "new.csv", "--offset", 3).status == 0


def test_proportions(predint):
    pi.datasets.mortality().assign(mice=50).to_csv("mice.csv", index=False)
    run = predint("limits", "mice.csv", "--count", "dead", "--size", "mice", "--new-size", 30, "--format", "json")
    assert [(row["model"], row["expected"]) for row in json.loads(run.out)] == [("quasi-binomial", pytest.approx(8.28))]


@pytest.mark.filterwarnings("default")
def test_warnings_and_errors_go_to_standard_error_and_name_flags(predint):
    Path("gap.csv").write_text("id,y\na,3\nb,\nc,9\n")
    run = predint("limits", "gap.csv", "--count", "y")
    assert (run.status, run.out) == (2, "")
    assert all(text in run.err for text in ("row 2 (line 3 of gap.csv)", "--missing drop"))
    run = predint("limits", "gap.csv", "--count", "y", "--missing", "drop", "--method", "calibrated", "--format", "csv")
    assert len(pd.read_csv(io.StringIO(run.out))) == 1
    assert all(text in run.err for text in ("warning: Left out", "--seed"))


@pytest.mark.parametrize(
    "arguments",
    [
        ("limits", "nothing.csv"),
        ("limits", "history.csv"),
        ("limits", "history.csv", *COLUMNS, "--levl", 1),
        ("limits", "history.csv", *COLUMNS, "--save", "history.csv"),
        ("limits", "history.csv", *COLUMNS, "--save", "no/folder.json"),
        ("check", "history.csv", "history.csv"),
        ("chart", "history.csv", *COLUMNS, "-o", "chart.jpg"),
        ("chart", "saved.json", "--level", 0.9),
        ("simulate", "--clusters", 5, "--param", "lambda"),
        ("validate", "--nboot", 5),
    ],
)
def test_bad_input_exits_2_and_loses_nothing(predint, arguments):
    before = Path("history.csv").read_bytes()
    run = predint(*arguments)
    assert (run.status, "Traceback" in run.err, Path("history.csv").read_bytes()) == (2, False, before)


def test_text_cannot_become_a_formula(predint, tarone):
    tarone.assign(**{"=lab": ["=1+1", "-S9", "-"] * 22}).to_csv("labs.csv", index=False)
    out = predint("limits", "labs.csv", *COLUMNS, "--by", "=lab", "--method", "simple", "--format", "csv").out
    assert [line.split(",")[0] for line in out.splitlines()] == ["'=lab", "'=1+1", "'-S9", "-"]


def test_report_from_a_baseline_checks_a_whole_trial(predint):
    predint("limits", "history.csv", *COLUMNS, "--save", "b.json")
    Path("new.csv").write_text("colonies,plates\n25,3\n30,3\n")
    assert (
        predint("report", "b.json", "--new", "new.csv", "--count", "colonies", "--simultaneous", "within").status == 0
    )
    assert all(
        text in Path("report.html").read_text()
        for text in ("All 2 current results", "simultaneous", "new.csv, SHA-256")
    )


def test_a_one_shot_command_reads_standard_input_and_imports_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "predint_py",
        "limits",
        "-",
        *COLUMNS,
        "--method",
        "calibrated",
    ]
    run = subprocess.run(command, input=Path("history.csv").read_text(), capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "25.1" in run.stdout
    assert "pandas" in imported
    assert not imported & {"numba", "matplotlib", "scipy.special", "scipy.stats", "rich", "joblib", "jinja2", "rdata"}


def test_every_public_name_resolves():
    assert [name for name in pi.__all__ if not hasattr(pi, name)] == []
