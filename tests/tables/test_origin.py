"""A line number is the right one, or there is none, whatever the user did to the frame."""

import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font

import predint_py as pi
from predint_py.tables.origin import origin_of
from predint_py.tables.table import Table

TAKEN_OUT = "taken out of the table after it was read"


def rows_as_read(frame):
    return Table.of(frame).rows_as_read


def rows_taken_out(frame):
    return Table.of(frame).rows_taken_out()


def read(lab, columns):
    """Return the frame that is read from these columns. Its further column `truth` holds each row's position."""
    table = pd.DataFrame(columns)
    frame = pi.read_table(lab.csv([list(table), *table.to_numpy(object).tolist()]), totals="keep")
    return frame.assign(truth=np.arange(len(frame)))


def tables(rng):
    counts = rng.poisson(6, 24)
    yield {"study": [f"S{number:02}" for number in range(24)], "y": counts, "plates": 3}
    yield {"no": range(1, 25), "y": counts}
    yield {"dose": np.repeat([0, 5, 15, 50], 6), "y": counts}
    yield {"ward": np.repeat([*"ABC"], 8), "month": [f"2024-0{month}" for month in range(1, 9)] * 3, "y": counts}
    yield {"lab": np.repeat([*"AB"], 12), "y": rng.normal(50, 5, 24).round(2)}
    yield {"y": counts}


def edited(frame, rng):
    frame = frame.copy()
    frame.iloc[rng.integers(len(frame)), frame.columns.get_loc("y")] = 1000 + rng.integers(1000)
    return frame


KEEPING_THE_INDEX = [
    lambda frame, rng: frame[frame["y"] != rng.choice(frame["y"])] if frame["y"].nunique() > 1 else frame,
    lambda frame, rng: frame.sort_values("y", kind="stable"),
    lambda frame, rng: frame.sample(frac=1, random_state=rng),
    lambda frame, rng: frame.tail(max(len(frame) - 3, 1)),
    lambda frame, rng: frame.assign(more=1),
    lambda frame, rng: frame.astype({"y": float}),
]
OTHER_CHANGES = [
    *[lambda frame, rng: frame.reset_index(drop=True)] * 3,
    lambda frame, rng: frame.drop(index=frame.index[-2:-1]).reset_index(drop=True) if frame.index.is_unique else frame,
    lambda frame, rng: frame.sort_values([frame.columns[0], "y"], ignore_index=True),
    lambda frame, rng: frame.head(max(len(frame) - 3, 1)),
    lambda frame, rng: frame[["y", "truth"]],
    lambda frame, rng: frame.assign(y=frame["y"] * 1000 + 0.5),
    lambda frame, rng: frame.assign(no=np.arange(1, len(frame) + 1)),
    lambda frame, rng: pd.concat([frame.iloc[5:], frame.iloc[:5]], ignore_index=bool(rng.integers(2))),
    lambda frame, rng: pd.concat([frame, frame.head(2)], ignore_index=True),
    edited,
]


def changed(frame, changes, rng):
    for choice in rng.integers(len(changes), size=rng.integers(1, 5)):
        frame = changes[choice](frame, rng)
    return frame


def assert_right_or_unknown(frame):
    """Check the ledger, each column by itself, and the rows that are said to be gone, against the truth."""
    truth, as_read = frame["truth"].to_numpy(), origin_of(frame).frame
    ledger, at = Table.of(frame).ledger()
    assert not ledger.line[at].any() or ledger.line[at].tolist() == (truth + 2).tolist()
    assert ledger.having(reason=TAKEN_OUT).sum() == max(len(as_read) - len(frame), 0)
    for column in (Table.of(frame.iloc[:, 0]), Table.of(frame["y"]), Table.of(frame).column("y", "count")):
        rows = column.rows_as_read
        assert rows is None or rows.tolist() == truth.tolist()
    if (gone := rows_taken_out(frame)) is not None and len(set(truth)) == len(truth):
        expected = as_read.drop(index=truth)
        assert sorted(gone.to_numpy().tolist()) == sorted(expected.to_numpy().tolist())


def test_a_line_is_the_right_one_or_there_is_none(lab):
    rng = np.random.default_rng(0)
    for columns in tables(rng):
        frame = read(lab, columns)
        for _ in range(30):
            assert_right_or_unknown(changed(frame, KEEPING_THE_INDEX + OTHER_CHANGES, rng))


def test_a_frame_whose_index_is_intact_keeps_its_lines(lab):
    rng = np.random.default_rng(0)
    for columns in tables(rng):
        frame = read(lab, columns)
        for _ in range(10):
            now = changed(frame, KEEPING_THE_INDEX, rng)
            assert Table.of(now).column("y", "count").rows_as_read.tolist() == now["truth"].tolist()


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.assign(month=pd.to_datetime(frame["month"])),
        lambda frame: frame.astype({"ward": "category", "y": "Int64"}),
        lambda frame: frame.assign(days=np.log(frame["days"])),
    ],
)
def test_a_converted_column_keeps_the_lines(lab, convert):
    months = [f"2024-{month:02}" for month in range(1, 13)]
    frame = read(lab, {"ward": np.repeat([*"ABC"], 12), "month": months * 3, "y": 2, "days": np.arange(36) % 11 + 20})
    for now in (convert(frame), convert(frame[frame["ward"] != "C"]), frame.rename(columns=str.upper)):
        assert rows_as_read(now).tolist() == now.iloc[:, -1].tolist()


def test_a_row_that_moved_up_is_not_given_the_line_of_another(lab):
    frame = read(lab, {"study": [f"S{number:02}" for number in range(1, 41)], "y": [*range(20, 58), -1, 30]})
    shorter = frame[frame["study"] != "S36"]
    with pytest.raises(pi.InputError, match=r"In row 38 \(line 40 of data.csv\)"):
        pi.overview(shorter, "y")
    renumbered = shorter.reset_index(drop=True)
    with pytest.raises(pi.InputError, match="In row 38, column"):
        pi.overview(renumbered, "y")
    ledger = pi.overview(renumbered, "y", exclude="study=S39").ledger
    assert ledger.query("fate != 'heading'")["line"].isna().all()
    assert (ledger["reason"] == TAKEN_OUT).sum() == 1
    assert rows_taken_out(renumbered)["study"].to_dict() == {35: "S36"}


def test_a_column_that_agrees_by_chance_names_no_line(lab):
    frame = read(lab, {"y": [9, 5, 7, 8, 6], "plates": [0, 0, 3, 3, 3]})
    with pytest.raises(pi.InputError, match="In row 1, column 'plates'"):
        pi.overview(frame.sort_values(["plates", "y"], ignore_index=True), "y", "plates")


@pytest.mark.parametrize("kept", [[0, 1, 3], [0, 2, 3], [0, 1, 3, 2, 4]])
def test_equal_rows_are_not_taken_for_each_other(lab, kept):
    frame = read(lab, {"y": [4, 5, 7, 7, 9]})
    assert rows_as_read(frame.iloc[kept].reset_index(drop=True)) is None


def test_rows_that_are_gone_are_told_by_the_columns_that_are_as_they_were_read(lab):
    frame = read(lab, {"dose": [0, 0, 5, 5, 50, 50], "y": [4, 6, 5, 7, 30, 34]})
    rescaled = frame.assign(y=frame["y"] / 10)
    assert rows_taken_out(frame).empty
    assert rows_taken_out(rescaled.query("dose != 5").reset_index(drop=True))["y"].to_dict() == {2: 5, 3: 7}
    assert rows_taken_out(rescaled.drop(index=2).reset_index(drop=True)) is None
    assert rows_taken_out(pd.DataFrame({"y": [1, 2]})) is None


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.assign(y=frame["y"] * 1000),
        lambda frame: frame[["y"]] * 1000,
        lambda frame: frame.rename(columns={"y": "colonies"}),
    ],
)
def test_a_struck_number_is_refused_until_its_row_is_gone(tmp_path, change):
    book = openpyxl.Workbook()
    for row in [["study", "y"], *zip("ABCDEFG", [21, 25, 19, 25, 22, 28, 24], strict=True)]:
        book.active.append(row)
    book.active["B3"].font = Font(strike=True)
    book.save(tmp_path / "struck.xlsx")
    with pytest.warns(pi.DataWarning, match="struck out"):
        frame = pi.read_table(tmp_path / "struck.xlsx").sort_values("y", ignore_index=True)
    now = change(frame)
    with pytest.raises(pi.InputError, match="struck out"):
        pi.overview(now, now.columns[-1])
    assert pi.overview(frame.query("study != 'B'"), "y").to_frame()["clusters"].item() == 6


def test_a_suspected_summary_is_found_by_its_cells_or_else_warned_of(lab):
    counts = [row[1] for row in lab.rows]
    rows = [["assay", "colonies"], *(row[:2] for row in lab.rows), ["Total", sum(counts)], ["", 400]]
    with warnings.catch_warnings(action="ignore"):
        frame = pi.read_table(lab.csv(rows))
    assert list(origin_of(frame).suspects) == [12]
    renumbered = frame.sample(frac=1, random_state=0, ignore_index=True)
    with pytest.raises(pi.InputError, match="looks like a totals row"):
        pi.overview(renumbered, "colonies")
    with pytest.warns(pi.DataWarning, match=r"line 15 of data.csv\) looks like a totals row"):
        pi.overview(renumbered[["colonies"]] * 1000, "colonies")


def test_a_report_counts_the_rows_whose_lines_are_not_known(lab):
    frame = pi.read_table(lab.csv(lab.table)).drop(index=[2, 3]).reset_index(drop=True)
    report = pi.control_limits(frame, "colonies", "dishes", method="simple").report()
    assert re.search(rf"not known</td>\s*<td[^>]*>2</td>.*?{TAKEN_OUT}", report, re.S)
