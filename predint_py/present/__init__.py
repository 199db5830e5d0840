"""Numbers, tables and short answers as people read them, and tables as spreadsheets read them."""

from predint_py.present.numbers import ABSENT, figure, figures, probability, span
from predint_py.present.screen import Screen
from predint_py.present.spreadsheet import csv_text
from predint_py.present.table import WIDTH, DisplayTable, wrapped

__all__ = [
    "ABSENT",
    "WIDTH",
    "DisplayTable",
    "Screen",
    "csv_text",
    "figure",
    "figures",
    "probability",
    "span",
    "wrapped",
]
