import csv
import io
import random

import numpy as np
import pytest
from decoding import read_sheets

from predint_py import InputError
from predint_py.tables.formats import sizes
from predint_py.tables.formats.text import bulk
from predint_py.tables.formats.text.files import read_text

PLAIN = ["", "", "1", "07", "2.10", "NA", " a ", "TA98", "Köln", "\u200b", "\xa0x", "\t", "#", "12345678", "123456789"]
PLAIN += ["a label of more than sixteen bytes", "a label of more than sixteen bytez", "x" * 300, "\ufeffy", "\x1a"]
QUOTED = ['""', '"a"', '" b "', '"a,b;c d"', '"say ""x"""', '""""', ' "a,b"', '"a" ', '"a"b', '"ü"']
ODD = ['5" x', 'a "b,c" d', '"two\nlines"', '  "a,b"', '"a\n\n1,2\n"', '"', '\\"', '"a\\"b"', "\r", '\u2003"a"']


def rows(sheet):
    return [sheet.row(place) for place in range(len(sheet))]


def outcome(content, delimiter, in_bulk):
    try:
        sheet = read_text(content, None, delimiter, None, in_bulk=in_bulk)
    except InputError as error:
        return str(error)
    return rows(sheet), sheet.lines.tolist(), sheet.widths.tolist(), sheet.quoted.tolist()


def test_a_text_file_keeps_its_cells_and_their_places():
    (sheet,) = read_sheets(b'Title\n\nlot,y\n"2.10", 07\n,\n"a\nb",3,x\n# 5" wide\n2.1,4')
    assert rows(sheet) == [
        ["Title", "", ""],
        ["lot", "y", ""],
        ["2.10", "07", ""],
        ["a\nb", "3", "x"],
        ["# 5' wide", "", ""],
        ["2.1", "4", ""],
    ]
    assert sheet.lines.tolist() == [1, 3, 4, 6, 8, 9]
    assert sheet.widths.tolist() == [1, 2, 2, 3, 1, 2]
    assert sheet.quoted.tolist() == [False, False, True, True, False, False]


@pytest.mark.parametrize("content", [b"", b"\n\n", b"\r", b",,\n,,\n", b"\xef\xbb\xbf"])
def test_a_file_without_content_has_no_rows(content):
    (sheet,) = read_sheets(content)
    assert (len(sheet), sheet.columns) == (0, [])


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_reading_in_bulk_equals_the_csv_module(delimiter, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK", 200)
    monkeypatch.setattr(bulk, "_CHUNK", 32)
    rng, read = random.Random(delimiter), 0
    for _ in range(80):
        cells = rng.sample(PLAIN, 6) * 4 + rng.sample(QUOTED, rng.choice([0, 1, 6])) + rng.sample(ODD, rng.randrange(3))
        width = rng.randint(1, 4)
        widths = [rng.choice([width] * 8 + [0, 1, 5]) for _ in range(rng.choice([1, 3, 10, 80]))]
        text = rng.choice(["\n", "\r\n", "\r"]).join(delimiter.join(rng.choices(cells, k=k)) for k in widths)
        in_bulk = outcome(text.encode(), delimiter, True)
        assert in_bulk == outcome(text.encode(), delimiter, False), text
        read += not isinstance(in_bulk, str)
    assert read > 60


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_the_csv_module_writes_comes_back(quoting):
    rng = random.Random(1)
    labels = ['5" x', "a,b", "Köln", "two\nlines", *(f"Hospital number {n}" for n in range(50))]
    table = [[f"S-{n:09}", rng.choice(labels), str(rng.random())] for n in range(20_000)]
    csv.writer(out := io.StringIO(), quoting=quoting).writerows(table)
    assert rows(read_sheets(out.getvalue().encode())[0]) == table


def test_cells_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(bulk, "_MIXER", np.uint64(1))
    cells = [f"{first}0000000{last}" for first in "abcdefgh" for last in "abcdefgh"]
    assert rows(read_sheets("\n".join(cells).encode())[0]) == [[cell] for cell in cells]


@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
def test_the_limit_counts_rows_with_content(monkeypatch, newline):
    monkeypatch.setattr(sizes, "MAX_ROWS", 100)
    assert len(read_sheets((b"1,2" + newline + b"," + newline) * 100)[0]) == 100
    with pytest.raises(InputError, match="limit of 100 rows"):
        read_sheets((b"1,2" + newline) * 101)


def test_one_endless_line_is_named():
    with pytest.raises(InputError, match="Line 3 has 20,001 cells"):
        read_sheets(b"a,b\n1,2\n" + b"1," * 20_000)
