"""Reading a large workbook, beside release 3441be8. Each side runs in processes of its own, and the two take turns."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import inputs
import numpy as np
import xlsxwriter
from timing import report_ratio

RELEASE, ROWS = "3441be8", 200_000
ROOT = Path(__file__).resolve().parents[1]
_TIMED = """
import sys, time, warnings, predint_py
warnings.simplefilter("ignore")
read = predint_py.read_table
start = time.process_time()
assert len(read(sys.argv[1])) == int(sys.argv[2])
print(time.process_time() - start)
"""


def workbook(options):
    """a workbook of 200,000 rows beside release 3441be8"""
    archive = subprocess.run(["git", "archive", RELEASE, "predint_py"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        print(f"Skipped: this copy has no commit {RELEASE}")
        return
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(options.folder / RELEASE, filter="data")
    print(f"Times as much CPU time as {RELEASE}")
    path = write(options.folder / "plates.xlsx")
    times = [[cpu_seconds(code, path) for code in (ROOT, options.folder / RELEASE)] for _ in range(3)]
    report_ratio("read_table, xlsx with hidden, struck and raised cells", *np.min(times, axis=0), most=4 / 3)


def cpu_seconds(code, path):
    command, environment = [sys.executable, "-c", _TIMED, path, str(ROWS)], os.environ | {"PYTHONPATH": str(code)}
    return float(subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, check=True).stdout)


def write(path):
    """Write the laboratory's export with a footnote in its heading, a filter, and one row in 1,000 struck out."""
    table = inputs.plates(ROWS)
    table["date"] = (table["date"] - np.datetime64("1899-12-30")).dt.days
    with xlsxwriter.Workbook(path) as book:
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        sheet.set_column(3, 3, None, book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.write_row(0, 0, table.columns)
        sheet.write_rich_string(0, 2, "vehicle", book.add_format({"font_script": 1}), "a")
        for line, row in enumerate(table.itertuples(index=False), 1):
            sheet.write_row(line, 0, row)
            if row.strain == "TA100":
                sheet.set_row(line, options={"hidden": True})
            if line % 1000 == 0:
                sheet.write(line, 0, row.study, struck)
    return path
