"""Text for charts and reports, whose readers have neither Python nor a terminal before them."""

import re
from collections.abc import Mapping
from typing import Any

from predint_py.messages import Wording

#: Control characters other than tabs and line ends, halves of surrogate pairs, and Unicode's noncharacters.
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")


class PaperWording(Wording):
    """Spells options in plain words."""

    def option(self, name: str) -> str:
        return f"the option “{name.replace('_', ' ')}”"

    def setting(self, name: str, value: Any) -> str:
        """Return an option with its value inside the same quotation marks, such as: the option “by: lab; strain”."""
        return self.option(name).removesuffix("”") + f": {'; '.join(_in_words(value))}”"

    def settings(self, values: Mapping[str, Any]) -> str:
        return " and ".join(self.setting(name, value) for name, value in values.items())


PAPER = PaperWording()


def printable(text: str) -> str:
    """Return a text with a question mark for each character that SVG or HTML may not hold."""
    return _FORBIDDEN.sub("?", text)


def _in_words(value: Any) -> list[str]:
    """Return the value of an option as a text for each of its items."""
    if isinstance(value, Mapping):
        return [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_word(item) for item in value]
    return [_word(value)]


def _word(item: Any) -> str:
    if isinstance(item, bool):
        return "yes" if item else "no"
    return str(item)
