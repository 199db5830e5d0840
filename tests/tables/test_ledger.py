import io
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import predint_py as pi


@pytest.fixture
def rows(lab):
    body = [[*row, "north"] for row in lab.rows]
    body[1][1], body[4][3] = "", "south"
    total = ["Total", sum(row[1] or 0 for row in body), 36, ""]
    return [["Vehicle controls"], [], [*lab.table[0], "site"], *body, total, [], ["Source: our own records"]]


OPTIONS = {"where": "site=north", "exclude": "assay=E03", "reason": "contaminated", "missing": "drop", "baseline": 9}


def test_every_row_has_one_fate_and_the_baseline_keeps_it(lab, rows, tmp_path):
    limits = lab.fit(lab.xlsx({"Data": rows, "About": [["Read me"]]}), **OPTIONS)
    ledger = limits.ledger
    assert ledger["line"].tolist() == [1, *range(3, 17), 18, 1]
    assert ledger["fate"].tolist() == [
        "note", "heading", "used", "missing", "excluded", "used", "not selected", *["used"] * 7, "summary",
        "note", "note",
    ]  # fmt: skip
    assert ledger.query("inferred")["fate"].tolist() == ["note", "heading", "summary", "note", "note"]
    assert ledger["reason"][4] == "exclude assay=E03: contaminated"
    assert ledger["content"][14].startswith("Total | ")
    assert ledger.attrs["account"] == (
        "Read data.xlsx (sheet 'Data'): 17 rows, 9 used as 9 clusters; offset from column 'dishes'; left out: "
        "1 not selected, 1 excluded, 1 missing, 1 heading, 1 summary, 3 notes; sheets not used: 'About'."
    )
    limits.save(tmp_path / "baseline.json")
    for again in (pi.load_limits(tmp_path / "baseline.json"), pickle.loads(pickle.dumps(limits))):
        assert again.ledger.equals(ledger)
        assert again.ledger.attrs == ledger.attrs


def test_the_lines_follow_a_frame_that_is_sorted_or_filtered(lab):
    table = pi.read_table(lab.csv([["Title"], *lab.table]))
    ledger = pi.overview(table.iloc[[7, 2, 5]], "colonies").ledger
    assert ledger.query("fate == 'used'")[["line", "row"]].to_numpy().tolist() == [[5, 2], [8, 3], [10, 1]]
    assert len(ledger) == 14
    renumbered = pi.overview(table.sort_values("colonies", ignore_index=True), "colonies").ledger
    assert renumbered.query("fate == 'used'")["line"].isna().all()
    assert len(renumbered) == 14


def test_a_doubt_outlives_changes_to_the_frame(lab):
    table = pi.read_table(lab.csv([lab.table[0], ["N2", 110, 3], ["#N3", 400, 3], ["N1", 108, 3]]))
    assert not lab.fit().check(table.sort_values("assay", ignore_index=True).assign(more=1)).passed


def test_a_frame_that_was_read_can_still_be_stored_and_joined(lab):
    table, file = pi.read_table(lab.csv(lab.table)), io.BytesIO()
    table.to_parquet(file)
    assert lab.clusters(pi.control_limits(pd.read_parquet(file), "colonies", "dishes", method="simple")) == lab.expected
    assert len(pi.overview(pd.concat([table, table]), "colonies").ledger.query("fate == 'used'")) == 24


def test_a_first_look_guesses_and_never_raises(lab):
    look = pi.inspect_table(lab.xlsx({"TA97": lab.wide, "WP2": lab.wide, "About": [["Read me"]]}))
    assert (look.sheets, look.problem) == (["TA97", "WP2", "About"], None)
    assert (look.recipe.count, look.recipe.by, look.recipe.all_sheets) == (
        ("Dish A", "Dish B", "Dish C"),
        ("sheet",),
        True,
    )
    dated = [["y", "date"], [3, "01/02/2024"], [5, "01/03/2024"]]
    look = pi.inspect_table(lab.csv(dated))
    assert (look.problem.option, look.table.shape, look.guessed) == ("dayfirst", (2, 2), ["time", "count"])
    assert pi.inspect_table(lab.csv(dated), guess=False).problem.option == "count"
    assert pi.inspect_table(io.BytesIO(b"PK\x03\x04 cut short")).table is None


@pytest.mark.parametrize("command", ["limits", "chart", "report", "overview", "compare --model poisson --nboot 200"])
def test_every_command_says_what_it_read(lab, predint, command):
    Path("a.csv").write_bytes(lab.csv(lab.wide[:7]).read())
    Path("b.csv").write_bytes(lab.csv([lab.wide[0], *lab.wide[7:]]).read())
    run = predint(*command.split(), "a.csv", "b.csv", "--count", "Dish A", "--count", "Dish B", "--count", "Dish C")
    assert run.status == 0
    assert "Read a.csv, b.csv: 14 rows, 12 used as 12 clusters; offset assumed to be 1 for each filled cell" in run.err


def test_a_single_option_given_twice_gets_a_warning(lab, predint):
    Path("a.csv").write_bytes(lab.csv(lab.table).read())
    run = predint("overview", "a.csv", "--count", "colonies", "--offset=1", "--offset", "dishes")
    assert "--offset was given 2 times" in run.err
    assert "offset from column 'dishes'" in run.err


def test_output_is_utf_8_and_a_reader_may_leave_early(lab, tmp_path):
    lab.fit(lab.csv([["site", *lab.table[0]], *(["Łódź", *row] for row in lab.rows)]), by="site").save(
        tmp_path / "b.json"
    )
    (tmp_path / "new.csv").write_bytes(lab.csv([["site", "colonies", "dishes"], *[["Łódź", 108, 3]] * 3000]).read())
    command = [sys.executable, "-m", "predint_py", "check", "b.json", "new.csv", "--format", "csv"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    ) as run:
        lines = [run.stdout.readline() for _ in range(2)]
        run.stdout.close()
        assert (run.wait(), lines[1].decode().split(",")[0]) == (0, "Łódź")


def test_each_row_names_the_cluster_that_it_went_into(tmp_path):
    plates = {"study": list("abaabc"), "y": [3, 9, 4, 99, 8, 5]}
    pi.control_limits(plates, "y", cluster="study", exclude="row=4", method="simple").save(tmp_path / "b.json")
    assert pi.load_limits(tmp_path / "b.json").ledger["cluster_row"].fillna(0).tolist() == [1, 2, 1, 0, 2, 6]
