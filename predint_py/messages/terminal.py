"""Messages and commands in the terms of the command line."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from predint_py._options import flag
from predint_py.messages.message import Wording


class TerminalWording(Wording):
    """Spells options as flags, quoted so that they can be pasted into a shell."""

    templates: ClassVar[Mapping[str, str]] = {"more-in-frame": "Add {option.details} to see all."}

    def option(self, name: str) -> str:
        return flag(name)

    def setting(self, name: str, value: Any) -> str:
        return shell_line(flag_words({name: value}))

    def settings(self, values: Mapping[str, Any]) -> str:
        flags = [self.setting(name, value) for name, value in values.items()]
        return " ".join(filter(None, flags))  # An option that is None gives no text.


TERMINAL = TerminalWording()


def flag_words(options: Mapping[str, Any]) -> list[str]:
    """Return the flags and values that stand for these keywords. An option that is None is left out."""
    words = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag(name, value))
        elif value is not None:
            for item in _items(value):
                words += [flag(name), _as_word(item)]
    return words


def _items(value: Any) -> Iterable[Any]:
    """Return the values for which a keyword's flag is repeated: a list's items, or a dict's entries as KEY=VALUE."""
    if isinstance(value, Mapping):
        return [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        return value
    return [value]


def _as_word(item: Any) -> str:
    """Return a value as it is typed after its flag. A float keeps all its digits, but 3.0 is written as 3."""
    if isinstance(item, float):
        return repr(float(item)).removesuffix(".0")
    return str(item)


def shell_line(words: Iterable[str], *, windows: bool = os.name == "nt") -> str:
    """Return words as one line for this system's shell, quoted so that the shell runs nothing inside them."""
    return " ".join(map(_quoted_for_windows if windows else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """Quote a word for both cmd.exe and PowerShell where that is possible, and otherwise for PowerShell."""
    if re.fullmatch(r"--[a-z-]+|\d+|[A-Za-z][\w.-]*", word):  # A flag, a whole number or a simple name.
        return word
    if re.fullmatch(r"[\w .,:=<>/()+*-]+", word):  # Neither shell acts on these characters inside double quotes.
        return f'"{word}"'
    # Inside PowerShell's single quotes a quote is doubled, and it takes the curly single quotes for quotes too.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
