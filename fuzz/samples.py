"""The small files that fuzzing starts from.

A changed byte breaks the checksum of a zip archive, so a zipped workbook is fuzzed as its parts joined by a mark.
"""

import bz2
import gzip
import io
import lzma
import re
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import workbooks

KINDS = ("text", "r", "xlsx", "xlsb", "xls", "ods", "html", "xml")
_PART = b"\n@@PART "

#: The ways in which an input is read.
OPTIONS = [{}, {"columns": ["y"]}, {"all_sheets": True}, {"sheet": 1, "columns": ["y", "date"]}, {"header": 2}]

_TEXTS = [
    'Title\n\nstudy,date,y,n\nKöln 1,2024-01-05,12,1234.5\n"S,2",2024-02-17,0,980\n# S3,1,2\nS3,9.3.24,"1,500",NA\n',
    "sep=;\r\nid;y;;\r\n;a;b;c\r\n[-];n;n;n\r\n1;1.234,5;2;3\r\n2;TNTC;4;5\r\nSum;9;6;8\r\n\r\nSigned: A B\r\n",
    '"y" "date"\n"1" 3 01/02/2024\n"2" 4 13/02/2024\n"3" 5 45000\n',
    'A\nid\ty\na\t1\nb\t2\n\nB\nid\ty\na\t"x\ny"\nb\t1e3\nc\t5 %\nd\tJan-24\ne\t2024-Q1\n',
    "y\n1,5\n\n2\n>300\n",
]
_STYLED_PAGE = b"""<meta charset=x-sjis><link rel=stylesheet href=a.css><style>@media screen and (min-width: 40em) {
#a > td:nth-child(2), .b:has(i) {text-decoration: line-through !important} } tr + tr .c::before {content: ">" attr(id)}
td { & b:invalid {display: var(--d)} }</style><table><col span=2><tfoot><tr><td>e<td style='mso-number-format:"0;0;n"'>0
<thead><tr><th>id<th>y<tbody><tr id=a><td rowspan=0>a<td>1<tr class=b><td class=c>2<br>3<b>4</b></table>"""
_R_SCRIPT = """
d <- data.frame(y = c(1L, NA, 3L), x = c(1.5, 2, NA), s = c("a b", NA, "c"), f = factor(c("u", NA, "v")), k = 1:3,
                l = c(TRUE, NA, FALSE), date = as.Date("2024-01-01") + 1:3, t = as.difftime(1:3, units = "days"))
e <- data.frame(y = structure(c(1, 9), na_values = 9, na_range = c(7, 8)), s = as.character(1:2), o = sort(c(2, 1)),
                at = .POSIXct(c(0, -1e8), "CEST"), here = .POSIXct(1:2))
e$date <- as.POSIXlt(e$at); e$list <- list(1, 1:2)
saveRDS(d, "a", compress = FALSE); saveRDS(e, "b", compress = FALSE); saveRDS(e, "c", ascii = TRUE, compress = FALSE)
f <- compiler::cmpfun(function(x) x + 1); save(d, e, f, file = "d", compress = FALSE)
"""


def of_kind(kind: str) -> list[bytes]:
    """Return the samples of one kind of file. Those of R files need R."""
    if kind == "text":
        texts, first = [text.encode() for text in _TEXTS], _TEXTS[0]
        packed = [pack(texts[-1]) for pack in (gzip.compress, bz2.compress, lzma.compress)]
        return [*texts, first.encode("cp1252"), first.encode("utf-16"), *packed]
    if kind == "r":
        return _r_files() if shutil.which("Rscript") else []
    content = workbooks.WRITERS[kind](workbooks.EVERYTHING)
    if kind == "html":
        return [content, _STYLED_PAGE]
    return [_joined(content), content] if content.startswith(b"PK") else [content]


def as_file(sample: bytes) -> bytes:
    """Return the file that a sample, or a changed one, stands for."""
    if not sample.startswith(_PART):
        return sample
    parts = dict(part.partition(b"\n")[::2] for part in sample.split(_PART)[1:])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for number, (name, part) in enumerate(parts.items()):
            archive.writestr(name.decode() if re.fullmatch(rb"[ -~]{1,99}", name) else str(number), part)
    return file.getvalue()


def _joined(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not name.startswith(("docProps", "xl/theme", "[Content"))]
        return b"".join(_PART + name.encode() + b"\n" + archive.read(name) for name in names)


def _r_files() -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-"], input=_R_SCRIPT, text=True, cwd=folder, check=True)
        return [path.read_bytes() for path in sorted(Path(folder).iterdir())]
