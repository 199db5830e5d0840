"""A table takes its origin from the frame once, and hands it on to its columns."""

import re
from pathlib import Path

import pandas as pd

import predint_py as pi
from predint_py.tables.table import Table


def test_a_column_names_its_lines_without_the_attrs_of_the_frame(lab):
    table = Table.of(pi.read_table(lab.csv(lab.table)).iloc[2:])
    table.frame.attrs.clear()
    row = table.column("dishes", "offset").row(0)  # All its cells are equal, so only the table can tell.
    assert (row.number, row.line, row.file) == (1, 4, "data.csv")


def test_some_rows_of_a_column_keep_their_spelling(lab):
    table = Table.of(pi.read_table(lab.csv([["lot", "y"], ["1.50", 3], ["2.25", 4], ["3.50", 5]])))
    assert table.column("lot", "by").subset([2]).as_written().values.tolist() == ["3.50"]


def test_a_frame_of_the_users_own_names_rows_by_its_index():
    table = Table.of(pd.DataFrame({"y": [3, 4]}, index=["a", "b"]))
    assert (table.origin, table.source, table.rows_as_read) == (None, {}, None)
    assert table.row(1).label == "b"


def test_only_the_entry_and_the_reader_look_for_the_origin_of_a_frame():
    package = Path(pi.__file__).parent
    asking = set()
    for file in package.rglob("*.py"):
        if re.search(r"\b(?:origin_of|source_of)\(|predint_origin", file.read_text(encoding="utf-8")):
            asking.add(file.relative_to(package).as_posix())
    assert asking <= {"tables/origin.py", "tables/table.py", "tables/reading.py"}
