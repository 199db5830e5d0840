import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

COLUMNS = ("--count", "colonies", "--cluster", "study", "--time", "year", "--seed", 1, "--nboot", 500)


@pytest.fixture(autouse=True)
def _files(predint):
    counts = np.tile([70, 82, 64, 77, 91, 58], 4)
    table = pd.DataFrame({"study": [f"S {n}" for n in range(24)], "year": range(2000, 2024), "colonies": counts})
    table.to_csv("stable.csv", index=False)
    table.assign(colonies=np.where(table.index == 7, 820, counts)).to_csv("mistyped.csv", index=False)
    table[:12].assign(year=range(2024, 2036), colonies=[80, 85] * 6).to_csv("shifted.csv", index=False)
    table[:2].assign(year=[2024, 2025]).to_csv("new.csv", index=False)


def test_assess_exits_1_on_a_finding_and_its_advice_works(predint):
    assert predint("assess", "stable.csv", *COLUMNS)[:2] == (0, "No finding.\n")
    found = predint("assess", "mistyped.csv", *COLUMNS)
    assert found.status == 1
    (advice,) = re.findall(r"use (--exclude .*)\.", found.out)
    assert predint("assess", "mistyped.csv", *COLUMNS, *shlex.split(advice)).status == 0


def test_a_baseline_keeps_its_findings(predint):
    assert "warning: The history has an outlier" in predint("limits", "mistyped.csv", *COLUMNS, "--save", "b.json").err
    table = pd.read_csv(io.StringIO(predint("assess", "b.json", "--format", "csv").out))
    assert table[["finding", "where"]].to_numpy().tolist() == [["outlier", "S 7"]]
    check = predint("check", "b.json", "new.csv")
    assert (check.status, "outlier" in check.err) == (0, True)
    assert predint("check", "b.json", "new.csv", "--strict").status == 1
    assert "outlier" not in predint("limits", "mistyped.csv", *COLUMNS, "--no-assess").err


def test_a_shift_fails_only_a_strict_check(predint):
    predint("limits", "stable.csv", *COLUMNS, "--save", "b.json")
    check = predint("check", "b.json", "shifted.csv")
    assert (check.status, "have shifted" in check.err) == (0, True)
    assert [predint("check", "b.json", name, "--strict").status for name in ("shifted.csv", "new.csv")] == [1, 0]
