"""Numbers, tables and short answers as people read them, and tables as spreadsheets read them."""

from predint_py.display.numbers import ABSENT, figure, figures, probability, span
from predint_py.display.screen import Screen
from predint_py.display.spreadsheet import csv_text
from predint_py.display.table import WIDTH, Table, wrapped

__all__ = ["ABSENT", "WIDTH", "Screen", "Table", "csv_text", "figure", "figures", "probability", "span", "wrapped"]
