"""Small files for the tests of the page."""

import io

import openpyxl

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]
PLATES = "study,plate 1,plate 2,plate 3\n" + "".join(
    f"S{at},{count},{COUNTS[at - 1]},{COUNTS[at - 5]}\n" for at, count in enumerate(COUNTS)
)
WARDS = "month,ward,falls\n" + "".join(
    f"2024-{month:02},{ward},{count}\n" for month, count in enumerate(COUNTS, 1) for ward in "ABCDE"
)


def table(heading, row):
    return "\n".join([heading, *(row.format(at=at, n=count) for at, count in enumerate(COUNTS, 1))])


def study(top="24,26,21", positive="300,320,290", name="Positive control"):
    rows = ["DMSO,0,22,27,24", "X,5,25,20,26", "X,50,28,22,24", f"X,500,{top}", f"{name},,{positive}"]
    return "\n".join(["treatment,dose,plate 1,plate 2,plate 3", *rows])


def in_strains(text, *strains):
    """Return a table with all its rows once for each strain."""
    heading, *rows = text.splitlines()
    return "\n".join([f"strain,{heading}", *(f"{strain},{row}" for strain in strains for row in rows)])


def workbook(hidden_line=None, **sheets):
    """Return a workbook whose sheets are given as CSV."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell or None for cell in line.split(",")])
        if hidden_line:
            sheet.row_dimensions[hidden_line].hidden = True
    book.save(file)
    return file.getvalue()
