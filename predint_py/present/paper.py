"""Messages for charts and reports, whose readers have neither Python nor a terminal before them."""

from collections.abc import Mapping
from typing import Any

from predint_py.messages import Wording


class PaperWording(Wording):
    """Spells options in plain words."""

    def option(self, name: str) -> str:
        return f"the option “{name.replace('_', ' ')}”"

    def setting(self, name: str, value: Any) -> str:
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key, item in value.items()]
        items = value if isinstance(value, list | tuple) else [value]
        texts = (("yes" if item else "no") if isinstance(item, bool) else str(item) for item in items)
        return self.option(name).removesuffix("”") + f": {'; '.join(texts)}”"

    def settings(self, values: Mapping[str, Any]) -> str:
        return " and ".join(self.setting(name, value) for name, value in values.items())


PAPER = PaperWording()
