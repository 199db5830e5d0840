"""A path stands for its table, which is read as a command would read it."""

import io
from pathlib import Path

import pandas as pd
import pytest

import predint_py as pi

COLUMNS = {"count": "revertants", "offset": "plates"}
FLAGS = ("--count", "revertants", "--offset", "plates")


@pytest.fixture
def limits(predint, tarone):
    """The limits of history.csv, whose title and footnote only our own reader passes over."""
    Path("history.csv").write_text(f"Vehicle controls\n\n{tarone.to_csv(index=False, sep=';')}\nSource: Tarone\n")
    Path("new.csv").write_text("revertants;plates\n25;3\n99;3\n")
    return pi.control_limits("history.csv", **COLUMNS, method="simple")


def test_a_history_is_read_as_in_the_terminal(predint, limits, tarone):
    run = predint("limits", "history.csv", *FLAGS, "--method", "simple", "--format", "csv")
    ends = ["lower", "upper"]
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out))[ends], limits.to_frame()[ends])
    assert limits.ledger.attrs["account"] in run.err
    assert pi.overview(Path("history.csv"), **COLUMNS).to_frame().equals(pi.overview(tarone, **COLUMNS).to_frame())
    quick = {"models": ["poisson"], "nboot": 200, "rng": 1}
    assert pi.compare(["history.csv"], **COLUMNS, **quick).equals(pi.compare(tarone, **COLUMNS, **quick))


def test_new_data_are_read_wherever_they_are_taken(limits):
    table = limits.read_table("new.csv")
    assert limits.check("new.csv").to_frame()["verdict"].tolist() == ["inside", "above"]
    assert limits.status(Path("new.csv")).equals(limits.status(table))
    assert limits.runs("new.csv").equals(limits.runs(table))
    assert "1 of 2 current results is outside" in limits.report(new="new.csv")


def test_the_options_for_reading_go_with_a_path(limits, tarone):
    with pd.ExcelWriter("book.xlsx") as book:
        tarone[:10].to_excel(book, sheet_name="old", index=False)
        tarone[10:30].to_excel(book, sheet_name="recent", index=False)
    assert len(pi.control_limits("book.xlsx", **COLUMNS, sheet="recent", method="simple").data) == 20
    assert len(limits.check("book.xlsx", sheet="old").to_frame()) == 10
    assert len(pi.overview(["history.csv", "new.csv"], **COLUMNS, by="file").to_frame()) == 2
    with pytest.raises(TypeError, match="sheet"):
        pi.control_limits(tarone, **COLUMNS, sheet="recent")


def test_text_that_names_no_table_is_told_apart(limits):
    assert pi.control_limits(["12", "15", "9.0"], method="simple").data["count"].tolist() == [12, 15, 9]
    with pytest.raises(pi.InputError, match="Cannot read nothing.csv"):
        pi.control_limits("nothing.csv", **COLUMNS)
    with pytest.raises(pi.InputError, match="load_limits"):
        pi.control_limits("baseline.json", **COLUMNS)
