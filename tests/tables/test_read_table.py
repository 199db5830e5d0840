import gzip
import io
import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest
import rdata
import xlwt

import predint_py as pi
from predint_py.tables.formats import reader

CLEAN = "study,date,count,days\nKöln 1,2024-01-05,12,1234.5\nS2,2024-02-17,0,980.25\nS3,2024-03-09,1500,2000\n"
EXPECTED = {
    "study": ["Köln 1", "S2", "S3"],
    "date": [pd.Timestamp(day) for day in ("2024-01-05", "2024-02-17", "2024-03-09")],
    "count": [12, 0, 1500],
    "days": [1234.5, 980.25, 2000],
}
GERMAN = (
    "study;date;count;days\r\nKöln 1;05.01.2024;12;1.234,5\r\nS2;17.02.2024;0;980,25\r\nS3;09.03.2024;1.500;2.000\r\n"
)
HEAD, BODY = CLEAN.split("\n", 1)


def read(content, **options):
    return pi.read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def with_dates(*spellings):
    return (
        CLEAN.replace("2024-01-05", spellings[0])
        .replace("2024-02-17", spellings[1])
        .replace("2024-03-09", spellings[2])
    )


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "German": GERMAN,
    "German with tabs": GERMAN.replace(";", "\t"),
    "French": GERMAN.replace("1.", "1\u202f").replace("2.000", "2 000").replace("05.01\u202f", "05.01."),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Infections, by ward,,,\nExported:,2024-04-01,,\n,,,\n" + CLEAN,
    "comments": '# a 5" plate, count, days\n' + CLEAN.replace("S2", "# checked\nS2"),
    "blank rows and columns": "\n".join("," + line.replace(",", ",,", 1) + ",\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "write.csv": '"",' + HEAD + "\n" + "".join(f'"{i}",{line}\n' for i, line in enumerate(BODY.splitlines(), 1)),
    "write.table": '"study" "date" "count" "days"\n"1" "Köln 1" 2024-01-05 12 1234.5\n"2" "S2" 2024-02-17 0 980.25\n'
    '"7" "S3" 2024-03-09 1500 2000\n',
    "totals": CLEAN + "Total,,1512,4214.75\nMean,,504,1404.9\nSD,,862,530\n",
    "footnote": CLEAN + "\nSource: the ward's own records\n",
    "repeated heading": CLEAN.replace("S3", HEAD + "\nS3"),
    "day first": with_dates("05/01/2024", "17/02/2024", "9/3/24"),
    "month first": with_dates("1/5/2024", "2/17/2024", "3/9/2024"),
    "spelled dates": with_dates("5-Jan-24", '"February 17, 2024"', "2024/03/09 00:00"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_table(name):
    assert read(SAVED[name]).to_dict("list") == EXPECTED


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks_and_their_sheets(tmp_path, suffix):
    path = tmp_path / f"book.{suffix}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["read me"]}).to_excel(book, sheet_name="About", index=False)
        pd.DataFrame(EXPECTED).to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    for options in ({"sheet": "data"}, {"sheet": 2}, {"columns": ["count"]}):
        assert pi.read_table(path, **options).to_dict("list") == EXPECTED
    with pytest.raises(pi.InputError, match="'About', 'Data'.*sheet"):
        pi.read_table(path)


def test_old_excel(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, (name, values) in enumerate(EXPECTED.items()):
        for row, value in enumerate([name, *values]):
            sheet.write(
                row, column, value, xlwt.easyxf(num_format_str="YYYY-MM-DD" if isinstance(value, date) else "General")
            )
    book.save(tmp_path / "old.xls")
    assert pi.read_table(tmp_path / "old.xls").to_dict("list") == EXPECTED


def test_r_files(tmp_path):
    frame = pd.DataFrame({"count": pd.array([3, None, 5], "Int32"), "days": [1.5, 2, 3]})
    rdata.write_rds(tmp_path / "one.rds", frame)
    rdata.write_rda(tmp_path / "two.RData", {"a": frame.head(1), "b": frame})
    for table in (pi.read_table(tmp_path / "one.rds"), pi.read_table(tmp_path / "two.RData", sheet="b")):
        np.testing.assert_array_equal(table, [[3, 1.5], [np.nan, 2], [5, 3]])
    with pytest.raises(pi.InputError, match="several data frames"):
        pi.read_table(tmp_path / "two.RData")


@pytest.mark.parametrize("content", ["y;n\n3;1,234\n4;2,500\n", 'y,n\n3,"1,234"\n4,"2,500"\n', "n\n1,234\n2,500\n"])
def test_an_ambiguous_number_names_the_option_that_settles_it(content):
    with pytest.raises(pi.InputError, match=r"line 2.*'1,234' could mean 1234 or 1\.234.*decimal="):
        read(content)
    assert read(content, decimal=",")["n"].tolist() == [1.234, 2.5]
    assert read(content, decimal=".")["n"].tolist() == [1234, 2500]


def test_an_ambiguity_in_an_unused_column_does_no_harm():
    assert read("y;n\n3;1.234\n4;2.500\n", columns=["y"]).to_dict("list") == {"y": [3, 4], "n": ["1.234", "2.500"]}


def test_ambiguous_dates_are_not_guessed():
    content = "day,y\n01/02/2024,3\n01/03/2024,4\n"
    with pytest.warns(pi.DataWarning, match="dayfirst"):
        table = read(content)
    for use in (lambda: read(content, columns=["day"]), lambda: pi.control_limits(table, "y", time="day")):
        with pytest.raises(pi.InputError, match="day or the month first"):
            use()
    assert read(content, dayfirst=True)["day"].dt.month.tolist() == [2, 3]
    assert read(content, dayfirst=False)["day"].dt.day.tolist() == [2, 3]
    with pytest.warns(pi.DataWarning, match="11.09.2010"):  # a spreadsheet has rewritten one American date
        read("day,y\n03/15/07,3\n11.09.2010,4\n")


@pytest.mark.parametrize(
    ("cell", "words"),
    [("TNTC", "'TNTC' is not a number"), (">300", "'>300'"), ("", "missing"), ("n/a", "missing"), ("#N/A", "missing")],
)
@pytest.mark.parametrize(("old", "place"), [(",12,", r"row 1 \(line 4 "), (",1500,", r"row 3 \(line 6 ")])
def test_text_or_nothing_in_a_count_names_its_row_and_line(cell, words, old, place):
    table = read("Title\n\n" + CLEAN.replace(old, f",{cell},"))
    with pytest.raises(pi.InputError, match=f"{place}.*{words}"):
        pi.control_limits(table, "count", "days")


@pytest.mark.parametrize("row", ["S4,,,", "Study 4,,,", "S4,,TNTC,", "\nS4,,NA,NA"])
def test_a_last_row_without_numbers_is_not_taken_for_a_note(row):
    assert len(read(CLEAN + row + "\n")) == 4


def test_labels_are_kept_as_typed():
    table = read("id,lot,s9,y\n#1,007,-,3\n#2,7,+,4\n#3,08,none,5\n")
    assert table.to_dict("list") == {
        "id": ["#1", "#2", "#3"],
        "lot": ["007", "7", "08"],
        "s9": ["-", "+", "none"],
        "y": [3, 4, 5],
    }
    assert read("study,y\n1.1,3\n1.10,4\n")["study"].tolist() == ["1.1", "1.10"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SAVED["totals"], "totals or summary row"),
        (CLEAN.replace("S2", "#S2"), "commented out"),
        ("y\n3\n\n4\n", "write NA"),
    ],
)
def test_no_row_is_left_out_silently(content, words):
    with pytest.warns(pi.DataWarning, match=words):
        read(content)


def test_a_clean_file_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read("count\n3\n4\n").to_dict("list") == {"count": [3, 4]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4.5\n5,6\n", "no heading"),
        ("y,n\n12,1,5\n14,2,5\n", "Line 2 has 3 cells"),
        ("id y n\na 1 2\nb 3\nc 4 5\n", "Line 3 has 2 cells"),
        ('id,y\n"a,1\nb,2\nc,3\n', "quotation mark"),
        ('id,y\n"a,1\nb,2\nc",3\n', "quotation mark"),
        ("y;n\n1;2,5\n2;3.5\n", "single decimal mark"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (b"\x1f\x8b cut short", "damaged"),
        (b"RDX3\n cut short", "cannot be read"),
        (b"%PDF-1.4 and then \x00\x01\x02 more", "no text file"),
    ],
)
def test_a_broken_file_names_the_cause(content, words):
    with pytest.raises(pi.InputError, match=words):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit(monkeypatch, pack):
    monkeypatch.setattr(reader, "MAX_BYTES", 1000)
    with pytest.raises(pi.InputError, match="limit"):
        read(pack(b"y\n" + b"1\n" * 1000))


def test_one_damaged_byte_does_not_garble_the_other_labels():
    with pytest.warns(pi.DataWarning, match="damaged"):
        table = read("lab,y\nKöln,1\nKöln,2\nKöln,3\n".encode() + b"B\xe4r,4\n")
    assert table["lab"].tolist() == ["Köln"] * 3 + ["B\ufffdr"]


@pytest.mark.parametrize(
    "content", ["y n\n12 300\n14 300\n", "y,n\n12,300\n14,300\n", "Lab,Smith\nYear,2024\n\ny,n\n12,300\n14,300\n"]
)
def test_narrow_tables(content):
    assert read(content).to_dict("list") == {"y": [12, 14], "n": [300, 300]}


@pytest.mark.parametrize(("name", "cluster"), [("patients", None), ("patient load", None), ("study", ("study",))])
def test_a_column_of_amounts_is_not_guessed_to_name_clusters(tmp_path, name, cluster):
    values = [1, 2, 3, 4] if cluster else [100, 105, 100, 99]
    rows = [f"2024-0{month}-01,{month + 10},{9000 + month},{value}" for month, value in enumerate(values, 1)]
    (tmp_path / "ward.csv").write_text("\n".join([f"month,cases,risk days,{name}", *rows]))
    assert pi.inspect_table(tmp_path / "ward.csv").recipe.cluster == cluster
