"""The cells of a workbook that have no usable value, each with what to do about it."""

from predint_py.messages import Message
from predint_py.tables.formats.sheet import Unreadable

#: The errors of xls and xlsb files, by their numbers.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

_ERROR = Message("error-cell", "The cell holds an error in place of a value. Correct it in the workbook, or empty it.")
_UNCALCULATED = Message(
    "uncalculated-formula",
    "The cell holds a formula that was never calculated. Open the workbook in a spreadsheet program, recalculate all "
    "formulas (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it.",
)
_NO_DATE = Message(
    "impossible-date",
    "The cell is formatted as a date or time, but its value is none. Correct the value or the format.",
)
_RAISED = Message(
    "raised-mark",
    "The cell has a raised or lowered mark, which may be a footnote or a power. Enter the plain number, or exclude "
    "the row.",
)
_OTHER_NUMBER = Message(
    "format-shows-other-number",
    "The cell's format shows one number for another. Give it the format General, and enter the number that you mean.",
)


def error_cell(text: str) -> Unreadable:
    """Return a cell that shows an error, such as #REF!."""
    return _cell(text or "#VALUE!", _ERROR)


def uncalculated(formula: str) -> Unreadable:
    """Return a cell whose formula has no result."""
    return _cell("=" + (formula.removeprefix("=") or "…"), _UNCALCULATED)


def no_date(text: str) -> Unreadable:
    """Return a cell that is formatted as a date or a duration, and cannot be one."""
    return _cell(text, _NO_DATE)


def marked_number(text: str) -> Unreadable:
    """Return a cell that has a number with a raised mark."""
    return _cell(text, _RAISED)


def other_number(shown: str, stored: float) -> Unreadable:
    """Return a cell whose format shows a fixed number in place of its own."""
    return _cell(f"{shown} (for {stored:.15g})", _OTHER_NUMBER)


def _cell(text: str, remedy: Message) -> Unreadable:
    cell = Unreadable(text)
    cell.remedy = remedy
    return cell
