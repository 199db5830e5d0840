"""A message, and the wording that turns it into a sentence."""

import functools
import string
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

from predint_py.messages.fields import Counted, Listed, Option, Row, Setting, Settings, Term

_CONVERSIONS = {"r": repr, "s": str}


class Message(str):
    """A refusal, warning or finding: a code, a template, and the fields that fill it.

    As a string it is the sentence in Python's terms, so it can go wherever users expect text. Other interfaces call
    `Wording.render`. Joining a message to other text gives a plain string, and loses its fields. To build on a message,
    make it a field of another.

    A template is written as for `str.format`, and never holds a user's text, which belongs in the fields. Three short
    forms stand for constant fields: ``{option.count}``, ``{option.missing:drop}`` and ``{term.cluster}``.
    A row that starts a sentence is written ``{row:capital}``.

    Examples
    --------
    >>> text = "In {row}, the count is missing. Leave the row out with {option.missing:drop}."
    >>> message = Message("missing-count", text, row=Row(3))
    >>> print(message)
    In row 3, the count is missing. Leave the row out with missing='drop'.
    >>> message.code, message.fields["row"].number
    ('missing-count', 3)
    """

    code: str
    template: str
    fields: Mapping[str, Any]

    def __new__(cls, code: str, template: str, /, **fields: Any) -> Self:
        message = super().__new__(cls, PYTHON.fill(template, fields))
        message.code, message.template, message.fields = code, template, fields
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle and copy a message as its code, template and fields, from which its sentence is made again."""
        return functools.partial(Message, self.code, self.template, **self.fields), ()


class Wording:
    """Puts messages into Python's terms. A subclass overrides whatever its interface says differently."""

    #: Plainer words for some terms, in the singular and in the plural.
    terms: ClassVar[Mapping[str, str]] = {}
    #: Other templates for some codes. They take the same fields.
    templates: ClassVar[Mapping[str, str]] = {}

    def render(self, message: object) -> str:
        """Return the sentence of a message, or of an error or warning that carries one. Plain text stays as it is."""
        return self.spell(message_of(message))

    def fill(self, template: str, fields: Mapping[str, Any]) -> str:
        """Return a template with each of its fields spelled."""
        parts = []
        for text, name, form, conversion in _parsed(template):
            parts.append(text)
            if name is None:  # No field follows this text.
                continue
            if "." in name:  # A short form, such as {option.count}.
                parts.append(self.spell(_constant_field(name, form)))
            else:
                parts.append(self.spell(fields[name], form or "", conversion))
        return "".join(parts)

    def spell(self, field: Any, form: str = "", conversion: str | None = None) -> str:
        """Return one field as text.

        `form` and `conversion` are as in `str.format`: in ``{value!r:>8}`` they are ">8" and "r". For a list they apply
        to each of its items.
        """
        match field:
            case Message():
                return self.fill(self.templates.get(field.code, field.template), field.fields)
            case Option(name):
                return self.option(name)
            case Setting(name, value):
                return self.setting(name, value)
            case Settings(values):
                return self.settings(values)
            case Term(word):
                return self.term(word)
            case Counted(number, noun, plural):
                if number != 1:
                    noun = plural or f"{noun}s"
                return f"{number:,} {self.term(noun)}"
            case Row():
                name = self.row(field)
                return name[0].upper() + name[1:] if form == "capital" else name
            case Listed(items, more, separator, last):
                words = [self.spell(item, form, conversion) for item in items]
                if more:
                    words.append(f"{more:,} more")
                return _joined(words, separator, last)
        return format(_CONVERSIONS[conversion](field) if conversion else field, form)

    def option(self, name: str) -> str:
        """Return the name of an option."""
        return name

    def setting(self, name: str, value: Any) -> str:
        """Return an option with its value, as the user would write it."""
        return f"{name}={value!r}"

    def settings(self, values: Mapping[str, Any]) -> str:
        """Return several options with their values, as the user would write them in one call."""
        return ", ".join(self.setting(name, value) for name, value in values.items())

    def term(self, word: str) -> str:
        """Return this interface's word for a term, with a capital letter if the term has one."""
        replacement = self.terms.get(word.lower())
        if replacement is None:
            return word
        if word[0].isupper():
            return replacement[0].upper() + replacement[1:]
        return replacement

    def row(self, row: Row) -> str:
        """Return the name of a row, such as "row 3 (line 4 of a.csv)"."""
        if row.line and row.sheet:
            return f"row {row.number} (line {row.line} of sheet {row.sheet!r} of {row.file})"
        if row.line:
            return f"row {row.number} (line {row.line} of {row.file})"
        if row.label:
            return f"row {row.number} (index {row.label})"
        return f"row {row.number}"


PYTHON = Wording()


def _constant_field(name: str, form: str | None) -> Term | Setting | Option:
    """Return the field for a short form: ``{term.cluster}``, ``{option.missing:drop}`` or ``{option.count}``."""
    kind, _, word = name.partition(".")
    if kind == "term":
        return Term(word)
    if form:
        return Setting(word, form)
    return Option(word)


def _joined(words: list[str], separator: str, last: str) -> str:
    """Join words as in "A, B and C", where `separator` is ", " and `last` is " and ".

    `last` is left out if there is no text before it, or none after it.
    """
    if not words:
        return ""
    start, final = separator.join(words[:-1]), words[-1]
    if start and final:
        return start + last + final
    return start + final


def message_of(source: object) -> str:
    """Return the `Message` that an error or a warning carries, or else the source as text.

    A string is returned itself, so that a `Message` keeps its code and its fields.
    """
    if isinstance(source, BaseException) and len(source.args) == 1 and isinstance(source.args[0], Message):
        return source.args[0]
    return source if isinstance(source, str) else str(source)


def sentences(messages: Iterable[object]) -> Message:
    """Return several messages as one. Empty ones are left out."""
    parts = [text for text in map(message_of, messages) if text]
    if len(parts) == 1 and isinstance(parts[0], Message):
        return parts[0]
    return Message("sentences", "{parts}", parts=Listed(parts, separator=" ", last=" "))


@functools.lru_cache(maxsize=2048)
def _parsed(template: str) -> list[tuple[str, str | None, str | None, str | None]]:
    """Return a template's pieces. Each is literal text, then the name, format and conversion of the field after it."""
    return list(string.Formatter().parse(template))
