"""A web page's cells are what a browser shows."""

import io
import warnings

import pytest
from decoding import read_sheets

import predint_py as pi
from predint_py.tables.formats.sheet import Look
from predint_py.tables.formats.workbooks.web import matching, style_sheets

LINK = '<link rel="stylesheet" href="lab.css">'
PLAIN_ROW = "<tr><td>S3<td>162"


def page(css="", row=PLAIN_ROW, head=""):
    """The row that is given is line 4."""
    rows = f"<tr><th>Study<th>y<tr><td>S1<td>69<tr><td>S2<td>75{row}<tr><td>S4<td>86"
    return f"<!doctype html>{head}<style>{css}</style><table id=t>{rows}</table>".encode()


def seen(content):
    """Return the number of line 4, with the names of its looks."""
    (sheet,) = read_sheets(content)
    looks = {look.name for look, cells in sheet.looks.items() if [4, 1] in cells.tolist()}
    return sheet.row(3)[1], *sorted(looks | {"HIDDEN" for line in sheet.hidden_lines if line == 4})


def read_quietly(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", pi.DataWarning)
        return pi.read_table(io.BytesIO(content), **options)


STRIKE, MARKED = "{text-decoration: red line-through}", '<tr class=void data-state=void><td>S3<td id=c class="n">162'
FLAGGED = "<tr><td>S3<td><span class=flag>&gt;</span>300"
STYLES = [
    ("#a, #c " + STRIKE, MARKED, ("162", "STRUCK")),
    ("body > table > tbody > tr.void > td " + STRIKE, MARKED, ("162", "STRUCK")),
    ("[data-state^=vo] " + STRIKE, MARKED, ("162", "STRUCK")),
    ("tr:nth-child(4) td + td " + STRIKE, PLAIN_ROW, ("162", "STRUCK")),
    ("tr:has(.n) " + STRIKE, MARKED, ("162", "STRUCK")),
    (".void { & .n " + STRIKE + "}", MARKED, ("162", "STRUCK")),
    (".void " + STRIKE + " #c {text-decoration: none}", MARKED, ("162", "STRUCK")),
    ("#c {text-decoration: none} td.n " + STRIKE, MARKED, ("162",)),
    ("#c {text-decoration: none} .n {text-decoration: line-through !important}", MARKED, ("162", "STRUCK")),
    ("/* .void " + STRIKE + " */ .void:hover, .other .void " + STRIKE, MARKED, ("162",)),
    ("@media print {.void {display: none}} @media (max-width: 40em) {.void {display: none}}", MARKED, ("162",)),
    ("@media only screen and (min-width: 600px) {.void {display: none}}", MARKED, ("162", "HIDDEN")),
    (".n {opacity: 0}", MARKED, ("162", "HIDDEN")),
    (".compact .flag {display: none}", FLAGGED, (">300",)),
    (".flag {display: none} #t .flag {display: inline}", FLAGGED, (">300",)),
    ("td span {visibility: hidden}", FLAGGED, ("300",)),
    (".flag {font-size: 0}", FLAGGED, ("300",)),
    (".flag {display: none}", FLAGGED.replace("flag", 'flag style="display: inline"'), (">300",)),
    ('.n::before {content: "\\3e"}', MARKED, (">162",)),
    ('.n::after {content: " mg"} th::after {content: ">"}', MARKED, ("162",)),
    ("td:empty::after {content: attr(title)}", "<tr><td>S3<td title=TNTC>", ("TNTC",)),
    ("comment {display: none}", "<tr><td>S3<td><a></a>\n<comment>2</comment>\n162", ("162",)),
    ("", "<tr><td>S3<td>71<br>162", ("71\n162",)),
    ("", "<tr><td>S3<td><p>71</p> <p>162</p>", ("71\n162",)),
    ("b {display: block}", "<tr><td>S3<td>71<b>162</b>", ("71\n162",)),
    ("td {white-space: pre-line}", "<tr><td>S3<td>71\n162", ("71\n162",)),
    ("", "<tr><td>S3<td>71\n162", ("71 162",)),
    ("", "<tr><td>S3<td>not<br>counted", ("not counted",)),
    ("", "<tr><td>S3<td><s>71</s><br>162<br>", ("162", "CORRECTED")),
]


@pytest.mark.parametrize(("css", "row", "expected"), STYLES)
def test_a_cell_is_what_the_styles_make_of_it(css, row, expected):
    assert seen(page(css, row)) == expected


@pytest.mark.parametrize(
    ("css", "head"),
    [
        ("@supports (display: grid) {.void {display: none}}", ""),
        ("@media (hover: hover) {.void " + STRIKE + "}", ""),
        (".void:invalid " + STRIKE, ""),
        (".void {text-decoration: var(--mark)}", ""),
        ("@import 'lab.css';", ""),
        ("", LINK),
    ],
)
def test_a_style_that_cannot_be_followed_is_named_where_it_may_matter(css, head):
    with pytest.warns(pi.DataWarning, match="Line 4: a style of the web page could not be followed"):
        pi.read_table(io.BytesIO(page(css, MARKED, head)))
    assert read_quietly(page(css, PLAIN_ROW, head))["y"].tolist() == [69, 75, 162, 86]


def test_a_linked_style_sheet_is_no_reason_to_doubt_stripes_or_unused_columns():
    stripes = ("odd", "even")
    rows = "".join(f"<tr class={stripes[n % 2]}><td class=id{n}>S{n}<td class=number>{n + 20}" for n in range(9))
    assert len(read_quietly(f"{LINK}<table><tr class=head><th>Study<th>y{rows}".encode(), columns=["y"])) == 9


@pytest.mark.parametrize(("module", "limit"), [(matching, "_SPARE_STEPS"), (style_sheets, "_MOST_CHARACTERS")])
def test_styles_that_take_too_much_work_are_given_up_and_named(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    content = page("i " + "b " * 10 + "{display: none}", "<tr><td>S3<td>162" + "<b>" * 30)
    assert seen(content) == ("162", "UNCERTAIN")


def test_a_single_file_page_brings_its_style_sheet():
    parts = [(b"html", page(row=MARKED, head=LINK)), (b"css", b".void " + STRIKE.encode())]
    body = b"".join(b"--B\nContent-Type: text/%b\n\n%b\n" % part for part in parts)
    content = b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="B"\n\n' + body + b"--B--\n"
    assert seen(content) == ("162", "STRUCK")


def test_a_rowspan_of_zero_reaches_to_the_end_of_its_group():
    bodies = "<tbody><tr><td rowspan=0>TA98<td>20<tr><td>22<tbody><tr><td>TA100<td>90"
    table = read_quietly(f"<table><thead><tr><th>Strain<th>y{bodies}".encode())
    assert table.to_dict("list") == {"Strain": ["TA98", "TA98", "TA100"], "y": [20, 22, 90]}


def test_a_rowspan_ends_with_its_group_and_the_foot_comes_last():
    groups = "<tfoot><tr><td>S3<td>63<thead><tr><th rowspan=2>Study<th>y</thead><tr><td>S1<td>61<tr><td>S2<td>62"
    assert read_quietly(f"<table>{groups}".encode()).to_dict("list") == {"Study": ["S1", "S2", "S3"], "y": [61, 62, 63]}


def test_a_collapsed_column_is_hidden():
    (sheet,) = read_sheets(b'<table><col span=2><col style="visibility: collapse"><tr><td>1<td>2<td>3')
    assert (sheet.hidden_columns, Look.HIDDEN in sheet.looks) == ({2}, False)


@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("iso-8859-1", "cp1252", "–S9"),
        ("ISO_8859-1:1987", "cp1252", "–S9"),
        ("us-ascii", "cp1252", "5 €"),
        ("x-sjis", "cp932", "試験①"),
        ("windows-874", "cp874", "หอผู้ป่วย"),
        ("gb2312", "gb18030", "對照€"),
        ("ks_c_5601-1987", "cp949", "똠방"),
        ("x-mac-cyrillic", "mac-cyrillic", "Опыт"),
        ("iso-2022-jp", "iso2022_jp", "試験"),
        ("cp850", "cp850", "Köln"),
        ("utf-16", "utf-8", "Köln"),
    ],
)
def test_a_charset_means_what_it_means_to_a_browser(label, codec, text):
    content = f"<meta charset={label}><table><tr><th>lab<th>y<tr><td>{text}<td>3".encode(codec)
    assert read_quietly(content)["lab"].tolist() == [text]


def test_a_browsers_label_can_be_given_as_the_encoding_and_an_unknown_one_is_guessed():
    assert read_quietly("lab,y\n試験,3\n".encode("cp932"), encoding="x-sjis")["lab"].tolist() == ["試験"]
    (sheet,) = read_sheets("<meta charset=klingon><table><tr><td>Köln".encode("cp1252"))
    assert (sheet.row(0), sheet.warnings[0].code) == (["Köln"], "guessed-encoding")
