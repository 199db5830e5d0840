"""Messages in the terms of the command line."""

import shlex
from collections.abc import Mapping
from typing import Any

from predint_py._options import flag
from predint_py.messages.message import Wording


class TerminalWording(Wording):
    """Spells options as flags, quoted so that they can be pasted into a shell."""

    def option(self, name: str) -> str:
        return flag(name)

    def setting(self, name: str, value: Any) -> str:
        if isinstance(value, bool):
            return flag(name, value)
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key, item in value.items()]
        items = value if isinstance(value, list | tuple) else [value]
        texts = (repr(float(item)).removesuffix(".0") if isinstance(item, float) else str(item) for item in items)
        return " ".join(f"{flag(name)} {shlex.quote(text)}" for text in texts)

    def settings(self, values: Mapping[str, Any]) -> str:
        return " ".join(filter(None, (self.setting(name, value) for name, value in values.items())))


TERMINAL = TerminalWording()
