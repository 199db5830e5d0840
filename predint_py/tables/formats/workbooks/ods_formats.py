"""The number formats of an OpenDocument spreadsheet, as Excel's codes, so that both mean the same by them."""

import re
from xml.etree.ElementTree import Element

from predint_py.tables.formats.workbooks.number_formats import NUMERAL, NumberFormat, parse_format

_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
FORMAT_TAGS = [f"{_NUMBER}{kind}-style" for kind in ("number", "currency", "percentage", "time", "text")]
_LITERALS = ("text", "currency-symbol", "fill-character")
_SYMBOLS = dict.fromkeys(["number", "scientific-number", "fraction", "hours", "minutes", "seconds"], "0")
_SYMBOLS["text-content"] = "@"
_ONLY_DIGITS = re.compile(r"[-\d.,:%]+|#+")  # or the marks of a column that is too narrow


class DataStyles:
    """The formats by name. Each has one section of its own, and names another format for each of its conditions.

    A code says only which text is shown, and whether the value is. Each cell says itself what type its value has.
    """

    def __init__(self) -> None:
        self._sections: dict[str | None, str] = {}
        self._conditions: dict[str | None, list[tuple[str, str | None]]] = {}
        self._for_text: set[str | None] = set()
        self._parsed: dict[str | None, NumberFormat | None] = {}

    def __contains__(self, name: str | None) -> bool:
        return name in self._sections

    def add(self, style: Element) -> None:
        """Take note of one format: the first 250 characters of its own section, and its first three conditions."""
        name = style.get(_STYLE + "name", "")
        self._sections[name] = "".join(map(_code_of_part, style))[:250]
        self._conditions[name] = [
            (entry.get(_STYLE + "condition", "")[:50], entry.get(_STYLE + "apply-style-name"))
            for entry in style.findall(_STYLE + "map")[:3]
        ]
        if style.tag == _NUMBER + "text-style":
            self._for_text.add(name)

    def format(self, name: str | None) -> NumberFormat | None:
        """Return the format of this name, or None if a number under it means just that number."""
        if name not in self._parsed:
            self._parsed[name] = parse_format(self._code(name))
        return self._parsed[name]

    def _code(self, name: str | None) -> str:
        """Return a format as Excel's code: a section for each of its conditions, and then its own section."""
        sections = [
            f"[{condition.replace('value()', '').replace('!=', '<>')}]{self._sections.get(other, '0')}"
            for condition, other in self._conditions[name]
        ]
        if name in self._for_text and "@" not in self._sections[name]:
            sections += ["0"] * (3 - len(sections))  # Only its place can show that the last section is for text.
        return ";".join([*sections, self._sections[name]])


def format_from_text(shown: str) -> NumberFormat | None:
    """Return a format that would show this text, for a cell whose format the file does not have.

    For ">300" it is a number with ">" in front. Text without a number is shown for positive numbers, negative ones and
    0 alike; an empty text hides all but 0. None means that the cell shows just its number.
    """
    if _ONLY_DIGITS.fullmatch(shown):
        return None
    if numeral := NUMERAL.search(shown):
        return parse_format(f"{_quoted(shown[: numeral.start()])}0{_quoted(shown[numeral.end() :])}")
    return parse_format(f"{_quoted(shown)};{_quoted(shown)};{_quoted(shown or '-')}")


def _code_of_part(part: Element) -> str:
    """Return Excel's code for one element of a format: quoted text, "0" or "#" for a number, "@" for text, or "".

    "#" is for a number that need not have any digit, and so shows nothing for 0.
    """
    kind = part.tag.removeprefix(_NUMBER)
    if kind in _LITERALS:
        return _quoted(part.text or "")
    if kind == "number" and part.get(_NUMBER + "min-integer-digits") == part.get(_NUMBER + "decimal-places") == "0":
        return "#"
    return _SYMBOLS.get(kind, "")


def _quoted(text: str) -> str:
    """Return the start of a text as literal text of a code, within which there can be no double quotation mark."""
    return '"' + text[:100].replace('"', "'") + '"'
