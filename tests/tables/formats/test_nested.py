"""A column of lists or tables does no harm unless it is used, and is then named."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COUNTS = [18, 31, 22, 14, 27, 35, 20, 16, 29, 24, 12, 26]
CELLS = {"list": lambda n: [n, 2], "array": np.arange, "dict": lambda n: {"a": n}, "frame": lambda n: pd.DataFrame([n])}


def with_column(frame, make):
    return frame.assign(raw=np.fromiter(map(make, range(len(frame))), object))


def limits_of(table, **options):
    return pi.control_limits(table, "y", method="simple", **options)


@pytest.mark.parametrize("kind", CELLS)
def test_an_unused_column_of_lists_changes_nothing(kind):
    history = pd.DataFrame({"y": COUNTS})
    nested = with_column(history, CELLS[kind])
    plain, limits = limits_of(history), limits_of(nested)
    assert (str(limits), limits.warnings) == (str(plain), plain.warnings)
    assert not limits.check(with_column(pd.DataFrame({"y": [20, 90]}), CELLS[kind])).passed
    assert type(nested["raw"][0]) is type(CELLS[kind](0))


def test_a_study_is_judged_as_without_its_column_of_lists():
    study = pd.DataFrame({"dose": np.repeat([0, 1, 10, 100], 3), "y": COUNTS})
    plain, nested = (pi.evaluate_study(table, count="y", dose="dose") for table in (study, with_column(study, np.ones)))
    assert str(nested) == str(plain)


@pytest.mark.parametrize("option", ["offset", "by", "cluster", "time"])
def test_a_used_column_of_lists_is_named(option):
    with pytest.raises(pi.InputError, match=f"row 1, column 'raw' holds a list or a table, but {option} needs"):
        limits_of(with_column(pd.DataFrame({"y": COUNTS}), CELLS["list"]), **{option: "raw"})


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_list_columns_of_an_r_file(tmp_path):
    script = f"""d <- data.frame(y = c{tuple(COUNTS)})
        d$data <- lapply(1:12, function(i) data.frame(a = 1:2, b = i))
        d$date <- lapply(1:12, seq_len)
        saveRDS(d, "nested.rds")"""
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    table = pi.read_table(tmp_path / "nested.rds")
    assert table["date"][2] == [1, 2, 3]
    assert limits_of(table).to_frame().equals(limits_of({"y": COUNTS}).to_frame())
    inspection = pi.inspect_table(tmp_path / "nested.rds")
    assert (inspection.problem, inspection.warnings) == (None, [])
    with pytest.raises(pi.InputError, match="column 'data' holds a list"):
        limits_of(table, by="data")
