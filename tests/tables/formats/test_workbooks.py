import io
import random
import struct
from datetime import date, datetime, time

import openpyxl
import pytest
import xlsxwriter
import xlwt
from decoding import read_sheets
from python_calamine import CalamineWorkbook
from workbooks import WRITERS, Book, unzipped, zipped

from predint_py import InputError
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Duration, Merged, Percent, Unreadable
from predint_py.tables.formats.workbooks import xlsx_scan

ODF = "urn:oasis:names:tc:opendocument:xmlns"
SHEET = "xl/worksheets/sheet1.xml"
FORMATS = [(0.035, "0.0%"), (3.5, '0.0"%"'), (45000, "dd.mm.yyyy"), (45000.5, "m/d/yy h:mm"), (0.25, "h:mm")]
FORMATS += [(1.5, "[h]:mm"), (7, "[Red]000"), (-5, "yyyy-mm-dd"), (1e20, "yyyy-mm-dd")]
SHOWN = [Percent(0.035), 3.5, date(2023, 3, 15), datetime(2023, 3, 15, 12), time(6), Duration(36), 7.0]


def typed(cells):
    return [(type(cell), cell) for cell in cells]


def edited(content, part, old, new):
    parts = unzipped(content)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def xlsx(*rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, (value, shown) in cells.items():
        book.active[name], book.active[name].number_format = value, shown
    return saved(book)


def written(fill):
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        fill(book.add_worksheet())
    return out.getvalue()


def ods(*tables, generator="odfpy"):
    spaces = " ".join(f'xmlns:{name[:2]}="{ODF}:{name}:1.0"' for name in ("office", "style", "table", "text"))
    style = '<st:style st:name="hide"><st:table-properties ta:display="false"/></st:style>'
    body = f"<of:automatic-styles>{style}</of:automatic-styles><of:body>{''.join(tables)}</of:body>"
    content = f"<of:document-content {spaces}>{body}</of:document-content>"
    return zipped({"content.xml": content, "meta.xml": f"<generator>{generator}</generator>"})


def table(*rows, attributes='ta:name="Data"'):
    rows = [row if row.startswith("<ta:table-row") else f"<ta:table-row>{row}</ta:table-row>" for row in rows]
    return f"<ta:table {attributes}>{''.join(rows)}</ta:table>"


def cell(kind=None, value=None, text="", more=""):
    name = f"{kind}-value" if kind in ("date", "time", "boolean") else "value"
    more += (f' of:value-type="{kind}"' if kind else "") + ("" if value is None else f' of:{name}="{value}"')
    return f"<ta:table-cell {more}>{text and f'<te:p>{text}</te:p>'}</ta:table-cell>"


def full_xlsx():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet["B2"], sheet["D2"], sheet["E2"] = "Data", " a  b ", True, 1
    sheet.merge_cells("B2:C3")
    sheet["A5"], sheet["B5"], sheet["C6"] = "#REF!", "#N/A", "=SUM(D2:E2)"
    for column, (value, shown) in enumerate(FORMATS, 1):
        sheet.cell(7, column, value).number_format = shown
    sheet["A8"] = " "
    book.create_sheet("Hidden").sheet_state = "hidden"
    book.create_sheet("Very").sheet_state = "veryHidden"
    return saved(book)


def full_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write_merge(1, 2, 1, 2, " a  b ")
    sheet.write(1, 3, True)
    sheet.write(1, 4, 1)
    sheet.row(4).set_cell_error(0, "#REF!")
    sheet.row(4).set_cell_error(1, 42)
    sheet.write(5, 2, xlwt.Formula("SUM(D2:E2)"))
    for column, (value, shown) in enumerate(FORMATS):
        sheet.write(6, column, value, xlwt.easyxf(num_format_str=shown))
    sheet.write(7, 0, " ")
    book.add_sheet("Hidden").visibility = 1
    book.add_sheet("Very").visibility = 2
    return saved(book)


def full_ods():
    span = 'ta:number-columns-spanned="2" ta:number-rows-spanned="2"'
    shown = [("percentage", 0.035), ("float", 3.5), ("date", "2023-03-15"), ("date", "2023-03-15T12:00:00")]
    shown += [("time", "PT06H00M00S"), ("time", "PT36H00M00S"), ("float", 7), ("date", "1899-12-25")]
    first = cell() + cell("string", None, "a <te:s/>b", span) + "<ta:covered-table-cell/>"
    data = table(
        cell(),
        first + cell("boolean", "true") + cell("float", 1) + cell(more='ta:number-columns-repeated="16000"'),
        f'<ta:table-row ta:number-rows-repeated="2">{cell()}</ta:table-row>',
        cell("error", None, "#REF!") + cell("float", 0, "#N/A", 'ta:formula="of:=NA()"'),
        cell(more='ta:number-columns-repeated="2"') + cell(more='ta:formula="of:=SUM([.D2:.E2])"'),
        "".join(cell(*case) for case in [*shown, ("date", "32767-01-01")]),
        f'<ta:table-row ta:number-rows-repeated="1048000">{cell()}</ta:table-row>',
    )
    return ods(data, *(table(attributes=f'ta:name="{name}" ta:style-name="hide"') for name in ("Hidden", "Very")))


@pytest.mark.parametrize("make", [full_xlsx, full_xls, full_ods])
def test_every_kind_of_workbook_shows_what_its_cells_hold(make, capfd):
    sheets = read_sheets(make())
    summary = [(sheet.name, sheet.hidden, len(sheet)) for sheet in sheets]
    assert summary == [("Data", False, 4), ("Hidden", True, 0), ("Very", True, 0)]
    sheet = sheets[0]
    assert (sheet.lines.tolist(), sheet.merged, len(sheet.columns)) == ([2, 5, 6, 7], [Merged(2, 3, 1, 2)], 9)
    assert typed(sheet.row(0)[:5]) == typed(["", "a  b", "", True, 1.0])
    assert typed(sheet.row(1)[:2]) == [(Unreadable, "#REF!"), (Unreadable, "#N/A")]
    assert sheet.row(2)[2] == "=SUM(D2:E2)"
    assert "never calculated" in sheet.row(2)[2].remedy
    assert typed(sheet.row(3)[:7]) == typed(SHOWN)
    assert all("date" in value.remedy for value in sheet.row(3)[7:])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("value", "shown"), [*FORMATS, ("#DIV/0!", "General"), ("=A1", "General"), (-0.5, "h:mm"), (3e6, "d-mmm")]
)
def test_the_look_at_the_bytes_misses_nothing(value, shown, monkeypatch):
    content = xlsx([1, "a"], C1=(value, shown))
    quick = read_sheets(content)[0].row(0)
    monkeypatch.setattr(xlsx_scan, "scan", lambda *_: None)
    assert typed(quick) == typed(read_sheets(content)[0].row(0))


def formulas(sheet):
    sheet.write_row(0, 0, [130, 125, "=SUM(A1:B1)"])
    sheet.write_row(1, 0, [0, 0, "=SUM(A2:B2)"])
    sheet.write_row(2, 0, [1, 1, "=C1+C2"])
    sheet.write_formula(3, 2, "=A1+B1", None, 255)
    sheet.write_array_formula("C5:C6", "{=A1:A2*2}")


def test_a_placeholder_is_no_zero():
    (sheet,) = read_sheets(written(formulas))
    assert [sheet.row(place)[2] for place in range(6)] == ["=SUM(A1:B1)", 0, "=C1+C2", 255, "=A1:A2*2", "=A1:A2*2"]


def test_a_zero_that_a_spreadsheet_calculated_is_kept():
    content = written(lambda sheet: sheet.write_row(0, 0, [2, "=A1*0"]))
    assert read_sheets(edited(content, "xl/workbook.xml", b' fullCalcOnLoad="1"', b""))[0].row(0) == [2, 0]
    link = b'<Relationship Id="c" Type="x/calcChain" Target="calcChain.xml"/></Relationships>'
    chained = unzipped(edited(content, "xl/_rels/workbook.xml.rels", b"</Relationships>", link))
    assert read_sheets(zipped(chained | {"xl/calcChain.xml": "<calcChain/>"}))[0].row(0) == [2, 0]
    zero = table(cell("float", 0, more='ta:formula="of:=1-1"'))
    assert read_sheets(ods(zero, generator="LibreOffice/7.4"))[0].row(0) == [0]
    assert read_sheets(ods(zero))[0].row(0) == ["=1-1"]
    assert read_sheets(full_xls().replace(b"\x03\0\0\0\0\0\xff\xff", bytes(8)))[0].row(2)[2] == 0


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (b'<c r="B1" t="str"><f>""</f><v></v></c>', ""),
        (b'<c r="B1" t="str"><f>A1</f></c>', "=A1"),
        (b'<c r="B1"><f t="shared" si="0"/></c>', "=…"),
        (b'<c r="B1" t="e"><f>A1:A9</f><v>#SPILL!</v></c>', "#SPILL!"),
        (b'<c t="e"><v>#NUM!</v></c>', "#NUM!"),
    ],
)
def test_cells_as_other_programs_write_them(new, expected):
    content = edited(written(lambda sheet: sheet.write_row(0, 0, [1, 2, 3])), SHEET, b'<c r="B1"><v>2</v></c>', new)
    content = edited(content, "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert read_sheets(content)[0].row(0) == [1, expected, 3]


def test_xlsb():
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def links(**targets):
        items = (f'<Relationship Id="{kind}" Type="x/{kind}" Target="{path}"/>' for kind, path in targets.items())
        return f"<Relationships>{''.join(items)}</Relationships>"

    book = record(156, bytes(8) + text("worksheet") + text("Data")) + record(144) + record(157, bytes(26))
    styles = record(617, struct.pack("<I", 2)) + record(47, bytes(16)) + record(47, struct.pack("<2H12x", 0, 9))
    cells = record(5, struct.pack("<2Id", 0, 0, 2.5)) + record(3, struct.pack("<2IB", 1, 0, 23))
    cells += record(2, struct.pack("<3I", 2, 1, 35 << 2 | 3))
    sheet = record(148, struct.pack("<4I", 0, 0, 0, 2)) + record(145) + record(0, bytes(17)) + cells + record(146)
    parts = {
        "_rels/.rels": links(officeDocument="xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
        "xl/workbook.bin": book,
        "xl/styles.bin": styles,
        "xl/worksheets/sheet1.bin": sheet + record(176, struct.pack("<4I", 1, 2, 0, 1)),
    }
    (decoded,) = read_sheets(zipped(parts))
    assert typed(decoded.row(0)) == [(float, 2.5), (Unreadable, "#REF!"), (Percent, 0.35)]
    assert decoded.merged == [Merged(2, 3, 0, 1)]


def test_xlsb_agrees_with_calamine():
    content = WRITERS["xlsb"](Book({"Data": [["a", -7, 2.5], [True, "", date(2024, 2, 29)]]}))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    expected = workbook.get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert [[cell for _, cell in row] for row in contents(content)[0]] == expected


def test_an_endless_duration_is_no_value(capfd):
    assert typed(read_sheets(xlsx([1], B1=(1e20, "[h]:mm")))[0].row(0)) == [(float, 1), (Unreadable, "1e+20")]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("far", ["XFD1048576", "XFD5000"])
def test_a_stray_cell_far_out_is_named(far):
    (sheet,) = read_sheets(xlsx(*[[1]] * 400, **{far: (1, "General")}))
    assert (len(sheet), sheet.damage.code) == (0, "sheet-too-large")
    assert f"'Sheet' spans too many cells: it reaches to {far}" in sheet.damage


def test_a_stray_cell_that_takes_no_memory_is_read():
    assert read_sheets(xlsx([1], Z1048576=(1, "General")))[0].lines.tolist() == [1, 1048576]


def test_formatting_far_out_does_no_harm():
    assert read_sheets(xlsx([1], XFD1048576=(None, "0.0")))[0].row(0) == [1]


def test_a_cell_repeated_without_end_is_refused():
    row = cell("float", 1, more='ta:number-columns-repeated="16384"')
    (sheet,) = read_sheets(ods(table(f'<ta:table-row ta:number-rows-repeated="1048576">{row}</ta:table-row>')))
    assert "'Data' spans too many cells: it reaches to XFD1048576" in sheet.damage


def test_the_limit_on_rows_counts_every_sheet(monkeypatch):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        for _ in range(3):
            sheet.append([1, "a"])
    monkeypatch.setattr(sizes, "MAX_ROWS", 6)
    assert list(map(len, read_sheets(saved(book)))) == [3, 3]
    monkeypatch.setattr(sizes, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read_sheets(saved(book))


def contents(content):
    sheets = read_sheets(content)
    if damage := next((sheet.damage for sheet in sheets if sheet.damage), None):
        raise InputError(damage)
    return [[typed(sheet.row(place)) for place in range(len(sheet))] for sheet in sheets]


@pytest.mark.parametrize("make", [full_xlsx, full_xls, full_ods, lambda: written(formulas), lambda: xlsx([1], [2])])
def test_a_workbook_cut_short_is_refused_or_whole(make, capfd):
    content, rng = make(), random.Random(1)
    whole, cut = contents(content), [content[: rng.randrange(8, len(content))] for _ in range(30)]
    if content.startswith(b"PK"):
        parts = unzipped(content)
        for name in {SHEET, "content.xml", "xl/sharedStrings.xml"} & set(parts):
            cut += [zipped(parts | {name: parts[name][: rng.randrange(len(parts[name]))]}) for _ in range(30)]
    refused = 0
    for shortened in cut:
        try:
            assert contents(shortened) == whole
        except InputError:
            refused += 1
    assert refused >= 25
    assert capfd.readouterr() == ("", "")


def test_both_ways_of_reading_xlsx_agree_with_openpyxl(monkeypatch):
    rng = random.Random(1)
    pool = [None, "", "a & b", " Köln ", "x\ny", 0, -3, 2.5, 1e-9, True, False, time(6, 30), datetime(2023, 3, 15, 12)]
    content = xlsx(*([rng.choice([*pool, datetime(1900, 2, 3, 4)]) for _ in range(30)] for _ in range(40)))
    rows = openpyxl.load_workbook(io.BytesIO(content)).active.values
    expected = [
        [cell.strip() if isinstance(cell, str) else "" if cell is None else cell for cell in row] for row in rows
    ]
    quick = contents(content)
    assert [[cell for _, cell in row] for row in quick[0]] == expected
    monkeypatch.setattr(xlsx_scan, "scan", lambda *_: None)
    assert contents(content) == quick
