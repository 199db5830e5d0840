import io

import pandas as pd

from predint_py.app import downloads


def test_a_spreadsheet_runs_nothing_of_a_table():
    frame = pd.DataFrame({"=a": ["=1+1", " @x", "-S9", "a;=1", "-", "plain"], "n": -1.5})
    read = pd.read_csv(io.BytesIO(downloads.as_csv(frame)))
    assert read["'=a"].tolist() == ["'=1+1", "' @x", "'-S9", "a;'=1", "-", "plain"]
    assert set(read["n"]) == {-1.5}


def test_a_file_is_named_after_its_history_also_when_that_is_a_baseline():
    assert downloads.file_name("Ames (2024).v2.xlsx", "baseline.json") == "Ames-2024-v2-baseline.json"
    assert downloads.file_name("Ames-2024-v2-baseline.json", "report.html") == "Ames-2024-v2-report.html"
