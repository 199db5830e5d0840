"""Small files for the tests of the page."""

import io
from itertools import product

import openpyxl

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]
PLATES = "study,plate 1,plate 2,plate 3\n" + "".join(
    f"S{at},{count},{COUNTS[at - 1]},{COUNTS[at - 5]}\n" for at, count in enumerate(COUNTS)
)
WARDS = "month,ward,falls\n" + "".join(
    f"2024-{month:02},{ward},{count}\n" for (month, count), ward in product(enumerate(COUNTS, 1), "ABCDE")
)


def table(heading, row):
    """Return a table with `row` once for each of the counts. In it, {at} is its number and {n} is the count."""
    return "\n".join([heading, *(row.format(at=at, n=count) for at, count in enumerate(COUNTS, 1))])


def study(top="24,26,21", positive="300,320,290", name="Positive control"):
    """Return an Ames test with these plates for its top dose and its positive control. By default it is negative."""
    rows = ["DMSO,0,22,27,24", "X,5,25,20,26", "X,50,28,22,24", f"X,500,{top}", f"{name},,{positive}"]
    return "\n".join(["treatment,dose,plate 1,plate 2,plate 3", *rows])


def in_strains(text, *strains):
    """Return a table with all its rows once for each strain."""
    heading, *rows = text.splitlines()
    return "\n".join([f"strain,{heading}", *(f"{strain},{row}" for strain, row in product(strains, rows))])


def _cell_value(text):
    if text.replace(".", "").isdigit():
        return float(text)
    return text or None


def workbook(hidden_line=None, **sheets):
    """Return a workbook whose sheets are given as CSV."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([_cell_value(cell) for cell in line.split(",")])
        if hidden_line:
            sheet.row_dimensions[hidden_line].hidden = True
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
