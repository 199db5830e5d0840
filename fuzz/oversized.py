"""Small files that declare or unpack to vast tables. Each must give a table or an InputError within the caps.

python fuzz/oversized.py [WORD]      WORD keeps only the files whose name has it
"""

import bz2
import gzip
import io
import lzma
import os
import resource
import struct
import sys
import time
import warnings

import workbooks
from workbooks import Book, unzipped, zipped

import predint_py as pi

MOST_SECONDS, MOST_MEGABYTES = 60, 3000
SMALL = Book({"Data": [["id", "y"], ["a", 1], ["b", 2]]})
SHEET = "xl/worksheets/sheet1.xml"


def changed(kind, part, old, new):
    """Return the small workbook with one passage of one part replaced."""
    parts = unzipped(workbooks.WRITERS[kind](SMALL))
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})


def r_frame(columns, rows):
    """Return an rds file whose columns are all 1:rows, which R stores as three numbers."""

    def numbers(*values):
        return struct.pack(f">{len(values)}i", *values)

    def strings(*texts):
        return numbers(16, len(texts)) + b"".join(numbers(9, len(text)) + text.encode() for text in texts)

    def tagged(name):
        return numbers(0x402, 1, 9, len(name)) + name.encode()

    sequence = numbers(238, 2, 1, 9, 14) + b"compact_intseq" + numbers(254, 14, 3) + struct.pack(">3d", rows, 1, 1)
    body = numbers(0x313, columns) + (sequence + numbers(254)) * columns
    body += tagged("names") + strings(*(f"c{at}" for at in range(columns))) + tagged("class") + strings("data.frame")
    return b"X\n" + numbers(2, 0, 0) + body + tagged("row.names") + numbers(13, 2, -(2**31), -rows, 254)


def _repeated_ods(rows, columns, tables=1):
    cell = f'<ta:table-cell of:value-type="float" of:value="1" ta:number-columns-repeated="{columns}"/>'
    table = f'<ta:table ta:name="x"><ta:table-row ta:number-rows-repeated="{rows}">{cell}</ta:table-row></ta:table>'
    return changed("ods", "content.xml", b"<ta:table ", table.encode() * tables + b"<ta:table ")


def _xls_chained_in_a_circle():
    """Return an xls file whose workbook is a small stream, of which the first sector is followed by itself."""
    content = bytearray(workbooks.xls(SMALL))
    entry = content.index("Workbook".encode("utf-16-le"))
    struct.pack_into("<2i", content, entry + 116, 0, 1000)
    struct.pack_into("<2i", content, entry - 128 + 116, 1, 512)  # the root holds the small sectors
    struct.pack_into("<2i", content, 60, 0, 1)  # their chain is in the first sector
    allocation = 512 * (1 + struct.unpack_from("<i", content, 76)[0])
    struct.pack_into("<2i", content, allocation, -2, -2)
    content[512:516] = bytes(4)
    return bytes(content)


def _long_shared_string():
    rows = b"".join(b'<row r="%d"><c r="A%d" t="s"><v>0</v></c></row>' % (line, line) for line in range(4, 50_000))
    parts = unzipped(changed("xlsx", SHEET, b"</sheetData>", rows + b"</sheetData>"))
    strings = parts["xl/sharedStrings.xml"].replace(b">id<", b">" + b"x" * 10**6 + b"<")
    return zipped(parts | {"xl/sharedStrings.xml": strings})


def _styled(css, cell=""):
    return f"<style>{css}</style><table><tr><td>y<tr><td>1<tr><td>2{cell}</table>".encode()


_ENTITIES = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))

#: Those that take no time. The tests run them too.
QUICK = {
    "xlsx: a vast dimension": lambda: changed("xlsx", SHEET, b"A1:B3", b"A1:XFD1048576"),
    "xlsx: a cell past the last": lambda: changed("xlsx", SHEET, b'r="B3"', b'r="ZZZ4000000000"'),
    "xlsx: a second address": lambda: changed("xlsx", SHEET, b'r="B3"', b'r="B3" r="XFD1048576"'),
    "xlsx: a vast number of strings": lambda: changed(
        "xlsx", "xl/sharedStrings.xml", b'uniqueCount="', b'uniqueCount="99999999999'
    ),
    "xlsx: a vast merged range": lambda: changed(
        "xlsx", SHEET, b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="A3:XFD1048576"/></mergeCells>'
    ),
    "xlsx: a vast array formula": lambda: changed("xlsx", SHEET, b"<v>2</v>", b'<f t="array" ref="A1:XFD999999">1</f>'),
    "xlsb: a cell past the last": lambda: changed(
        "xlsb", "xl/worksheets/sheet1.bin", b"\x06\x0e\0\0\0\0\0\0\0\0\x01", b"\x06\x0e\xff\xff\xff\x7f\0\0\0\0\x01"
    ),
    "xls: a chain in a circle": _xls_chained_in_a_circle,
    "ods: repeated rows": lambda: _repeated_ods(10**12, 1),
    "ods: repeated cells": lambda: _repeated_ods(10**6, 16_384),
    "html: vast spans": lambda: b"<table>" + b"<tr><td colspan=99999999 rowspan=99999999>1<td>2" * 100,
    "ods: a long text repeated": lambda: changed(
        "ods",
        "content.xml",
        b'<ta:table-row><ta:table-cell of:value-type="string"><te:p>b',
        b'<ta:table-row ta:number-rows-repeated="9999"><ta:table-cell><te:p>' + b"x" * 10**6,
    ),
    "r: a vast sequence": lambda: r_frame(1, 2**31 - 1),
    "r: many long sequences": lambda: r_frame(1000, 2 * 10**6),
    "r: deep lists": lambda: b"X\n" + struct.pack(">3i", 2, 0, 0) + struct.pack(">2i", 19, 1) * 10**5,
    "r: a vast length": lambda: b"X\n" + struct.pack(">5i", 2, 0, 0, 14, 2**31 - 1),
    "text: one wide line over many": lambda: b"a," * 16_000 + b"\n" + b"1,2\n" * 1800,
}
SLOW = {
    "gzip: zeros": lambda: gzip.compress(bytes(3 * 10**8), 1),
    "gzip: newlines": lambda: gzip.compress(b"\n" * 99 * 10**6, 1),
    "gzip: one line of commas": lambda: gzip.compress(b"," * 99 * 10**6, 1),
    "gzip: lines of cells": lambda: gzip.compress((b"1," * 1000 + b"\n") * 49_000, 1),
    "gzip: R's empty objects": lambda: gzip.compress(
        b"X\n" + struct.pack(">5i", 2, 0, 0, 19, 24 * 10**6) + struct.pack(">i", 254) * 24 * 10**6, 1
    ),
    "bzip2: many streams": lambda: bz2.compress(b"y\n" * 10**6) * 1000,
    "xz: many streams": lambda: lzma.compress(b"y\n" * 10**6) * 1000,
    "text: the widest table": lambda: b"\n".join(
        [b",".join(b"c%d" % number for number in range(16_000)), *[b"1," * 15_999 + b"2"] * 5]
    ),
    "text: a long cell of digits": lambda: b"id,y\na,1\nb,2\n\n" + b"1 " * 60_000 + b"x\n",
    "text: headings without end": lambda: b"".join(b"T%d\nid,y\na,1\n" % number for number in range(20_000)),
    "text: comments without end": lambda: b"id,y\na,1\n" + b"# x\n" * 10**6,
    "xlsx: spaces": lambda: changed("xlsx", SHEET, b"<sheetData>", b"<sheetData>" + b" " * 2 * 10**8),
    "xlsx: empty cells": lambda: changed("xlsx", SHEET, b"</row>", b"<c/>" * 2 * 10**6 + b"</row>"),
    "xlsx: entities": lambda: changed(
        "xlsx", SHEET, b"<worksheet ", f'<!DOCTYPE x [<!ENTITY e0 "x">{_ENTITIES}]><worksheet a="&e10;" '.encode()
    ),
    "xlsx: a long string in many cells": _long_shared_string,
    "ods: many tables of repeats": lambda: _repeated_ods(1000, 5000, 1000),
    "html: deep nesting": lambda: b"<table><tr><td>" * 10**5 + b"1",
    "html: unclosed tags": lambda: b"<table><tr><td>y<tr><td>1" + b"<a " * 10**5,
    "html: tags that a browser reopens": lambda: _styled(
        "", "<p>" + "".join(f"<b id={number}>" for number in range(10**4)) + "<p>1" * 10**4
    ),
    "html: a selector with many ways to match": lambda: _styled("i " + "b " * 20 + "{display:none}", "<b>" * 1000),
    "html: selectors of siblings": lambda: _styled(
        "b:first-of-type, i ~ b, b:has(~ i) {display:none}", "<b>1</b>" * 10**5
    ),
    "html: rules that match everything": lambda: _styled("*," * 10**5 + "b {display:block}", "<b>1</b>" * 10**5),
    "html: a vast style sheet": lambda: _styled("b{display:none}" * 5 * 10**6),
    "html: a style sheet of single marks": lambda: _styled("b{display:" + ":" * 2_900_000 + "}"),
    "html: nested rules": lambda: _styled(("b," * 400 + "b{display:none;") * 1000),
    "html: generated text": lambda: _styled('b::before{content:"' + "x" * 10**6 + '"}', "<b></b>" * 10**5),
    "html: unmatched ends": lambda: b"<table><tr><td>" + b"<b>" * 10**5 + b"</i>" * 10**5,
}


def main():
    """Read each file in a process of its own, under the caps."""
    failed = False
    warnings.simplefilter("ignore")
    for name, make in (QUICK | SLOW).items():
        if "".join(sys.argv[1:]) not in name:
            continue
        content, read = make(), pi.read_table
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
            resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEGABYTES * 10**6,) * 2)
            try:
                outcome = f"a table of {read(io.BytesIO(content), all_sheets=True).shape}"
            except pi.InputError as error:
                outcome = error.code
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            print(
                f"{name:<36}{len(content):>11,} bytes{time.process_time():>6.1f} s{megabytes:>6.0f} MB  {outcome}",
                flush=True,
            )
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            print(f"{name:<36}FAILED", flush=True)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
