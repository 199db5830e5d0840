import csv
import io
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

import predint_py as pi


class Lab(NamedTuple):
    """Twelve studies of three plates, and ways to save and fit a table."""

    plates: np.ndarray

    @property
    def rows(self):
        return [[f"E{number:02}", int(total), 3] for number, total in enumerate(self.plates.sum(axis=1), 1)]

    @property
    def table(self):
        return [["assay", "colonies", "dishes"], *self.rows]

    @property
    def wide(self):
        rows = zip(self.rows, self.plates.tolist(), strict=True)
        return [["assay", "Dish A", "Dish B", "Dish C"], *([row[0], *plates] for row, plates in rows)]

    @property
    def expected(self):
        """The counts and offsets of the clean table's clusters."""
        return [row[1:] for row in self.rows]

    @staticmethod
    def csv(rows, name="data.csv", delimiter=","):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
        file = io.BytesIO(text.getvalue().encode())
        file.name = name
        return file

    @staticmethod
    def xlsx(sheets, name="data.xlsx", merge=(), hide=(), formats=()):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items() if isinstance(sheets, dict) else [("Data", sheets)]:
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hide else "visible"
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
            for cells in merge:
                sheet.merge_cells(cells)
            for column, form in dict(formats).items():
                for cell in sheet[column]:
                    cell.number_format = form
        file = io.BytesIO()
        book.save(file)
        file.seek(0)
        file.name = name
        return file

    def fit(self, source=None, **options):
        """As the commands do it."""
        recipe = pi.Recipe(**({"count": "colonies", "offset": "dishes"} | options))
        table = pi.read_table(source or self.csv(self.table), recipe=recipe)
        return pi.control_limits(table, recipe=recipe, method="simple")

    @staticmethod
    def check(limits, source, strict=False, **options):
        recipe = pi.Recipe(**options)
        return limits.check(limits.read_table(source, recipe=recipe), recipe=recipe, strict=strict)

    @staticmethod
    def clusters(limits):
        return limits.data.query("role == 'baseline'")[["count", "offset"]].to_numpy().tolist()

    @staticmethod
    def verdicts(check):
        return check.to_frame()["verdict"].tolist()


@pytest.fixture(scope="session")
def make_lab():
    def make(seed):
        rng = np.random.default_rng(seed)
        return Lab(rng.poisson(rng.gamma(30, 1.2, (12, 1)), (12, 3)))

    return make


@pytest.fixture
def lab(make_lab):
    return make_lab(1)
