"""Writes one described workbook in every format that we read, for the fuzzer and the tests."""

import io
import struct
import zipfile
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from html import escape
from typing import Any, NamedTuple

import xlsxwriter
import xlwt


class Cell(NamedTuple):
    """A value with a look. A list stands for runs of text, each with the font "", "struck" or "raised"."""

    value: Any
    format: str = "General"
    struck: bool = False
    formula: str = ""
    shown: str = ""  # What a spreadsheet would show, for the formats that store it.


class Book(NamedTuple):
    """The hidden lines and the merged ranges are those of the first sheet. Lines count from 1, and columns from 0."""

    sheets: dict[str, list[list[Any]]]
    hidden_lines: Sequence[int] = ()
    hides_first_column: bool = False
    merged: Sequence[tuple[int, int, int, int]] = ()  # first and last line, first and last column
    from_1904: bool = False
    calculation: str = ""  # or "manual", or "unfinished"

    def each_sheet(self):
        """Yield each sheet's name, its rows of cells by line, its hidden lines and its merged ranges."""
        for number, (name, rows) in enumerate(self.sheets.items()):
            cells = {line: [self._cell(value) for value in row] for line, row in enumerate(rows, 1)}
            yield name, cells, *((self.hidden_lines, self.merged) if number == 0 else ((), ()))

    def all_cells(self):
        """Yield the cells of all sheets, row by row."""
        for _, rows, *_ in self.each_sheet():
            for cells in rows.values():
                yield from cells

    def serial(self, value):
        """Return a date as Excel stores it, and any other value as it is."""
        zero = date(1904, 1, 1) if self.from_1904 else date(1899, 12, 30)
        return (value - zero).days if isinstance(value, date) else value

    @staticmethod
    def _cell(value):
        cell = value if isinstance(value, Cell) else Cell(value)
        return cell._replace(format="yyyy-mm-dd") if isinstance(cell.value, date) else cell


EVERYTHING = Book(
    {
        "Data": [
            ["Title"],
            ["id", "y", "date", [("mm", ""), ("3", "raised")]],
            ["a", 12, date(2024, 1, 5), Cell(0.035, '[=0]"-";0.0%', shown="3.5%")],
            ["old", Cell(7, struck=True), 45000, Cell(1.5, "[h]:mm", shown="36:00")],
            ["c", [("7", "struck"), ("4", "")], True, "#REF!"],
            ["d", Cell(3, formula="1+2"), Cell(300, '">"0', shown=">300"), [("7", ""), ("1", "raised")]],
        ],
        "Notes": [["y"], [1]],
    },
    hidden_lines=[5],
    merged=[(3, 4, 0, 0)],
    calculation="manual",
)


def zipped(parts):
    """Return a zip archive of these parts."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def unzipped(content):
    """Return the parts of a zip archive."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(book):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True, "date_1904": book.from_1904}) as out:
        out.set_calc_mode("manual" if book.calculation else "auto")
        fonts = {"": {}, "struck": {"font_strikeout": True}, "raised": {"font_script": 1}}
        for name, rows, hidden, merged in book.each_sheet():
            sheet = out.add_worksheet(name)
            if book.hides_first_column:
                sheet.set_column(0, 0, options={"hidden": True})
            for top, bottom, left, right in merged:
                sheet.merge_range(top - 1, left, bottom - 1, right, "")
            for line, cells in rows.items():
                if line in hidden:
                    sheet.set_row(line - 1, options={"hidden": True})
                for column, cell in enumerate(cells):
                    plain = cell.format == "General" and not cell.struck
                    style = (
                        None if plain else out.add_format({"num_format": cell.format, "font_strikeout": cell.struck})
                    )
                    if isinstance(cell.value, list):
                        runs = []
                        for text, font in cell.value:
                            runs += [out.add_format(fonts[font]), text]
                        sheet.write_rich_string(line - 1, column, *runs)
                    elif cell.formula or cell.value == "#REF!":
                        sheet.write_formula(line - 1, column, cell.formula or "#REF!", style, cell.value)
                    else:
                        sheet.write(line - 1, column, book.serial(cell.value), style)
    parts = unzipped(file.getvalue())
    state = b' calcCompleted="0"' if book.calculation == "unfinished" else b""
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b' fullCalcOnLoad="1"', b"")
    return zipped(parts | {"xl/workbook.xml": parts["xl/workbook.xml"].replace(b"<calcPr", b"<calcPr" + state)})


def xls(book):
    out = xlwt.Workbook(style_compression=2)
    out.dates_1904 = book.from_1904
    fonts = {"": "", "struck": "struck_out on", "raised": "escapement superscript"}
    for name, rows, hidden, merged in book.each_sheet():
        sheet = out.add_sheet(name)
        sheet.col(0).hidden = book.hides_first_column
        sheet.calc_mode, sheet.save_recalc = int(not book.calculation), not book.calculation
        sheet.merged_ranges.extend((top - 1, bottom - 1, left, right) for top, bottom, left, right in merged)
        for line, cells in rows.items():
            sheet.row(line - 1).hidden = line in hidden
            for column, cell in enumerate(cells):
                style = xlwt.easyxf("font: struck_out on" if cell.struck else "", cell.format)
                if isinstance(cell.value, list):
                    sheet.write_rich_text(
                        line - 1, column, [(text, xlwt.easyfont(fonts[font])) for text, font in cell.value]
                    )
                elif cell.value == "#REF!":
                    sheet.row(line - 1).set_cell_error(column, "#REF!")
                else:
                    sheet.write(
                        line - 1, column, xlwt.Formula(cell.formula) if cell.formula else book.serial(cell.value), style
                    )
    out.save(file := io.BytesIO())
    content = file.getvalue()
    for cell in book.all_cells():
        if cell.formula:  # xlwt stores no result
            content = content.replace(b"\x03\0\0\0\0\0\xff\xff", struct.pack("<d", cell.value), 1)
    if book.calculation == "unfinished":  # in place of the record of the reference style, which has the same size
        content = content.replace(b"\x0f\0\x02\0\x01\0", b"\x5e\0\x02\0\0\0")
    return content


def _record(kind, body=b""):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    return number(kind) + number(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(*targets):
    links = (f'<Relationship Id="r{at}" Type="x/{kind}" Target="{path}"/>' for at, (kind, path) in enumerate(targets))
    return f"<Relationships>{''.join(links)}</Relationships>"


def xlsb(book):
    """Every cell but the first of its row has a short record, without a column, where the format has one."""
    styles, strings, fonts, sheets = {("General", False): 0}, [], ["", "struck", "raised"], []
    for _, rows, hidden, merged in book.each_sheet():
        records = [
            _record(129),
            _record(148, bytes(16)),
            _record(60, struct.pack("<16xH", book.hides_first_column)),
            _record(145),
        ]
        for line, cells in rows.items():
            records.append(_record(0, struct.pack("<I7xB5x", line - 1, 16 if line in hidden else 0)))
            for column, cell in enumerate(cells):
                value = book.serial(cell.value)
                if isinstance(value, list):
                    starts = [len("".join(text for text, _ in value[:at])) for at in range(len(value))]
                    runs = [
                        struct.pack("<2H", at, fonts.index(font)) for at, (_, font) in zip(starts, value, strict=True)
                    ]
                    whole = _wide("".join(text for text, _ in value))
                    strings.append(_record(19, b"\1" + whole + struct.pack("<I", len(runs)) + b"".join(runs)))
                    kind, body = 7, struct.pack("<I", len(strings) - 1)
                elif value == "":
                    kind, body = 1, b""
                elif value == "#REF!":
                    kind, body = 3, b"\x17"
                elif isinstance(value, str):
                    kind, body = 6, _wide(value)
                elif isinstance(value, bool):
                    kind, body = 4, bytes([value])
                elif isinstance(value, int) and not cell.formula:
                    kind, body = 2, struct.pack("<i", value << 2 | 2)
                elif cell.formula:
                    kind, body = 9, struct.pack("<d", value) + bytes(10)
                else:
                    kind, body = 5, struct.pack("<d", value)
                body = struct.pack("<I", styles.setdefault((cell.format, cell.struck), len(styles))) + body
                short = column > 0 and kind < 8
                records.append(_record(kind + 11, body) if short else _record(kind, struct.pack("<I", column) + body))
        ranges = [_record(176, struct.pack("<4I", top - 1, bottom - 1, *columns)) for top, bottom, *columns in merged]
        sheets.append(b"".join([*records, _record(146), *ranges, _record(130)]))
    formats = [_record(615, struct.pack("<I", len(styles)))]
    formats += [_record(44, struct.pack("<H", 200 + at) + _wide(code)) for at, (code, _) in enumerate(styles)]
    formats += [_record(43, struct.pack("<4H20x", 220, flags, 400, shift)) for flags, shift in ((0, 0), (8, 0), (0, 1))]
    formats += [_record(617, struct.pack("<I", len(styles)))]
    formats += [_record(47, struct.pack("<3H10x", 0, 200 + at, struck)) for at, (_, struck) in enumerate(styles)]
    entries = [_record(156, bytes(8) + _wide(f"r{at}") + _wide(name)) for at, name in enumerate(book.sheets)]
    flags = {"": 0x20, "manual": 0, "unfinished": 0x10}[book.calculation]
    main = [_record(153, struct.pack("<I8x", book.from_1904)), *entries, _record(144)]
    main.append(_record(157, struct.pack("<2I16xH", 0, not book.calculation, flags)))
    paths = [("worksheet", f"worksheets/sheet{at + 1}.bin") for at in range(len(sheets))]
    return zipped(
        {
            "_rels/.rels": _links(("officeDocument", "xl/workbook.bin")),
            "xl/_rels/workbook.bin.rels": _links(
                *paths, ("styles", "styles.bin"), ("sharedStrings", "sharedStrings.bin")
            ),
            "xl/workbook.bin": b"".join(main),
            "xl/styles.bin": b"".join(formats),
            "xl/sharedStrings.bin": _record(159, struct.pack("<2I", len(strings), len(strings))) + b"".join(strings),
            **{f"xl/{path}": sheet for (_, path), sheet in zip(paths, sheets, strict=True)},
        }
    )


def _spans(merged, line, column):
    """Return how many lines and columns a cell spans, or None if another covers it."""
    for top, bottom, left, right in merged:
        if top <= line <= bottom and left <= column <= right:
            return (bottom - top + 1, right - left + 1) if (line, column) == (top, left) else None
    return 1, 1


def _markup(cell, tags):
    if not isinstance(cell.value, list):
        return escape(cell.shown or str(cell.value))
    return "".join(tags[font].format(escape(text)) for text, font in cell.value)


def _ods_value(cell):
    if cell.value == "#REF!":
        return ' of:value-type="error"'
    if isinstance(cell.value, str | list):
        return ' of:value-type="string"' if cell.value else ""
    if isinstance(cell.value, date | bool):
        kind = "date" if isinstance(cell.value, date) else "boolean"
        return f' of:value-type="{kind}" of:{kind}-value="{str(cell.value).lower()}"'
    if cell.format.startswith(("[h", "[m", "mm:ss")):
        return f' of:value-type="time" of:time-value="PT{round(cell.value * 86_400)}S"'
    return f' of:value-type="{"percentage" if "%" in cell.format else "float"}" of:value="{cell.value}"'


def ods(book):
    tags = {"": "{}", **{font: f'<te:span te:style-name="{font}">{{}}</te:span>' for font in ("struck", "raised")}}
    body = ['<ta:null-date ta:date-value="1904-01-01"/>'] if book.from_1904 else []
    for name, rows, hidden, merged in book.each_sheet():
        body.append(f'<ta:table ta:name="{name}">')
        if book.hides_first_column:
            body.append('<ta:table-column ta:visibility="collapse"/>')
        body.append('<ta:table-column ta:number-columns-repeated="9"/>')
        for line, cells in rows.items():
            body.append('<ta:table-row ta:visibility="filter">' if line in hidden else "<ta:table-row>")
            for column, cell in enumerate(cells):
                spans, about = _spans(merged, line, column), _ods_value(cell)
                if cell.struck:
                    about += ' ta:style-name="cancelled"'
                if cell.formula:
                    about += f' ta:formula="of:={cell.formula}"'
                if spans not in (None, (1, 1)):
                    about += ' ta:number-rows-spanned="{}" ta:number-columns-spanned="{}"'.format(*spans)
                tag = "ta:table-cell" if spans else "ta:covered-table-cell"
                body.append(f"<{tag}{about}><te:p>{_markup(cell, tags)}</te:p></{tag}>")
            body.append('<ta:table-cell ta:number-columns-repeated="1000"/></ta:table-row>')
        body.append('<ta:table-row ta:number-rows-repeated="1000"><ta:table-cell/></ta:table-row></ta:table>')
    spaces = " ".join(
        f'xmlns:{name[:2]}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    styles = (
        '<st:style st:name="struck"><st:text-properties st:text-line-through-style="solid"/></st:style>'
        '<st:style st:name="raised"><st:text-properties st:text-position="super 58%"/></st:style>'
    )
    if not any(cell.struck or isinstance(cell.value, list) for cell in book.all_cells()):
        styles = ""
    body.insert(0, '<st:style st:name="cancelled" st:parent-style-name="struck"/>')
    return zipped(
        {
            "content.xml": f"<of:document {spaces}>{''.join(body)}</of:document>",
            "styles.xml": f"<of:styles {spaces}>{styles}</of:styles>",
            "settings.xml": f'<item name="AutoCalculate" type="boolean">{str(not book.calculation).lower()}</item>',
        }
    )


def html(book):
    tags = {"": "{}", "struck": "<s>{}</s>", "raised": "<sup>{}</sup>"}
    page = ['<html><meta charset="utf-8"><style><!-- td {color:red} .xl7 {text-decoration:line-through;} --></style>']
    for name, rows, hidden, merged in book.each_sheet():
        page.append(f"<h2>{name}</h2><table>")
        for line, cells in rows.items():
            page.append('\n<tr style="display:none">' if line in hidden else "\n<tr>")
            for column, cell in enumerate(cells):
                if spans := _spans(merged, line, column):
                    about = ""
                    if spans != (1, 1):
                        about += " rowspan={} colspan={}".format(*spans)
                    if cell.struck:
                        about += " class=xl7"
                    page.append(f"<td{about}>{_markup(cell, tags)}</td>")
        page.append("</table>")
    return "".join(page).encode()


def _xml_value(cell):
    if isinstance(cell.value, str | list):
        return "Error" if cell.value == "#REF!" else "String", _markup(
            cell, {"": "{}", "struck": "<S>{}</S>", "raised": "<Sup>{}</Sup>"}
        )
    if isinstance(cell.value, date):
        return "DateTime", f"{cell.value}T00:00:00.000"
    if cell.format.startswith(("[h", "[m", "mm:ss")):
        day_zero = datetime(1899, 12, 31 if cell.value < 60 else 30)  # Excel counts a 29 February 1900.
        return "DateTime", (day_zero + timedelta(cell.value)).isoformat()
    return ("Boolean", int(cell.value)) if isinstance(cell.value, bool) else ("Number", cell.value)


def xml(book):
    styles, body = {}, []
    for name, rows, hidden, merged in book.each_sheet():
        body.append(f'<Worksheet ss:Name="{name}"><Table><Column ss:Hidden="{book.hides_first_column:d}"/>')
        for line, cells in rows.items():
            body.append(f'\n<Row ss:Index="{line}" ss:Hidden="{line in hidden:d}">')
            for column, cell in enumerate(cells):
                if spans := _spans(merged, line, column):
                    about = f'ss:Index="{column + 1}" ss:StyleID="s{styles.setdefault(cell[1:3], len(styles))}"'
                    if spans != (1, 1):
                        about += f' ss:MergeDown="{spans[0] - 1}" ss:MergeAcross="{spans[1] - 1}"'
                    if cell.formula:
                        about += f' ss:Formula="={cell.formula}"'
                    body.append('<Cell {}><Data ss:Type="{}">{}</Data></Cell>'.format(about, *_xml_value(cell)))
            body.append("</Row>")
        body.append("</Table></Worksheet>")
    head = [
        f'<Style ss:ID="s{at}"><Font ss:StrikeThrough="{struck:d}"/><NumberFormat ss:Format="{escape(code)}"/></Style>'
        for at, (code, struck) in enumerate(styles)
    ]
    state = {"": "", "manual": "<DoNotCalculateBeforeSave/>", "unfinished": "<Uncalced/>"}[book.calculation]
    dates = "<Date1904/>" if book.from_1904 else ""
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}><ExcelWorkbook>{dates}'
        f"{state}</ExcelWorkbook><Styles>{''.join(head)}</Styles>{''.join(body)}</Workbook>"
    ).encode()


WRITERS = {"xlsx": xlsx, "xlsb": xlsb, "xls": xls, "ods": ods, "html": html, "xml": xml}
