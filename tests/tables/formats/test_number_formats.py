"""A number means what its format shows, alike in every kind of workbook."""

import io
from datetime import datetime
from html import escape

import pytest
from decoding import read_sheets
from workbooks import WRITERS, Book, Cell, zipped

import predint_py as pi
from predint_py.tables.formats.sheet import Look

WITH_CODES = ["xlsx", "xlsb", "xls", "xml"]

#: A code, a number, and the text that a spreadsheet shows.
SHOWN_AS_TEXT = [
    ('[<5]"<5";0', 3, "<5"),
    (r"[<5]\<\5;General", 0, "<5"),
    ('[>300]">300";0', 412, ">300"),
    ('[<5]"<5";[>300]">300";0', 412, ">300"),
    ('[>=3E2]"300+";0', 300, "300+"),
    ('[>=300]0"+";0', 320, "320+"),
    ('[>300]"over "0;0', 320, "over 320"),
    ('"less than "0', 5, "less than 5"),
    ('"≥"0', 300, "≥300"),
    ('"TNTC"', 999, "TNTC"),
    ('[=999]"TNTC";0', 999, "TNTC"),
    ('0;-0;"n.d."', 0, "n.d."),
    ('0;"contaminated"', -1, "contaminated"),
    ('0" mg";-0" mg";"n.d."', 0, "n.d."),
    ('[<5]"*";0', 2, "*"),
    ('[<0.01]"<1%";0.0%', 0.004, "<1%"),
    ('"<"0.0%', 0.005, "<0.5%"),
]
SHOWN_AS_NOTHING = [(";;;", 999), (";;;", 0), ('[>300]"";0', 412), ("0;;0", -1), ('[<5]"-";0', 3)]
ORDINARY = [
    '0" per plate"', '0" colonies >1 mm"', '"n = "0', '#" kr"', "#,##0", '#,##0.0,"k"', "0.00E+00", "# ?/?", "000", "@",
    "General;@", "0;-0;;@", '[=0]"";0', '[=0]"-";0', '0;-0;"nil"', '0.0" mg";-0.0" mg";"0 mg"', "+0;-0;0", "0+;0-",
    "#,##0_);[Red](#,##0)", "[Red][>5]0;[Blue]0", "[Red][<=100];[Blue][>100]", '[=1]0" plate";0" plates"',
    '[=1]"1 plate";0" plates"', '[>=1000]"Rs "#,##0;"Rs "0', "[$€-407] #,##0.00",
    '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)',
    '_-* #,##0\\ "kr"_-;\\-* #,##0\\ "kr"_-;_-* "-"\\ "kr"_-;_-@_-',
]  # fmt: skip


def column(kind, cells):
    """Return the values of a column of these cells, and the positions of those that are hidden."""
    (sheet,) = read_sheets(WRITERS[kind](Book({"Data": [[cell] for cell in cells]})))
    return values_and_hidden(sheet)


def values_and_hidden(sheet):
    hidden = [line - 1 for line, _ in sheet.looks.get(Look.HIDDEN, [])]
    return [sheet.row(position)[0] for position in range(len(sheet))], hidden


@pytest.mark.parametrize("kind", [*WITH_CODES, "html"])
def test_a_bound_or_a_word_is_that_text(kind):
    cells = [Cell(number, code, shown=shown) for code, number, shown in SHOWN_AS_TEXT]
    assert column(kind, cells) == ([shown for _, _, shown in SHOWN_AS_TEXT], [])


def test_a_page_for_excel_shows_its_numbers_in_their_formats():
    def cell(code, number):
        escaped = code.replace("\\", "\\\\").replace('"', r"\0022").replace(";", r"\;")
        return f"""<tr><td style='mso-number-format:"{escape(escaped)}"'>{number}"""

    cases = [*SHOWN_AS_TEXT, ("#,##0.0", 12, "12"), (";;;", 9, "9")]
    (sheet,) = read_sheets(("<table>" + "".join(cell(code, number) for code, number, _ in cases)).encode())
    assert values_and_hidden(sheet) == ([shown for _, _, shown in cases], [len(cases) - 1])


def test_a_number_that_is_shown_as_another_is_neither():
    rows = [["y"], *([Cell(number, '[>300]"300";0')] for number in (250, 300, 412))]
    with pytest.raises(pi.InputError, match=r"row 3.*'300 \(for 412\)'.*shows one number for another"):
        pi.control_limits(pi.read_table(io.BytesIO(WRITERS["xlsx"](Book({"Data": rows})))), "y")


@pytest.mark.parametrize("kind", WITH_CODES)
def test_a_number_that_is_not_shown_is_hidden(kind):
    cells = [Cell(number, code) for code, number in SHOWN_AS_NOTHING]
    assert column(kind, cells) == ([cell.value for cell in cells], list(range(len(cells))))


@pytest.mark.parametrize("kind", WITH_CODES)
def test_an_ordinary_format_leaves_its_number_alone(kind):
    cells = [Cell(number, code) for code in ORDINARY for number in (0, 1, 12, 1234.5) + (-3,) * (";;" not in code)]
    cells += [Cell(number, '"pos";;"neg"') for number in (0, 1)]
    cells += [Cell(27, code) for code, _, _ in SHOWN_AS_TEXT if code.startswith(("[", "0")) and "%" not in code]
    assert column(kind, cells) == ([cell.value for cell in cells], [])


@pytest.mark.parametrize("kind", WITH_CODES)
def test_a_format_may_make_a_bound_of_a_number_that_was_typed_as_text(kind):
    assert column(kind, [Cell("5", '"<"@'), Cell("5", "@"), Cell("y", '"<"@')])[0] == ["<5", "5", "y"]


def ods_with_styles(cells):
    """As LibreOffice writes them: a format names another for each of its conditions."""

    def style(name, parts, kind="number", maps=()):
        entries = "".join(f'<st:map st:condition="value(){escape(c)}" st:apply-style-name="{to}"/>' for c, to in maps)
        return (
            f'<da:{kind}-style st:name="{name}">{parts}{entries}</da:{kind}-style>'
            f'<st:style st:name="c-{name}" st:data-style-name="{name}"/>'
        )

    digits, kronor = '<da:number da:min-integer-digits="1"/>', "<da:text> kr</da:text>"
    styles = [
        style("word", "<da:text>TNTC</da:text>"),
        style("capped", digits, maps=[(">300", "word")]),
        style("nothing", "<da:text/>"),
        style("kr", digits + kronor),
        style("dash", "<da:text>-</da:text>" + kronor),
        style("accounts", "<da:text-content/>", "text", [(">0", "kr"), ("<0", "kr"), ("=0", "dash")]),
        '<st:style st:name="c-child" st:parent-style-name="c-capped"/>',
    ]
    rows = "".join(
        f'<ta:table-row><ta:table-cell ta:style-name="c-{name}" of:value-type="float" of:value="{number}">'
        f"<te:p>{shown}</te:p></ta:table-cell></ta:table-row>"
        for name, number, shown in cells
    )
    names = ("office", "style", "table", "text", "datastyle")
    spaces = " ".join(f'xmlns:{name[:2]}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    content = f'<of:document {spaces}><ta:table ta:name="Data">{rows}</ta:table></of:document>'
    return zipped({"content.xml": content, "styles.xml": f"<of:styles {spaces}>{''.join(styles)}</of:styles>"})


def test_the_formats_of_an_ods_file_mean_the_same():
    cells = [("capped", 27, "27"), ("capped", 412, "TNTC"), ("child", 412, ""), ("nothing", 999, "")]
    cells += [("accounts", 0, "- kr"), ("accounts", 12, "12 kr")]
    (sheet,) = read_sheets(ods_with_styles(cells))
    assert values_and_hidden(sheet) == ([27, "TNTC", "TNTC", 999, 0, 12], [3])


def test_an_ods_cell_without_its_format_is_judged_by_its_text():
    cells = [("", 999, "TNTC"), ("", 3, "&lt;5"), ("", 0, "n.d."), ("", 0, "$ -"), ("", 12, "12 mg"), ("", 7, "###")]
    (sheet,) = read_sheets(ods_with_styles([*cells, ("", 8, "")]))
    assert values_and_hidden(sheet) == (["TNTC", "<5", "n.d.", 0, 12, 7, 8], [])


@pytest.mark.parametrize("kind", [*WITH_CODES, "ods"])
@pytest.mark.parametrize("seconds", [[2190, 1990, 2100], [45, 30, 15]])
def test_minutes_and_seconds_are_minutes(kind, seconds):
    rows = [["y"], *([Cell(time / 86_400, "mm:ss", shown=f"{time // 60:02}:{time % 60:02}")] for time in seconds)]
    table = pi.read_table(io.BytesIO(WRITERS[kind](Book({"Data": rows}))))
    assert table["y"].tolist() == [time / 60 for time in seconds]


@pytest.mark.parametrize("kind", WITH_CODES)
def test_a_date_stays_one_under_the_format_that_excel_gives_to_fractions_of_a_second(kind):
    assert column(kind, [Cell(45_000.5, "mm:ss.0"), Cell(1.5, "[mm]:ss")])[0] == [datetime(2023, 3, 15, 12), 2160]


@pytest.mark.parametrize("kind", [*WITH_CODES, "ods"])
@pytest.mark.parametrize("between", ["\n", "\t"])
def test_two_numbers_in_a_cell_are_not_one(kind, between):
    rows = [["y"], ["26 100"], ["26\N{NARROW NO-BREAK SPACE}200"], [26_300], [f"26{between}162"]]
    table = pi.read_table(io.BytesIO(WRITERS[kind](Book({"Data": rows}))))
    assert table["y"].tolist() == [26_100, 26_200, 26_300, f"26{between}162"]
    with pytest.raises(pi.InputError, match="row 4.* is not a number"):
        pi.control_limits(table, "y")
