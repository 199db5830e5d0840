"""An ordinary file is read without a word, and a line around its table that may be a result is not passed over."""

import io
import quopri
import warnings

import pytest
from workbooks import WRITERS, Book, unzipped, zipped

import predint_py as pi

DISHES = ["Dish A", "Dish B", "Dish C"]


def read(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", pi.DataWarning)
        return pi.read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


PAGE = "<table><tr><th>lab<th>y<tr><td>Köln<td>3<tr><td>a &amp; b<td>12</table>"
PAGES = {
    "without end tags": PAGE,
    "UTF-16": PAGE.encode("utf-16"),
    "a declared code page": ('<meta content="text/html; charset=windows-1252">' + PAGE).encode("cp1252"),
    "XHTML": f'<?xml version="1.0"?><!DOCTYPE html><html><body><h1>Export</h1>{PAGE}</body></html>',
    "within a table for layout": f"<html><table><tr><td>{PAGE}</td></tr></table><script>x = '<td>9'</script>",
    "as Excel saves it": '<html xmlns:x="urn:schemas-microsoft-com:office:excel"><!--[if gte mso 9]><xml></xml>'
    "<![endif]--><TABLE><col span=2><THEAD><TR><TD><B>lab</B></TD><TD>y</TD></TR></THEAD><TR><TD>Köln</TD>"
    '<TD x:num>&nbsp;3</TD></TR><TR><TD>a\n  &amp;<br>b</TD><TD><span style="display: none">0012</span>12</TD></TR>'
    "<![if supportMisalignedColumns]><tr style='display:none'><td></td></tr><![endif]></TABLE>",
    "in a single file": b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="B"\n\n--B\n'
    b"Content-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"
    + quopri.encodestring(PAGE.encode())
    + b"\n--B--\n",
    "flat ods": unzipped(WRITERS["ods"](Book({"S": [["lab", "y"], ["Köln", 3], ["a & b", 12]]})))["content.xml"],
}


@pytest.mark.parametrize("name", PAGES)
def test_a_web_page_gives_its_table(name):
    assert read(PAGES[name]).to_dict("list") == {"lab": ["Köln", "a & b"], "y": [3, 12]}


def test_the_tables_of_a_page_are_sheets_named_by_their_titles():
    page = f"<h2>TA98</h2>{PAGE}{PAGE.replace('<table>', '<table><caption>TA100</caption>').replace('12', '90')}"
    assert read(page, all_sheets=True)["sheet"].tolist() == ["TA98", "TA98", "TA100", "TA100"]
    assert read(page, sheet="TA100")["y"].tolist() == [3, 90]


@pytest.mark.parametrize(
    ("page", "words"),
    [("<html><p>Sign in", "has no table"), (PAGE.replace("<tr><td>a", "<!-- <tr><td>a"), "not closed")],
)
def test_a_page_without_a_whole_table_is_refused(page, words):
    with pytest.raises(pi.InputError, match=words):
        read(page)


@pytest.mark.parametrize("note", ["Source: Tissue Viability Team", "kont. = kontaminiert"])
def test_a_note_without_a_count_is_left_to_the_ledger(lab, note):
    assert len(read(lab.xlsx([*lab.table, [], [note]]).getvalue())) == 12
    assert lab.fit(lab.xlsx([*lab.table, [], [note]])).ledger["fate"].iloc[-1] == "note"


def test_the_cache_of_a_link_is_no_sheet():
    parts = unzipped(WRITERS["ods"](Book({"S": [["y"], [3]], "": [[1, 2, 3]]})))
    assert read(zipped(parts)).to_dict("list") == {"y": [3]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('y,n\n1,950\n2,"1,047"\n3,988\n', [950, 1047, 988]),
        ("y;n\n1;950\n2;1.047\n3;0\n", [950, 1047, 0]),
        ('y\tn\n1\t240\n2\t12,500\n3\t"1,900"\n4\t810\n', [240, 12_500, 1900, 810]),
        ("y,n\n1,950\n2,1.047\n", [950, 1.047]),
    ],
)
def test_thousands_are_known_by_the_hundreds_beside_them(content, expected):
    assert read(content)["n"].tolist() == expected


@pytest.mark.parametrize("others", ["3;4;5", "950;1200;800", "1;2;150"])
def test_numbers_whose_size_settles_nothing_stay_ambiguous(others):
    with pytest.raises(pi.InputError, match="could mean 1000 or 1") as raised:
        read("y;n\n1;1,000\n2;2,000\n" + "".join(f"3;{other}\n" for other in others.split(";")))
    assert (raised.value.fields["column"], [row.line for row in raised.value.fields["rows"].items]) == ("n", [2, 3])


def test_new_data_have_the_thousands_of_their_history(lab):
    rows = [["colonies", "dishes"], *([count, f"{930 + 15 * at:,}"] for at, (count, _) in enumerate(lab.expected))]
    check = lab.check(lab.fit(lab.csv(rows)), lab.csv([rows[0], [100, "1,047"]]))
    assert check.to_frame()["offset"].tolist() == [1047]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_months_as_six_digits(lab, kind):
    months = [200_707, 200_708, 200_709, 200_710, 200_711, 200_712, *range(200_801, 200_807)]
    rows = [["month", "colonies"], *([month, count] for month, (count, _) in zip(months, lab.expected, strict=True))]
    options = {"offset": None, "time": "month"}
    limits = lab.fit(getattr(lab, kind)(rows), period="quarter", **options)
    assert limits.data["cluster"].tolist() == ["2007-Q3", "2007-Q4", "2008-Q1", "2008-Q2"]
    for baseline in ("month<2008-02", "month<200802"):
        assert len(lab.clusters(lab.fit(getattr(lab, kind)(rows), baseline=baseline, **options))) == 7
    with pytest.raises(pi.InputError, match="needs a time column of dates"):
        lab.fit(lab.csv([*rows, [200_813, 100]]), period="quarter", **options)


def test_an_ambiguous_date_has_its_rows_as_fields():
    with pytest.raises(pi.InputError) as in_file:
        read("day,y\n03/03/2024,1\n01/02/2024,3\n", columns=["day"])
    with pytest.raises(pi.InputError) as in_frame:
        pi.control_limits({"day": ["03/03/2024", "01/02/2024"], "y": [1, 3]}, "y", time="day")
    for error in (in_file.value, in_frame.value):
        assert (error.code, error.fields["column"], error.fields["row"].number) == ("ambiguous-date", "day", 2)


def test_a_code_for_a_lost_plate_is_named_in_all_columns_at_once(lab):
    rows = lab.wide
    rows[2][3] = rows[7][1] = "cont."
    with pytest.raises(pi.InputError, match="missing_value='cont.'") as raised:
        lab.fit(lab.xlsx(rows), count=DISHES, offset=None)
    assert [row.number for row in raised.value.fields["rows"].items] == [2, 7]
    limits = lab.fit(lab.xlsx(rows), count=DISHES, offset=None, missing_value="cont.")
    assert [offset for _, offset in lab.clusters(limits)] == [3, 2, 3, 3, 3, 3, 2, 3, 3, 3, 3, 3]


@pytest.mark.parametrize("mark", ["*", "[c]", "<5"])
def test_a_suppressed_count_is_not_offered_as_an_empty_cell(lab, mark):
    with pytest.raises(pi.InputError, match="small count that was suppressed") as raised:
        lab.fit(lab.csv([*lab.table, ["E13", mark, 3]]))
    assert "missing_value" not in f"{raised.value} {raised.value.option}"


@pytest.mark.parametrize("name", ["Waiting over 52", "Treated over 52", "Waiting total", "total"])
@pytest.mark.parametrize("named_when_read", [False, True])
def test_every_column_under_two_rows_goes_by_both_names_though_its_series_starts_late(lab, name, named_when_read):
    top = [["", "Waiting", "", "", "Treated", ""], ["month", "over 52", "total", "remark", "over 52", "all"]]
    rows = [[f"M{at}", *["-" if at < 12 else x for x in (at, 100 + at)], "ok", 50 + at, 500] for at in range(20)]
    table = pi.read_table(lab.xlsx([*top, *rows]), columns=[name] * named_when_read)
    last = pi.control_limits(table, name, missing="drop", method="simple").data["count"].iloc[-1]
    assert last == {"Waiting over 52": 19, "Treated over 52": 69}.get(name, 119)
    with pytest.raises(pi.InputError, match="'Waiting over 52' or 'Treated over 52'"):
        pi.control_limits(table, "over 52")


def failures(lab, new):
    new = io.BytesIO(new.encode()) if isinstance(new, str) else new
    return " ".join(lab.check(lab.fit(offset=3), new).failures)


TWO, THREE = "assay,colonies\nF1,105\nF2,110\n", "assay,colonies,dishes\nF1,105,3\nF2,110,3\n"


@pytest.mark.parametrize(
    "content",
    [
        "Study,2024017\n" + TWO,
        "Report,55102\nIncubation,48\n\n" + TWO,
        "Order,2024017\nassay,colonies\nlow,105\nhigh,110\n",
        "Operator,JM\nPlates,3\n\n" + THREE,
        "Study,Operator,Date\n2024017,JM,2024-01-05\n\n" + THREE,
        THREE + "# counted 3 times\n# by hand; twice; then by machine\n",
    ],
)
def test_particulars_and_comments_do_not_fail_a_check(lab, content):
    assert failures(lab, content) == ""


@pytest.mark.parametrize(
    "content",
    [
        "F0,950\n" + TWO,
        "top,950\nassay,colonies\nlow,105\nhigh,110\n",
        "compound,CFU\n2-AA,950\n\n" + THREE,
        "compound,colonies (positive)\nazide,950\n\n" + THREE,
        "compound,solvent,note,CFU\nazide,water,ok,TNTC\n\n" + THREE,
        *(THREE + f"# F3{mark}950{mark}3\n" for mark in ";\t| "),
        THREE.replace(",", ";") + "# F3,950,3\n",
        "# F0;950;3\n" + THREE,
    ],
)
def test_a_line_that_may_be_a_result_fails_a_check(lab, content):
    assert "may hold a count" in failures(lab, content)


@pytest.mark.parametrize(
    ("other", "fails"),
    [
        ([["TNTC"]], True),
        ([["dose", "CFU"], ["top", ">300"]], True),
        ([["TNTC", "too numerous to count"], ["n.d.", "not done"], ["Counts >300 are estimates"]], False),
    ],
)
def test_an_unread_sheet_fails_a_check_if_a_cell_stands_for_a_count(lab, other, fails):
    assert ("may hold a count" in failures(lab, lab.xlsx({"Data": lab.table[:3], "Other": other}))) == fails
